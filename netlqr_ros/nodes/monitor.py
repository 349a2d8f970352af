"""The monitor node: shows progress, publishes the cost and writes the run folder."""

import json
import sys
import time
from abc import ABC, abstractmethod
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.duration import Duration
from std_msgs.msg import Float64, String

from netlqr_ros.building.agents.setup import AgentSetup
from netlqr_ros.building.load import Setup
from netlqr_ros.errors import InputError, NetlqrError
from netlqr_ros.network.names import topic_name
from netlqr_ros.nodes.base import PROCESS, SILENCE_TIMEOUT, NetworkNode, room_node_name
from netlqr_ros.nodes.messages import latched
from netlqr_ros.progress import Progress, Stage, StatusLine
from netlqr_ros.storage.folder import FORMAT, RunFolder, describe

PLANT = -1
_CURVE_POINTS = 400


class MonitorNode(NetworkNode, ABC):
    """Watches a run. The rooms do not depend on it."""

    def __init__(self, setup: Setup, namespace: str, folder: RunFolder) -> None:
        super().__init__("monitor", setup, namespace)
        self.constant("out", str(folder.path), "The folder for the results.")
        self._folder = folder
        self._progress = Progress()
        every = 3.0 if setup.settings.plant else 3600.0
        self._line = StatusLine(lambda line: self.get_logger().info(line), every)
        names, prefix = setup.network.names, self.get_namespace().rstrip("/")
        nodes = (f"{prefix}/{room_node_name(name, setup.noun)}" for name in names)
        self._nodes = {node: i for i, node in enumerate(nodes)}
        if setup.settings.plant:
            self._nodes[f"{prefix}/plant"] = PLANT
        self._heard: dict[int, float] = {}
        self._statuses: dict[int, dict[str, str]] = {}  # The latest of each room and the `PLANT`.
        self._born = time.monotonic()

        self._costs: dict[str, Any] = {}
        self._outcome = self.publisher(String, "outcome", latched())
        self._progress_topic = self.publisher(String, "progress", latched())
        self._building_topic = self.publisher(String, "building", latched())
        building = describe(setup) | {"topics": [*map(topic_name, names)]} | self._layout()
        self._building_topic.publish(self._json(building))
        depth = min(2 * len(names) + 10, 400)
        self.subscribe(DiagnosticArray, "diagnostics", self._on_diagnostics, latched(depth))
        self.every(0.5, self._show)

    @property
    @abstractmethod
    def done(self) -> bool:
        """Whether the run is over, and all of its results are in."""

    @abstractmethod
    def _write(self, error: NetlqrError | None) -> str:
        """Write the run folder, and return a sentence about it."""

    @abstractmethod
    def _stage(self) -> Stage:
        """Return where the run stands."""

    @abstractmethod
    def _learning(self) -> tuple[dict[str, float | None], dict[str, Any]]:
        """Return the values of the scalar topics, and the learning curve of `progress`."""

    def _layout(self) -> dict[str, Any]:
        """Return what a dashboard must know beyond the graph."""
        setup = self.setup
        assert not isinstance(setup, AgentSetup)
        rooms = [setup.room(i) for i in range(setup.network.size)]
        return {
            "positions": [room and room.position for room in rooms],
            "power": [room and room.power for room in rooms],
            "power_limit": setup.settings.power_limit,
        }

    def _on_status(self, node: int, status: DiagnosticStatus) -> None:
        """Take a node's status, whose values are already kept."""

    def conclude(self, error: NetlqrError | None) -> None:
        """Write the run folder and, if a simulation is over, end its other nodes."""
        self._line.clear()
        try:
            print(self._write(error), file=sys.stderr if error else sys.stdout, flush=True)
        finally:
            if self.setup.settings.plant and (error or self.done):
                outcome = "failed" if error else "finished"
                self._publish_progress(outcome, str(error or outcome), 1.0)
                self._outcome.publish(String(data=f"{outcome} {self.setup.fingerprint}"))
                self._wait_until_heard()

    def _wait_until_heard(self) -> None:
        """A monitor that started late may be done before the other processes have found it."""
        processes = {PROCESS} | {values["process"] for values in self._statuses.values()}
        deadline = time.monotonic() + SILENCE_TIMEOUT
        while (
            self._outcome.get_subscription_count() < len(processes) and time.monotonic() < deadline
        ):
            time.sleep(0.05)
        for topic in (self._outcome, self._progress_topic):
            topic.wait_for_all_acked(Duration(seconds=SILENCE_TIMEOUT))
        if self._progress_topic.get_subscription_count():
            time.sleep(0.5)  # A reader drops what it has not yet taken when the writer goes.

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            values = {item.key: item.value for item in status.values}
            node = self._nodes.get(status.hardware_id)
            if node is None or "run" not in values:
                continue
            # Real hosts are updated one at a time, and must go on meanwhile.
            if values["run"] != self.setup.fingerprint and self.setup.settings.plant:
                raise self._mismatch(status.hardware_id)
            self._heard[node], self._statuses[node] = time.monotonic(), values
            self._on_status(node, status)

    def _show(self) -> None:
        now = time.monotonic()
        recent = {node for node, at in self._heard.items() if at > now - 2 * SILENCE_TIMEOUT}
        absent = [i for i in self._nodes.values() if i not in recent]
        if not absent:
            stage = self._stage()
            line = self._progress.line(stage)
            self._publish_progress(stage.phase, line, stage.done)
            self._line.show(line, stage.phase + stage.change)
            return
        rooms = [i for i in absent if i != PLANT]
        awaited = ["the plant"] * (PLANT in absent) + [self.names(rooms)] * bool(rooms)
        line = f"waiting for {' and '.join(awaited)}"
        self._publish_progress("waiting", line, None)
        if now > self._born + 2:
            self._line.show(line, "waiting")

    def _publish_progress(self, phase: str, text: str, done: float | None) -> None:
        scalars, curve = self._learning()
        for topic, value in scalars.items():
            if value is not None:
                if topic not in self._costs:
                    self._costs[topic] = self.publisher(Float64, topic, latched())
                self._costs[topic].publish(Float64(data=float(value)))
        points = curve["curve"]
        curve["curve"] = points[: -1 : 1 + len(points) // _CURVE_POINTS] + points[-1:]
        self._progress_topic.publish(
            self._json({"phase": phase, "text": text, "done": done} | curve)
        )

    def _json(self, content: dict[str, Any]) -> String:
        return String(data=json.dumps({"format": FORMAT, "run": self.setup.fingerprint} | content))

    def _mismatch(self, node: str) -> InputError:
        return InputError(
            f"{node} runs another building file or seed than the monitor. "
            "Give every host the same file and the same seed."
        )
