"""A BOPTEST case's prices, comfort bounds and weather, and the KPIs of a run against them."""

import csv
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from netlqr_ros.errors import InputError
from netlqr_ros.network.matrices import Array
from netlqr_ros.units import DAY, HOUR

ZERO_CELSIUS = 273.15
YEAR = 365 * DAY
"""Seconds after which a case's data repeat."""
TEST_DAYS, WARM_UP_DAYS = 14, 7
SAMPLE = 150
"""Seconds for which one sample, taken at their middle, stands in the KPIs."""
RUNNING = 10.0
"""W of draw from which a compressor or a burner counts as running."""
ELECTRICITY, GAS = "PriceElectricPowerHighlyDynamic", "PriceGasPower"


@dataclass(frozen=True)
class Table:
    """Named columns over the seconds of a year. A row holds until the next."""

    columns: dict[str, Array]

    @classmethod
    def read(cls, path: Path, names: Sequence[str]) -> "Table":
        """Return some columns of a CSV file, which may begin with comments."""
        lines = (line for line in _text(path).splitlines() if not line.startswith("#"))
        rows = list(csv.DictReader(lines))
        try:
            return cls({n: np.array([float(row[n]) for row in rows]) for n in ("time", *names)})
        except KeyError as error:
            raise InputError(f"{path} has no column {error}") from None

    def at(self, name: str, times: ArrayLike) -> Array:
        """Return a column's values at some times."""
        rows = np.searchsorted(self.columns["time"], np.mod(times, YEAR), side="right") - 1
        return self.columns[name][rows]


@dataclass(frozen=True)
class Run:
    """What a building did. A row for each `SAMPLE`, and a column for each zone."""

    times: Array
    electricity: Array
    gas: Array
    generator: Array
    """The part of those W that the compressor or the burner draws."""
    temperatures: Array
    signals: Array
    """What the controller sent: a share of full output, or a set-point in °C."""


@dataclass(frozen=True)
class Scores:
    """BOPTEST's KPIs, in €/m², K·h and kWh/m², and the starts a day."""

    cost: float
    discomfort: float
    energy: float
    starts: float


@dataclass(frozen=True)
class Scenario:
    """Two weeks of a test case, with highly dynamic prices. Times are in seconds of the year."""

    start: float
    area: float
    zones: Sequence[str]
    prices: Table
    bounds: Table
    weather: Array
    """A row of times, and a row of outdoor °C."""

    @classmethod
    def read(
        cls, models: Path, season: str, zones: Sequence[str], bounds: str, *, gas: bool
    ) -> "Scenario":
        """Return the `peak` or `typical` heating weeks, from a test case's folder `models`."""
        middle = json.loads(_text(models / "days.json"))[f"{season}_heat_day"]
        edges = [f"{edge}Setp[{zone}]" for edge in ("Lower", "Upper") for zone in zones]
        return cls(
            start=(middle - TEST_DAYS / 2) * DAY,
            area=json.loads(_text(models / "config.json"))["area"],
            zones=zones,
            prices=Table.read(models / "Resources/prices.csv", [ELECTRICITY, *[GAS] * gas]),
            bounds=Table.read(models / "Resources" / bounds, edges),
            weather=_weather(models),
        )

    def outdoor(self, times: ArrayLike) -> Array:
        """Return the outdoor °C."""
        return np.interp(np.mod(times, YEAR), *self.weather)

    def heating_price(self, times: ArrayLike) -> Array:
        """Return the price of a kWh of gas, or of electricity in a building that burns none."""
        return self.prices.at(GAS if GAS in self.prices.columns else ELECTRICITY, times)

    def band(self, times: ArrayLike) -> tuple[Array, Array]:
        """Return the lowest and the highest comfortable °C, by time and zone."""
        low, high = (
            np.column_stack([self.bounds.at(f"{edge}Setp[{zone}]", times) for zone in self.zones])
            for edge in ("Lower", "Upper")
        )
        return low - ZERO_CELSIUS, high - ZERO_CELSIUS

    def score(self, run: Run) -> Scores:
        """Return a run's KPIs. Discomfort is the mean of the zones', too cold or too warm."""
        hours = SAMPLE / HOUR
        kwh_per_m2 = hours / 1000 / self.area  # Of one W, for one sample.
        paid = run.electricity @ self.prices.at(ELECTRICITY, run.times)
        paid += run.gas @ self.heating_price(run.times)
        outside = np.abs(run.temperatures - np.clip(run.temperatures, *self.band(run.times)))
        running = run.generator > RUNNING
        return Scores(
            cost=float(paid * kwh_per_m2),
            discomfort=float(outside.mean(axis=1).sum() * hours),
            energy=float((run.electricity + run.gas).sum() * kwh_per_m2),
            starts=float(np.sum(running[1:] & ~running[:-1]) * DAY / (SAMPLE * len(running))),
        )


def _weather(models: Path) -> Array:
    """Return the first two columns of the Modelica weather table that the model itself reads."""
    path = min(models.rglob("*.mos"), default=None)
    if path is None:
        raise InputError(f"there is no weather file, *.mos, under {models}")
    rows = [line.split()[:2] for line in _text(path).splitlines() if line[:1].isdigit()]
    return np.array(rows, dtype=float).T


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        message = f"cannot read {path}: {error.strerror}. It is part of a checkout of BOPTEST."
        raise InputError(message) from None
