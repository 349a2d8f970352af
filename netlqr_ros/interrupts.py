"""Ctrl-C without a traceback.

`KeyboardInterrupt` can surface anywhere, a second one even inside the handler of the first. So
it is never raised: a signal either ends the process at once, or sets a flag that a loop polls.
"""

import os
import signal
from collections.abc import Callable
from types import FrameType

_SIGNALS = [signal.SIGINT, signal.SIGTERM]
if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
    _SIGNALS.append(signal.SIGHUP)  # A closed terminal, unless the process runs under nohup.

LAUNCHER = "NETLQR_LAUNCHER"
"""The environment variable in which a process tells those that it starts its own id."""


def orphaned() -> bool:
    """Return whether the launcher has gone. `ros2 launch` leaves its children when it is killed."""
    return os.environ.get(LAUNCHER, "") not in ("", str(os.getppid()))


def exit_on_signal(status: int | None = None) -> None:
    """End the process at the next signal. For the times when there is nothing to clean up."""
    _handle(lambda number, _: os._exit(128 + number if status is None else status))


def ignore_signals() -> None:
    """Let the process finish. Unlike a handler, this lasts through the interpreter's shutdown."""
    _handle(signal.SIG_IGN)


class StopFlag:
    """Records a signal. If `impatient`, a second one ends the process at once."""

    def __init__(self, *, impatient: bool = False) -> None:
        self.status = 0  # 0 until a signal comes, and then the exit status that stands for it.
        self._impatient = impatient
        _handle(self._set)

    def _set(self, number: int, _: FrameType | None) -> None:
        self.status = 128 + number
        if self._impatient:
            exit_on_signal()


def _handle(handler: Callable[[int, FrameType | None], object] | signal.Handlers) -> None:
    for number in _SIGNALS:
        signal.signal(number, handler)
