import signal
import sys

import numpy as np
import pytest

from netlqr_ros import learn, load_system

from support import (
    ROOT,
    random_matrices,
    read_gain,
    read_summary,
    true_gap,
    write_grid,
    write_linear,
)

WITHOUT_ROS = (
    "import sys; sys.modules['rclpy'] = None; "
    "from netlqr_ros.cli.main import main; sys.exit(main())"
)


def test_learn_writes_the_gain_and_the_summary_with_no_ros(processes, tmp_path):
    file = write_linear(tmp_path, random_matrices(0), critic="lstdq", samples=3000)
    out = tmp_path / "new" / "out"
    processes.start(
        sys.executable, "-c", WITHOUT_ROS, "learn", file, "--out", out, "--seed", 7
    ).finish()
    system, summary = load_system(tmp_path / "system.npz"), read_summary(out)
    expected = learn(system, kappa=2, seed=7, critic="lstdq", samples=3000).gain.toarray()
    assert np.allclose(read_gain(out), expected, atol=1e-10)
    assert summary["cost_gap"] == pytest.approx(true_gap(system, read_gain(out)))
    assert (summary["format"], summary["seed"], summary["status"]) == (1, 7, "finished")
    assert [score["iteration"] for score in summary["history"]] == list(range(15))


def test_with_no_ros_check_runs_and_demo_says_what_to_install(processes):
    check = processes.start(sys.executable, "-c", WITHOUT_ROS, "check", ROOT / "config/demo.yaml")
    assert "25 rooms, 40 links" in check.finish()
    assert "ROS 2 Jazzy" in processes.start(sys.executable, "-c", WITHOUT_ROS, "demo").finish(2)


def test_bad_input_exits_with_2_and_names_the_place(processes, tmp_path):
    file = write_grid(tmp_path, samples=10)
    line = file.read_text().splitlines().index("  samples: 10") + 1
    assert f"building.yaml:{line}: too few samples" in processes.netlqr("check", file).finish(2)
    assert "nowhere.yaml: cannot be read" in processes.netlqr("check", "nowhere.yaml").finish(2)
    file = write_grid(tmp_path)
    assert "it is a file" in processes.netlqr("learn", file, "--out", file).finish(2)
    assert "seed must be" in processes.netlqr("learn", file, "--out", "x", "--seed", -1).finish(2)
    file = write_grid(tmp_path, plant={"time_step": 900})
    assert "K0 does not stabilise" in processes.netlqr("check", file).finish(2)


def test_a_run_that_diverges_leaves_an_earlier_one_whole(processes, tmp_path):
    processes.netlqr("learn", write_grid(tmp_path), "--out", "out").finish()
    before = read_gain(tmp_path / "out")
    file = write_grid(tmp_path, critic="exact", actor="gradient", step_size=1.5, iterations=50)
    assert "lower learning.step_size" in processes.netlqr("learn", file, "--out", "out").finish(1)
    assert np.array_equal(read_gain(tmp_path / "out"), before)


def test_ctrl_c_keeps_the_last_gain(processes, tmp_path):
    file = write_grid(tmp_path, critic="exact", actor="gradient", iterations=100_000)
    process = processes.netlqr("learn", file, "--out", "out")
    process.wait_for(" left ")
    process.send_signal(signal.SIGINT)
    process.finish(130)
    assert read_summary(tmp_path / "out/unfinished")["status"] == "interrupted"
    assert not (tmp_path / "out/gain.npz").exists()
