"""The room agents for a whole building, as one Python object."""

import math
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TypeAlias

from numpy.typing import ArrayLike

from netlqr_ros.building.load import load_room
from netlqr_ros.building.room import RoomSetup
from netlqr_ros.errors import InputError, LearningWarning, NetlqrError, suggest
from netlqr_ros.live.mode import MODES, Mode
from netlqr_ros.network.matrices import Array
from netlqr_ros.offline.room import values
from netlqr_ros.offline.room.loop import RoomLoop, exchange
from netlqr_ros.offline.room.pace import Pace
from netlqr_ros.offline.room.values import Flag, Time
from netlqr_ros.room.agent import RoomAgent
from netlqr_ros.room.planning.forecasts import checked_series
from netlqr_ros.room.setpoints.away import HOME, UNTIL_SWITCHED, Switch
from netlqr_ros.room.settings.spans import SETPOINTS
from netlqr_ros.storage.ledger import Ledger
from netlqr_ros.storage.room_snapshot import RoomStates, Snapshot

ByHeater: TypeAlias = Mapping[str, Mapping[str, float | None]]
Temperatures: TypeAlias = Mapping[str, float | Mapping[str, float | None] | None]
Windows: TypeAlias = Collection[str] | Mapping[str, Flag | Mapping[str, Flag]]
Times: TypeAlias = ArrayLike | Iterable[Time]


class Controller:
    """Runs every room's agent, the same as in the nodes. It needs no ROS, and is not thread-safe.

    Call `step` once a period. The caller decides what becomes of the commands, so the mode is
    `learn` unless the file says otherwise. A time is in seconds since 1970, or a `datetime`. One
    with no zone is in the file's `timezone`, and NumPy's `datetime64` is in UTC.
    """

    def __init__(self, setup: RoomSetup) -> None:
        self._setup = setup
        self._index = {name: i for i, name in enumerate(setup.names)}
        mode = Mode(setup.settings.mode or Mode.LEARN)
        self._agents = [setup.agent(i, 0.0, mode) for i in range(len(setup.names))]
        self._loop = RoomLoop(self._agents)
        self._sources = {name: setup.source(name, 0.0) for name in setup.sources}
        self._time = math.nan
        self._now = 0.0
        self._zone, self._pace = setup.settings.zone, Pace(setup.settings.period)
        self._resuming: dict[str, Snapshot] = {}  # Loaded, and waiting to be told the time.
        self._ledger, self._unsaved = Ledger(), ""

    @classmethod
    def from_file(cls, path: Path | str, *, seed: int | None = None) -> "Controller":
        """Return the controller of a building file. Its `plant` and its buses are not used."""
        return cls(load_room(Path(path), seed))

    @property
    def rooms(self) -> tuple[str, ...]:
        """The names of the rooms."""
        return self._setup.names

    @property
    def faults(self) -> dict[str, str]:
        """The rooms that are at their safe power because of their sensor, each with the reason."""
        return {agent.spec.name: agent.fault for agent in self._agents if agent.fault}

    @property
    def warnings(self) -> dict[str, str]:
        """The rooms that have a warning, each with its text."""
        found = {}
        for agent in self._agents:
            reasons = agent.warnings(self._time, self._now)
            others = agent.setpoints.clock_warning, self._pace.warning, self._unsaved
            found[agent.spec.name] = "; ".join(filter(None, [*reasons, *others]))
        return {room: text for room, text in found.items() if text}

    @property
    def away(self) -> bool:
        """Whether the building counted as empty at the last step, or has been left since."""
        return self._agents[0].setpoints.absence.holds(self._time)

    @property
    def heaters(self) -> dict[str, dict[str, float]]:
        """The commands of the rooms that list `heaters`: W, percent or °C, by their types."""
        rooms = {agent.spec.name: agent.heaters.named for agent in self._agents}
        commands = {r: {n: h.command for n, h in named.items() if n} for r, named in rooms.items()}
        return {room: named for room, named in commands.items() if named}

    @property
    def sources(self) -> dict[str, bool]:
        """Whether each shared source is to run."""
        return {name: source.on for name, source in self._sources.items()}

    @property
    def source_setpoints(self) -> dict[str, float]:
        """The °C or percent for each source with a `flow_temperature` or a `modulation`."""
        return {name: each.reset.command for name, each in self._sources.items() if each.reset}

    @property
    def source_levels(self) -> dict[str, float]:
        """For each of those, the part of its `power` that an open valve gives while it runs."""
        return {name: each.level for name, each in self._sources.items() if each.reset}

    def step(
        self,
        time: Time,
        temperatures: Temperatures,
        outdoor: float | None = None,
        *,
        applied: Mapping[str, float] | None = None,
        open_windows: Windows = (),
        thermostats: ByHeater | None = None,
        positions: ByHeater | None = None,
    ) -> dict[str, float]:
        """Return each room's power in W for the period from `time`.

        `temperatures` are in °C, by room, and by sensor in a room with `sensors`. One that is left
        out, or None, keeps its last reading until it counts as dead; NaN is a fault at once.
        `applied` is the mean power that rooms really got since the last call, if that is measured.
        `thermostats` are those devices' own readings, by room and heater, and `positions` their
        openings in percent. `open_windows` names rooms, or has a flag for each. A call within half
        a period of the last step does what `watch` does.
        """
        self._read(time, temperatures, outdoor, applied, open_windows, thermostats, positions)
        if not self._pace.take_call(self._now):
            return self._settle(stepped=False)
        self._loop.step(self._time, self._now)
        return self._settle(stepped=True)

    def watch(
        self,
        time: Time,
        temperatures: Temperatures,
        *,
        open_windows: Windows = (),
        thermostats: ByHeater | None = None,
        positions: ByHeater | None = None,
    ) -> dict[str, float]:
        """React between two steps to a fault, an open window, a new set-point or away mode."""
        self._read(time, temperatures, None, None, open_windows, thermostats, positions)
        return self._settle(stepped=False)

    def set_setpoint(self, room: str, celsius: float | None) -> None:
        """Hold a set-point until the room's schedule next changes. None returns to the schedule."""
        celsius = values.number("a set-point", celsius)
        if celsius is not None and not SETPOINTS[0] <= celsius <= SETPOINTS[1]:
            raise InputError(f"a set-point must be from {SETPOINTS[0]:g} to {SETPOINTS[1]:g} °C")
        if self._agent(room).spec.unheated:
            raise InputError(f'room "{room}" has no heater, and so no set-point')
        self._agent(room).setpoints.set_override(math.nan if celsius is None else celsius)

    def set_away(self, away: Flag, until: Time | None = None) -> None:
        """Switch away mode on or off. With `until`, the rooms are warm again by that time.

        Switching it off also ends any of the file's `away.spans` that is in progress.
        """
        end = UNTIL_SWITCHED if values.flag("away", away) else HOME
        if until is not None:
            if end == HOME:
                raise InputError("until must be left out for coming back")
            if (end := values.seconds("until", until, self._zone)) <= self._time:
                raise InputError(f"until must be a time ahead, not {until}")
        stamp = max(agent.setpoints.absence.switch.stamp for agent in self._agents) + 1
        switch = Switch(stamp, self._time, end)
        for agent in self._agents:
            agent.setpoints.switch_away(switch, self._time)

    def set_prices(self, times: Times, prices: ArrayLike) -> None:
        """Set prices, each of which holds until the next. They replace any that they overlap.

        None or NaN is a missing price.
        """
        series = self._for_planner("prices", times, prices)
        for agent in self._agents:
            agent.forecasts.prices.update(*series)

    def set_forecast(self, times: Times, outdoor: ArrayLike) -> None:
        """Set forecast outdoor temperatures in °C. They replace any that they overlap."""
        series = self._for_planner("a forecast", times, outdoor)
        for agent in self._agents:
            agent.forecasts.weather.update(*series)

    def set_mode(self, mode: str, room: str | None = None) -> None:
        """Switch one room, or all, to `learn`, `hold`, `off` or `shadow`."""
        if mode not in MODES:
            raise InputError(f'there is no mode "{mode}". {suggest(mode, MODES)}')
        for agent in self._agents if room is None else [self._agent(room)]:
            agent.set_mode(Mode(mode), self._now)

    def save(self, folder: Path | str) -> None:
        """Write what has been learned into a run folder.

        Another run's state in that folder is set aside with a warning, and not overwritten.
        A save that fails raises `NetlqrError`, and is in `warnings` until one succeeds.
        """
        kept: list[Path] = []
        try:
            with RoomStates(Path(folder), "program", self._ledger) as state:
                state.claim(self.rooms)
                for agent in self._agents:
                    kept += state.save(Snapshot.of(agent, self._setup, state.origin, self._time))
        except NetlqrError as error:
            self._unsaved = f"the last save failed: {error}"
            raise
        self._unsaved = ""
        if kept:
            _warn(f"{folder} held learning that was not loaded. It is kept, as in {kept[0]}.")

    def load(self, folder: Path | str) -> None:
        """Restore what was learned from a run folder, with away mode and any held set-points.

        A room that the folder lacks is left as it is. If it lacks all, that is an `InputError`.
        """
        state = RoomStates(Path(folder), "program", self._ledger)
        saves = state.warm_start(dict(zip(self.rooms, self._agents, strict=True)))
        ours = {room: saved for room, saved in saves.items() if saved.origin == "program"}
        latest = max(ours.values(), key=lambda saved: (saved.away[0], saved.time), default=None)
        for room, agent in zip(self.rooms, self._agents, strict=True):
            if latest:
                latest.restore_away(agent.setpoints)
            if room in ours and math.isnan(agent.setpoints.override[0]):
                ours[room].restore_override(agent, self._setup)
            agent.setpoints.advance(self._time)
        self._resuming = ours if math.isnan(self._time) else {}
        if lacking := [f'"{room}"' for room in self.rooms if room not in saves]:
            for note in state.strays(self.rooms):
                _warn(f"room {', '.join(lacking)}: {note}")

    def _read(
        self,
        time: Time,
        temperatures: Temperatures,
        outdoor: float | None,
        applied: Mapping[str, float] | None,
        open_windows: Windows,
        thermostats: ByHeater | None,
        positions: ByHeater | None,
    ) -> None:
        """Check all of the inputs, and only then take them."""
        time = values.seconds("time", time, self._zone)
        readings = [
            *self._parts("temperatures", temperatures, "sensor", lambda a: a.spec.sensors or [""])
        ]
        reports = [
            (role, *report)
            for role, what, given in (
                ("sensor", "thermostats", thermostats),
                ("position", "positions", positions),
            )
            for report in self._parts(what, given, "thermostat", lambda a: a.heaters.thermostats)
        ]
        metered = [
            (self._agent(room), values.number(f'the value for "{room}"', watts))
            for room, watts in values.by_name("applied", applied)
        ]
        windows = [(self._agent(room), is_open) for room, is_open in values.windows(open_windows)]
        airing = {agent for agent, is_open in windows if is_open}
        outside = values.number('the value for "outdoor"', outdoor)

        before, period = self._now, self._setup.settings.period
        if not math.isnan(self._time):
            # A clock that was set back still took time, though nobody knows how much.
            self._now += time - self._time if time >= self._time else 2 * period
        self._time = time
        for agent in self._agents:
            agent.setpoints.advance(time)
            saved = self._resuming.pop(agent.spec.name, None)
            if saved and saved.restore_power(agent, time) and time - saved.time < 2 * period:
                agent.limiter.command = agent.limiter.base  # No step was missed, so it has held.
        for agent, name, y in readings:
            agent.sensors.temperature.read(self._now, y, name)
        for role, agent, name, value in reports:
            agent.heaters.read(name, role, value, self._now)
        for agent, u in metered:
            if u is not None:
                agent.sensors.meter.read(before, u)
        for agent in self._agents:
            agent.sensors.window.read(self._now, agent in airing)
            if outside is not None:
                agent.sensors.outdoor.read(self._now, outside)

    def _parts(
        self,
        what: str,
        by_room: Temperatures | None,
        kind: str,
        names: Callable[[RoomAgent], Collection[str]],
    ) -> Iterator[tuple[RoomAgent, str, float]]:
        for room, given in values.by_name(what, by_room):
            agent = self._agent(room)
            for name, value in given.items() if values.is_named(given) else [("", given)]:
                if (number := values.number(f'the value for "{room}"', value)) is None:
                    continue
                if name not in (known := names(agent)):
                    wanted = f"a value for each {kind} by name: {', '.join(known)}"
                    hint = f"It takes {wanted}" if any(known) else f"The file names no {kind} there"
                    raise InputError(f'room "{room}" has no {kind} "{name}". {hint}.')
                yield agent, name, number

    def _settle(self, *, stepped: bool) -> dict[str, float]:
        """Let the sources hear their rooms, and the rooms their sources. Return the powers."""
        now = self._now
        for agent in () if stepped else self._agents:
            agent.react(now)
        for name, source in self._sources.items():
            served = [self._agent(room) for room in self._setup.settings.served[name]]
            exchange(name, source, served, now)
        return {agent.spec.name: agent.heaters.command(agent.power) for agent in self._agents}

    def _for_planner(self, what: str, times: Times, series: ArrayLike) -> tuple[Array, Array]:
        if not self._setup.settings.plans:
            raise InputError(f'only the planner can use {what}, and the file has "planner: false"')
        return checked_series(values.all_seconds(times, self._zone), values.unmasked(series))

    def _agent(self, room: str) -> RoomAgent:
        if str(room) not in self._index:
            raise InputError(f'there is no room "{room}". {suggest(str(room), self._index)}')
        return self._agents[self._index[str(room)]]


def _warn(text: str) -> None:
    warnings.warn(text, LearningWarning, stacklevel=3)
