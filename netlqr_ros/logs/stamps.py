"""Splits cells into date, time of day and offset.

Cells that differ only in their digits have the same shape. Each shape is analysed once, and then
NumPy takes the digits of all of its cells, so millions of rows need no call each.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from netlqr_ros.logs import words
from netlqr_ros.network.matrices import Array, Indices

MAX_LENGTH = 64
STAMP = np.dtype([("date", "i4"), ("clock", "f8"), ("offset", "f4"), ("line", "i4")])
"""`clock` and `offset` are seconds, and `offset` is NaN for a local time. `date` is YYYYMMDD,
-YYYYAABB or AABBCC where the order is open, or one of the codes below."""
NUMBER, UNREADABLE, UNKNOWN_ZONE = 0, -1, -2
NO_YEAR = 1904  # Stands for the year of a date that has none. It is a leap year.
Stamps: TypeAlias = NDArray[Any]

_MONTHS = (
    "jan january januar janv janvier januari ene enero gen gennaio janner",
    "feb february februar fev fevr fevrier februari febrero febbraio",
    "mar march marz mrz maerz mars mrt maart marzo marts",
    "apr april avr avril abr abril aprile",
    "may mai mei mayo mag maggio maj",
    "jun june juni juin junio giu giugno",
    "jul july juli juil juillet julio lug luglio",
    "aug august aout augustus ago agosto augusti",
    "sep sept september septembre septiembre set settembre",
    "oct october okt oktober octobre octubre ott ottobre",
    "nov november novembre noviembre",
    "dec december dez dezember decembre dic diciembre dicembre des",
)
_MONTH = {name: number for number, names in enumerate(_MONTHS, 1) for name in names.split()}
_FILLER = re.compile(
    "t|st|nd|rd|th|at|of|de|um|uhr|kl|h|[年月日년월일]|mo|di|mi|do|fr|sa|so"
    "|(mon|tue|wed|thu|fri|sat|sun|die|mit|don|fre|sam|son)[a-z]*"
)
_CLOCK = re.compile(
    r"(?:(?<![0:+])(?P<h>00?)[:h](?P<m>00?)(?::(?P<s>00?)(?:[.,:](?P<f>0+))?)?"
    r"|(?<=0[ T_])(?P<h2>00?)[.-](?P<m2>00)(?:[.-](?P<s2>00))?(?![0.])"
    r"|(?:(?<=^0{8})|(?<=^0{8}[ T_])|(?<=^0000-00-00[ T_]))(?P<h3>00)(?P<m3>00)(?P<s3>00)?"
    r"|(?<= )(?P<h4>00?)(?= ?[AaPp]\.?[Mm]))(?!0)"
    r" ?(?:(?P<half>[AaPp])\.? ?[Mm]\b\.?)?"
    r" ?(?P<utc>[Zz]\b|UTC|GMT)? ?(?:(?P<sign>[-+])(?P<oh>00?):?(?P<om>00)?(?!0))?"
)
_NUMBER = re.compile(r" *0+([.,]0*)?([eE][-+]?0+)? *")
_DURATION = re.compile(r" *(?:(\d{1,4}) days?,? )?(\d{1,5}):(\d\d)(?::(\d\d(?:\.\d+)?))? *")
_SHAPE = str.maketrans("123456789\xa0\u202f−", "000000000  -")
_Span: TypeAlias = tuple[int, int]


@dataclass(frozen=True)
class _Layout:
    """Where the parts of one shape are."""

    date: tuple[_Span, ...]
    month: int  # A month that is spelled out, or 0. `date` is then its other parts.
    clock: Mapping[str, _Span]
    half: str
    sign: int | None
    zone: str


def kind_of(cell: str) -> str:
    """Return what a cell is: "stamp" (a date with a time), "date", "clock", "number" or ""."""
    shape = cell.strip().translate(_SHAPE)
    if len(shape) > MAX_LENGTH:
        return ""
    if _NUMBER.fullmatch(shape):
        return "number"
    layout = _layout(shape)
    if layout:
        return "stamp" if layout.clock else "date"
    layout = _layout(f"0000-00-00 {shape}")
    return "clock" if layout and layout.clock and re.search("[:hMm]", shape) else ""


def seconds_in(cell: str) -> str:
    """Return a duration such as `27:05:00` or `1 day, 3:05:00` in seconds, or else the cell."""
    if not (found := _DURATION.fullmatch(cell)):
        return cell
    days, hours, minutes, seconds = map(float, found.groups("0"))
    return f"{((days * 24 + hours) * 60 + minutes) * 60 + seconds:.3f}"


def read_stamps(cells: Sequence[str], lines: Indices, zones: Mapping[str, float]) -> Stamps:
    """Return a `STAMP` for each cell. `zones` has the offsets of abbreviations such as CET."""
    if max(map(len, cells)) > MAX_LENGTH:
        cells = [cell if len(cell) <= MAX_LENGTH else cell.strip()[:MAX_LENGTH] for cell in cells]
    text = np.array(cells, dtype=str)
    codes = text.view(np.uint32).reshape(len(cells), -1)
    shapes = np.where((codes > 48) & (codes < 58), np.uint32(48), codes).view(text.dtype).ravel()
    stamps = np.zeros(len(cells), STAMP)
    stamps["date"], stamps["offset"], stamps["line"] = UNREADABLE, np.nan, lines
    distinct, index = np.unique(shapes, return_inverse=True)
    groups = np.split(np.argsort(index, kind="stable"), np.cumsum(np.bincount(index))[:-1])
    for shape, rows in zip(distinct.tolist(), groups, strict=True):
        if _NUMBER.fullmatch(shape) and shape not in ("0" * 12, "0" * 14):
            stamps["date"][rows] = NUMBER
            stamps["clock"][rows] = [float(n.replace(",", ".")) for n in text[rows].tolist()]
        elif layout := _layout(shape.translate(_SHAPE)):
            parts = _extract(layout, codes[rows].astype(np.int64) - 48, zones)
            for name, part in zip(("date", "clock", "offset"), parts, strict=True):
                stamps[name][rows] = part
    return stamps


@lru_cache(maxsize=4096)
def _layout(shape: str) -> _Layout | None:
    clock: dict[str, _Span] = {}
    half, sign = "", None
    found = _CLOCK.search(shape)
    if found:
        spans = {name: found.span(name) for name, text in found.groupdict().items() if text}
        clock = {name.rstrip("234"): span for name, span in spans.items()}
        half = (found["half"] or "").lower()
        sign = -1 if found["sign"] == "-" else 1 if found["sign"] or found["utc"] else None
        shape = shape[: found.start()] + " " * len(found[0]) + shape[found.end() :]
    if sign is not None:
        shape = re.sub(r"\[.*\]|\(.*\)", lambda remark: " " * len(remark[0]), shape)
    month, zone = 0, ""
    for word in re.findall(r"[^\W\d_]+", shape):
        plain = "".join(words.split(word))
        if plain in _MONTH:
            month = _MONTH[plain]
        elif not _FILLER.fullmatch(plain):
            if not (found and word.isupper() and 3 <= len(word) <= 5):
                return None
            zone = word
    date = tuple(digits.span() for digits in re.finditer("0+", shape))
    sizes = "".join(str(min(end - start, 9)) for start, end in date)
    if sizes == "8" and not month:
        at = date[0][0]
        date = ((at, at + 4), (at + 4, at + 6), (at + 6, at + 8))
    elif not re.fullmatch("[12][24]|4[12]" if month else "4[12][12]|[12][12][24]", sizes):
        yearless = (
            re.fullmatch("[12]", sizes) if month else re.fullmatch(" *00?[/.-]00?[. ]*", shape)
        )
        if not (clock and yearless):
            return None
    return _Layout(date, month, clock, half, sign, zone)


def _extract(
    layout: _Layout, digits: Indices, zones: Mapping[str, float]
) -> tuple[Indices, Array, Array | float]:
    def number(span: _Span) -> Indices:
        return digits[:, span[0] : span[1]] @ 10 ** np.arange(span[1] - span[0] - 1, -1, -1)

    def part(name: str) -> Indices:
        return number(layout.clock.get(name, (0, 0)))

    first, last = number(layout.date[0]), number(layout.date[-1])
    first_size, last_size = (end - start for start, end in (layout.date[0], layout.date[-1]))
    middle = layout.month or number(layout.date[1])
    if len(layout.date) + bool(layout.month) == 2:
        date = NO_YEAR * 10_000 + (middle * 100 + first if layout.month else first * 100 + last)
        date = date if layout.month else -date
    elif first_size == 4:
        date = np.where(first >= 1000, first * 10_000 + middle * 100 + last, UNREADABLE)
    elif layout.month:
        date = np.where(last < 100, full_year(last), last) * 10_000 + middle * 100 + first
    elif last_size == 4:
        date = np.where(last >= 1000, -(last * 10_000 + first * 100 + middle), UNREADABLE)
    else:
        date = np.where(middle > 0, first * 10_000 + middle * 100 + last, UNREADABLE)

    hour = part("h")
    valid = (hour <= (12 if layout.half else 24)) & (part("m") < 60) & (part("s") <= 60)
    if layout.half:
        hour = hour % 12 + 12 * (layout.half == "p")
    start, end = layout.clock.get("f", (0, 0))
    end = min(end, start + 6)
    clock = hour * 3600 + part("m") * 60 + part("s") + number((start, end)) / 10.0 ** (end - start)

    offset: Array | float = np.nan
    if layout.sign is not None:
        offset = layout.sign * (part("oh") * 3600.0 + part("om") * 60.0)
    elif layout.zone in zones:
        offset = zones[layout.zone]
    elif layout.zone:
        date = np.full_like(date, UNKNOWN_ZONE)
    return np.where(valid, date, UNREADABLE), clock, offset


def add_time_of_day(days: Stamps, cells: Sequence[str]) -> Stamps:
    """Return spreadsheet day numbers with their `cells`: fractions of a day, or clocks."""
    spelled = [f"2000-01-01 {cell}" if ":" in cell else cell for cell in cells]
    times = read_stamps(spelled, days["line"], {})
    days["clock"] += np.where(times["date"] == NUMBER, times["clock"], times["clock"] / 86_400)
    days["date"][times["date"] == UNREADABLE] = UNREADABLE
    return days


def full_year(year: Indices) -> Indices:
    """Return the years from 1970 to 2069 that end in these two digits."""
    return year + np.where(year < 70, 2000, 1900)
