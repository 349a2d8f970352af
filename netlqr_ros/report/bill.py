"""What a run's energy cost: what each step of the history drew, at its price in the plan log."""

import contextlib
import itertools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from netlqr_ros.logs.history import HISTORY, PLAN_LOG, read_files
from netlqr_ros.logs.records import RecordFormat
from netlqr_ros.network.matrices import Array
from netlqr_ros.report.history import HistoryDigest
from netlqr_ros.report.plans import PRICE, TIME
from netlqr_ros.report.results import Results
from netlqr_ros.units import HOUR

_ABSURD = 1e12  # No price is this large, so the line is damaged.
_LATE = 1.5  # Periods. A row that lasts longer is followed by a gap, which is not billed.


class Bill(NamedTuple):
    """In the currency of the prices."""

    amount: float
    unpriced_kwh: float  # What was used at times for which no price is known.


def read_bill(results: Results, history: HistoryDigest) -> Bill | None:
    """Return the bill of the rooms in `history`, or None if no step has a price and a power."""
    prices = _prices(results, history)
    if not np.isfinite(prices[:, 1]).any():
        return None
    period = results.period or float(np.median(np.diff(prices[:, 0], append=prices[-1, 0])))
    amount, unpriced, billed = 0.0, 0.0, False
    for paths in _by_room(results.folder / "history", HISTORY, history):
        for name, rows in read_files(paths).items():
            seconds = np.diff(rows.time, append=np.inf)
            seconds[(seconds < 0) | (seconds > _LATE * period)] = period
            kwh = history.draw.watts(name, rows, seconds, history.draw.sources(rows, name))
            kwh *= seconds / HOUR / 1000
            since, price = prices[np.searchsorted(prices[:, 0], rows.time + period / 2) - 1].T
            price = np.where(np.abs(rows.time - since) < _LATE * period, price, np.nan)
            amount += float(np.nansum(price * kwh))
            unpriced += float(np.nansum(kwh[np.isnan(price)]))
            billed |= bool(np.isfinite(price * kwh).any())
    return Bill(amount, unpriced) if billed else None


def _prices(results: Results, history: HistoryDigest) -> Array:
    """Return rows of a time and a price. All rooms have the same, so the longest log will do."""
    logs = _by_room(results.folder / "plans", PLAN_LOG, history)
    records = (r for path in max(logs, key=_size, default=[]) for r in PLAN_LOG.read(path) if r)
    rows = np.reshape([(r.numbers[TIME], r.numbers[PRICE]) for r in records], (-1, 2))
    return np.where(np.abs(rows) < _ABSURD, rows, np.nan)[np.argsort(rows[:, 0], kind="stable")]


def _by_room(folder: Path, form: RecordFormat, history: HistoryDigest) -> list[list[Path]]:
    """Return the files of each room that `history` has read."""
    found = []
    paths = sorted(folder.glob("*.csv")) if history.rooms else []
    for _, group in itertools.groupby(paths, lambda path: path.name.split(".")[0]):
        with contextlib.suppress(FileNotFoundError):  # A running room may have rotated it away.
            files = [path for path in group if form.fits(path)]
            last = (record for path in files for record in form.read(path, 2) if record)
            if (record := next(last, None)) and record.room in history.rooms:
                found.append(files)
    return found


def _size(paths: list[Path]) -> int:
    with contextlib.suppress(FileNotFoundError):
        return sum(path.stat().st_size for path in paths)
    return 0
