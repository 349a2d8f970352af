"""The top level of a building file."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import cached_property
from typing import TypeVar

from netlqr_ros.building.agents.file import AgentFile
from netlqr_ros.building.devices import WiredAway, WiredRoom, WiredSource, own_wires
from netlqr_ros.building.draw import room_draws
from netlqr_ros.buses import BUSES, SERIES_BUSES
from netlqr_ros.buses.home_assistant.discovery import HomeAssistant
from netlqr_ros.buses.mqtt.series_point import MqttSeries
from netlqr_ros.buses.points.point import Point
from netlqr_ros.buses.points.wiring import Wire, check_actuators
from netlqr_ros.errors import InputError, suggest
from netlqr_ros.live.mode import MODES, Mode
from netlqr_ros.logs.settings import LogSettings
from netlqr_ros.lq.settings import Learning
from netlqr_ros.plants import PLANTS
from netlqr_ros.plants.base import PlantSettings
from netlqr_ros.plants.lq.base import LqPlant
from netlqr_ros.plants.room.base import RoomPlant
from netlqr_ros.plants.room.thermal import Thermal
from netlqr_ros.room.equipment.draw import RoomDraw, cop_of
from netlqr_ros.room.equipment.heater import HeaterSettings
from netlqr_ros.room.equipment.thermostat import ThermostatSettings
from netlqr_ros.room.settings.room import MAX_ROOMS, Grid, Room, check_graph, check_names
from netlqr_ros.room.settings.spans import Tariff
from netlqr_ros.settings.declare import SettingError, Settings, setting
from netlqr_ros.settings.reader import Document
from netlqr_ros.settings.timezones import find_zone, host_zone

FORMAT = 1
_File = TypeVar("_File", "Building", AgentFile)


@dataclass(frozen=True, kw_only=True)
class Building(Settings):
    """The settings that stand at the top level of the file."""

    format: int = setting("The version of the file format: 1.")
    period: float = setting(
        "The seconds from one control step to the next.", 900.0, least=1e-6, most=86_400
    )
    kappa: int | None = setting(
        "κ, the reach of a room's feedback: 1 uses the room alone, 2 its neighbours too, and 3 "
        "theirs as well. By default 3 on a `paper` or `linear` plant, and otherwise 2.",
        None,
        least=1,
        most=1000,
    )
    mode: str | None = setting(
        "The [mode](../how-to/go-live.md#the-four-modes) in which the rooms start. By default "
        "`learn` in a simulation, and otherwise `shadow`.",
        None,
        choices=MODES,
    )
    effort: float = setting(
        "Trades comfort against actuator effort. A change of power that moves a room by 1 K in "
        "one step costs as much as this many K² of error. Raise it for calmer commands.",
        0.1,
        least=1e-3,
        most=1e4,
    )
    planner: bool | None = setting(
        "Whether each room plans its heating a day ahead (MPC). By default true. With `false`, "
        "only the learned feedback follows the set-points.",
        None,
    )
    power_limit: float | None = setting(
        "The most power in W that all rooms and sources may draw together, heating and cooling "
        "alike. A source counts as its heat divided by its `cop`, plus its `running_power`.",
        None,
        above=0,
    )
    timezone: str | None = setting(
        "The time zone of schedules and logs, as in `Europe/Stockholm`. By default UTC in a "
        "simulation, and otherwise the computer's.",
        None,
    )
    seed: int = setting(
        "Seeds the exploration and the process noise. `--seed` overrides it.",
        0,
        least=0,
        most=2**53,
    )
    rooms: Mapping[str, WiredRoom] | None = setting("The rooms, by name.", None)
    grid: Grid | None = setting("A rectangle of rooms, in place of `rooms`.", None)
    outdoor: Point | None = setting("Where the outdoor temperature is read.", None, variants=BUSES)
    sources: Mapping[str, WiredSource] | None = setting(
        "The boilers, pumps and heat pumps that rooms share, by name.", None
    )
    away: WiredAway | None = setting(
        "Holidays, the away switch, and the set-points while the building is empty.", None
    )
    tariff: Tariff | None = setting("Prices that repeat each week.", None)
    prices: MqttSeries | None = setting(
        "Where day-ahead prices are read. They take the place of `tariff` while they last.",
        None,
        variants=SERIES_BUSES,
    )
    forecast: MqttSeries | None = setting(
        "Where a forecast of the outdoor temperature is read.", None, variants=SERIES_BUSES
    )
    home_assistant: HomeAssistant | None = setting(
        "Shows the rooms in Home Assistant, which can then command them.",
        None,
        variants={"mqtt": HomeAssistant},
    )
    plant: PlantSettings | None = setting(
        "The simulated plant. Leave it out for real rooms.", None, variants=PLANTS
    )
    learning: Learning = setting("How the agents of a `paper` or `linear` plant learn.", Learning())
    log: LogSettings = setting(
        "Help for `netlqr learn --log`, where a log's columns, units or times are unclear.",
        LogSettings(),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rooms and self.grid:
            raise SettingError('give "rooms" or "grid", not both', "grid")
        listed = "rooms" if self.rooms else "grid" if self.grid else None
        if listed and self.plant and not self.plant.takes_rooms:
            raise SettingError(f'this plant brings its own agents, so leave out "{listed}"', listed)
        if not listed and (self.plant is None or self.plant.needs_rooms):
            raise SettingError('the file has no rooms. List "rooms" or "agents", or give a "grid".')
        if len(self.rooms or ()) > MAX_ROOMS:
            raise SettingError(f"the file has more than the limit of {MAX_ROOMS:,} rooms", "rooms")
        check_graph(self.rooms or {}, "rooms")
        if self.timezone:
            find_zone(self.timezone)
        self._check_plant()
        self._check_sources()
        points = self.points()
        for wire in points:
            if not wire.room:
                wire.check()
        if points and self.plant and not isinstance(self.plant, Thermal):
            raise SettingError(
                'only a plant of type "thermal" stands in for real devices, such as the '
                f'{points[0].label}. Leave out "plant" or the points.',
                "plant",
            )
        check_actuators(points)
        if self.away:
            self.away.times(self.zone)

    @property
    def radius(self) -> int:
        """κ, with its default filled in."""
        return self.kappa or (3 if isinstance(self.plant, LqPlant) else 2)

    @property
    def plans(self) -> bool:
        """`planner`, with its default filled in."""
        return self.planner is not False and not isinstance(self.plant, LqPlant)

    @property
    def initial_mode(self) -> Mode:
        """The mode, with its default filled in."""
        return Mode(self.mode or (Mode.LEARN if self.plant else Mode.SHADOW))

    @cached_property
    def zone(self) -> tzinfo:
        """The time zone, with its default filled in."""
        return find_zone(self.timezone or "UTC") if self.timezone or self.plant else host_zone()

    @cached_property
    def all_rooms(self) -> Mapping[str, Room]:
        """The rooms in order, with a grid written out and with those that the plant adds."""
        given = self.grid.rooms() if self.grid else self.rooms or {}
        return self.plant.rooms(given, self.period) if isinstance(self.plant, RoomPlant) else given

    def wires(self, names: Collection[str] | None = None) -> list[Wire]:
        """Return the `points` to connect to. A simulation connects to none."""
        return [] if self.plant else self.points(names)

    def points(self, names: Collection[str] | None = None) -> list[Wire]:
        """Return the points of some rooms, or of all.

        A source's go with its first room, and the building's with the first of all.
        """
        found = [
            self._with_cop(wire.under("rooms", name))
            for name, room in (self.rooms or {}).items()
            if names is None or name in names
            for wire in room.wires()
        ]
        for name, source in (self.sources or {}).items():
            if names is None or next(iter(self.served[name])) in names:
                found += [wire.under("sources", name) for wire in source.wires()]
        own = [wire.under("away") for wire in own_wires(self.away)]
        own += [wire._replace(zone=self.zone) for wire in own_wires(self)]
        first = own and (names is None or next(iter(self.all_rooms)) in names)
        return found + own if first else found

    @cached_property
    def served(self) -> Mapping[str, Mapping[str, float]]:
        """For each source, its rooms and the W that each can draw from it."""
        found: dict[str, dict[str, float]] = {name: {} for name in self.sources or ()}
        for name, room in (self.rooms or {}).items():
            for part, heater in room.all_heaters.items():
                for source in heater.source:
                    if source not in found:
                        hint = suggest(source, found) if found else 'List it under "sources".'
                        keys = () if source in room.source else ("heaters", part)
                        text = f'room "{name}" names the source "{source}", which is none. {hint}'
                        raise SettingError(text, "rooms", name, *keys, "source")
                    found[source][name] = found[source].get(name, 0.0) + abs(heater.power or 0.0)
        return found

    @cached_property
    def draws(self) -> Mapping[str, RoomDraw]:
        """What each room draws for its heat."""
        return room_draws(self.all_rooms, self.sources or {})

    def _with_cop(self, wire: Wire) -> Wire:
        """Give a relay the worst COP of its heater, as a bridge does not know the weather."""
        rooms, sources = self.rooms or {}, self.sources or {}
        if not (wire.conversion.pulsed and (heater := rooms[wire.room].all_heaters.get(wire.part))):
            return wire
        return wire._replace(cop=float(cop_of(sources[name] for name in heater.source)))

    def _check_plant(self) -> None:
        rooms = self.rooms or {}
        if isinstance(plant := self.plant, Thermal):
            heaters = [each for room in rooms.values() for each in (room.heaters or {}).values()]
            if plant.thermostats and not any(isinstance(h, ThermostatSettings) for h in heaters):
                message = 'no room has a heater of type "thermostat", so leave out "thermostats"'
                raise SettingError(message, "plant", "thermostats")
            if plant.airing and not any(room.window or room.windows for room in rooms.values()):
                message = 'no room has a "window" or "windows", so leave out "airing"'
                raise SettingError(message, "plant", "airing")
            return
        for name, room in rooms.items():
            if plant and (key := room.equipment):
                message = f'this plant has one sensor and one heater a room, and no "{key}"'
                hint = 'Leave that out, or use a plant of type "thermal".'
                raise SettingError(f"{message}. {hint}", "rooms", name, key)

    def _check_sources(self) -> None:
        check_names(self.sources or (), "sources")
        for name, rooms in self.served.items():
            if not rooms:
                message = f'nothing gets heat from "{name}". Give its rooms "source: {name}".'
                raise SettingError(message, "sources", name)
            threshold, most = (self.sources or {})[name].threshold or 0.0, sum(rooms.values())
            if threshold > most:
                message = f"threshold is {threshold:g} W, and its heaters draw {most:g} W in all"
                raise SettingError(f'source "{name}": {message}', "sources", name, "threshold")
        for name, room in (self.rooms or {}).items():
            for part, heater in room.all_heaters.items():
                if problem := _unsuited(heater, self.sources or {}):
                    keys = ("heaters", part) if part else ("source",)
                    raise SettingError(f'room "{name}": {problem}', "rooms", name, *keys)


def _unsuited(heater: HeaterSettings, sources: Mapping[str, WiredSource]) -> str:
    """Return why a heater cannot follow its sources' levels, or an empty text."""
    first, *others = [name for name in heater.source if sources[name].output] or [""]
    if others:
        both = f'"{first}" and "{others[0]}" both have a flow_temperature or a modulation'
        return f"{both}, and a heater can follow only one"
    if first and sources[first].flow_temperature and (heater.power or 0.0) < 0:
        return f'it cools from "{first}", but a flow_temperature is only for heating'
    return ""


def read_building(document: Document, seed: int | None = None) -> Building:
    """Return the settings of a file that has no `agents`."""
    return read_file(document, Building, seed)


def read_file(document: Document, kind: type[_File], seed: int | None) -> _File:
    """Return the settings in `document`. The version comes first: a newer file has other keys."""
    version = document.peek("format", int)
    if version is None:
        raise document.place(SettingError(f'the file needs the line "format: {FORMAT}"'))
    if version != FORMAT:
        message = f"the file has format {version}, and this release reads format {FORMAT}"
        raise document.place(SettingError(message, "format"))
    if kind is Building and document.has("agents"):
        raise document.place(SettingError('this is for rooms, and not for "agents"', "agents"))
    settings = document.read(kind)
    try:
        return settings if seed is None else replace(settings, seed=seed)
    except SettingError as error:
        raise InputError(str(error)) from None  # It has no line in the file.
