"""The monitor node: shows progress, publishes the cost and writes the run folder."""

import sys
import time
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.duration import Duration
from std_msgs.msg import Float64, String

from netlqr_ros.core.mailbox import Mailbox
from netlqr_ros.core.matrices import Array
from netlqr_ros.errors import InputError, LearningError, NetlqrError
from netlqr_ros.nodes.base import PATIENCE, NetworkNode
from netlqr_ros.nodes.messages import latched
from netlqr_ros.nodes.room import room_node_name
from netlqr_ros.runs.experiment import Experiment
from netlqr_ros.runs.folder import RunFolder
from netlqr_ros.runs.progress import Progress, StatusLine
from netlqr_ros.runs.record import Record

_PLANT = -1


class MonitorNode(NetworkNode):
    """Watches a run. The rooms do not depend on it."""

    def __init__(self, experiment: Experiment, namespace: str, out: Path) -> None:
        super().__init__("monitor", experiment, namespace)
        self.constant("out", str(out), "The folder for the results.")
        self._folder = RunFolder(out, "ros")
        self._record = Record(experiment)
        self._progress = Progress(self._record)
        self._line = StatusLine(lambda line: self.get_logger().info(line))
        names = experiment.network.names
        self._gains = Mailbox[Array](range(len(names)))
        prefix = self.get_namespace().rstrip("/")
        self._nodes = {f"{prefix}/{room_node_name(name)}": i for i, name in enumerate(names)}
        self._nodes[f"{prefix}/plant"] = _PLANT
        self._heard: dict[int, float] = {}
        self._step = 0

        self._costs = {
            topic: self.publisher(Float64, topic, latched())
            for topic in ("cost", "cost_gap", "optimal_cost")
        }
        self._outcome = self.publisher(String, "outcome", latched())
        for i in range(len(names)):
            self.hear(i, "gain", self._on_gain)
        self.subscribe(
            DiagnosticArray, "diagnostics", self._on_status, latched(2 * len(names) + 10)
        )
        self.create_timer(0.5, self._show)

    @property
    def done(self) -> bool:
        """Whether the last gain is in."""
        return self._gains.round > self.experiment.settings.learning.updates

    def conclude(self, error: NetlqrError | None) -> None:
        """Write the run folder and, unless the run was only interrupted, end the other nodes."""
        self._line.clear()
        try:
            sentence = self._folder.write(self._record, error)
            print(sentence, file=sys.stderr if error else sys.stdout, flush=True)
        finally:
            if error or self.done:
                outcome = "failed" if error else "finished"
                self._outcome.publish(String(data=f"{outcome} {self.experiment.fingerprint}"))
                self._outcome.wait_for_all_acked(Duration(seconds=1))

    def _on_gain(self, _: str, sender: int, iteration: int, rows: Array) -> None:
        network, kappa = self.experiment.network, self.experiment.settings.radius
        if rows.shape != (network.input_sizes[sender], len(network.states(sender, kappa))):
            raise self._mismatch(network.names[sender])
        if self._gains.put(sender, iteration, rows):
            self._gains.skip_to(iteration)  # A monitor that starts late may miss the first gains.
            self._record.add(iteration, self._gains.take() or [])
            self._show()

    def _on_status(self, message: DiagnosticArray) -> None:
        for status in message.status:
            values = {item.key: item.value for item in status.values}
            node = self._nodes.get(status.hardware_id)
            if node is None or "run" not in values:
                continue
            if values["run"] != self.experiment.fingerprint:
                raise self._mismatch(status.hardware_id)
            if status.level == DiagnosticStatus.ERROR:
                raise LearningError(status.message)
            self._heard[node] = time.monotonic()
            if node == _PLANT:
                self._step = int(values["step"])

    def _show(self) -> None:
        result, learning = self._record.result, self.experiment.settings.learning
        for topic, publisher in self._costs.items():
            if getattr(result, topic) is not None:
                publisher.publish(Float64(data=getattr(result, topic)))
        recent = {node for node, at in self._heard.items() if at > time.monotonic() - 2 * PATIENCE}
        absent = [i for i in self._gains.senders if i not in recent]
        if self._gains.round == 0 or self._step:
            awaited = ["the plant"] * (_PLANT not in recent) + [self.names(absent)] * bool(absent)
            if awaited:
                self._line.show(f"waiting for {' and '.join(awaited)}", "waiting")
                return
        exploring = self._gains.round == 0 and learning.exploring_steps
        phase = "exploring" if exploring else "improving"
        step = max(self._step, 0 if exploring else learning.exploring_steps)
        self._line.show(self._progress.describe(phase, step), phase)

    def _mismatch(self, node: str) -> InputError:
        return InputError(
            f"{node} runs another building file or seed than the monitor. "
            "Give every host the same file and the same seed."
        )
