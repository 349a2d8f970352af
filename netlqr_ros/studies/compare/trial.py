"""Runs of one building that differ in nothing but their controller."""

import math
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from typing import TypeAlias

import numpy as np

from netlqr_ros.building.room import RoomSetup
from netlqr_ros.network.matrices import Array
from netlqr_ros.offline.room.loop import ClosedLoop
from netlqr_ros.plants.room.base import RoomSimulation, power_limits
from netlqr_ros.room.agent import RoomAgent
from netlqr_ros.room.setpoints.schedule import Setpoints, week_seconds
from netlqr_ros.settings.declare import SettingError
from netlqr_ros.studies.compare.score import Score
from netlqr_ros.units import DAY, HOUR

MIN_STEPS = 8
MAX_ROOM_STEPS = 50_000_000  # The most steps times rooms. Tuning repeats the run some sixty times.
LONGEST_LEAD = 8 * HOUR  # A timer that started any earlier would skip a whole night.


Policy: TypeAlias = Callable[[RoomSimulation, Array, Array], Array]
"""Gives all rooms' power from the heating and cooling set-points. It reads only the sensors."""


class Trials:
    """Starts the plant afresh for each run, with the same weather, people and noise."""

    def __init__(
        self, setup: RoomSetup, report: Callable[[str, float], object] | None = None, ticks: int = 1
    ) -> None:
        """`report` hears the name of the run and the share of it that is done. It may raise.

        A policy takes `ticks` steps in each of the file's periods.
        """
        self.setup, self.period, self._ticks = setup, setup.settings.period / ticks, ticks
        self.report = report or (lambda name, done: None)
        with closing(setup.simulate(ticks)) as plant:
            self.steps, start = plant.steps, plant.time
        if not MIN_STEPS <= self.steps // ticks <= MAX_ROOM_STEPS // len(setup.names):
            raise SettingError(
                f"the run has {self.steps:,} steps, and a comparison of {len(setup.names):,} rooms "
                f"takes {MIN_STEPS} to {MAX_ROOM_STEPS // len(setup.names):,}. "
                'Change "days" or "period".',
                "plant",
                "days",
            )
        self.scored = range(self.steps // ticks // 2 * ticks, self.steps)
        self.least, self.most = power_limits(setup.rooms)
        rates = np.array([room.max_rate or np.inf for room in setup.rooms.values()])
        self.max_move: Array = rates * self.period
        times, tariff = start + self.period * np.arange(self.steps), setup.settings.tariff
        self._bands = self._changes(times, Setpoints.over)
        # Any controller can be given the ramp that ends a stay away. A timer looks past the end.
        ahead = min(math.ceil(LONGEST_LEAD / self.period), self.steps)
        further = start + self.period * np.arange(self.steps + ahead)
        self.aims = self._changes(further, Setpoints.to_aim_at)
        self._prices = None
        if tariff:
            days = np.array_split(
                times + self.period / 2, math.ceil(self.steps * min(self.period / DAY, 1))
            )
            self._prices = tariff.at(
                np.concatenate([week_seconds(day, setup.settings.zone) for day in days])
            )

    def follow(
        self, policy: Policy, name: str
    ) -> Generator[tuple[RoomSimulation, Array, Array, Array], None, None]:
        """Yield the plant, the two set-points and the command, before each step is taken."""
        (heating, cooling), aim = self._bands[0], self.aims[0]
        with closing(self.setup.simulate(self._ticks)) as plant:
            for k in range(self.steps):
                if k % 16 == 0:
                    self.report(name, k / self.steps)
                if k in self._bands:
                    heating, cooling = self._bands[k]
                aim = self.aims.get(k, aim)
                watts = policy(plant, aim[0], aim[1])
                yield plant, heating, cooling, watts
                plant.step(watts)

    def run(self, policy: Policy, name: str, windows: Sequence[range] = ()) -> list[Score]:
        """Return the score of the run's second half, and then one for each of `windows`.

        A source runs while any of its rooms takes heat from it.
        """
        scores = [(each, Score(self.setup, self.period)) for each in (self.scored, *windows)]
        for k, (plant, heating, cooling, watts) in enumerate(self.follow(policy, name)):
            price = None if self._prices is None else self._prices[k]
            for score in (score for window, score in scores if k in window):
                drawn, heat = plant.draw(watts), None
                if self.setup.draw.stated:
                    heat, (drawn, running) = drawn, self.setup.draw.on_demand(drawn, plant.outdoor)
                    score.add_sources(running, self.period)
                score.add(plant.temperatures, heating, cooling, watts, drawn, price, heat)
        return [score for _, score in scores]

    def run_agents(self, agents: list[RoomAgent], name: str) -> Score:
        """Return the score of the second half under the rooms' agents, through their devices."""
        score, band = Score(self.setup, self.period), self._bands[0]
        with closing(self.setup.install()) as house:
            loop = ClosedLoop(self.setup, agents, house)
            for k in range(self.steps):
                self.report(name, k / self.steps)
                band, temperatures = self._bands.get(k, band), house.plant.temperatures
                powers = []
                for _ in range(house.ticks):
                    loop.decide()
                    loop.advance()
                    powers.append((house.opened, house.drawn, house.heat))
                    if k in self.scored:
                        score.add_sources(house.running, house.plant.period)
                if k in self.scored:
                    (opened, drawn, _), heat = np.mean(powers, axis=0), None
                    if self.setup.draw.stated:
                        _, drawn, heat = np.swapaxes(powers, 0, 1)
                    price = None if self._prices is None else self._prices[k]
                    score.add(temperatures, band[0], band[1], opened, drawn, price, heat)
        return score

    def _changes(
        self, times: Array, band_of: Callable[[Setpoints, Array], Array]
    ) -> dict[int, Array]:
        """Return all rooms' heating and cooling set-points, by the steps at which any changes."""
        setpoints = [self.setup.setpoints(i) for i in range(len(self.setup.names))]
        changes: dict[int, Array] = {}
        distinct: dict[bytes, Array] = {}
        last = np.full((2, len(setpoints)), np.nan)
        block = min(max(int(12 * 3600 / self.period), 1), 1000)
        for first in range(0, len(times), block):
            bands = np.array([band_of(each, times[first : first + block]) for each in setpoints]).T
            for k, band in enumerate(bands, first):
                if (band != last).any():
                    last = changes[k] = distinct.setdefault(band.tobytes(), band.copy())
        return changes
