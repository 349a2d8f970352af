"""Plays `/clock` and the inputs to the nodes of a process, in the order of their times.

An executor that has fallen behind hands over one topic's messages after another's. So the inputs
are kept from it, and are put back in order by the times at which the middleware received them.
"""

import heapq
import itertools
import math
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription
from rosgraph_msgs.msg import Clock as Tick

from netlqr_ros.nodes.base import SILENCE_TIMEOUT
from netlqr_ros.nodes.live.node import Callback, Clock, LiveNode
from netlqr_ros.nodes.messages import SENSOR_QOS, seconds

GRACE = 0.05  # Real seconds after a tick in which the readings of that time may still come.
LONGEST_LEAP = 1000  # Periods. A tick that leaps further sets the clock, and skips the steps.
_DEPTH, _MOST_PENDING = 1000, 100_000
_POLL, _SLICE = 0.005, 0.02
_GREETING, _INPUT, _STEP, _TICK = range(4)  # The order of what happens at one time.
_Listeners = list[tuple[LiveNode, Callback]]


class SimClock(Clock):
    """Its steady time is the sum of the clock's moves forwards.

    The clock may run ahead of a node, and so may a neighbour in another process.
    """

    longest_wait, waits_for_silent = SILENCE_TIMEOUT, False
    trouble = "use_sim_time is set, so it waits for /clock"

    def __init__(self, period: float) -> None:
        self._period = period
        self._nodes: list[LiveNode] = []
        self._index: int | None = None
        self._early: deque[tuple[int, Callable[[], None]]] = deque(maxlen=_MOST_PENDING)
        self._listeners: dict[Subscription, _Listeners] = {}
        self._subscriptions: dict[tuple[str, object], Subscription] = {}
        self._pending: list[tuple[float, int, Subscription, Any]] = []
        self._before_clock: deque[tuple[_Listeners, Any]] = deque(maxlen=_MOST_PENDING)
        self._events: list[tuple[float, int, int, Callable[[], None]]] = []
        self._ticks: deque[tuple[float, float, float]] = deque()
        """The arrival, the steady time and the calendar's of those that are within their grace."""
        self._order = itertools.count()
        self._steady, self._calendar, self._settled = 0.0, math.nan, -math.inf
        self._running = False

    def add(self, node: LiveNode) -> None:
        """Have a node follow. The first one listens to the clock."""
        if not self._nodes:
            self._subscribe(node, Tick, "/clock", SENSOR_QOS)
            node.every(_POLL * max(1, node.setup.network.size / 20), self._poll)
        self._nodes.append(node)

    def listen(
        self, node: LiveNode, kind: type, topic: str, callback: Callback, qos: QoSProfile
    ) -> None:
        """Call back with each message on a topic, once the node has come to its time."""
        self._subscribe(node, kind, topic, qos).append((node, callback))

    def hear(self, node: LiveNode, index: int, deliver: Callable[[], None]) -> None:
        """Deliver a neighbour's message, or keep it until its step begins."""
        if self._index is None or index > self._index:
            self._early.append((index, deliver))
        else:
            deliver()
            self.run()

    def serves(self, subscription: Subscription) -> bool:
        """Say whether a subscription is one of those that an executor must leave alone."""
        return subscription in self._listeners

    def run(self) -> None:
        """Play what is due, until a node waits or the other callbacks are to have their turn."""
        if self._running:
            return
        self._running, events, end = True, self._events, time.monotonic() + _SLICE
        try:
            while not any(node.waits() for node in self._nodes) and time.monotonic() < end:
                if not events or events[0][0] > self._settled:
                    break
                heapq.heappop(events)[-1]()
        finally:
            self._running = False

    def _subscribe(self, node: LiveNode, kind: type, topic: str, qos: QoSProfile) -> _Listeners:
        key = node.resolve_topic_name(topic), qos.reliability
        if key not in self._subscriptions:
            deep = QoSProfile(depth=_DEPTH, reliability=qos.reliability, durability=qos.durability)
            events = SubscriptionEventCallbacks(use_default_callbacks=False)
            subscription = node.create_subscription(
                kind, topic, lambda _: None, deep, event_callbacks=events
            )
            self._subscriptions[key], self._listeners[subscription] = subscription, []
        return self._listeners[self._subscriptions[key]]

    def _poll(self) -> None:
        began = time.time()
        for subscription in self._listeners:
            with subscription.handle:
                while taken := subscription.handle.take_message(subscription.msg_type, False):
                    message, info = taken
                    at = (info["received_timestamp"] or info["source_timestamp"]) / 1e9
                    entry = min(at, time.time()), next(self._order), subscription, message
                    heapq.heappush(self._pending, entry)
        # What came during the loop may be later than something that the loop had gone past.
        while self._pending and self._pending[0][0] <= began:
            arrival, _, subscription, message = heapq.heappop(self._pending)
            if isinstance(message, Tick):
                self._on_tick(arrival, seconds(message.clock))
            else:
                self._on_input(self._listeners[subscription], message)
        settled = None
        while self._ticks and not began - GRACE < self._ticks[0][0] <= began:
            _, self._settled, settled = self._ticks.popleft()
        if settled is not None:
            self._at(self._settled, _TICK, partial(self._supervise, self._settled, settled))
        self.run()

    def _on_tick(self, arrival: float, calendar: float) -> None:
        before, period = self._calendar, self._period
        if calendar == before:
            return
        self._calendar, index = calendar, self._index_at(calendar)
        if 0 < calendar - before <= LONGEST_LEAP * period:
            for k in range(self._index_at(before) + 1, index + 1):
                steady = self._steady + min(k * period, calendar) - before
                self._at(steady, _STEP, partial(self._step, steady, k * period, k))
            self._steady += calendar - before
        else:
            self._steady += 0.0 if math.isnan(before) else max(calendar - before, 1e-3)
            order = _STEP if abs(calendar - index * period) < 1e-6 else _GREETING
            self._at(self._steady, order, partial(self._step, self._steady, calendar, index))
        self._ticks.append((arrival, self._steady, calendar))
        while self._before_clock:
            self._on_input(*self._before_clock.popleft())

    def _on_input(self, listeners: _Listeners, message: Any) -> None:
        if math.isnan(self._calendar):
            self._before_clock.append((listeners, message))
            return
        # Between two ticks only a stamp can tell the time. One that is far off is another clock's.
        stamp = seconds(message.header.stamp) if hasattr(message, "header") else 0.0
        ahead = stamp - self._calendar
        ahead = ahead if stamp and abs(ahead) <= self._period + 1e-6 else 0.0
        steady, calendar = self._steady + ahead, self._calendar + ahead
        # Rounding must not put a reading that is stamped with a step's time after that step.
        deliver = partial(self._deliver, steady, calendar, listeners, message)
        self._at(steady - 1e-6 * bool(ahead), _INPUT, deliver)

    def _index_at(self, calendar: float) -> int:
        return math.floor((calendar + 1e-6) / self._period)

    def _at(self, steady: float, order: int, action: Callable[[], None]) -> None:
        heapq.heappush(self._events, (max(steady, 0.0), order, next(self._order), action))

    def _step(self, steady: float, calendar: float, index: int) -> None:
        early = [*self._early] if self._index is None or index >= self._index else []
        self._index, self.trouble = index, ""
        self._early.clear()
        for sent_for, deliver in early:
            if sent_for <= index:
                deliver()
            else:
                self._early.append((sent_for, deliver))
        for node in self._nodes:
            node.move_to(steady, calendar)
            node.begin_period(index)

    def _supervise(self, steady: float, calendar: float) -> None:
        for node in self._nodes:
            node.move_to(steady, calendar)
            node.supervise()

    def _deliver(self, steady: float, calendar: float, listeners: _Listeners, message: Any) -> None:
        for node, callback in listeners:
            node.move_to(steady, calendar)
            node.supervise()
            callback(message)
