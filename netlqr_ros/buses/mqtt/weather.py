"""What only a forecast has: a unit of temperature, and days that are given as a high and a low."""

import math
import re
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta, timezone, tzinfo
from itertools import pairwise
from typing import Any

from netlqr_ros.buses.mqtt.spans import Span
from netlqr_ros.buses.mqtt.tables import DEPTH, Table, named
from netlqr_ros.buses.points.conversion import Conversion
from netlqr_ros.buses.points.device_unit import reconcile
from netlqr_ros.buses.session import PointError
from netlqr_ros.units import DAY, HOUR, OUTDOOR_RANGE, celsius

_AIR = r"(air|outdoor)?temp(erature)?(2m)?"
_UNIT = r"(c|f|k|celsius|fahrenheit|kelvin|\.value|\.degrees)?"


def _extreme(word: str) -> str:
    return rf"{_AIR}\.?({word}){_UNIT} ({word}){_AIR}{_UNIT} t?({word})"


_HIGH, _LOW = _extreme("max|maximum|high"), _extreme("min|minimum|low")
_MEAN = _extreme("mean|avg|average")
TEMPERATURES = (
    f"temperature temperature2m airtemperature temp tempc {_AIR}{_UNIT} {_HIGH} {_MEAN} "
    "value values"
)
_SPELLINGS = {
    "C": "c degc celsius metric",
    "F": "f degf fahrenheit imperial us",
    "K": "k kelvin",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_JUMP = 25.0  # K between two values. Weather does not do that, and a code for "missing" does.
_DAILY = 20 * HOUR  # Rows that are so far apart are days, also when the clocks change.
_COLDEST, _WARMEST = 6, 15  # The usual hours of a day's low and high.
_AT_MIDNIGHT = _COLDEST / (24 + _COLDEST - _WARMEST)  # Of the way from the low to the high.
_EARLY = timedelta(hours=3)  # A day may be stamped with the midnight of a zone further east.


def daily_spans(table: Table, zone: tzinfo, *, chosen: bool) -> list[Span]:
    """Return the course of the temperature, if the rows are days or halves of days.

    The table's key is `chosen` if the file names it.
    """
    values, low, high = table.numbers(table.key), table.find(_LOW), table.find(_HIGH) or table.key
    lows = table.numbers(low) if low else [math.nan] * len(values)
    daytime = table.find("isdaytime")
    if daytime and _DAILY / 2 <= table.step < _DAILY:
        halves = zip(table.times, table.columns[daytime], values, lows, strict=True)
        return list({span.start: span for span in (_half(*row, zone) for row in halves)}.values())
    has_lows = not all(map(math.isnan, lows))
    if not table.key or not (table.step >= _DAILY or (has_lows and math.isnan(table.step))):
        return []
    if has_lows and not named([table.key], _MEAN) and (table.key == high or not chosen):
        values = table.numbers(high)
    elif chosen or named([table.key], f"{_MEAN} ^values?"):
        lows = values
    else:
        raise PointError(
            f'the forecast has one "{table.key}" a day and no low, so that may be the day\'s high. '
            'Publish an hourly forecast, or name a daily mean with "value_field".'
        )
    days = {
        _midnight(time, zone): row for time, *row in zip(table.times, lows, values, strict=True)
    }
    return [span for midnight, row in days.items() for span in _day(midnight, *row)]


def stated_unit(key: str, *messages: Any) -> str | None:
    """Return the unit that the values' `key` ends in, or that the first message to name one has."""
    plain = re.sub("[^a-z0-9]", "", key.lower())
    if ending := re.search(
        r"temp(erature)?(2m)?(max|min)?(c|f|k|celsius|fahrenheit|kelvin)$", plain
    ):
        return _UNITS[ending[4]]
    for message in messages:
        found = list(_unit_fields(message, ""))
        for place in (r"temp.*unit|unit.*temp", r"(^|\.)(units?|unit_of_measurement)$"):
            if len(units := {unit for path, unit in found if re.search(place, path)}) == 1:
                return units.pop()
    return None


def in_celsius(raw: Sequence[float], written: Conversion, stated: str | None) -> list[float]:
    """Convert from the unit of the file, of the message or of the values, or raise `PointError`."""
    point, known = written.point, [each for each in raw if not math.isnan(each)]
    unit = stated or (None if point.unit or point.scale != 1 else _evident_unit(known))
    try:
        conversion = reconcile(written, unit)
    except PointError:
        raise PointError(
            f"the message is in {unit}, but the file's unit, scale and offset say otherwise. "
            "Correct them, or leave them out."
        ) from None
    absurd = [each for each in map(conversion.from_device, known) if not _plausible(each)]
    if 2 * len(absurd) > len(known):
        raise PointError(f"a forecast of {absurd[0]:.4g} °C is implausible. Check unit and scale.")
    return [conversion.from_device(each) for each in raw]


def _evident_unit(values: Sequence[float]) -> str | None:
    """Return the unit in which the values are weather, if they cannot be in °C."""
    for unit in () if all(map(_plausible, values)) else "KF":
        converted = [celsius(each, unit) for each in values]
        smooth = all(abs(a - b) < _JUMP for a, b in pairwise(converted))
        if smooth and all(map(_plausible, converted)):
            return unit
    return None


def _plausible(value: float) -> bool:
    return OUTDOOR_RANGE[0] <= value <= OUTDOOR_RANGE[1]


def _unit_fields(node: Any, path: str, depth: int = 0) -> Iterator[tuple[str, str]]:
    """Yield the path and the unit of each text that is a unit of temperature."""
    if isinstance(node, str):
        word = re.sub("[^a-z]|degrees?", "", node.lower().rpartition(":")[2])
        if word in _UNITS:
            yield path, _UNITS[word]
    elif isinstance(node, dict | list) and depth <= DEPTH:
        for key, item in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _unit_fields(item, f"{path}.{str(key)[:40].lower()}", depth + 1)


def _midnight(time: float, zone: tzinfo) -> datetime:
    """Return the start of the day that a daily forecast's stamp stands for."""
    day = datetime.fromtimestamp(time, zone if time % DAY else timezone.utc) + _EARLY
    return datetime(day.year, day.month, day.day, tzinfo=zone)


def _day(midnight: datetime, low: float, high: float) -> Iterator[Span]:
    """Yield the corners of a day's course. The rooms join them with lines, whose mean is midway."""
    hours = [(midnight + timedelta(hours=h)).timestamp() for h in (0, _COLDEST, _WARMEST, 24)]
    values = low + _AT_MIDNIGHT * (high - low), low, high
    for (start, end), value in zip(pairwise(hours), values, strict=True):
        yield Span(start, end, math.nan if math.isnan(low + high) else value)


def _half(time: float, daytime: Any, value: float, low: float, zone: tzinfo) -> Span:
    """Return a day's high or a night's low, from the hour at which that is usually reached."""
    start = datetime.fromtimestamp(time, zone)
    if daytime is not True:
        start += timedelta(days=start.hour >= 12)
        value = value if math.isnan(low) else low
    hour = _WARMEST if daytime is True else _COLDEST
    return Span(start.replace(hour=hour, minute=0, second=0).timestamp(), math.nan, value)
