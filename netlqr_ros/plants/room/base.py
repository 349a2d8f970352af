"""What the room agent's plants share: the calendar, heaters, sensors and visitors."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo

import numpy as np

from netlqr_ros.network.matrices import Array
from netlqr_ros.plants.base import PlantSettings
from netlqr_ros.plants.room.emitters import EMITTERS
from netlqr_ros.room.settings.room import Room
from netlqr_ros.settings.declare import SettingError, setting
from netlqr_ros.units import DAY, HOUR

_YEARS = (1971, 2200)


@dataclass(frozen=True, kw_only=True)
class RoomPlant(PlantSettings):
    """The settings of every plant that stands in for real rooms."""

    days: float = setting("How long the run lasts.", 28.0, above=0, most=3660)
    start: str = setting(
        "The first day, as year-month-day. The default is a Monday.",
        "2018-01-01",
    )
    heater_lag: float = setting(
        "The time constant in seconds with which delivered power follows the command.",
        0.0,
        least=0,
        most=DAY,
    )
    sensor_noise: float = setting("The standard deviation of a reading, in K.", 0.05, least=0)
    sensor_resolution: float = setting(
        "Readings are rounded to this many K. 0 does not round.", 0.1, least=0, most=10
    )
    weekly_occupancy: bool = setting(
        "Whether people, lights and equipment give heat on their weekly timetable.", True
    )
    visits: float = setting(
        "Irregular occupancy: the mean number of visits to a room in a day. Each starts at "
        "random between 07:00 and 20:00, lasts 0.5 to 3 hours, and gives 5 to 20% of the power "
        "that a room of its size has.",
        0.0,
        least=0,
        most=100,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not _YEARS[0] <= self.first_day.year <= _YEARS[1]:
            raise SettingError(f"start must be in the years {_YEARS[0]} to {_YEARS[1]}", "start")

    @property
    def first_day(self) -> date:
        """`start` as a date."""
        try:
            return datetime.strptime(self.start.strip(), "%Y-%m-%d").date()
        except ValueError:
            raise SettingError(
                f'start must be a date as in 2018-01-31, not "{self.start}"', "start"
            ) from None

    @abstractmethod
    def rooms(self, given: Mapping[str, Room], period: float) -> Mapping[str, Room]:
        """Return the rooms, from those in the file. Raise `SettingError` if they do not fit."""

    @abstractmethod
    def simulate(
        self, rooms: Mapping[str, Room], period: float, zone: tzinfo, seed: int
    ) -> "RoomSimulation":
        """Start a run. Weather, people and sensor noise depend on `seed` and on no command."""

    def steps(self, period: float) -> int:
        """Return the number of control steps in the run."""
        return max(1, round(self.days * DAY / period))

    def start_time(self, zone: tzinfo) -> float:
        """Return the first day's midnight in standard time, which the weather keeps."""
        day = self.first_day
        midnight = datetime(day.year, day.month, day.day, tzinfo=zone)
        return midnight.timestamp() + summer_shift(midnight).total_seconds()


def summer_shift(moment: datetime) -> timedelta:
    """Return how far the clock is ahead of the year's winter time.

    `dst()` will not do: it is negative in winter in some zones, such as Europe/Dublin.
    """
    moments = (moment, moment.replace(month=1, day=1), moment.replace(month=7, day=1))
    offsets = [each.utcoffset() or timedelta() for each in moments]
    return offsets[0] - min(offsets)


def stream(seed: int, *key: int) -> np.random.Generator:
    """Return random numbers that no other key, and no agent, shares."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0, *key)))


class Visitors:
    """Heat that comes at random. The visits are the same whatever the period is."""

    def __init__(self, rate: float, sizes: Array, zone: tzinfo, seed: int) -> None:
        self._rate, self._sizes, self._zone, self._seed = rate, sizes, zone, seed
        self._until = -math.inf

    def heat(self, start: float, seconds: float) -> Array | float:
        """Return each room's mean heat in W, over an interval of at most a few hours."""
        if not self._rate:
            return 0.0
        if start >= self._until:
            self._draw(datetime.fromtimestamp(start, self._zone))
        overlap = np.minimum(self._leave, start + seconds) - np.maximum(self._come, start)
        joules = self._watts * np.maximum(overlap, 0)
        return np.bincount(self._room, joules, len(self._sizes)) / seconds

    def _draw(self, now: datetime) -> None:
        random = stream(self._seed, 2, now.toordinal())
        noon = now.replace(hour=12, minute=0, second=0, microsecond=0).timestamp()
        count = len(self._sizes)
        self._room = np.repeat(np.arange(count), random.poisson(self._rate, count))
        self._come = noon + HOUR * random.uniform(7 - 12, 20 - 12, len(self._room))
        self._leave = self._come + HOUR * random.uniform(0.5, 3, len(self._room))
        self._watts = self._sizes[self._room] * random.uniform(0.05, 0.2, len(self._room))
        self._until = noon + 14 * HOUR  # Past midnight even when the clocks go back.


class RoomSimulation(ABC):
    """A running `RoomPlant`. Arrays have an entry for each room, in order.

    A subclass is the building itself. It sets `temperatures` and `outdoor`, then calls `_sense`.
    """

    time: float  # Now, in seconds since 1970.
    temperatures: Array  # The true temperatures, in °C.
    readings: Array  # What the sensors show.
    outdoor: float
    open_windows: Array | float = 0.0  # 1 for each room that is being aired.

    def __init__(
        self,
        plant: RoomPlant,
        rooms: Mapping[str, Room],
        period: float,
        zone: tzinfo,
        seed: int,
        *,
        substeps: int,
        sizes: Array,
    ) -> None:
        self.steps = plant.steps(period)
        self.time = self._start = plant.start_time(zone)
        self._plant, self.period, self._substeps = plant, period, substeps
        self._substep = period / substeps
        self._taken = 0
        self._least, self._most = power_limits(rooms)
        self._noise = stream(seed, 1)
        self._visitors = Visitors(plant.visits, sizes, zone, seed)
        self._heaters = np.clip(0.0, self._least, self._most)
        # Of the gap between a heater and its command: what is left after a substep, and its mean.
        lags = self._substep / plant.heater_lag if plant.heater_lag else math.inf
        self._gap_left, self._gap_mean = math.exp(-lags), -math.expm1(-lags) / lags

    @property
    def airing(self) -> bool:
        """Whether it is the time at which people open the windows."""
        return False

    def radiator(self, i: int) -> float:
        """Return the °C of the radiator that a thermostat in room i sits on."""
        excess = EMITTERS["radiator"].excess * max(self._emitted(i), 0.0)
        return float(self.temperatures[i] + excess)

    def stroke(self, i: int, opening: float) -> float:
        """Return the share of its power that a thermostat in room i commands by an `opening`."""
        return opening

    def feed(self, i: int, excess: float) -> float:
        """Give room i water that is over the room by this part of what its emitter is sized for.

        Return the factor by which that changes the W to command.
        """
        return excess

    def draw(self, watts: Array) -> Array:
        """Return the W that these commands would draw now, within their limits. NaN is off."""
        return np.clip(np.where(np.isnan(watts), 0.0, watts), self._least, self._most)

    def step(self, watts: Array) -> None:
        """Command these powers for one period."""
        command = self.draw(watts)
        for k in range(self._substeps):
            start, gap = self.time + k * self._substep, self._heaters - command
            self._heaters = command + self._gap_left * gap
            visits = self._visitors.heat(start, self._substep)
            self._advance(start, command + self._gap_mean * gap, visits)
        self._taken += 1
        self.time = self._start + self._taken * self.period
        self._sense()

    @abstractmethod
    def close(self) -> None:
        """Release what the simulation holds. It may be called at any step, and twice."""

    @abstractmethod
    def _advance(self, start: float, heaters: Array, visits: Array | float) -> None:
        """Give the rooms the W of their heaters and visitors, for the substep from `start`."""

    def _emitted(self, i: int) -> float:
        """Return the share of its full power that room i's heaters give now."""
        return float(self._heaters[i] / self._most[i])

    def _sense(self) -> None:
        noise = self._noise.standard_normal(len(self.temperatures))
        self.readings = self.temperatures + self._plant.sensor_noise * noise
        if self._plant.sensor_resolution > 1e-9:
            counts = 1 / self._plant.sensor_resolution
            self.readings = np.rint(self.readings * counts) / counts


def power_limits(rooms: Mapping[str, Room]) -> tuple[Array, Array]:
    """Return the least and the most power of each room."""
    least, most = np.array([room.power for room in rooms.values()], dtype=float).T
    return least, most
