"""Reads recorded logs onto one grid of times."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import tzinfo
from os import PathLike

import numpy as np

from netlqr_ros.errors import InputError
from netlqr_ros.formatting import count
from netlqr_ros.logs import resample, units
from netlqr_ros.logs.choice import Column, Slot, choose, combine
from netlqr_ros.logs.cure import Doubt, Survey
from netlqr_ros.logs.matcher import LOOSE, Matcher
from netlqr_ros.logs.series import Series, when
from netlqr_ros.logs.settings import SECONDS, ColumnLog, LogSettings
from netlqr_ros.logs.sources import gather, listed
from netlqr_ros.network.matrices import Array
from netlqr_ros.units import DAY

MAX_CELLS = 30_000_000  # The most steps times rooms.
_SHOWN_UNITS = {"C": "°C", "F": "°F", "percent": "parts of full power"}
_SHOWN_UNITS |= {unit: f"{unit} of run time" for unit in SECONDS}
_SHOWN_DOUBTS = 5


@dataclass(frozen=True, eq=False)
class Log:
    """Temperatures and powers on a uniform grid, with NaN for what is not known."""

    rooms: tuple[str, ...]
    times: Array  # Unix seconds, one period apart.
    temperature: Array  # °C at each time; steps × rooms.
    power: Array  # The mean W from each time to the next; steps × rooms. Positive heats.
    outdoor: Array  # °C at each time.
    notes: tuple[str, ...]  # How each column was read, and what was dropped.
    spacing: tuple[float, ...]
    """The usual seconds between each room's temperatures; 0 if they are logged on change."""
    unstated: frozenset[str] = frozenset()
    """The rooms whose power is taken to be in W, though nothing says so."""
    survey: Survey | None = None


def read_logs(
    paths: Iterable[str | PathLike[str]],
    *,
    power_limits: Mapping[str, tuple[float, float]],
    period: float,
    zone: tzinfo,
    settings: LogSettings,
) -> Log:
    """Read files, bags, and those in folders, for the rooms that `power_limits` names.

    `zone` is that of times without an offset. Whatever is in doubt raises `InputError`, with the
    columns and the settings that would settle it. A mistake in `settings` raises `SettingError`,
    with keys from the top of the building file.
    """
    capacities = {room: max(map(abs, limits)) for room, limits in power_limits.items()}
    survey = Survey(Matcher(power_limits, settings), settings, capacities)
    notes: list[str] = []
    found = None
    try:
        found = gather(paths, survey, zone, notes)
        reader = _Reader(choose(found, survey, notes), survey, power_limits, period, notes)
        log, doubts = reader.log(), list[InputError](reader.doubts)
    except InputError as error:
        if found is None and not isinstance(error, Doubt):
            raise  # A file cannot be read at all, and no setting would help.
        doubts = [error]
    if not doubts:
        return log
    lines = [str(doubt) for doubt in doubts[:_SHOWN_DOUBTS]]
    if len(doubts) > _SHOWN_DOUBTS:
        lines.append(f"There are {len(doubts) - _SHOWN_DOUBTS:,} more such doubts.")
    proposals = {doubt.keys: doubt.proposal for doubt in doubts if isinstance(doubt, Doubt)}
    raise InputError("\n".join([*lines, "", survey.cure(proposals, complete=found is not None)]))


class _Reader:
    """Puts the chosen columns on the grid. It goes on past a doubt, to find them all at once."""

    def __init__(
        self,
        slots: dict[Slot, list[Column]],
        survey: Survey,
        limits: Mapping[str, tuple[float, float]],
        period: float,
        notes: list[str],
    ) -> None:
        self._slots, self._survey, self._limits = slots, survey, limits
        self._period, self._notes, self._settings = period, notes, survey.settings
        self._grid = _grid(slots, period, len(limits), notes)
        self._indoors: set[str] = set()
        self._unstated: set[str] = set()
        self.doubts: list[Doubt] = []

    def log(self) -> Log:
        """Return all that could be read."""
        rooms, slots, notes = tuple(self._limits), self._slots, self._notes
        temperature, power = np.full((2, len(self._grid), len(rooms)), np.nan)
        for i, room in enumerate(rooms):
            y = temperature[:, i] = self._read(room, "temperature")
            if not any(self._limits[room]):
                power[:, i] = 0.0
                continue
            power[:, i] = self._read(room, "power", y)
            if (room, "cooling") in slots:
                heating = power[:, i] if (room, "power") in slots else 0.0
                power[:, i] = heating - self._read(room, "cooling", y)
        outdoor = self._read(None, "outdoor")
        for quantity, table in (("temperature", temperature), ("power", power)):
            if lacking := [room for i, room in enumerate(rooms) if np.isnan(table[:, i]).all()]:
                notes.append(f"The log has no usable {quantity} for {listed(lacking)}.")
        if np.isnan(outdoor).all():
            notes.append(
                "No outdoor temperature was found. If the log has one, name it in the building "
                "file, as in log: {outdoor: {column: NAME}}."
            )
        for array in (self._grid, temperature, power, outdoor):
            array.flags.writeable = False
        return Log(
            rooms,
            self._grid,
            temperature,
            power,
            outdoor,
            tuple(dict.fromkeys(notes)),
            tuple(map(self._spacing, rooms)),
            frozenset(self._unstated),
            self._survey,
        )

    def _read(self, room: str | None, quantity: str, temperature: Array | None = None) -> Array:
        """Return one quantity. A power is given the room's `temperature`."""
        column, parts = self._settings.for_column(room, quantity), []
        try:
            for series, remarks in self._slots.get((room, quantity), ()):
                if room is None or temperature is None:
                    unit, inferred, values = self._temperature(series, column, remarks)
                else:
                    unit, inferred, values = self._power(room, series, column, temperature, remarks)
                how = _SHOWN_UNITS.get(unit, unit) + ", judging by its values" * inferred
                likely = "taken for" if series.meaning.rank <= LOOSE else "read as"
                remarks.append(f"known at {np.isfinite(values).mean():.0%} of the steps")
                self._notes.append(
                    f"{series.place} is {likely} the {series.meaning.label} in {how}; "
                    f"{'; '.join(remarks)}."
                )
                parts.append((series, values))
            if len({s.name for s, _ in parts if s.meaning.unit in SECONDS}) == len(parts) > 1:
                return self._main_stage(parts)
            return combine(parts, self._grid, self._survey)
        except Doubt as doubt:
            self.doubts.append(doubt)
            return np.full(len(self._grid), np.nan)

    def _temperature(
        self, series: Series, column: ColumnLog, remarks: list[str]
    ) -> tuple[str, bool, Array]:
        unit, inferred = units.temperature_unit(series, column, self._settings, self._indoors)
        self._indoors.add(unit)
        values = resample.temperature_on(self._grid, self._period, series, unit, column, remarks)
        return unit, inferred, values

    def _power(
        self, room: str, series: Series, column: ColumnLog, temperature: Array, remarks: list[str]
    ) -> tuple[str, bool, Array]:
        (least, most), cooling = self._limits[room], series.meaning.quantity == "cooling"
        limits = (0, -least or most) if cooling else (least, most)
        unit, inferred = units.power_unit(series, column, self._settings, max(map(abs, limits)))
        if inferred and unit == "W":
            self._unstated.add(room)
        seen = np.isfinite(temperature)
        values = resample.power_on(
            self._grid, self._period, series, unit, column, limits, seen, remarks
        )
        if cooling and not least and unit in ("percent", *SECONDS):
            remarks[1:] = ["the room has no cooling power, so the steps in which it ran are gaps"]
            values = np.where(values == 0, 0.0, np.nan)
        return unit, inferred, values

    def _main_stage(self, stages: list[tuple[Series, Array]]) -> Array:
        """Return the power of the stage that ran longest. Nothing says what the others give."""
        (main, power), *others = sorted(stages, key=lambda stage: -np.nansum(np.abs(stage[1])))
        unknown = np.any([np.abs(values) > 0 for _, values in others], axis=0)
        self._notes.append(
            f"{main.place} ran longest, and stands for the {main.meaning.label}. Another stage ran "
            f"in {count(int(unknown.sum()), 'step')}, left as gaps."
        )
        return np.where(unknown, np.nan, power)

    def _spacing(self, room: str) -> float:
        if not (columns := self._slots.get((room, "temperature"))):
            return 0.0
        series = max((series for series, _ in columns), key=lambda series: len(series.times))
        column = self._settings.for_column(room, "temperature")
        pace = resample.find_pace(series.times, series.values, column, self._period, series.own)
        return 0.0 if pace.on_change else float(np.median(pace.usual))


def _grid(slots: dict[Slot, list[Column]], period: float, rooms: int, notes: list[str]) -> Array:
    """Return times that cover the rooms' readings, and that hit those of a slow logger."""
    inside = [series for (room, _), part in slots.items() if room for series, _ in part]
    if not inside:
        raise InputError("The logs have no valid reading of any room.")
    # A clock that was not yet set leaves a few rows years away from the others.
    days = np.unique(np.concatenate([np.unique(series.times // DAY) for series in inside]))
    spells = np.split(days, np.flatnonzero(np.diff(days) > 366) + 1)
    spells = [spell for spell in spells if spell[0] > 11_000] or spells
    longest = max(map(len, spells))
    kept = [spell for spell in spells if len(spell) > 2 and 20 * len(spell) >= longest]
    kept = kept or [max(reversed(spells), key=len)]
    low, high = kept[0][0] * DAY, (kept[-1][-1] + 1) * DAY
    first, last, stray, phases = math.inf, -math.inf, 0, []
    for series in inside:
        times = series.times[(series.times >= low) & (series.times < high)]
        stray += len(series.times) - len(times)
        first, last = min(first, times.min(initial=first)), max(last, times.max(initial=last))
        slow = len(times) > 1 and np.median(np.diff(times)) > 0.4 * period
        if slow and series.meaning.quantity == "temperature":
            phases.append(np.round(times % period) % period)
    if stray:
        notes.append(f"{count(stray, 'reading')} dropped for lying over a year from the others.")
    phase = 0.0
    if phases:
        distinct, counts = np.unique(np.concatenate(phases), return_counts=True)
        phase = distinct[counts.argmax()] if 5 * counts.max() >= counts.sum() else 0.0
    start = math.ceil((first - phase) / period - 0.02)
    steps = max(math.floor((last - phase) / period + 0.02) - start + 1, 1)
    if steps * rooms > MAX_CELLS:
        raise InputError(
            f"The logs run from {when(first)} to {when(last)}: {steps:,} steps of {period:g} s for "
            f"{count(rooms, 'room')}. The limit is {MAX_CELLS:,} steps times rooms."
        )
    return phase + (start + np.arange(steps, dtype=float)) * period
