"""The topics between a room and its plant: how x_i and u_i look as ROS messages."""

import numpy as np
from builtin_interfaces.msg import Time
from sensor_msgs.msg import Temperature
from std_msgs.msg import Float64, Float64MultiArray

from netlqr_ros.building.agents.setup import AgentSetup
from netlqr_ros.building.load import Setup
from netlqr_ros.network.matrices import Array
from netlqr_ros.network.names import topic_name
from netlqr_ros.nodes.messages import decode, encode
from netlqr_ros.nodes.topics import room_topic
from netlqr_ros.plants.lq.paper import WATTS_PER_INPUT, Paper


class RoomPort:
    """A thermometer in °C and a heater in W, as a real room has them."""

    reading_type = Temperature
    command_type = Float64

    def __init__(self, name: str, zero: float, watts: float) -> None:
        """x is the temperature above `zero`, and a unit of u is `watts`."""
        self.reading_topic = room_topic(name, "temperature")
        self.command_topic = room_topic(name, "command")
        self._frame = topic_name(name)
        self._zero, self._watts = zero, watts

    def reading(self, step: int, time: Time, x: Array) -> Temperature:
        """Return the message that the plant sends."""
        message = Temperature(temperature=self._zero + float(x[0]))
        message.header.stamp, message.header.frame_id = time, self._frame
        return message

    def state(self, reading: Temperature) -> tuple[object, Array]:
        """Return a mark that is equal for repeats of one reading, and x_i."""
        time = reading.header.stamp
        return (time.sec, time.nanosec), np.array([reading.temperature - self._zero])

    def command(self, u: Array) -> Float64:
        """Return the message that the room sends."""
        return Float64(data=self._watts * float(u[0]))

    def action(self, command: Float64) -> Array:
        """Return the power in the model's unit."""
        return np.array([command.data / self._watts])


class VectorPort:
    """The vectors of a `linear` plant, in its own units."""

    reading_type = command_type = Float64MultiArray

    def __init__(self, name: str) -> None:
        self.reading_topic = room_topic(name, "measurement")
        self.command_topic = room_topic(name, "action")

    def reading(self, step: int, time: Time, x: Array) -> Float64MultiArray:
        """Return the step and x_i."""
        return encode(step, x, "x_i")

    def state(self, reading: Float64MultiArray) -> tuple[object, Array]:
        """Return the step and x_i."""
        return decode(reading)

    def command(self, u: Array) -> None:
        """Return None: the plant reads the `action` topic."""

    def action(self, command: Float64MultiArray) -> Array:
        """Return u_i."""
        return decode(command)[1]


def port(setup: Setup, i: int) -> RoomPort | VectorPort:
    """Return both ends of agent i's link to the plant."""
    assert not isinstance(setup, AgentSetup)
    name, room = setup.network.names[i], setup.room(i)
    if room is None:
        return VectorPort(name)
    if isinstance(setup.settings.plant, Paper):
        return RoomPort(name, room.setpoint, WATTS_PER_INPUT)
    return RoomPort(name, 0.0, 1.0)
