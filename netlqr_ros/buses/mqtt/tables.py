"""Finds the tables of times and values in JSON, whatever its shape.

A table is a list of records or of pairs, columns side by side, or a mapping from times. It may lie
at any depth, and a message may have several, such as today and tomorrow.
"""

import math
import re
import statistics
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timezone, tzinfo
from itertools import pairwise
from typing import Any, NamedTuple

from netlqr_ros.buses import stamps
from netlqr_ros.buses.mqtt.series_point import MqttSeries
from netlqr_ros.buses.mqtt.spans import FOREVER

DEPTH = 12  # Levels of JSON. No service nests deeper, and the stack must not overflow.
_COLUMNS = 200  # No service has more, and records with no keys in common would take minutes.
_UNSET = 1e6  # Unix seconds. An earlier time is that of a clock that was never set.
_TIMES = (
    "start startsat starttime starttimestamp startdate timestart validfrom from deliverystart "
    "timeutc hourutc datetime timestamp unixseconds timeepoch dt time times hour date "
    "periodstart intervalstart startat begin fromtime datefrom"
)
_Columns = Mapping[str, Sequence[Any]]


class Table(NamedTuple):
    """Columns of one length, as the message has them, with their rows in the order of `times`."""

    path: str
    times: list[float]
    columns: _Columns
    key: str  # That of the values. It is empty for pairs and mappings, which have none.
    zone: tzinfo  # That of its times, unless they say otherwise.

    @property
    def step(self) -> float:
        """The usual seconds between two rows, or NaN if there is one time only."""
        steps = [b - a for a, b in pairwise(sorted(set(self.times)))]
        return statistics.median_low(steps) if steps else math.nan

    def numbers(self, key: str) -> list[float]:
        """Return a column, with NaN for what is no number."""
        return [number(each) for each in self.columns[key]]

    def find(self, usual: str) -> str | None:
        """Return the key of the column that has the best of the `usual` names, if any has."""
        return next(iter(named(self.columns, usual)), None)


class Finder:
    """Looks for values under the point's `value_field`, or else under the `usual` names."""

    def __init__(self, point: MqttSeries, usual: str, zone: tzinfo) -> None:
        self._point, self._usual, self._zone = point, usual, zone
        self.keys: set[str] = set()  # All that it has come across, for a message.

    def tables(self, node: Any, path: str, depth: int = 0) -> list[Table]:
        """Return the table that `node` is, or those within it if they have as many rows.

        Tibber's list of homes is a table of their current prices, and each home holds its days.
        """
        if depth > DEPTH or not isinstance(node, dict | list):
            return []
        inner = [
            table
            for key, item in (node.items() if isinstance(node, dict) else enumerate(node))
            for table in self.tables(item, f"{path}.{str(key)[:40]}".lstrip("."), depth + 1)
        ]
        own = next(filter(None, self._readings(node, path)), None)
        return [own] if own and len(own.times) > sum(len(each.times) for each in inner) else inner

    def _readings(self, node: dict[str, Any] | list[Any], path: str) -> Iterator[Table | None]:
        """Yield each way in which `node` may be a table."""
        pairs: Sequence[Sequence[Any]]
        if isinstance(node, dict):
            yield self._keyed(path, {k: v for k, v in node.items() if isinstance(v, list)})
            pairs = list(node.items())
        else:
            records = [_flat(item) for item in node if isinstance(item, dict)]
            keys = dict(Counter(key for each in records for key in each).most_common(_COLUMNS))
            yield self._keyed(path, {key: [each.get(key, "") for each in records] for key in keys})
            pairs = [item for item in node if isinstance(item, list) and len(item) == 2]
        pairs = [pair for pair in pairs if not isinstance(pair[1], dict | list)]
        yield _table(path, [t for t, _ in pairs], {"": [v for _, v in pairs]}, "", self._zone)

    def _keyed(self, path: str, columns: _Columns) -> Table | None:
        self.keys.update(key for key in columns if key.isprintable() and len(key) <= 40)
        time = next(iter(_chosen(columns, self._point.time_field, _TIMES)), None)
        if time is None:
            return None
        beside = {k: v for k, v in columns.items() if len(v) == len(columns[time])}
        counts = {k: sum(not math.isnan(number(each)) for each in v) for k, v in beside.items()}
        numeric = [key for key in beside if counts[key] and key != time]
        if not (values := _chosen(numeric, self._point.value_field, self._usual)):
            return None
        zone = timezone.utc if "utc" in time.lower() else self._zone
        # Of two currencies, one may lack the days on which no exchange rate is fixed.
        return _table(path, columns[time], beside, max(values, key=counts.__getitem__), zone)


def named(keys: Iterable[str], usual: str) -> list[str]:
    """Return the keys that end in the best of the `usual` names that any of them ends in.

    The names are regular expressions with spaces between, the best first. They are matched against
    a key in lower case, with only its letters, its digits and the dots between its levels.
    """
    plain = {key: re.sub("[^a-z0-9.]", "", key[-100:].lower()) for key in keys}
    for name in usual.split():
        if found := [key for key in plain if re.search(rf"(^|\.)({name})$", plain[key])]:
            return found
    return []


def number(value: Any) -> float:
    """Return the finite number that a text is, or NaN."""
    try:
        found = float(value.replace(",", "."))
    except (AttributeError, ValueError):
        return math.nan
    return found if math.isfinite(found) else math.nan


def moment(text: Any, zone: tzinfo) -> stamps.Stamp | None:
    """Return the time that a text is, or None. A date alone is its midnight."""
    if not isinstance(text, str):
        return None
    stamp = stamps.parse(text, zone) or stamps.parse(f"{text}T00:00", zone)
    return stamp if stamp and stamp.timed and stamp.value > _UNSET else None


def _table(
    path: str, texts: Sequence[Any], columns: _Columns, key: str, zone: tzinfo
) -> Table | None:
    """Return the rows that have a time, or None if none has."""
    rows = [(k, stamp) for k, text in enumerate(texts) if (stamp := moment(text, zone))]
    rows = [(k, stamp) for k, stamp in rows if stamp.value < FOREVER]
    if not rows:
        return None
    if rows[0][1].value > rows[-1][1].value:  # The newest is first.
        rows.reverse()
    times: list[float] = []
    for _, stamp in rows:
        repeats = not stamp.zoned and bool(times) and stamp.value <= times[-1]
        times.append(_later(stamp.value, zone) if repeats else stamp.value)
    kept = {name: [column[k] for k, _ in rows] for name, column in columns.items()}
    return Table(path, times, kept, key, zone)


def _later(time: float, zone: tzinfo) -> float:
    """Return the second time at which the clocks show the same, if they go back then."""
    try:
        return datetime.fromtimestamp(time, zone).replace(fold=1).timestamp()
    except (ValueError, OverflowError):
        return time


def _chosen(keys: Iterable[str], given: str | None, usual: str) -> list[str]:
    if given:
        return [key for key in keys if f".{key}".endswith(f".{given}")]
    return named(keys, usual)


def _flat(record: dict[str, Any], prefix: str = "", depth: int = 0) -> dict[str, Any]:
    """Return a record's single values, by their paths."""
    flat = {prefix + key: v for key, v in record.items() if not isinstance(v, dict | list)}
    for key, item in record.items():
        if isinstance(item, dict) and depth < DEPTH:
            flat |= _flat(item, f"{prefix}{key}.", depth + 1)
    return flat
