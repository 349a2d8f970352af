"""Boils the rooms' histories down, a room at a time, to figures, faults and a timeline."""

import heapq
import math
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from netlqr_ros.live.mode import Mode
from netlqr_ros.logs.history import HISTORY, RoomHistory, read_files
from netlqr_ros.network.matrices import Array
from netlqr_ros.report.drawn import RunDraw, SourceUse
from netlqr_ros.report.results import Figures, Results
from netlqr_ros.report.timeline import Timeline
from netlqr_ros.room.setpoints.comfort import TOLERANCE
from netlqr_ros.room.supervision.supervisor import PAUSES, WINDOW_OPEN
from netlqr_ros.units import DAY, HOUR

MAX_BYTES = 64 * 2**20  # How much history is read, unless all is asked for.
MAX_FAULTS = 50  # How many of the latest faults are kept in full.
MAX_PLANNED_STEPS = 1000  # How many of the latest steps are drawn beside their plans.
_FILE_BYTES = 2048  # What a file counts for, however short.
_WINDOW = 9
SQUARED_ERROR, FAULTY, TEMPERATURE, SETPOINT, POWER = _SERIES = range(5)  # The rows of a timeline.


@dataclass(frozen=True, order=True)
class Fault:
    """Consecutive steps in which a room's sensor could not be used."""

    start: float
    room: str
    seconds: float
    cause: str
    open: bool  # Whether the room's history ends in it.


@dataclass(frozen=True)
class RoomDigest:
    """All of one room's history."""

    figures: Figures
    seconds: float
    measured_seconds: float
    faults: int
    fault_seconds: float
    window_seconds: float
    ends_in_fault: bool
    end: float


@dataclass
class HistoryDigest:
    """All the histories that were read."""

    timeline: Timeline
    draw: RunDraw
    sources: dict[str, SourceUse] = field(default_factory=dict)  # By the room that knows most.
    drawn: dict[str, Array] = field(default_factory=dict)
    """Each room's latest rows of a time and the W drawn, if that is not the heat in every room."""
    rooms: dict[str, RoomDigest] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)  # The latest first.
    worst: tuple[float, str, Timeline] | None = None
    """The RMS error, the name and the timeline of the room with the largest error."""
    modes: Counter[str] = field(default_factory=Counter)  # The steps in each mode.
    unread: int = 0  # Rooms whose history is past the limit.
    strangers: int = 0  # Rooms that another simulation has left in the folder.
    damaged_lines: int = 0
    damaged_files: int = 0
    setbacks: int = 0  # How often the clock went back, in the room that saw it most.

    @property
    def only_shadow(self) -> bool:
        """Whether no command was ever applied."""
        return set(self.modes) == {Mode.SHADOW}


def digest_history(results: Results, *, whole: bool = False) -> HistoryDigest:
    """Read the run's history: all of it if `whole`, and else as many rooms as the limit allows."""
    history = HistoryDigest(Timeline(results.period or 0.01, len(_SERIES)), RunDraw(results))
    if results.lq or results.agents is not None or results.runner == "log":
        return history  # Any history here is that of an earlier run.
    groups: dict[str, list[Path]] = {}
    sizes: Counter[str] = Counter()
    for path in sorted((results.folder / "history").glob("*.csv")):
        stem = path.name.split(".")[0]
        try:
            size = path.stat().st_size
            if HISTORY.fits(path):
                groups.setdefault(stem, []).append(path)
                sizes[stem] += size + _FILE_BYTES
            elif size and path.stem[-6:].isdigit():
                history.damaged_files += 1
        except FileNotFoundError:
            continue  # A running room has just rotated it away.
    stems = list(groups) if whole else _within_limit(sizes)
    history.unread = len(groups) - len(stems)
    known = set(results.names) if results.simulated and results.status else None
    for stem in stems:
        for name, rows in read_files(groups[stem]).items():
            if known is not None and name not in known:
                history.strangers += 1
            elif name in history.rooms:
                history.damaged_lines += len(rows.time)  # A garbled name, or a stray copy.
            else:
                _add(history, name, rows, results.period)
    return history


def _within_limit(sizes: Counter[str]) -> list[str]:
    """Return rooms that are spread evenly, and whose files fit the limit; at least one."""
    stems, chosen, left = list(sizes), list[str](), MAX_BYTES
    share = min(len(stems), max(1, len(stems) * MAX_BYTES // max(sizes.total(), 1)))
    for k in range(share):
        stem = stems[k * len(stems) // share]
        if sizes[stem] <= left or not chosen:
            chosen.append(stem)
            left -= sizes[stem]
    return chosen


def _add(history: HistoryDigest, name: str, rows: RoomHistory, period: float | None) -> None:
    """Count every row, since a step has taken place even if the clock went back after it."""
    seconds = _step_seconds(rows.time, period)
    error, heat = (
        np.where(np.abs(values) < 1e12, np.abs(values), np.nan)
        for values in (rows.error, rows.power)
    )
    figures = _figures(error, _add_draw(history, name, rows, seconds), seconds)
    if name in history.draw.rooms:
        figures = replace(figures, heat_kwh=_figures(error, heat, seconds).energy_kwh)
    faulty = np.array([text not in PAUSES for text in rows.fault])
    airing = np.array([text == WINDOW_OPEN for text in rows.fault])
    spans = np.flatnonzero(np.diff(faulty, prepend=False, append=False)).reshape(-1, 2)
    history.rooms[name] = RoomDigest(
        figures=figures,
        seconds=float(seconds.sum()),
        measured_seconds=float(seconds[~np.isnan(error)].sum()),
        faults=len(spans),
        fault_seconds=float(seconds[faulty].sum()),
        window_seconds=float(seconds[airing].sum()),
        ends_in_fault=bool(faulty[-1]),
        end=float(rows.time[-1]),
    )
    faults = [
        Fault(rows.time[a], name, seconds[a:b].sum(), rows.fault[a], b == len(faulty))
        for a, b in spans[-MAX_FAULTS:].tolist()
    ]
    if faults:
        history.faults = heapq.nlargest(MAX_FAULTS, history.faults + faults)
    history.modes.update(rows.mode)
    history.damaged_lines += rows.damaged
    history.setbacks = max(history.setbacks, int(np.sum(np.diff(rows.time) < 0)))
    shown = np.array([rows.temperature, rows.setpoint, rows.power])
    shown[~(np.abs(shown) < 1e12)] = np.nan
    shown[:2, np.isnan(shown[0])] = np.nan  # Both means must be over the same rooms.
    series = np.vstack([error**2, faulty, shown])
    history.timeline.add(rows.time, series)
    rms = history.rooms[name].figures.rms_error_k
    if rms is not None and (not history.worst or rms > history.worst[0]):
        history.worst = rms, name, Timeline(period or 0.01, len(_SERIES))
        history.worst[2].add(rows.time, series)


def _add_draw(history: HistoryDigest, name: str, rows: RoomHistory, seconds: Array) -> Array:
    """Return the W that a room drew in each row, and keep what it knows of its sources."""
    logs = history.draw.sources(rows, name)
    for source, log in logs.items():
        history.sources[source] = max(log.use(), history.sources.get(source, log.use()))
    watts = history.draw.watts(name, rows, seconds, logs)
    if history.draw.rooms:
        history.drawn[name] = np.column_stack([rows.time, watts])[-MAX_PLANNED_STEPS:].copy()
    return watts


def _step_seconds(time: Array, period: float | None) -> Array:
    """Return how long each row lasts: until the next, or one step if a gap or a jump follows.

    A step is the period, unless the rows around keep a slower pace, as before an edit of `period`.
    """
    steps = np.diff(time)
    period = period or (float(np.median(steps)) if len(steps) else 0.0)
    paces = np.full(len(time), min(max(period, 0.0), DAY))
    if len(steps) >= _WINDOW:
        around = ndimage.median_filter(np.append(steps, steps[-1]), _WINDOW, mode="mirror")
        paces = np.where((around > 1.1 * paces) & (around <= DAY), around, paces)
    steps = np.append(steps, np.inf)
    return np.where((steps >= 0) & (steps < 1.5 * paces), steps, paces)


def _figures(error: Array, power: Array, seconds: Array) -> Figures:
    comfort: tuple[float | None, ...] = (None,) * 3
    energy: tuple[float | None, ...] = (None,) * 2
    measured, powered = ~np.isnan(error), ~np.isnan(power)
    if seconds[measured].sum():
        e, hours = error[measured], seconds[measured] / HOUR
        rms = math.sqrt(e**2 @ hours / hours.sum())
        comfort = (rms, float(e.max()), float(np.maximum(e - TOLERANCE, 0) @ hours))
    if seconds[powered].sum():
        kw = power[powered] / 1000
        energy = (float(kw @ seconds[powered] / HOUR), float(kw.max()))
    return Figures(*comfort, *energy)
