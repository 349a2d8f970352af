"""The node `commands`, which joins the agents' commands into one array."""

import math
from functools import partial

import numpy as np
from std_msgs.msg import Float64MultiArray

from netlqr_ros.building.agents.setup import AgentSetup
from netlqr_ros.live.heartbeat import WATCHDOG_PERIODS
from netlqr_ros.nodes.agents.clock import ReadingClock
from netlqr_ros.nodes.agents.inputs import values_of
from netlqr_ros.nodes.live.node import LiveNode
from netlqr_ros.nodes.messages import COMMAND_QOS, plain_raw
from netlqr_ros.nodes.topics import agent_topic

_WAIT = (
    0.25  # Periods from the first command of a step, after which the array goes without the rest.
)


class CommandsNode(LiveNode):
    """An agent that falls silent gets its safe input. While all are silent, nothing is sent."""

    def __init__(self, setup: AgentSetup, namespace: str, clock: ReadingClock) -> None:
        super().__init__("commands", setup, namespace, clock)
        settings, problem, self._time = setup.settings, setup.problem, clock
        assert settings.commands
        order, self._period = settings.command_order, settings.period
        self._inputs = [problem.network.input_slice(setup.names.index(name)) for name in order]
        self._problem = problem
        self._values = [problem.safe_input[own] for own in self._inputs]
        self._heard: dict[int, float] = {}  # Of those that are not silent.
        self._fresh: set[int] = set()
        self._opened = math.inf
        names = [f"{name} {each}" for name in order for each in settings.agents[name].input_names]
        self._label = ", ".join(names)
        self._topic = self.commander(Float64MultiArray, settings.commands.topic, COMMAND_QOS)
        for k, name in enumerate(order):
            topic, take = agent_topic(name, "command"), partial(self._on_command, k)
            self.subscribe(Float64MultiArray, topic, take, COMMAND_QOS)
        clock.drive(self, self)

    def poll(self) -> None:
        """Send an array that has waited long enough, or in which an agent has fallen silent."""
        now, timeout = self._time.now(), WATCHDOG_PERIODS * self._period
        silent = [k for k, at in self._heard.items() if abs(now - at) > timeout]
        for k in silent:
            self._values[k] = self._problem.safe_input[self._inputs[k]]
            del self._heard[k]
        if silent or now > self._opened + _WAIT * self._period:
            self._send()

    def work(self) -> bool:
        """It learns nothing."""
        return False

    def send_safe_command(self) -> None:
        """Send every safe input, unless no agent commands."""
        if self._heard:
            self._values = [self._problem.safe_input[own] for own in self._inputs]
            self._send()

    def _on_command(self, k: int, message: Float64MultiArray) -> None:
        problem, own, now = self._problem, self._inputs[k], self._time.now()
        try:
            values = np.clip(
                values_of(message, len(self._values[k])), problem.low[own], problem.high[own]
            )
        except ValueError as error:
            self.warn(f"ignored a command: {error}")
            return
        self._values[k] = np.where(np.isnan(values), problem.safe_input[own], values)
        self._heard[k], self._opened = now, min(self._opened, now)
        self._fresh.add(k)
        if self._fresh >= self._heard.keys():
            self._send()

    def _send(self) -> None:
        self._fresh, self._opened = set(), math.inf
        self._topic.publish(plain_raw(np.concatenate(self._values), self._label))
