"""Reads one series from the JSON that a price or weather service sends."""

import math
from collections.abc import Iterator, Sequence
from datetime import timedelta, timezone, tzinfo
from typing import Any

from netlqr_ros.buses.mqtt import payloads, weather
from netlqr_ros.buses.mqtt.series_point import MqttSeries
from netlqr_ros.buses.mqtt.spans import FOREVER, Series, Span
from netlqr_ros.buses.mqtt.tables import DEPTH, Finder, Table, moment, named, number
from netlqr_ros.buses.points.conversion import Conversion
from netlqr_ros.buses.points.roles import ROLES
from netlqr_ros.buses.session import PointError
from netlqr_ros.formatting import first_few
from netlqr_ros.units import DAY, HOUR

_AREAS = r"entryperarea\.\w+"
_PRICES = (
    r"total totalprice valueincvat price prices marketprice value values rate \w*price\w* "
    rf"\w*perkwh \w*permwh {_AREAS}"
)
_ENDS = (
    r"(valid|delivery|period|interval|time|date)?(ends?|to|till|until|stop)"
    r"(at|time|timestamp|date|datetime)?(utc)?"
)
_SUMMARY = 10 * HOUR  # Rows that are so far apart sum up days or nights, of which others say more.
_ROUNDING = 0.01, 1e-3  # Relative and absolute. Two values that differ by less are the same.


def read_series(payload: bytes, point: MqttSeries, role: str, zone: tzinfo) -> Series:
    """Return a message's prices or °C, or raise `PointError`. Times with no zone are in `zone`."""
    whole = payloads.parsed(payloads.text_of(payload))
    part, forecast = payloads.descend(whole, point.field or ""), role == "forecast"
    if _is_empty(part):
        raise payloads.AbsentError("the message has no values")
    offset = number(whole.get("utc_offset_seconds")) if isinstance(whole, dict) else math.nan
    own_zone = timezone(timedelta(seconds=offset)) if abs(offset) < DAY else zone
    finder = Finder(point, weather.TEMPERATURES if forecast else _PRICES, own_zone)
    tables = _most_detailed(finder.tables(part, point.field or ""), DAY if forecast else 0.0)
    local, chosen = own_zone if offset else zone, bool(point.value_field)
    found: dict[float, tuple[Span, str]] = {}
    for table in tables:
        if not chosen and len(areas := named(table.columns, _AREAS)) > 1:
            names = first_few([key.rpartition(".")[2] for key in areas], 8)
            raise PointError(f'the message has the areas {names}. Choose one with "value_field".')
        days = weather.daily_spans(table, local, chosen=chosen) if forecast else []
        for span in days or _spans(table, endless=not forecast):
            _add(found, span, table.path)
    times, raw = Series.of(span for span, _ in found.values())
    if all(map(math.isnan, raw)):
        keys = f" Its keys are {first_few(sorted(finder.keys), 8)}." if finder.keys else ""
        raise PointError(
            f"the message has no times with values. Set time_field and value_field.{keys}"
        )
    written = Conversion(point, ROLES[role])
    if forecast:
        unit = weather.stated_unit(tables[0].key, part, whole)
        return Series(times, weather.in_celsius(raw, written, unit))
    return Series(times, [written.from_device(each) for each in raw])


def _most_detailed(tables: Sequence[Table], margin: float) -> list[Table]:
    """Leave out what only repeats a finer table: daily figures, and the current value.

    A row may stand for `margin` seconds before its time, as a day does that is stamped at noon.
    """
    fine = [table for table in tables if table.step < _SUMMARY]
    extents = [_extent(table) for table in fine]

    def repeats(start: float, end: float) -> bool:
        return any(start - margin < last and first < end for first, last in extents)

    return fine + [t for t in tables if not (t.step < _SUMMARY or repeats(*_extent(t)))]


def _extent(table: Table) -> tuple[float, float]:
    return min(table.times), max(table.times) + (1.0 if math.isnan(table.step) else table.step)


def _is_empty(node: Any, depth: int = 0) -> bool:
    """Return whether JSON has no value, as an answer for tomorrow has before the auction."""
    items = node.values() if isinstance(node, dict) else node if isinstance(node, list) else None
    if items is None or depth > DEPTH:
        return node is None
    return all(_is_empty(item, depth + 1) for item in items)


def _spans(table: Table, *, endless: bool) -> Iterator[Span]:
    """Yield a table's rows. If they may be `endless`, one whose end is null is."""
    key = table.find(_ENDS)
    ends = table.columns[key] if key else [""] * len(table.times)
    for start, text, value in zip(table.times, ends, table.numbers(table.key), strict=True):
        stamp = moment(text, table.zone)
        end = FOREVER if text is None and endless else stamp.value if stamp else math.nan
        if end < FOREVER and (end - start) % 60 >= 59:  # As in 12:59:59, for 13:00.
            end = start + 60 * math.ceil((end - start) / 60)
        yield Span(start, min(end, FOREVER) if start < min(end, FOREVER) else math.nan, value)


def _add(found: dict[float, tuple[Span, str]], span: Span, path: str) -> None:
    """Note a span and its table's path, or raise `PointError` if its time has another value."""
    before, other = found.setdefault(span.start, (span, path))
    if math.isnan(before.value):
        found[span.start] = span, path
    elif abs(before.value - span.value) > _ROUNDING[0] * abs(span.value) + _ROUNDING[1]:
        if other == path:
            raise PointError(
                "the message has two values for one time, as of two areas or ways of paying. "
                "Publish only one of them."
            )
        message = f'the message has other values in "{other}" than in "{path}"'
        raise PointError(f'{message}. Choose one with "field".')
