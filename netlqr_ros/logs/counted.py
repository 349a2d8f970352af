"""Reads times that are plain numbers: Unix times, spreadsheet days, or the time since a start."""

import math
from datetime import datetime, tzinfo
from typing import Any

import numpy as np

from netlqr_ros.formatting import duration
from netlqr_ros.logs import words
from netlqr_ros.logs.cure import Doubt, Survey
from netlqr_ros.logs.settings import ELAPSED
from netlqr_ros.logs.table import Table
from netlqr_ros.network.matrices import Array
from netlqr_ros.units import DAY, HOUR

_SPREADSHEET_EPOCH = 25_569  # The day number of 1970.
_USEFUL, _USELESS = (
    200,
    10,
)  # The periods in a log that can be learned from, and in one that cannot.


def counted_times(
    counts: Array, line: int, table: Table, columns: tuple[int, ...], zone: tzinfo, survey: Survey
) -> tuple[Array, float]:
    """Return seconds since 1970, and their offset, which is NaN for local times."""
    settings, header = table.settings, words.split(table.header[columns[0]])
    early, typical = np.nanquantile(counts, (0.25, 0.5))
    earliest = 1e9 if settings.time_unit else 3e8  # The years 2001 and 1979.
    # A week of milliseconds is as large as a Unix time, but it doubles on the way.
    for scale in (1, 1e3, 1e6, 1e9):
        if earliest < typical / scale < 5e9 and not 0.1 * typical < early < 0.8 * typical:
            return counts / scale, 0.0
    begun = settings.start if len(columns) == 1 else None
    if not (begun or settings.time_unit):
        if {"unix", "epoch", "unixtime"}.intersection(header):
            return counts, 0.0
        if np.nanmin(counts) > 32_874 and typical < 73_050 and (counts % 1 > 0).any():
            return np.round((counts - _SPREADSHEET_EPOCH) * DAY), np.nan
    named = (words.TIME_UNITS[word] for word in reversed(header) if word in words.TIME_UNITS)
    stopwatch = ":" in table.sample[0][columns[0]]
    stated = "s" if stopwatch else settings.time_unit or next(named, None)
    if not stopwatch:
        survey.elapsed.add(str(table.path))
    unit = stated or _likely_unit(counts, survey.period)
    proposal: dict[str, Any] = {} if stated else {"time_unit": unit}
    choices = f'"time_unit" to one of {", ".join(ELAPSED)}'
    span = float(np.nanmax(counts) - np.nanmin(counts))
    if not begun:
        raise Doubt(
            f"{table.quote(line, columns)} is neither a date nor a Unix time. If the column counts "
            'from the start of the log, set "start" under "log" to when that really was'
            f"{'' if stated else f', and {choices}'}. In {unit}, the log lasts "
            f"{duration(span * ELAPSED[unit], rough=True)}.",
            start="2024-01-15 08:00",
            **proposal,
        )
    if not stated and unit != "s":
        if unit == "ms" or span < _USELESS * survey.period:
            raise Doubt(
                f'{table.path}: "{table.header[columns[0]]}" states no unit. In seconds the log '
                f"would last {duration(span, rough=True)}, and in {unit} "
                f'{duration(span * ELAPSED[unit], rough=True)}. Under "log", set {choices}.',
                time_unit=unit,
            )
        survey.hunches[()] = proposal
    start = datetime.fromisoformat(begun)
    seconds = counts * ELAPSED[stated or "s"]
    if stated in ("min", "h", "d"):  # Five minutes are written as 0.083333 hours.
        seconds = np.round(seconds)
    return seconds + start.replace(tzinfo=start.tzinfo or zone).timestamp(), 0.0


def _likely_unit(counts: Array, period: float) -> str:
    """Return the unit that comes nearest to a log of useful length with a row in each period."""
    distinct = np.unique(counts[np.isfinite(counts)])
    if len(distinct) < 2:
        return "s"
    span, step = float(distinct[-1] - distinct[0]), float(np.median(np.diff(distinct)))

    def misfit(unit: str) -> float:
        short, slow = _USEFUL * period / (span * ELAPSED[unit]), step * ELAPSED[unit] / period
        return math.log(max(short, 1.0) * max(slow, 1.0))

    return "ms" if step > max(HOUR, 2 * period) else min(("s", "min", "h", "d"), key=misfit)
