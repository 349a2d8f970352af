"""A room in a simulation: the stamps of the plant's readings are its clock."""

from functools import partial

from sensor_msgs.msg import Temperature
from std_msgs.msg import Float64MultiArray

from netlqr_ros.building.room import RoomSetup
from netlqr_ros.network.mailbox import Mailbox
from netlqr_ros.network.matrices import Array
from netlqr_ros.nodes.base import SharedSubscriptions, room_node_name
from netlqr_ros.nodes.live.node import Clock, LiveNode
from netlqr_ros.nodes.messages import SENSOR_QOS, encode, latched, seconds
from netlqr_ros.nodes.room.agent import AgentTopics
from netlqr_ros.nodes.topics import DEVICE_COMMANDS, DEVICE_REPORTS, OUTDOOR, room_topic
from netlqr_ros.storage.room_recorder import RoomRecorder


class LockStepNode(LiveNode):
    """Answers each reading exactly once, and waits for every neighbour, so a run repeats."""

    def __init__(
        self,
        setup: RoomSetup,
        recorder: RoomRecorder,
        namespace: str,
        shared: SharedSubscriptions | None,
    ) -> None:
        self._agent, name = recorder.agent, recorder.agent.spec.name
        super().__init__(room_node_name(name), setup, namespace, Clock(), shared)
        self._room = room = AgentTopics(self, setup, recorder)
        self._readings: dict[str, tuple[float, float]] = {}
        self._open = False
        self._states: list[Array] | None = None
        senders = {"state": room.others, "bulletin": room.planning.senders}
        self._mail = {channel: Mailbox[Array](each) for channel, each in senders.items()}
        for channel, each in senders.items():
            for j in each:
                self.hear(j, channel, self._on_message)
        for kind, topic in (("room", room_topic(name, "temperature")), ("outdoor", OUTDOOR)):
            self.take_input(Temperature, topic, partial(self._on_reading, kind), SENSOR_QOS)

    def waits(self) -> bool:
        """End the step if all have been heard. Return whether it is open."""
        room = self._room
        if self._open and self._states is None:
            self._states = self._mail["state"].take()
        if self._states is None:
            return self._open
        states = dict(zip(room.others, self._states, strict=True))
        # A state names its sender's latest model, which travels on another topic.
        behind = any(room.model_rounds.get(j, -1) < state[0] for j, state in states.items())
        if not behind and (plans := self._mail["bulletin"].take()) is not None:
            for j, values in zip(room.planning.senders, plans, strict=True):
                room.planning.hear(j, values)
            self._open, self._states = False, None
            room.act(room.steps, states)
            room.command(stepped=True)
            room.record(room.steps)
            self._end_step()
        return self._open

    def _begin_step(self) -> None:
        self._open = True
        self._room.observe(self._room.steps)
        self.waits()

    def _end_step(self) -> None:
        self.now = self._room.steps * self._agent.spec.period

    def _on_reading(self, kind: str, message: Temperature) -> None:
        at = seconds(message.header.stamp)
        self._readings[kind] = (at, message.temperature)
        both = [time for time, _ in self._readings.values()] == [at, at]
        if both and at != self.time and not self._open:
            self.time = at
            self._agent.sensors.temperature.read(self.now, self._readings["room"][1])
            self._agent.sensors.outdoor.read(self.now, self._readings["outdoor"][1])
            self._begin_step()

    def _on_message(self, channel: str, sender: int, index: int, values: Array) -> None:
        if (len(values) or channel != "state") and self._mail[channel].put(sender, index, values):
            self.waits()


class EquippedRoomNode(LockStepNode):
    """In a building with devices, the plant's reports are the clock, and come every tick."""

    def __init__(
        self,
        setup: RoomSetup,
        recorder: RoomRecorder,
        namespace: str,
        shared: SharedSubscriptions | None,
    ) -> None:
        super().__init__(setup, recorder, namespace, shared)
        spec = self._agent.spec
        self._link, self._tick, self._recorder = setup.link(self._agent), 0, recorder
        self._size, topic = (
            setup.devices(spec.i).report_size,
            room_topic(spec.name, DEVICE_COMMANDS),
        )
        self._commands = self.publisher(Float64MultiArray, topic, latched())
        self.hear(spec.i, DEVICE_REPORTS, self._on_report, latched())

    def _on_reading(self, kind: str, message: Temperature) -> None:
        """The reports have the readings. By this subscription the plant knows that a room runs."""

    def _on_report(self, _: str, __: int, tick: int, report: Array) -> None:
        if self._open or tick != self._tick or report.shape != (self._size,):
            self.warn(f"ignored {DEVICE_REPORTS} that are of another run")
            return
        stepping = self._link.take(tick, report)
        self.now, self.time = self._link.now, self._link.time
        if stepping:
            self._begin_step()
        else:
            self._recorder.note_sources(self.time, self.now)
            self._end_step()

    def _end_step(self) -> None:
        self._commands.publish(encode(self._tick, self._link.commands()))
        self._tick += 1
