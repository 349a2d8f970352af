"""Sources, heaters, dials and away on ROS topics alone, as drivers would serve them."""

import signal

import numpy as np
import pytest

from support import write_file

pytest.importorskip("rclpy", reason='needs ROS 2, or the "ros" extra')
from diagnostic_msgs.msg import DiagnosticArray
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Temperature
from std_msgs.msg import Bool, Float64, Float64MultiArray

from netlqr_ros.logs.history import REASON_LOG
from netlqr_ros.nodes.messages import latched, stamp

from rooms import MONDAY

ROOMS = {
    "den": {"power": [0, 2000], "source": "boiler", "sensors": ["a", "b"], "windows": ["w"]},
    "bath": {"power": [0, 800], "heaters": {"r": {"type": "thermostat"}}, "neighbours": ["den"]},
}
SENSORS = {"den/sensors/a": 17.0, "den/sensors/b": 18.0, "bath": 20.0, "bath/heaters/r": 22.0}


class Drivers:
    def __init__(self, node):
        self.node, self.values = node, {}
        self._sensors = {
            node.create_publisher(Temperature, f"rooms/{name}/temperature", 10): value
            for name, value in SENSORS.items()
        }
        node.create_timer(0.05, self.sense)
        node.create_subscription(DiagnosticArray, "diagnostics", self._note, 50)
        self.boiler = node.listen(Bool, "sources/boiler/command")

    def sense(self):
        for publisher, value in self._sensors.items():
            publisher.publish(Temperature(temperature=value))

    def _note(self, message):
        for status in message.status:
            name = status.name.removeprefix("netlqr: ").removeprefix("room_")
            self.values[name] = {item.key: item.value for item in status.values}

    def until(self, *names, **values):
        self.values.clear()
        self.node.wait(lambda: all(values.items() <= self.values.get(n, {}).items() for n in names))

    def latch(self, kind, topic):
        publisher = self.node.create_publisher(kind, topic, latched())
        return lambda data: publisher.publish(kind(data=data))

    def until_boiler(self, on):
        self.node.wait(lambda: self.boiler and self.boiler[-1].data == on)


@pytest.fixture
def drivers(observer):
    return Drivers(observer)


def test_a_source_follows_its_rooms_and_all_is_left_safe(drivers, processes, tmp_path):
    node, boiler = drivers.node, {"min_on": 0.2, "min_off": 0.2, "delay": 0}
    file = write_file(tmp_path, period=0.2, rooms=ROOMS, sources={"boiler": boiler})
    written = node.listen(Float64, "rooms/bath/heaters/r/setpoint")
    window = drivers.latch(Bool, "rooms/den/windows/w/window")
    dial = drivers.latch(Float64, "rooms/bath/heaters/r/dial")
    run = processes.netlqr("run", file, "--out", "out")
    drivers.until("den", mode="shadow", temperature="17.5")
    assert not (drivers.boiler or written)
    assert drivers.values["den"]["delivered"] == "nan"

    assert node.set_remote("building", "mode", "learn").successful
    drivers.until_boiler(True)
    window(True)
    drivers.until_boiler(False)
    window(False)
    drivers.until_boiler(True)
    assert 0 < len(written) < 6 and written[0].data > 21
    dial(written[-1].data)
    drivers.until("bath", setpoint="21.0", target="at least 21.0 °C")
    dial(18.0)
    drivers.until("bath", setpoint="18.0")

    run.send_signal(signal.SIGINT)
    run.finish()
    node.idle(0.2)
    assert (drivers.boiler[-1].data, written[-1].data) == (False, 18.0)
    assert {"state", "reason"} <= drivers.values["source_boiler"].keys()
    logged = {row.texts[2:] for row in REASON_LOG.read(tmp_path / "out/reasons/den.000001.csv")}
    assert logged >= {("boiler", "running"), ("boiler", "")}


def test_away_reaches_a_room_that_was_down_and_outlives_every_restart(drivers, processes, tmp_path):
    node, away = drivers.node, {"setpoint": 14}
    file = write_file(tmp_path, period=0.2, rooms=ROOMS, sources={"boiler": {}}, away=away)
    switch, dial = drivers.latch(Bool, "away_switch"), drivers.latch(Float64, "rooms/den/dial")
    topic = node.create_publisher(Bool, "away", 1)
    switch(False)
    dial(23.0)

    def start(room):
        return processes.netlqr(
            "run", file, "--out", "out", "--rooms", room, "--discovery", "localhost"
        )

    first = start("den")
    drivers.until("den", setpoint="23.0", away="False")
    topic.publish(Bool(data=True))
    drivers.until("den", setpoint="14.0", away="True")
    for name, value, reason in [
        ("away", "yes please", "true or false"),
        ("away_until", "tomorrow", "must be a date"),
        ("away_until", "2020-01-01", "a time ahead"),
    ]:
        assert reason in node.set_remote("building", name, value).reason
    assert node.set_remote("building", "away_until", "2150-01-02 03:04").successful
    drivers.until("den", away_until="2150-01-02 03:04")

    # Neither the switch that stayed at home nor the dial that stayed at 23 undoes it.
    first.kill()
    first.wait()
    start("den"), start("bath")
    drivers.until("den", "bath", setpoint="14.0", away_until="2150-01-02 03:04")
    node.wait(lambda: node.get_remote("building", "away") is True)
    switch(True)
    node.idle(0.2)
    switch(False)
    drivers.until("den", "bath", setpoint="21.0", away="False")


def test_a_source_keeps_simulated_time(drivers, processes, tmp_path):
    node, file = drivers.node, tmp_path / "building.yaml"
    write_file(
        tmp_path, period=600, mode="learn", rooms=ROOMS, sources={"boiler": {"min_off": 3000}}
    )
    clock = node.create_publisher(Clock, "/clock", 10)
    processes.netlqr("run", file, "--out", "out", "--use-sim-time")
    first = node.create_timer(0.05, lambda: clock.publish(Clock(clock=stamp(MONDAY))))
    drivers.until("den", time=f"{MONDAY}.0")
    first.cancel()
    states = {}
    for now in range(0, 4800, 300):
        clock.publish(Clock(clock=stamp(MONDAY + now)))
        node.idle(0.15)
        states[now] = bool(drivers.boiler and drivers.boiler[-1].data)
    assert not any(on for now, on in states.items() if now < 3000)
    drivers.until_boiler(True)


def test_rooms_of_a_heat_pump_tell_it_their_duty_and_pulse_together(observer, processes, tmp_path):
    names, room = ("bath", "den"), {"power": [0, 2000], "source": "boiler", "setpoint": 20}
    source = {"running_power": 500, "cop": 4, "min_on": 0, "min_off": 0, "delay": 0}
    file = write_file(
        tmp_path, mode="learn", rooms=dict.fromkeys(names, room), sources={"boiler": source}
    )
    node = observer
    sensors = [node.create_publisher(Temperature, f"rooms/{n}/temperature", 10) for n in names]
    boiler = node.listen(Bool, "sources/boiler/command")
    clock = node.create_publisher(Clock, "/clock", 10)
    duties = [node.listen(Float64MultiArray, f"rooms/{n}/duty/boiler") for n in names]
    outlook = node.listen(Float64MultiArray, "sources/boiler/outlook")
    commands = [node.listen(Float64, f"rooms/{name}/command") for name in names]
    steps = [node.listen(Float64MultiArray, f"rooms/{name}/action") for name in names]
    processes.netlqr("run", file, "--out", "out", "--use-sim-time")
    y, emitted, rows = np.array([20.0, 20.0]), np.array([0.3, 0.25]), []

    def tick(step):
        for publisher, celsius in zip(sensors, y.tolist(), strict=True):
            publisher.publish(Temperature(temperature=celsius))
        clock.publish(Clock(clock=stamp(MONDAY + 900 * step)))

    first = node.create_timer(0.05, lambda: tick(0))
    node.wait(lambda: boiler and all(steps) and all(commands))
    first.cancel()
    for k in range(1, 60):
        seen = [len(each) for each in steps]
        tick(k)
        node.wait(lambda seen=seen: all(len(s) > n for s, n in zip(steps, seen, strict=True)))
        node.idle(0.04)
        rows.append((boiler[-1].data, *(each[-1].data for each in commands)))
        emitted += 0.1 * (rows[-1][0] * np.array(rows[-1][1:]) / 2000 - emitted)
        y += 0.5 * (emitted - [0.3, 0.25]) - 0.05 * (y - 20)
    on, *watts = np.array(rows[20:]).T
    assert 0.2 < on.mean() < 0.9 and (np.diff(on) > 0).sum() >= 2
    assert all(each[on > 0].mean() > 2 * each[on == 0].mean() for each in watts)
    assert all(0 < max(each[-1].data[1:]) <= 1 and len(each[-1].data) == 25 for each in duties)
    largest, second = np.reshape(outlook[-1].data[1:], (2, 24))
    assert (largest >= second).all() and second.any()


def test_a_flow_temperature_reaches_its_register_and_ends_at_its_stop(
    drivers, processes, modbus, tmp_path
):
    flow = {"range": [25, 45], "stop": 5, "actuator": modbus.point(0)}
    boiler = {"min_on": 0, "min_off": 0, "delay": 0, "flow_temperature": flow}
    den = {"power": [0, 2000], "safe_power": 500, "source": "boiler", "timeout": 600}
    node, rooms = drivers.node, {"den": den}
    file = write_file(tmp_path, period=0.2, rooms=rooms, sources={"boiler": boiler})
    numbers = node.listen(Float64, "sources/boiler/flow_temperature")
    opened = node.listen(Float64, "rooms/den/command")
    run = processes.netlqr("run", file, "--out", "out")
    drivers.until("source_boiler", level="nan", flow_temperature="nan")
    assert not (numbers or modbus.written(0))

    def is_at(lowest, highest):
        return modbus.written(0) and lowest <= modbus.written(0)[-1] <= highest

    # Until its sensor reports, the room wants a quarter of its power.
    assert node.set_remote("building", "mode", "learn").successful
    node.wait(lambda: is_at(26, 32) and opened and opened[-1].data > 1000)
    sensor = node.create_publisher(Temperature, "rooms/den/temperature", 10)
    node.create_timer(0.05, lambda: sensor.publish(Temperature(temperature=float("nan"))))
    node.wait(lambda: is_at(45, 45) and opened[-1].data == 500)

    run.send_signal(signal.SIGINT)
    run.finish()
    node.idle(0.2)
    assert (numbers[-1].data, modbus.written(0)[-1], drivers.boiler[-1].data) == (5, 5, False)
