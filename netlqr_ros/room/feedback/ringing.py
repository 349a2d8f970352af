"""Notices that a room oscillates about its set-point, quickly or over many hours."""

import math
from collections import deque

from netlqr_ros.room.spec import RoomSpec
from netlqr_ros.units import DAY, HOUR

_LARGE = 2.5
"""K. Three swings that grow to this size need no further proof. People cause smaller ones."""
_WIDE = 2.5
"""K beyond the set-points. A slab under a young controller swings by less."""


class OscillationDetector:
    """Counts swings: errors beyond a threshold, each on the other side than the last."""

    def __init__(self, spec: RoomSpec) -> None:
        self._gap = max(2, spec.steps(HOUR))
        self._step = 0
        self._peaks = deque([0.0] * 3, maxlen=3)
        self._swings: deque[int] = deque(maxlen=6)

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
        growing = first < second and third > max(_LARGE, 1.2 * second)
        recent = self._step - self._gap <= self._swings[-1] if self._swings else False
        if recent and self._quick(3 if growing else count):
            self._swings.clear()
            return True
        return False

    def _quick(self, count: int) -> bool:
        swings = self._swings
        return len(swings) >= count and swings[-1] - swings[-count] <= (count - 1) * self._gap


class HuntingDetector:
    """Counts wide, slow swings that the controller itself has caused, as a late sensor makes it.

    A swing counts if the power was at the limit that leads to it a few hours before. Three must
    come within two days, which the sun, once a day, cannot bring about.
    """

    def __init__(self) -> None:
        self._lowest, self._highest = math.inf, -math.inf
        self._side, self._y = 0, math.nan
        self.excuse()
        self._swings: deque[float] = deque([-math.inf] * 3, maxlen=3)

    def excuse(self) -> None:
        """Blame the next swing on a pause, and not on the controller."""
        self._at_limit = {-1: -math.inf, 1: -math.inf}

    def watch(self, now: float, hours: float, y: float, aim: float, limit: int) -> None:
        """Take a period of some `hours`. `limit` is 1 at the most power, −1 at the least, or 0."""
        # A room takes its time to follow a new set-point.
        self._lowest = min(aim, self._lowest + hours / 4)
        self._highest = max(aim, self._highest - hours / 4)
        self._at_limit[limit] = now
        side = (y > self._highest + _WIDE) - (y < self._lowest - _WIDE)
        gradual, self._y = y - self._y >= -1.0, y  # A sudden drop is a window.
        if side and side != self._side and gradual and now - self._at_limit[side] < 8 * HOUR:
            self._swings.append(now)
        if side or self._lowest - 1 < y < self._highest + 1:
            self._side = side

    def hunting(self, now: float) -> bool:
        """Return whether the room has swung three times, the last within a day."""
        return self._swings[-1] - self._swings[0] < 44 * HOUR and now - self._swings[-1] < DAY
