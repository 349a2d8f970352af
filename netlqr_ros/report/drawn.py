"""What a run drew for the heat in its histories, by its stored settings and its reason logs."""

import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from netlqr_ros.building.devices import WiredHeater, WiredRoom
from netlqr_ros.building.draw import room_draws
from netlqr_ros.errors import NetlqrError
from netlqr_ros.logs.history import REASON_LOG, RoomHistory
from netlqr_ros.network.matrices import Array
from netlqr_ros.report.results import Results
from netlqr_ros.room.activity import RUNNING, STOPPED
from netlqr_ros.room.equipment.draw import RoomDraw, states_its_draw
from netlqr_ros.room.equipment.source import SourceSettings
from netlqr_ros.storage.reasons import REPEAT

_ABSURD = 1e12  # No power is this large, so the line is damaged.
_MALFORMED = (AttributeError, KeyError, TypeError, ValueError, OverflowError, NetlqrError)


class SourceUse(NamedTuple):
    """A source, over the `seconds` for which its state is known."""

    seconds: float
    running_seconds: float
    starts: int


class SourceLog(NamedTuple):
    """The spells of one source, in the order of time. `running` is 1, 0, or NaN if unknown."""

    times: Array
    seconds: Array
    running: Array

    @classmethod
    def of(cls, rows: list[tuple[float, str]], period: float) -> "SourceLog":
        """Return it from a log's times and states. No spell spans a stop or a crash."""
        rows = sorted(rows, key=lambda row: row[0])
        times = np.array([time for time, _ in rows])
        running = np.array([{RUNNING: 1.0, STOPPED: 0.0}.get(text, np.nan) for _, text in rows])
        seconds = np.diff(times, append=times[-1])
        return cls(times, seconds, np.where(seconds <= REPEAT + 2 * period, running, np.nan))

    def runs(self, starts: Array, seconds: Array) -> Array:
        """Return the share of each span in which it ran, of the part that is known, or NaN."""

        def within(counted: Array) -> Array:
            before = np.append(0.0, np.cumsum(self.seconds * counted)[:-1])
            return np.diff(np.interp([starts, starts + seconds], self.times, before), axis=0)[0]

        known, ran = within(1.0 * ~np.isnan(self.running)), within(1.0 * (self.running == 1))
        return np.divide(ran, known, out=np.full(len(known), np.nan), where=known > 0)

    def use(self) -> SourceUse:
        """Return the sum of it."""
        known, ran = self.seconds[~np.isnan(self.running)], self.seconds[self.running == 1]
        return SourceUse(float(known.sum()), float(ran.sum()), int(sum(np.diff(self.running) > 0)))


class RunDraw:
    """Knows the `rooms` whose sources state what they draw. Any other room draws its heat."""

    def __init__(self, results: Results) -> None:
        self._folder, self._period = results.folder / "reasons", results.period or 0.0
        self.rooms: dict[str, RoomDraw] = {}
        self.unreadable = False  # Whether the settings of the sources made no sense.
        try:
            self.rooms = {n: draw for n, draw in _draws(results.settings).items() if draw.stated}
        except _MALFORMED:
            self.unreadable = True

    def sources(self, rows: RoomHistory, room: str) -> dict[str, SourceLog]:
        """Return what a room has logged of its sources. Its logs have the same stem."""
        if room not in self.rooms:
            return {}
        states: dict[str, list[tuple[float, str]]] = {}
        for path in self._files(rows.files[0].name.split(".")[0]):
            for name, (time, *_), (*_, source, state) in filter(None, REASON_LOG.read(path)):
                if name == room and source in self.rooms[room].sources:
                    states.setdefault(source, []).append((time, state))
        return {name: SourceLog.of(each, self._period) for name, each in states.items()}

    def watts(
        self, room: str, rows: RoomHistory, seconds: Array, sources: Mapping[str, SourceLog]
    ) -> Array:
        """Return the mean W drawn in each row of a history, or NaN where its heat is unknown."""
        heat = np.where(np.abs(rows.power) < _ABSURD, rows.power, np.nan)
        if not (draw := self.rooms.get(room)):
            return np.abs(heat)
        runs = dict.fromkeys(draw.sources, np.full(len(heat), np.nan))
        runs |= {name: log.runs(rows.time, seconds) for name, log in sources.items()}
        return draw.watts(heat, rows.outdoor, runs)

    def _files(self, stem: str) -> list[Path]:
        found = []
        for path in sorted(self._folder.glob("*.csv")):
            with contextlib.suppress(FileNotFoundError):  # A running room may have rotated it away.
                if path.name.split(".")[0] == stem and REASON_LOG.fits(path):
                    found.append(path)
        return found


def _draws(settings: Mapping[str, Any]) -> dict[str, RoomDraw]:
    """Read only what the draw depends on, since the rest may be of another release."""
    sources = {name: _source(each) for name, each in (settings.get("sources") or {}).items()}
    if not any(map(states_its_draw, sources.values())):
        return {}
    rooms = {n: r for n, r in settings["rooms"].items() if r.get("source") or r.get("heaters")}
    return room_draws({name: _room(each) for name, each in rooms.items()}, sources)


def _source(stored: Mapping[str, Any]) -> SourceSettings:
    cop = stored.get("cop")
    if isinstance(cop, dict):  # JSON has made texts of its keys.
        cop = {float(celsius): _positive(each) for celsius, each in cop.items()}
    return SourceSettings(
        running_power=(watts := stored.get("running_power")) and _positive(watts),
        cop=cop if cop is None or isinstance(cop, dict) else _positive(cop),
        max_starts=stored.get("max_starts"),
    )


def _positive(stored: Any) -> float:
    if not 0 < float(stored) < _ABSURD:
        raise ValueError(stored)
    return float(stored)


def _room(stored: Mapping[str, Any]) -> WiredRoom:
    heaters = {
        name: WiredHeater(power=each.get("power"), source=tuple(each.get("source", ())))
        for name, each in (stored.get("heaters") or {}).items()
    }
    low, high = stored["power"]
    source = tuple(stored.get("source", ()))
    return WiredRoom(power=(low, high), heaters=heaters or None, source=source)
