"""Notices a heater that is many times too strong for its room, with no model."""

import math
from collections import deque

from netlqr_ros.room.spec import QUARTER, RoomSpec
from netlqr_ros.units import HOUR

_PLAIN = 3.0  # K in a quarter of an hour that stand out from all that people and weather do.
_LEAST_PUSH = 0.05  # Of full power. A move after a smaller change is not the heater's work.
_STRONGEST, _TRIAL = 60.0, 48 * HOUR  # The K that a heater is granted until it has run so long.


class HeaterStrength:
    """`kelvin` is what full power has lately moved the room in a quarter of an hour, or 0.

    It halves each hour, since a reading that jumps by itself may pass for the heater's work.
    """

    def __init__(self, spec: RoomSpec) -> None:
        self.kelvin = 0.0
        self._most, self._untried = 0.0, spec.steps(_TRIAL)
        self._fading = 0.5 ** (spec.period / HOUR)
        self._readings: deque[float] = deque(maxlen=spec.steps(QUARTER))

    @property
    def at_most(self) -> float:
        """What full power might do in a quarter of an hour, by all that has been seen of it."""
        return max(_STRONGEST if self._untried > 0 else _PLAIN, 2 * self._most)

    def watch(self, y: float, shares: deque[float]) -> None:
        """Take a period's reading, and the shares of full power in the last hour."""
        self.kelvin *= self._fading
        if math.isnan(y):
            self._readings.clear()
            return
        readings = self._readings
        self._untried -= abs(shares[-1]) > _LEAST_PUSH
        moved = max(y - readings[0], y - readings[-1], key=abs) if readings else 0.0
        if abs(moved) > _PLAIN:
            push = shares[-1] - min(shares) if moved > 0 else max(shares) - shares[-1]
            if push > _LEAST_PUSH:
                self.kelvin = max(self.kelvin, abs(moved) / push)
                self._most = max(self._most, self.kelvin)
        readings.append(y)
