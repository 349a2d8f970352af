"""The node that joins the rooms' topics to their points on field buses."""

import math
import threading
import time
from collections.abc import Collection, Iterator, Sequence
from functools import partial

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.clock import Clock, ClockType
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription
from sensor_msgs.msg import Temperature
from std_msgs.msg import Bool, Float64, Float64MultiArray, String

from netlqr_ros.buses.actuation.actuator import Actuator, SetpointActuator
from netlqr_ros.buses.bridge import Bridge
from netlqr_ros.buses.jobs import Level, Writer
from netlqr_ros.buses.link import CONNECTING, Health
from netlqr_ros.buses.mqtt.spans import Series
from netlqr_ros.buses.points.wiring import Wire
from netlqr_ros.live.heartbeat import Heartbeat
from netlqr_ros.live.mode import MODES, Mode
from netlqr_ros.network.names import topic_name
from netlqr_ros.nodes.base import diagnostics
from netlqr_ros.nodes.messages import LIVE, SERIES_DEPTH, encode_series, latched
from netlqr_ros.nodes.topics import part_topic, room_topic, source_topic

_LEVELS = (DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR)
_LOG_INTERVAL = 30.0
_LATCHED_POLL = 0.1
_REPEAT = 0.8  # s. Three confirmations fit in the shortest timeout of a room.
_MESSAGES = {kind.__name__: kind for kind in (Temperature, Bool, Float64, Float64MultiArray)}


def _topic(wire: Wire, leaf: str = "") -> str:
    """Return a point's topic, or the one named `leaf` beside it."""
    leaf = leaf or wire.conversion.role.topic
    if wire.source:
        return source_topic(wire.part, leaf)
    return part_topic(wire.room, wire.keys[2], wire.part, leaf) if wire.room else leaf


class BridgeNode(Node):  # type: ignore[misc]
    """Serves `wires`, under the `name` of its first room. The watchdogs of `armed` start at once.

    Devices are served by other threads, so the watchdogs work even while the executor is stuck.
    """

    def __init__(
        self,
        name: str,
        wires: Sequence[Wire],
        period: float,
        namespace: str,
        armed: Collection[Wire],
        relay_budget: float = math.inf,
        confirmed: Collection[str] = (),
    ) -> None:
        """The rooms `confirmed` are told which commands have reached their heaters."""
        self._bridge = Bridge(wires, period, self._publish, relay_budget)
        self._latched: dict[Subscription, Actuator] = {}
        super().__init__(
            f"bridge_{topic_name(name)}", namespace=namespace, start_parameter_services=False
        )
        self._stopping = threading.Lock()
        self._unreached: list[str] | None = None
        self._silenced = False
        self._logged: dict[str, tuple[Level, float]] = {}
        self._readings = {}
        for wire in (wire for wire in wires if not wire.conversion.written):
            kind = _MESSAGES[wire.conversion.role.message]
            depth = 1 if wire.conversion.role.held else SERIES_DEPTH * (kind is Float64MultiArray)
            qos = latched(depth) if depth else QoSProfile(depth=10)
            self._readings[wire] = self.create_publisher(kind, _topic(wire), qos)
        for writer in self._bridge.writers:
            self._serve(writer)
            if writer.wire in armed:
                writer.actuator.arm(time.monotonic())
        self._confirmations = {
            writer: self.create_publisher(Float64, _topic(writer.wire, "reached"), latched())
            for writer in self._bridge.writers
            if writer.wire.room in confirmed
        }
        self._confirmed = {writer: Heartbeat(_REPEAT) for writer in self._confirmations}
        self._diagnostics = self.create_publisher(DiagnosticArray, "diagnostics", latched())
        interval = min(max(period, 0.2), 1.0)
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(interval, self._report, clock=steady)
        if self._latched:
            self.create_timer(_LATCHED_POLL, self._take_latched, clock=steady)
        if self._confirmations:
            self.create_timer(min(_LATCHED_POLL, period / 4), self._confirm, clock=steady)
        self._bridge.start()

    @property
    def subscriptions(self) -> Iterator[Subscription]:
        """Those that an executor is to serve, which leaves out the latched commands.

        Their age matters, and the events executor fails on a callback that asks for it.
        """
        return (each for each in super().subscriptions if each not in self._latched)

    def stop(self) -> list[str]:
        """Deliver the safe commands, within `STOP_SECONDS`. Return whose were missed.

        It needs no executor. A second call does nothing more.
        """
        if self._unreached is None:
            with self._stopping:
                self._silenced = True
            self._unreached = self._bridge.stop()
            for room in self._unreached:
                self.get_logger().error(
                    f'the safe command did not reach the actuator of "{room}". It may still be on.'
                )
        return self._unreached

    def destroy_node(self) -> None:
        """Stop first, in case the owner has not."""
        self.stop()
        super().destroy_node()

    def _publish(self, wire: Wire, value: float | Series) -> None:
        kind = _MESSAGES[wire.conversion.role.message]
        with self._stopping:
            if self._silenced or not self.context.ok():
                return
            if isinstance(value, Series):
                message = encode_series(*value)
            elif kind is Temperature:
                message = Temperature(temperature=value)
                message.header.stamp = self.get_clock().now().to_msg()
            else:
                message = Bool(data=bool(value)) if kind is Bool else Float64(data=value)
            self._readings[wire].publish(message)

    def _serve(self, writer: Writer) -> None:
        wire, actuator = writer.wire, writer.actuator
        kind, topic = _MESSAGES[wire.conversion.role.message], _topic(wire)
        # With a depth of 1, an executor that was held up finds only the newest command.
        command = partial(self._on_command, writer)
        self.create_subscription(kind, topic, command, 1)
        mode = _topic(wire, "mode") if wire.source else room_topic(wire.room, "mode")
        self.create_subscription(String, mode, partial(self._on_mode, writer), latched())
        # A latched subscription matches only latched publishers, so it takes both.
        unheard = SubscriptionEventCallbacks(use_default_callbacks=False)
        subscription = self.create_subscription(
            kind, topic, command, latched(), event_callbacks=unheard
        )
        self._latched[subscription] = actuator
        if isinstance(actuator, SetpointActuator):
            fall_back = partial(self._on_fallback, actuator)
            self.create_subscription(Float64, _topic(wire, "fallback"), fall_back, latched())

    def _on_fallback(self, actuator: SetpointActuator, message: Float64) -> None:
        actuator.fall_back_to(message.data, time.monotonic())

    def _on_command(self, writer: Writer, message: Float64 | Bool) -> None:
        if not writer.actuator.command(float(message.data), time.monotonic()):
            self._complain(f'ignored the command {message.data} for "{writer.wire.owner}"')

    def _take_latched(self) -> None:
        for subscription, actuator in self._latched.items():
            with subscription.handle:
                taken = subscription.handle.take_message(subscription.msg_type, False)
            if taken:
                message, info = taken
                age = max(time.time() - info["source_timestamp"] / 1e9, 0.0)
                actuator.recall(float(message.data), time.monotonic() - age)

    def _confirm(self) -> None:
        """Tell the rooms what has reached their valves, so that no source runs against them."""
        for writer, publisher in () if self._silenced else self._confirmations.items():
            if self._confirmed[writer].due(time.monotonic(), value := writer.reached):
                publisher.publish(Float64(data=float(value)))

    def _on_mode(self, writer: Writer, message: String) -> None:
        if message.data == Mode.SHADOW:
            writer.actuator.disarm()
        elif message.data in (*MODES, LIVE):
            writer.actuator.arm(time.monotonic())
        else:
            unknown = repr(message.data[:40])
            self._complain(f'ignored the unknown mode {unknown} for "{writer.wire.owner}"')

    def _complain(self, text: str) -> None:
        self.get_logger().warning(text, throttle_duration_sec=_LOG_INTERVAL)

    def _report(self) -> None:
        if self._silenced:
            return
        statuses = []
        for health in self._bridge.health():
            self._log(health)
            name, level = f"{self.get_name()}: {health.name}", _LEVELS[health.level]
            statuses.append((name, health.name, level, health.message, health.points))
        self._diagnostics.publish(diagnostics(self, statuses))

    def _log(self, health: Health) -> None:
        """Log a change for the worse at once, and one for the better when it is not flapping."""
        if health.message == CONNECTING:  # Arming does this. A failure has a message of its own.
            return
        now = time.monotonic()
        level, since = self._logged.get(health.name, (Level.OK, now))
        if health.level > level:
            self.get_logger().warning(f"{health.name}: {health.message}")
        elif health.level < level and now - since > _LOG_INTERVAL:
            self.get_logger().info(f"{health.name}: {health.message}")
        else:
            return
        self._logged[health.name] = health.level, now
