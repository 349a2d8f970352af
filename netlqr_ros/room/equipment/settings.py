"""The settings of a room's heaters, and of the sources that they get their heat from."""

from dataclasses import dataclass

from netlqr_ros.settings.declare import SettingError, Settings, setting
from netlqr_ros.units import DAY, HOUR

MAX_PARTS = 32
"""The most sensors, windows or heaters in a room."""


@dataclass(frozen=True, kw_only=True)
class HeaterSettings(Settings):
    """A heater or a cooler that takes a power."""

    power: float | None = setting(
        "Its part of the room's `power` in W, negative if it cools. By default the heaters that "
        "have none share what is left.",
        None,
    )
    source: tuple[str, ...] = setting("The `sources` that must run for it to give anything.", ())

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.power == 0:
            raise SettingError("power cannot be 0", "power")


@dataclass(frozen=True, kw_only=True)
class ValveSettings(HeaterSettings):
    """A valve that takes an opening in percent."""

    min_opening: float = setting(
        "The percent under which nothing flows. Any power opens it at least so far.",
        0.0,
        least=0,
        most=90,
    )


@dataclass(frozen=True, kw_only=True)
class ThermostatSettings(HeaterSettings):
    """A radiator thermostat that takes only a set-point, and follows it by a sensor of its own."""

    range: tuple[float, float] = setting("The lowest and highest °C that it takes.", (5.0, 30.0))
    step: float = setting("The K between the set-points that it takes.", 0.5, least=0.01, most=1)
    band: float = setting(
        "The K under its set-point at which it is fully open.", 2.0, least=0.5, most=10
    )
    max_writes: int = setting("The most set-points to send it in any day.", 24, least=12, most=1440)

    def __post_init__(self) -> None:
        super().__post_init__()
        least, most = self.range
        if not 0 <= least <= most - 5 <= 45:
            raise SettingError(
                f"range is [{least:g}, {most:g}], but must be in °C, within 0 to 50, and at least "
                "5 K wide with the lowest first",
                "range",
            )
        if (self.power or 0.0) < 0:
            raise SettingError("a thermostat can only heat, so its power must be positive", "power")

    def nearest(self, celsius: float) -> float:
        """Return the nearest set-point that it takes."""
        return min(
            max(round(round(celsius / self.step) * self.step, 6), self.range[0]), self.range[1]
        )


@dataclass(frozen=True, kw_only=True)
class SourceSettings(Settings):
    """A boiler, a pump or a heat pump that several rooms share."""

    threshold: float | None = setting(
        "The W of demand at which it starts. It stops under half of that. By default a twentieth "
        "of what its heaters can draw.",
        None,
        above=0,
    )
    min_on: float = setting("The least seconds that it runs.", 600.0, least=0, most=DAY / 4)
    min_off: float = setting("The least seconds that it rests.", 600.0, least=0, most=DAY / 4)
    delay: float = setting(
        "The seconds that a valve takes to open. Until then its demand does not count.",
        60.0,
        least=0,
        most=HOUR,
    )
