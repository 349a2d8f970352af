"""Finds the files of a log, and gathers the series in all of them."""

import contextlib
import gc
from collections.abc import Iterable, Iterator
from datetime import tzinfo
from os import PathLike
from pathlib import Path

import numpy as np

from netlqr_ros.errors import InputError
from netlqr_ros.formatting import count, first_few
from netlqr_ros.logs import bag, history
from netlqr_ros.logs.cure import Survey
from netlqr_ros.logs.export import MAX_READINGS, Export
from netlqr_ros.logs.matcher import Matcher
from netlqr_ros.logs.scoring import EXACT, Meaning
from netlqr_ros.logs.series import Series
from netlqr_ros.logs.settings import LogSettings, fits_file
from netlqr_ros.logs.table import NoTable, Table, shown

MAX_FILES = 20_000
MAX_TABLES = 200  # In one file.


@contextlib.contextmanager
def _without_collector() -> Iterator[None]:
    """Pause the collector of cycles. Rows make none, and it would search millions of them."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def gather(
    paths: Iterable[str | PathLike[str]],
    survey: Survey,
    zone: tzinfo,
    notes: list[str],
) -> list[Series]:
    """Return every series that belongs to a room or to outdoors."""
    matcher, settings = survey.matcher, survey.settings
    exports: list[Export] = []
    found: list[Series] = []
    histories, budget = [], MAX_READINGS
    try:
        files = find_files(paths, settings)
        for path, named in files.items():
            if bag.is_bag(path):
                recorded = bag.read_bag(path, survey, budget, notes)
                found += recorded
                budget -= sum(len(series.times) for series in recorded)
                continue
            if history.HISTORY.fits(path):
                histories.append(path)
                continue
            for log in (history.PLAN_LOG, history.REASON_LOG):
                if log.fits(path):
                    raise InputError(f'{path}: is a {log.kind}. Give the run\'s folder "history".')
            try:
                for table in _tables(path, survey):
                    with _without_collector():
                        exports.append(Export(table, survey, zone, budget))
                    budget -= exports[-1].size
            except NoTable:
                if named or len(files) == 1:
                    raise
                notes.append(f"{path}: skipped, since it has no row with a time and a number.")
        found += _from_history(histories, matcher, notes)
        related: dict[tuple[str, ...], set[int]] = {}
        for export in exports:
            related.setdefault(tuple(export.table.header), set()).update(export.open_dates.tolist())
        for export in exports:
            dates = np.array(sorted(related[tuple(export.table.header)]))
            found += export.series(export.date_order(dates))
            notes += export.notes
            if export.unused:
                notes.append(f"{export.table.path}: not used: {listed(export.unused)}.")
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}") from None
    except UnicodeError as error:
        raise InputError(f'the "encoding" under "log" does not fit the files: {error}') from None
    settings.check_time_unit(survey.elapsed)
    return found


def listed(names: Iterable[str]) -> str:
    """Return the first few of `names`, in quotes."""
    return first_few([f'"{shown(name)}"' for name in dict.fromkeys(names)])


def _tables(path: Path, survey: Survey) -> Iterator[Table]:
    """Yield a file's tables. Each must have been read to its end before the next is known."""
    names, table = [name for name, _ in survey.matcher.names], None
    for _ in range(MAX_TABLES):
        table = Table(path, survey.settings.for_file(str(path)), names, table)
        yield table
        if not table.following:
            return
    raise InputError(
        f"{path}: has over {MAX_TABLES} tables of different columns, which is the limit"
    )


def find_files(paths: Iterable[str | PathLike[str]], settings: LogSettings) -> dict[Path, bool]:
    """Return each file once, and whether it was named or only found in a folder."""
    files: dict[Path, tuple[Path, bool]] = {}
    for path in map(Path, paths):
        if not path.is_dir() or bag.is_bag(path):
            files[path.resolve()] = path, True
            continue
        inside = [
            file
            for file in sorted(path.iterdir())
            if not file.name.startswith((".", "~$"))
            and (
                (file / "metadata.yaml").is_file()
                or (file.suffix.lower() in (".csv", ".tsv") and file.is_file())
            )
        ]
        if not inside:
            raise InputError(f"{path}: has no file that ends in .csv or .tsv, and no bag")
        for file in inside:
            files.setdefault(file.resolve(), (file, False))
    if len(files) > MAX_FILES:
        raise InputError(f"the logs are {len(files):,} files, and the limit is {MAX_FILES:,}")
    return {
        path: named
        for path, named in files.values()
        if not any(fits_file(pattern, str(path)) for pattern in settings.ignore)
    }


def _from_history(paths: list[Path], matcher: Matcher, notes: list[str]) -> Iterator[Series]:
    rooms, outdoors = dict(reversed(matcher.names)), []
    for name, past in history.read_files(paths).items():
        files = tuple(map(str, past.files))
        if name not in rooms:
            notes.append(f'{files[0]}: not used, since the building has no room "{shown(name)}".')
            continue
        rows, seams = past.timeline()
        faulty = np.array([bool(fault) for fault in past.fault])[rows]
        for number, what in (
            (faulty.sum(), "with a fault"),
            (past.damaged, "damaged"),
            (len(past.time) - len(rows), "from before the clock was set back"),
        ):
            if number:
                notes.append(f'History of "{name}": {count(number, "row")} {what}, dropped.')
        times = past.time[rows]
        for column, meaning, values in (
            ("temperature", Meaning(rooms[name], "temperature", EXACT, "C"), past.temperature),
            ("power", Meaning(rooms[name], "power", EXACT, "W"), past.power),
            ("outdoor", Meaning(None, "outdoor", EXACT, "C"), past.outdoor),
        ):
            values = np.where(faulty | seams, np.nan, values[rows])
            if np.isfinite(values).any():
                series = Series(column, meaning, files, times, values, times[-1], own=True)
                if meaning.room is None:
                    outdoors.append(series)
                else:
                    yield series
    if outdoors:
        # Every room records the same sensor.
        yield max(outdoors, key=lambda series: int(np.isfinite(series.values).sum()))
