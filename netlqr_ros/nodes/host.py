"""A process that holds some of the nodes: starting ROS, spinning, and ending cleanly."""

import os
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import rclpy
from rclpy.exceptions import NameValidationException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String

from netlqr_ros.errors import InputError, NetlqrError
from netlqr_ros.interrupts import StopFlag
from netlqr_ros.nodes.discovery import keep_discovery_local
from netlqr_ros.nodes.messages import latched
from netlqr_ros.nodes.monitor import MonitorNode
from netlqr_ros.nodes.plant import PlantNode, topics_taken
from netlqr_ros.nodes.ports import port
from netlqr_ros.nodes.room import RoomNode
from netlqr_ros.runs.experiment import Experiment

FULL_NODES = 64
"""In a larger building the rooms have no parameter services, which are most of a node's cost."""

_DISCOVERY = 0.5
_POLL = 0.1


def new_executor() -> Any:
    """Return the events executor, which is several times faster, if this rclpy has it."""
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:
        return SingleThreadedExecutor()
    return EventsExecutor()


class Host:
    """The ROS context of this process, and the nodes in it. Use it in a `with` statement."""

    def __init__(self, *, arguments: Sequence[str] = (), namespace: str = "") -> None:
        keep_discovery_local()
        try:
            rclpy.init(args=list(arguments), signal_handler_options=SignalHandlerOptions.NO)
            self._node = Node(
                f"_netlqr_host_{os.getpid()}",
                namespace=namespace,
                enable_rosout=False,
                start_parameter_services=False,
                automatically_declare_parameters_from_overrides=True,
            )
        except (NameValidationException, RuntimeError) as error:
            raise InputError(f"ROS 2 cannot start: {error}") from None
        self._started = time.monotonic()
        self._namespace = namespace
        self._nodes: list[Node] = [self._node]
        self._monitor: MonitorNode | None = None
        self._over = False

    def __enter__(self) -> "Host":
        return self

    def __exit__(self, *_: object) -> None:
        for node in self._nodes:
            node.destroy_node()
        rclpy.try_shutdown()

    def parameter(self, name: str) -> str:
        """Return a parameter that the process was started with as text; empty if it has none."""
        value = self._node.get_parameter(name).value if self._node.has_parameter(name) else ""
        return ",".join(map(str, value)) if isinstance(value, list) else str(value)

    def start(
        self,
        experiment: Experiment,
        *,
        rooms: Sequence[int] = (),
        speed: float | None = None,
        out: Path | None = None,
    ) -> None:
        """Create the nodes of `rooms`, the plant if it has a `speed`, and the monitor for `out`."""
        self._claim([port(experiment, i).command_topic for i in rooms])
        if out is not None:
            self._monitor = MonitorNode(experiment, self._namespace, out)
            self._nodes.append(self._monitor)
        if speed is not None:
            self._nodes.append(PlantNode(experiment, self._namespace, speed))
        lean = experiment.network.size > FULL_NODES
        self._nodes += [RoomNode(experiment, i, self._namespace, lean=lean) for i in rooms]

        def on_outcome(message: String) -> None:
            self._over |= message.data.endswith(experiment.fingerprint)

        self._node.create_subscription(String, "outcome", on_outcome, latched())

    def spin(self) -> int:
        """Run until learning ends or a signal comes. Return 0, or the signal's exit status."""
        stop, executor, error = StopFlag(), new_executor(), None
        for node in self._nodes:
            executor.add_node(node)
        try:
            while not (stop.status or self._over or (self._monitor and self._monitor.done)):
                executor.spin_once(timeout_sec=_POLL)  # With no timeout it would miss the flag.
        except NetlqrError as caught:
            error = caught
        finally:
            executor.shutdown()
        if self._monitor:
            self._monitor.conclude(error)
        if error:
            raise error
        return stop.status

    def _claim(self, topics: Sequence[str]) -> None:
        """Refuse to give commands that a run which is already going would take for its own."""
        if topics:
            time.sleep(max(0.0, self._started + _DISCOVERY - time.monotonic()))
        for topic in map(self._node.resolve_topic_name, topics):
            if self._node.count_publishers(topic):
                raise topics_taken(topic)
