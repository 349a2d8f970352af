"""The plant node: the simulated building, in lock-step with the rooms."""

import math
import time
from abc import ABC, abstractmethod
from functools import partial
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.qos import QoSProfile
from rclpy.timer import Timer
from rosgraph_msgs.msg import Clock

from netlqr_ros.building.load import Setup
from netlqr_ros.errors import InputError
from netlqr_ros.network.mailbox import Mailbox
from netlqr_ros.network.matrices import Array
from netlqr_ros.nodes.base import SILENCE_TIMEOUT, NetworkNode
from netlqr_ros.nodes.claims import topics_taken
from netlqr_ros.nodes.deployment import parse_number
from netlqr_ros.nodes.messages import latched
from netlqr_ros.nodes.parameters import DynamicParameter, DynamicParameters
from netlqr_ros.nodes.ports import port
from netlqr_ros.settings.declare import Rule

_REPEAT = 0.25
_NEWCOMER = 5  # Reports, one a second, for which a plant counts as having just started.
_SPEED = Rule("Simulated seconds in a second. 0 is as fast as the rooms answer.", least=0)


class PlantNode(NetworkNode, ABC):
    """Sends every room a reading, and steps once every room has answered with a command.

    A room takes readings as best effort, so that any real sensor matches. The plant therefore
    repeats a reading until it is answered, which also makes the order of starting irrelevant.
    """

    def __init__(self, setup: Setup, namespace: str, speed: float, steps: float = math.inf) -> None:
        super().__init__("plant", setup, namespace)
        rooms = range(setup.network.size)
        self._steps = steps
        self._commands = Mailbox[Array](rooms)
        self._ports = [port(setup, i) for i in rooms]
        self._readings = [
            self.publisher(p.reading_type, p.reading_topic, QoSProfile(depth=1))
            for p in self._ports
        ]
        for i, p in enumerate(self._ports):
            self.subscribe(p.command_type, p.command_topic, partial(self._on_command, i), latched())
        self._clock_topic = self.publisher(Clock, "/clock", QoSProfile(depth=1))

        self._stepped = time.monotonic()
        self._reports = 0
        self._stall: tuple[object, int] = None, 0  # What it waits for, and since which report.
        self._pacer: Timer | None = None
        self._due = True
        speed = parse_number("speed", str(self.overrides.get("speed", "")), float) or speed
        if objection := _SPEED.objection(speed):
            raise InputError(f"speed {objection}")
        DynamicParameters(self, {"speed": DynamicParameter(speed, _SPEED, self._pace)})
        self._pace(speed)
        self.every(_REPEAT, self._repeat)
        self.every(1.0, self._report)

    @property
    def step(self) -> int:
        """The steps taken so far."""
        return self._commands.round

    @abstractmethod
    def _advance(self, u: Array) -> None:
        """Apply the rooms' inputs for one period."""

    @abstractmethod
    def _sense(self) -> tuple[Any, Array]:
        """Return the ROS time and the states to report."""

    def _rooms_are_busy(self) -> bool:
        """Whether this is a step at which the rooms may take long, with nothing wrong."""
        return False

    def _on_command(self, i: int, message: Any) -> None:
        try:
            u = self._ports[i].action(message)
            if u.shape != (self.setup.network.input_sizes[i],):
                raise ValueError(f"it has {u.size} values")
        except ValueError as error:
            self.warn(f"ignored a command on {self._ports[i].command_topic}: {error}")
            return
        self._answer(i, u)

    def _answer(self, i: int, u: Array) -> None:
        if self.step < self._steps and self._commands.put(i, self.step, u):
            self._step()

    def _step(self) -> None:
        inputs = self._commands.take() if self._due else None
        if inputs is not None:
            self._due = self._pacer is None
            self._stepped = time.monotonic()
            self._advance(np.concatenate(inputs))
            self._publish(list(self._commands.senders))

    def _publish(self, rooms: list[int]) -> None:
        if self.step >= self._steps:
            return
        now, x = self._sense()
        self._clock_topic.publish(Clock(clock=now))
        for i in rooms:
            own = x[self.setup.network.state_slice(i)]
            self._readings[i].publish(self._ports[i].reading(self.step, now, own))

    def _repeat(self) -> None:
        if time.monotonic() - self._stepped > _REPEAT:
            self._publish(self._commands.missing())

    def _report(self) -> None:
        topic, self._reports = self._readings[0].topic_name, self._reports + 1
        if self.count_publishers(topic) > 1:
            # Discovery was too slow to refuse one of two plants. The newcomer gives way.
            if self._reports <= _NEWCOMER:
                raise topics_taken(topic)
            self.warn(f"something else publishes {topic} too, which may spoil this run")
        step, silent = self.step, self._commands.missing()
        # A room that is absent silences its neighbours too, so name it alone.
        absent = [i for i in silent if not self._readings[i].get_subscription_count()]
        # Counting reports leaves out the time in which this process was itself at work.
        if self._stall[0] != (step, bool(absent)):
            self._stall = (step, bool(absent)), self._reports
        waited = self._reports >= self._stall[1] + SILENCE_TIMEOUT
        stalled = silent and step != self._steps and waited
        if not stalled or (self._rooms_are_busy() and not absent):
            self.report(DiagnosticStatus.OK, "running", step=step, steps=self._steps)
            return
        if absent:
            text = f"step {step} waits for rooms that are not running: {self.names(absent)}"
        else:
            text = f"step {step} waits for commands from {self.names(silent)}"
        self.warn(text)
        self.report(DiagnosticStatus.WARN, text, step=step, steps=self._steps)

    def _pace(self, speed: float) -> None:
        if self._pacer:
            self.destroy_timer(self._pacer)
        interval = min(self.setup.settings.period / speed, 1e6) if speed else 0.0
        self._pacer = self.every(interval, self._on_pace) if interval > 1e-4 else None
        self._on_pace()

    def _on_pace(self) -> None:
        self._due = True
        self._step()
