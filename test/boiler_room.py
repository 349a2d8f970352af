"""One room on a boiler, in a model that owes nothing to the package's plants."""

import tempfile
from pathlib import Path

import numpy as np
import yaml
from scipy import linalg

from netlqr_ros import Controller
from netlqr_ros.building.load import load_room
from netlqr_ros.plants.room.thermostat import RadiatorThermostat

from rooms import DAY, MONDAY

TICK, PERIOD, FULL = 300, 900, 2000.0
VALVE, THERMOSTAT = {"type": "valve", "min_opening": 30}, {"type": "thermostat"}


def setup_of(**settings):
    """Read settings as a file, so that they may be plain data."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "house.yaml")
        path.write_text(
            yaml.safe_dump({"format": 1, "timezone": "UTC"} | settings, sort_keys=False)
        )
        return load_room(path)


class BoilerRoom:
    """Air, walls and a radiator. `rows` has the time, the air, the heat and the boiler's state."""

    def __init__(self, heater, room=None, boiler=None, device=None, outdoor=0.0, **settings):
        room = {"power": [0, FULL], "source": "boiler", "heaters": {"r": heater}} | (room or {})
        sources = {"boiler": {"delay": 0} | (boiler or {})}
        self.setup = setup_of(period=PERIOD, rooms={"a": room}, sources=sources, **settings)
        self.controller, self.outdoor = Controller(self.setup), outdoor
        self._sensors, self._heater = room.get("sensors"), heater
        self.device = RadiatorThermostat(20.0, **device or {})
        air, wall, loss, h, lag = 3e5, 4e6, 40.0, 200.0, 1200.0
        F = np.zeros((5, 5))  # Air, wall, radiator's heat; water's heat, outdoors.
        F[0] = np.array([-loss - h, h, 1, 0, loss]) / air
        F[1, :2] = np.array([h, -h]) / wall
        F[2, 2:4] = np.array([-1, 1]) / lag
        self._step, self.x = linalg.expm(F * TICK)[:3], np.array([20.0, 20.0, 800.0])
        self.time, self._random = MONDAY, np.random.default_rng(0)
        self.writes, self.said, self.tells_position, self.tells_dial = [], set(), False, False
        self.valve, self._flowing, self._sent = lambda opening, was: opening, 0.0, 0

    @property
    def agent(self):
        return self.controller._agents[0]

    def run(self, days, spoil=None, **more):
        """`spoil` maps a sensor's name, or "r", to a function of the hours run and the truth."""
        began, rows, controller = self.time, [], self.controller

        def sense(name, value):
            value = round(value + 0.03 * self._random.standard_normal() * (name != "position"), 1)
            return (spoil or {}).get(name, lambda _, y: y)((self.time - began) / 3600, value)

        for _ in range(round(days * DAY / TICK)):
            y = self.x[0]
            y = {name: sense(name, y) for name in self._sensors} if self._sensors else sense("", y)
            if self._heater["type"] == "thermostat":
                more["thermostats"] = {"a": {"r": sense("r", self.device.reading)}}
            if self.tells_position:
                more["positions"] = {"a": {"r": sense("position", 100 * self.device.opening)}}
            if self.tells_dial:
                self.agent.heaters.read("r", "dial", self.device.setpoint, self.time - MONDAY)
            if self.time % PERIOD:
                controller.watch(self.time, {"a": y}, **more)
            else:
                controller.step(self.time, {"a": y}, self.outdoor, **more)
            self.said |= {*controller.warnings.values(), *controller.faults.values()}
            on = controller.sources["boiler"]
            flow = self._flow(controller.heaters["a"]["r"])
            rows.append((self.time, self.x[0], FULL * flow, on))
            self.x = self._step @ [*self.x, FULL * flow * on, self.outdoor]
            self.time += TICK
        return np.array(rows).T

    def _flow(self, command):
        if self._heater["type"] == "valve":
            return max(command - 30, 0.0) / 70
        if (sent := self.agent.heaters.named["r"].sent) != self._sent:
            self.writes += [self.time] * (command != self.device.setpoint)
            self.device.setpoint, self._sent = command, sent
        opening = self.device.step(self.x[0], self.x[0] + 25 * self.x[2] / FULL, TICK)
        self._flowing = self.valve(opening, self._flowing)
        return self._flowing
