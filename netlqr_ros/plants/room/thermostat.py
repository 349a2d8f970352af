"""A simulated radiator thermostat, for the example house and the benchmarks."""

import math

from netlqr_ros.units import HOUR

LAWS = ("proportional", "integrating", "on-off")
_SENSOR_LAG = 600.0
_RESET, _HYSTERESIS = HOUR, 0.25


class RadiatorThermostat:
    """Opens its valve by a sensor that sits on the radiator, and so reads too warm.

    That sensor is `offset` K high, and takes the share `warmth` of the radiator's excess as well.
    """

    def __init__(
        self,
        celsius: float,
        law: str = LAWS[0],
        band: float = 2.0,
        offset: float = 0.5,
        warmth: float = 0.08,
    ) -> None:
        self._law, self._band, self._offset, self._warmth = law, band, offset, warmth
        self.setpoint, self.reading = celsius, celsius + offset
        self.opening = self._sum = 0.0

    def step(self, air: float, radiator: float, seconds: float) -> float:
        """Let time pass, and return the opening, from 0 to 1."""
        felt = air + self._offset + self._warmth * (radiator - air)
        self.reading -= (felt - self.reading) * math.expm1(-seconds / _SENSOR_LAG)
        error = self.setpoint - self.reading
        if self._law == "on-off":
            self.opening = float(error > (-_HYSTERESIS if self.opening else _HYSTERESIS))
            return self.opening
        if self._law == "integrating":
            self._sum = min(max(self._sum + error / self._band * seconds / _RESET, 0.0), 1.0)
        self.opening = min(max(error / self._band + self._sum, 0.0), 1.0)
        return self.opening
