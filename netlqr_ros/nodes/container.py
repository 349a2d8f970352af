"""A process that holds some of the nodes: starting ROS, spinning, and ending cleanly."""

import contextlib
import importlib
import os
import time
from collections.abc import Iterable, Sequence
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_msgs.msg import String

from netlqr_ros.building.load import Setup
from netlqr_ros.errors import InputError, NetlqrError
from netlqr_ros.interrupts import LAUNCHER, StopFlag, orphaned
from netlqr_ros.nodes import overrides, sections
from netlqr_ros.nodes.base import overrides_of
from netlqr_ros.nodes.deployment import Roles, parameter_text
from netlqr_ros.nodes.discovery import crowding
from netlqr_ros.nodes.factory import create_nodes
from netlqr_ros.nodes.live.node import LiveNode
from netlqr_ros.nodes.messages import latched
from netlqr_ros.nodes.monitor import MonitorNode
from netlqr_ros.nodes.scout import start_ros

_POLL = 0.1


def new_executor() -> Any:
    """Return the events executor, which is several times faster, if this rclpy has it."""
    try:
        return importlib.import_module("rclpy.experimental").EventsExecutor()
    except (ImportError, AttributeError):
        return SingleThreadedExecutor()


class NodeContainer:
    """The ROS context of this process, and the nodes in it. Use it in a `with` statement."""

    def __init__(self, *, arguments: Sequence[str] = (), namespace: str = "") -> None:
        self._resources = contextlib.ExitStack()
        self._node = self._resources.enter_context(start_ros(namespace, arguments))
        self._namespace, self._arguments = namespace, arguments
        self._nodes: list[Node] = []
        self._over = False

    def __enter__(self) -> "NodeContainer":
        return self

    def __exit__(self, *_: object) -> None:
        with self._resources:
            for node in self._nodes:
                node.destroy_node()

    @property
    def namespace(self) -> str:
        """The namespace of the nodes, which the arguments may have set."""
        return str(self._node.get_namespace())

    def parameter(self, name: str) -> str:
        """Return a parameter that the process was started with as text; empty if it has none."""
        value = self._node.get_parameter(name).value if self._node.has_parameter(name) else ""
        return parameter_text(value)

    def check_parameters(self, setup: Setup) -> None:
        """Raise `InputError` for a parameter of the process that cannot be obeyed."""
        warnings = overrides.check(setup, overrides_of(self._node))
        if LAUNCHER not in os.environ:  # A launcher has warned once for all of its processes.
            try:
                found = sections.from_command_line(self._arguments)
                warnings += sections.lost(setup, found, self.namespace)
            except InputError as error:  # ROS has read the file, and may be more lenient.
                warnings.append(f"the names of the sections were not checked: {error}")
        self._warn(self._node, warnings)

    def run(self, setup: Setup, roles: Roles) -> int:
        """Run the nodes until a simulation ends or a signal comes. Return 0 or the signal's status.

        The caller has claimed `roles`. However it ends, real rooms get their safe commands first.
        """
        self._warn(self._node, crowding())
        self._node.refuse_running(setup, roles)
        stop, error = StopFlag(), None
        try:
            for node in create_nodes(setup, roles, self._namespace, self._resources):
                self._nodes.append(node)
                self._check_own_parameters(setup, node)
                if stop.status:
                    return stop.status
            self._spin(setup, stop)
        except NetlqrError as caught:
            error = caught
        finally:
            self._stop_control()
        for node in self._nodes:
            if isinstance(node, MonitorNode):
                node.conclude(error)
        if error:
            raise error
        return stop.status

    def _stop_control(self) -> None:
        """Send every safe command before anything else can fail. Then save."""
        nodes = [node for node in self._nodes if isinstance(node, LiveNode)]
        for node in nodes:
            node.send_safe_command()
        deadline = time.monotonic() + 2.0
        for node in nodes:
            node.finish(deadline)

    def _check_own_parameters(self, setup: Setup, node: Node) -> None:
        common = {"use_sim_time": False} | overrides_of(self._node)
        if isinstance(node, MonitorNode):
            common.setdefault("out", node.get_parameter("out").value)
        self._warn(node, sections.check_node(setup, node.get_name(), overrides_of(node), common))

    @staticmethod
    def _warn(node: Node, warnings: Iterable[str]) -> None:
        for warning in warnings:
            node.get_logger().warning(warning)

    def _spin(self, setup: Setup, stop: StopFlag) -> None:
        def on_outcome(message: String) -> None:
            self._over |= message.data.endswith(setup.fingerprint)

        monitors = [node for node in self._nodes if isinstance(node, MonitorNode)]
        if setup.settings.plant:
            self._node.create_subscription(String, "outcome", on_outcome, latched())
        executor, checked = new_executor(), 0.0
        for node in (self._node, *self._nodes):
            executor.add_node(node)
        try:
            while not (stop.status or self._over):
                executor.spin_once(timeout_sec=_POLL)  # With no timeout it would miss the flag.
                if time.monotonic() > checked + _POLL:
                    checked = time.monotonic()
                    self._over |= orphaned() or any(monitor.done for monitor in monitors)
        finally:
            executor.shutdown()
