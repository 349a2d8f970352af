"""The part of the page on what each room and source was doing, and why."""

import contextlib
import math
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from netlqr_ros.formatting import count, duration
from netlqr_ros.live.mode import Mode
from netlqr_ros.logs.history import REASON_LOG
from netlqr_ros.report.formatting import UNKNOWN, moment, number
from netlqr_ros.report.markup import Html, aside, join, section, table, tag
from netlqr_ros.report.results import Results
from netlqr_ros.report.rooms import MAX_ROWS
from netlqr_ros.room.activity import RUNNING
from netlqr_ros.storage.reasons import REPEAT
from netlqr_ros.units import DAY

_MAX_LINES = 2000  # Of a file. A day has far fewer, unless the period is a few seconds.
_MAX_DIARIES, _MAX_SPELLS = 24, 50  # Rooms whose last day is listed, and lines for each.
_WHEN = "%Y-%m-%d %H:%M"


class _Row(NamedTuple):
    time: float
    temperature: float
    command: float
    delivered: float
    mode: str
    target: str
    source: str
    reason: str


class _Spell(NamedTuple):
    """A time with one reason."""

    first: _Row
    seconds: float


def reasons(results: Results) -> Html:
    """Return each room's and source's last state, and their last day. Older runs have none."""
    logs = _read(results)
    rooms = {name: own for name, rows in logs.items() if (own := _of("", rows))}
    if not rooms:
        return Html("")
    sources: dict[str, list[_Row]] = {}
    for rows in logs.values():  # Each of a source's rooms logs it, and one may have stopped.
        for name in dict.fromkeys(row.source for row in rows if row.source):
            told = _of(name, rows)
            if told and (name not in sources or told[-1].time > sources[name][-1].time):
                sources[name] = told
    heads = (
        "Room",
        f"Last seen, {results.zone}",
        "Temperature, °C",
        "Set-point",
        "Power, W",
        "Reason",
    )
    latest = ((name, *_cells(results, _last(rows))) for name, rows in rooms.items())
    listed = list(rooms.items())[:_MAX_DIARIES]
    return section(
        "What it was doing, and why",
        table(heads, latest, prose=[1, 3, 5]),
        *_sources(results, sources),
        tag("h3", "The last day"),
        *(_diary(results, name, rows, first=name == listed[0][0]) for name, rows in listed),
        aside(
            "Power is what could reach the room: none while its source was off or its valve shut. "
            "A room has no error anywhere within its set-point, such as above one that is “at "
            "least”. The last day has the values at the start of each line. ",
            f"The table has at most {MAX_ROWS} rooms, and the last day is listed for the first "
            f"{_MAX_DIARIES}." * (len(listed) < len(rooms)),
        ),
    )


def _read(results: Results) -> dict[str, list[_Row]]:
    if results.lq or results.runner == "log":
        return {}  # Any log here is that of an earlier run.
    files: dict[str, list[Path]] = {}
    for path in sorted((results.folder / "reasons").glob("*.csv")):
        with contextlib.suppress(FileNotFoundError):  # A running room may have rotated it away.
            if REASON_LOG.fits(path):
                files.setdefault(path.name.split(".")[0], []).append(path)
    logs: dict[str, list[_Row]] = {}
    for path in (path for paths in list(files.values())[:MAX_ROWS] for path in paths[-2:]):
        for room, numbers, texts in filter(None, REASON_LOG.read(path, _MAX_LINES)):
            logs.setdefault(room, []).append(_Row._make([*numbers, *texts]))
    return {name: logs[name] for name in results.names or logs if name in logs}


def _of(source: str, rows: Sequence[_Row]) -> list[_Row]:
    """Return the rows of a source or of the room itself, unless they only mark ends."""
    own = [row for row in rows if row.source == source]
    return own if any(row.reason for row in own) else []


def _last(rows: Sequence[_Row]) -> _Row:
    return next(row for row in reversed(rows) if row.reason)


def _last_day(rows: Sequence[_Row], period: float | None) -> list[_Spell]:
    """Return the spells in order. None spans a stop, a crash or a jump of the clock."""
    spells: list[_Spell] = []
    start, longest, joined = rows[-1].time - DAY, REPEAT + 2 * (period or 0.0), False
    for row, after in pairwise([*rows, rows[-1]]):
        if after.time < row.time:
            spells.clear()
        known = bool(row.reason) and 0 <= after.time - row.time <= longest and after.time > start
        seconds = after.time - max(row.time, start)
        if known and joined and spells[-1].first.reason == row.reason:
            spells[-1] = spells[-1]._replace(seconds=spells[-1].seconds + seconds)
        elif known:
            spells.append(_Spell(row._replace(time=max(row.time, start)), seconds))
        joined = known
    return spells


def _cells(results: Results, row: _Row) -> tuple[str, ...]:
    command, power = (
        f"{round(w):,}" if math.isfinite(w) else UNKNOWN for w in (row.command, row.delivered)
    )
    if row.mode == Mode.SHADOW:
        power = join([command, tag("small", "proposed")])
    elif power == "0" and command != "0":
        power = join([power, tag("small", f"wants {command}")])
    when = moment(row.time, results.zone, _WHEN)
    return when, number(row.temperature), row.target or UNKNOWN, power, row.reason


def _sources(results: Results, sources: dict[str, list[_Row]]) -> list[Html]:
    lines = []
    for name, rows in sources.items():
        spells, last = _last_day(rows, results.period), _last(rows)
        running = sum(spell.seconds for spell in spells if spell.first.reason == RUNNING)
        starts = sum(a.first.reason != RUNNING == b.first.reason for a, b in pairwise(spells))
        day = f"known to run for {duration(running)}, {count(starts, 'start')}"
        lines.append((name, moment(last.time, results.zone, _WHEN), last.reason, day))
    heads = ("Source", f"Last seen, {results.zone}", "State", "In the last day")
    return [tag("h3", "Sources"), table(heads, lines, prose=[1, 2, 3])] if lines else []


def _diary(results: Results, name: str, rows: Sequence[_Row], *, first: bool) -> Html:
    cells = (
        (*_cells(results, spell.first), duration(spell.seconds))
        for spell in _last_day(rows, results.period)[-_MAX_SPELLS:]
    )
    heads = (f"From, {results.zone}", "For", "Temperature, °C", "Power, W", "Reason")
    lines = ((when, length, y, power, reason) for when, y, _, power, reason, length in cells)
    opened = {"open": ""} if first else {}
    return tag(
        "details", tag("summary", tag("bdi", name)), table(heads, lines, prose=[4]), **opened
    )
