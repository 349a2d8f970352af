"""Tells a person's turn of a dial from a repeat, and from the echo of what was written to it."""

import math
from collections import deque

from netlqr_ros.room.settings.spans import SETPOINTS

_TREMBLE = 0.15  # K. An analogue dial may wander by this with nobody near.
_ROUNDING = 0.55  # K. A device may round to whole degrees.
_MOST_WRITES = 32  # Remembered, for a device that never answers.


class Dial:
    """A set-point that a device reports again and again. Only a change of it can be a wish."""

    def __init__(self) -> None:
        self.position = math.nan

    def moved(self, celsius: float) -> bool:
        """Take a report, and return whether it is a new position."""
        if _same(celsius, self.position) or not SETPOINTS[0] <= celsius <= SETPOINTS[1]:
            return False
        self.position = celsius
        return True


class WrittenDial(Dial):
    """One that is also written to. A set-point that was lately meant for it is not a person's.

    An echo that passed for a turn would raise the room's set-point, and so the next write, without
    end. So in doubt it is an echo, and a turn is lost.
    """

    def __init__(self, flight: float) -> None:
        """A write may take `flight` seconds to show, and longer while the last is unanswered."""
        super().__init__()
        self._flight = flight
        self._writes: deque[tuple[float, float]] = deque(maxlen=_MOST_WRITES)
        self.latest = self._echo = math.nan  # The last write, and the last answer to one.
        self.awaited = False  # Whether the device has yet to report the last write.

    def wrote(self, celsius: float, now: float) -> None:
        """Expect the device to report a set-point that it has been sent."""
        self._forget(now)
        # A stale report of what it had before may follow the echo.
        self._writes.extend([(self.position, now), (celsius, now)])
        self.latest, self.awaited = celsius, True

    def turned(self, celsius: float, fallback: float, now: float) -> bool:
        """Take a report, and return whether a person has made it.

        A bridge or a broker writes the `fallback` when it loses touch, and then the last write.
        """
        before = self.position
        moved = self.moved(celsius)

        def answers(sent: float) -> bool:
            """A device may round what it is sent, or stop short of it at the end of its range."""
            short = (celsius - before) * (sent - celsius) > 0 and not _same(celsius, fallback)
            return _same(celsius, sent) or (moved and (short or abs(celsius - sent) < _ROUNDING))

        self._forget(now)
        if self.awaited and answers(self.latest):
            self.awaited, self._echo = False, celsius
            return False
        # Until a write is answered, the device may show what an earlier run has sent.
        if not moved or math.isnan(self._echo):
            return False
        written = [sent for sent, _ in self._writes]
        standing = (self.latest, self._echo, fallback)
        if any(map(answers, written)) or any(_same(celsius, each) for each in standing):
            self.awaited = not _same(celsius, self._echo) or self.awaited
            return False
        self._writes.clear()
        self.awaited = False
        return True

    def _forget(self, now: float) -> None:
        while self._writes and not self.awaited and now - self._writes[0][1] >= self._flight:
            self._writes.popleft()


def _same(one: float, other: float) -> bool:
    return abs(one - other) < _TREMBLE
