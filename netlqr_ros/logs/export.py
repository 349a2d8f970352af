"""Reads the series in one exported file."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import tzinfo

import numpy as np

from netlqr_ros.errors import InputError
from netlqr_ros.formatting import count
from netlqr_ros.logs import numbers, times, words
from netlqr_ros.logs.cure import Doubt, Seen, Survey
from netlqr_ros.logs.layout import Layout
from netlqr_ros.logs.matcher import Source
from netlqr_ros.logs.profile import Profile
from netlqr_ros.logs.scoring import Meaning
from netlqr_ros.logs.series import Series
from netlqr_ros.logs.settings import TEMPERATURE_UNITS
from netlqr_ros.logs.stamps import (
    UNREADABLE,
    Stamps,
    add_time_of_day,
    kind_of,
    read_stamps,
    seconds_in,
)
from netlqr_ros.logs.table import Table, shown
from netlqr_ros.network.matrices import Array, Indices

MAX_READINGS = 30_000_000
MAX_NAMES = 50_000


@dataclass
class _Column:
    """What has been read of one series."""

    index: int
    name: str
    meanings: list[Meaning]
    values: list[Array] = field(default_factory=list)
    kinds: list[numbers.Kinds] = field(default_factory=list)
    units: set[str] = field(default_factory=set)


@dataclass
class _Group:
    """The rows with the same labels, and those of their columns that share a column of times."""

    clock: int
    columns: list[_Column]
    stamps: list[Stamps] = field(default_factory=list)


class Export:
    """One file. It is read in two stages, since other files may settle the order of its dates."""

    def __init__(self, table: Table, survey: Survey, zone: tzinfo, budget: int) -> None:
        self.table, self._survey, self._layout = table, survey, Layout(table, survey.matcher)
        single = len(self._layout.values) == 1 and not self._layout.labels
        explicit = survey.matcher.explicit(table.header)
        self._source = Source(
            table.path, table.title, table.settings, explicit, single, set(table.header)
        )
        self._zone = table.settings.zone(times.standard_time(zone) if table.energyplus else zone)
        self._groups: dict[tuple[str, ...], list[_Group]] = {}
        self._marks: set[str] = set()
        self._dates = [np.zeros(0, np.int32)]
        self._example = 0, 0
        self._rows = self._invalid = 0
        self._unreadable: list[int] = []
        self.unused: list[str] = []
        self.notes: list[str] = []
        self.size = 0
        for lines, columns in table.chunks():
            self._take(lines, columns)
            if self.size > budget:
                message = f"the logs hold over {MAX_READINGS:,} readings, which is the limit"
                raise InputError(f"{table.path}:{lines[-1]}: {message}")
        self.open_dates = np.unique(np.concatenate(self._dates))

    def date_order(self, related: Indices) -> str:
        """Return the order of day and month. `related` are the dates of files of the same form."""
        stated = self.table.settings.date_order
        if self.table.energyplus:
            year = (
                "" if self.table.settings.year else ", and the year is one that begins on a Sunday"
            )
            self._note(f'is from EnergyPlus: a row ends its step{year} (see "year")')
            return "mdy"
        if not len(self.open_dates):
            return "dmy"
        own = times.possible_orders(self.open_dates)
        for orders in (own, times.possible_orders(related)):
            if not stated and len(orders) == 1 and np.isfinite(self._days(orders[0])).any():
                self._note(f"dates are read {times.ORDERS[orders[0]]}, as no other order fits")
                return orders[0]
        if stated:
            return stated
        raise Doubt(
            f"{self._quote(*self._example)} can be read "
            f"{' or '.join(times.ORDERS[order] for order in own)}, and no other date tells which. "
            f'Set "date_order" under "log" to {" or ".join(own)}.',
            date_order=own[0],
        )

    def series(self, order: str) -> list[Series]:
        """Return the series that are of use, and let go of the raw rows."""
        found = [
            series
            for groups in self._groups.values()
            for group in groups
            if group.stamps
            for series in self._finish(group, order)
        ]
        if self._unreadable and self.table.energyplus:
            self._note(f"{count(len(self._unreadable), 'row')} outside its longest run skipped")
        elif self._unreadable:
            first = self._quote(min(self._unreadable), 0)
            if len(self._unreadable) > max(12, self._rows // 20):
                raise InputError(
                    f"{first} cannot be read as a time, nor can {len(self._unreadable) - 1:,} "
                    'more rows. Check "date_order" and "time_column" under "log".'
                )
            skipped = count(len(self._unreadable), "row")
            self.notes.append(f"{first} is no time; {skipped} without one skipped.")
        if self._invalid:
            self._note(f"{count(self._invalid, 'row')} with a bad status dropped")
        if self.table.presumed_encoding:
            self._note(f'is not UTF-8 and was read as {self.table.encoding} (see "encoding")')
        until = max((series.until for series in found), default=0.0)
        return [dataclasses.replace(series, until=until) for series in found]

    def _days(self, order: str) -> Array:
        return times.days_of(self.open_dates, order)

    def _note(self, text: str) -> None:
        self.notes.append(f"{self.table.path}: {text}.")

    def _quote(self, line: int, clock: int) -> str:
        return self.table.quote(line, self.table.times[clock])

    def _take(self, lines: Indices, columns: list[tuple[str, ...]]) -> None:
        clocks = {k: self._stamps(lines, columns, k) for k in set(self._layout.values.values())}
        timed = np.zeros(len(lines), bool)
        for stamps in clocks.values():
            timed |= stamps["date"] != UNREADABLE
        self._rows += int(timed.sum())
        for i in np.flatnonzero(~timed):
            self._skip(int(lines[i]), [column[i] for column in columns])
        bad = np.zeros(len(lines), bool)
        for j in self._layout.states:
            bad |= np.array([self._layout.is_bad(j, cell) for cell in columns[j]])
        self._invalid += int((bad & timed).sum())
        read = {}
        for labels, rows in self._split(columns, np.flatnonzero(timed)):
            for group in self._groups_of(labels, columns, rows):
                group.stamps.append(clocks[group.clock][rows])
                for column in group.columns:
                    if column.index not in read:
                        read[column.index] = numbers.read_cells(columns[column.index])
                    values, kinds, units = read[column.index]
                    column.values.append(np.where(bad[rows], np.nan, values[rows]))
                    column.kinds.append(np.where(bad[rows], np.int8(numbers.TEXT), kinds[rows]))
                    column.units.update(unit for unit in units if units[unit][rows].any())
                    self.size += len(rows)
        for _, kinds, _ in read.values():
            self._marks |= numbers.marks_shown(kinds[timed])

    def _stamps(self, lines: Indices, columns: list[tuple[str, ...]], clock: int) -> Stamps:
        parts = [columns[j] for j in self.table.times[clock]]
        first = self.table.sample[0][self.table.times[clock][0]].strip()
        if len(parts) == 2 and kind_of(first) == "number" and len(first) != len("YYYYMMDD"):
            return add_time_of_day(read_stamps(parts[0], lines, {}), parts[1])
        cells = parts[0] if len(parts) == 1 else list(map(" ".join, zip(*parts, strict=True)))
        if len(parts) == 1 and seconds_in(first) != first:
            cells = list(map(seconds_in, cells))
        stamps = read_stamps(cells, lines, times.abbreviations(self._zone))
        unsettled = stamps[times.is_open(stamps["date"])]
        if len(unsettled):
            self._dates.append(np.unique(unsettled["date"]))
            self._example = self._example if self._example[0] else (unsettled["line"][0], clock)
        return stamps

    def _skip(self, line: int, row: list[str]) -> None:
        """Pass over a row without a time, unless it begins a table of other columns."""
        row, header = [" ".join(cell.split()) for cell in row], self.table.header
        j = self.table.times[0][0]
        if row[j] and row[j] == header[j]:
            if not all(cell in name for cell, name in zip(row, header, strict=True)):
                raise InputError(
                    f"{self.table.path}:{line}: begins a table with other columns. "
                    "Save each table as a file of its own."
                )
        elif any(row):
            self._unreadable.append(line)

    def _split(
        self, columns: list[tuple[str, ...]], rows: Indices
    ) -> Iterator[tuple[tuple[str, ...], Indices]]:
        keys = list(
            zip(*(columns[j] for j in self._layout.labels + self._layout.tags), strict=True)
        )
        keys = keys or [()] * len(columns[0])
        distinct = list(dict.fromkeys(keys))
        number = {key: i for i, key in enumerate(distinct)}
        index = np.fromiter(map(number.__getitem__, keys), np.intp, len(keys))[rows]
        ends = np.cumsum(np.bincount(index, minlength=len(distinct)))
        parts = np.split(rows[np.argsort(index, kind="stable")], ends[:-1])
        return ((key, part) for key, part in zip(distinct, parts, strict=True) if len(part))

    def _groups_of(
        self, labels: tuple[str, ...], columns: list[tuple[str, ...]], rows: Indices
    ) -> list[_Group]:
        if labels not in self._groups:
            table = self.table
            if len(self._groups) * len(self._layout.values) > MAX_NAMES:
                raise InputError(f"{table.path}: has over {MAX_NAMES:,} series, which is the limit")
            groups: dict[int, _Group] = {}
            for j, clock in self._layout.values.items():
                parts = self._layout.name(labels, j)
                tags = ", ".join(labels[len(self._layout.labels) :])
                name = shown(" ".join(parts) + f" ({tags})" * bool(tags)) or f"column {j + 1}"
                meanings = self._survey.matcher.meanings(parts, self._source, name)
                if parts:
                    self._survey.columns.append(
                        Seen(str(table.path), name, meanings, _profile(columns[j], rows))
                    )
                if meanings and (parts or any(row[j].strip() for row in table.sample)):
                    column = _Column(j, name, meanings)
                    groups.setdefault(clock, _Group(clock, [])).columns.append(column)
                elif parts:
                    self.unused.append(name)
            self._groups[labels] = list(groups.values())
        return self._groups[labels]

    def _finish(self, group: _Group, order: str) -> Iterator[Series]:
        table, stamps = self.table, np.concatenate(group.stamps)
        group.stamps.clear()
        columns = table.times[group.clock]
        header = " ".join(table.header[j] for j in columns)
        zone = (
            self._zone
            if table.settings.timezone
            else times.stated_zone(header, table.title, self._zone)
        )
        wall, offset = times.wall_clock(stamps, order, table, columns, zone, self._survey)
        self._unreadable += stamps["line"][np.isnan(wall) & (stamps["date"] != UNREADABLE)].tolist()
        rows = np.flatnonzero(np.isfinite(wall))
        if np.sign(np.diff(wall[rows])).sum() < 0:
            rows = rows[::-1]
        unix, skipped, unsure = times.to_unix(wall[rows], offset[rows], zone)
        # Some loggers write 02:00 as the clock jumps to 03:00.
        skipped = skipped[wall[rows[skipped]] % 3600 > 0]
        if len(skipped):
            raise Doubt(
                f"{self._quote(stamps['line'][rows[skipped[0]]], group.clock)} does not exist in "
                f"{zone}, where the clocks skip that hour. If the logger ignores daylight saving, "
                'set "timezone" under "log" to its offset, such as UTC or "+01:00".',
                timezone=str(times.standard_time(zone)),
            )
        if len(unsure):
            first = self._quote(stamps["line"][rows[unsure[0]]], group.clock)
            self.notes.append(f"{first} is in an hour that came twice, which is left as a gap.")
        ends = table.energyplus or {"end", "ending", "ende", "bis"} & set(words.split(header))
        stamp = "end" if ends else "start"
        for column in group.columns:
            values, kinds = np.concatenate(column.values)[rows], np.concatenate(column.kinds)[rows]
            column.values, column.kinds = [], []
            values[unsure] = np.nan
            if not np.isfinite(values).any():
                if (kinds == numbers.TEXT).any():
                    self.unused.append(column.name)
                continue
            self._settle(column, values, kinds, stamps["line"][rows])
            kept = kinds != numbers.EMPTY
            switch = bool((kinds[np.isfinite(values)] == numbers.SWITCH).all())
            at, values = (unix, values) if kept.all() else (unix[kept], values[kept])
            files = (str(table.path),)
            for meaning in self._with_units(column, switch):
                yield Series(column.name, meaning, files, at, values, unix.max(), switch, stamp)

    def _with_units(self, column: _Column, switch: bool) -> Iterator[Meaning]:
        """Yield the column's meanings, with the unit that its cells state."""
        if len(column.units) > 1:
            units = " and ".join(sorted(column.units))
            raise InputError(f'{self.table.path}: "{column.name}" mixes {units}. Export one unit.')
        for meaning in column.meanings:
            unit = next(iter(column.units), meaning.unit)
            warmth = meaning.quantity in ("temperature", "outdoor")
            if (switch and warmth) or (column.units and warmth != (unit in TEMPERATURE_UNITS)):
                self.unused.append(column.name)
            else:
                yield dataclasses.replace(meaning, unit=unit)

    def _settle(self, column: _Column, values: Array, kinds: numbers.Kinds, lines: Indices) -> None:
        """Decide what 1,234 and 1.234 mean: by the column, then the file, or else ask."""
        table = self.table
        text = np.flatnonzero(kinds == numbers.TEXT)
        if len(text) and not self._invalid:
            cells = count(len(text), "cell")
            self._note(
                f'"{column.name}" has {cells} with no number, first on line {lines[text[0]]}'
            )
        unsettled = np.flatnonzero((kinds == numbers.OPEN_POINT) | (kinds == numbers.OPEN_COMMA))
        if not len(unsettled):
            return
        marks = {table.settings.decimal} if table.settings.decimal else numbers.marks_shown(kinds)
        if not marks and column.meanings[0].quantity in ("temperature", "outdoor"):
            return
        marks = marks or self._marks
        if not marks and table.separator == "," and numbers.OPEN_COMMA not in kinds:
            return
        if len(marks) != 1:
            raise Doubt(
                f'{table.quote(lines[unsettled[0]], [column.index])} in "{column.name}" may be '
                f"{values[unsettled[0]]:g} or {1000 * values[unsettled[0]]:g}. "
                'Set "decimal" under "log" to point or comma.',
                decimal="comma" if table.separator == ";" else "point",
            )
        numbers.settle(values, kinds, *marks)


def _profile(cells: tuple[str, ...], rows: Indices) -> Profile:
    """Return the profile of a sample of some cells."""
    sample = [numbers.read_cell(cells[i])[0] for i in rows[:: 1 + len(rows) // 500]]
    return Profile.of(np.array(sample))
