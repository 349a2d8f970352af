"""The node of one agent on a plant that waits for nobody."""

import math
import time

import numpy as np
from rclpy.qos import QoSProfile
from std_msgs.msg import Float64MultiArray

from netlqr_ros.building.agents.setup import AgentSetup
from netlqr_ros.live.heartbeat import Heartbeat
from netlqr_ros.live.pacer import Pacer
from netlqr_ros.lq.adaptive.exchange import Exchange
from netlqr_ros.lq.adaptive.member import STATE_LAYOUT
from netlqr_ros.network.matrices import Array
from netlqr_ros.nodes.agents.clock import ReadingClock
from netlqr_ros.nodes.agents.inputs import PlantInputs
from netlqr_ros.nodes.agents.status import AgentStatus
from netlqr_ros.nodes.base import room_node_name
from netlqr_ros.nodes.live.modes import ModeSwitch
from netlqr_ros.nodes.live.node import LiveNode
from netlqr_ros.nodes.messages import COMMAND_QOS, SENSOR_QOS, encode_raw, encode_table, plain_raw
from netlqr_ros.nodes.parameters import DynamicParameters
from netlqr_ros.nodes.topics import agent_topic
from netlqr_ros.storage.agents.keeper import Keeper

_ROUND_QOS = QoSProfile(depth=4)
_MICROSECONDS = 1e6  # A state's first value is its time in these, as a whole number.


class AgentNode(LiveNode):
    """Answers a reading at once. The rest of the step, and all learning, come between readings."""

    def __init__(
        self, setup: AgentSetup, keeper: Keeper, namespace: str, clock: ReadingClock
    ) -> None:
        self._keeper, self._member, self._time = keeper, keeper.member, clock
        member, name, period = keeper.member, keeper.member.name, setup.settings.period
        super().__init__(room_node_name(name, setup.noun), setup, namespace, clock)
        agent = setup.settings.agents[name]
        self.constant("agent", name, "The agent's name in the file.")
        self._pacer, self._idle = Pacer(period), Heartbeat(period)
        self._stepped = math.nan  # The time of a step that is not yet finished.
        self._label = ", ".join(agent.input_names)
        self._command = self.commander(Float64MultiArray, agent_topic(name, "command"), COMMAND_QOS)
        self._proposal = self.publisher(
            Float64MultiArray, agent_topic(name, "proposal"), SENSOR_QOS
        )
        self._state = self.publisher(Float64MultiArray, agent_topic(name, "state"), SENSOR_QOS)
        self._round = self.publisher(Float64MultiArray, agent_topic(name, "round"), _ROUND_QOS)
        self._exchange = Exchange(member, self._share)
        switch = ModeSwitch(
            self, name, member, agent_topic(name, "mode"), keeper.requests, keeper.save, anew=True
        )
        parameters = DynamicParameters(self, {"mode": switch.parameter})
        self._inputs = PlantInputs(self, name, agent, self._on_reading, member.set_setpoint)
        self._status = AgentStatus(self, setup, keeper, switch, parameters)
        for j in member.neighbours:
            self.hear(j, "state", self._on_state, SENSOR_QOS)
        for j in self._exchange.others:
            self.hear(j, "round", self._on_round, _ROUND_QOS)
        self.at_finish.append(keeper.close)
        clock.drive(self, self)

    def poll(self) -> None:
        """Finish the last step, take one whose reading has not come, and report."""
        self._finish_step()
        now = self._time.now()
        if self._pacer.times_out(now):
            self._step(self._pacer.last)
        elif math.isnan(self._pacer.due) and self._idle.due(time.monotonic()):
            self.send_safe_command()  # There has been no reading yet.
        elif math.isnan(self._pacer.due) or self._has_time(now):
            self._keeper.recorder.late = self._pacer.late
            self._status.publish(self._troubles, started=not math.isnan(self._pacer.due))

    def work(self) -> bool:
        """Do a slice of the round, if it will be over before the next reading."""
        now = self._time.now()
        return self._has_time(now) and self._exchange.work(now)

    def send_safe_command(self) -> None:
        """Send the safe input, unless the agent commands nothing."""
        if self._member.mode.commands and self._label:
            self._command.publish(plain_raw(self._member.safe_input, self._label))

    def _has_time(self, now: float) -> bool:
        return self._time.simulated or self._pacer.has_time(now)

    def _on_reading(self, stamp: float) -> None:
        # A reading may overtake the tick of its own time. By the wall clock, its arrival counts.
        now = self._time.now()
        if self._time.simulated and now and abs(stamp - now) <= 2 * self._member.period:
            now = stamp or now
        if now and self._pacer.takes(now):  # Simulated time is 0 until its first tick.
            self._step(self._pacer.last)

    def _step(self, now: float) -> None:
        self._finish_step()
        member = self._member
        u = member.act(now, *self._inputs.take())
        if len(u):
            topic = self._command if member.mode.commands else self._proposal
            topic.publish(plain_raw(u, self._label))
        self._stepped = now

    def _finish_step(self) -> None:
        if math.isnan(at := self._stepped):
            return
        member, self._stepped = self._member, math.nan
        if (number := member.account()) is not None:
            self._exchange.begin(number, at)
        self._state.publish(encode_raw(round(at * _MICROSECONDS), member.state(), STATE_LAYOUT))
        self._keeper.recorder.add()
        self._keeper.save_if_changed()

    def _on_state(self, channel: str, j: int, stamp: int, state: Array) -> None:
        if not self._member.hear(j, stamp / _MICROSECONDS, state):
            self.warn(f"ignored the state of {self.names([j])}, which has another file")

    def _on_round(self, channel: str, j: int, number: int, matrix: Array) -> None:
        if matrix.ndim == 2 and np.isfinite(matrix).all():
            self._exchange.hear(j, number, matrix, self._time.now())

    def _share(self, number: int, matrix: Array) -> None:
        self._round.publish(encode_table(number, matrix, "a part of a round of learning"))

    def _troubles(self) -> list[str]:
        found = [self._inputs.trouble, self._keeper.trouble]
        if not self._time.now():
            return ["use_sim_time is set, so it waits for /clock", *found]
        if math.isnan(self._pacer.due):
            return [f"waits for its first reading on {self._inputs.topic}", *found]
        if silent := self._member.silent:
            found.append(f"hears nothing of {self.names(silent)}, or their clock is off")
        if (missed := self._exchange.missed) and self._member.agents.learning:
            found.append(f"gave up a round of learning, for want of {self.names(missed)}")
        return found
