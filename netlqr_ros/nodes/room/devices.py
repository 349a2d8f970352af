"""The topics of a room's dial, heaters and sources."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from sensor_msgs.msg import Temperature
from std_msgs.msg import Float64, Float64MultiArray

from netlqr_ros.buses.points.roles import ROLES
from netlqr_ros.live.heartbeat import BEATS, Heartbeat
from netlqr_ros.nodes.live.node import LiveNode
from netlqr_ros.nodes.messages import SENSOR_QOS, encode, latched
from netlqr_ros.nodes.overrides import SETPOINT
from netlqr_ros.nodes.room.outlook import DutyTopics
from netlqr_ros.nodes.topics import demand_topic, part_topic, room_topic, source_topic
from netlqr_ros.room.agent import RoomAgent
from netlqr_ros.room.equipment.source import Demand

_DEMAND = "power in W, or NaN in shadow; 1 if it must not wait for the threshold"


class DeviceTopics:
    """A part of the node of a room that has no simulated plant."""

    def __init__(self, node: LiveNode, agent: RoomAgent, save: Callable[[], object]) -> None:
        """It calls `save` after a person has changed the set-point."""
        self._node, self._agent, self._save = node, agent, save
        room, heaters, equipment = agent.spec.name, agent.heaters, agent.heaters.equipment
        topic = partial(part_topic, room, "heaters")
        if not agent.spec.unheated:
            node.take_state(Float64, room_topic(room, "dial"), self._on_dial)
        for name, heater in equipment.heaters.items():
            for role in map(ROLES.__getitem__, heater.reports):
                take = partial(self._on_report, name, role.name)
                if role.held:
                    node.take_state(Float64, topic(name, role.topic), take)
                else:
                    kind = Temperature if role.message == "Temperature" else Float64
                    node.take_input(kind, topic(name, role.topic), take, SENSOR_QOS)
        for name in equipment.bridged:
            take = partial(self._on_reached, name)
            node.take_input(Float64, topic(name, "reached"), take, latched())
        for name in equipment.sources:
            take = partial(self._on_supply, name)
            node.take_input(Float64, source_topic(name, "supply"), take, latched())
        for name in heaters.levels.sources:
            take = partial(self._on_level, name)
            node.take_input(Float64, source_topic(name, "level"), take, latched())
        self._needs = {
            name: (
                node.publisher(Float64, demand_topic(room, name, "level"), latched()),
                Heartbeat(equipment.timeout / BEATS),
            )
            for name in heaters.levels.sources
        }
        self._commands = {
            name: node.commander(Float64, topic(name, ROLES[heater.role].topic))
            for name, heater in equipment.heaters.items()
            if name
        }
        self._fallbacks = {
            name: node.publisher(Float64, topic(name, "fallback"), latched())
            for name in heaters.thermostats
        }
        self._demands = {
            name: node.publisher(Float64MultiArray, demand_topic(room, name), latched())
            for name in equipment.sources
        }
        self._duties = [
            DutyTopics(node, agent, name)
            for name, source in equipment.sources.items()
            if source.running_power
        ]
        self._sent = dict.fromkeys(self._commands, 0)
        self._asked = {name: Heartbeat(equipment.timeout / BEATS) for name in equipment.sources}

    def send(self, step: int, *, stepped: bool = False) -> None:
        """Publish what is new or due. A source hears that a valve shuts before the valve does."""
        heaters = self._agent.heaters
        for name, (publisher, heartbeat) in self._needs.items():
            if heartbeat.due(self._node.now, need := heaters.needed_level(name), force=stepped):
                publisher.publish(Float64(data=float(need)))
        for name in self._demands:
            self._ask(name, step, heaters.demand(name, self._node.now), force=stepped)
        self._command()
        for duty in self._duties if stepped else ():
            duty.send(step)
        for name, publisher in self._fallbacks.items() if stepped else ():
            # It feeds the bridge's watchdog, which must not go back to an earlier run's set-point.
            if not math.isnan((thermostat := heaters.thermostats[name]).command):
                publisher.publish(Float64(data=float(thermostat.fallback)))

    def leave(self, step: int) -> None:
        """Ask for no more heat, and leave each heater as it should be with nobody in control."""
        for name in self._demands:
            self._ask(name, step, Demand(0.0), force=True)
        self._agent.heaters.leave()
        self._command()

    def _ask(self, source: str, step: int, demand: Demand, *, force: bool) -> None:
        if self._asked[source].due(self._node.now, *demand, force=force):
            self._demands[source].publish(encode(step, np.array(demand, float), _DEMAND))

    def _command(self) -> None:
        for name, publisher in self._commands.items():
            heater = self._agent.heaters.named[name]
            if heater.sent != self._sent[name] and self._agent.mode.commands:
                publisher.publish(Float64(data=float(heater.command)))
            self._sent[name] = heater.sent

    def _on_dial(self, message: Float64) -> None:
        if problem := SETPOINT.objection(message.data):
            self._node.warn(f"ignored the dial, which {problem} °C")
        elif self._agent.setpoints.read_dial(message.data):
            self._save()

    def _on_report(self, name: str, role: str, message: Temperature | Float64) -> None:
        value = message.temperature if isinstance(message, Temperature) else message.data
        if self._agent.heaters.read(name, role, value, self._node.now):
            self._save()
        elif not ROLES[role].by_hand:
            self._node.react()

    def _on_reached(self, name: str, message: Float64) -> None:
        self._agent.heaters.confirm(name, message.data, self._node.now)
        self._node.react()

    def _on_level(self, name: str, message: Float64) -> None:
        self._agent.heaters.hear_level(name, message.data, self._node.now)
        self._node.react()

    def _on_supply(self, name: str, message: Float64) -> None:
        if self._agent.hear_supply(name, message.data, self._node.now):
            self._node.react()
