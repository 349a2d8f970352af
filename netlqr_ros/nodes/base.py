"""What the room, plant and monitor nodes have in common."""

import os
import socket
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile
from rclpy.timer import Timer
from std_msgs.msg import Float64MultiArray

from netlqr_ros.building.load import Setup
from netlqr_ros.formatting import first_few
from netlqr_ros.network.matrices import Array
from netlqr_ros.network.names import topic_name
from netlqr_ros.nodes.messages import RawDecoder, channel_qos, latched
from netlqr_ros.nodes.topics import room_topic

Status = tuple[str, str, bytes, str, Mapping[str, object]]  # Name, hardware, level, text, values.
PROCESS = f"{socket.gethostname()}:{os.getpid()}"

SILENCE_TIMEOUT = 5.0  # Seconds of silence, after which the one who is awaited is named.


def room_node_name(room: str, noun: str = "room") -> str:
    """Return the name of the node of a room, or of what a setup's `noun` is."""
    return f"{noun}_{topic_name(room)}"


def overrides_of(node: Node) -> dict[str, Any]:
    """Return the parameters that a node was started with. rclpy shows only those it declares."""
    return {name: each.value for name, each in node._parameter_overrides.items()}


def diagnostics(node: Node, statuses: Iterable[Status]) -> DiagnosticArray:
    """Return the message for the topic `diagnostics`."""
    array = DiagnosticArray()
    array.header.stamp = node.get_clock().now().to_msg()
    for name, hardware, level, text, values in statuses:
        status = DiagnosticStatus(level=level, name=f"netlqr: {name}", message=text)
        status.hardware_id = hardware
        status.values = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
        array.status.append(status)
    return array


class SharedSubscriptions:
    """The rooms of a large building that share a process, and with it their subscriptions.

    The time to create a subscription grows with the number that a process already has, and 400
    rooms would need 40,000. So the first room that needs a topic subscribes for all that do.
    """

    def __init__(self) -> None:
        self.listeners: dict[Hashable, list[Callable[..., object]]] = {}


class NetworkNode(Node):  # type: ignore[misc]
    """A node of one run. With `shared` subscriptions it has no services, to start faster."""

    def __init__(
        self, name: str, setup: Setup, namespace: str, *, shared: SharedSubscriptions | None = None
    ) -> None:
        lean = shared is not None
        no_service = Parameter("start_type_description_service", value=False)
        super().__init__(
            name,
            namespace=namespace,
            enable_rosout=not lean,
            start_parameter_services=not lean,
            parameter_overrides=[no_service] if lean else None,
        )
        self.setup, self.overrides = setup, overrides_of(self)
        self.add_on_set_parameters_callback(self._keep_the_clock)
        self._listeners = (shared or SharedSubscriptions()).listeners
        self._diagnostics = self.publisher(DiagnosticArray, "diagnostics", latched())
        self._lean, settings = lean, setup.settings
        self.constant("seed", settings.seed, "Seeds the exploration and the process noise.")
        self.constant("period", settings.period, "Seconds between control steps.")
        self.constant("kappa", settings.radius, "A gain uses the rooms at a distance under this.")

    def constant(self, name: str, value: object, description: str) -> None:
        """Show a setting as a read-only parameter."""
        if not self._lean:
            descriptor = ParameterDescriptor(description=description, read_only=True)
            self.declare_parameter(name, value, descriptor, ignore_override=True)

    def publisher(self, kind: type, topic: str, qos: QoSProfile) -> Publisher:
        """Create a publisher without the QoS event handlers, which slow every executor."""
        events = PublisherEventCallbacks(use_default_callbacks=False)
        return self.create_publisher(kind, topic, qos, event_callbacks=events)

    def subscribe(
        self, kind: type, topic: str, callback: Callable[[Any], object], qos: QoSProfile
    ) -> None:
        """Create a subscription without the QoS event handlers."""
        self._listen(kind, topic, qos, lambda message: (message,), callback)

    def every(self, seconds: float, callback: Callable[[], object]) -> Timer:
        """Call back regularly, by a clock that neither jumps nor is simulated."""
        return self.create_timer(seconds, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def hear(
        self,
        i: int,
        channel: str,
        callback: Callable[[str, int, int, Array], object],
        qos: QoSProfile | None = None,
    ) -> None:
        """Call `callback(channel, i, index, values)` for each of room i's messages on `channel`."""
        topic = room_topic(self.setup.network.names[i], channel, self.setup.noun)
        decode = RawDecoder().decode

        def unpack(message: bytes) -> tuple[object, ...] | None:
            try:
                return channel, i, *decode(message)
            except ValueError as error:
                self.warn(f"ignored a message on {topic}: {error}")
                return None

        qos = qos or channel_qos(channel)
        self._listen(Float64MultiArray, topic, qos, unpack, callback, raw=True)

    def warn(self, text: str) -> None:
        """Log a warning, at most once in `SILENCE_TIMEOUT` seconds."""
        self.get_logger().warning(text, throttle_duration_sec=SILENCE_TIMEOUT)

    def report(self, level: bytes, message: str, /, **values: object) -> None:
        """Publish the node's status on `diagnostics`."""
        values |= {"run": self.setup.fingerprint, "process": PROCESS}
        name, hardware = self.get_name(), self.get_fully_qualified_name()
        self._diagnostics.publish(diagnostics(self, [(name, hardware, level, message, values)]))

    def names(self, rooms: Sequence[int]) -> str:
        """Return the names of some rooms, for a message."""
        return first_few([self.setup.network.names[i] for i in rooms])

    def _keep_the_clock(self, parameters: list[Parameter]) -> SetParametersResult:
        now = self.get_parameter("use_sim_time").value
        if any(p.name == "use_sim_time" and p.value != now for p in parameters):
            return SetParametersResult(successful=False, reason="use_sim_time is set at the start")
        return SetParametersResult(successful=True)

    def _listen(
        self,
        kind: type,
        topic: str,
        qos: QoSProfile,
        unpack: Callable[[Any], tuple[object, ...] | None],
        callback: Callable[..., object],
        *,
        raw: bool = False,
    ) -> None:
        listeners = self._listeners.setdefault((topic, qos.reliability, raw), [])
        listeners.append(callback)
        if len(listeners) > 1:
            return

        def on_message(message: object) -> None:
            if arguments := unpack(message):
                for listener in listeners:
                    listener(*arguments)

        events = SubscriptionEventCallbacks(use_default_callbacks=False)
        self.create_subscription(kind, topic, on_message, qos, event_callbacks=events, raw=raw)
