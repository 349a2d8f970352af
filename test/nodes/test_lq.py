"""The real nodes, in their own processes, over real DDS."""

import json
import os
import re
import signal
import time

import numpy as np
import psutil
import pytest

from support import random_matrices, read_gain, read_summary, repeat, write_grid, write_linear

pytest.importorskip("rclpy", reason='needs ROS 2, or the "ros" extra')
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Temperature
from std_msgs.msg import Float64, Float64MultiArray, String

from netlqr_ros.nodes.messages import latched

pytestmark = pytest.mark.usefixtures("domain")


def assert_equals_offline(processes, file, out, seed):
    processes.call("learn", file, "--out", out.with_name("offline"), "--seed", seed)
    assert np.abs(read_gain(out) - read_gain(out.with_name("offline"))).max() < 1e-8
    summary = read_summary(out)
    assert summary["cost_gap"] < summary["initial_cost_gap"]
    assert summary["runner"] == "ros"


@pytest.mark.parametrize(
    ("critic", "actor"),
    [
        ("lstdq", "gradient"),
        ("model", "natural"),
        ("exact", "natural"),
        repeat("exact", "gradient"),
    ],
)
def test_run_gives_the_gain_of_learn_on_a_linear_plant(processes, tmp_path, critic, actor):
    matrices = random_matrices(4, agents=4, min_inputs=0)
    samples = {"lstdq": 2100, "model": 300, "exact": 50}[critic]  # A block holds 2,000.
    settings = {"samples": samples, "actor_samples": 50, "iterations": 3, "step_size": 0.002}
    file = write_linear(tmp_path, matrices, critic=critic, actor=actor, **settings)
    processes.netlqr("run", file, "--out", "out", "--seed", 3).finish()
    assert_equals_offline(processes, file, tmp_path / "out", 3)


def test_patches_that_are_closed_at_the_rim_give_that_gain_too(processes, tmp_path):
    file = write_grid(tmp_path, rows=1, columns=7, kappa=2, critic="model", iterations=2)
    processes.netlqr("run", file, "--out", "out").finish()
    assert_equals_offline(processes, file, tmp_path / "out", 0)


@pytest.mark.parametrize("critic", ["model", repeat("lstdq")])
def test_rounds_under_the_guard_give_the_history_of_learn(processes, observer, tmp_path, critic):
    settings = {"samples": 600, "exploration": 3, "rounds": 3, "iterations": 2, "hold": 50}
    file = write_grid(tmp_path, critic=critic, guard=True, certify=True, **settings)
    progress = observer.listen(String, "/progress", latched(100))
    run = processes.netlqr("run", file, "--out", "out", "--speed", 900)
    observer.wait(lambda: progress)
    observer.set_remote("/plant", "speed", 0.0)
    observer.wait(lambda: json.loads(progress[-1].data)["phase"] == "finished")
    run.finish()
    assert_equals_offline(processes, file, tmp_path / "out", 0)
    ours, offline = (read_summary(tmp_path / name)["history"] for name in ("out", "offline"))
    assert ours == [pytest.approx(row) for row in offline]
    assert any(row["kept"] for row in ours)
    shown = json.loads(progress[-1].data)
    assert (shown["x_label"], shown["x_end"]) == ("step", 651)
    assert shown["curve"][-1][0] >= 651


def test_any_spread_and_order_gives_that_gain_and_a_late_room_is_named(processes, tmp_path):
    common = {"config": write_grid(tmp_path), "seed": 5}
    started = [
        processes.node("rooms", rooms=r, **common) for r in ("r1c1,r2c3", "r1c2", "[r1c3,r2c1]")
    ]
    plant = processes.node("plant", **common)
    plant.wait_for("waits for rooms that are not running: r2c2\n")
    monitor = processes.node("monitor", out="out", **common)
    monitor.wait_for("waiting for r2c2\n")
    for process in [*started, plant, monitor, processes.node("rooms", rooms="r2c2", **common)]:
        process.finish()
    assert_equals_offline(processes, common["config"], tmp_path / "out", 5)


@pytest.mark.long
def test_a_plot_has_its_topic_and_long_learning_brings_no_warning(processes, observer, tmp_path):
    config = write_grid(tmp_path, rows=1, columns=2, samples=300, iterations=10_000)
    plotted = observer.listen(Float64, "rooms/r1c1/celsius")
    readings = observer.listen(Temperature, "rooms/r1c1/temperature")
    states = observer.listen(Float64MultiArray, "rooms/r1c1/state")
    run = processes.netlqr("run", config, "--out", "out", "--speed", 900 * 100)
    observer.wait(lambda: states and states[-1].data[0] >= 300)
    observer.idle(7)
    assert states[-1].data[0] <= 301 and states[-1].layout.dim[0].label == "x_i"
    assert plotted[-1].data in [reading.temperature for reading in readings]
    assert "waits for" not in run.output


def test_rooms_that_share_subscriptions_give_that_gain_too(processes, tmp_path):
    config = write_grid(tmp_path, rows=6, columns=11, critic="model", samples=80, iterations=2)
    processes.netlqr("run", config, "--out", "out").finish()
    assert_equals_offline(processes, config, tmp_path / "out", 0)


def test_rooms_control_without_a_monitor_and_a_late_one_gets_everything(
    processes, observer, tmp_path
):
    config = write_grid(tmp_path)
    actions = observer.listen(Float64MultiArray, "rooms/r1c1/action")
    started = [processes.node("plant", config=config), processes.node("rooms", config=config)]
    observer.wait(lambda: actions and actions[-1].data[0] > 450)
    for process in [processes.node("monitor", config=config, out="out"), *started]:
        process.finish()
    assert len(read_summary(tmp_path / "out")["history"]) == 5
    assert_equals_offline(processes, config, tmp_path / "out", 0)


@pytest.mark.parametrize(
    ("learning", "hops"),
    [
        ({"actor": "natural"}, {"state": 1, "q": 1, "samples": 2, "gain": 2}),
        ({"actor": "gradient"}, {"state": 1, "q": 1, "samples": 2, "gain": 2, "trajectory": 3}),
        ({"critic": "model", "guard": False}, {"state": 1, "samples": 2, "gain": 3, "model": 3}),
        (
            {"critic": "model"},
            {"state": 1, "samples": 2, "gain": 3, "model": 3, "rim": 3, "proposal": 3, "check": 1},
        ),
    ],
)
def test_the_live_graph_shows_that_rooms_hear_only_their_neighbourhoods(
    processes, observer, tmp_path, learning, hops
):
    file = write_grid(tmp_path, rows=1, columns=8, kappa=2, **learning)
    processes.netlqr("run", file, "--out", "out", "--speed", 900, "--namespace", "lab")
    commands = observer.listen(Float64, "/lab/rooms/r1c8/command")
    observer.wait(lambda: len(commands) > 1)
    for c in range(1, 9):
        expected = {f"/lab/rooms/r1c{c}/temperature"} | {
            f"/lab/rooms/r1c{other}/{channel}"
            for channel, most in hops.items()
            for other in range(1, 9)
            if 0 < abs(other - c) <= most
        }
        heard = dict(observer.get_subscriber_names_and_types_by_node(f"room_r1c{c}", "/lab"))
        told = dict(observer.get_publisher_names_and_types_by_node(f"room_r1c{c}", "/lab"))
        assert set(heard) == expected
        assert {topic.split("/")[3] for topic in told if "/rooms/" in topic} == {f"r1c{c}"}


def test_topics_and_parameters_are_as_documented(processes, observer, tmp_path):
    clock = observer.listen(Clock, "/clock")
    readings = observer.listen(Temperature, "/rooms/r1c1/temperature")
    states, actions = (
        observer.listen(Float64MultiArray, f"/rooms/r1c1/{t}") for t in ("state", "action")
    )
    commands = observer.listen(Float64, "/rooms/r1c1/command")
    gaps = observer.listen(Float64, "/cost_gap", latched())
    run = processes.netlqr("run", write_grid(tmp_path), "--out", "out", "--speed", 1800)
    observer.wait(lambda: gaps and min(map(len, (clock, readings, states, actions, commands))) > 3)

    step, x = states[-2].data
    assert any(
        r.header.stamp.sec == 900 * step and r.temperature == pytest.approx(21 + x)
        for r in readings
    )
    assert any(c.data == pytest.approx(1000 * actions[-2].data[1]) for c in commands)
    assert 900 * step in {c.clock.sec for c in clock}
    assert step < 100  # At two steps a second.

    assert observer.get_remote("/room_r1c1", "kappa") == 2
    assert not observer.set_remote("/room_r1c1", "kappa", 3).successful
    assert "at least 0" in observer.set_remote("/plant", "speed", -1.0).reason
    run.wait_for("exploring")
    assert observer.set_remote("/plant", "speed", 0).successful
    assert re.search(r"exploring \| step [\d,]+ of 400 .*above optimal", run.finish())
    assert gaps[0].data == pytest.approx(read_summary(tmp_path / "out")["initial_cost_gap"])


@pytest.mark.parametrize(("signals", "after"), [(1, "exploring"), (2, "exploring"), (2, "")])
def test_ctrl_c_leaves_no_traceback_and_no_process(processes, tmp_path, signals, after):
    run = processes.netlqr("run", write_grid(tmp_path, samples=10**6), "--out", "out")
    run.wait_for(after)
    while "numpy" not in "".join(m.path for m in psutil.Process(run.pid).memory_maps()):
        time.sleep(0.005)
    for _ in range(signals):
        os.killpg(run.pid, signal.SIGINT)
        time.sleep(0.02)
    assert "KeyboardInterrupt" not in run.finish(130)
    with pytest.raises(ProcessLookupError):
        os.killpg(run.pid, 0)


def test_a_diverging_run_ends_with_its_cause(processes, tmp_path):
    file = write_grid(tmp_path, critic="exact", actor="gradient", step_size=50, actor_samples=20)
    assert "lower learning.step_size" in processes.netlqr("run", file, "--out", "out").finish(1)
    assert not (tmp_path / "out/gain.npz").exists()


def test_hosts_with_different_seeds_are_told_so(processes, tmp_path):
    config = write_grid(tmp_path)
    processes.node("rooms", config=config, seed=1)
    assert "same file and the same seed" in processes.node("monitor", config=config, seed=2).finish(
        2
    )


def test_a_second_run_on_the_same_topics_is_refused(processes, tmp_path):
    file = write_grid(tmp_path)
    first = processes.netlqr("run", file, "--out", "first", "--speed", 900)
    first.wait_for("exploring")
    assert "another run is publishing" in processes.netlqr("run", file, "--out", "second").finish(2)
    assert "cannot start" in processes.netlqr(
        "run", file, "--out", "x", "--namespace", "a b"
    ).finish(2)
