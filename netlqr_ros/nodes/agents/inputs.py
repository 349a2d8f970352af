"""What an agent hears of its plant: its readings, its set-point and the applied input."""

import math
from collections.abc import Callable

import numpy as np
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from netlqr_ros.building.agents.file import Agent
from netlqr_ros.lq.adaptive.problem import LARGEST
from netlqr_ros.network.matrices import Array
from netlqr_ros.nodes.live.node import LiveNode
from netlqr_ros.nodes.messages import SENSOR_QOS, seconds
from netlqr_ros.nodes.topics import JOINT_STATES, agent_topic


def values_of(message: Float64MultiArray, count: int) -> Array:
    """Return the values of a plain array, with NaN for wild ones. Raise `ValueError` for others."""
    values = np.frombuffer(message.data)[message.layout.data_offset :]
    if len(values) != count:
        raise ValueError(f"it has {len(values)} values, and must have {count}")
    return np.where(np.abs(values) <= LARGEST, values, np.nan)


class PlantInputs:
    """Calls `on_reading(stamp)` when all outputs have been read. A stamp of 0 is none."""

    def __init__(
        self,
        node: LiveNode,
        name: str,
        agent: Agent,
        on_reading: Callable[[float], object],
        on_setpoint: Callable[[Array], object],
    ) -> None:
        self._node, self._agent, self._name = node, agent, name
        self._on_reading, self._on_setpoint = on_reading, on_setpoint
        self._y, self._unread = [math.nan] * agent.outputs, set(agent.joints)
        self._applied: Array | None = None
        self.trouble = ""  # What is wrong with the latest messages.
        self.topic = JOINT_STATES if agent.joints else agent_topic(name, "measurement")
        if agent.joints:
            node.take_input(JointState, JOINT_STATES, self._on_joints, SENSOR_QOS)
        else:
            node.take_input(Float64MultiArray, self.topic, self._on_measurement, SENSOR_QOS)
        node.take_state(Float64MultiArray, agent_topic(name, "setpoint"), self._on_wish)
        if agent.R:
            topic = agent_topic(name, "applied")
            node.take_input(Float64MultiArray, topic, self._on_applied, SENSOR_QOS)

    def take(self) -> tuple[Array, Array | None]:
        """Return the readings and the applied input that have come since the last call."""
        taken = np.array(self._y), self._applied
        self._y, self._applied = [math.nan] * len(self._y), None
        return taken

    def _on_joints(self, message: JointState) -> None:
        """Several drivers may share the topic, each with some of the joints."""
        agent, names = self._agent, message.name
        fields = (message.position, message.velocity)[: 1 + agent.velocity]
        for k, joint in enumerate(agent.joints):
            if joint not in names:
                continue
            place = names.index(joint)
            if min(map(len, fields)) <= place:
                what = "position" if len(fields[0]) <= place else 'velocity. Set "velocity: false"'
                self._complain(f'{JOINT_STATES} gives "{joint}" no {what}')
                continue
            for kind, field in enumerate(fields):
                value = field[place]
                self._y[k * len(fields) + kind] = value if abs(value) <= LARGEST else math.nan
            self._unread.discard(joint)
        if not self._unread:
            self._unread, self.trouble = set(agent.joints), ""
            self._on_reading(seconds(message.header.stamp))

    def _on_measurement(self, message: Float64MultiArray) -> None:
        if (values := self._values(message, "measurement", len(self._y))) is not None:
            self._y, self.trouble = values.tolist(), ""
            self._on_reading(0.0)

    def _on_applied(self, message: Float64MultiArray) -> None:
        self._applied = self._values(message, "applied", len(self._agent.R))

    def _on_wish(self, message: Float64MultiArray) -> None:
        values = self._values(message, "setpoint", len(self._y))
        if values is not None and np.isnan(values).any():
            self._node.warn("ignored a set-point that is not finite")
        elif values is not None:
            self._on_setpoint(values)

    def _values(self, message: Float64MultiArray, leaf: str, count: int) -> Array | None:
        try:
            return values_of(message, count)
        except ValueError as error:
            self._complain(f"ignored a message on {agent_topic(self._name, leaf)}: {error}")
            return None

    def _complain(self, text: str) -> None:
        self.trouble = text
        self._node.warn(text)
