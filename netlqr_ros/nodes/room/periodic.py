"""The node of a room that has no plant of ours: it is real, or follows someone's `/clock`."""

from collections.abc import Mapping
from functools import partial

from sensor_msgs.msg import Temperature
from std_msgs.msg import Bool

from netlqr_ros.building.room import RoomSetup
from netlqr_ros.network.matrices import Array
from netlqr_ros.nodes.base import SharedSubscriptions, room_node_name
from netlqr_ros.nodes.live.node import Clock
from netlqr_ros.nodes.live.periodic import PeriodicNode
from netlqr_ros.nodes.messages import SENSOR_QOS, seconds
from netlqr_ros.nodes.room.agent import AgentTopics
from netlqr_ros.nodes.room.devices import DeviceTopics
from netlqr_ros.nodes.topics import OUTDOOR, part_topic
from netlqr_ros.storage.room_recorder import RoomRecorder


class RoomNode(PeriodicNode):
    """Gives a `RoomAgent` its readings, and reacts to a fault between two steps."""

    def __init__(
        self,
        setup: RoomSetup,
        recorder: RoomRecorder,
        namespace: str,
        clock: Clock,
        shared: SharedSubscriptions | None,
    ) -> None:
        self._recorder, self._agent, spec = recorder, recorder.agent, recorder.agent.spec
        super().__init__(room_node_name(spec.name), setup, namespace, clock, shared)
        self._room = room = AgentTopics(self, setup, recorder)
        self._devices = DeviceTopics(self, self._agent, recorder.save)
        self.expect("state", room.others)
        self.expect("bulletin", room.planning.senders, room.planning.hear)
        for name in spec.sensors or [""]:
            topic = part_topic(spec.name, "sensors", name, "temperature")
            self.take_input(Temperature, topic, partial(self._on_temperature, name), SENSOR_QOS)
        for name in spec.windows:
            topic = part_topic(spec.name, "windows", name, "window")
            self.take_state(Bool, topic, partial(room.on_window, name=name))
        self.take_input(Temperature, OUTDOOR, self._on_outdoor, SENSOR_QOS)
        clock.add(self)

    def begin_step(self, index: int, *, alone: bool = False) -> None:
        """Have the agent observe."""
        self._room.observe(index, alone=alone)

    def end_step(self, index: int, states: Mapping[int, Array]) -> None:
        """Have the agent act, and send its commands."""
        self._room.act(index, states)
        self._devices.send(index, stepped=True)
        self._room.command(stepped=True)
        self._room.record(index)

    def react(self) -> None:
        """Let the agent answer a fault or a person, and send what it has changed."""
        notable = self._agent.react(self.now) or self._agent.pause
        if self.index is not None:
            self._devices.send(self.index)
            if self._room.command(stepped=False) and notable and self._room.steps:
                self._recorder.note(self.time, self.now)

    def send_safe_command(self) -> None:
        """Send the safe power, unless the room commands nothing."""
        if self._agent.mode.commands:
            self._devices.leave(self.index or 0)
            self._room.leave()

    def _on_temperature(self, sensor: str, message: Temperature) -> None:
        self._agent.sensors.temperature.read(self.now, message.temperature, sensor)
        self._agent.sensors.note_stamp(self.now, seconds(message.header.stamp), sensor)
        self.waits(give_up=not self.started)  # A step that began with no reading ends with none.
        self.react()
        if not (self.started or self._agent.pause):
            self.start()
            if self.index is not None:
                self._recorder.save(self.time)

    def _on_outdoor(self, message: Temperature) -> None:
        self._agent.sensors.outdoor.read(self.now, message.temperature)
