"""Which saved files a writer may replace: those that it has itself loaded or written."""

import hashlib
import os
import time
from collections.abc import Iterable
from pathlib import Path

from netlqr_ros.errors import file_error
from netlqr_ros.storage.files import rename, write_atomically

UNUSED = ".unused-"  # In the name of a file that was set aside.
_BLOCK = 2**20  # Bytes that are read at a time.


class Ledger:
    """Knows files by their contents, so it also notices one that another has replaced."""

    def __init__(self) -> None:
        self._known: dict[str, dict[str, bytes | None]] = {}  # By a file's name, and its folder.

    def loaded(self, paths: Iterable[Path]) -> None:
        """Note files whose learning has been taken over, in place of any others of their names."""
        for path in paths:
            self._known[path.name] = {_folder(path): _digest(path)}

    def foreign(self, paths: Iterable[Path]) -> list[Path]:
        """Return the files that exist, and may hold what the writer does not have."""
        return [path for path in paths if os.path.isfile(path) and not self._knows(path)]

    def write(self, path: Path, data: bytes) -> None:
        """Replace a file atomically. It is the writer's own from then on."""
        write_atomically(path, data)
        self._known.setdefault(path.name, {})[_folder(path)] = hashlib.sha256(data).digest()

    def _knows(self, path: Path) -> bool:
        known = self._known.get(path.name, {}).get(_folder(path))
        return known is not None and known == _digest(path)


def set_aside(path: Path) -> Path:
    """Rename a file so that no save replaces it, and return its new name."""
    kept = path.with_name(f"{path.name}{UNUSED}{time.time_ns()}")
    try:
        rename(path, kept)
    except OSError as error:
        raise file_error(path, "cannot be set aside", error) from None
    return kept


def _folder(path: Path) -> str:
    return os.path.realpath(path.parent)


def _digest(path: Path) -> bytes | None:
    digest = hashlib.sha256()
    try:
        with path.open("rb") as file:
            while block := file.read(_BLOCK):
                digest.update(block)
    except OSError:
        return None
    return digest.digest()
