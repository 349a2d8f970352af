"""The topics on which a source with a running power and its rooms speak of the next day."""

import math
from collections.abc import Collection
from functools import partial

from std_msgs.msg import Float64MultiArray

from netlqr_ros.building.room import RoomSetup
from netlqr_ros.live.heartbeat import Heartbeat
from netlqr_ros.nodes.live.node import LiveNode
from netlqr_ros.nodes.messages import decode, encode, encode_table, latched
from netlqr_ros.nodes.topics import demand_topic, source_topic
from netlqr_ros.room.agent import RoomAgent
from netlqr_ros.room.equipment.outlook import Outlook

_HOURS = "share of the next hour that begins at 00:00 UTC, at 01:00, and so on"


class DutyTopics:
    """A part of a room's node."""

    def __init__(self, node: LiveNode, agent: RoomAgent, source: str) -> None:
        self._node, self._duty, self._source = node, agent.duty, source
        topic = demand_topic(agent.spec.name, source, "duty")
        self._publisher, self._sent = (
            node.publisher(Float64MultiArray, topic, latched()),
            Heartbeat(),
        )
        node.take_input(Float64MultiArray, source_topic(source, "outlook"), self._hear, latched())

    def send(self, step: int) -> None:
        """Publish the room's duty, if it is new."""
        row = self._duty.row(self._source)
        if self._sent.due(0.0, *row.tolist()):
            self._publisher.publish(encode(step, row, _HOURS))

    def _hear(self, message: Float64MultiArray) -> None:
        try:
            self._duty.hear(self._source, decode(message)[1])
        except ValueError as error:
            self._node.warn(f"ignored the outlook of {self._source}: {error}")


class OutlookTopics:
    """A part of a source's node."""

    def __init__(self, node: LiveNode, setup: RoomSetup, source: str, outlook: Outlook) -> None:
        self._node, self._outlook, self._period = node, outlook, setup.settings.period
        self._publisher = node.publisher(
            Float64MultiArray, source_topic(source, "outlook"), latched()
        )
        self._sent, self._due, self._count = Heartbeat(), -math.inf, 0
        for room in setup.settings.served[source]:
            topic = demand_topic(room, source, "duty")
            node.take_input(Float64MultiArray, topic, partial(self._hear, room), latched())

    def send(self, silent: Collection[str]) -> None:
        """Publish the outlook if it is new. Twice a period is enough, however many rooms speak."""
        if (now := self._node.now) < self._due:
            return
        self._due, rows = now + self._period / 2, self._outlook.rows(silent)
        if self._sent.due(0.0, *rows.ravel().tolist()):
            self._count += 1
            self._publisher.publish(encode_table(self._count, rows, _HOURS))

    def _hear(self, room: str, message: Float64MultiArray) -> None:
        try:
            self._outlook.hear(room, decode(message)[1])
        except ValueError as error:
            self._node.warn(f"ignored the duty of {room}: {error}")
