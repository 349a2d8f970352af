"""Rooms with no plant, on the wall clock, fed as any ROS 2 driver would feed them."""

import math
import signal

import numpy as np
import pytest
import yaml

from support import ROOT, read_gain, read_history, read_summary, repeat, write_file

pytest.importorskip("rclpy", reason='needs ROS 2, or the "ros" extra')
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Temperature
from std_msgs.msg import Bool, Float64

from netlqr_ros.building.load import load_room
from netlqr_ros.nodes.messages import latched
from netlqr_ros.offline.room.simulate import simulate
from netlqr_ros.storage.room_snapshot import RoomStates

ROOMS = {
    "Küche 2": {"neighbours": ["hall"], "power": [0, 2000], "safe_power": 200, "timeout": 1.5},
    "hall": {"setpoint": 19, "power": [0, 1500]},
}
K, H = "Kuche_2", "hall"


class House:
    """Two sensors, one reliable and one best-effort, and all that the rooms say."""

    def __init__(self, observer):
        self.node, self.readings, self.statuses = observer, {K: 17.0, H: 17.0}, {}
        self.commands = {room: observer.listen(Float64, f"rooms/{room}/command") for room in (K, H)}
        self._sensors = {
            room: observer.create_publisher(Temperature, f"rooms/{room}/temperature", qos)
            for room, qos in ((K, qos_profile_sensor_data), (H, 10))
        }
        observer.create_timer(0.05, self._sense)
        observer.create_subscription(DiagnosticArray, "diagnostics", self._note, 50)

    def _sense(self):
        for room, value in self.readings.items():
            if value is not None:
                self._sensors[room].publish(Temperature(temperature=value))

    def _note(self, message):
        self.statuses |= {
            status.name.removeprefix("netlqr: room_"): status for status in message.status
        }

    def until_power(self, room, condition):
        heard = self.commands[room]
        seen = len(heard)
        self.node.wait(lambda: len(heard) > seen and condition(heard[-1].data))
        return heard[-1].data

    def until_status(self, room, level=None, text="", **values):
        def matches():
            status = self.statuses.get(room)
            given = status and {item.key: item.value for item in status.values}
            return (
                status
                and level in (None, status.level)
                and text in status.message
                and values.items() <= given.items()
            )

        self.statuses.pop(room, None)
        self.node.wait(matches)


@pytest.fixture
def house(observer):
    return House(observer)


def start(processes, tmp_path, *flags, **settings):
    file = write_file(tmp_path, **{"period": 0.2, "rooms": ROOMS} | settings)
    return processes.netlqr("run", file, "--out", "out", *flags)


def test_shadow_is_the_default_and_modes_switch_through_parameters(processes, house, tmp_path):
    run, node = start(processes, tmp_path), house.node
    proposals = node.listen(Float64, f"rooms/{K}/proposed")
    house.until_status(K, DiagnosticStatus.WARN, "SHADOW")
    node.wait(lambda: len(proposals) > 8)
    assert house.commands == {K: [], H: []}
    assert "SHADOW MODE" in run.output

    assert 'Did you mean "learn"' in node.set_remote("/building", "mode", "lern").reason
    assert not node.set_remote(f"/room_{K}", "mode", 3).successful
    assert node.set_remote("/building", "mode", "learn").successful
    house.until_power(K, lambda watts: watts > 220)
    assert house.commands[K][0].data == pytest.approx(200, abs=10)

    assert node.set_remote(
        "/room_hall", "mode", False
    ).successful  # As `ros2 param set` sends "off".
    house.until_power(H, lambda watts: watts == 0)
    node.wait(lambda: node.get_remote("/building", "mode") == "mixed")
    assert node.set_remote("/building", f"rooms.{K}.mode", "shadow").successful
    house.until_status(K, mode="shadow")
    assert node.get_remote(f"/room_{K}", "mode") == "shadow"
    count = len(house.commands[K])
    run.send_signal(signal.SIGINT)
    run.finish()
    node.idle(0.3)
    assert len(house.commands[K]) == count
    assert house.commands[K][-1].data == 200


def test_faults_windows_and_set_points(processes, house, tmp_path):
    house.readings[K] = None
    window = house.node.create_publisher(Bool, f"rooms/{K}/window", latched())
    setpoint = house.node.create_publisher(Float64, f"rooms/{K}/setpoint", qos_profile_sensor_data)
    window.publish(Bool(data=True))
    start(processes, tmp_path, mode="learn")
    house.until_status(K, DiagnosticStatus.ERROR, "no reading for over 1.5 s")
    assert {command.data for command in house.commands[K]} <= {0, 200}
    house.until_power(H, lambda watts: watts > 50)

    house.readings[K] = 17.0
    house.until_power(K, lambda watts: watts == 0)
    window.publish(Bool(data=False))
    house.until_power(K, lambda watts: watts > 300)
    for bad in (math.nan, 85.0, None):
        house.readings[K] = bad
        house.until_power(K, lambda watts: watts == 200)
        house.readings[K] = 17.0
        house.until_power(K, lambda watts: watts > 300)
    house.until_status(K, DiagnosticStatus.OK)

    for value in (12.0, 68.0):
        setpoint.publish(Float64(data=value))
        house.until_status(K, setpoint="12.0")
    house.until_power(K, lambda watts: watts == 0)
    assert house.node.get_remote(f"/room_{K}", "setpoint") == 12
    assert "at most 45" in house.node.set_remote(f"/room_{K}", "setpoint", 68).reason
    assert "a number" in house.node.set_remote(f"/room_{K}", "setpoint", "warm").reason
    assert house.node.set_remote(f"/room_{K}", "setpoint", 22).successful
    house.until_status(K, setpoint="22.0")
    history = read_history(tmp_path / "out/history")["Küche 2"]
    assert {"", "the window is open", "no reading for over 1.5 s"} <= set(history.fault)


def test_warnings_reach_the_diagnostics_and_off_stays_off(processes, house, tmp_path):
    house.readings = {K: 8.0, H: 17.0}
    meter = house.node.create_publisher(Float64, f"rooms/{H}/applied_power", 1)
    house.node.create_timer(0.05, lambda: meter.publish(Float64(data=1500.0)))
    start(processes, tmp_path, mode="off", period=0.05)
    cold = "the room is under its minimum of 10 °C"
    house.until_status(K, DiagnosticStatus.WARN, cold, warning=cold, fault="")
    house.until_status(H, DiagnosticStatus.WARN, "the meter shows more power than is commanded")
    assert {command.data for command in house.commands[K]} == {0}


def test_a_wish_is_answered_at_once_and_a_latched_one_is_not_revived(processes, house, tmp_path):
    setpoint = house.node.create_publisher(Float64, f"rooms/{K}/setpoint", latched())
    run = start(processes, tmp_path, mode="learn", period=86_400)
    house.until_power(K, lambda watts: watts > 200)
    setpoint.publish(Float64(data=12.0))
    house.until_power(K, lambda watts: watts == 0)
    assert house.node.set_remote(f"/room_{K}", "setpoint", 23).successful
    house.until_status(K, setpoint="23.0")
    run.terminate()
    run.finish()
    house.statuses.clear()
    start(processes, tmp_path, mode="learn", period=86_400)
    for _ in range(2):
        house.until_status(K, setpoint="23.0")
        house.statuses.clear()


def test_a_restart_goes_on_from_the_same_power(processes, house, tmp_path):
    powers = []
    for _ in range(2):
        run = start(processes, tmp_path, mode="learn", period=86_400)
        powers.append(house.until_power(K, lambda watts: watts > 200))
        run.terminate()
        run.finish()
        house.node.wait(lambda: house.commands[K][-1].data == 200)
    assert powers[1] == powers[0]


@pytest.mark.long
@pytest.mark.parametrize("output", [{}, {"flow_temperature": {"range": [25, 55]}}])
def test_a_real_file_on_a_plant_runs_the_same_in_nodes_as_offline(
    processes, domain, tmp_path, output
):
    settings = yaml.safe_load((ROOT / "config" / "mqtt_house.yaml").read_text("utf-8"))
    settings["sources"]["boiler"] |= output
    file = write_file(
        tmp_path, **settings | {"period": 300, "plant": {"type": "thermal", "days": 0.05}}
    )
    assert "connects to no bus" in processes.netlqr("run", file, "--out", "ros").finish()
    simulate(load_room(file), tmp_path / "offline", None, lambda *_: True)
    ros, offline = (read_history(tmp_path / name / "history") for name in ("ros", "offline"))
    assert ros["kitchen"].power.max() > 0
    for name, rows in offline.items():
        assert ros[name].power == pytest.approx(rows.power, abs=0.01)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_stop_delivers_the_safe_command_at_any_period(processes, house, tmp_path, number):
    run = start(processes, tmp_path, mode="learn", period=900)
    house.until_power(K, lambda watts: watts > 300)
    run.send_signal(number)
    run.send_signal(number)
    house.until_power(K, lambda watts: watts == 200)
    run.finish()
    assert RoomStates(tmp_path / "out", "building").read("Küche 2")[0].power > 300


def test_a_killed_room_comes_back_in_its_mode_and_its_neighbour_goes_on(processes, house, tmp_path):
    kitchen = start(processes, tmp_path, "--rooms", K)
    hall = processes.netlqr("run", "building.yaml", "--out", "out", "--rooms", H)
    house.until_status(H, mode="shadow")
    house.node.set_remote("/building", "mode", "learn")
    house.until_status(H, DiagnosticStatus.OK, mode="learn")
    house.node.set_remote("/room_hall", "mode", "hold")
    second = processes.netlqr("run", "building.yaml", "--out", "out", "--namespace", "other")
    assert "in use by another instance" in second.finish(2)

    hall.kill()
    house.until_status(K, DiagnosticStatus.WARN, "going on without hall")
    house.until_power(K, lambda watts: watts > 200)
    processes.netlqr("run", "building.yaml", "--out", "out", "--rooms", H)
    house.until_status(K, DiagnosticStatus.OK)
    house.until_status(H, mode="hold")  # The building's older request is not obeyed again.
    kitchen.terminate()
    kitchen.finish()
    assert read_summary(tmp_path / "out")["status"] == "stopped"


@pytest.mark.parametrize("mode", ["learn", repeat("shadow")])
def test_a_simulated_house_learns_the_same_in_nodes_as_offline(processes, domain, tmp_path, mode):
    rooms = ROOMS | {
        "Küche 2": ROOMS["Küche 2"] | {"timeout": 3600},
        "alone": {"power": [-500, 500]},
    }
    plant = {"type": "thermal", "days": 1.3 if mode == "learn" else 0.2}
    common = {"config": write_file(tmp_path, mode=mode, rooms=rooms, plant=plant), "out": "ros"}
    started = [processes.node("rooms", rooms=r, **common) for r in (K, "hall,alone")]
    for process in [
        *started,
        processes.node("plant", **common),
        processes.node("monitor", **common),
    ]:
        process.finish()
    processes.call("learn", common["config"], "--out", "offline")
    assert np.abs(read_gain(tmp_path / "ros") - read_gain(tmp_path / "offline")).max() < 1e-8
    ros, offline = (read_summary(tmp_path / folder) for folder in ("ros", "offline"))
    assert ros["rooms"] == offline["rooms"]
    assert (ros["status"], ros["cost_gap"]) == ("finished", None)
    assert (ros["rooms"]["hall"]["gains"] > 0) == (mode == "learn")
