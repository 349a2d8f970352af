"""Notices that a room oscillates widely over many hours, as a late sensor makes it."""

import math
from collections import deque

from netlqr_ros.units import HOUR

_WIDE = 2.5  # K beyond the set-points. A slab under a young controller swings by less.
_BACK = 1  # K from the set-points, within which a swing is over.
_FOLLOWING = 0.25  # K an hour. A room takes its time to follow a new set-point.
_AIRING = 1.0  # K in a period. A faster drop is a window.
_BLAME = 8 * HOUR  # A swing is the controller's if the power was at that limit so lately.
_THREE_SWINGS = 44 * HOUR  # Under two days, which the sun, once a day, cannot bring about.
_CALM = 32 * HOUR  # With no swing, to end the warning. A schedule sets one off each morning.


class HuntingDetector:
    """Counts wide, slow swings that the controller itself has caused."""

    def __init__(self) -> None:
        self._lowest, self._highest = math.inf, -math.inf
        self._side, self._y = 0, math.nan
        self.excuse()
        self._swings: deque[float] = deque([-math.inf] * 3, maxlen=3)
        self._until = -math.inf

    def excuse(self) -> None:
        """Blame the next swing on a pause, and not on the controller."""
        self._at_limit = {-1: -math.inf, 1: -math.inf}

    def watch(self, now: float, hours: float, y: float, aim: float, limit: int) -> None:
        """Take a period of some `hours`. `limit` is 1 at the most power, −1 at the least, or 0."""
        self._lowest = min(aim, self._lowest + hours * _FOLLOWING)
        self._highest = max(aim, self._highest - hours * _FOLLOWING)
        self._at_limit[limit] = now
        side = int(y > self._highest + _WIDE) - int(y < self._lowest - _WIDE)
        gradual, self._y = y - self._y >= -_AIRING, y
        if side and side != self._side and gradual and now - self._at_limit[side] < _BLAME:
            self._swings.append(now)
            if self.hunting(now) or now - self._swings[0] < _THREE_SWINGS:
                self._until = now + _CALM
        if side or self._lowest - _BACK < y < self._highest + _BACK:
            self._side = side

    def hunting(self, now: float) -> bool:
        """Return whether the room has swung three times, and has not been calm since."""
        return now < self._until
