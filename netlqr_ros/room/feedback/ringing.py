"""Notices that a room oscillates about its set-point within hours: its gain is too high."""

from collections import deque

from netlqr_ros.room.spec import RoomSpec
from netlqr_ros.units import HOUR

_LARGE = 2.5  # K. Three swings that grow to this size need no further proof. People cause less.
_MOST_SWINGS = 6  # That a caller may ask for.
_GROWTH = 1.2  # From one swing to the next, to stand out from noise.


class RingingDetector:
    """Counts swings: errors beyond a threshold, each on the other side than the last."""

    def __init__(self, spec: RoomSpec) -> None:
        self._gap = max(2, spec.steps(HOUR))
        self._step = 0
        self._peaks = deque([0.0] * 3, maxlen=3)
        self._swings: deque[int] = deque(maxlen=_MOST_SWINGS)

    def watch(self, error: float, threshold: float, count: int) -> bool:
        """Take a step's error. Return true at `count` quick swings, or three that grow."""
        self._step += 1
        if abs(error) <= threshold:
            return False
        if error * self._peaks[-1] <= 0:
            self._swings.append(self._step)
            self._peaks.append(error)
        self._peaks[-1] = max(self._peaks[-1], error, key=abs)
        first, second, third = map(abs, self._peaks)
        growing = first < second and third > max(_LARGE, _GROWTH * second)
        recent = self._step - self._gap <= self._swings[-1] if self._swings else False
        if recent and self._quick(3 if growing else count):
            self._swings.clear()
            return True
        return False

    def _quick(self, count: int) -> bool:
        swings = self._swings
        return len(swings) >= count and swings[-1] - swings[-count] <= (count - 1) * self._gap
