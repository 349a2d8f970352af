"""The one place where a device's numbers become °C, watts and open windows, and back."""

import math
from dataclasses import dataclass

from netlqr_ros.buses.points.point import Point
from netlqr_ros.buses.points.roles import Role
from netlqr_ros.live.limits import Bounds
from netlqr_ros.settings.declare import SettingError

_LINES = {"C": (1, 0), "F": (5 / 9, -160 / 9), "K": (1, -273.15), "W": (1, 0), "kW": (1000, 0)}
"""The slope and intercept that lead from each unit to °C or W."""
_FORMATS = {"C": "{:.2f} °C", "percent": "{:.4g}%", "W": "{:.6g} W"}


@dataclass(frozen=True)
class Conversion:
    """A point in its role, with the `limits` of its power, its opening or its set-point."""

    point: Point
    role: Role
    limits: Bounds | None = None

    @property
    def switch(self) -> bool:
        """Whether the device's value is an on/off state."""
        return self.point.unit_as(self.role) == "relay"

    @property
    def written(self) -> bool:
        """Whether it is commanded, and not read."""
        return self.role.watchdog is not None

    @property
    def pulsed(self) -> bool:
        """Whether it is a relay that gives a power by its share of time."""
        return self.switch and self.written and not self.role.words

    @property
    def full(self) -> float:
        """The power at 100%, or with the relay on. It is negative for a cooler."""
        assert self.limits
        return max(self.limits, key=abs)

    def check(self) -> None:
        """Raise `SettingError`, with keys from the point, unless the three suit."""
        self.point.check_role(self.role)
        self._check_limits()

    def from_device(self, raw: float) -> float:
        """Return °C, W or percent. For what is on or off, such as a window, return 1 or 0."""
        if self.switch:
            on = bool(raw) != self.point.invert
            return float(on) if self.role.words else on * self.full
        slope, intercept = self._line()
        return raw * slope + intercept

    def to_device(self, watts: float) -> float:
        """Return the device's number for a power. A relay is on for any power but 0."""
        if self.switch:
            return float(bool(watts) != self.point.invert)
        raw, step = self._unrounded(watts), self.point.resolution
        if not step:
            return raw
        least, most = self._steps()
        return min(max(round(raw / step), least), most) * step

    def shown(self, value: float) -> str:
        """Return a value of the role with its unit."""
        if self.role.words:
            return self.role.words[bool(value)]
        return _FORMATS[self.role.units[0]].format(value)

    def matches(self, present: float, raw: float) -> bool:
        """Return whether an actuator's number is `raw`, but for the device's rounding."""
        assert self.limits
        if self.switch:
            return present == raw
        span = abs(self.to_device(self.limits[1]) - self.to_device(self.limits[0]))
        whole = span >= 20 and present.is_integer()
        return abs(present - raw) <= max(span / 100, 0.51 if whole else 0.0)

    def _line(self) -> tuple[float, float]:
        unit = self.point.unit_as(self.role)
        if unit == "percent":  # Of a power, unless the role itself is in percent.
            slope, intercept = 1.0 if self.role.units[0] == unit else self.full / 100, 0.0
        else:
            slope, intercept = _LINES[unit]
        return slope * self.point.scale, slope * self.point.offset + intercept

    def _unrounded(self, watts: float) -> float:
        slope, intercept = self._line()
        return (watts - intercept) / slope + 0.0  # Adding 0 turns -0 into 0.

    def _steps(self) -> tuple[int, int]:
        """Return the limits in whole steps, rounded inwards."""
        assert self.limits
        least, most = sorted(self._unrounded(end) / self.point.resolution for end in self.limits)
        return math.ceil(least - 1e-9), math.floor(most + 1e-9)

    def _check_limits(self) -> None:
        unit = self.point.unit_as(self.role)
        relative = unit in ("percent", "relay") and not self.role.words
        if not (relative or self.written):
            return
        if self.limits is None:
            raise SettingError(
                f'unit "{unit}" needs the limits of the room, as in "power: [0, 2000]"', "unit"
            )
        if relative and self.limits[0] < 0 < self.limits[1]:
            raise SettingError(
                f'unit "{unit}" cannot tell heating from cooling, and the power of the room spans '
                'both. Use "unit: W", with scale and offset.',
                "unit",
            )
        if not self.written:
            return
        if not self.switch:
            if not all(abs(self._unrounded(end)) < 1e30 for end in self.limits):
                raise SettingError(
                    "scale and offset turn the commands into absurd numbers", "scale"
                )
            if self.point.resolution and self._steps()[0] >= self._steps()[1]:
                raise SettingError(
                    "the whole range of its commands is less than one step of the device's "
                    "number. Check unit and scale.",
                    "scale",
                )
        self.point.check_output(*sorted(map(self.to_device, self.limits)))
