"""The launch file, on the real `ros2 launch`. These tests run in a built and sourced workspace."""

import contextlib
import os
import re
import shutil
import signal
import threading
import time

import numpy as np
import psutil
import pytest

from netlqr_ros.storage.files import write_atomically
from netlqr_ros.storage.room_snapshot import RoomStates

from lab import agent_file
from servers import Broker, until
from support import as_nobody, read_gain, write_file, write_grid
from surface import released

pytest.importorskip("launch_ros", reason="launch_ros comes only with a ROS 2 installation")
from ament_index_python.packages import get_packages_with_prefixes
from std_msgs.msg import Float64MultiArray

pytestmark = [
    pytest.mark.usefixtures("domain"),
    pytest.mark.skipif(
        not shutil.which("ros2") or "netlqr_ros" not in get_packages_with_prefixes(),
        reason="needs ros2cli, and this package built with colcon and sourced",
    ),
]


def launch(processes, /, **arguments):
    words = [f"{key}:={value}" for key, value in arguments.items()]
    return processes.start("ros2", "launch", "netlqr_ros", "building.launch.py", *words)


def test_the_released_arguments_keep_their_defaults(processes):
    shown = processes.start("ros2", "launch", "netlqr_ros", "building.launch.py", "-s").finish()
    found = re.findall(r"^    '(\w+)':\n(?:.*\n)*?\s+\(default: (.*)\)", shown, re.MULTILINE)
    assert released("launch") <= {f"{name} = {default}" for name, default in found}


def test_two_hosts_share_a_building_and_end_by_themselves(processes, tmp_path):
    common = {"config": write_grid(tmp_path), "namespace": "lab", "seed": 2, "out": "out"}
    other = launch(processes, rooms="r2c1,r2c2,r2c3", **common)
    first = launch(processes, rooms="r1c1,r1c2,r1c3", log_level="warn", **common)
    assert "Finished" in first.finish()
    assert "monitor" not in other.finish()
    processes.netlqr("learn", common["config"], "--out", "offline", "--seed", 2).finish()
    assert np.abs(read_gain(tmp_path / "out") - read_gain(tmp_path / "offline")).max() < 1e-8


def test_ctrl_c_twice_ends_a_process_a_room(processes, tmp_path):
    run = launch(processes, config=write_grid(tmp_path, rows=1, samples=10**6), processes=99)
    run.wait_for("exploring")
    for _ in range(2):
        os.killpg(run.pid, signal.SIGINT)
        time.sleep(0.05)
    output = run.finish()
    assert output.count("process started") == output.count("finished cleanly") == 5
    with pytest.raises(ProcessLookupError):
        os.killpg(run.pid, 0)


def test_a_second_launch_does_not_end_a_simulation(processes, observer, tmp_path):
    first = launch(processes, config=write_grid(tmp_path), out="first", speed=900)
    first.wait_for("exploring")
    second = launch(processes, config=write_grid(tmp_path))
    assert "another run is publishing" in second.finish(1)
    assert not children(second)
    assert observer.set_remote("/plant", "speed", 0).successful
    assert "Finished" in first.finish()


def test_a_room_of_another_host_refuses_the_whole_launch(
    processes, observer, tmp_path, monkeypatch
):
    """A static peer makes the launch look around, and the test's node stands for the other host."""
    monkeypatch.setenv("ROS_STATIC_PEERS", "127.0.0.1")
    observer.create_publisher(Float64MultiArray, "lab/rooms/r2c3/state", 1)
    second = launch(processes, config=write_grid(tmp_path), namespace="lab")
    assert "another run is publishing /lab/rooms/r2c3/state" in second.finish(1)
    assert not children(second)


def test_a_bad_argument_starts_nothing(processes):
    output = launch(processes, rooms="r1c9").finish(1)
    assert 'rooms names "r1c9", which is not a room' in output
    assert "process started" not in output


def test_a_parameter_file_is_obeyed_and_an_argument_wins(processes, observer, tmp_path):
    rooms = {"den": {"power": [0, 900]}, "hall": {"power": [0, 900]}}
    file, params = write_file(tmp_path, period=0.2, rooms=rooms), tmp_path / "params.yaml"
    params.write_text(
        "/lab/room_hall: {ros__parameters: {mode: off, setpoint: 17}}\n"
        f"/**:\n  ros__parameters: {{config: {file}, out: unused, mode: hold, use_sim_time: on}}\n"
        "/lab/room_hal: {ros__parameters: {mode: learn}}\n"
    )
    run = launch(processes, params_file=params, namespace="lab", out="out")
    run.wait_for("waits for /clock")
    assert 'Did you mean "/lab/room_hall"' in run.output
    modes = [observer.get_remote(f"/lab/room_{name}", "mode") for name in rooms]
    assert modes == ["hold", "off"]
    assert (tmp_path / "out/state").exists() and not (tmp_path / "unused").exists()

    params.write_text("room_r1c1: {ros__parameters: {kappa: 4}}")
    for refused, cause in (
        (launch(processes, params_file=params), "the building file says 3"),
        (launch(processes, use_respawn="True"), "use_respawn is for real rooms"),
    ):
        assert cause in refused.finish(1)
        assert not children(refused)


def test_an_argument_that_equals_its_default_wins(processes, observer, tmp_path):
    file, params = write_file(tmp_path, rooms={"den": {"power": [0, 900]}}), tmp_path / "p.yaml"
    params.write_text(
        "/lab/**: {ros__parameters: {use_sim_time: true}}\n/lab/den: {ros__parameters: {mode: off}}"
    )
    run = launch(processes, config=file, params_file=params, namespace="lab", use_sim_time="false")
    run.wait_for("rooms: 1 shadow")
    assert observer.get_remote("/lab/room_den", "use_sim_time") is False
    assert "use_sim_time:=false wins" in run.output
    assert run.output.count('Did you mean "/lab/room_den"') == 1


def test_speed_wins_over_the_plants_own_section_only_if_it_is_given(processes, observer, tmp_path):
    file, params = write_grid(tmp_path, rows=1, samples=10**6), tmp_path / "params.yaml"
    params.write_text("/**/plant: {ros__parameters: {speed: 5}}")
    for name, arguments, speed in (("a", {}, 5), ("b", {"speed": 0}, 0)):
        launch(processes, config=file, params_file=params, namespace=name, out=name, **arguments)
        assert observer.get_remote(f"/{name}/plant", "speed") == speed


PARENT = """<launch>
  <arg name="{name}" default="robot.yaml"/>
  <group forwarding="{forwarding}">
    <include file="$(find-pkg-share netlqr_ros)/launch/building.launch.py">{given}</include>
  </group>
</launch>"""


@pytest.mark.parametrize("name", ["config", "gui"])
def test_a_parents_own_argument_is_blamed_and_a_scope_keeps_it_out(processes, tmp_path, name):
    (tmp_path / "robot.yaml").write_text("wheels: 4")
    assert "forwarding" not in launch(processes, **{name: "robot.yaml"}).finish(1)
    parent = tmp_path / "parent.launch.xml"
    parent.write_text(PARENT.format(name=name, forwarding="true", given=""))
    output = processes.start("ros2", "launch", parent).finish(1)
    assert f"included with {name}:=robot.yaml" in output and 'forwarding="false"' in output
    given = f'<arg name="config" value="{write_grid(tmp_path, rows=1)}"/>'
    parent.write_text(PARENT.format(name=name, forwarding="false", given=given))
    assert "Finished" in processes.start("ros2", "launch", parent).finish()


def test_a_launch_runs_beside_a_robots_stack(processes, crowd, tmp_path):
    crowd(105)
    assert "Finished" in launch(processes, config=write_grid(tmp_path, rows=1)).finish()
    file = write_file(tmp_path, rooms={"den": {"power": [0, 900]}})
    launch(processes, config=file, out="real").wait_for("rooms: 1 shadow")


SAFE = "200"


class RealHouse:
    """Two cold rooms behind Mosquitto, under `ros2 launch`."""

    def __init__(self, processes, broker, folder):
        self._processes, self.broker, self._folder = processes, broker, folder
        self._launches, self._over = [], threading.Event()
        rooms = {
            name: {"power": [0, 2000], "safe_power": int(SAFE), "setpoint": 21}
            | {"sensor": broker.point("cold"), "actuator": broker.point(f"{name}/set")}
            for name in ("hall", "study")
        }
        rooms["hall"]["neighbours"] = ["study"]
        rooms["hall"]["actuator"]["last_will"] = False  # Only the bridge itself can make it safe.
        self._file = write_file(folder, period=0.2, rooms=rooms)
        self.commands = [broker.watch(f"{name}/set") for name in rooms]
        self._sensor = threading.Thread(target=self._report, args=[broker.watcher])
        self._sensor.start()

    def launch(self, **arguments):
        self._launches.append(
            launch(self._processes, **{"config": self._file, "out": "out"} | arguments)
        )
        return self._launches[-1]

    def heating(self):
        return all(heard and float(heard[-1]) > int(SAFE) for heard in self.commands)

    def at(self, watts):
        return all(heard[-1:] == [watts] for heard in self.commands)

    def saved(self):
        return RoomStates(self._folder / "out", "building").read("hall")[0]

    def close(self):
        self._over.set()
        self._sensor.join()
        for run in self._launches:  # Its children may have outlived it.
            for pid in filter(alive, children(run)):
                os.kill(pid, signal.SIGKILL)

    def _report(self, client):
        while not self._over.wait(0.1):
            client.publish("cold", "17")


@pytest.fixture
def house(processes, tmp_path):
    with contextlib.ExitStack() as cleanup:
        broker = Broker(tmp_path)
        cleanup.callback(broker.stop)
        yield cleanup.enter_context(
            contextlib.closing(RealHouse(processes, broker.start(), tmp_path))
        )


def children(run, role=r"\w+"):
    started = re.findall(rf"netlqr_{role}-\d+\]: process started with pid \[(\d+)\]", run.output)
    return [int(pid) for pid in started]


def alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def set_mode(processes, mode, *user):
    command = ["ros2", "param", "set", "--no-daemon", "--spin-time", 3, "/building", "mode", mode]
    assert "successful" in processes.start(*user, *command).finish()


def test_a_real_building_outlives_its_rooms_and_a_second_launch(house, processes, tmp_path):
    run = house.launch()
    run.wait_for("SHADOW MODE")
    assert not any(house.commands)
    set_mode(processes, "learn")
    until(lambda: house.heating() and house.saved().learned.age > 10)

    connections = house.broker.log.count("New connection")
    os.kill(children(run, "rooms")[0], signal.SIGKILL)
    until(lambda: house.at(SAFE))
    run.wait_for("the room's commands have stopped")
    age = house.saved().learned.age
    until(house.heating, 60)
    assert until(lambda: (now := house.saved().learned.age) != age and now) > age
    assert [len(children(run, role)) for role in ("rooms", "bridge")] == [2, 1]

    for second, cause in [
        (house.launch(), "in use by another instance"),
        (house.launch(out="runs/latest", rooms="study", namespace="b"), "commands study/set"),
    ]:
        assert cause in second.finish(1)
        assert not children(second)
    assert house.broker.log.count("New connection") == connections
    assert not (tmp_path / "runs").exists()

    set_mode(processes, "off")
    until(lambda: house.at("0"))
    os.killpg(run.pid, signal.SIGINT)
    assert run.finish().count("finished cleanly") == 3
    until(lambda: house.at(SAFE))
    assert house.saved().mode == "off"


def test_a_respawn_keeps_the_mode_and_can_be_switched_off(house, observer, tmp_path):
    params = tmp_path / "params.yaml"
    params.write_text("/**: {ros__parameters: {mode: learn}}")
    run = house.launch(params_file=params)
    until(house.heating, 60)
    assert observer.set_remote("building", "mode", "off").successful
    until(lambda: house.at("0"))
    os.kill(children(run, "rooms")[0], signal.SIGKILL)
    until(lambda: house.at(SAFE))
    until(lambda: house.at("0"), 60)
    os.killpg(run.pid, signal.SIGINT)
    run.finish()

    run = house.launch(params_file=params, use_respawn="false")
    until(house.heating, 60)
    os.kill(children(run, "rooms")[0], signal.SIGKILL)
    run.wait_for("the room's commands have stopped")
    time.sleep(2)
    assert len(children(run, "rooms")) == 1 and house.at(SAFE)


def test_a_restart_waits_for_the_last_processes_and_for_state_that_cannot_be_read(house, tmp_path):
    run = house.launch()
    run.wait_for("rooms: 2 shadow")
    run.kill()
    again = house.launch()
    again.wait_for("rooms: 2 shadow")
    os.killpg(again.pid, signal.SIGINT)
    assert "died" not in again.finish()

    files = {path: path.read_bytes() for path in tmp_path.glob("out/state/hall.*")}
    for path in files:
        path.unlink()
        path.symlink_to("/proc/self/mem")  # Its first page gives EIO.
    run = house.launch()
    run.wait_for("exit code 1")
    assert "hall.copy.npz: cannot be read: Input/output error" in run.output
    for path, data in files.items():
        write_atomically(path, data)
    run.wait_for("rooms: 2 shadow")
    assert not list(tmp_path.glob("out/state/*.unused-*"))


@pytest.mark.skipif(not as_nobody(), reason="needs root and setpriv")
def test_another_user_sets_the_mode(house, processes, tmp_path, monkeypatch):
    house.launch().wait_for("SHADOW MODE")
    (tmp_path / "nobody").mkdir()
    (tmp_path / "nobody").chmod(0o777)
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "nobody"))
    set_mode(processes, "learn", *as_nobody())
    until(house.heating, 60)


@pytest.mark.parametrize("ending", ["Ctrl-C", "SIGTERM", "SIGKILL"])
def test_however_launch_ends_it_leaves_safe_commands_and_no_process(house, observer, ending):
    run = house.launch()
    assert observer.set_remote("building", "mode", "learn").successful
    until(house.heating, 60)
    if ending == "Ctrl-C":
        os.killpg(run.pid, signal.SIGINT)
    else:
        run.send_signal(getattr(signal, ending))
    run.wait(60)
    assert len(children(run)) == 3
    until(lambda: not any(map(alive, children(run))))
    until(lambda: house.at(SAFE))
    assert "Traceback" not in run.output


def test_agents_run_in_processes_and_a_killed_one_is_made_safe_and_started_again(
    processes, observer, tmp_path
):
    file = agent_file(tmp_path, 2, {"safe_input": 4}, commands={"topic": "all"})
    (tmp_path / "params.yaml").write_text("/lab/agent_a1: {ros__parameters: {mode: hold}}")
    array = observer.listen(Float64MultiArray, "lab/all")
    sensors = [
        observer.create_publisher(Float64MultiArray, f"lab/agents/a{i}/measurement", 1)
        for i in range(2)
    ]
    observer.create_timer(0.05, lambda: [s.publish(Float64MultiArray(data=[2])) for s in sensors])
    run = launch(processes, config=file, namespace="lab", processes=2, params_file="params.yaml")

    def has(values):
        return observer.wait(lambda: array and list(array[-1].data) == values)

    has([4, -1])  # a0 is in shadow.
    second = re.search(r"netlqr_rooms-2\]: process started with pid \[(\d+)", run.output)
    os.kill(int(second[1]), signal.SIGKILL)
    has([4, 4])
    has([4, -1])
    os.killpg(run.pid, signal.SIGINT)
    has([4, 4])
    assert "are ignored" not in run.finish()
