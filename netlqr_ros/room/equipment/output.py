"""The number that a source may take beside on and off: a flow temperature, or a modulation.

A room's `power` is what it gets at the top of the range. The *level* is the part of that which an
open valve gives at a lower number.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

from netlqr_ros.live.limits import Bounds, clip
from netlqr_ros.settings.declare import SettingError, Settings, setting

RATED_ROOM = 20.0  # °C. The room for which an emitter's power is stated, as in EN 442 and EN 1264.
_HIGHEST = 100.0  # °C or percent.
_ROUNDING = 1e-9


@dataclass(frozen=True, kw_only=True)
class Output(Settings):
    """What a flow temperature and a modulation have in common."""

    role: ClassVar[str]  # The name of its setting, of its topic and of its actuator's role.
    unit: ClassVar[str]
    no_heat: ClassVar[float]  # The number at which an open valve gives nothing.

    range: tuple[float, float] = setting(
        "The lowest and highest value to send while the source runs. Each room's `power` is its "
        "heat at the highest value."
    )
    step: float = setting(
        "The step between the values that the source accepts.", 1.0, least=0.01, most=50
    )
    stop: float | None = setting(
        "The value that means off, which is sent while the source is to rest. Leave `stop` out if "
        "a switch stops the source: the value then stays unchanged between two runs.",
        None,
        least=0,
    )
    max_writes: int = setting(
        "The most changes of the value in any day, apart from those to and from `stop`.",
        24,
        least=12,
        most=1440,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        lowest, highest = self.range
        if not self.no_heat < lowest <= highest <= _HIGHEST:
            raise SettingError(
                f"range is [{lowest:g}, {highest:g}], but must be in {self.unit}, above "
                f"{self.no_heat:g} and up to {_HIGHEST:g}, with the lowest first. A number that "
                'means off goes in "stop".',
                "range",
            )
        if self.idle > lowest:
            message = f"stop is {self.idle:g}, which is over the lowest of the range, {lowest:g}"
            raise SettingError(message, "stop")

    @property
    def idle(self) -> float:
        """What it is left at with nobody in control."""
        return self.range[0] if self.stop is None else self.stop

    @property
    def commands(self) -> Bounds:
        """The lowest and the highest number that a device must take."""
        return min(self.idle, self.range[1] - self.step), self.range[1]

    def level(self, setpoint: float) -> float:
        """Return the level at a number of the range."""
        return (setpoint - self.no_heat) / (self.range[1] - self.no_heat)

    def setpoint(self, level: float) -> float:
        """Return the lowest number of the range that gives at least a `level`."""
        exact = self.no_heat + level * (self.range[1] - self.no_heat)
        return clip(round(math.ceil(exact / self.step - _ROUNDING) * self.step, 6), *self.range)


@dataclass(frozen=True, kw_only=True)
class FlowTemperature(Output):
    """The °C of the water that a source sends to its rooms."""

    role, unit, no_heat = "flow_temperature", "°C", RATED_ROOM


@dataclass(frozen=True, kw_only=True)
class Modulation(Output):
    """The percent of its full output at which a source runs."""

    role, unit, no_heat = "modulation", "%", 0.0


OUTPUTS = (FlowTemperature, Modulation)
