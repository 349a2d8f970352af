"""A simulated building with its devices: sensors, windows, valves, thermostats and sources."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from netlqr_ros.network.matrices import Array
from netlqr_ros.plants.room.base import RoomSimulation
from netlqr_ros.plants.room.draw import BuildingDraw
from netlqr_ros.plants.room.link import Devices
from netlqr_ros.plants.room.thermostat import RadiatorThermostat, ThermostatPhysics
from netlqr_ros.plants.room.water import Water
from netlqr_ros.room.equipment.heater import share_of
from netlqr_ros.room.equipment.outlook import HOURS
from netlqr_ros.room.equipment.source import Demand, HeatSource
from netlqr_ros.room.equipment.thermostat import ThermostatSettings
from netlqr_ros.room.settings.room import Room

LONGEST_TICK = 100.0  # s. Short against a source's least run, and a thermostat's sensor lag.
SPREAD = 0.4  # K. A room's first sensor reads so much too cold, and its last so much too warm.
_REPORT_EVERY, _REPORT_STEP = 300.0, 0.5  # s and K, as radiator thermostats on a battery report.


class Installation:
    """Runs in ticks, of which a period has `ticks`. Each is `reports` and then `advance`.

    A building with no devices has one tick a period, and gives each room the power that it asks.
    """

    def __init__(
        self,
        plant: RoomSimulation,
        rooms: Mapping[str, Room],
        devices: Sequence[Devices],
        sources: Mapping[str, HeatSource],
        thermostats: ThermostatPhysics,
        ticks: int,
        draw: BuildingDraw,
    ) -> None:
        """One step of `plant` is a tick."""
        self.plant, self.devices, self.sources, self.ticks = plant, devices, sources, ticks
        self.steps = plant.steps // ticks
        self._names, self._rooms = list(rooms), list(rooms.values())
        self.thermostats = {
            (i, name): RadiatorThermostat(room.setpoint, **vars(thermostats))
            for i, room in enumerate(self._rooms)
            for name, heater in devices[i].heaters.items()
            if isinstance(heater, ThermostatSettings)
        }
        self.water = Water(plant, devices, sources)
        self._windows = np.array([bool(each.windows) for each in devices])
        self._spots = [
            np.linspace(-SPREAD, SPREAD, n) if (n := len(each.sensors)) > 1 else np.zeros(1)
            for each in devices
        ]
        self.tick, self.now = 0, 0.0  # `now` is the time of the sources' latest decision.
        self._supplies = dict.fromkeys(sources, math.nan)
        self._outlooks = {name: each.outlook for name, each in sources.items() if each.outlook}
        self._draw = draw
        self._given = {(i, name): 0.0 for i, each in enumerate(devices) for name in each.heaters}
        # Each room's W in the last tick: what its open heaters let through if their sources run,
        # the heat that it got, and what was drawn for that and is billed.
        self.opened, self.heat, self.drawn = np.full((3, len(rooms)), math.nan)

    def close(self) -> None:
        """Release the plant."""
        self.plant.close()

    def reports(self) -> list[Array]:
        """Return what each room's devices say now, as `AgentLink.take` reads it."""
        plant, part, found = self.plant, self.tick % self.ticks, []
        due = not part or part * plant.period % _REPORT_EVERY < plant.period
        outlooks = {name: each.rows(()).ravel().tolist() for name, each in self._outlooks.items()}
        for i, (room, devices) in enumerate(zip(self._rooms, self.devices, strict=True)):
            # A thermometer reports once a period, unless its `timeout` says that it is faster.
            senses = not part or (room.timeout or math.inf) <= self.ticks * plant.period
            report = [
                plant.time,
                plant.outdoor,
                self.heat[i] if devices.metered else math.nan,
                *(self._supplies[name] for name in devices.sources),
                *(self.sources[name].level for name in devices.levels),
                *(self._spots[i] + (plant.readings[i] if senses else math.nan)),
                *(self._report(i, *each) if due else math.nan for each in devices.reports),
                *[plant.airing] * len(devices.windows),
                *(hour for name in devices.outlooks for hour in outlooks[name]),
            ]
            found.append(np.array(report))
        return found

    def advance(self, commands: Sequence[Array]) -> None:
        """Apply each room's `AgentLink.commands` for one tick."""
        step, part = divmod(self.tick, self.ticks)
        self.now = (step + part / self.ticks) * self.ticks * self.plant.period
        given = [each.tolist() for each in commands]
        self._switch_sources(given)
        self.water.update(self.opened)
        self.opened, supplied = np.array([self._flows(i, each) for i, each in enumerate(given)]).T
        self.heat = self.plant.draw(supplied)
        self.drawn = self._drawn(self.heat)
        self.plant.open_windows = self._windows * self.plant.airing
        self.plant.step(supplied)
        self.tick += 1

    @property
    def running(self) -> Array:
        """1 for each source that ran in the last tick, in the order of the `BuildingDraw`."""
        return np.array([self._supplies[name] != 0 for name in self._draw.sources], float)

    def _drawn(self, heat: Array) -> Array:
        """Return the W that are paid for, by room."""
        flows, gains = np.array([*self._given.values()]), self.water.cop_factors()
        return self._draw.by_room(heat, flows, self.running, self.plant.outdoor, gains)

    def _switch_sources(self, commands: Sequence[list[float]]) -> None:
        for room, devices, given in zip(self._names, self.devices, commands, strict=True):
            demands = given[1 + len(devices.heaters) :]
            for k, name in enumerate(devices.sources):
                self.sources[name].hear(room, Demand.of(*demands[2 * k : 2 * k + 2]), self.now)
            rest = iter(demands[2 * len(devices.sources) :])
            for name, need in zip(devices.levels, rest, strict=False):
                self.sources[name].hear_needed_level(room, need, self.now)
            for name in devices.outlooks:
                self._outlooks[name].hear(room, np.fromiter(rest, float, HOURS))
        for name, source in self.sources.items():
            source.update(self.now)
            self._supplies[name] = source.supply(self.now)

    def _flows(self, i: int, commands: list[float]) -> tuple[float, float]:
        """Return the W that a room's heaters are open for, and of those the W whose sources run.

        In mode `shadow` a heater is at its safe power, a thermostat keeps its set-point, and a
        source is left running.
        """
        room, heaters, plant = self._rooms[i], self.devices[i].heaters, self.plant
        if not heaters:
            return (room.safe if math.isnan(commands[0]) else commands[0],) * 2
        assert room.power
        opened = supplied = 0.0
        for (name, heater), command in zip(heaters.items(), commands[1:], strict=False):
            assert heater.power
            if device := self.thermostats.get((i, name)):
                device.setpoint = device.setpoint if math.isnan(command) else command
                opening = device.step(plant.temperatures[i], plant.radiator(i), plant.period)
                share = plant.stroke(i, opening)
            elif math.isnan(command):
                share = share_of(room.safe, *room.power, heater.power)
            else:
                share = max(heater.share(command), 0.0)
            opened += share * heater.power
            runs = all(self._supplies[s] != 0 for s in heater.source)
            self._given[i, name] = share * self.water.feed(i, heater) * heater.power * runs
            supplied += self._given[i, name]
        return opened, supplied

    def _report(self, i: int, heater: str, role: str) -> float:
        device = self.thermostats[i, heater]
        if role == "sensor":
            return round(device.reading / _REPORT_STEP) * _REPORT_STEP
        return device.setpoint if role == "dial" else round(100 * device.opening)
