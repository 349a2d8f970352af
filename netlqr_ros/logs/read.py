"""Reads recorded logs onto one grid of times."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import tzinfo
from os import PathLike

import numpy as np
from numpy.typing import NDArray

from netlqr_ros.errors import InputError
from netlqr_ros.formatting import count
from netlqr_ros.logs import resample, units
from netlqr_ros.logs.choice import Column, Slot, choose, combine
from netlqr_ros.logs.cure import Doubt, Survey
from netlqr_ros.logs.matcher import Matcher
from netlqr_ros.logs.scoring import LOOSE, STATED
from netlqr_ros.logs.series import Series, when
from netlqr_ros.logs.settings import SECONDS, ColumnLog, LogSettings, Proposals
from netlqr_ros.logs.sources import gather, listed
from netlqr_ros.network.matrices import Array
from netlqr_ros.units import DAY

MAX_CELLS = 30_000_000  # The most steps times rooms.
_SHOWN_UNITS = {"C": "°C", "F": "°F", "percent": "parts of full power"}
_SHOWN_UNITS |= {unit: f"{unit} of run time" for unit in SECONDS}
_SHOWN_DOUBTS = 5
_ALWAYS = 0.95  # The share of a heater's steps in which a column runs that is no other stage.
_Mask = NDArray[np.bool_]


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


class Refusal(InputError):
    """The logs leave doubts, which `proposals` may settle. If `complete`, all files were read."""

    def __init__(self, doubts: str, survey: Survey, proposals: Proposals, complete: bool) -> None:
        super().__init__(f"{doubts}\n\n{survey.cure(proposals, complete=complete)}")
        self.doubts, self.survey, self.proposals, self.complete = (
            doubts,
            survey,
            proposals,
            complete,
        )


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
    survey = Survey(Matcher(power_limits, settings), settings, power_limits, period)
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
    raise Refusal("\n".join(lines), survey, proposals, complete=found is not None)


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
                cools_only = self._limits[room][0] and (room, "power") not in slots
                power[:, i] = (0.0 if cools_only else power[:, i]) - self._cooling(room, y)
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
        columns, unknown = self._slots.get((room, quantity), []), np.zeros(len(self._grid), bool)
        if temperature is not None and _are_stages([series for series, _ in columns]):
            columns, unknown = self._main_stage(columns, temperature)
        try:
            for series, remarks in columns:
                if room is None or temperature is None:
                    unit, inferred, values = self._temperature(series, column, remarks)
                else:
                    unit, inferred, values = self._power(room, series, column, temperature, remarks)
                how = _SHOWN_UNITS.get(unit, unit) + ", judging by its values" * inferred
                likely = "taken for" if series.meaning.score <= LOOSE else "read as"
                remarks.append(f"known at {np.isfinite(values).mean():.0%} of the steps")
                self._notes.append(
                    f"{series.place} is {likely} the {series.meaning.label} in {how}; "
                    f"{'; '.join(remarks)}."
                )
                parts.append((series, values))
            return np.where(unknown, np.nan, combine(parts, self._grid, self._survey))
        except Doubt as doubt:
            series = columns[0][0]
            staged = series.meaning.stage or series.meaning.form == "run time"
            if len(columns) == 1 and staged and not column.column:
                doubt.proposal = self._survey.selection(series.files, series.name) | doubt.proposal
            self.doubts.append(doubt)
            return np.full(len(self._grid), np.nan)

    def _cooling(self, room: str, temperature: Array) -> Array:
        """Return the cooling in W. A share of a cooling power that the room lacks is a gap."""
        columns = [series for series, _ in self._slots[room, "cooling"]]
        unit = self._settings.for_column(room, "cooling").unit
        shares = all(_is_share(series, unit or series.meaning.unit) for series in columns)
        if self._limits[room][0] or not shares:
            return self._read(room, "cooling", temperature)
        ran = np.any([self._running(series, temperature) for series in columns], axis=0)
        self._notes.append(
            f'{columns[0].place} is cooling, and "{room}" has no cooling power. Cooling ran in '
            f"{count(int(ran.sum()), 'step')}, left as gaps."
        )
        return np.where(ran, np.nan, 0.0)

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
        return unit, inferred, values

    def _running(self, series: Series, temperature: Array) -> _Mask:
        """Return the steps in which a device ran at all."""
        column, seen = self._settings.for_column(*series.meaning.slot), np.isfinite(temperature)
        on = units.running(series)
        return (
            resample.power_on(self._grid, self._period, on, "percent", column, (0, 1), seen, []) > 0
        )

    def _main_stage(self, stages: list[Column], temperature: Array) -> tuple[list[Column], _Mask]:
        """Return the stage that is stated or ran longest, and the steps in which another ran."""
        ran = [self._running(series, temperature) for series, _ in stages]
        k = max(range(len(ran)), key=lambda k: (stages[k][0].meaning.score >= STATED, ran[k].sum()))
        main = stages[k][0]
        # A column that runs whenever the main one does is a part of it, or their total.
        others = [other for other in ran if (other & ran[k]).sum() < _ALWAYS * ran[k].sum()]
        unknown = np.any([np.zeros(len(self._grid), bool), *others], axis=0)
        self._notes.append(
            f"{main.place} is the main stage, and stands for the {main.meaning.label}. Another "
            f"stage ran in {count(int(unknown.sum()), 'step')}, left as gaps."
        )
        return [stages[k]], unknown

    def _spacing(self, room: str) -> float:
        if not (columns := self._slots.get((room, "temperature"))):
            return 0.0
        series = max((series for series, _ in columns), key=lambda series: len(series.times))
        column = self._settings.for_column(room, "temperature")
        pace = resample.find_pace(series.times, series.values, column, self._period, series.own)
        return 0.0 if pace.on_change else float(np.median(pace.usual))


def _is_share(series: Series, unit: str | None) -> bool:
    """Say whether a column tells how much a device ran, and not what it gave."""
    if unit:
        return unit in ("percent", *SECONDS)
    return series.switch or series.meaning.stage or series.meaning.form in ("valve", "run time")


def _are_stages(columns: list[Series]) -> bool:
    """Say whether columns are the stages of one plant, as opposed to rivals for one reading."""
    if len({series.name for series in columns}) < max(len(columns), 2):
        return False
    main = [series.meaning for series in columns if not series.meaning.stage]
    forms = {series.meaning.form for series in columns}
    return forms == {"run time"} or (len(main) <= 1 and len(forms) == 1)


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
