"""The node of a shared heat source."""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription
from std_msgs.msg import Bool, Float64, Float64MultiArray, String

from netlqr_ros.building.room import RoomSetup
from netlqr_ros.formatting import first_few
from netlqr_ros.network.names import topic_name
from netlqr_ros.nodes.base import NetworkNode, await_delivery
from netlqr_ros.nodes.live.sim_clock import SimClock
from netlqr_ros.nodes.messages import LIVE, decode, demand_topic, latched, source_topic
from netlqr_ros.room.equipment.source import Demand

_POLL = 0.1


class SourceNode(NetworkNode):
    """Wraps a `HeatSource`. It keeps real time, or follows the `clock` of its process."""

    def __init__(self, setup: RoomSetup, name: str, namespace: str, clock: SimClock | None) -> None:
        self._sim_clock = clock
        super().__init__(f"source_{topic_name(name)}", setup, namespace)
        self._steady, self._name = 0.0, name
        self._source = setup.source(name, self._now(), bridged=setup.real)
        self._commands = self.publisher(Bool, source_topic(name, "command"), latched())
        self._supplies = self.publisher(Float64, source_topic(name, "supply"), latched())
        self._modes = self.publisher(String, source_topic(name, "mode"), latched())
        self._told, self._told_at, self._said = "", -math.inf, ""
        self._live: bool | None = None
        for room in setup.settings.served[name]:
            take = partial(self._on_demand, room)
            self.take_input(Float64MultiArray, demand_topic(room, name), take, latched())
        self.take_state(Bool, source_topic(name, "running"), self._on_running)
        self.every(1.0, self._report)
        if clock:
            clock.add(self, self)
        else:
            self.every(min(_POLL, setup.settings.period / 2), self.supervise)

    @property
    def subscriptions(self) -> Iterator[Subscription]:
        """Those that an executor is to serve."""
        clock = self._sim_clock
        return (each for each in super().subscriptions if not (clock and clock.serves(each)))

    @property
    def waiting(self) -> bool:
        """False: it never holds the clock up."""
        return False

    def take_input(
        self, kind: type, topic: str, callback: Callable[[Any], object], qos: QoSProfile
    ) -> None:
        """Subscribe to an input, through the simulated clock if there is one."""
        if self._sim_clock:
            self._sim_clock.listen(self, self, kind, topic, callback, qos)
        else:
            self.subscribe(kind, topic, callback, qos)

    def move_to(self, steady: float, calendar: float) -> None:
        """Take the simulated time."""
        self._steady = max(steady, self._steady)

    def begin(self, index: int) -> None:
        """Do nothing at a step: the rooms' demands follow."""

    def supervise(self) -> None:
        """Start or stop, and say so. Repeating it feeds the bridge's watchdog and the rooms'."""
        source, now = self._source, self._now()
        source.update(now)
        state = str((source.live, source.on, source.supply(now)))
        if state == self._told and now - self._told_at < source.patience / 3:
            return
        self._told, self._told_at = state, now
        if source.live or self._live:
            self._commands.publish(Bool(data=source.on))
        if source.live != self._live:
            self._live = source.live
            self._modes.publish(String(data=LIVE if source.live else "shadow"))
        self._supplies.publish(Float64(data=source.supply(now)))

    def send_safe_command(self) -> None:
        """Switch it off, unless it commands nothing."""
        if self._live:
            self._commands.publish(Bool(data=False))
            self._supplies.publish(Float64(data=0.0))

    def finish(self, deadline: float) -> None:
        """Wait for the last command to arrive, at most until `deadline`."""
        await_delivery(self._commands, deadline)

    def _now(self) -> float:
        return self._steady if self._sim_clock else time.monotonic()

    def _on_demand(self, room: str, message: Float64MultiArray) -> None:
        try:
            watts, urgent = decode(message)[1].tolist()
            self._source.hear(room, Demand(float(watts), urgent == 1), self._now())
        except (ValueError, TypeError):
            self.warn(f"ignored a demand of {room}: it must hold a step and two values")
        self.supervise()

    def _on_running(self, message: Bool) -> None:
        self._source.read(message.data)
        self.supervise()

    def _report(self) -> None:
        source, now = self._source, self._now()
        silent, idle = source.silent(now), source.in_shadow(now) * source.live
        told, said = ("run", "off") if source.on else ("stop", "on")
        found = [
            f"no demand comes from {first_few(silent)}" * bool(silent),
            f"in shadow, {first_few(idle)} cannot ask for heat" * bool(idle),
            f"it is told to {told}, and for hours has said it is {said}" * source.doubted(now),
        ]
        warning = "; ".join(filter(None, found))
        if warning != self._said:
            self._said = warning
            if warning:
                self.get_logger().warning(warning)
        state = ("on" if source.on else "off") if source.live else "in shadow, it commands nothing"
        level = DiagnosticStatus.WARN if warning else DiagnosticStatus.OK
        self.report(level, warning or state, source=self._name, on=source.on, demand=source.demand)
