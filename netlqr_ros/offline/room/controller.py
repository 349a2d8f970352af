"""The room agents for a whole building, as one Python object."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path
from typing import TypeAlias

from numpy.typing import ArrayLike

from netlqr_ros.building.load import load_room
from netlqr_ros.building.room import RoomSetup
from netlqr_ros.errors import InputError, suggest
from netlqr_ros.live.mode import MODES, Mode
from netlqr_ros.network.matrices import Array
from netlqr_ros.offline.room.loop import RoomLoop
from netlqr_ros.room.agent import RoomAgent
from netlqr_ros.room.planning.forecasts import checked_series
from netlqr_ros.room.setpoints.away import HOME, UNTIL_SWITCHED, Switch
from netlqr_ros.room.settings.spans import SETPOINTS
from netlqr_ros.storage.room_snapshot import RoomStates, Snapshot
from netlqr_ros.units import LAST_TIME

ByHeater: TypeAlias = Mapping[str, Mapping[str, float | None]]
Temperatures: TypeAlias = Mapping[str, float | Mapping[str, float | None] | None]


class Controller:
    """Runs every room's agent, the same as in the nodes. It needs no ROS, and is not thread-safe.

    Call `step` once a period. The caller decides what becomes of the commands, so the mode is
    `learn` unless the file says otherwise.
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
        self._stepped = -math.inf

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
        """The rooms in which something short of a fault is wrong, each with the reasons."""
        found = {agent.spec.name: agent.warnings(self._time, self._now) for agent in self._agents}
        return {room: "; ".join(reasons) for room, reasons in found.items() if reasons}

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

    def step(
        self,
        time: float,
        temperatures: Temperatures,
        outdoor: float | None = None,
        *,
        applied: Mapping[str, float] | None = None,
        open_windows: Collection[str] = (),
        thermostats: ByHeater | None = None,
        positions: ByHeater | None = None,
    ) -> dict[str, float]:
        """Return each room's power in W for the period from `time`, in seconds since 1970.

        `temperatures` are in °C, by room, and by sensor in a room with `sensors`. One that is left
        out, or None, keeps its last reading until it counts as dead; NaN is a fault at once.
        `applied` is the mean power that rooms really got since the last call, if that is measured.
        `thermostats` are those devices' own readings, by room and heater, and `positions` their
        openings in percent. A call within half a period of the last step does what `watch` does.
        """
        self._read(time, temperatures, outdoor, applied, open_windows, thermostats, positions)
        if self._now - self._stepped <= self._setup.settings.period / 2:
            return self._settle(stepped=False)
        self._stepped = self._now
        self._loop.step(time, self._now)
        return self._settle(stepped=True)

    def watch(
        self,
        time: float,
        temperatures: Temperatures,
        *,
        open_windows: Collection[str] = (),
        thermostats: ByHeater | None = None,
        positions: ByHeater | None = None,
    ) -> dict[str, float]:
        """Take readings between two steps. Only sources move, and what must become safe."""
        self._read(time, temperatures, None, None, open_windows, thermostats, positions)
        return self._settle(stepped=False)

    def set_setpoint(self, room: str, celsius: float | None) -> None:
        """Hold a set-point until the room's schedule next changes. None returns to the schedule."""
        if celsius is not None and not SETPOINTS[0] <= celsius <= SETPOINTS[1]:
            raise InputError(f"a set-point must be from {SETPOINTS[0]:g} to {SETPOINTS[1]:g} °C")
        if self._agent(room).spec.unheated:
            raise InputError(f'room "{room}" has no heater, and so no set-point')
        self._agent(room).setpoints.set_override(math.nan if celsius is None else celsius)

    def set_away(self, away: bool, until: float | None = None) -> None:
        """Leave the building, or come back. If it is known `until` when, the rooms are warm then.

        That is in seconds since 1970. Coming back also ends a span of the file that has begun.
        """
        if until is not None and not (away and 0 <= until < LAST_TIME and not until <= self._time):
            raise InputError(f"until must be a time ahead, in seconds since 1970, not {until}")
        stamp = max(agent.setpoints.absence.switch.stamp for agent in self._agents) + 1
        switch = Switch(stamp, self._time, until or UNTIL_SWITCHED if away else HOME)
        for agent in self._agents:
            agent.setpoints.switch_away(switch, self._time)

    def set_prices(self, times: ArrayLike, prices: ArrayLike) -> None:
        """Give prices that each hold until the next, in place of those that they overlap.

        `times` are in seconds since 1970. None or NaN is a missing price.
        """
        series = self._for_planner("prices", times, prices)
        for agent in self._agents:
            agent.forecasts.prices.update(*series)

    def set_forecast(self, times: ArrayLike, outdoor: ArrayLike) -> None:
        """Give outdoor temperatures in °C, in place of those that they overlap."""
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
        """Write what has been learned into a run folder."""
        with RoomStates(Path(folder), "program") as state:
            state.claim(self.rooms)
            for agent in self._agents:
                state.save(Snapshot.of(agent, self._setup, state.origin, self._time))

    def load(self, folder: Path | str) -> None:
        """Go on from what was learned in a run folder, and from a saved `set_away`.

        A room that the folder lacks is left as it is.
        """
        saves = RoomStates(Path(folder), "program").warm_start(
            {a.spec.name: a for a in self._agents}
        )
        switches = [Switch(*saved.away) for saved in saves if saved.origin == "program"]
        for agent in self._agents:
            agent.setpoints.switch_away(max(switches, default=Switch()), self._time)

    def _read(
        self,
        time: float,
        temperatures: Temperatures,
        outdoor: float | None,
        applied: Mapping[str, float] | None,
        open_windows: Collection[str],
        thermostats: ByHeater | None,
        positions: ByHeater | None,
    ) -> None:
        """Check all of the inputs, and only then take them."""
        if not 0 <= time < LAST_TIME:
            raise InputError(f"time must be in seconds since 1970, not {time}")
        readings = [*self._parts(temperatures, "sensor", lambda a: a.spec.sensors or [""])]
        reports = [
            (role, *report)
            for role, given in (("sensor", thermostats), ("position", positions))
            for report in self._parts(given or {}, "thermostat", lambda a: a.heaters.thermostats)
        ]
        metered = [(self._agent(name), _number(name, u)) for name, u in (applied or {}).items()]
        airing = [self._agent(name) for name in open_windows]
        outside = _number("outdoor", outdoor)

        before, period = self._now, self._setup.settings.period
        if not math.isnan(self._time):
            # A clock that was set back still took time, though nobody knows how much.
            self._now += time - self._time if time >= self._time else 2 * period
        self._time = time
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
        self, values: Temperatures, kind: str, names: Callable[[RoomAgent], Collection[str]]
    ) -> Iterator[tuple[RoomAgent, str, float]]:
        for room, given in values.items():
            agent = self._agent(room)
            for name, value in given.items() if isinstance(given, Mapping) else [("", given)]:
                if (number := _number(room, value)) is None:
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
            for agent in served:
                source.hear(agent.spec.name, agent.heaters.demand(name, now), now)
            source.update(now)
            for agent in served:
                agent.heaters.hear_supply(name, source.supply(now), now)
        return {agent.spec.name: agent.heaters.command(agent.power) for agent in self._agents}

    def _for_planner(self, what: str, times: ArrayLike, values: ArrayLike) -> tuple[Array, Array]:
        if not self._setup.settings.plans:
            raise InputError(f'only the planner can use {what}, and the file has "planner: false"')
        return checked_series(times, values)

    def _agent(self, room: str) -> RoomAgent:
        if str(room) not in self._index:
            raise InputError(f'there is no room "{room}". {suggest(str(room), self._index)}')
        return self._agents[self._index[str(room)]]


def _number(name: str, value: float | None) -> float | None:
    try:
        return None if value is None else float(value)
    except (TypeError, ValueError):
        raise InputError(f'the value for "{name}" must be a number, not {value!r}') from None
