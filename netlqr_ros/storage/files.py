"""Reading and writing files so that a crash, a full disk or a failing one loses nothing."""

import contextlib
import errno
import os
import tempfile
import time
from pathlib import Path

from netlqr_ros.errors import NetlqrError, PassingError, file_error

_PAUSES = (0.05, 0.25)  # Seconds before each further try of a read.
_UNWRITABLE = (errno.EROFS, errno.EACCES, errno.EPERM, errno.ENOSPC, errno.EDQUOT)
"""A folder takes no files, though nothing is wrong with its path."""


def read_bytes(path: Path, most: int) -> bytes | None:
    """Return up to `most` bytes of a file, or None if there is no such file."""
    pauses = list(_PAUSES)
    while True:
        try:
            with path.open("rb") as file:
                return file.read(min(most, os.fstat(file.fileno()).st_size + 1))
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as cause:
            error = file_error(path, "cannot be read", cause)
        if not (pauses and isinstance(error, PassingError)):
            raise error
        time.sleep(pauses.pop(0))


def file_names(folder: Path) -> list[str]:
    """Return the names in a folder, if it exists. `glob` would take an error for an empty one."""
    try:
        return os.listdir(folder)
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise file_error(folder, "cannot be read", error) from None


def make_folder(path: Path, *, needed: bool = True) -> str:
    """Create `path` and make sure that it takes files, so that no run ends with nowhere to go.

    If it is not `needed`, return why it is read-only or full, or else an empty text.
    """
    try:
        new = [folder for folder in (path, *path.parents) if not folder.exists()]
        path.mkdir(parents=True, exist_ok=True)
        for folder in new:
            _sync(folder.parent)
        tempfile.TemporaryFile(dir=path).close()
    except OSError as error:
        return unwritable(path, "cannot be used as a folder for results", error, needed=needed)
    return ""


def unwritable(path: Path, failure: str, error: OSError, *, needed: bool) -> str:
    """Raise the `file_error`, or return a warning if control can go on without writing."""
    if needed or error.errno not in _UNWRITABLE:
        raise file_error(path, failure, error) from None
    return f"{path}: cannot be written: {error.strerror}"


def write_atomically(path: Path, data: bytes) -> None:
    """Replace `path` with `data`, or leave it as it was."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        rename(partial, path)
    except OSError as error:
        with contextlib.suppress(OSError):
            partial.unlink()
        raise NetlqrError(f"{path}: cannot be written: {error.strerror}") from None


def rename(path: Path, target: Path) -> None:
    """Rename a file within its folder, so that a power cut cannot undo it."""
    path.replace(target)
    _sync(target.parent)


def _sync(folder: Path) -> None:
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        # Windows and some file systems cannot sync a folder.
        if error.errno not in (errno.EACCES, errno.EINVAL, errno.ENOTSUP):
            raise
