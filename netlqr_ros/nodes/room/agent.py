"""The node of one room agent: its topics, its mode and its diagnostics."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from sensor_msgs.msg import Temperature
from std_msgs.msg import Bool, Float64, Float64MultiArray, String

from netlqr_ros.building.room import RoomSetup
from netlqr_ros.network.matrices import Array
from netlqr_ros.network.names import topic_name
from netlqr_ros.nodes.base import NetworkNode, SharedSubscriptions, await_delivery, room_node_name
from netlqr_ros.nodes.messages import (
    MODE_REQUESTS,
    OUTDOOR,
    RECENT_STEPS,
    SENSOR_QOS,
    channel_qos,
    encode,
    latched,
    room_topic,
)
from netlqr_ros.nodes.overrides import MODE, SETPOINT, as_meant, check, start_key
from netlqr_ros.nodes.parameters import DynamicParameter, DynamicParameters
from netlqr_ros.nodes.room.away import AwayTopics
from netlqr_ros.nodes.room.planning import PlanningTopics
from netlqr_ros.room.feedback.learner import Event
from netlqr_ros.room.settings.room import MODES
from netlqr_ros.storage.room_recorder import RoomRecorder

_DEPTHS = {"state": 4, "action": 4, "model": 1, "gain": 1, "learning": 1, "recent": RECENT_STEPS}
_SHADOW = "SHADOW MODE: it computes, and commands nothing"
_NO_HEATER = "is for a room with a heater"
_LABELS = {
    "state": "round of the model; error in K, last 6 changes of temperature in K, last 6 of power",
    "action": "power in W",
    "model": "b; the room's row of the dynamics; its gain",
    "recent": "time in s, temperature in degC, set-point in degC, power in W",
}
_EVENTS = {
    Event.REJECTED: "a new gain failed its check and was not used",
    Event.ROLLED_BACK: "the new gain did worse on trial and was rolled back",
    Event.CALMED: "the room oscillated, so its gain was halved",
}


class RoomAgentNode(NetworkNode, ABC):
    """Wraps a `RoomAgent`. A subclass decides when a step begins and how long it waits."""

    def __init__(
        self,
        setup: RoomSetup,
        recorder: RoomRecorder,
        namespace: str,
        *,
        shared: SharedSubscriptions | None,
    ) -> None:
        self._recorder, self._agent = recorder, recorder.agent
        spec = self._agent.spec
        super().__init__(room_node_name(spec.name), setup, namespace, shared=shared)
        self._others = [j for j in spec.members.tolist() if j != spec.i]
        self._model_rounds: dict[int, int] = {}
        self._steps = 0
        self._time = math.nan
        self._silent: list[int] = []
        self._shared_round = -1
        self._shared_events: Array | None = None
        self._gains = -1
        self._said = ("", 0.0)
        self._obey_parameters()

        def topic(leaf: str) -> str:
            return room_topic(spec.name, leaf)

        self._channels = {
            channel: self.publisher(Float64MultiArray, topic(channel), latched(depth))
            for channel, depth in _DEPTHS.items()
        }
        self._commands = self.publisher(Float64, topic("command"), latched())
        self._proposals = self.publisher(Float64, topic("proposed"), latched())
        self._modes = self.publisher(String, topic("mode"), latched())
        self._celsius = self.publisher(Float64, topic("celsius"), latched())
        for j in self._others:
            self.hear(j, "state", self._on_state, channel_qos("state"))
            self.hear(j, "model", self._on_model, latched())
        self._planning = PlanningTopics(self, self._agent, self._on_bulletin)
        self._away = AwayTopics(self, setup, recorder, self._calendar)
        if not spec.sensors:
            self.take_input(Temperature, topic("temperature"), self._on_temperature, SENSOR_QOS)
        self.take_input(Temperature, OUTDOOR, self._on_outdoor, SENSOR_QOS)
        self.take_input(Float64, topic("applied_power"), self._on_applied, SENSOR_QOS)
        self.take_state(Float64, topic("setpoint"), self._on_setpoint)
        self.take_state(Bool, topic("window"), self._on_window)
        self.subscribe(String, MODE_REQUESTS, self._on_request, latched(100))
        self._dynamic = DynamicParameters(
            self,
            {
                "mode": DynamicParameter(self._agent.mode, MODE, self._switch),
                "setpoint": DynamicParameter(
                    setup.room(spec.i).setpoint,
                    SETPOINT,
                    self._agent.setpoints.set_override,
                    lambda _: _NO_HEATER if spec.unheated else None,
                ),
            },
        )
        self.constant("room", spec.name, "The room's name in the building file.")
        for note in recorder.notes:
            self.get_logger().warning(note)
        self.get_logger().info(f"starts from {recorder.source}")
        self._modes.publish(String(data=self._agent.mode))
        self._share_model()
        self._share_learning()
        self.every(1.0, self._report)
        self._prepare()

    @abstractmethod
    def _prepare(self) -> None:
        """Set up what the subclass needs to pace the steps."""

    @abstractmethod
    def _now(self) -> float:
        """Return seconds on a clock that never jumps."""

    def _calendar(self) -> float:
        """Return the seconds since 1970, or NaN while they are not known."""
        return self._time

    def _catch_up(self) -> None:
        """Bring the time up to date, and take a step that is due."""

    @abstractmethod
    def _on_temperature(self, message: Temperature) -> None: ...

    @abstractmethod
    def _on_outdoor(self, message: Temperature) -> None: ...

    @abstractmethod
    def _on_state(self, channel: str, sender: int, index: int, values: Array) -> None: ...

    @abstractmethod
    def _on_bulletin(self, channel: str, sender: int, index: int, values: Array) -> None: ...

    def _on_change(self) -> None:
        """React to something that has happened between two steps."""

    def send_safe_command(self) -> None:
        """Leave a real room as it should be with nobody in control."""

    def finish(self, deadline: float) -> None:
        """Wait for the last command to arrive, at most until `deadline`, and save."""
        await_delivery(self._commands, deadline)
        self._recorder.close()
        if self._recorder.trouble:
            self.get_logger().error(self._recorder.trouble)

    def _obey_parameters(self) -> None:
        """Take the mode and the set-point of the start. A respawn must not undo later changes."""
        given, agent, obeyed = self.overrides, self._agent, self._recorder.requests
        check(self.setup, {name: given[name] for name in given.keys() & {"mode", "setpoint"}})
        if "mode" in given and start_key("mode") not in obeyed:
            obeyed.append(start_key("mode"))
            agent.set_mode(str(as_meant(given["mode"], MODE)), self._recorder.born)
        if "setpoint" in given and start_key("setpoint") not in obeyed:
            obeyed.append(start_key("setpoint"))
            agent.setpoints.set_override(float(given["setpoint"]))

    def _send(self, channel: str, index: int, values: Array) -> None:
        self._channels[channel].publish(encode(index, values, _LABELS.get(channel, "")))

    def _begin_step(self, index: int, at: float, *, alone: bool = False) -> None:
        self._time = at
        x = self._agent.observe(at, self._now())
        self._share_model()
        if not alone:
            self._send("state", index, np.append(self._agent.model_round, x))
            self._planning.send_bulletin(index, self._now())

    def _end_step(self, index: int, states: Mapping[int, Array]) -> None:
        """Act on the neighbours' `state` messages."""
        self._silent = [j for j in self._others if j not in states]
        power = self._agent.act({j: values[1:] for j, values in states.items()})
        self._send("action", index, np.array([power]))
        self._command(self._agent.heaters.command(power))
        y = self._agent.sensors.temperature.value(self._now())
        recent = np.array([self._time, y, self._agent.setpoint(self._time), power])
        self._send("recent", index, recent)
        if not math.isnan(y):
            self._celsius.publish(Float64(data=float(y)))
        self._planning.show(index)
        self._steps += 1
        self._recorder.record(self._time, self._now())
        self._share_learning()

    def _command(self, power: float) -> None:
        shadow = self._agent.mode == "shadow"
        (self._proposals if shadow else self._commands).publish(Float64(data=float(power)))

    def _share_model(self) -> None:
        if self._shared_round != self._agent.model_round:
            self._shared_round = self._agent.model_round
            self._send("model", self._shared_round, self._agent.learner.model())

    def _share_learning(self) -> None:
        events = self._agent.learner.learned.events
        if events is self._shared_events:
            return
        if self._shared_events is not None and Event(int(events[-1, 2])) in _EVENTS:
            self.get_logger().warning(_EVENTS[Event(int(events[-1, 2]))])
        self._shared_events, self._gains = events, self._gains + 1
        self._send("gain", self._gains, self._agent.gain)
        self._send("learning", self._gains, events)

    def _on_model(self, _: str, sender: int, index: int, model: Array) -> None:
        self._model_rounds[sender] = index
        try:
            self._agent.hear_model(sender, model)
        except ValueError as error:
            self.warn(f"ignored the model of {self.names([sender])}: {error}")

    def _on_applied(self, message: Float64) -> None:
        self._agent.sensors.meter.read(self._now(), message.data)

    def _on_window(self, message: Bool) -> None:
        self._agent.sensors.window.read(self._now(), message.data)
        self._on_change()

    def _on_setpoint(self, message: Float64) -> None:
        objection = not math.isnan(message.data) and SETPOINT.objection(message.data)
        if objection or self._agent.spec.unheated:
            self.warn(
                f"ignored a set-point, which {f'{objection} °C' if objection else _NO_HEATER}"
            )
        else:
            self._agent.setpoints.set_override(message.data)

    def _on_request(self, message: String) -> None:
        key, mode, room = [*message.data.split(), "", "", ""][:3]
        mine = room in ("", topic_name(self._agent.spec.name))
        if mine and mode in MODES and key not in self._recorder.requests:
            self._recorder.requests.append(key)
            self._switch(mode)
            self._dynamic.show("mode", mode)

    def _switch(self, mode: str) -> None:
        self._catch_up()
        if mode != self._agent.mode:
            if mode == "shadow":
                self.send_safe_command()
            self._agent.set_mode(mode, self._now())
            self._modes.publish(String(data=mode))
            self.get_logger().info(f"mode {mode}")
            self._on_change()
        self._recorder.save()

    def _report(self) -> None:
        agent, now, at = self._agent, self._now(), self._calendar()
        warnings = agent.warnings(at, now)
        level, message = self._health(warnings)
        if level != DiagnosticStatus.OK:
            if message != self._said[0] or time.monotonic() > self._said[1] + 3600:
                self._said = (message, time.monotonic())
                self.get_logger().warning(message)
        elif self._said[0]:
            self._said = ("", 0.0)
            self.get_logger().info("back to normal")
        y = agent.sensors.temperature.value(now)
        setpoint = math.nan if math.isnan(at) else agent.setpoint(at)
        if not math.isnan(setpoint):
            self._dynamic.show("setpoint", setpoint)
        self.report(
            level,
            message,
            room=agent.spec.name,
            mode=agent.mode,
            phase=agent.phase,
            step=self._steps,
            iteration=self._gains,
            time=at,
            temperature=y,
            setpoint=setpoint,
            error=math.nan if math.isnan(at) else agent.setpoints.error(y, at),
            power=agent.power,
            share=agent.share.watts(now),
            follows_prices=agent.cascade.follows_prices,
            fault=agent.fault,
            warning="; ".join(warnings),
            **self._away.show(),
            **self._recorder.outcome().figures,
        )

    def _health(self, of_agent: list[str]) -> tuple[bytes, str]:
        agent = self._agent
        shadow = agent.mode == "shadow"
        if agent.fault:
            outcome = _SHADOW if shadow else f"commanding {agent.power:g} W"
            if agent.heaters.thermostats and not shadow:
                outcome += ", and leaving its thermostats at its set-point"
            return DiagnosticStatus.ERROR, "; ".join([agent.fault, outcome, *of_agent])
        warnings = [
            _SHADOW * shadow,
            *of_agent,
            self._recorder.trouble,
            f"going on without {self.names(self._silent)}" * bool(self._silent),
        ]
        if any(warnings):
            return DiagnosticStatus.WARN, "; ".join(filter(None, [*warnings, agent.pause]))
        away = agent.setpoints.absence.holds(self._calendar())
        return DiagnosticStatus.OK, (agent.pause or agent.phase) + ", while away" * away
