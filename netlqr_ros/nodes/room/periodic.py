"""A room with no plant of ours: it steps once a period, and waits for nobody for long."""

import math
import time
from collections.abc import Collection

from sensor_msgs.msg import Temperature
from std_msgs.msg import Float64

from netlqr_ros.network.matrices import Array
from netlqr_ros.nodes.base import await_delivery
from netlqr_ros.nodes.messages import seconds
from netlqr_ros.nodes.room.agent import RoomAgentNode
from netlqr_ros.nodes.room.devices import DeviceTopics


class PeriodicNode(RoomAgentNode):
    """Steps at whole multiples of the period, so rooms on different hosts step together.

    A step sees just the inputs from before its moment, so the same inputs give the same steps.
    A subclass tells the time, by `move_to`.
    """

    def _prepare(self) -> None:
        self._steady, self._at = 0.0, math.nan
        self._index: int | None = None
        self._deadline: float | None = None
        self._states: dict[int, tuple[int, Array]] = {}
        self._bulletins: dict[int, int] = {}
        self._sent = math.nan
        self._started = False
        self._first_period = True
        self._devices = DeviceTopics(
            self, self._agent, self._now, self._on_temperature, self._on_change, self._recorder.save
        )

    def move_to(self, steady: float, calendar: float) -> None:
        """Take the time of what happens next: on a clock that never jumps, and since 1970."""
        if steady > self._steady - 1e-3:  # An input that comes late counts from now.
            self._steady, self._at = max(steady, self._steady), calendar

    def step(self, index: int, patience: float) -> None:
        """Begin a step, and wait for the neighbours for at most so many real seconds."""
        self._try_to_act(give_up=True)
        self._first_period = not self._steps
        self._index, self._deadline = index, time.monotonic() + patience
        self._begin_step(index, self._at)
        self._try_to_act()

    def supervise(self) -> None:
        """End a step that has waited long enough, or else see whether an input has timed out."""
        self._try_to_act()
        if self._deadline is None and self._index is not None:
            self._on_change()

    def send_safe_command(self) -> None:
        """Send the safe power, unless the room commands nothing."""
        if self._agent.mode != "shadow":
            self._devices.leave(self._index or 0)
            self._commands.publish(Float64(data=float(self._agent.spec.safe)))
        self._sent = math.nan

    def finish(self, deadline: float) -> None:
        """Also wait for the heaters' last commands."""
        for publisher in self._devices.commands.values():
            await_delivery(publisher, deadline)
        super().finish(deadline)

    def _now(self) -> float:
        return self._steady

    def _calendar(self) -> float:
        return self._at

    def _awaited(self) -> Collection[int]:
        """Return the rooms that a step waits for."""
        return self._others

    def _on_temperature(self, message: Temperature, sensor: str = "") -> None:
        self._agent.sensors.temperature.read(self._now(), message.temperature, sensor)
        self._agent.sensors.note_stamp(self._now(), seconds(message.header.stamp), sensor)
        if not self._started:  # The step that is open began with no reading.
            self._try_to_act(give_up=True)
        self._on_change()
        if not (self._started or self._agent.pause):
            self._started = True
            if self._index is not None:  # The first reading need not wait a period.
                silent = self._silent
                self._begin_step(self._index, self._at, alone=True)
                self._end_step(self._index, {})
                self._silent = silent
                self._recorder.save(self._at)

    def _on_outdoor(self, message: Temperature) -> None:
        self._agent.sensors.outdoor.read(self._now(), message.temperature)

    def _on_state(self, channel: str, sender: int, index: int, values: Array) -> None:
        self._states[sender] = (index, values)
        if self._first_period and index == self._index:  # Rooms do not start together.
            self._silent = [j for j in self._silent if j != sender]
        self._try_to_act()

    def _on_bulletin(self, channel: str, sender: int, index: int, values: Array) -> None:
        self._bulletins[sender] = index
        self._planning.hear(sender, values)
        self._try_to_act()

    def _on_change(self) -> None:
        self._agent.supervise(self._now())
        if self._index is None:
            return
        self._devices.send(self._index)
        power = self._agent.heaters.command(self._agent.power)
        if self._agent.mode != "shadow" and power != self._sent:
            super()._command(power)
            self._sent = power
            if self._agent.pause and self._steps:
                self._recorder.note(self._at, self._now())

    def _command(self, power: float) -> None:
        self._devices.send(self._index or 0, stepped=True)
        super()._command(power)
        if self._agent.mode != "shadow":
            self._sent = power

    def _try_to_act(self, give_up: bool = False) -> None:
        if self._deadline is None:
            return
        states = {j: values for j, (index, values) in self._states.items() if index == self._index}
        untold = [j for j in self._planning.senders if self._bulletins.get(j) != self._index]
        complete = all(j in states and j not in untold for j in self._awaited())
        if give_up or complete or time.monotonic() > self._deadline:
            self._deadline = None
            self._end_step(self._index or 0, states)
