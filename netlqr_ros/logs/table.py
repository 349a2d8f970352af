"""Finds the separator, the header and the times of a delimited file, and streams its rows."""

import csv
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from netlqr_ros.errors import InputError, suggest
from netlqr_ros.logs import influx, words
from netlqr_ros.logs.dateparts import find_parts, join_parts
from netlqr_ros.logs.decoding import find_encoding
from netlqr_ros.logs.numbers import is_number, read_cell
from netlqr_ros.logs.settings import FileLog, fits
from netlqr_ros.logs.stamps import kind_of, seconds_in
from netlqr_ros.network.matrices import Indices

MAX_LINE = 2**20
MAX_COLUMNS = 20_000
_HEAD_LINES = 300
_CHUNK_CELLS = 100_000
_ALIGNED = "  "
_REPORTED = re.compile(r"(?i)\] ?\((TimeStep|Hourly|Each Call|Detailed)")
_Row = tuple[int, list[str]]  # The line on which a row ends, and its cells.


class NoTable(InputError):
    """The file has no rows with a time and a number."""


class Table:
    """One file, or what follows the table that it comes `after` in the same file.

    `times` lists its columns of times, each alone or as a date with a clock.
    """

    def __init__(
        self, path: Path, settings: FileLog, names: Iterable[str], after: "Table | None" = None
    ) -> None:
        self.path, self.settings, self._sections = path, settings, influx.Sections()
        self._first: int = (after.following or 0) if after else 0
        self.encoding: str
        self.presumed_encoding: bool
        self.encoding, self.presumed_encoding = (
            (after.encoding, False) if after else find_encoding(path, settings.encoding, names)
        )
        self._parts: list[int] = []
        self.separator, rows, anchor, data = self._find_data()
        self._skipped = rows[data[0] - 1][0] - self._first if data[0] else 0
        self.sample = [rows[i][1] for i in data]
        above = [row for _, row in rows[: data[0]] if any(cell.strip() for cell in row)]
        above = [row for row in above if not influx.ANNOTATION.match(row[0])]
        self.header, self.title, self.width = self._find_header(above, anchor)
        if self.width > MAX_COLUMNS:
            raise InputError(f"{path}: has over {MAX_COLUMNS:,} columns, which is the limit")
        self.sample = [(row + [""] * self.width)[: self.width] for row in self.sample]
        self.times, self.time_like = self._find_times(anchor)

    @property
    def following(self) -> int | None:
        """The lines before the file's next table, if `chunks` has come to one."""
        return self._sections.following and self._first + self._sections.following

    @property
    def energyplus(self) -> bool:
        """Whether EnergyPlus wrote it, with no year, in standard time, at the end of each step."""
        j = self.times[0][0]
        named = self.header[j].lower() == "date/time" and any(map(_REPORTED.search, self.header))
        return named and bool(re.match(r" *\d\d/\d\d ", self.sample[0][j]))

    def chunks(self) -> Iterator[tuple[Indices, list[tuple[str, ...]]]]:
        """Yield the rows below the header, some at a time, as their lines and their columns."""
        width, rows = self.width, self._rows(self._lines(), self.separator, self._skipped)
        while chunk := list(itertools.islice(rows, max(_CHUNK_CELLS // width, 500))):
            lines, cells = zip(*chunk, strict=True)
            if set(map(len, cells)) != {width}:
                cells = tuple(self._fitted(line, row) for line, row in chunk)
            yield np.array(lines), list(zip(*cells, strict=True))

    def row(self, line: int) -> list[str]:
        """Return the cells on a line, by reading the file again."""
        _, cells = next(self._rows(self._lines(), self.separator, line - 1 - self._first), (0, []))
        return cells + [""] * self.width

    def quote(self, line: int, columns: Iterable[int]) -> str:
        """Return the file, the line and what some of its cells hold, to begin a message."""
        cells = self.row(line)
        return f'{self.path}:{line}: "{shown(" ".join(cells[j] for j in columns))}"'

    def _fitted(self, line: int, row: list[str]) -> list[str]:
        extra = any(cell.strip() for cell in row[self.width :])
        if extra and kind_of(row[self.times[0][0]]):
            raise InputError(
                f"{self.path}:{line}: has {len(row)} cells where the table has {self.width}. If a "
                "cell holds the separator, as a decimal comma may, export with another separator."
            )
        return (row + [""] * self.width)[: self.width]

    def _lines(self) -> Iterator[str]:
        lines = itertools.islice(read_lines(self.path, self.encoding), self._first, None)
        first = next(lines, "")
        whole = itertools.chain([first], lines)
        return self._sections.first(whole) if influx.is_flux(first) else whole

    def _rows(self, lines: Iterable[str], separator: str, skip: int = 0) -> Iterator[_Row]:
        lines = itertools.islice(lines, skip, None)
        for line, row in split_rows(self.path, lines, separator, skip + self._first):
            yield line, join_parts(row, self._parts) if self._parts else row

    def _find_data(self) -> tuple[str, list[_Row], int, list[int]]:
        """Return the separator, the first rows, a column of times, and which rows hold data."""
        head, size = [], 0
        for line in itertools.islice(self._lines(), _HEAD_LINES):
            head.append(line)
            if (size := size + len(line)) > 2 * MAX_LINE:
                break
        problem = None
        for separators in (("\t", ";", "|", ","), (_ALIGNED, " ")):
            found = []
            for separator in separators:
                rows: list[_Row] = []
                try:
                    rows.extend(self._rows(head, separator))
                except InputError as error:
                    problem = problem or error
                if not self._parts and (parts := find_parts(row for _, row in rows)):
                    rows = [(line, join_parts(row, parts)) for line, row in rows]
                    self._parts = parts
                found.append((separator, rows, *self._data_rows([row for _, row in rows])))
            best = max(found, key=lambda candidate: len(candidate[3]))
            if best[3]:
                return best
        if not "".join(head).strip():
            raise NoTable(f"{self.path}: is empty")
        raise problem or NoTable(
            f"{self.path}: has no row with a time and a number in its first {_HEAD_LINES} lines. "
            "A time is a date with a time of day, as in 2024-01-15 08:00, or Unix seconds; for a "
            'column of other numbers, set "time_column" under "log".'
        )

    def _data_rows(self, rows: list[list[str]]) -> tuple[int, list[int]]:
        dated: dict[int, list[int]] = {}
        counted: dict[int, list[int]] = {}
        named: set[int] = set()
        for i, row in enumerate(rows):
            filled = sum(bool(cell.strip()) for cell in row)
            for j, cell in enumerate(row[:50] if filled > 1 else ()):
                kind = kind_of(cell)
                if kind in ("stamp", "date"):
                    dated.setdefault(j, []).append(i)
                elif (j in named and (kind == "number" or seconds_in(cell) != cell)) or (
                    kind == "number" and not j and read_cell(cell)[0] > 9e8
                ):
                    counted.setdefault(j, []).append(i)
                elif not kind and self._names_time(cell):
                    named.add(j)

        def wavers(j: int) -> bool:  # As `T` does, beside `t`.
            steps = np.sign(np.diff([read_cell(seconds_in(rows[i][j]))[0] for i in counted[j]]))
            return bool(abs(steps.sum()) < np.abs(steps).sum() / 2)

        steady = sorted(counted, key=lambda j: (wavers(j), j))
        columns = [*sorted(dated.items()), *((j, counted[j]) for j in steady)]
        most = max((len(found) for _, found in columns), default=0)
        for j, found in columns:
            # A title may hold a date, but then it is above the header, or has no number beside it.
            numbers = (i for i in found if any(map(is_number, rows[i][:j] + rows[i][j + 1 :])))
            first = next(numbers, found[-1] if len(found) > _HEAD_LINES // 2 else None)
            if first is not None and 2 * len(found) > most:
                while first - 1 in found and len(rows[first - 1]) == len(rows[first]):
                    first -= 1
                return j, [i for i in found if i >= first]
        return 0, []

    def _names_time(self, cell: str) -> bool:
        if self.settings.time_column and fits(self.settings.time_column, cell):
            return True
        parts = words.split(cell)
        elapsed = {"in", "since", "start"}.union(words.ELAPSED).issuperset(parts)
        elapsed &= bool(words.ELAPSED.intersection(parts))
        return len(parts) < 8 and bool(words.TIME.intersection(parts) or elapsed)

    def _find_header(self, above: list[list[str]], anchor: int) -> tuple[list[str], str, int]:
        """Return the names of the columns, the text above them, and their number."""
        width = Counter(map(len, self.sample)).most_common(1)[0][0]
        used = max(j + 1 for row in self.sample for j, cell in enumerate(row) if cell.strip())
        full = [
            i
            for i, row in enumerate(above)
            if len(row) > max(anchor, 1)
            and any(cell.strip() for cell in row[1:])
            and not kind_of(row[anchor])
        ]
        if not full:
            title = " ".join(cell for row in above for cell in row)
            return [f"column {j + 1}" for j in range(max(width, used))], title, max(width, used)
        timed = [i for i in full[-4:] if self._names_time(above[i][anchor])]
        named = [i for i in full if not _only_units(above[i][:anchor] + above[i][anchor + 1 :])]
        top = max(set(timed) & set(named) or timed or named or full)
        block = [
            above[i] for i in full if i == top or (i > top and not _is_data(above[i], above[top]))
        ]
        if top - 1 in full and len(above[top - 1]) >= used:
            upper, names = above[top - 1], [cell for cell in above[top] if cell.strip()]
            if len(set(names)) < len(names) or not upper[anchor].strip():
                # Cells that a spreadsheet had merged have their text in the first of them.
                for j in range(1, len(upper) if len(set(names)) < len(names) else 0):
                    upper[j] = upper[j].strip() or upper[j - 1]
                block.insert(0, upper)
                top -= 1
        if self.separator == " " and len(block[0]) != width:
            if len(block[0]) != width - 1 or kind_of(self.sample[0][anchor + 1]) != "clock":
                raise InputError(
                    f"{self.path}: spaces separate its cells, and the header does not have one "
                    "word for each column. Export it with commas, semicolons or tabs."
                )
            block = [[*row[: anchor + 1], "", *row[anchor + 1 :]] for row in block]
        header = [
            unicodedata.normalize("NFC", " ".join(" ".join(cells).split()))
            for cells in itertools.zip_longest(*block, fillvalue="")
        ]
        return header, " ".join(cell for row in above[:top] for cell in row), len(header)

    def _find_times(self, anchor: int) -> tuple[list[tuple[int, ...]], set[int]]:
        """Return the columns of times to use, and all columns that hold times."""
        kinds = []
        for cells in zip(*self.sample[:40], strict=True):
            seen = Counter(kind_of(cell) for cell in cells if cell.strip())
            kinds.append("stamp" if seen["stamp"] else max(seen, key=seen.__getitem__, default=""))
        time_like = {j for j, kind in enumerate(kinds) if kind in ("stamp", "date", "clock")}
        # Of adjacent columns, one that holds the range of the export is the same in every row.
        runs = itertools.groupby(range(self.width), lambda j: kinds[j] == "stamp")
        starts = [max(run, key=self._varies) for stamps, run in runs if stamps]
        starts = [j for j in starts if self._varies(j)] or [anchor]
        if name := self.settings.time_column:
            starts = [j for j, cell in enumerate(self.header) if fits(name, cell)]
            starts = [j for j in starts if self.header[j] == name] or starts  # `t` and not `T`.
            if not starts:
                advice = suggest(name, self.header)
                raise InputError(f'{self.path}: has no time_column "{name}". {advice}')
        clocks = [j for j, kind in enumerate(kinds) if kind == "clock"]
        dates = [j for j, kind in enumerate(kinds) if kind == "date"] or [anchor]
        times: list[tuple[int, ...]] = [(j,) for j in starts]
        if starts == clocks and "date" not in kinds and not self._day_and_time(kinds, clocks):
            return times, time_like  # A stopwatch.
        if clocks and kinds[starts[0]] in ("date", "clock"):
            times = [(j, min(clocks, key=lambda k: abs(k - j - 0.5))) for j in dates]
        elif clocks and len(self.sample[0][starts[0]].strip()) == len("YYYYMMDD"):
            times = [(starts[0], clocks[0])]
        elif pair := self._day_and_time(kinds, clocks):
            times = [pair]
        return times, time_like.union(*times)

    def _day_and_time(self, kinds: list[str], clocks: list[int]) -> tuple[int, int] | None:
        """Return the columns of a spreadsheet's day number and of the time of that day."""
        timed = [j for j, name in enumerate(self.header[:50]) if self._names_time(name)]
        numbers = {
            j: np.array([read_cell(row[j])[0] for row in self.sample])
            for j in timed
            if kinds[j] == "number"
        }
        whole = {j: (n > 32_874) & (n < 73_050) & (n % 1 == 0) for j, n in numbers.items()}
        days = [j for j in numbers if whole[j].mean() > 0.9]
        parts = [j for j, n in numbers.items() if ((n >= 0) & (n <= 1)).mean() > 0.9] + clocks
        return (days[0], parts[0]) if days and parts else None

    def _varies(self, column: int) -> bool:
        return len({row[column] for row in self.sample}) > 1


def read_lines(path: Path, encoding: str) -> Iterator[str]:
    """Yield a file's lines, without byte-order marks and padding."""
    with path.open(encoding=encoding, errors="replace") as file:
        for number, line in enumerate(iter(lambda: file.readline(MAX_LINE), ""), 1):
            if len(line) == MAX_LINE:
                raise InputError(f"{path}:{number}: is over the limit of 1 MiB a line")
            yield line.replace("\0", "").lstrip("\ufeff").rstrip("\x1a")


def split_rows(path: Path, lines: Iterable[str], separator: str, before: int = 0) -> Iterator[_Row]:
    """Yield the rows in `lines`, which follow `before` other lines of the file."""
    if separator in (" ", _ALIGNED):
        spaces = re.compile(f"{separator}+")
        lines = (spaces.sub("\t", line.strip()) for line in lines)
        separator = "\t"
    reader, last = csv.reader(lines, delimiter=separator, skipinitialspace=True), 0
    try:
        for row in reader:
            line = reader.line_num
            if line > last + 1 and (line > last + 10 or _swallowed(row, separator)):
                raise csv.Error
            last = line
            yield line + before, row
    except csv.Error:
        raise InputError(
            f"{path}:{last + before + 1}: has a quotation mark that is not closed, or a "
            "cell of over 128 KiB"
        ) from None


def shown(text: str) -> str:
    """Return text from a file as it may be printed: short, and with no control characters."""
    text = "".join(c if c.isprintable() else " " for c in text.strip()[:101])
    return text if len(text) <= 100 else text[:97] + "..."


def _is_data(row: list[str], header: list[str]) -> bool:
    """Say whether a row without a time holds readings, as opposed to names or numbers of rooms."""
    values = [read_cell(cell)[0] for cell in row[1:] if cell.strip()]
    distinct = len(set(filter(None, header))) == len(header)
    return bool(distinct and np.isfinite(values).all() and np.any(np.mod(values, 1)))


def _only_units(cells: list[str]) -> bool:
    parts = [words.split(cell) for cell in cells]
    return all(not part or part[0] in words.UNITS or part[0] in ("ppm", "lux") for part in parts)


def _swallowed(row: list[str], separator: str) -> bool:
    """Say whether a cell of several lines holds rows of data, as after a stray quotation mark."""
    lines = (line for cell in row for line in cell.split("\n")[1:] if separator in line)
    return any(kind_of(line.split(separator)[0]) for line in lines)
