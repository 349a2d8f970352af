"""The launch file, on the real `ros2 launch`. These tests run in a built and sourced workspace."""

import os
import shutil
import signal
import time

import numpy as np
import pytest

from support import read_gain, write_grid

pytest.importorskip("launch_ros", reason="launch_ros comes only with a ROS 2 installation")
from ament_index_python.packages import get_packages_with_prefixes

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


def test_a_bad_argument_starts_nothing(processes):
    output = launch(processes, rooms="r1c9").finish(1)
    assert 'rooms names "r1c9", which is not a room' in output
    assert "process started" not in output
