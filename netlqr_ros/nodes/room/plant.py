"""The plant node of a `thermal` or `energyplus` building."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from rclpy.qos import QoSProfile
from sensor_msgs.msg import Temperature
from std_msgs.msg import Bool, Float64, Float64MultiArray

from netlqr_ros.building.room import RoomSetup
from netlqr_ros.building.simulated import offline_notice
from netlqr_ros.network.mailbox import Mailbox
from netlqr_ros.network.matrices import Array
from netlqr_ros.nodes.live.node import Clock
from netlqr_ros.nodes.messages import encode, latched, stamp
from netlqr_ros.nodes.plant import PlantNode
from netlqr_ros.nodes.room.source import SourceNode
from netlqr_ros.nodes.topics import DEVICE_COMMANDS, DEVICE_REPORTS, OUTDOOR, room_topic
from netlqr_ros.plants.room.installation import Installation
from netlqr_ros.room.spec import STATES


class RoomPlantNode(PlantNode):
    """Runs for the plant's `days`, and tells the outdoor temperature too."""

    def __init__(self, setup: RoomSetup, namespace: str, speed: float, house: Installation) -> None:
        self._house, self._simulation = house, house.plant
        super().__init__(setup, namespace, speed, steps=house.steps)
        if notice := offline_notice(setup.settings):
            self.get_logger().info(notice)
        self._outdoor = self.publisher(Temperature, OUTDOOR, QoSProfile(depth=1))
        for i, name in enumerate(setup.names):
            # A room in shadow commands nothing, so it is left at its safe power.
            answer = partial(self._on_proposal, i, setup.room(i).safe)
            self.subscribe(Float64, room_topic(name, "proposed"), answer, latched())

    def _on_proposal(self, i: int, safe: float, _: Float64) -> None:
        self._answer(i, np.array([safe]))

    def _advance(self, u: Array) -> None:
        self._simulation.step(u)

    def _sense(self) -> tuple[Any, Array]:
        now = stamp(self._simulation.time)
        outdoor = Temperature(temperature=float(self._simulation.outdoor))
        outdoor.header.stamp = now
        self._outdoor.publish(outdoor)
        # A port takes the first of a room's states, which is the only one that is measured.
        return now, np.repeat(self._simulation.readings, STATES)


class SimulatedSourceNode(SourceNode):
    """Shows a source of the simulation, which hears its rooms through the plant."""

    def __init__(self, setup: RoomSetup, name: str, namespace: str, house: Installation) -> None:
        super().__init__(setup, name, namespace, Clock())
        self._source = house.sources[name]

    def _on_demand(self, room: str, message: Float64MultiArray) -> None:
        self.warn(f"ignored a demand of {room}: the source is simulated")

    def _on_need(self, room: str, message: Float64) -> None:
        self.warn(f"ignored the level that {room} needs: the source is simulated")

    def _on_running(self, message: Bool) -> None:
        self.warn('ignored a message on "running": the source is simulated')


class EquippedPlantNode(RoomPlantNode):
    """The plant of rooms with devices. It exchanges `AgentLink`'s vectors with each, every tick."""

    def __init__(
        self,
        setup: RoomSetup,
        namespace: str,
        speed: float,
        house: Installation,
        sources: Sequence[SimulatedSourceNode],
    ) -> None:
        super().__init__(setup, namespace, speed, house)
        self._sources, self._tick = sources, Mailbox[Array](range(len(setup.names)))
        self._device_reports = [
            self.publisher(Float64MultiArray, room_topic(name, DEVICE_REPORTS), latched())
            for name in setup.names
        ]
        for i in self._tick.senders:
            self.hear(i, DEVICE_COMMANDS, self._on_devices)
        self._send_reports()

    def _answer(self, i: int, u: Array) -> None:
        """A room's `command` is only what it wants. Its devices decide what it gets."""

    def _on_devices(self, _: str, i: int, tick: int, commands: Array) -> None:
        house = self._house
        if tick != house.tick or commands.shape != (house.devices[i].command_size,):
            self.warn(
                f"ignored the {DEVICE_COMMANDS} of {self.names([i])}, which are of another run"
            )
            return
        complete = self._tick.put(i, tick, commands)
        if (tick + 1) % house.ticks == 0:  # The end of a period waits for the `speed`.
            super()._answer(i, commands)
        elif complete:
            self._advance(commands)

    def _advance(self, u: Array) -> None:
        self._house.advance(self._tick.take() or ())
        for source in self._sources:
            source.now = self._house.now
            source.react()
        self._send_reports()

    def _send_reports(self) -> None:
        if (house := self._house).tick < house.plant.steps:
            for publisher, report in zip(self._device_reports, house.reports(), strict=True):
                publisher.publish(encode(house.tick, report))
