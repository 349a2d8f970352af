"""A simulated radiator thermostat."""

import math
from dataclasses import dataclass

from netlqr_ros.settings.declare import SettingError, Settings, setting
from netlqr_ros.units import HOUR

LAWS = ("proportional", "integrating", "on-off")
_SENSOR_LAG = 600.0
_RESET, _HYSTERESIS = HOUR, 0.25


@dataclass(frozen=True, kw_only=True)
class ThermostatPhysics(Settings):
    """How the simulated radiator thermostats behave. The controllers do not know these values."""

    law: str = setting("How a thermostat sets its valve.", LAWS[0], choices=LAWS)
    band: float = setting(
        "The proportional band in K: the valve is fully open when the thermostat reads this far "
        "under its set-point. `on-off` has no band.",
        2.0,
        least=0.1,
        most=20,
    )
    offset: float = setting(
        "How much too warm the thermostat's sensor always reads, in K.", 0.5, least=-10, most=10
    )
    warmth: float = setting(
        "How much the radiator warms that sensor. With 0.08, a radiator 25 K above the room adds 2"
        " K to the reading.",
        0.08,
        least=0,
        most=1,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.law == "on-off" and self.band != ThermostatPhysics.band:
            raise SettingError('the law "on-off" has no band', "band")


class RadiatorThermostat:
    """Opens its valve by a sensor that sits on the radiator, and so reads too warm."""

    def __init__(
        self,
        celsius: float,
        law: str = ThermostatPhysics.law,
        band: float = ThermostatPhysics.band,
        offset: float = ThermostatPhysics.offset,
        warmth: float = ThermostatPhysics.warmth,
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
