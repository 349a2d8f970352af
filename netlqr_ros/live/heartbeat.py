"""Repeats a value often enough that its receiver can tell silence from no change."""

import math

WATCHDOG_PERIODS = 2.5  # One command may be lost, and the next be half a period late.
_TIMEOUTS = (3.0, 60.0)  # s: over a pause of the network, and soon enough to stop a machine.
BEATS = 3  # In a timeout, so that two may be lost.


def silence_timeout(period: float, *, real: bool) -> float:
    """Return the seconds after which a node that sends a heartbeat counts as gone.

    Off the wall clock, time may pass in whole periods.
    """
    seconds = WATCHDOG_PERIODS * period
    return min(max(seconds, _TIMEOUTS[0]), _TIMEOUTS[1]) if real else seconds


class Heartbeat:
    """Says when to publish: on a change, and else every `interval` seconds."""

    def __init__(self, interval: float = math.inf) -> None:
        self._interval = interval
        self._values: list[object] | None = None
        self._sent = -math.inf

    def due(self, now: float, *values: object, force: bool = False) -> bool:
        """Return whether to publish `values`, which then count as sent. NaN equals NaN."""
        new = [value if value == value else None for value in values]
        if due := force or new != self._values or now - self._sent >= self._interval:
            self._values, self._sent = new, now
        return due
