"""The plant node of a `thermal` or `energyplus` building."""

from functools import partial
from typing import Any

import numpy as np
from rclpy.qos import QoSProfile
from sensor_msgs.msg import Temperature
from std_msgs.msg import Float64

from netlqr_ros.building.room import RoomSetup
from netlqr_ros.network.matrices import Array
from netlqr_ros.nodes.messages import latched, stamp
from netlqr_ros.nodes.plant import PlantNode
from netlqr_ros.nodes.topics import OUTDOOR, room_topic
from netlqr_ros.plants.room.base import RoomSimulation
from netlqr_ros.room.spec import STATES


class RoomPlantNode(PlantNode):
    """Runs for the plant's `days`, and tells the outdoor temperature too."""

    def __init__(
        self, setup: RoomSetup, namespace: str, speed: float, simulation: RoomSimulation
    ) -> None:
        self._simulation = simulation
        super().__init__(setup, namespace, speed, steps=simulation.steps)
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
