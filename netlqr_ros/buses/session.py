"""What a bus has to provide: one open connection, used by one thread, whose calls may block."""

import socket
import struct
import time
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

_P = TypeVar("_P")


class PointError(Exception):
    """One point cannot be read or written, though its connection works."""


class LinkError(Exception):
    """The connection is lost, or cannot be trusted any more."""


class Sample(NamedTuple):
    """A value as the device gives it. On and off are 1 and 0."""

    raw: float
    retained: bool = False  # It comes from a broker's store, and may be of any age.
    stamp: str | None = None  # The device's own mark of when it measured.
    payload: bytes = b""  # In place of `raw`, a message that holds a series.


Listener = Callable[[Sample | PointError], None]


class Session(Generic[_P]):
    """An open connection. Each call ends within a few of the point's `reply_timeout`."""

    def read(self, point: _P) -> Sample:
        """Ask the device for a value. For a bus that is polled."""
        raise NotImplementedError

    def listen(self, point: _P, switch: bool, listener: Listener) -> None:
        """Pass on what the device sends, an on/off state if `switch`. For a bus that is not."""
        raise NotImplementedError

    def unit(self, point: _P) -> str | None:
        """Ask the device for the point's unit, spelled as in the file if it can be."""
        return None

    def write(self, point: _P, raw: float, switch: bool) -> None:
        """Write a value and wait for the receipt. After an error, it may still have been obeyed."""
        raise NotImplementedError

    def read_back(self, point: _P) -> float | None:
        """Return an actuator's value, on a bus where a write can succeed and have no effect."""
        return None

    def release(self, point: _P) -> None:
        """Hand the point back to whoever else commands it."""

    def wait(self, seconds: float) -> None:
        """Let time pass, and serve the listeners meanwhile."""
        time.sleep(seconds)

    def close(self, *, orderly: bool) -> None:
        """End the connection. Unless `orderly`, nothing that is still unsent may leave."""
        raise NotImplementedError


def discard_on_close(connection: socket.socket, discard: bool = True) -> None:
    """Stop the kernel from resending a closed socket's data, which could overtake a new command."""
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", discard, 0))
