"""The stored form of an agent's state: an .npz file of plain arrays, with a JSON header."""

import io
import json
import zipfile
import zlib
from collections.abc import Callable, Mapping
from dataclasses import fields
from operator import attrgetter
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from netlqr_ros.errors import InputError, NetlqrError, file_error
from netlqr_ros.storage.files import read_bytes

_MAX_BYTES = 64 * 2**20
_T = TypeVar("_T")


class DamagedError(NetlqrError):
    """A state file does not read back whole."""


def to_bytes(version: int, header: Mapping[str, Any], arrays: Mapping[str, Any]) -> bytes:
    """Return the file."""
    file, text = io.BytesIO(), json.dumps({"format": version, **header}, default=float)
    np.savez(file, header=np.frombuffer(text.encode(), np.uint8), **arrays)
    return file.getvalue()


def read(
    path: Path,
    newest: int,
    build: Callable[[dict[str, Any], dict[str, Any]], _T],
    max_bytes: int = _MAX_BYTES,
) -> _T | None:
    """Return `build(header, arrays)` if the file exists, and has a format up to the `newest`.

    Only `DamagedError`, which `build`'s errors become too, means that the file may be replaced.
    """
    # All is read first, since zipfile reports a disk that fails as a bad file.
    data = read_bytes(path, max_bytes)
    if data is None:
        return None
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > max_bytes:
                raise ValueError("it is too large")
            # Reading a member to its end is what checks its CRC.
            arrays = {
                name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)))
                for name in archive.namelist()
            }
        header = json.loads(arrays.pop("header").tobytes())
        if (version := header["format"]) in range(1, newest + 1):
            return build(header, {key: a if a.ndim else a.item() for key, a in arrays.items()})
    except (
        *(OSError, EOFError, ValueError, KeyError, TypeError, AttributeError, RuntimeError),
        *(zipfile.BadZipFile, zlib.error, OverflowError),
    ) as error:
        if isinstance(error, OSError) and error.errno:  # A module could not be loaded.
            raise file_error(path, "cannot be read", error) from None
        raise DamagedError(f"{path} is damaged ({error})") from None
    raise InputError(f"{path}: has format {version}, and this release reads up to {newest}")


class Layout:
    """Where each array of a file belongs among some nested dataclasses.

    `keys` maps each stored key to a path of fields, so a field can be renamed or moved with no
    change of the format. `kinds` has the class at each path that holds more fields, and at "".
    """

    def __init__(self, kinds: Mapping[str, Any], keys: Mapping[str, str]) -> None:
        self._kinds, self._keys = kinds, {path: key for key, path in keys.items()}

    def flatten(self, value: object, prefix: str = "") -> dict[str, Any]:
        """Return the arrays of `value`, by their stored keys."""
        return {prefix + key: attrgetter(path)(value) for path, key in self._keys.items()}

    def rebuild(self, arrays: Mapping[str, Any], prefix: str = "", path: str = "") -> Any:
        """Return what `flatten` was given, or its part at `path`."""
        if path not in self._kinds:
            return arrays[prefix + self._keys[path]]
        inner = {f.name: f"{path}.{f.name}".lstrip(".") for f in fields(self._kinds[path])}
        return self._kinds[path](**{n: self.rebuild(arrays, prefix, p) for n, p in inner.items()})
