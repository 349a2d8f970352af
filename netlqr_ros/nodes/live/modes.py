"""Requests for a mode, from those who send them to the agent that obeys.

They are latched, so an agent that is down gets them when it is back. Each has a key, which the
agent saves, so that it obeys none twice.
"""

import uuid
from collections import deque
from collections.abc import Callable
from typing import Protocol

from rclpy.parameter import Parameter
from std_msgs.msg import String

from netlqr_ros.live.mode import MODES, Mode
from netlqr_ros.network.names import topic_name
from netlqr_ros.nodes.base import NetworkNode
from netlqr_ros.nodes.live.node import LiveNode
from netlqr_ros.nodes.messages import latched
from netlqr_ros.nodes.overrides import MODE, as_meant, start_key
from netlqr_ros.nodes.parameters import DynamicParameter

_TOPIC, _DEPTH = "mode_requests", 100


class Switchable(Protocol):
    """An agent that has a mode."""

    @property
    def mode(self) -> Mode:
        """The mode."""

    def set_mode(self, mode: Mode, now: float) -> None:
        """Switch."""


def is_new(key: str, obeyed: deque[str]) -> bool:
    """Return whether a request has not been `obeyed`. From now on it has."""
    if new := key not in obeyed:
        obeyed.append(key)
    return new


class ModeRequests:
    """A part of a node that switches others."""

    def __init__(self, node: NetworkNode) -> None:
        self._publisher = node.publisher(String, _TOPIC, latched(_DEPTH))

    def send(self, name: str, mode: str, key: str = "") -> None:
        """Ask the agent with that topic name for a mode, or all if it is empty."""
        key = key or uuid.uuid4().hex[:12]
        self._publisher.publish(String(data=f"{key} {mode} {name}".strip()))


class ModeSwitch:
    """A part of an agent's node. It obeys the requests and the parameter `mode`."""

    def __init__(
        self,
        node: LiveNode,
        name: str,
        agent: Switchable,
        topic: str,
        obeyed: deque[str],
        save: Callable[[], object],
        *,
        anew: bool = False,
    ) -> None:
        """The mode is published on `topic`. A respawn does not obey its start's parameter again.

        With `anew`, the agent is also told of a request for the mode that it has.
        """
        self._anew = anew
        self._node, self._agent, self._obeyed, self._save = node, agent, obeyed, save
        self._name = topic_name(name)
        if "mode" in node.overrides and is_new(start_key("mode"), obeyed):
            agent.set_mode(Mode(as_meant(node.overrides["mode"], MODE)), node.now)
        self.parameter = DynamicParameter(agent.mode.value, MODE, self._switch)
        self._modes = node.publisher(String, topic, latched())
        self._announced = ""
        self.announce()
        node.subscribe(String, _TOPIC, self._on_request, latched(_DEPTH))

    def announce(self) -> None:
        """Publish the agent's mode, and log it, if it is a new one."""
        if (mode := self._agent.mode.value) != self._announced:
            self._modes.publish(String(data=mode))
            if self._announced:
                self._node.get_logger().info(f"mode {mode}")
            self._announced = mode

    def _on_request(self, message: String) -> None:
        key, mode, name = [*message.data.split(), "", "", ""][:3]
        if name in ("", self._name) and mode in MODES and is_new(key, self._obeyed):
            self._node.set_parameters([Parameter("mode", value=mode)])

    def _switch(self, name: str) -> None:
        node, mode = self._node, Mode(name)
        node.clock.catch_up()
        if mode is not self._agent.mode or self._anew:
            if not mode.commands:
                node.send_safe_command()
            self._agent.set_mode(mode, node.now)
            self.announce()
            node.react()
        self._save()
