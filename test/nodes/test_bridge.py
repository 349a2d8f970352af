"""The bridge node, on real rclpy and real servers."""

import math
import os
import time

import pytest

from servers import building, until

rclpy = pytest.importorskip("rclpy", reason='needs ROS 2, or the "ros" extra')

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus  # noqa: E402
from rclpy.signals import SignalHandlerOptions  # noqa: E402
from sensor_msgs.msg import Temperature  # noqa: E402
from std_msgs.msg import Bool, Float64, String  # noqa: E402

from netlqr_ros.nodes.bridge import BridgeNode  # noqa: E402
from netlqr_ros.nodes.container import new_executor  # noqa: E402
from netlqr_ros.nodes.messages import latched  # noqa: E402


class Stage:
    """A bridge, and a node that plays its rooms."""

    def __init__(self, folder):
        self._folder, self._namespace = folder, f"test_{os.getpid()}"
        self._executor = new_executor()
        self._rooms = rclpy.create_node("rooms", namespace=self._namespace)
        self._executor.add_node(self._rooms)
        self.bridge = None

    def start(self, armed=(), **settings):
        settings = building(self._folder, **settings)
        first, wires = next(iter(settings.rooms)), settings.wires()
        armed = [wire for wire in wires if wire.room in armed]
        self.bridge = BridgeNode(first, wires, settings.period, self._namespace, armed)
        self._executor.add_node(self.bridge)

    def listen(self, kind, topic, qos=10):
        heard = []
        self._rooms.create_subscription(kind, topic, heard.append, qos)
        return heard

    def speaker(self, kind, topic, qos=10):
        publisher = self._rooms.create_publisher(kind, topic, qos)
        self.spin(publisher.get_subscription_count)
        return lambda data: publisher.publish(kind(data=data))

    def latch(self, kind, topic, data):
        publisher = self._rooms.create_publisher(kind, topic, latched())
        publisher.publish(kind(data=data))
        return lambda data: publisher.publish(kind(data=data))

    def spin(self, condition):
        return until(lambda: self._executor.spin_once(timeout_sec=0.01) or condition())

    def idle(self, seconds):
        end = time.monotonic() + seconds
        self.spin(lambda: time.monotonic() > end)

    def close(self):
        self._executor.shutdown()
        for node in filter(None, (self.bridge, self._rooms)):
            node.destroy_node()


@pytest.fixture
def stage(tmp_path, domain):
    rclpy.init(args=[], domain_id=domain, signal_handler_options=SignalHandlerOptions.NO)
    stage = Stage(tmp_path)
    yield stage
    stage.close()
    rclpy.shutdown()


def test_readings_and_diagnostics_reach_their_topics(modbus, stage):
    modbus.registers |= {0: 21, 1: 800, 2: 0xFFFD}
    points = {"sensor": modbus.point(0), "applied_power": modbus.point(1)}
    points["window"] = modbus.point(1, kind="discrete", poll=1000)
    stage.start(**{"Küche 2": points}, outdoor=modbus.point(2))
    inside = stage.listen(Temperature, "rooms/Kuche_2/temperature")
    outside = stage.listen(Temperature, "outdoor/temperature")
    power = stage.listen(Float64, "rooms/Kuche_2/applied_power")
    reports = stage.listen(DiagnosticArray, "diagnostics")
    stage.spin(lambda: inside and outside and power)
    assert (inside[0].temperature, outside[0].temperature, power[0].data) == (21, -3, 800)
    window = stage.listen(Bool, "rooms/Kuche_2/window", latched())
    assert stage.spin(lambda: window)[0].data is True
    stage.spin(lambda: reports and reports[-1].status[0].level == DiagnosticStatus.OK)
    (status,) = reports[-1].status
    assert {item.key: item.value for item in status.values}["outdoor"] == "-3.00 °C"
    modbus.stop()
    stage.spin(lambda: reports[-1].status[0].level == DiagnosticStatus.ERROR)
    stage.idle(0.1)
    inside.clear()
    stage.idle(0.3)
    assert not inside


def test_from_shadow_to_live_and_back(bacnet, stage):
    stage.start(period=0.05, hall={"actuator": bacnet.point("AO1")})
    command = stage.speaker(Float64, "rooms/hall/command")
    mode = stage.speaker(String, "rooms/hall/mode", latched())
    command(math.nan)
    mode("nonsense")
    stage.idle(0.3)
    assert not bacnet.writes
    mode("learn")
    stage.spin(lambda: bacnet.value("AO1") == 200)
    stage.spin(lambda: command(9000.0) or bacnet.value("AO1") == 2000)
    until(lambda: bacnet.value("AO1") == 200)  # With the executor at a standstill.
    mode("shadow")
    stage.spin(lambda: bacnet.writes[-2:] == [(200, 12), (None, 12)])
    bacnet.writes.clear()
    command(200.0)
    stage.idle(0.3)
    assert stage.bridge.stop() == []
    assert not bacnet.writes


def test_stop_needs_no_executor_and_touches_only_armed_rooms(modbus, stage):
    rooms = {"hall": {"actuator": modbus.point(0)}, "den": {"actuator": modbus.point(1)}}
    stage.start(period=900, armed=["hall"], **rooms)
    assert stage.bridge.stop() == stage.bridge.stop() == []
    assert modbus.writes == [(0, [200])]


def test_a_restarted_bridge_follows_the_latched_commands_of_live_rooms(modbus, stage):
    modes = {"live": "learn", "shadow": "shadow", "modeless": None}
    for room, mode in modes.items():
        stage.latch(Float64, f"rooms/{room}/command", 900.0)
        if mode:
            stage.latch(String, f"rooms/{room}/mode", mode)
    stage.start(period=900, **{room: {"actuator": modbus.point(k)} for k, room in enumerate(modes)})
    stage.spin(lambda: modbus.writes)
    stage.idle(0.3)
    assert modbus.writes == [(0, [900])]
    stage.speaker(Float64, "rooms/live/command")(400.0)
    stage.spin(lambda: modbus.written(0) == [900, 400])
    stage.bridge.stop()
    assert not modbus.written(1) + modbus.written(2)


def test_a_stale_latched_command_does_not_feed_the_watchdog(modbus, stage):
    command = stage.latch(Float64, "rooms/hall/command", 2000.0)
    stage.latch(String, "rooms/hall/mode", "learn")
    stage.idle(0.8)
    stage.start(period=0.3, armed=["hall"], hall={"actuator": modbus.point(0)})
    stage.spin(lambda: len(modbus.writes) > 1)
    assert set(modbus.written(0)) == {200}
    stage.spin(lambda: command(700.0) or 700 in modbus.written(0))
