"""The node of one lq agent, connected to its own topics and to its neighbours'."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import Float64, Float64MultiArray

from netlqr_ros.building.lq import LqSetup
from netlqr_ros.errors import LearningError
from netlqr_ros.live.mode import Mode
from netlqr_ros.lq.stepper import Stepper
from netlqr_ros.network.matrices import Array
from netlqr_ros.nodes.base import NetworkNode, SharedSubscriptions, room_node_name
from netlqr_ros.nodes.messages import SENSOR_QOS, channel_qos, encode_raw, latched
from netlqr_ros.nodes.ports import port
from netlqr_ros.nodes.topics import room_topic
from netlqr_ros.plants.lq.paper import WATTS_PER_INPUT

_LABELS = {
    "state": "x_i",
    "action": "u_i",
    "model": "a part of the local model",
    "rim": "how clearly each neighbour acts on the agent",
    "certificate": "sizes, for the certificate",
    "verdict": "share of the step that was taken; with certify, the loop gain",
}


class LqAgentNode(NetworkNode):
    """Controls one room and learns its rows of K."""

    setup: LqSetup

    def __init__(
        self, setup: LqSetup, i: int, namespace: str, *, shared: SharedSubscriptions | None
    ) -> None:
        name, learning = setup.network.names[i], setup.settings.learning
        super().__init__(room_node_name(name), setup, namespace, shared=shared)
        self.constant("room", name, "The room's name in the building file.")
        self.constant("critic", learning.critic, "How the room finds its Q-function.")
        self.constant("actor", learning.actor, "How the room improves its gain.")
        self._stepper = Stepper(setup.agent(i), self._send)
        self._port = port(setup, i)
        self._state_size = setup.network.state_sizes[i]
        self._last_reading: object = None
        self._last_step = 0
        self._failure = ""
        self._latest: dict[str, Array] = {}

        self._channels = {
            channel: self.publisher(
                Float64MultiArray, room_topic(name, channel), channel_qos(channel)
            )
            for channel in [*self._stepper.senders, "action"]
        }
        self._commands = self._celsius = None
        self._plotted = False
        if setup.room(i):
            self._celsius = self.publisher(Float64, room_topic(name, "celsius"), latched())
        if self._port.command_topic != room_topic(name, "action"):
            self._commands = self.publisher(
                self._port.command_type, self._port.command_topic, latched()
            )
        for channel, senders in self._stepper.senders.items():
            for j in senders:
                if j != i:
                    self.hear(j, channel, self._on_message)
        if learning.critic == "exact":
            self.hear(i, "true_q", self._on_message)
        self.subscribe(
            self._port.reading_type, self._port.reading_topic, self._on_reading, SENSOR_QOS
        )
        self.every(1.0, self._report)
        self._guarded(self._stepper.advance)

    def _on_reading(self, message: Any) -> None:
        try:
            mark, x = self._port.state(message)
            if x.shape != (self._state_size,) or not all(map(math.isfinite, x.tolist())):
                raise ValueError(f"it is not {self._state_size} finite value(s)")
        except ValueError as error:
            self.warn(f"ignored a reading on {self._port.reading_topic}: {error}")
            return
        if mark != self._last_reading:
            self._last_reading = mark
            if self._plotted and self._celsius:
                self._celsius.publish(Float64(data=message.temperature))
            self._guarded(self._stepper.observe, x)

    def _on_message(self, channel: str, sender: int, index: int, values: Array) -> None:
        self._guarded(self._stepper.receive, channel, sender, index, values)

    def _guarded(self, action: Callable[..., None], *arguments: object) -> None:
        if self._failure:
            return
        try:
            action(*arguments)
        except LearningError as error:
            self._failure = str(error)
        except ValueError:
            self._failure = "a neighbour's message does not fit. Give every host the same file."
        if self._failure:
            self._report()

    def _send(self, channel: str, index: int, values: Array) -> None:
        self._channels[channel].publish(encode_raw(index, values, _LABELS.get(channel, channel)))
        self._latest[channel] = values
        if channel == "action" and self._commands:
            self._commands.publish(self._port.command(values))

    def _report(self) -> None:
        agent, step = self._stepper.agent, self._stepper.step
        self._plotted = bool(self._celsius and self._celsius.get_subscription_count())
        level, message = DiagnosticStatus.OK, agent.phase
        if agent.taken < 1:
            verb = "shortened" if agent.taken else "refused"
            message += f", after the guard {verb} its last step"
        if self._failure:
            level, message = DiagnosticStatus.ERROR, self._failure
        elif step == self._last_step:
            missing = self._stepper.missing()
            awaited = "a reading" if agent.here.i in missing else self.names(missing)
            message += f", waiting for {awaited}"
        self._last_step = step
        x, u = (np.append(self._latest.get(c, []), np.nan)[0] for c in ("state", "action"))
        room, at = self.setup.room(agent.here.i), step * self.setup.settings.period
        shown: dict[str, float] = {"error": x, "power": u}
        if room:
            shown |= {"temperature": room.setpoint + x, "setpoint": room.setpoint}
            shown["power"] = WATTS_PER_INPUT * u
        self.report(
            level,
            message,
            room=agent.here.name,
            mode=Mode.LEARN,
            phase=agent.phase,
            step=step,
            iteration=agent.iteration,
            time=at,
            fault=self._failure,
            **shown,
        )
