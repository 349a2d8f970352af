"""The node of a shared heat source."""

import math
from functools import partial

from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import Bool, Float64, Float64MultiArray, String

from netlqr_ros.building.room import RoomSetup
from netlqr_ros.formatting import first_few
from netlqr_ros.live.heartbeat import BEATS, Heartbeat
from netlqr_ros.live.mode import Mode
from netlqr_ros.network.names import topic_name
from netlqr_ros.nodes.live.node import Clock, LiveNode
from netlqr_ros.nodes.messages import LIVE, decode, latched
from netlqr_ros.nodes.room.outlook import OutlookTopics
from netlqr_ros.nodes.topics import demand_topic, source_topic
from netlqr_ros.room.activity import source_reason, source_state
from netlqr_ros.room.equipment.source import Demand


class SourceNode(LiveNode):
    """Wraps a `HeatSource`. It has no steps, and reacts to each demand and timeout."""

    def __init__(self, setup: RoomSetup, name: str, namespace: str, clock: Clock) -> None:
        super().__init__(f"source_{topic_name(name)}", setup, namespace, clock)
        self._name, self._source = name, setup.source(name, self.now, bridged=setup.real)
        self._commands = self.commander(Bool, source_topic(name, "command"))
        self._supplies = self.publisher(Float64, source_topic(name, "supply"), latched())
        self._modes = self.publisher(String, source_topic(name, "mode"), latched())
        self._told = Heartbeat(self._source.timeout / BEATS)
        self._live: bool | None = None
        for room in setup.settings.served[name]:
            take = partial(self._on_demand, room)
            self.take_input(Float64MultiArray, demand_topic(room, name), take, latched())
        outlook = self._source.outlook
        self._outlook = outlook and OutlookTopics(self, setup, name, outlook)
        if reset := self._source.reset:
            self._numbers = self.commander(Float64, source_topic(name, reset.output.role))
            self._levels = self.publisher(Float64, source_topic(name, "level"), latched())
            for room in setup.settings.served[name]:
                take_need = partial(self._on_need, room)
                self.take_input(Float64, demand_topic(room, name, "level"), take_need, latched())
        self.take_state(Bool, source_topic(name, "running"), self._on_running)
        self.every(1.0, self._report)
        clock.add(self)

    def react(self) -> None:
        """Start or stop, and say so. Repeating it feeds the bridge's watchdog and the rooms'."""
        source, now = self._source, self.now
        source.update(now)
        if self._outlook:
            self._outlook.send(source.silent(now))
        if not self._told.due(now, source.live, source.on, source.supply(now), source.level):
            return
        if reset := source.reset:  # It comes first, so that no run begins at an old number.
            self._levels.publish(Float64(data=source.level))
            if source.live or self._live:
                number = reset.command if source.live else reset.output.idle
                self._numbers.publish(Float64(data=float(number)))
        if source.live or self._live:
            self._commands.publish(Bool(data=source.on))
        if source.live != self._live:
            self._live = source.live
            self._modes.publish(String(data=LIVE if source.live else Mode.SHADOW.value))
        self._supplies.publish(Float64(data=source.supply(now)))

    def send_safe_command(self) -> None:
        """Switch it off, unless it commands nothing."""
        if self._live:
            self._commands.publish(Bool(data=False))
            self._supplies.publish(Float64(data=0.0))
            if reset := self._source.reset:
                self._numbers.publish(Float64(data=float(reset.output.idle)))

    def _on_demand(self, room: str, message: Float64MultiArray) -> None:
        try:
            self._source.hear(room, Demand.of(*decode(message)[1].tolist()), self.now)
        except (ValueError, TypeError):
            self.warn(f"ignored a demand of {room}: it must hold a step and two values")
        self.react()

    def _on_need(self, room: str, message: Float64) -> None:
        self._source.hear_needed_level(room, message.data, self.now)
        self.react()

    def _on_running(self, message: Bool) -> None:
        self._source.read(message.data)
        self.react()

    def _report(self) -> None:
        source, now = self._source, self.now
        silent, idle = source.silent(now), source.in_shadow(now) * source.live
        told, said = ("run", "off") if source.on else ("stop", "on")
        found = [
            f"no demand comes from {first_few(silent)}" * bool(silent),
            f"in shadow, {first_few(idle)} cannot ask for heat" * bool(idle),
            f"it is told to {told}, and for hours has said it is {said}" * source.disobeys(now),
        ]
        warning = "; ".join(filter(None, found))
        self.log_trouble(warning)
        state = ("on" if source.on else "off") if source.live else "in shadow, it commands nothing"
        level = DiagnosticStatus.WARN if warning else DiagnosticStatus.OK
        self.report(
            level,
            warning or state,
            source=self._name,
            on=source.on,
            demand=source.demand,
            state=source_state(source.supply(now)),
            reason=source_reason(source, now),
            **self._output(),
        )

    def _output(self) -> dict[str, float]:
        """Return the level and the number, which are NaN while nothing is commanded."""
        source = self._source
        if not (reset := source.reset):
            return {}
        number = reset.command if source.live else math.nan
        return {"level": source.level, reset.output.role: number}
