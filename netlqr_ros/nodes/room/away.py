"""The switch for away on ROS: each room's side of it, and that of the node `building`.

Every room saves the switch and publishes it. `building` passes the latest on to all, so a room that
was down catches up, and it needs to save nothing itself.
"""

import math
import time
from collections.abc import Callable

import numpy as np
from std_msgs.msg import Bool, Float64MultiArray, String

from netlqr_ros.building.room import RoomSetup
from netlqr_ros.live.heartbeat import Heartbeat
from netlqr_ros.network.matrices import Array
from netlqr_ros.nodes.base import NetworkNode
from netlqr_ros.nodes.live.modes import is_new
from netlqr_ros.nodes.live.node import LiveNode
from netlqr_ros.nodes.messages import SENSOR_QOS, encode, latched
from netlqr_ros.nodes.overrides import AWAY_RULE, AWAY_UNTIL, away_at_start, start_key
from netlqr_ros.nodes.parameters import DynamicParameter
from netlqr_ros.nodes.topics import AWAY, AWAY_SWITCH, room_topic
from netlqr_ros.room.setpoints.away import HOME, UNTIL_SWITCHED, Switch, format_date, parse_date
from netlqr_ros.storage.room_recorder import RoomRecorder
from netlqr_ros.units import LAST_TIME

_REQUESTS, _DEPTH = "away_requests", 4
_NO_KEY = "-"
_LOOK = 0.5  # Seconds between two looks at the clock. A wish, or its end, is saved within that.
_STATE = "the switch: its stamp, and the times at, until and since; the end of the present stay"


class AwayTopics:
    """A part of a room's node."""

    def __init__(self, node: LiveNode, setup: RoomSetup, recorder: RoomRecorder) -> None:
        self._node, self._recorder = node, recorder
        self._setpoints, name = recorder.agent.setpoints, recorder.agent.spec.name
        self._absence = self._setpoints.absence
        self._state = node.publisher(Float64MultiArray, room_topic(name, "away"), latched())
        self._shown = Heartbeat()
        until = away_at_start(node.overrides, self._setpoints.zone)
        if until is not None and is_new(start_key("away"), recorder.requests):
            at = time.time() if setup.real else math.nan
            self._setpoints.switch_away(_next(self._absence.switch, at, until), at)
        node.take_input(Bool, AWAY, self._on_away, SENSOR_QOS)
        node.take_input(String, _REQUESTS, self._on_request, latched(_DEPTH))
        if not setup.simulated:
            node.take_state(Bool, AWAY_SWITCH, self._on_position)
            node.every(_LOOK, lambda: recorder.keep_time(node.time))

    def show(self) -> dict[str, object]:
        """Publish the state if it has changed, and return it for the diagnostics."""
        end = self._absence.end(self._node.time)
        state = np.array([*self._absence.switch, end])
        if self._shown.due(0.0, *state.tolist()):
            self._state.publish(encode(0, state, _STATE))
        return {"away": end != HOME, "away_until": format_date(end, self._setpoints.zone)}

    def _on_away(self, message: Bool) -> None:
        if message.data != self._absence.holds(at := self._node.time):
            self._take(_next(self._absence.switch, at, UNTIL_SWITCHED if message.data else HOME))

    def _on_position(self, message: Bool) -> None:
        if message.data != self._absence.position:
            self._absence.position = message.data
            self._on_away(message)
            self._recorder.save()

    def _on_request(self, message: String) -> None:
        key, *words = message.data.split() or [""]
        try:
            switch = _checked([float(word) for word in words])
        except ValueError:
            self._node.warn(f"ignored a message on {_REQUESTS}")
            return
        if key == _NO_KEY or is_new(key, self._recorder.requests):
            self._take(switch)

    def _take(self, switch: Switch) -> None:
        if self._setpoints.switch_away(switch, self._node.time):
            self._recorder.save()
            self.show()


class AwayParameters:
    """A part of the node `building`: the parameters `away` and `away_until`."""

    def __init__(
        self, node: NetworkNode, setup: RoomSetup, show: Callable[[str, str | bool], object]
    ) -> None:
        self._setup, self._zone, self._show = setup, setup.settings.zone, show
        self._requests = node.publisher(String, _REQUESTS, latched(_DEPTH))
        self._latest = self._passed_on = Switch()
        self._end: float | None = None
        self.parameters = {
            "away": DynamicParameter(False, AWAY_RULE, self._switch),
            "away_until": DynamicParameter("", AWAY_UNTIL, self._return_at, self._objection),
        }
        for i in range(len(setup.names)):
            node.hear(i, "away", self._on_state, latched())
        node.every(0.5, self._pass_on)
        if (until := away_at_start(node.overrides, self._zone)) is not None:
            self._request(until, start_key("away"))

    def _objection(self, text: str) -> str | None:
        try:
            past = text and parse_date(text, self._zone) <= time.time()
        except ValueError as error:
            return str(error)
        return f"must be a time ahead, not {text}" if past and self._setup.real else None

    def _switch(self, away: bool) -> None:
        if not (away and self._end not in (None, HOME)):  # It would forget the time of return.
            self._request(UNTIL_SWITCHED if away else HOME)

    def _return_at(self, text: str) -> None:
        if text or self._end not in (None, HOME):
            self._request(parse_date(text, self._zone) if text else UNTIL_SWITCHED)

    def _request(self, until: float, key: str = _NO_KEY) -> None:
        self._end = until
        self._send(_next(self._latest, time.time() if self._setup.real else math.nan, until), key)

    def _send(self, switch: Switch, key: str) -> None:
        self._requests.publish(String(data=" ".join([key, *map(repr, switch)])))

    def _on_state(self, channel: str, sender: int, index: int, values: Array) -> None:
        try:
            switch, end = _checked(values[:-1].tolist()), float(values[-1])
            text = format_date(end, self._zone)
        except (ValueError, TypeError, OverflowError, OSError):
            return
        if switch.stamp >= self._latest.stamp:
            self._latest, self._end = switch, end
            self._show("away", end != HOME)
            self._show("away_until", text)

    def _pass_on(self) -> None:
        if self._latest.stamp > self._passed_on.stamp:
            self._passed_on = self._latest
            self._send(self._latest, _NO_KEY)


def _next(last: Switch, at: float, until: float) -> Switch:
    """Return a use of the switch that comes after the `last`, whatever the clocks say."""
    return Switch(max(time.time(), last.stamp + 1e-3), at, until)


def _checked(values: list[float]) -> Switch:
    if len(values) != len(Switch._fields):
        raise ValueError("it is no switch")
    switch = Switch(*values)
    sound = all(math.isinf(each) or 0 <= each < LAST_TIME for each in switch[2:])
    if not (sound and 0 <= switch.stamp < LAST_TIME):
        raise ValueError("its times make no sense")
    return switch
