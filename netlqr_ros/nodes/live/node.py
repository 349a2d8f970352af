"""A node that commands a plant, and the clock that tells it the time and hands it its inputs."""

import math
import time
from collections.abc import Callable, Iterator
from typing import Any

from rclpy.duration import Duration
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription

from netlqr_ros.building.load import Setup
from netlqr_ros.live.heartbeat import Heartbeat
from netlqr_ros.nodes.base import NetworkNode, SharedSubscriptions
from netlqr_ros.nodes.messages import SENSOR_QOS, latched
from netlqr_ros.units import HOUR

Callback = Callable[[Any], object]


class Clock:
    """Passes everything on as it comes, and leaves the time to the node, as lock-step needs."""

    start = 0.0  # The steady time at first.
    longest_wait = math.inf  # The real seconds for which a step waits for the neighbours.
    waits_for_silent = True  # Whether it waits for one that has missed the last step.
    trouble = ""

    def add(self, node: "LiveNode") -> None:
        """Begin to drive a node, which is complete."""

    def listen(
        self, node: "LiveNode", kind: type, topic: str, callback: Callback, qos: QoSProfile
    ) -> None:
        """Call back with each message on a topic, once the node has come to its time."""
        node.subscribe(kind, topic, callback, qos)

    def hear(self, node: "LiveNode", index: int, deliver: Callable[[], None]) -> None:
        """Deliver what a neighbour has sent for the step `index`."""
        deliver()

    def serves(self, subscription: Subscription) -> bool:
        """Return whether a subscription is one that an executor must leave alone."""
        return False

    def catch_up(self) -> None:
        """Bring the time up to date, and take a step that is due."""


class LiveNode(NetworkNode):
    """`now` is on a clock that never jumps. `time` is in seconds since 1970, or NaN if unknown."""

    started = True  # Whether it has had the input that it needs for a step.

    def __init__(
        self,
        name: str,
        setup: Setup,
        namespace: str,
        clock: Clock,
        shared: SharedSubscriptions | None = None,
    ) -> None:
        self.clock, self.now, self.time = clock, clock.start, math.nan
        super().__init__(name, setup, namespace, shared=shared)
        self.silent: list[int] = []  # The neighbours that the last step went without.
        self.at_finish: list[Callable[[], object]] = []
        self._commanding: list[Publisher] = []
        self._logged, self._troubled = Heartbeat(HOUR), False

    @property
    def subscriptions(self) -> Iterator[Subscription]:
        """Those that an executor is to serve."""
        return (each for each in super().subscriptions if not self.clock.serves(each))

    def take_input(self, kind: type, topic: str, callback: Callback, qos: QoSProfile) -> None:
        """Subscribe to something that happens in the plant, and so has a time."""
        self.clock.listen(self, kind, topic, callback, qos)

    def take_state(
        self, kind: type, topic: str, callback: Callback, on_latched: Callback | None = None
    ) -> None:
        """As `take_input`, for a value that holds. It may have been latched before the start.

        Only `on_latched`, if there is one, gets such a message. It also gets copies of new ones.
        """
        # No one profile both matches every publisher and gets a latched message. Neither keeps a
        # queue, or a busy node would get one's old messages after the other's newest.
        volatile = QoSProfile(depth=1, reliability=SENSOR_QOS.reliability)
        self.take_input(kind, topic, callback, volatile)
        self.take_input(kind, topic, on_latched or callback, latched())

    def commander(self, kind: type, topic: str, qos: QoSProfile | None = None) -> Publisher:
        """Create a publisher whose last message must have arrived before the process ends."""
        self._commanding.append(self.publisher(kind, topic, qos or latched()))
        return self._commanding[-1]

    def log_trouble(self, text: str) -> None:
        """Log what is wrong when that changes, and each hour while it lasts."""
        if self._logged.due(time.monotonic(), text) and text:
            self.get_logger().warning(text)
        elif self._troubled and not text:
            self.get_logger().info("back to normal")
        self._troubled = bool(text)

    def move_to(self, steady: float, calendar: float) -> None:
        """Take the time of what happens next. An input that comes late counts from now."""
        if steady > self.now - 1e-3:
            self.now, self.time = max(steady, self.now), calendar

    def begin_period(self, index: int) -> None:
        """Take the start of a period. `index` counts them from 1970."""

    def end_period(self) -> None:
        """Wait no longer, as the next period is about to begin."""

    def waits(self) -> bool:
        """Go on if that is possible, and return whether the clock must still wait."""
        return False

    def supervise(self) -> None:
        """Notice what has timed out."""
        self.react()

    def react(self) -> None:
        """Send what has changed between two steps."""

    def send_safe_command(self) -> None:
        """Leave the plant as it should be with nobody in control."""

    def finish(self, deadline: float) -> None:
        """Wait for the last commands to arrive, at most until a monotonic `deadline`, and close."""
        for publisher in self._commanding:
            publisher.wait_for_all_acked(Duration(seconds=max(deadline - time.monotonic(), 0.0)))
        for close in self.at_finish:
            close()
