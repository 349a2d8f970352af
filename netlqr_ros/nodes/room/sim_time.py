"""A room under `use_sim_time`: it follows the `/clock` of a simulator or of a bag."""

from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription

from netlqr_ros.building.room import RoomSetup
from netlqr_ros.network.matrices import Array
from netlqr_ros.nodes.base import SILENCE_TIMEOUT, SharedSubscriptions
from netlqr_ros.nodes.live.sim_clock import SimClock
from netlqr_ros.nodes.room.periodic import PeriodicNode
from netlqr_ros.storage.room_recorder import RoomRecorder

_MOST_EARLY = 10_000


class SimTimeNode(PeriodicNode):
    """Takes its time and its inputs from the `SimClock` of its process.

    The clock may run ahead of it, and so may a neighbour in another process.
    """

    def __init__(
        self,
        setup: RoomSetup,
        recorder: RoomRecorder,
        namespace: str,
        *,
        shared: SharedSubscriptions | None,
        clock: SimClock,
    ) -> None:
        self._sim_clock = clock
        self._early: deque[tuple[int, Callable[[], None]]] = deque(maxlen=_MOST_EARLY)
        self._heard_lately: set[int] = set()
        super().__init__(setup, recorder, namespace, shared=shared)
        clock.add(self, self)

    @property
    def subscriptions(self) -> Iterator[Subscription]:
        """Those that an executor is to serve. The clock serves the inputs."""
        return (each for each in super().subscriptions if not self._sim_clock.serves(each))

    @property
    def waiting(self) -> bool:
        """Whether a step waits for the neighbours."""
        self._try_to_act()
        return self._deadline is not None

    def take_input(
        self, kind: type, topic: str, callback: Callable[[Any], object], qos: QoSProfile
    ) -> None:
        """Have the clock deliver an input when its time has come."""
        self._sim_clock.listen(self, self, kind, topic, callback, qos)

    def begin(self, index: int) -> None:
        """Begin a step, with what the neighbours have sent ahead of it."""
        if self._index is not None and index < self._index:
            self._early.clear()
        early, self._early = self._early, deque(maxlen=_MOST_EARLY)
        for sent_for, hear in early:
            if sent_for <= index:
                hear()
            else:
                self._early.append((sent_for, hear))
        self.step(index, SILENCE_TIMEOUT)

    def _awaited(self) -> Collection[int]:
        """A room that has missed a step is not waited for, until it is heard again."""
        return [j for j in self._others if j not in self._silent or j in self._heard_lately]

    def _end_step(self, index: int, states: Mapping[int, Array]) -> None:
        super()._end_step(index, states)
        self._heard_lately.clear()

    def _on_state(self, channel: str, sender: int, index: int, values: Array) -> None:
        self._hear(partial(super()._on_state, channel, sender, index, values), sender, index)

    def _on_bulletin(self, channel: str, sender: int, index: int, values: Array) -> None:
        self._hear(partial(super()._on_bulletin, channel, sender, index, values), sender, index)

    def _hear(self, hear: Callable[[], None], sender: int, index: int) -> None:
        self._heard_lately.add(sender)
        if self._index is None or index > self._index:
            self._early.append((index, hear))
        else:
            hear()
            self._sim_clock.run()

    def _health(self, of_agent: list[str]) -> tuple[bytes, str]:
        if self._index is None:
            return DiagnosticStatus.WARN, "use_sim_time is set, so it waits for /clock"
        return super()._health(of_agent)
