"""The node of a simulated mechanism. As a real one, it keeps its own time and waits for nobody."""

import time
from functools import partial

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from netlqr_ros.building.agents.setup import AgentSetup
from netlqr_ros.errors import InputError
from netlqr_ros.live.heartbeat import Heartbeat
from netlqr_ros.nodes.agents.inputs import values_of
from netlqr_ros.nodes.base import NetworkNode
from netlqr_ros.nodes.messages import COMMAND_QOS
from netlqr_ros.nodes.topics import JOINT_STATES, agent_topic

_REPORT_EVERY = 0.5  # Seconds.
_PATIENCE = (
    20.0  # Seconds that it waits for the agents at first, as a mechanism may fall with none.
)


class JointPlantNode(NetworkNode):
    """Publishes `joint_states` once a period, and holds each command until the next."""

    def __init__(self, setup: AgentSetup, namespace: str, speed: float) -> None:
        if speed not in (0, 1):
            raise InputError(
                'this plant runs by the wall clock, so it takes no speed. "netlqr learn" is faster.'
            )
        super().__init__("plant", setup, namespace)
        self._plant, self._steps = setup.simulate(), setup.steps
        self._joints = self.publisher(JointState, JOINT_STATES, COMMAND_QOS)
        self._born, self._read, self._reported = time.monotonic(), 0.0, Heartbeat(_REPORT_EVERY)
        self._states = [agent_topic(name, "state") for name in setup.names]
        for i, (name, agent) in enumerate(setup.settings.agents.items()):
            if agent.R:
                take = partial(self._on_command, i, len(agent.R))
                self.subscribe(Float64MultiArray, agent_topic(name, "command"), take, COMMAND_QOS)
        self.every(setup.settings.period, self._step)

    def _step(self) -> None:
        plant, now = self._plant, time.monotonic()
        if self._read and plant.step < self._steps:
            plant.advance()
        if (
            self._read
            or now > self._born + _PATIENCE
            or all(map(self.count_publishers, self._states))
        ):
            self._publish(*plant.read())
        if self._reported.due(now, plant.step == self._steps):
            self.report(DiagnosticStatus.OK, "running", step=plant.step, steps=self._steps)

    def _publish(self, positions: np.ndarray, velocities: np.ndarray) -> None:
        read = np.flatnonzero(~np.isnan(positions))
        message = JointState(name=[self._plant.joints[k] for k in read])
        message.position, message.velocity = positions[read].tolist(), velocities[read].tolist()
        message.header.stamp, self._read = self.get_clock().now().to_msg(), time.monotonic()
        self._joints.publish(message)

    def _on_command(self, i: int, inputs: int, message: Float64MultiArray) -> None:
        try:
            values = np.nan_to_num(values_of(message, inputs))
        except ValueError as error:
            self.warn(f"ignored a command for {self.names([i])}: {error}")
        else:
            self._plant.command(i, values, time.monotonic() - self._read if self._read else 0.0)
