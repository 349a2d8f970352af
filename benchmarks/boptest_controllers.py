"""The controllers that take over a BOPTEST case: netlqr, and a thermostat with a timer."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from boptest_scores import Scenario, Scores

from netlqr_ros import Controller
from netlqr_ros.building.room import RoomSetup
from netlqr_ros.network.matrices import Array
from netlqr_ros.units import DAY, HOUR

Control = Callable[[float, Array], Array]
"""From the time and the zones' °C, each zone's share of full output or its set-point."""

SOURCE, THERMOSTAT = "heat_pump", "thermostat"
"""Their names in the building files."""
DATA_STEP = 900
"""Seconds between the rows of a forecast, and of the comfort bounds."""
FORECAST = np.arange(0, 2 * DAY + 1, DATA_STEP)
"""Seconds ahead for which prices and weather are known, without error as in BOPTEST."""
COST_OF_EXCESS = 0.01
"""€/m² for each K·h over the limit. It leads the search for a timer back under the limit."""


class Netlqr:
    """The product, untrained. It is told only the zones' temperatures, the weather and prices."""

    def __init__(self, setup: RoomSetup, scenario: Scenario, new_year: float) -> None:
        """`new_year` is when the scenario's year begins, in seconds since 1970."""
        self._controller, self._scenario, self._new_year = Controller(setup), scenario, new_year
        self._plans = setup.settings.plans
        self._full = {name: room.power[1] for name, room in setup.rooms.items()}
        self._has_thermostats = SOURCE not in setup.sources
        self.warnings: dict[str, float] = {}
        """Each warning and fault, with the time at which it first came."""

    def __call__(self, now: float, temperatures: Array) -> Array:
        """Step the controller, and return its commands as they are."""
        controller, scenario = self._controller, self._scenario
        if self._plans and now % HOUR == 0:
            ahead = now + FORECAST
            controller.set_prices(self._new_year + ahead, scenario.heating_price(ahead))
            controller.set_forecast(self._new_year + ahead, scenario.outdoor(ahead))
        readings = dict(zip(controller.rooms, temperatures.tolist(), strict=True))
        reports = {room: {THERMOSTAT: y} for room, y in readings.items() if self._has_thermostats}
        outdoor = float(scenario.outdoor(now))
        watts = controller.step(self._new_year + now, readings, outdoor, thermostats=reports)
        for room, text in (*controller.warnings.items(), *controller.faults.items()):
            self.warnings.setdefault(f"{room}: {text}", now)
        if self._has_thermostats:
            return np.array([controller.heaters[room][THERMOSTAT] for room in readings])
        shares = np.array([watts[room] / self._full[room] for room in readings])
        return shares * controller.sources[SOURCE]


@dataclass(frozen=True)
class Timer:
    """A thermostat's programme, which follows the lower comfort bound."""

    early: float
    """Hours by which it starts before the bound rises."""
    offset: float
    """K that it aims above the bound."""
    setback: float
    """The lowest °C that it aims for."""
    hysteresis: float = 0.0
    """K between switching on and switching off, where it switches the heat itself."""

    def __str__(self) -> str:
        text = f"{self.early:g} h early, {self.offset:+g} K, set-back {self.setback:g} °C"
        return f"{text}, hysteresis {self.hysteresis:g} K" if self.hysteresis else text

    def setpoints(self, scenario: Scenario, now: float) -> Array:
        """Return each zone's set-point in °C."""
        low, _ = scenario.band(now + np.arange(0, self.early * HOUR + 1, DATA_STEP))
        return np.maximum(low.max(axis=0) + self.offset, self.setback)


class Pulses:
    """A timer that switches full output on and off, within a source's shortest run and rest."""

    def __init__(self, timer: Timer, scenario: Scenario, min_on: float, min_off: float) -> None:
        self._timer, self._scenario = timer, scenario
        self._min_on, self._min_off = min_on, min_off
        self._on = np.zeros(len(scenario.zones), dtype=bool)
        self._switched = -math.inf

    def __call__(self, now: float, temperatures: Array) -> Array:
        """Return 1 for each zone that is to be heated, and 0 for the others."""
        error = self._timer.setpoints(self._scenario, now) - temperatures
        wanted = error > np.where(self._on, -1, 1) * self._timer.hysteresis / 2
        if wanted.any() == self._on.any():
            self._on = wanted
        elif now - self._switched >= (self._min_on if self._on.any() else self._min_off):
            self._on, self._switched = wanted, now
        return self._on.astype(float)


def tune(
    grid: Mapping[str, Sequence[float]], score: Callable[[Timer], Scores], limit: float
) -> Timer:
    """Return the cheapest timer found with under `limit` K·h, or else the least uncomfortable.

    A run takes seconds, so the search does not try the whole grid. From the middle, it tries all
    values of one setting after another, until none of them gains.
    """
    tried: dict[Timer, Scores] = {}

    def penalised(timer: Timer) -> float:
        if timer not in tried:
            tried[timer] = score(timer)
        return tried[timer].cost + COST_OF_EXCESS * max(tried[timer].discomfort - limit, 0)

    best, before = Timer(**{name: values[len(values) // 2] for name, values in grid.items()}), None
    while best != before:
        before = best
        for name, values in grid.items():
            best = min([best, *(replace(best, **{name: v}) for v in values)], key=penalised)
    if within := [timer for timer, scores in tried.items() if scores.discomfort < limit]:
        return min(within, key=lambda timer: tried[timer].cost)
    return min(tried, key=lambda timer: tried[timer].discomfort)
