"""Tells a person's turn of a dial from a repeat, and from the echo of what was written to it."""

import math
from collections import deque

from netlqr_ros.room.schedule import SETPOINTS

_TREMBLE = 0.15
"""K. An analogue dial may wander by this with nobody near."""
_ROUNDING = 0.55


class Dial:
    """A set-point that a device reports again and again. Only a change of it is a wish."""

    def __init__(self, lingering: float = 0.0) -> None:
        """For `lingering` seconds after an echo, the device may still report what it had before."""
        self._lingering = lingering
        self.position = math.nan
        self._unanswered: deque[float] = deque(maxlen=8)
        self._former: deque[tuple[float, float]] = deque(maxlen=8)

    @property
    def awaited(self) -> bool:
        """Whether the last write has yet to be reported."""
        return bool(self._unanswered)

    def wrote(self, celsius: float) -> None:
        """Expect the device to report a set-point that it has been sent."""
        if self._unanswered or not abs(celsius - self.position) < _TREMBLE:
            self._unanswered.append(celsius)

    def turned(self, celsius: float, now: float) -> bool:
        """Take a report, and return whether a person has made it. The first tells of no turn."""
        before, written = self.position, self._unanswered
        if not SETPOINTS[0] <= celsius <= SETPOINTS[1]:
            return False
        if abs(celsius - before) < _TREMBLE:
            if written and abs(celsius - written[-1]) < _ROUNDING:
                written.clear()
            return False
        self.position = celsius
        # A device may round what it is sent, or stop short of it at the end of its range.
        echoes = [k for k, each in enumerate(written) if abs(celsius - each) < _ROUNDING]
        echoes = echoes or [
            k for k, to in enumerate(written) if (celsius - before) * (to - celsius) > 0
        ]
        if echoes:
            for _ in range(echoes[-1] + 1):
                self._former.append((written.popleft(), now))
            self._former.append((before, now))
            return False
        if math.isnan(before):
            return False
        if any(
            abs(celsius - old) < _TREMBLE and now - at < self._lingering for old, at in self._former
        ):
            self.wrote(before)  # It has yet to come back to that.
            return False
        written.clear()
        self._former.clear()
        return True
