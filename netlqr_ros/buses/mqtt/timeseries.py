"""Finds times and values in the JSON that price and weather services send, whatever its shape.

A series is a list of records or of pairs, two columns side by side, or a mapping from times. It
may lie at any depth, and be in several parts, such as today and tomorrow.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta, timezone, tzinfo
from typing import Any, NamedTuple

from netlqr_ros.buses import stamps
from netlqr_ros.buses.mqtt import payloads
from netlqr_ros.buses.mqtt.series_point import MqttSeries
from netlqr_ros.buses.session import PointError
from netlqr_ros.formatting import first_few

_TIMES = (
    "start startsat starttime starttimestamp startdate timestart validfrom from deliverystart "
    "timeutc hourutc datetime timestamp unixseconds dt time times hour date"
)
_VALUES = {
    "prices": "total totalprice valueincvat price prices marketprice value values rate .*price.* "
    ".*perkwh .*permwh",
    "forecast": "temperature temperature2m airtemperature temp tempc value values",
}
"""The usual keys, the best first, in lower case and with only their letters and digits."""
_DEPTH = 12


class Series(NamedTuple):
    """Unix seconds in order, and the value from each on. NaN is a missing one."""

    times: list[float]
    values: list[float]


def read_series(payload: bytes, point: MqttSeries, role: str, zone: tzinfo) -> Series:
    """Return the series in a message, or raise `PointError`. Times with no zone are in `zone`."""
    whole = payloads.parsed(payloads.text_of(payload))
    if isinstance(whole, dict) and abs(offset := _number(whole.get("utc_offset_seconds"))) < 86_400:
        zone = timezone(timedelta(seconds=offset))
    finder = _Finder(point, role, zone)
    found: dict[float, tuple[float, str]] = {}
    for path, part in finder.parts(payloads.descend(whole, point.field or ""), point.field or ""):
        for time, value in part:
            before, other = found.setdefault(time, (value, path))
            if abs(before - value) > 0.01 * abs(value) + 1e-3:
                if other == path:
                    raise PointError("the message has two values for one time, as of two areas")
                message = f'the message has other values in "{other}" than in "{path}"'
                raise PointError(f'{message}. Choose one with "field".')
            found[time] = (value, path) if math.isnan(before) else found[time]
    if all(math.isnan(value) for value, _ in found.values()):
        keys = f" Its keys are {first_few(sorted(finder.keys), 8)}." if finder.keys else ""
        raise PointError(
            f"the message has no times with values. Set time_field and value_field.{keys}"
        )
    return Series(sorted(found), [found[time][0] for time in sorted(found)])


class _Finder:
    def __init__(self, point: MqttSeries, role: str, zone: tzinfo) -> None:
        self._zone, self._point, self._role = zone, point, role
        self.keys: set[str] = set()

    def parts(
        self, node: Any, path: str, depth: int = 0
    ) -> Iterator[tuple[str, list[tuple[float, float]]]]:
        """Yield the path and the pairs of each series at or under `node`."""
        if depth > _DEPTH or not isinstance(node, dict | list):
            return
        if pairs := self._of_mapping(node) if isinstance(node, dict) else self._of_list(node):
            yield path, pairs
            return
        for key, item in node.items() if isinstance(node, dict) else enumerate(node):
            yield from self.parts(item, f"{path}.{str(key)[:40]}".lstrip("."), depth + 1)

    def _of_mapping(self, node: dict[str, Any]) -> list[tuple[float, float]]:
        columns = {key: item for key, item in node.items() if isinstance(item, list)}
        if (keys := self._keys(columns)) and len(columns[keys[0]]) == len(columns[keys[1]]):
            return self._pairs(list(zip(*(columns[key] for key in keys), strict=True)), keys[0])
        return self._pairs(list(node.items()), "")

    def _of_list(self, node: list[Any]) -> list[tuple[float, float]]:
        records = [_flat(item) for item in node if isinstance(item, dict)]
        columns: dict[str, list[Any]] = {}
        for key, item in (entry for record in records for entry in record.items()):
            columns.setdefault(key, []).append(item)
        if keys := self._keys(columns):
            return self._pairs([tuple(map(record.get, keys)) for record in records], keys[0])
        return self._pairs([item for item in node if isinstance(item, list) and len(item) == 2], "")

    def _keys(self, columns: Mapping[str, list[Any]]) -> tuple[str, str] | None:
        self.keys.update(key for key in columns if key.isprintable() and len(key) <= 40)
        time = _chosen([*columns], self._point.time_field, _TIMES)
        numeric = (key for key in columns if not all(math.isnan(_number(v)) for v in columns[key]))
        value = _chosen(
            [key for key in numeric if key != time], self._point.value_field, _VALUES[self._role]
        )
        return None if time is None or value is None else (time, value)

    def _pairs(self, rows: Sequence[Sequence[Any]], key: str) -> list[tuple[float, float]]:
        zone = timezone.utc if "utc" in key.lower() else self._zone
        pairs: list[tuple[float, float]] = []
        for text, value in rows:
            stamp = stamps.parse(text, zone) if isinstance(text, str) else None
            if stamp and stamp.timed and stamp.value > 0 and not isinstance(value, dict | list):
                repeats = not stamp.zoned and bool(pairs) and stamp.value <= pairs[-1][0]
                pairs.append(
                    (_later(stamp.value, zone) if repeats else stamp.value, _number(value))
                )
        return pairs


def _later(time: float, zone: tzinfo) -> float:
    """Return the second time at which the clocks show the same, if they go back then."""
    try:
        return datetime.fromtimestamp(time, zone).replace(fold=1).timestamp()
    except (ValueError, OverflowError):
        return time


def _chosen(keys: Sequence[str], given: str | None, usual: str) -> str | None:
    """Return the key that is `given`, or else the best of the `usual` ones."""
    if given:
        return next((key for key in keys if f".{key}".endswith(f".{given}")), None)
    plain = {key: re.sub("[^a-z0-9]", "", key.rpartition(".")[2].lower()) for key in keys}
    matches = (key for word in usual.split() for key in keys if re.fullmatch(word, plain[key]))
    return next(matches, None)


def _flat(record: dict[str, Any], prefix: str = "", depth: int = 0) -> dict[str, Any]:
    """Return a record's single values, by their paths."""
    flat = {prefix + key: v for key, v in record.items() if not isinstance(v, dict | list)}
    for key, item in record.items():
        if isinstance(item, dict) and depth < _DEPTH:
            flat |= _flat(item, f"{prefix}{key}.", depth + 1)
    return flat


def _number(value: Any) -> float:
    try:
        number = float(value.replace(",", "."))
    except (AttributeError, ValueError):
        return math.nan
    return number if math.isfinite(number) else math.nan
