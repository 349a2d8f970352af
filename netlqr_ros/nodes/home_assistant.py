"""The node that joins the rooms to Home Assistant."""

import math
import time
from collections import deque
from collections.abc import Callable
from functools import partial

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.qos import QoSProfile
from std_msgs.msg import Bool, Float64

from netlqr_ros.building.room import RoomSetup
from netlqr_ros.buses.home_assistant.discovery import ShownRoom
from netlqr_ros.buses.home_assistant.sync import EntitySync, Requests
from netlqr_ros.buses.link import Link
from netlqr_ros.buses.points.wiring import Wire, require
from netlqr_ros.network.names import topic_name
from netlqr_ros.nodes.base import NetworkNode
from netlqr_ros.nodes.live.modes import ModeRequests
from netlqr_ros.nodes.messages import latched
from netlqr_ros.nodes.topics import AWAY, room_topic

_HIGHEST = 30.0  # °C. Home Assistant may set no more, unless the file's own set-points go higher.
_MOST_WAITING = 1000


class HomeAssistantNode(NetworkNode):
    """Knows the rooms and sources by their diagnostics, and commands as the dashboard does."""

    def __init__(self, setup: RoomSetup, wire: Wire, namespace: str) -> None:
        require([wire])
        super().__init__("home_assistant", setup, namespace)
        rooms, fresh = [_shown(setup, i) for i in range(len(setup.names))], QoSProfile(depth=10)
        # A set-point that was latched would come back to a room that restarts.
        topics = {name: room_topic(name, "setpoint") for name in setup.names}
        self._setpoints = {n: self.publisher(Float64, topic, fresh) for n, topic in topics.items()}
        self._away = self.publisher(Bool, AWAY, fresh)
        self._modes = ModeRequests(self)
        self._waiting: deque[Callable[[], None]] = deque(maxlen=_MOST_WAITING)
        later = self._later
        requests = Requests(later(self._set_setpoint), later(self._set_mode), later(self._set_away))
        self._shown = {"room": setup.names, "source": tuple(setup.settings.served)}
        sources = {name: s.output.role if s.output else "" for name, s in setup.sources.items()}
        self._entities = EntitySync(wire, setup.settings.period, rooms, sources, requests)
        self._link = Link(wire.conversion.point, [self._entities], 1.0, leaves_will=True)
        self._said = ""
        depth = min(2 * (len(rooms) + len(sources)) + 10, 400)
        self.subscribe(DiagnosticArray, "diagnostics", self._on_diagnostics, latched(depth))
        self.every(0.1, self._pass_on)
        self.every(1.0, self._report)
        self._link.start()

    def destroy_node(self) -> None:
        """Leave the broker, which then shows every entity as unavailable."""
        self._link.finish(time.monotonic() + 1.0)
        self._link.join()
        super().destroy_node()

    def _later(self, action: Callable[..., None]) -> Callable[..., None]:
        """Return a call for the connection's thread, which leaves the work to the executor's."""
        return lambda *arguments: self._waiting.append(partial(action, *arguments))

    def _pass_on(self) -> None:
        while self._waiting:
            self._waiting.popleft()()

    def _set_setpoint(self, room: str, celsius: float) -> None:
        self._setpoints[room].publish(Float64(data=celsius))

    def _set_mode(self, room: str, mode: str) -> None:
        self._modes.send(topic_name(room), mode)

    def _set_away(self, away: bool) -> None:
        self._away.publish(Bool(data=away))

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            values = {item.key: item.value for item in status.values}
            for kind, names in self._shown.items():
                if status.name.startswith(f"netlqr: {kind}_") and values.get(kind) in names:
                    self._entities.take(values[kind], values, kind)

    def _report(self) -> None:
        health = self._link.health()
        if health.level and health.message != self._said:
            self.get_logger().warning(f"{health.name}: {health.message}")
        self._said = health.message
        self.report(bytes([health.level]), health.message, broker=health.name)


def _shown(setup: RoomSetup, i: int) -> ShownRoom:
    setpoints, power = setup.setpoints(i), setup.room(i).power
    assert power
    highest = max(_HIGHEST, setpoints.extremes[1]) if any(power) else math.nan
    name = setup.names[i]
    draws = setup.settings.draws[name].stated
    return ShownRoom(name, power, (setpoints.safe_range[0], highest), draws)
