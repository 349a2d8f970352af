"""The `thermal` plant: rooms of air and wall mass on any floor plan, in SI units."""

import math
import zlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import datetime, tzinfo
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from netlqr_ros.errors import suggest
from netlqr_ros.network.matrices import Array
from netlqr_ros.plants.room.base import RoomPlant, RoomSimulation
from netlqr_ros.plants.room.climate import Climate
from netlqr_ros.plants.room.emitters import (
    EMITTERS,
    radiator_water,
    slab_heat,
    supply_temperature,
    valve_heat,
    valve_stroke,
)
from netlqr_ros.plants.room.integrator import Integrator
from netlqr_ros.plants.room.thermostat import ThermostatPhysics
from netlqr_ros.room.settings.room import Room, adjacency
from netlqr_ros.settings.declare import SettingError, Settings, setting
from netlqr_ros.units import DAY, HOUR

_LONGEST_SUBSTEP = 450.0
_OCCUPIED = {
    "office": ([(8, 17)], []),
    "home": ([(6, 8), (17, 23)], [(8, 23)]),
}
"""The hours of a weekday, and those of a Saturday or Sunday."""
_EMITTERS = ("air", *EMITTERS)
_UNHEATED_SIZE = 1000.0  # A room with no heater is as large as one that needs so many W.
_AIRING_HOUR = 8  # People open the windows in the morning.
_DRAUGHT = 5.0  # What an open window loses, over the room's `loss`: some five air changes an hour.


@dataclass(frozen=True, kw_only=True)
class RoomPhysics(Settings):
    """One room of a `thermal` plant. What is left out is sized from the room's power limits."""

    loss: float | None = setting(
        "The heat loss from the air to outdoors, in W/K.", None, least=0, most=1e9
    )
    air_capacity: float | None = setting(
        "The heat capacity of air and furniture, in J/K.", None, least=1, most=1e15
    )
    wall_capacity: float | None = setting(
        "The heat capacity of walls and floor, in J/K.", None, least=1, most=1e15
    )
    wall_conductance: float | None = setting(
        "The conductance between the air and the walls and floor, in W/K.", None, least=0, most=1e9
    )
    coupling: float | None = setting(
        "The conductance to each neighbour, in W/K. If two neighbours differ, the smaller value "
        "applies.",
        None,
        least=0,
        most=1e9,
    )
    window_area: float | None = setting(
        "The effective solar area in m²: the glass area times the fraction of sun that it lets in.",
        None,
        least=0,
        most=1e6,
    )
    facing: float | None = setting(
        "Where the window looks, in degrees: 0 is north and 90 east.", None, least=0, most=360
    )
    occupied_gain: float | None = setting(
        "The heat from people and appliances in occupied hours, in W.", None, least=0, most=1e9
    )
    steady_gain: float | None = setting(
        "A constant heat gain, as from a server, in W.", None, least=-1e9, most=1e9
    )
    ground_loss: float | None = setting(
        "The heat loss from the walls and floor to the ground, in W/K. By default none.",
        None,
        least=0,
        most=1e9,
    )
    emitter: str | None = setting(
        "This room's kind of heater, in place of the plant's `emitter`.", None, choices=_EMITTERS
    )
    emitter_lag: float | None = setting(
        "The emitter's time constant in seconds. By default 1800 for a radiator, and 14400 for a "
        "slab.",
        None,
        least=1,
        most=DAY,
    )


@dataclass(frozen=True, kw_only=True)
class Thermal(RoomPlant):
    """Each room is air T and hidden mass M, with q from its heater, the sun and people.

    C·Ṫ = loss·(T_out − T) + h·(M − T) + Σ_j coupling·(T_j − T) + q, and C_M·Ṁ = h·(T − M).
    An emitter is a third temperature, which takes the heater's power and warms both.
    """

    winter: float = setting(
        "The mean outdoor °C at the coldest time of year.", 0.0, least=-60, most=50
    )
    summer: float = setting(
        "The mean outdoor °C at the warmest time of year.", 20.0, least=-60, most=50
    )
    latitude: float = setting("Degrees north. Sets the sun and seasons.", 50.0, least=-90, most=90)
    use: str = setting(
        "The weekly timetable. An `office` is occupied on weekdays from 08:00 to 17:00, and a "
        "`home` in the mornings, the evenings and at the weekend.",
        "office",
        choices=tuple(_OCCUPIED),
    )
    emitter: str = setting(
        "The kind of heater. `air` warms the air at once. A `slab` is underfloor heating, and "
        "takes hours. For a `radiator` the command opens a valve, whose heat is far from "
        "proportional and follows the weather.",
        "air",
        choices=_EMITTERS,
    )
    overrides: Mapping[str, RoomPhysics] | None = setting(
        "The physics of single rooms, by name.", None
    )
    thermostats: ThermostatPhysics | None = setting(
        "How the `heaters` of type `thermostat` behave.", None
    )
    airing: float | None = setting(
        "The seconds from 08:00 for which the windows that have a contact are open each day. By "
        "default they stay shut.",
        None,
        above=0,
        most=12 * HOUR,
    )

    def rooms(self, given: Mapping[str, Room], period: float) -> Mapping[str, Room]:
        """Return the file's rooms."""
        for name in self.overrides or ():
            if name not in given:
                message = f'overrides names "{name}", which is not a room. {suggest(name, given)}'
                raise SettingError(message, "plant", "overrides", name)
        for name, room in given.items():
            own = (self.overrides or {}).get(name, RoomPhysics())
            kind, place = own.emitter or self.emitter, ("plant", "overrides", name)
            if room.unheated and (own.emitter or own.emitter_lag):
                message = f'room "{name}" has the power [0, 0], so it can have no emitter'
                raise SettingError(message, *place)
            if kind == "air" and own.emitter_lag is not None:
                message = f'room "{name}" has no radiator or slab, so it can have no emitter_lag'
                raise SettingError(message, *place, "emitter_lag")
            if kind == "radiator" and room.power and room.power[0] < 0:
                message = (
                    f'room "{name}" has a radiator, which cannot cool. Let its power begin at 0'
                )
                raise SettingError(message, *(place if own.emitter else place[:1]), "emitter")
        return given

    def simulate(
        self, rooms: Mapping[str, Room], period: float, zone: tzinfo, seed: int
    ) -> RoomSimulation:
        """Start a run, with air and walls at each room's `setpoint`."""
        return _ThermalSimulation(self, rooms, period, zone, seed)

    def climate(self, seed: int) -> Climate:
        """Return the weather of a run."""
        return Climate(
            winter=self.winter,
            summer=self.summer,
            latitude=self.latitude,
            day=self.first_day,
            days=self.days,
            seed=seed,
        )

    def physics(self, name: str, room: Room) -> RoomPhysics:
        """Return a room's physics with nothing left out.

        Its heater can hold it in a cold spell with half as much again to spare. Rooms differ by
        up to a quarter, by their names, so that the seed of a run does not change the building.
        """
        given = asdict((self.overrides or {}).get(name, RoomPhysics()))
        size, steady = _size(room)
        warmest = max([room.setpoint, *(span.setpoint for span in room.schedule)])
        loss = size / (1.5 * max(warmest - (self.winter - 10), 20))
        draws = np.random.default_rng(zlib.crc32(name.encode())).uniform(0.75, 1.25, 5).tolist()
        typical = size / 45  # The loss of such a room at 20 °C in a temperate climate.
        kind = given["emitter"] or ("air" if room.unheated else self.emitter)
        sized: dict[str, Any] = {
            "loss": loss,
            "air_capacity": max(typical * 2.5 * HOUR * draws[0], 1),
            "wall_capacity": max(typical * 30 * HOUR * draws[1], 1),
            "wall_conductance": typical * 6 * draws[2],
            "coupling": 0.5 * typical,
            "window_area": size / 3500 * draws[3],
            "facing": ((180 if self.latitude >= 0 else 0) + 400 * (draws[4] - 1)) % 360,
            "occupied_gain": 0.12 * size,
            "steady_gain": steady,
            "ground_loss": 0.0,
            "emitter": kind,
            "emitter_lag": EMITTERS[kind].lag if kind in EMITTERS else None,
        }
        return RoomPhysics(
            **sized | {key: value for key, value in given.items() if value is not None}
        )


def _size(room: Room) -> tuple[float, float]:
    """Return the heating power that suits a room's size, and the steady gain that makes it fit.

    A room that mostly cools is taken to be full of equipment, and so needs cooling in winter too.
    """
    if room.unheated:
        return _UNHEATED_SIZE, 0.0
    least, most = room.power or (0.0, 0.0)
    size = max(most - max(least, 0), (min(most, 0) - least) / 2)
    return size, size - most


class _ThermalSimulation(RoomSimulation):
    state: Array  # The °C of each room's air, then of each one's mass, and then of the emitters.

    def __init__(
        self, plant: Thermal, rooms: Mapping[str, Room], period: float, zone: tzinfo, seed: int
    ) -> None:
        sizes = np.array([_size(room)[0] for room in rooms.values()])
        substeps = math.ceil(period / _LONGEST_SUBSTEP)
        super().__init__(plant, rooms, period, zone, seed, substeps=substeps, sizes=sizes)
        physics = [plant.physics(name, room) for name, room in rooms.items()]

        def column(key: str) -> Array:
            return np.array([getattr(room, key) for room in physics], dtype=float)

        self._loss, self._steady = column("loss"), column("steady_gain")
        self._occupied = column("occupied_gain") * plant.weekly_occupancy
        facing = np.radians(column("facing"))
        self._area = column("window_area")
        self._north, self._east = np.cos(facing), np.sin(facing)
        self._ground = column("ground_loss") * (plant.winter + plant.summer) / 2
        self._emitting = k = np.flatnonzero([room.emitter in EMITTERS for room in physics])
        kinds = [EMITTERS[physics[i].emitter or ""] for i in k]
        _, excess, to_air = np.reshape(kinds, (-1, 3)).T
        self._lags, self._conductances = column("emitter_lag")[k], sizes[k] / excess
        self._valves = np.array([physics[i].emitter == "radiator" for i in k], bool)
        self._capacity = np.concatenate(
            [column("air_capacity"), column("wall_capacity"), self._lags * self._conductances]
        )
        links = sparse.diags(column("coupling")) @ adjacency(rooms)
        wall = sparse.diags(column("wall_conductance"))
        air = csgraph.laplacian(links.minimum(links.T)) + sparse.diags(self._loss) + wall
        flows = sparse.bmat([[-air, wall], [wall, -wall - sparse.diags(column("ground_loss"))]])
        flows.resize((len(self._capacity),) * 2)
        ends = np.append(k, len(rooms) + k), np.tile(2 * len(rooms) + np.arange(len(k)), 2)
        parts = np.append(to_air, 1 - to_air) * np.tile(self._conductances, 2)
        emitted = sparse.coo_matrix((parts, ends), flows.shape)
        F = sparse.diags(1 / self._capacity) @ (flows - csgraph.laplacian(emitted + emitted.T))
        self._integrator = Integrator(F.tocsr(), self._substep)
        self._climate = plant.climate(seed)
        self._zone, self._hours, self._airing = zone, _OCCUPIED[plant.use], plant.airing
        self._radiators = {int(k[j]): 2 * len(rooms) + j for j in np.flatnonzero(self._valves)}
        self._slabs = {int(k[j]): 2 * len(rooms) + j for j in np.flatnonzero(~self._valves)}
        self._water = np.full(len(rooms), math.nan)  # °C, where it does not follow the weather.
        # In W/K, and such that no substep can cool a room past the outdoors.
        per_step = column("air_capacity") / self._substep
        self._draught = -per_step * np.expm1(-_DRAUGHT * self._loss / per_step)
        self.temperatures = np.array([room.setpoint for room in rooms.values()], dtype=float)
        self.state = np.append(np.tile(self.temperatures, 2), self.temperatures[k] + excess / 4)
        self.outdoor = self._climate.temperature(0.0)
        self._sense()

    def close(self) -> None:
        """Do nothing: it holds only memory."""

    @property
    def airing(self) -> bool:
        """Whether it is the time at which people open the windows."""
        if not self._airing:
            return False
        now = datetime.fromtimestamp(self.time, self._zone)
        return 0 <= (now.hour - _AIRING_HOUR) * HOUR + 60 * now.minute + now.second < self._airing

    def radiator(self, i: int) -> float:
        """Return the °C of the radiator that a thermostat in room i sits on."""
        return self.state.item(self._radiators[i]) if i in self._radiators else super().radiator(i)

    def stroke(self, i: int, opening: float) -> float:
        """Return the share of its power that a thermostat in room i commands by an `opening`."""
        return valve_stroke(opening) if i in self._radiators else opening

    def feed(self, i: int, excess: float) -> float:
        """A radiator's command opens its valve, so `draw` works out what the water gives."""
        air = self.temperatures.item(i)
        if i in self._radiators:
            self._water[i] = air + radiator_water(excess)
            return 1.0
        return slab_heat(excess, self.state[self._slabs[i]] - air) if i in self._slabs else excess

    def draw(self, watts: Array) -> Array:
        """Return the W that these commands would draw now. A radiator's opens its valve."""
        drawn, valves = super().draw(watts), self._valves
        if valves.any():
            k, water = self._emitting[valves], self.state[2 * len(drawn) :][valves]
            stroke, curve = drawn[k] / self._most[k], supply_temperature(self.outdoor)
            supply = np.where(np.isnan(self._water[k]), curve, self._water[k])
            heat = valve_heat(stroke, supply, water, self.state[k], self._lags[valves], self.period)
            drawn[k] = self._conductances[valves] * heat
        return drawn

    def _advance(self, start: float, heaters: Array, visits: Array | float) -> None:
        middle, heat = start + self._substep / 2, heaters + visits
        heat[self._emitting] -= heaters[self._emitting]
        heat = heat + self._steady + self._loss * self._climate.temperature(middle - self._start)
        if self._airing:
            heat += self.open_windows * self._draught * (self.outdoor - self.temperatures)
        now = datetime.fromtimestamp(middle, self._zone)
        if any(come <= now.hour < leave for come, leave in self._hours[now.weekday() >= 5]):
            heat += self._occupied
        flows = np.zeros((2, len(heat)))
        north, east, sky = self._climate.sun(middle - self._start)
        if sky:  # Half of the sun warms the air, and half the mass.
            flows += self._area / 2 * (np.maximum(north * self._north + east * self._east, 0) + sky)
        flows[0] += heat
        flows[1] += self._ground
        pushes = np.append(flows, heaters[self._emitting])
        self.state = self._integrator.step(self.state, pushes / self._capacity)
        self.temperatures = self.state[: len(heat)]
        self.outdoor = self._climate.temperature(start + self._substep - self._start)
