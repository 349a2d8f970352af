"""The time of a process's agents: they step on their readings, and do all else between steps."""

import gc
import time
from collections.abc import Callable
from typing import Any, Protocol

from rclpy.qos import QoSProfile

from netlqr_ros.nodes.live.node import Callback, Clock, LiveNode

_POLLS, _LONGEST_POLL = 4, 0.02  # In a period, and in seconds: how soon a timeout is noticed.
_WORK = 0.5  # Of the time between two polls, for rounds. The rest is for the messages.
_LINGER = 0.3  # Seconds. A reader drops a command that it has not yet taken when its writer goes.


class Polled(Protocol):
    """A node that this clock drives."""

    def poll(self) -> None:
        """Finish the last step, and notice a timeout."""

    def work(self) -> bool:
        """Do a slice of learning, if there is one and the time for it, and say whether it did."""


class ReadingClock(Clock):
    """The nodes of a process share its timer, and one subscription for each input.

    So all of them answer a reading before any does its bookkeeping.
    """

    def __init__(self, period: float, *, simulated: bool) -> None:
        self._poll, self.simulated = min(period / _POLLS, _LONGEST_POLL), simulated
        self._nodes: list[Polled] = []
        self._listeners: dict[tuple[str, object], list[Callback]] = {}
        self._lingered = False
        self.now: Callable[[], float] = time.time
        """Seconds since 1970, or on `/clock`."""

    def drive(self, node: LiveNode, polled: Polled) -> None:
        """Begin to poll a node. The first one has the timer, and the simulated time."""
        gc.freeze()  # A collection that walks all of SciPy and ROS would take several periods.
        if not self._nodes:
            node.every(self._poll, self._on_timer)
            if self.simulated:
                ros = node.get_clock()
                self.now = lambda: float(ros.now().nanoseconds / 1e9)
        self._nodes.append(polled)
        node.at_finish.append(self._linger)

    def listen(
        self, node: LiveNode, kind: type, topic: str, callback: Callback, qos: QoSProfile
    ) -> None:
        """Call back with each message on a topic."""
        key = node.resolve_topic_name(topic), qos.reliability
        listeners = self._listeners.setdefault(key, [])
        listeners.append(callback)

        def on_message(message: Any) -> None:
            for listener in listeners:
                listener(message)

        if len(listeners) == 1:
            node.subscribe(kind, topic, on_message, qos)

    def _on_timer(self) -> None:
        end = time.monotonic() + _WORK * self._poll
        for node in self._nodes:
            node.poll()
        idle = 0
        while idle < len(self._nodes) and time.monotonic() < end:
            idle = 0 if self._nodes[0].work() else idle + 1
            self._nodes.append(self._nodes.pop(0))

    def _linger(self) -> None:
        if not self._lingered:
            self._lingered = True
            time.sleep(_LINGER)
