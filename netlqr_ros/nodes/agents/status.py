"""What an agent's node tells people: its diagnostic, its log, and the tables of its record."""

import time
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import Float64MultiArray

from netlqr_ros.building.agents.setup import AgentSetup
from netlqr_ros.live.heartbeat import Heartbeat
from netlqr_ros.live.trial import Event
from netlqr_ros.nodes.live.modes import ModeSwitch
from netlqr_ros.nodes.live.node import LiveNode
from netlqr_ros.nodes.messages import encode_table, latched
from netlqr_ros.nodes.parameters import DynamicParameters
from netlqr_ros.nodes.topics import agent_topic
from netlqr_ros.storage.agents.keeper import Keeper
from netlqr_ros.storage.agents.record import column_names

_EVERY = 0.5  # Seconds, for a dashboard that looks alive.
_PATIENCE = 5.0  # Seconds after the start, in which a missing reading or neighbour is no news.
_SETBACKS = {
    Event.ROLLED_BACK: "the gain on trial cost more, and was undone",
    Event.BACK_TO_K0: "the cost is far too high, so K0 takes over",
}


class AgentStatus:
    """A part of an agent's node."""

    def __init__(
        self,
        node: LiveNode,
        setup: AgentSetup,
        keeper: Keeper,
        switch: ModeSwitch,
        parameters: DynamicParameters,
    ) -> None:
        self._node, self._keeper, self._switch, self._parameters = node, keeper, switch, parameters
        member, self._born = keeper.member, time.monotonic()
        self._labels = {
            key: ", ".join(names) for key, names in column_names(setup, member.i).items()
        }
        self._topics = {
            key: node.publisher(Float64MultiArray, agent_topic(member.name, key), latched())
            for key in self._labels
        }
        self._next = self._born + _EVERY * member.i / setup.network.size  # Not all in one period.
        self._trials, self._mode = Heartbeat(), member.mode
        self._logged = member.agents.trials[member.k].events[-1:].tolist()
        if setup.real or keeper.source != "nothing":
            node.get_logger().info(f"starts in mode {member.mode}, from {keeper.source}")
        for note in keeper.notes:
            node.get_logger().warning(note)

    def publish(self, troubles: Callable[[], list[str]], *, started: bool) -> None:
        """Say what has changed, if it is time. `troubles` gives what the node itself knows of."""
        member, recorder, now = self._keeper.member, self._keeper.recorder, time.monotonic()
        if member.mode is not self._mode:
            self._mode = member.mode
            self._parameters.show("mode", member.mode.value)
            self._switch.announce()
        if now < self._next:
            return
        self._next += _EVERY * (1 + (now - self._next) // _EVERY)
        latest = member.agents.trials[member.k].events[-1:].tolist()
        for key in (
            "recent",
            "trace",
            *(("trials", "gain") if self._trials.due(now, latest) else ()),
        ):
            message = encode_table(member.agents.steps, recorder.table(key), self._labels[key])
            self._topics[key].publish(message)
        if latest != self._logged and (text := _SETBACKS.get(Event(int(latest[0][2])))):
            self._node.get_logger().info(text)
        self._logged, figures = latest, recorder.figures()
        warning = figures["warning"] = "; ".join(
            filter(None, [str(figures["warning"]), *troubles()])
        )
        fault = str(figures["fault"])
        phase = ("exploring" if member.mode.learns else member.mode.value) if started else "waiting"
        level = DiagnosticStatus.WARN if warning else DiagnosticStatus.OK
        self._node.report(
            DiagnosticStatus.ERROR if fault else level,
            fault or warning or phase,
            **figures,
            phase=phase,
        )
        self._node.log_trouble(fault or (warning if now > self._born + _PATIENCE else ""))
