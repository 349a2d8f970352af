"""The topics of a room's dial, and of its several sensors, windows, heaters and sources."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from rclpy.publisher import Publisher
from sensor_msgs.msg import Temperature
from std_msgs.msg import Bool, Float64, Float64MultiArray

from netlqr_ros.nodes.base import NetworkNode
from netlqr_ros.nodes.messages import (
    SENSOR_QOS,
    demand_topic,
    encode,
    latched,
    part_topic,
    room_topic,
    source_topic,
)
from netlqr_ros.nodes.overrides import SETPOINT
from netlqr_ros.room.agent import RoomAgent
from netlqr_ros.room.equipment.source import Demand

_DEMAND = "power in W, or NaN in shadow; 1 if it must not wait for the threshold"


class DeviceTopics:
    """A part of the node of a room that has no simulated plant."""

    def __init__(
        self,
        node: NetworkNode,
        agent: RoomAgent,
        now: Callable[[], float],
        on_temperature: Callable[[Temperature, str], object],
        on_change: Callable[[], object],
        on_wish: Callable[[], object],
    ) -> None:
        """`on_change` follows an input that may change a command, and `on_wish` one to be saved."""
        self._agent, self._now, self._on_change, self._on_wish = agent, now, on_change, on_wish
        self._node, self._on_temperature = node, on_temperature
        spec, heaters = agent.spec, agent.heaters
        topic = partial(part_topic, spec.name)

        def publisher(kind: type, name: str) -> Publisher:
            return node.publisher(kind, name, latched())

        for name in spec.sensors:
            take = partial(self._on_sensor, name)
            node.take_input(Temperature, topic("sensors", name, "temperature"), take, SENSOR_QOS)
        for name in spec.windows:
            node.take_state(Bool, topic("windows", name, "window"), partial(self._on_window, name))
        if not spec.unheated:
            node.take_state(Float64, room_topic(spec.name, "dial"), self._on_dial)
        for name in heaters.thermostats:
            take = partial(self._on_reading, name)
            node.take_input(Temperature, topic("heaters", name, "temperature"), take, SENSOR_QOS)
            node.take_state(Float64, topic("heaters", name, "dial"), partial(self._on_turn, name))
            take = partial(self._on_opening, name)
            node.take_state(Float64, topic("heaters", name, "position"), take)
        for name in spec.bridged:
            take = partial(self._on_reached, name)
            node.take_input(Float64, topic("heaters", name, "reached"), take, latched())
        for name in spec.sources:
            take = partial(self._on_supply, name)
            node.take_input(Float64, source_topic(name, "supply"), take, latched())
        self.commands = {
            name: publisher(Float64, topic("heaters", name, heater.leaf))
            for name, heater in heaters.named.items()
            if name
        }
        self._fallbacks = {
            name: publisher(Float64, topic("heaters", name, "fallback"))
            for name in heaters.thermostats
        }
        self._demands = {
            name: publisher(Float64MultiArray, demand_topic(spec.name, name))
            for name in spec.sources
        }
        self._sent = dict.fromkeys(self.commands, 0)
        self._asked: dict[str, tuple[str, float]] = {}

    def send(self, step: int, *, stepped: bool = False) -> None:
        """Publish what is new or due. A source hears that a valve shuts before the valve does."""
        heaters, now = self._agent.heaters, self._now()
        for name in self._demands:
            demand = heaters.demand(name, now)
            before, at = self._asked.get(name, ("", -math.inf))
            if stepped or str(demand) != before or now - at > self._agent.spec.patience / 3:
                self._ask(name, step, demand)
        self._command()
        for name, publisher in self._fallbacks.items() if stepped else ():
            # It feeds the bridge's watchdog, which must not go back to an earlier run's set-point.
            if not math.isnan((thermostat := heaters.thermostats[name]).command):
                publisher.publish(Float64(data=float(thermostat.fallback)))

    def leave(self, step: int) -> None:
        """Ask for no more heat, and leave each heater as it should be with nobody in control."""
        for name in self._demands:
            self._ask(name, step, Demand(0.0))
        self._agent.heaters.leave()
        self._command()

    def _ask(self, source: str, step: int, demand: Demand) -> None:
        self._asked[source] = str(demand), self._now()
        self._demands[source].publish(encode(step, np.array(demand, float), _DEMAND))

    def _command(self) -> None:
        for name, publisher in self.commands.items():
            heater = self._agent.heaters.named[name]
            if heater.sent != self._sent[name] and self._agent.mode != "shadow":
                publisher.publish(Float64(data=float(heater.command)))
            self._sent[name] = heater.sent

    def _on_sensor(self, name: str, message: Temperature) -> None:
        self._on_temperature(message, name)

    def _on_window(self, name: str, message: Bool) -> None:
        self._agent.sensors.window.read(self._now(), message.data, name)
        self._on_change()

    def _on_dial(self, message: Float64) -> None:
        if problem := SETPOINT.objection(message.data):
            self._node.warn(f"ignored the dial, which {problem} °C")
        elif self._agent.setpoints.read_dial(message.data):
            self._on_wish()

    def _on_reading(self, name: str, message: Temperature) -> None:
        self._agent.heaters.read_thermostat(name, message.temperature, self._now())
        self._on_change()

    def _on_opening(self, name: str, message: Float64) -> None:
        self._agent.heaters.read_opening(name, message.data, self._now())
        self._on_change()

    def _on_turn(self, name: str, message: Float64) -> None:
        if self._agent.heaters.read_dial(name, message.data, self._now()):
            self._on_wish()

    def _on_reached(self, name: str, message: Float64) -> None:
        self._agent.heaters.confirm(name, message.data, self._now())
        self._on_change()

    def _on_supply(self, name: str, message: Float64) -> None:
        self._agent.heaters.hear_supply(name, message.data, self._now())
