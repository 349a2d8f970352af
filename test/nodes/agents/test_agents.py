"""The agents' nodes against a plant that the test plays, over real ROS 2."""

import signal
import time

import numpy as np
import pytest
import yaml

from lab import agent_file, heaters
from lab_rigs import Plant
from support import ROOT, read_summary

pytest.importorskip("rclpy", reason='needs ROS 2, or the "ros" extra')

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from netlqr_ros.live.trial import Event
from netlqr_ros.nodes.messages import SENSOR_QOS, decode, latched, stamp
from netlqr_ros.storage.agents.snapshot import AgentSnapshot

ARM = """format: 1
period: 0.1
commands: {topic: effort/commands, order: [wrist, elbow]}
agents:
  elbow: {S: [1, 1], R: 1, K0: [-2, -10], joints: [j1], safe_input: 0.25, limits: [-9, 9]}
  wrist: {S: 1, R: 1, K0: -3, joints: [j2], velocity: false, safe_input: -0.5, neighbours: [elbow]}
"""


def joints():
    return JointState(
        name=["other", "j2", "j1"], position=[7.0, 1.0, 0.5], velocity=[7.0, 7.0, 0.1]
    )


def last(messages):
    return list(messages[-1].data) if messages else None


def says(diagnostics, node, text):
    statuses = [s for each in diagnostics for s in each.status if s.name == f"netlqr: {node}"]
    return statuses and text in statuses[-1].message


def test_from_shadow_to_a_safe_stop(processes, observer, tmp_path):
    (tmp_path / "arm.yaml").write_text(ARM)
    proposals = observer.listen(Float64MultiArray, "lab/agents/elbow/proposal", SENSOR_QOS)
    commands = observer.listen(Float64MultiArray, "lab/agents/elbow/command")
    array = observer.listen(Float64MultiArray, "lab/effort/commands")
    diagnostics = observer.listen(DiagnosticArray, "lab/diagnostics")
    arguments = ("run", "arm.yaml", "--out", "run", "--namespace", "lab")
    run = processes.netlqr(*arguments)
    observer.wait(lambda: says(diagnostics, "agent_elbow", "first reading on joint_states"))
    driver = observer.create_publisher(JointState, "lab/joint_states", SENSOR_QOS)
    timer = observer.create_timer(0.02, lambda: driver.publish(joints()))
    observer.wait(lambda: last(proposals) == [-2])
    assert (commands, array) == ([], [])
    assert "in use" in processes.netlqr(*arguments).finish(2)

    assert observer.set_remote("/lab/building", "mode", "hold").successful
    observer.wait(lambda: last(array) == [-3, -2] and last(commands) == [-2])
    assert (array[-1].layout.dim[0].label, array[-1].layout.data_offset) == (
        "wrist u0, elbow u0",
        0,
    )
    (qos,) = (
        each.qos_profile
        for each in observer.get_publishers_info_by_topic("/lab/agents/elbow/command")
    )
    assert (qos.reliability, qos.durability) == (
        ReliabilityPolicy.RELIABLE,
        DurabilityPolicy.VOLATILE,
    )
    wish = observer.create_publisher(Float64MultiArray, "lab/agents/wrist/setpoint", latched())
    wish.publish(Float64MultiArray(data=[1.5]))
    observer.wait(lambda: last(array)[0] > 0)

    timer.cancel()
    observer.wait(
        lambda: last(array) == [-0.5, 0.25] and says(diagnostics, "agent_wrist", "no reading")
    )
    count = len(commands)
    observer.wait(lambda: len(commands) > count + 2)  # It goes on sending.
    timer.reset()
    observer.wait(lambda: last(commands) == [-2] and last(array)[1] == -2)
    run.send_signal(signal.SIGINT)
    observer.wait(lambda: run.poll() is not None)
    observer.wait(lambda: (last(commands), last(array)) == ([0.25], [-0.5, 0.25]), 5)
    run.finish()
    assert read_summary(tmp_path / "run")["status"] == "stopped"
    assert AgentSnapshot.from_file(tmp_path / "run/state/wrist.npz").values["mode"] == "hold"


def test_they_learn_across_processes_and_a_killed_one_resumes(processes, observer, tmp_path):
    file = agent_file(tmp_path, size=2, period=0.02, mode="learn", learning={"samples": 1200})
    plant, u, sent = Plant(heaters(2, gusts=0.02), 0), np.zeros(2), [0, 0]
    sensors = [
        observer.create_publisher(Float64MultiArray, f"agents/a{i}/measurement", 1)
        for i in range(2)
    ]

    def on_command(i, message):
        u[i], sent[i] = message.data[0], sent[i] + 1

    def step():
        plant.apply(u.copy())
        for sensor, y in zip(sensors, plant.read(), strict=True):
            sensor.publish(Float64MultiArray(data=[y]))

    for i in range(2):
        observer.create_subscription(
            Float64MultiArray, f"agents/a{i}/command", lambda m, i=i: on_command(i, m), 10
        )
    observer.create_timer(0.02, step)
    gains = observer.listen(Float64MultiArray, "agents/a1/gain", latched())
    diagnostics = observer.listen(DiagnosticArray, "diagnostics")

    def start(name):
        return processes.node("rooms", config=file, rooms=name, out=tmp_path / "run")

    def saved():
        found = AgentSnapshot.from_file(tmp_path / "run/state/a1.npz")
        return found.values if found else {"events": np.zeros((0, 3)), "mode": "learn"}

    start("a0")
    second, deadline = start("a1"), time.monotonic() + 180
    while Event.ACCEPTED not in saved()["events"][:, 2]:
        assert time.monotonic() < deadline
        if saved()["mode"] == "hold":  # A busy machine may have had them give up every round.
            for name in ("agent_a0", "agent_a1"):
                observer.set_remote(name, "mode", "learn")
        observer.idle(0.2)
    second.kill()
    second.wait()
    before, count = saved(), sent[0]
    observer.wait(
        lambda: says(diagnostics, "agent_a0", "hears nothing of a1") and sent[0] > count + 20
    )

    gains.clear()
    count, third = sent[1], start("a1")
    observer.wait(lambda: gains and sent[1] > count + 20)
    step, gain = decode(gains[0])
    assert step >= before["steps"] > 200
    assert gain == pytest.approx(before["gain"].reshape(41, 4).sum(axis=0)[None, :2])
    assert gain[0, 1] < -1.5
    assert gains[0].layout.dim[1].label == "a0: y0, a1: y0"
    observer.wait(lambda: not says(diagnostics, "agent_a0", "hears nothing"))
    third.terminate()
    assert "from its own state" in third.finish()


def test_on_simulated_time_a_step_follows_each_stamp(processes, observer, tmp_path):
    (tmp_path / "arm.yaml").write_text(ARM + "mode: hold\n")
    commands = observer.listen(Float64MultiArray, "agents/wrist/command")
    diagnostics = observer.listen(DiagnosticArray, "diagnostics")
    clock = observer.create_publisher(Clock, "/clock", 10)
    driver = observer.create_publisher(JointState, "joint_states", 10)
    processes.netlqr("run", "arm.yaml", "--out", "run", "--use-sim-time")
    observer.wait(lambda: says(diagnostics, "agent_wrist", "waits for /clock") and commands)
    ticking = observer.create_timer(0.05, lambda: clock.publish(Clock(clock=stamp(50.0))))
    observer.wait(
        lambda: (
            says(diagnostics, "agent_wrist", "first reading") and driver.get_subscription_count()
        )
    )
    ticking.cancel()
    for k in range(12):
        message = joints()
        message.position[1], message.header.stamp = k + 1, stamp(50 + 0.1 * k)
        clock.publish(Clock(clock=message.header.stamp))
        observer.idle(0.05)
        driver.publish(message)
        observer.wait(lambda k=k: last(commands) == [-3 * (k + 1)])
    observer.idle(0.5)  # The clock stands still, so nothing times out.
    assert [m.data[0] for m in commands if m.data[0] != -0.5] == [-3 * (k + 1) for k in range(12)]


def test_the_simulated_carts_run_to_their_end(processes, domain, tmp_path):
    pytest.importorskip("mujoco", reason='needs the "mujoco" extra')
    content = yaml.safe_load((ROOT / "config/carts.yaml").read_text())
    content["plant"] |= {"model": str(ROOT / "config/carts.xml"), "duration": 3}
    (tmp_path / "short.yaml").write_text(yaml.safe_dump(content))
    assert "The results are in" in processes.netlqr("run", "short.yaml", "--out", "run").finish()
    summary = read_summary(tmp_path / "run")
    assert (summary["status"], summary["runner"]) == ("finished", "ros")
    assert all(
        np.std(each["recent"]["rows"], axis=0)[1:4].all() for each in summary["by_agent"].values()
    )
