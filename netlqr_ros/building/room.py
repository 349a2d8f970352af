"""Hands the room agents their settings, from a file of real or simulated rooms."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

from netlqr_ros.building.devices import WiredRoom
from netlqr_ros.building.file import Building
from netlqr_ros.building.loan_routes import loan_routes
from netlqr_ros.building.planning import check_planning, largest_relays, shares
from netlqr_ros.building.simulated import devices_of
from netlqr_ros.errors import InputError
from netlqr_ros.live.heartbeat import silence_timeout
from netlqr_ros.live.limits import Limits
from netlqr_ros.live.mode import Mode
from netlqr_ros.network.graph import Network
from netlqr_ros.plants.lq.base import LqPlant
from netlqr_ros.plants.room.base import RoomPlant, RoomSimulation
from netlqr_ros.plants.room.draw import BuildingDraw
from netlqr_ros.plants.room.installation import LONGEST_TICK, Installation
from netlqr_ros.plants.room.link import AgentLink, Devices
from netlqr_ros.plants.room.thermal import Thermal
from netlqr_ros.plants.room.thermostat import ThermostatPhysics
from netlqr_ros.room.agent import RoomAgent
from netlqr_ros.room.equipment.bank import Equipment
from netlqr_ros.room.equipment.heat_cost import HeatCost
from netlqr_ros.room.equipment.power_share import PowerShare, Routes
from netlqr_ros.room.equipment.source import HeatSource, SourceSettings
from netlqr_ros.room.planning.forecasts import Forecasts
from netlqr_ros.room.setpoints.schedule import Setpoints
from netlqr_ros.room.settings.room import Room, adjacency
from netlqr_ros.room.spec import STATES, RoomSpec
from netlqr_ros.room.unheated import UnheatedAgent
from netlqr_ros.settings.declare import SettingError
from netlqr_ros.settings.plain import fingerprint
from netlqr_ros.units import DAY, HOUR

MAX_MEMBERS = 100  # The most rooms in one neighbourhood. Its local model has 13 states for each.
MIN_PERIOD = 0.01
_THRESHOLD = 0.05
_UNWIRED = WiredRoom()


@dataclass(frozen=True)
class RoomSetup:
    """The settings of a file whose rooms run the room agent."""

    noun: ClassVar[str] = "room"
    settings: Building
    sim_time: bool = False  # Whether the rooms have no plant, and follow another's `/clock`.

    @property
    def rooms(self) -> Mapping[str, Room]:
        """The rooms, in order."""
        return self.settings.all_rooms

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the rooms, in order."""
        return self.network.names

    @property
    def simulated(self) -> bool:
        """Whether the file has a plant."""
        return self.settings.plant is not None

    @property
    def real(self) -> bool:
        """Whether the rooms are in a building, and on its time."""
        return not (self.simulated or self.sim_time)

    def needs_bridge(self, chosen: Sequence[int]) -> bool:
        """Return whether some rooms have points on a bus. Those are real, and so on real time."""
        return not self.sim_time and bool(self.settings.wires({self.names[i] for i in chosen}))

    @cached_property
    def network(self) -> Network:
        """The graph of the rooms."""
        count = len(self.rooms)
        return Network(adjacency(self.rooms), [STATES] * count, [1] * count, list(self.rooms))

    @cached_property
    def fingerprint(self) -> str:
        """A short text that is equal on two hosts if they have the same file and seed."""
        return fingerprint(self.settings)

    @cached_property
    def shares(self) -> Mapping[str, float]:
        """Each room's own drawn W of the power limit, or infinity."""
        return shares(self.settings)

    @cached_property
    def routes(self) -> Sequence[Routes]:
        """The ways by which each room lends and borrows."""
        return loan_routes(self.settings, self.network, self.shares)

    @cached_property
    def _full_powers(self) -> tuple[float, ...]:
        return tuple(room.full for room in self.rooms.values())

    def relay_budget(self, names: Collection[str]) -> float:
        """Return the W that the relays of some rooms may draw together, or raise `InputError`."""
        largest = largest_relays(self.settings)
        relays = sorted(largest.keys() & names)
        budget = sum(self.shares[name] for name in relays) * (1 + 1e-11)
        for name in relays:
            if (watts := largest[name]) > budget:
                raise InputError(
                    f'the relay of "{name}" draws {watts:g} W, and the relays of '
                    f"this bridge have only {budget:.0f} W of the power_limit. Serve more of the "
                    "rooms with relays from one host, so that they can take turns."
                )
        return budget

    def room(self, i: int) -> Room:
        """Return room i."""
        return self.rooms[self.names[i]]

    def simulate(self, ticks: int = 1) -> RoomSimulation:
        """Start the bare plant, whose rooms each take a power. A period is `ticks` of its steps."""
        settings, plant, period = self.settings, self.settings.plant, self.settings.period
        if not isinstance(plant, RoomPlant):
            raise SettingError('the file has no "plant", so there is nothing to simulate')
        if ticks > 1:  # The run lasts a whole number of periods.
            plant = replace(plant, days=plant.steps(period) * period / DAY)
        return plant.simulate(self.rooms, period / ticks, settings.zone, settings.seed)

    @cached_property
    def equipped(self) -> bool:
        """Whether any room has more than one sensor and one heater that takes a power."""
        return any(room.equipment for room in (self.settings.rooms or {}).values())

    @cached_property
    def ticks(self) -> int:
        """How often in a period the simulated devices and the rooms answer each other."""
        return math.ceil(self.settings.period / LONGEST_TICK) if self.equipped else 1

    def devices(self, i: int) -> Devices:
        """Return what a simulation has in room i."""
        return devices_of(self._wired(self.names[i]), self.sources)

    def install(self) -> Installation:
        """Start the plant, with the file's devices in it."""
        plant = self.settings.plant
        thermostats = (isinstance(plant, Thermal) and plant.thermostats) or ThermostatPhysics()
        devices = [self.devices(i) for i in range(len(self.names))]
        sources = {name: self.source(name, 0.0) for name in self.sources}
        simulation = self.simulate(self.ticks)
        draw, ticks = self.draw, self.ticks
        return Installation(simulation, self.rooms, devices, sources, thermostats, ticks, draw)

    @cached_property
    def draw(self) -> BuildingDraw:
        """What the simulated building draws for its heat."""
        return BuildingDraw(list(self.settings.draws.values()))

    def link(self, agent: RoomAgent) -> AgentLink:
        """Return an agent's end of its link to the simulated devices."""
        return AgentLink(agent, self.devices(agent.spec.i), self.ticks)

    def spec(self, i: int) -> RoomSpec:
        """Return what room i's agent is told."""
        room, settings, wired = self.room(i), self.settings, self._wired(self.names[i])
        assert room.power is not None
        return RoomSpec(
            network=self.network,
            i=i,
            kappa=settings.radius,
            period=settings.period,
            effort=settings.effort,
            limits=Limits(*room.power, room.safe, room.max_rate, room.min_move or 0.0),
            timeout=room.timeout or max(2 * HOUR, 4 * settings.period),
            timeout_stated=room.timeout is not None,
            comfort_band=room.comfort_band,
            share=self.shares[self.names[i]],
            plans=settings.plans,
            sensors=tuple(wired.sensors or ()),
            windows=tuple(wired.windows or ()),
            full_powers=self._full_powers,
        )

    @cached_property
    def sources(self) -> Mapping[str, SourceSettings]:
        """The sources, each with its threshold."""
        usual = {n: _THRESHOLD * sum(rooms.values()) for n, rooms in self.settings.served.items()}
        given = (self.settings.sources or {}).items()
        return {n: replace(each, threshold=each.threshold or usual[n]) for n, each in given}

    def source(self, name: str, now: float, *, bridged: bool = False) -> HeatSource:
        """Return a source that is at rest."""
        rooms, period = list(self.settings.served[name]), self.settings.period
        return HeatSource(self.sources[name], rooms, silence_timeout(period, real=bridged), now)

    def _wired(self, name: str) -> WiredRoom:
        return (self.settings.rooms or {}).get(name, _UNWIRED)

    def setpoints(self, i: int) -> Setpoints:
        """Return room i's set-points through the week."""
        settings, room, name = self.settings, self.room(i), self.names[i]
        heat = self.shares[name] * (room.full / full if (full := settings.draws[name].full) else 1)
        return Setpoints(room, settings.zone, settings.away, heat)

    def agent(
        self,
        i: int,
        now: float,
        mode: Mode | None = None,
        *,
        alone: bool = False,
        bridged: bool = False,
    ) -> RoomAgent:
        """Return room i's agent, which has learned nothing.

        It starts `alone` if the other rooms may be running, and is `bridged` beside real bridges.
        """
        settings, spec = self.settings, self.spec(i)
        heaters = self._wired(spec.name).all_heaters
        sources = {n: self.sources[n] for heater in heaters.values() for n in heater.source}
        confirmed = frozenset(n for n, h in heaters.items() if bridged and sources and h.actuator)
        draw = settings.draws[spec.name]
        if draw.stated and self._wired(spec.name).relays:  # As its bridge counts them.
            draw = draw.in_any_weather()
        share = PowerShare(spec, self.routes[i], now, alone=alone, draw=draw)
        timeout = silence_timeout(spec.period, real=bridged)
        costs = {s: HeatCost(s, settings.draws[spec.name], heaters.values()) for s in (1, -1)}
        equipment = Equipment(share, heaters, sources, confirmed, timeout, costs)
        forecasts, mode = Forecasts(settings.tariff, settings.zone), mode or settings.initial_mode
        kind = UnheatedAgent if spec.unheated else RoomAgent
        return kind(spec, self.setpoints(i), forecasts, equipment, mode, settings.seed, now)


def checked_room_setup(settings: Building) -> RoomSetup:
    """Return the setup, or raise `SettingError` if the room agent cannot run it."""
    if isinstance(settings.plant, LqPlant):
        raise SettingError(
            "this needs rooms in °C and W: a real building, or a plant of type "
            '"thermal" or "energyplus"',
            "plant",
        )
    if not settings.learning.is_default:
        raise SettingError(
            'rooms in °C and W tune themselves, with the critic "model", and take no "learning" '
            'settings. Those are for plants of type "paper" and "linear".',
            "learning",
        )
    if settings.period < MIN_PERIOD:
        raise SettingError(f"period must be at least {MIN_PERIOD} s for rooms", "period")
    setup = RoomSetup(settings)
    for i, (name, room) in enumerate(setup.rooms.items()):
        if room.power is None:
            raise SettingError(
                f'room "{name}" needs its limits in W, as in "power: [0, 2000]"',
                *(("grid",) if settings.grid else ("rooms", name)),
            )
        # Growing a step at a time stops before a huge kappa can fill the memory.
        for kappa in range(2, min(settings.radius, MAX_MEMBERS) + 1):
            if len(setup.network.neighbourhood(i, kappa)) > MAX_MEMBERS:
                raise SettingError(
                    f'with kappa {settings.radius}, room "{name}" has over the limit of '
                    f"{MAX_MEMBERS} rooms in its neighbourhood. Lower kappa.",
                    "kappa",
                )
    if all(room.unheated for room in setup.rooms.values()):
        message = "every room has the power [0, 0], so there is nothing to control"
        raise SettingError(message, "grid" if settings.grid else "rooms")
    check_planning(settings)
    shares(settings)
    return setup
