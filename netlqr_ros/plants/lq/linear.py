"""The `linear` plant: any network, read from an .npz file."""

import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from netlqr_ros.analysis.system import LinearSystem
from netlqr_ros.errors import InputError, suggest
from netlqr_ros.plants.lq.base import LqPlant
from netlqr_ros.room.settings.room import Room
from netlqr_ros.settings.declare import setting

MAX_BYTES = 4 * 2**30
_MATRICES = ("A", "B", "S", "R", "adjacency", "K0")
_OPTIONS = ("state_sizes", "input_sizes", "sigma_w")
_CSR_PARTS = ("data", "indices", "indptr", "shape")


@dataclass(frozen=True, kw_only=True)
class Linear(LqPlant):
    """Any linear network, in its own units. Its agents are named `agent_0`, `agent_1`, ..."""

    needs_rooms = False
    takes_rooms = False

    file: Path = setting("The .npz file with the matrices.")

    def system(self, rooms: Mapping[str, Room]) -> LinearSystem:
        """Return the system in the file."""
        return load_system(self.file)


def load_system(path: Path | str) -> LinearSystem:
    """Read and check a system file. Errors start with its path."""
    try:
        arrays = _arrays(path)
        matrices = [_matrix(name, arrays) for name in _MATRICES]
        options = {name: arrays.pop(name) for name in _OPTIONS if name in arrays}
        options["period"] = _period(arrays)
        version = np.ravel(arrays.pop("format", 1)).tolist()
        if version != [1]:
            raise InputError(f"has format {version}, and this release reads format 1")
        for name in arrays:
            # Other arrays are the user's own business, unless one is a misspelt option.
            hint = suggest(name, set(_OPTIONS) - set(options))
            if hint.startswith("Did") and len(name) > 3:
                raise InputError(f'has an array "{name}", which would be ignored. {hint}')
        return LinearSystem.from_matrices(*matrices, **options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def save_system(path: Path | str, system: LinearSystem) -> None:
    """Write a system file with sparse matrices."""
    network = system.network
    arrays: dict[str, Any] = {
        "format": 1,
        "state_sizes": network.state_sizes,
        "input_sizes": network.input_sizes,
        "sigma_w": system.sigma_w,
    }
    for name in _MATRICES:
        matrix = getattr(network if name == "adjacency" else system, name)
        arrays |= {f"{name}_{part}": getattr(matrix, part) for part in _CSR_PARTS}
    np.savez_compressed(path, **arrays)


def _period(arrays: dict[str, Any]) -> Any:
    """Return the period of a continuous model. Beside a sampled one, it is the user's own note."""
    continuous = np.ravel(arrays.pop("continuous", False)).tolist()
    if continuous not in ([True], [False]):
        raise InputError(f"continuous must be true or false, not {continuous}")
    if continuous[0] and "period" not in arrays:
        raise InputError(
            'is continuous-time, so it needs the sampling period, as an array "period"'
        )
    return arrays.pop("period") if continuous[0] else None


def _arrays(path: Path | str) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > MAX_BYTES:
            raise InputError(
                f"unpacks to {size / 2**30:.1f} GiB; the limit is {MAX_BYTES // 2**30} GiB. "
                "Save it with netlqr_ros.save_system, which keeps the matrices sparse."
            )
        with np.load(path, allow_pickle=False) as archive:
            return {name: _array(archive, name) for name in archive.files}
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, MemoryError, RuntimeError):
        raise InputError("is not an .npz file, or is damaged. Write it with numpy.savez.") from None


def _array(archive: Any, name: str) -> Any:
    try:
        return archive[name]
    except ValueError:
        raise InputError(
            f"{name} is not a plain array; numpy.savez pickles a sparse matrix, and pickles are "
            "never read. Use .toarray(), or save the system with netlqr_ros.save_system."
        ) from None


def _matrix(name: str, arrays: dict[str, Any]) -> Any:
    """Take the matrix `name` out of `arrays`, where it is dense or in its four CSR parts."""
    if name in arrays:
        return arrays.pop(name)
    keys = [f"{name}_{part}" for part in _CSR_PARTS]
    if not all(key in arrays for key in keys):
        raise InputError(f'has no array "{name}". It needs {", ".join(_MATRICES)}.')
    *parts, shape = (arrays.pop(key) for key in keys)
    if parts[0].dtype == np.float16:  # SciPy has no sparse matrices of that type.
        parts[0] = parts[0].astype(float)
    try:
        matrix = sparse.csr_matrix(tuple(parts), shape=tuple(shape))
        matrix.check_format(full_check=True)
    except (ValueError, TypeError) as error:
        raise InputError(f"the parts of {name} are not a CSR matrix: {error}") from None
    return matrix
