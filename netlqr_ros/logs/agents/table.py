"""Reads the signals in a delimited file."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from netlqr_ros.errors import InputError
from netlqr_ros.formatting import count
from netlqr_ros.logs import numbers, words
from netlqr_ros.logs.agents.names import Wanted
from netlqr_ros.logs.agents.signals import DRIFT, Signal, once_a_period, spacing
from netlqr_ros.logs.decoding import find_encoding
from netlqr_ros.logs.export import MAX_READINGS
from netlqr_ros.logs.stamps import NUMBER, UNREADABLE, kind_of, read_stamps
from netlqr_ros.logs.table import MAX_COLUMNS, read_lines, shown, split_rows
from netlqr_ros.logs.times import days_of, possible_orders
from netlqr_ros.network.matrices import Array, Indices
from netlqr_ros.units import DAY

MAX_BYTES = 2**28  # A few minutes to read.
_HEAD_LINES = 100
_CHUNK_CELLS = 100_000
_SECONDS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "millis": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0}
_TIME = words.TIME | {"t", "millis"}
_BESIDE_TIME = {*_SECONDS, "sim", "ros", "wall", "utc", "local", "in", "rel", "from", "start"}
_Row = tuple[int, list[str]]


def read_table(
    path: Path, wanted: Wanted, period: float, notes: list[str]
) -> tuple[list[Signal], list[str]]:
    """Return the signals, and the names of all columns but that of the times."""
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path}: is over the limit of {MAX_BYTES // 2**20} MiB a CSV file")
    header, rows = _open(path, wanted)
    first = list(itertools.islice(rows, _HEAD_LINES))
    if not first:
        raise InputError(f"{path}: has no rows below its header")
    clock = _time_column(header, first[len(first) // 2][1])
    used = [j for j, name in enumerate(header) if name in wanted and j != clock]
    there = [name for j, name in enumerate(header) if name and j != clock]
    if not used:
        return [], there
    timed = [] if clock is None else [clock]
    lines, values, kinds = _read(path, header, itertools.chain(first, rows), used, timed)
    for j, kind in zip(used, kinds, strict=False):
        if len(text := lines[kind == numbers.TEXT]):
            place = f'{path}:{text[0]}: "{shown(header[j])}"'
            if len(text) > np.count_nonzero(kind < numbers.EMPTY):
                raise InputError(f"{place} holds text where numbers should be")
            notes.append(f"{place} has no number here; {count(len(text), 'such cell')} left out.")
    order: Indices
    if clock is None:
        notes.append(f"{path}: has no column of times, so a row is taken to be {period:g} s.")
        times, order = period * np.arange(len(lines)), np.arange(len(lines))
    else:
        times, values = values[-1] * _unit(header[clock], values[-1]), values[:-1]
        order = _order(path, times, lines, values, period, notes)
    times, values = times[order], values[:, order]
    topics = any(header[j].startswith("/") for j in used) and clock is not None
    steps = not topics and once_a_period(times, period) and spacing(times) < (1 + DRIFT) * period
    return [
        Signal(header[j], times[kept | steps], column[kept | steps], steps)
        for j, column, kept in zip(used, values, np.isfinite(values), strict=True)
        if kept.any()
    ], there


def _open(path: Path, wanted: Wanted) -> tuple[list[str], Iterator[_Row]]:
    """Return the header, which is the row with the most known names, and the rows below it."""
    lines = read_lines(path, find_encoding(path, None, ())[0])
    head, found = list(itertools.islice(lines, _HEAD_LINES)), []
    for separator, (i, line) in itertools.product("\t;|, ", enumerate(head)):
        with contextlib.suppress(InputError):
            for _, row in split_rows(path, [line.lstrip("#% ")], separator):
                names = [c for c in row[:MAX_COLUMNS] if c.strip() and not kind_of(c.strip("- "))]
                score = sum(name in wanted for name in names), separator != " ", len(names), -i
                found += [(score, separator, [cell.strip() for cell in row])] if row else []
    if not found:
        raise InputError(f"{path}: is empty")
    (*_, i), separator, header = max(found)
    if len(header) > MAX_COLUMNS:
        raise InputError(f"{path}: has over {MAX_COLUMNS:,} columns, which is the limit")
    rows = split_rows(path, itertools.chain(head[1 - i :], lines), separator, 1 - i)
    return header, (
        (line, row + [""] * (len(header) - len(row)))
        for line, row in rows
        if (len(row) > 1 or "".join(row).strip()) and not row[0].startswith("# ")
    )


def _time_column(header: list[str], row: list[str]) -> int | None:
    for j, (name, cell) in enumerate(zip(header, row, strict=False)):
        parts = set(words.split(name))
        named = parts & _TIME and parts <= _TIME | _BESIDE_TIME and kind_of(cell) != "date"
        if named or (not parts and kind_of(cell) == "stamp"):
            return j
    return None


def _read(
    path: Path, header: list[str], rows: Iterator[_Row], used: list[int], timed: list[int]
) -> tuple[Indices, Array, numbers.Kinds]:
    """Return the rows' lines, and the values and kinds of the `used` and `timed` columns."""
    width, parts, dates, size = len(header), [], [], 0
    while chunk := list(itertools.islice(rows, _CHUNK_CELLS // width)):
        for line, row in chunk:
            if len(row) > width and "".join(row[width:]).strip():
                raise InputError(
                    f"{path}:{line}: has {len(row)} cells where the header has {width}. If a "
                    "decimal comma is the cause, save the file with another separator."
                )
            if row[used[0]] in header and row[used[0]] and row[:width] != header:
                raise InputError(f"{path}:{line}: begins another table. Give it a file of its own.")
        if (size := size + len(chunk) * len(used)) > MAX_READINGS:
            raise InputError(f"{path}: holds over {MAX_READINGS:,} values, which is the limit")
        lines = np.array([line for line, _ in chunk])
        read = [numbers.read_cells([row[j] for _, row in chunk])[:2] for j in used + timed]
        parts.append((lines, *map(np.array, zip(*read, strict=True))))
        dates += [_stamps([row[j] for _, row in chunk], lines) for j in timed]
    lines, values, kinds = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))
    for column, kind in zip(values, kinds, strict=True):
        if len(marks := numbers.marks_shown(kind) or numbers.marks_shown(kinds)) == 1:
            numbers.settle(column, kind, *marks)
    if timed and 2 * np.isnan(values[-1]).sum() > len(lines):
        date, clock = np.concatenate(dates, axis=-1)
        if (dated := (date != NUMBER) & (date != UNREADABLE)).any():
            date = date.astype(np.int64)
            days = days_of(date, possible_orders(np.unique(date[dated]))[0])
            values[-1] = np.where(dated, days * DAY + clock, np.nan)
    return lines, values, kinds


def _stamps(cells: Sequence[str], lines: Indices) -> Array:
    """Return the codes of the dates, and the seconds into each day."""
    day = "2000-01-01 " if kind_of(cells[len(cells) // 2]) == "clock" else " "
    stamps = read_stamps([day + cell for cell in cells], lines, {})
    return np.array([stamps["date"], stamps["clock"] - np.nan_to_num(stamps["offset"])])


def _unit(name: str, times: Array) -> float:
    """Return the seconds in a unit of the times: that of a Unix time, or else as `name` says."""
    latest = np.nanmax(times, initial=0)
    stated = [_SECONDS[word] for word in words.split(name) if word in _SECONDS]
    unix = [unit for unit in (1e-3, 1e-6, 1e-9) if 1e9 < latest * unit < 5e9]
    return (*stated, *unix, 1.0)[0]


def _order(
    path: Path, times: Array, lines: Indices, values: Array, period: float, notes: list[str]
) -> Indices:
    """Return the rows that have a time and a value, the oldest first."""
    filled = np.isfinite(values).any(axis=0)
    rows, untimed = np.flatnonzero(filled & np.isfinite(times)), lines[filled & np.isnan(times)]
    if len(untimed) > len(rows):
        raise InputError(f"{path}:{untimed[0]}: has no time, as seconds or a date with a clock")
    if len(untimed):
        notes.append(f"{path}:{untimed[0]}: has no time; {count(len(untimed), 'such row')} lost.")
    rows = rows[::-1] if np.sign(np.diff(times[rows])).sum() < 0 else rows
    if len(back := np.flatnonzero(np.diff(times[rows]) < -period)):
        raise InputError(
            f"{path}:{lines[rows[back[0] + 1]]}: the time goes back. Sort the rows, or if a second "
            "run begins here, give it a file of its own."
        )
    return rows[np.argsort(times[rows], kind="stable")]
