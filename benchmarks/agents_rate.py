"""The agents' nodes by the wall clock, beside bare rclpy nodes that pass the same messages.

python benchmarks/agents_rate.py [rate | loss]

`rate` measures missed periods and latency while the agents learn. `loss` drops 2% of all packets,
kills an agent midway, and compares the final cost with `NetworkController`'s. It needs root and
`nft`, as it makes a network namespace. Run either alone on the machine.
"""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from netlqr_ros.threads import limit_blas_threads

limit_blas_threads()
os.environ |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_DOMAIN_ID": "77"}

import numpy as np  # noqa: E402
import rclpy  # noqa: E402
from common import write  # noqa: E402
from namespaces import isolate  # noqa: E402
from rclpy.node import Node  # noqa: E402
from rclpy.qos import QoSProfile, qos_profile_sensor_data  # noqa: E402
from sensor_msgs.msg import JointState  # noqa: E402
from std_msgs.msg import Float64MultiArray  # noqa: E402

from netlqr_ros import NetworkController  # noqa: E402
from netlqr_ros.nodes.container import new_executor  # noqa: E402

from lab_rigs import Plant, Rig, carts  # noqa: E402

COMMANDS = QoSProfile(depth=1)
STATE_SIZE = 131  # The values in a cart's state message.


class RigNode(Node):
    """Publishes a reading each period, and notes when each agent answers it."""

    def __init__(self, rig: Rig, steps: int, on_step: Callable[[int], object]) -> None:
        super().__init__("rig")
        self._plant, self._on_step, size = Plant(rig, seed=0), on_step, len(rig.settings["R"])
        self._names, self._u, self._sent = [f"cart{i}" for i in range(size)], np.zeros(size), 0.0
        self.step, self.latencies = -1, np.full((steps, size), np.nan)
        self.outputs, self.inputs = np.zeros((steps, 2 * size)), np.zeros((steps, size))
        self._joints = self.create_publisher(JointState, "joint_states", qos_profile_sensor_data)
        self._topics = [f"agents/{name}/command" for name in self._names]
        for i, topic in enumerate(self._topics):
            self.create_subscription(
                Float64MultiArray, topic, partial(self._on_command, i), COMMANDS
            )
        self._ready = np.inf
        self.create_timer(rig.period, self._tick)

    def _tick(self) -> None:
        if self._ready == np.inf and all(map(self.count_publishers, self._topics)):
            self._ready = time.monotonic() + 4.0  # For all of them to find each other.
        if time.monotonic() < self._ready or self.step == len(self.inputs):
            return
        if self.step >= 0:
            self.outputs[self.step] = self._plant.x
            self.inputs[self.step] = self._plant.apply(self._u)
        self.step += 1
        self._on_step(self.step)
        y = self._plant.read()
        message = JointState(name=self._names, position=y[::2].tolist(), velocity=y[1::2].tolist())
        self._sent = time.monotonic()
        self._joints.publish(message)

    def _on_command(self, i: int, message: Float64MultiArray) -> None:
        self._u[i] = message.data[0]
        if 0 <= self.step < len(self.inputs) and np.isnan(self.latencies[self.step, i]):
            self.latencies[self.step, i] = time.monotonic() - self._sent


def bare_nodes(size: int) -> None:
    """Run nodes that answer each reading on arrival, and send their neighbours a state."""
    rclpy.init()
    executor, sensor, state = new_executor(), qos_profile_sensor_data, [0.0] * STATE_SIZE

    def answer(i: int, command: Any, shared: Any, message: JointState) -> None:
        command.publish(
            Float64MultiArray(data=[-0.5 * message.position[i] - 0.2 * message.velocity[i]])
        )
        shared.publish(Float64MultiArray(data=state))

    nodes = [Node(f"bare{i}") for i in range(size)]
    for i, node in enumerate(nodes):
        command = node.create_publisher(Float64MultiArray, f"agents/cart{i}/command", COMMANDS)
        shared = node.create_publisher(Float64MultiArray, f"agents/cart{i}/state", sensor)
        node.create_subscription(
            JointState, "joint_states", partial(answer, i, command, shared), sensor
        )
        for j in {i - 1, i + 1} & set(range(size)):
            node.create_subscription(
                Float64MultiArray, f"agents/cart{j}/state", lambda _: None, sensor
            )
        executor.add_node(node)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    while True:
        executor.spin_once(timeout_sec=0.1)


def agents_file(folder: str, rig: Rig, samples: int) -> Path:
    """Write the carts as a file of real agents."""
    cart = {"S": [900, 9], "R": 1, "K0": [-0.5, -0.2], "limits": [-1.5, 1.5], "exploration": 0.4}
    agents = {
        f"cart{i}": cart | {"joints": [f"cart{i}"], "neighbours": [f"cart{i - 1}"] * (i > 0)}
        for i in range(len(rig.settings["R"]))
    }
    top = {"format": 1, "period": rig.period, "mode": "learn", "learning": {"samples": samples}}
    return write(folder, top | {"agents": agents})


@contextlib.contextmanager
def processes() -> Iterator[Callable[..., subprocess.Popen[bytes]]]:
    """Yield a function that starts Python with some arguments. All are ended afterwards."""
    started: list[subprocess.Popen[bytes]] = []

    def start(*arguments: object) -> subprocess.Popen[bytes]:
        quiet = None if os.environ.get("VERBOSE") else subprocess.DEVNULL
        command = [sys.executable, *map(str, arguments)]
        started.append(subprocess.Popen(command, stdout=quiet, stderr=quiet))
        return started[-1]

    try:
        yield start
    finally:
        for process in started:
            process.terminate()
        for process in started:
            process.wait()


def play(rig: Rig, steps: int, on_step: Callable[[int], object] = lambda _: None) -> RigNode:
    """Run the rig against whatever nodes there are."""
    node, executor = RigNode(rig, steps, on_step), new_executor()
    executor.add_node(node)
    deadline = time.monotonic() + steps * rig.period + 120
    while node.step < steps:
        if time.monotonic() > deadline:
            sys.exit("the nodes did not start")
        executor.spin_once(timeout_sec=0.1)
    executor.shutdown()
    node.destroy_node()
    return node


def rate() -> None:
    """Print the missed periods and the latency. All nodes but the rig share one process."""
    for size, period, steps in ((8, 0.05, 1200), (4, 0.01, 3000)):
        rig = replace(carts(size), period=period)
        for kind in ("bare", "netlqr"):
            with tempfile.TemporaryDirectory() as folder, processes() as start:
                ours = ("-m", "netlqr_ros", "run", agents_file(folder, rig, steps), "--out", folder)
                start(*((__file__, "bare", size) if kind == "bare" else ours))
                node = play(rig, steps)
            median, slow = 1000 * np.nanpercentile(node.latencies, (50, 99))
            first, last = (
                rig.cost(node.outputs[k], node.inputs[k]) for k in (np.s_[:200], np.s_[-200:])
            )
            missed = np.isnan(node.latencies).mean()
            print(f"{size} at {1 / period:g} Hz, {kind}: {missed:.2%} with no command;", end=" ")
            print(f"{median:.2f} ms, and {slow:.2f} ms at the 99th percentile;", end=" ")
            print(f"the cost goes from {first:.1f} to {last:.1f}", flush=True)


def loss() -> None:
    """Print the cost over the last steps, which are under the learned gains."""
    rig, samples, steps = replace(carts(6), period=0.05), 1500, 2400
    with tempfile.TemporaryDirectory() as folder, processes() as start:
        run = ("-m", "netlqr_ros", "run", agents_file(folder, rig, samples), "--out", folder)
        agents = [start(*run, "--rooms", f"cart{i}") for i in range(6)]

        def on_step(step: int) -> None:
            if step == samples // 2 + 100:
                agents[3].kill()
                agents[3].wait()
                start(*run, "--rooms", "cart3")

        node = play(rig, steps, on_step)
    held = np.s_[samples + 100 :]
    y, u = rig.run(NetworkController(**rig.settings, samples=samples).step, steps, seed=0)
    ours, plain = rig.cost(node.outputs[held], node.inputs[held]), rig.cost(y[held], u[held])
    print(f"nodes {ours:.2f}, NetworkController {plain:.2f}: {ours / plain:.3f} times")


def main(what: str = "rate", size: str = "") -> None:
    """Run one part."""
    if what == "bare":
        return bare_nodes(int(size))
    if what == "loss":
        isolate()
        os.environ["FASTDDS_BUILTIN_TRANSPORTS"] = "UDPv4"
        chain = "type filter hook input priority 0; numgen random mod 100 < 2 drop;"
        rules = f"table ip faults {{\nchain input {{ {chain} }}\n}}\n"
        subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
        subprocess.run(["nft", "--file", "-"], input=rules, text=True, check=True)
    rclpy.init()
    {"rate": rate, "loss": loss}[what]()


if __name__ == "__main__":
    main(*sys.argv[1:])
