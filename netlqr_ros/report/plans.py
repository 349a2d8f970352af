"""The part of the page on the rooms' plans: the last days of their plan logs."""

import contextlib
import math
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from netlqr_ros.formatting import count
from netlqr_ros.logs.history import PLAN_LOG
from netlqr_ros.network.matrices import Array
from netlqr_ros.report.chart import Axis, Line, chart, range_axis, time_axis
from netlqr_ros.report.formatting import number
from netlqr_ros.report.history import MAX_PLANNED_STEPS, HistoryDigest
from netlqr_ros.report.markup import Html, aside, section, tag
from netlqr_ros.report.results import Results
from netlqr_ros.units import DAY

TIME, PLANNED_Y, PLANNED_U, PRICE, SHARE, Y, SETPOINT, U = range(8)
_DAYS, _MAX_ROWS = 3, 300_000
_MAX_CHARTS = 24


def read_plans(results: Results) -> dict[str, Array]:
    """Return each room's rows of the last days, in the order of time."""
    if results.lq or results.runner == "log":
        return {}
    files: dict[str, list[Path]] = {}
    for path in sorted((results.folder / "plans").glob("*.csv")):
        with contextlib.suppress(FileNotFoundError):  # A running room may have rotated it away.
            if PLAN_LOG.fits(path):
                files.setdefault(path.name.split(".")[0], []).append(path)
    steps = min(math.ceil(_DAYS * DAY / (results.period or 900)), MAX_PLANNED_STEPS)
    steps = min(steps, max(_MAX_ROWS // max(len(files), 1), 2))
    rooms: dict[str, list[list[float]]] = {}
    for path in (path for paths in files.values() for path in paths[-2:]):
        for record in filter(None, PLAN_LOG.read(path, steps)):
            rooms.setdefault(record.room, []).append(record.numbers)
    found = {}
    for name in [name for name in results.names or rooms if name in rooms]:
        rows = np.array(rooms[name][-steps:])
        rows = rows[1 + np.flatnonzero(np.diff(rows[:, TIME]) <= 0).max(initial=-1) :]
        found[name] = np.where(np.abs(rows) < 1e12, rows, np.nan)
    end = max((rows[-1, TIME] for rows in found.values()), default=0.0)
    span = min(_DAYS * DAY, steps * (results.period or DAY))
    recent = {name: rows[rows[:, TIME] > end - span] for name, rows in found.items()}
    return {name: rows for name, rows in recent.items() if len(rows) > 1}


def plans(results: Results, rooms: Mapping[str, Array], history: HistoryDigest) -> Html:
    """Return the prices, all rooms' power against the limit, and each room against its plan."""
    if not rooms:
        return Html("")
    x = time_axis(np.concatenate([rows[:, TIME] for rows in rooms.values()]), results.zone)
    misses = {name: _miss(rows) for name, rows in rooms.items()}
    worst = set(sorted(rooms, key=lambda name: -np.nan_to_num(misses[name]))[:_MAX_CHARTS])
    shown = [name for name in rooms if name in worst]
    return section(
        "Plans",
        *_building(results, rooms, history, x),
        *(_room(name, rooms[name], misses[name], x, first=name == shown[0]) for name in shown),
        aside(
            "The planned temperature is that of the plan in force before the reading, which is at "
            "most an hour old. The command is the plan’s power, corrected by the learned gain. ",
            f"Of {count(len(rooms), 'room')}, those that missed their plans most are drawn."
            * (len(shown) < len(rooms)),
        ),
    )


def _building(
    results: Results, rooms: Mapping[str, Array], history: HistoryDigest, x: Axis
) -> list[Html]:
    longest = max(rooms.values(), key=len)
    period = results.period or float(np.median(np.diff(longest[:, TIME])))
    times = longest[:, TIME]
    used, planned = (_total(rooms.values(), k, times, period) for k in (U, PLANNED_U))
    lines = [Line("commanded", times, used), Line("planned", times, planned, "second")]
    title, paid_for, parts = "All rooms together, kW", "The commands", []
    if history.draw.rooms:  # The limit and the prices are for what is drawn, and not for the heat.
        parts.append(_chart(x, "Heat of all rooms together, kW", lines, zero=True))
        used = _total(history.drawn.values(), 1, times, period)
        whose = count(len(history.drawn), "sampled room") if history.unread else "all rooms"
        title, paid_for = f"Drawn for {whose} together, kW", "What was drawn"
        lines = [Line("drawn", times, used)]
    limit = results.settings.get("power_limit")
    if isinstance(limit, int | float) and 0 < limit < 1e12:
        lines.append(Line("limit", [x.low, x.high], [limit / 1000] * 2, "reference"))
    parts.append(_chart(x, title, lines, zero=True))
    prices, priced = longest[:, PRICE], np.isfinite(longest[:, PRICE])
    if priced.any():
        parts.append(_chart(x, "Price of a kWh", [Line("", times, prices)], zero=True))
    if used[priced].any():
        paid = float(np.average(prices[priced], weights=used[priced]))
        text = f"{paid_for} had a mean price of {number(paid)} a kWh, and the hours one of "
        parts.append(tag("p", text + f"{number(prices[priced].mean())}."))
    return parts


def _total(rooms: Iterable[Array], column: int, times: Array, period: float) -> Array:
    """Return the kW of all rooms at some times, from one column of their rows."""
    total = np.zeros(len(times))
    for rows in rooms:
        latest = np.searchsorted(rows[:, TIME], times + period / 2) - 1
        holds = (latest >= 0) & (times - rows[latest, TIME] < period)
        total += np.nan_to_num(np.abs(rows[latest, column])) * holds / 1000
    return total


def _room(name: str, rows: Array, miss: float, x: Axis, *, first: bool) -> Html:
    def lines(*kinds: tuple[str, int]) -> list[Line]:
        styled = zip(kinds, ("main", "second", "reference"), strict=True)
        return [
            Line(label, rows[:, TIME], rows[:, column], style)
            for (label, column), style in styled
            if np.isfinite(rows[:, column]).any()
        ]

    warmth = lines(("measured", Y), ("planned", PLANNED_Y), ("set-point", SETPOINT))
    power = lines(("commanded", U), ("planned", PLANNED_U), ("share of the limit", SHARE))
    remark = ": no plan" if math.isnan(miss) else f": {number(miss)} K from its plan (RMS)"
    return tag(
        "details",
        tag("summary", tag("bdi", name), remark),
        _chart(x, "Temperature, °C", warmth, zero=False),
        _chart(x, "Power, W", power, zero=True),
        **({"open": ""} if first else {}),
    )


def _chart(x: Axis, label: str, lines: list[Line], *, zero: bool) -> Html:
    values = np.concatenate([[], *(np.ravel(line.y) for line in lines)])
    return chart(x, range_axis(label, values, zero=zero), lines, height=120)


def _miss(rows: Array) -> float:
    misses = rows[:, Y] - rows[:, PLANNED_Y]
    misses = misses[np.isfinite(misses)]
    return math.sqrt(np.mean(misses**2)) if len(misses) else math.nan
