"""Turns stamps into Unix seconds: the order of day and month, zones, and daylight saving."""

import re
from datetime import datetime, timedelta, timezone, tzinfo

import numpy as np
from numpy.typing import NDArray

from netlqr_ros.logs.counted import counted_times
from netlqr_ros.logs.cure import Doubt, Survey
from netlqr_ros.logs.settings import FileFormat
from netlqr_ros.logs.stamps import NO_YEAR, NUMBER, UNKNOWN_ZONE, Stamps, full_year
from netlqr_ros.logs.table import Table
from netlqr_ros.network.matrices import Array, Indices
from netlqr_ros.units import DAY

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_EPOCH = datetime(1970, 1, 1)
_ZONE_HOURS = {"UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2}
_ZONE_HOURS |= {"EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8}
_ZONE_HOURS |= {"PDT": -7, "JST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13}


def abbreviations(zone: tzinfo) -> dict[str, float]:
    """Return the offsets of abbreviations. One with two meanings, as CST, counts only in `zone`."""
    offsets = {name: hours * 3600.0 for name, hours in _ZONE_HOURS.items()}
    for month in (1, 7):
        moment = datetime(2024, month, 15, tzinfo=zone)
        offsets[moment.tzname() or ""] = (moment.utcoffset() or timedelta()).total_seconds()
    return offsets


def stated_zone(header: str, title: str, default: tzinfo) -> tzinfo:
    """Return the zone in a header such as `Time (UTC)`, or the offset in Open-Meteo's title."""
    if found := re.search(r"utc_offset_seconds .* (-?[0-5]?\d{1,4}) +[A-Z]", title):
        return timezone(timedelta(seconds=int(found[1])))
    found = re.search(r"(?i)(?<![a-z])(utc|gmt)( ?[-+][01]?\d(:?[0-5]\d)?)?(?![a-z\d])", header)
    return FileFormat(timezone=found[0].replace(" ", "")).zone(default) if found else default


def is_open(dates: Indices) -> NDArray[np.bool_]:
    """Return which of the dates depend on the order of day and month."""
    return (dates < UNKNOWN_ZONE) | ((dates > NUMBER) & (dates < 1_000_000))


def days_of(dates: Indices, order: str) -> Array:
    """Return the days since 1970, and NaN for what is no date in that order."""
    size = np.abs(dates).astype(np.int64)
    a, b, c = size // 10_000, size // 100 % 100, size % 100
    short = {"dmy": (full_year(c), b, a), "mdy": (full_year(c), a, b), "ymd": (full_year(a), b, c)}
    long = {"dmy": (a, c, b), "mdy": (a, b, c), "ymd": (0 * a, b, c)}
    year, month, day = np.where(
        is_open(dates), np.where(dates < 0, long[order], short[order]), (a, b, c)
    )
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first, following = ((months + k).astype("datetime64[D]").astype(int) for k in (0, 1))
    valid = (year >= 1900) & (year < 2200) & (month >= 1) & (month <= 12)
    return np.where(valid & (day >= 1) & (day <= following - first), first + day - 1, np.nan)


def possible_orders(dates: Indices) -> list[str]:
    """Return the orders that these distinct open dates allow.

    An order must make the most of them dates. Of several, one that makes them days in a row rules
    out those that make them single days a month or a year apart.
    """
    days = {order: days_of(dates, order) for order in ORDERS}
    valid = {order: days[order][np.isfinite(days[order])] for order in ORDERS}
    most = max(map(len, valid.values()))
    orders = [order for order in ORDERS if len(valid[order]) == most]
    if all(np.array_equal(valid[order], valid[orders[0]]) for order in orders):
        return orders[:1]
    in_a_row = {order: int((np.diff(np.sort(valid[order])) == 1).sum()) for order in orders}
    best = max(in_a_row.values())
    return [order for order in orders if 2 * in_a_row[order] >= best]


def wall_clock(
    stamps: Stamps, order: str, table: Table, columns: tuple[int, ...], zone: tzinfo, survey: Survey
) -> tuple[Array, Array]:
    """Return the seconds since 1970 on the file's clock, and offsets. NaN is unreadable, local."""
    numeric = stamps["date"] == NUMBER
    if numeric.sum() > (stamps["date"] > NUMBER).sum() + (stamps["date"] < UNKNOWN_ZONE).sum():
        counts = np.where(numeric, stamps["clock"], np.nan)
        line = int(stamps["line"][numeric][0])
        seconds, offset = counted_times(counts, line, table, columns, zone, survey)
        seconds[~(np.abs(seconds) < 7e9)] = np.nan
        return seconds, np.full(len(stamps), offset)
    unknown = stamps["line"][stamps["date"] == UNKNOWN_ZONE]
    if len(unknown):
        raise Doubt(
            f"{table.quote(unknown[0], columns)} has an abbreviation that does not settle the time "
            'zone. Set "timezone" under "log" to the zone that uses it, such as America/Chicago.',
            timezone="America/Chicago",
        )
    dates = np.unique(stamps["date"])
    days = days_of(dates, order)[np.searchsorted(dates, stamps["date"])]
    yearless = np.abs(stamps["date"]) // 10_000 == NO_YEAR
    if 2 * yearless.sum() > np.isfinite(days).sum():
        days = _with_years(np.where(yearless, days, np.nan), stamps["line"], table, columns)
    else:
        days[yearless] = np.nan
    return days * DAY + stamps["clock"], stamps["offset"]


def standard_time(zone: tzinfo) -> tzinfo:
    """Return a zone without its daylight saving."""
    moment = datetime(2024, 1, 15, tzinfo=zone)
    return timezone((moment.utcoffset() or timedelta()) - (moment.dst() or timedelta()))


def _with_years(days: Array, lines: Indices, table: Table, columns: tuple[int, ...]) -> Array:
    """Move days of `NO_YEAR` to their own years. Each New Year in the rows begins the next."""
    rows = np.flatnonzero(np.isfinite(days))
    dates = days[rows].astype("datetime64[D]")
    month = dates.astype("datetime64[M]").astype(int) % 12
    day = dates - dates.astype("datetime64[M]")
    year = table.settings.year
    if table.energyplus:
        # Its design days come first, each with a date of its own. Its years begin on a Sunday.
        steps = np.diff(days[rows])
        parts = np.split(np.arange(len(rows)), 1 + np.flatnonzero(~np.isin(steps, (0, 1, 2, -365))))
        kept = max(reversed(parts), key=len)
        rows, month, day = rows[kept], month[kept], day[kept]
        year = year or (2012 if ((month == 1) & (day.astype(int) == 28)).any() else 2017)
    if not year:
        raise Doubt(
            f'{table.quote(lines[np.isfinite(days)][0], columns)} has no year. Set "year" under '
            '"log" to that of the first row.',
            year=datetime.now().year,
        )
    steps = np.diff(month, prepend=month[:1])
    years = year + np.cumsum((steps < -6).astype(int) - (steps > 6))
    result = np.full(len(days), np.nan)
    result[rows] = days_of(years * 10_000 + (month + 1) * 100 + day.astype(int) + 1, "ymd")
    return result


def to_unix(wall: Array, offset: Array, zone: tzinfo) -> tuple[Array, Indices, Indices]:
    """Return Unix seconds for one series, whose rows are oldest first if they have an order.

    Also return the rows in an hour that `zone` skips, and those in an hour that it repeats where
    the order of the rows does not tell the two passes apart.
    """
    times = wall - offset
    local = np.flatnonzero(np.isnan(offset))
    quarters, index = np.unique(wall[local] // 900, return_inverse=True)
    early, late = _offsets(quarters, zone)[index].T
    times[local] = wall[local] - early
    repeated, shift = local[early > late], (early - late)[early > late]
    unsure = [local[:0]]
    nights = np.round((wall[repeated] - wall[repeated[:1]].sum()) / (30 * DAY))
    for night in np.unique(nights):
        rows = repeated[nights == night]
        steps = np.diff(wall[rows])
        back = np.flatnonzero(steps <= 0 if len(rows) == 2 else steps < 0)
        if len(back) == 1 and rows[-1] - rows[0] == len(rows) - 1:
            times[rows[back[0] + 1 :]] += shift[nights == night][0]
        else:
            unsure.append(rows)
    return times, local[early < late], np.concatenate(unsure)


def _offsets(quarters: Array, zone: tzinfo) -> Array:
    """Return the offset before and after any change, for each quarter of an hour."""

    def both(seconds: float) -> list[float]:
        moment = _EPOCH + timedelta(seconds=seconds)
        offsets = (moment.replace(tzinfo=zone, fold=fold).utcoffset() for fold in (0, 1))
        return [(offset or timedelta()).total_seconds() for offset in offsets]

    days, index = np.unique(quarters // 96, return_inverse=True)
    ends = np.array([both(day * DAY) + both(day * DAY + DAY) for day in days]).reshape(-1, 4)
    offsets = ends[index, :2]
    for i in np.flatnonzero((np.ptp(ends, axis=1) > 0)[index]):
        offsets[i] = both(quarters[i] * 900)
    return offsets
