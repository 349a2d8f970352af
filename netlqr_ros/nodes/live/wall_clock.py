"""The time of a real plant."""

import time
from collections import deque
from collections.abc import Callable
from functools import partial

from rclpy.qos import QoSProfile

from netlqr_ros.nodes.live.node import Callback, Clock, LiveNode

_LONGEST_WAIT = 2.5  # Polls. A neighbour's own timer may be a whole poll behind.
_JITTER = 4  # Polls. A period that is noticed within so many counts as begun on time.


class WallClock(Clock):
    """Drives one node. Only the choice of a period's moment uses the calendar.

    Timeouts use the steady clock, and readings are as old as their arrival whatever their stamps
    say, so a clock that jumps costs one sample.
    """

    def __init__(self, period: float, poll: float) -> None:
        """It looks at the time every `poll` seconds, and at each input."""
        self._period, self._poll = period, poll
        self.start, self.longest_wait = time.monotonic(), _LONGEST_WAIT * poll
        self._index: float | None = None
        self._inputs: deque[tuple[float, float, Callable[[], object]]] = deque()

    def add(self, node: LiveNode) -> None:
        """Begin the node's first period at once."""
        self._node = node
        node.every(self._poll, self.catch_up)
        self.catch_up()

    def listen(
        self, node: LiveNode, kind: type, topic: str, callback: Callback, qos: QoSProfile
    ) -> None:
        """Subscribe to an input. A step that is due, or still open, comes before it."""

        def on_message(message: object) -> None:
            self._inputs.append((time.monotonic(), time.time(), partial(callback, message)))
            self.catch_up()

        node.subscribe(kind, topic, on_message, qos)

    def catch_up(self) -> None:
        """Bring the time up to date, and take a step that is due."""
        node, steady, at = self._node, time.monotonic(), time.time()
        index, late = divmod(at, self._period)
        if index != self._index:
            node.end_period()
            late = late if self._index is not None and late < _JITTER * self._poll else 0.0
            self._index = index
            self._deliver(steady - late)
            node.move_to(max(steady - late, node.now), at - late)
            node.begin_period(int(index))
        if not (node.waits() and node.started):
            self._deliver(steady)
            node.move_to(steady, at)
            node.supervise()

    def _deliver(self, until: float) -> None:
        while self._inputs and self._inputs[0][0] <= until:
            steady, at, callback = self._inputs.popleft()
            self._node.move_to(steady, at)
            self._node.supervise()
            callback()
