"""A room agent's topics, parameters and diagnostics, whichever node paces its steps."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import Bool, Float64, Float64MultiArray

from netlqr_ros.building.room import RoomSetup
from netlqr_ros.live.heartbeat import Heartbeat
from netlqr_ros.live.trial import Event
from netlqr_ros.network.matrices import Array
from netlqr_ros.nodes.live.modes import ModeSwitch, is_new
from netlqr_ros.nodes.live.node import LiveNode
from netlqr_ros.nodes.messages import RECENT_STEPS, SENSOR_QOS, encode, latched
from netlqr_ros.nodes.overrides import SETPOINT, check, start_key
from netlqr_ros.nodes.parameters import DynamicParameter, DynamicParameters
from netlqr_ros.nodes.room.away import AwayTopics
from netlqr_ros.nodes.room.planning import PlanningTopics
from netlqr_ros.nodes.topics import room_topic
from netlqr_ros.storage.room_recorder import RoomRecorder

_DEPTHS = {"state": 4, "action": 4, "model": 1, "gain": 1, "learning": 1, "recent": RECENT_STEPS}
_SHADOW = "SHADOW MODE: it computes, and commands nothing"
_NO_CLOCK = "waiting for /clock"
_NO_HEATER = "is for a room with a heater"
_HEARD = "topic setpoint "  # With its value, the key of the last one among the obeyed requests.
_LABELS = {
    "state": "round of the model; error in K, last 6 changes of temperature in K, last 6 of power",
    "action": "power in W",
    "model": "b; the room's row of the dynamics; its gain",
    "recent": "time in s, temperature in degC, set-point in degC, power in W",
}
_EVENTS = {
    Event.REJECTED: "a new gain failed its check and was not used",
    Event.ROLLED_BACK: "the new gain did worse on trial and was rolled back",
    Event.HALVED: "the room oscillated, so its gain was halved",
}


class AgentTopics:
    """A part of a room's node. A step is `observe`, `act`, `command` and `record`.

    The node itself takes the temperatures, and the messages that a step waits for.
    """

    def __init__(self, node: LiveNode, setup: RoomSetup, recorder: RoomRecorder) -> None:
        self._node, self._recorder, self._agent = node, recorder, recorder.agent
        agent, spec, given = self._agent, self._agent.spec, node.overrides
        topic = partial(room_topic, spec.name)
        self.others = [j for j in spec.members.tolist() if j != spec.i]
        self.model_rounds: dict[int, int] = {}
        self.steps, self._shared_round, self._gains = 0, -1, -1
        self._shared_events: Array | None = None
        self._commanded, self._recalled = Heartbeat(), False
        check(setup, {name: given[name] for name in given.keys() & {"mode", "setpoint"}})
        modes = ModeSwitch(node, spec.name, agent, topic("mode"), recorder.requests, recorder.save)
        if "setpoint" in given and is_new(start_key("setpoint"), recorder.requests):
            agent.setpoints.set_override(float(given["setpoint"]))
        self._channels = {
            channel: node.publisher(Float64MultiArray, topic(channel), latched(depth))
            for channel, depth in _DEPTHS.items()
        }
        self._commands = node.commander(Float64, topic("command"))
        self._proposals = node.publisher(Float64, topic("proposed"), latched())
        self._celsius = node.publisher(Float64, topic("celsius"), latched())
        for j in self.others:
            node.hear(j, "model", self._on_model, latched())
        self.planning, self._away = PlanningTopics(node, agent), AwayTopics(node, setup, recorder)
        node.take_input(Float64, topic("applied_power"), self._on_applied, SENSOR_QOS)
        node.take_state(Float64, topic("setpoint"), self._on_setpoint, self._on_latched_setpoint)
        node.take_state(Bool, topic("window"), self.on_window)
        first, refusal = setup.room(spec.i).setpoint, _NO_HEATER if spec.unheated else None
        setpoint = DynamicParameter(
            first, SETPOINT, agent.setpoints.set_override, lambda _: refusal
        )
        self._dynamic = DynamicParameters(node, {"mode": modes.parameter, "setpoint": setpoint})
        node.constant("room", spec.name, "The room's name in the building file.")
        for note in recorder.notes:
            node.get_logger().warning(note)
        node.get_logger().info(f"starts from {recorder.source}")
        self._share_model()
        self._share_learning()
        node.every(1.0, self._report)
        node.at_finish.append(self._close)

    def observe(self, index: int, *, alone: bool = False) -> None:
        """Begin a step at the node's time, and tell the neighbours unless it is taken `alone`."""
        x = self._agent.observe(self._node.time, self._node.now)
        self._share_model()
        if not alone:
            self._send("state", index, np.append(self._agent.model_round, x))
            self.planning.send(index)

    def act(self, index: int, states: Mapping[int, Array]) -> None:
        """Act on the neighbours' `state` messages."""
        power = self._agent.act({j: values[1:] for j, values in states.items()})
        self._send("action", index, np.array([power]))

    def command(self, *, stepped: bool) -> bool:
        """Publish the power after a step or a change. Return whether it was a command."""
        agent = self._agent
        message = Float64(data=float(agent.heaters.command(agent.power)))
        if sent := agent.mode.commands and self._commanded.due(0.0, message.data, force=stepped):
            self._commands.publish(message)
        elif stepped:
            self._proposals.publish(message)
        return sent

    def leave(self) -> None:
        """Command the safe power."""
        self._commands.publish(Float64(data=float(self._agent.spec.limits.safe)))
        self._commanded = Heartbeat()

    def record(self, index: int) -> None:
        """Show the step, and write it to the run folder."""
        agent, at, now = self._agent, self._agent.period.time, self._node.now
        y = agent.sensors.temperature.value(now)
        self._send("recent", index, np.array([at, y, agent.setpoint(at), agent.power]))
        if not math.isnan(y):
            self._celsius.publish(Float64(data=float(y)))
        self.planning.show(index)
        self.steps += 1
        self._recorder.record(at, now)
        self._share_learning()

    def on_window(self, message: Bool, name: str = "") -> None:
        """Take the state of a window."""
        self._agent.sensors.window.read(self._node.now, message.data, name)
        self._node.react()

    def _close(self) -> None:
        self._recorder.close()
        if self._recorder.trouble:
            self._node.get_logger().error(self._recorder.trouble)

    def _send(self, channel: str, index: int, values: Array) -> None:
        self._channels[channel].publish(encode(index, values, _LABELS.get(channel, "")))

    def _share_model(self) -> None:
        if self._shared_round != self._agent.model_round:
            self._shared_round = self._agent.model_round
            self._send("model", self._shared_round, self._agent.learner.model())

    def _share_learning(self) -> None:
        events = self._agent.learner.learned.trial.events
        if events is self._shared_events:
            return
        if self._shared_events is not None and Event(int(events[-1, 2])) in _EVENTS:
            self._node.get_logger().warning(_EVENTS[Event(int(events[-1, 2]))])
        self._shared_events, self._gains = events, self._gains + 1
        self._send("gain", self._gains, self._agent.gain)
        self._send("learning", self._gains, events)

    def _on_model(self, _: str, sender: int, index: int, model: Array) -> None:
        self.model_rounds[sender] = index
        try:
            self._agent.hear_model(sender, model)
        except ValueError as error:
            self._node.warn(f"ignored the model of {self._node.names([sender])}: {error}")
        self._node.waits()

    def _on_applied(self, message: Float64) -> None:
        self._agent.sensors.meter.read(self._node.now, message.data)

    def _on_setpoint(self, message: Float64) -> None:
        objection = not math.isnan(message.data) and SETPOINT.objection(message.data)
        if objection or self._agent.spec.unheated:
            reason = f"{objection} °C" if objection else _NO_HEATER
            self._node.warn(f"ignored a set-point, which {reason}")
        else:
            self._agent.setpoints.set_override(message.data)
            requests = self._recorder.requests
            for key in [key for key in requests if key.startswith(_HEARD)]:
                requests.remove(key)
            requests.append(f"{_HEARD}{message.data}")

    def _on_latched_setpoint(self, message: Float64) -> None:
        """A set-point that an earlier run has obeyed may have ended since, and is not revived."""
        if self._recalled or f"{_HEARD}{message.data}" not in self._recorder.requests:
            self._on_setpoint(message)
        self._recalled = True

    def _report(self) -> None:
        agent, now, at = self._agent, self._node.now, self._node.time
        warnings = agent.warnings(at, now)
        level, message = self._health(warnings)
        self._node.log_trouble("" if level == DiagnosticStatus.OK else message)
        y = agent.sensors.temperature.value(now)
        setpoint = math.nan if math.isnan(at) else agent.setpoint(at)
        if not math.isnan(setpoint):
            self._dynamic.show("setpoint", setpoint)
        activity = self._recorder.activity(at, now)
        self._node.report(
            level,
            message,
            room=agent.spec.name,
            mode=agent.mode,
            phase=_NO_CLOCK if self._node.clock.trouble else agent.phase,
            step=self.steps,
            iteration=self._gains,
            time=at,
            temperature=y,
            setpoint=setpoint,
            error=math.nan if math.isnan(at) else agent.setpoints.error(y, at),
            target=activity.target,
            power=agent.power,
            delivered=activity.delivered,
            reason=activity.reason,
            share=agent.share.watts(now, agent.power),
            follows_prices=agent.cascade.follows_prices,
            fault=agent.fault,
            warning="; ".join(warnings),
            **self._recorder.drawing(activity, now),
            **self._away.show(),
            **self._recorder.outcome().figures,
        )

    def _health(self, of_agent: list[str]) -> tuple[bytes, str]:
        agent = self._agent
        shadow = not agent.mode.commands
        if self._node.clock.trouble:
            return DiagnosticStatus.WARN, self._node.clock.trouble
        if agent.fault:
            outcome = _SHADOW if shadow else f"commanding {agent.power:g} W"
            if agent.heaters.thermostats and not shadow:
                outcome += ", and leaving its thermostats at its set-point"
            return DiagnosticStatus.ERROR, "; ".join([agent.fault, outcome, *of_agent])
        warnings = [
            _SHADOW * shadow,
            *of_agent,
            self._recorder.trouble,
            f"going on without {self._node.names(self._node.silent)}" * bool(self._node.silent),
        ]
        if any(warnings):
            return DiagnosticStatus.WARN, "; ".join(filter(None, [*warnings, agent.pause]))
        away = agent.setpoints.absence.holds(self._node.time)
        return DiagnosticStatus.OK, (agent.pause or agent.phase) + ", while away" * away
