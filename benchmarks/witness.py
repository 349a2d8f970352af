"""Listens to a building from outside: its commands and diagnostics on ROS, and its broker."""

import json
import threading
import time
from collections import defaultdict
from functools import partial
from typing import Any

import paho.mqtt.client as paho
import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Float64

_FRESH = 2.5
_COMFORT = 1.0


class Witness:
    """Keeps what it hears of the rooms of a `terrace`, as lists of (time, value), by room."""

    def __init__(self, rooms: dict[str, Any]) -> None:
        self._rooms = rooms
        self.commands, self.statuses = defaultdict(list), defaultdict(list)
        self.written, self.readings = defaultdict(list), defaultdict(list)
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        node = rclpy.create_node("witness")
        node.create_subscription(DiagnosticArray, "diagnostics", self._on_diagnostics, 100)
        for room in rooms:
            topic = f"rooms/{room}/command"
            node.create_subscription(Float64, topic, partial(self._on_command, room), 100)
        self._node, self._over = node, threading.Event()
        self._spinner = threading.Thread(target=self._spin)
        self._spinner.start()

        broker = next(iter(rooms.values()))["sensor"]
        versions = getattr(paho, "CallbackAPIVersion", None)
        self._client = paho.Client(versions.VERSION2) if versions else paho.Client()
        self._client.on_connect = lambda client, *_: client.subscribe("house/#")
        self._client.on_message = self._on_message
        self._client.reconnect_delay_set(0.1, 0.1)
        self._client.connect(broker["host"], broker["port"])
        self._client.loop_start()

    def close(self) -> None:
        """Stop listening."""
        self._client.disconnect()
        self._over.set()
        self._spinner.join()
        self._node.destroy_node()
        rclpy.shutdown()

    def trouble(self, room: str) -> str:
        """Return what keeps a room from being normal now, or an empty text."""
        since, settings = time.monotonic() - _FRESH, self._rooms[room]
        heard = {"status": self.statuses, "command": self.written, "reading": self.readings}
        for what, values in heard.items():
            if not after(values[room], since):
                return f"no {what}"
        status, celsius = self.statuses[room][-1][1], self.readings[room][-1][1]
        if status.level != DiagnosticStatus.OK or status.message not in ("exploring", "learning"):
            return status.message
        latest = self.written[room][-1][1]
        if not any(abs(latest - watts) < 0.01 for watts in after(self.commands[room], since)):
            return "the broker has not got the room's command"
        return f"at {celsius} °C" if abs(celsius - settings["setpoint"]) > _COMFORT else ""

    def _spin(self) -> None:
        executor = SingleThreadedExecutor()
        executor.add_node(self._node)
        while not self._over.is_set():
            executor.spin_once(timeout_sec=0.1)
        executor.shutdown()

    def _on_command(self, room: str, message: Float64) -> None:
        self.commands[room].append((time.monotonic(), message.data))

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            if status.hardware_id.startswith("/room_"):
                room = status.hardware_id.removeprefix("/room_")
                self.statuses[room].append((time.monotonic(), status))

    def _on_message(self, _: Any, __: Any, message: Any) -> None:
        _, room, *is_command = message.topic.split("/")
        values, field = (self.written, "power") if is_command else (self.readings, "temperature")
        values[room].append((time.monotonic(), json.loads(message.payload)[field]))


def after(heard: list[tuple[float, Any]], since: float) -> list[Any]:
    """Return the values that came after `since`."""
    return [value for at, value in list(heard) if at > since]
