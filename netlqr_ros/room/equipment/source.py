"""A shared heat source. It listens to the rooms' demand, and tells them only whether it runs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from netlqr_ros.network.matrices import Array
from netlqr_ros.room.equipment.outlook import Outlook
from netlqr_ros.room.equipment.output import FlowTemperature, Modulation, Output
from netlqr_ros.room.equipment.reset import Reset
from netlqr_ros.settings.declare import SettingError, Settings, Table, setting
from netlqr_ros.units import DAY, HOUR, OUTDOOR_RANGE

_LONGEST_PAUSE = 2 * HOUR  # A source may stop by itself for so long, to defrost or heat tap water.

_MOST_ROWS = 100
_COP_PER_KELVIN = 1.02  # The usual rule is 2 to 2.5% for each K less, which is near Carnot's ratio.
SPARE, USUAL, URGENT = -1.0, 0.0, 1.0
"""A room's need. It takes `SPARE` heat only from a source that runs anyway. One whose need is
`URGENT` cannot ask for more, and so must not wait for the threshold."""


@dataclass(frozen=True, kw_only=True)
class SourceSettings(Settings):
    """A boiler, a pump or a heat pump that several rooms share."""

    threshold: float | None = setting(
        "The rooms' total demand in W at which the source starts. The source stops under half of "
        "this demand. By default 5% of its heaters' total power.",
        None,
        above=0,
    )
    min_on: float = setting("The source's shortest run, in seconds.", 600.0, least=0, most=DAY / 4)
    min_off: float = setting(
        "The source's shortest rest between two runs, in seconds.", 600.0, least=0, most=DAY / 4
    )
    delay: float = setting(
        "The seconds that a valve takes to open. The source waits this long before it counts the "
        "valve's demand.",
        60.0,
        least=0,
        most=HOUR,
    )
    running_power: float | None = setting(
        "The power in W that the source draws whenever it runs, however little heat it delivers. "
        "With this setting, the rooms [heat together, in pulses](../how-to/run-a-heat-pump.md).",
        None,
        least=0,
        most=1e9,
    )
    cop: float | Table | None = setting(
        "The W of heat for each W drawn beyond `running_power`: a heat pump's coefficient of "
        "performance, or a boiler's efficiency. A table gives the value by outdoor °C, as in `{-7:"
        " 2.8, 7: 4.2}`. By default 1.",
        None,
        least=0.1,
        most=20,
        hint="An efficiency of 90% is written 0.9.",
    )
    max_starts: int | None = setting(
        "The most starts in a day. With 12, a start comes at least two hours after the last.",
        None,
        least=2,
        most=144,
    )
    flow_temperature: FlowTemperature | None = setting("The °C that it takes.", None)
    modulation: Modulation | None = setting("The percent that it takes.", None)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.flow_temperature and self.modulation:
            raise SettingError('give "flow_temperature" or "modulation", not both', "modulation")
        if not isinstance(self.cop, Mapping):
            return
        if not 0 < len(self.cop) <= _MOST_ROWS:
            raise SettingError(f"the table of cop must have 1 to {_MOST_ROWS} rows", "cop")
        least, most = OUTDOOR_RANGE
        for celsius in (each for each in self.cop if not least <= each <= most):
            message = f"cop is given at {celsius:g}, which is no outdoor temperature in °C"
            raise SettingError(message, "cop")

    @property
    def output(self) -> Output | None:
        """The number that it takes beside on and off."""
        return self.flow_temperature or self.modulation

    @property
    def spacing(self) -> float:
        """The least seconds from one start to the next."""
        return max(self.min_on + self.min_off, DAY / (self.max_starts or math.inf))

    def cop_gain(self, level: ArrayLike) -> Array:
        """Return the factor by which a heat pump's COP improves at a `level` of its range."""
        flow, pumps = self.flow_temperature, self.cop_at(OUTDOOR_RANGE[1]) > 1
        span = flow.range[1] - flow.no_heat if flow and pumps else 0.0
        return np.power(_COP_PER_KELVIN, span * np.subtract(1, level))

    def cop_at(self, outdoor: ArrayLike) -> Array:
        """Return the COP. A table has lines between its rows and is flat beyond its ends.

        Where `outdoor` is NaN, it is the table's lowest.
        """
        table = self.cop if isinstance(self.cop, Mapping) else {0.0: self.cop or 1.0}
        celsius, cops = np.array(sorted(table.items())).T
        found = np.interp(np.asarray(outdoor, float), celsius, cops)
        return np.where(np.isnan(outdoor), cops.min(), found)


class Demand(NamedTuple):
    """What one room asks of a source."""

    watts: float  # What its open valves would draw. NaN in mode `shadow`.
    need: float = USUAL

    @classmethod
    def of(cls, watts: float, need: float) -> "Demand":
        """Return the demand in two numbers from outside."""
        return cls(float(watts), need if need in (SPARE, URGENT) else USUAL)


class _Heard(NamedTuple):
    demand: Demand
    at: float
    opened: float  # Since when a valve has been open, or infinity.


class HeatSource:
    """Decides when a source runs. `now` is in seconds on a clock that never jumps."""

    def __init__(
        self, settings: SourceSettings, rooms: Sequence[str], timeout: float, now: float
    ) -> None:
        assert settings.threshold
        self.settings, self._threshold, self.timeout = settings, settings.threshold, timeout
        self._rooms = dict.fromkeys(rooms, _Heard(Demand(math.nan), now, math.inf))
        self.on = False  # Whether it is asked for heat.
        self.demand = 0.0
        self.outlook = Outlook() if settings.running_power else None
        # It may have run until this moment, and a restart must not cut its rest short.
        self._started, self._stopped = -math.inf, now
        self._running: bool | None = None
        self._agreed = now
        self.reset = Reset(settings.output, rooms, timeout, now) if settings.output else None

    @property
    def level(self) -> float:
        """The part of its power that an open valve gives while it runs. NaN in `shadow`."""
        return (self.reset.level if self.reset else 1.0) if self.live else math.nan

    @property
    def live(self) -> bool:
        """Whether any of its rooms is out of mode `shadow`. If none is, it commands nothing."""
        return any(not math.isnan(heard.demand.watts) for heard in self._rooms.values())

    def hear(self, room: str, demand: Demand, now: float) -> None:
        """Take a room's demand."""
        last = self._rooms[room]
        opened = min(last.opened if now - last.at <= self.timeout else now, now)
        self._rooms[room] = _Heard(demand, now, opened if 0 < demand.watts < math.inf else math.inf)

    def hear_needed_level(self, room: str, level: float, now: float) -> None:
        """Take the level that a room needs, if the source has one."""
        if self.reset:
            self.reset.hear(room, level, now)

    def read(self, running: bool) -> None:
        """Take the device's own word on whether it runs."""
        self._running = running

    def update(self, now: float) -> None:
        """Start or stop. Closed valves stop it at once, whatever `min_on` says."""
        settings = self.settings
        asking = [
            heard.demand
            for heard in self._rooms.values()
            if now - heard.at <= self.timeout and now - heard.opened >= settings.delay
        ]
        self.demand = sum(each.watts for each in asking if each.need != SPARE)
        urgent = any(each.need == URGENT for each in asking)
        # A run that was cut short does not bring the next start forward.
        rested = now >= max(self._stopped + settings.min_off, self._started + settings.spacing)
        if self.on:
            needed = urgent or self.demand >= self._threshold / 2
            if not (asking and (needed or now - self._started < settings.min_on)):
                self.on, self._stopped = False, now
        elif rested and (urgent or self.demand >= self._threshold):
            self.on, self._started = True, now
        if self._running in (None, self.on) or not self.live:
            self._agreed = now
        if self.reset:
            self.reset.update(now, on=self.on)

    def supply(self, now: float) -> float:
        """Return 1 if the rooms can get heat, 0 if they cannot, and NaN if that is not known."""
        if self.disobeys(now):
            return math.nan
        if self._running is not None:
            return float(self._running)
        return float(self.on) if self.live else math.nan

    def silent(self, now: float) -> list[str]:
        """Return the rooms that have not been heard of late."""
        return [room for room, heard in self._rooms.items() if now - heard.at > self.timeout]

    def in_shadow(self, now: float) -> list[str]:
        """Return the other rooms that cannot ask for heat."""
        heard = [(room, h) for room, h in self._rooms.items() if now - h.at <= self.timeout]
        return [room for room, each in heard if math.isnan(each.demand.watts)]

    def disobeys(self, now: float) -> bool:
        """Return whether the device has for long said other than it is told."""
        return now - self._agreed > _LONGEST_PAUSE
