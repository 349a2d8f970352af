"""Locks on names, which the system lets go when a process ends in any way.

A name stands for one byte of a file, so one open file serves any number of names.
"""

import contextlib
import hashlib
import struct
import sys
import time
from collections.abc import Iterator

if sys.platform != "win32":
    import fcntl

_TURN = 5.0
_FLOCK = struct.Struct("hhqqi4x")  # Linux's `struct flock`: type, whence, start, length, pid.


def lock_name(descriptor: int, name: str) -> bool:
    """Lock `name` until this process closes the file. Return false if another process has it."""
    if sys.platform == "win32":
        return True
    try:
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, _offset(name))
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        pass  # A file system with no locks must not keep a building from running.
    return True


def share_name(descriptor: int, name: str) -> None:
    """Lock `name` beside any others who do, until `descriptor` is closed. Only on Linux."""
    if sys.platform == "linux":
        fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, _request(fcntl.F_RDLCK, name))


def is_locked(descriptor: int, name: str | None) -> bool:
    """Return whether `name`, or any, is locked through another descriptor. Only Linux can tell."""
    if sys.platform != "linux":
        return False
    try:
        answer = fcntl.fcntl(descriptor, fcntl.F_OFD_GETLK, _request(fcntl.F_WRLCK, name))
    except OSError:
        return False
    return _FLOCK.unpack(answer)[0] != fcntl.F_UNLCK


@contextlib.contextmanager
def alone(descriptor: int) -> Iterator[None]:
    """Take turns with others who use the file, but wait only briefly for one that has hung."""
    deadline = time.monotonic() + _TURN
    while time.monotonic() < deadline:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            break
        except BlockingIOError:
            time.sleep(0.01)
    try:
        yield
    finally:
        fcntl.flock(descriptor, fcntl.LOCK_UN)


def _request(kind: int, name: str | None) -> bytes:
    start, length = (0, 0) if name is None else (_offset(name), 1)
    return _FLOCK.pack(kind, 0, start, length, 0)


def _offset(name: str) -> int:
    return int.from_bytes(hashlib.sha256(name.encode(errors="replace")).digest()[:7], "big")
