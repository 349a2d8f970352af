"""The monitor of the lq agents. It scores each gain on the true model."""

import itertools
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus

from netlqr_ros.analysis.score import in_force
from netlqr_ros.building.lq import LqSetup
from netlqr_ros.errors import LearningError, NetlqrError
from netlqr_ros.network.mailbox import Mailbox
from netlqr_ros.network.matrices import Array
from netlqr_ros.nodes.monitor import PLANT, MonitorNode
from netlqr_ros.progress import Stage, lq_stage
from netlqr_ros.storage.folder import RunFolder
from netlqr_ros.storage.lq_recorder import LqRecorder


class LqMonitorNode(MonitorNode):
    """Collects the rooms' rows of each iteration's gain."""

    setup: LqSetup

    def __init__(self, setup: LqSetup, namespace: str, folder: RunFolder) -> None:
        self._recorder = LqRecorder(setup)
        self._channels = ["gain", "verdict"] if setup.settings.learning.guarded else ["gain"]
        self._gains = Mailbox[Array](range(len(self._channels) * setup.network.size))
        """Every room's rows, and then every room's verdict."""
        super().__init__(setup, namespace, folder)
        for channel, i in itertools.product(self._channels, range(setup.network.size)):
            self.hear(i, channel, self._on_gain)

    @property
    def done(self) -> bool:
        """Whether the last gain is in and has been held, and every node has been heard."""
        learning = self.setup.settings.learning
        if len(self._statuses) < len(self._nodes) or self._gains.round <= learning.all_updates:
            return False
        return not learning.hold or int(self._statuses[PLANT]["step"]) >= learning.steps

    def _write(self, error: NetlqrError | None) -> str:
        return self._recorder.write(self._folder, error)

    def _stage(self) -> Stage:
        return lq_stage(self._recorder, int(self._statuses[PLANT]["step"]))

    def _learning(self) -> tuple[dict[str, float | None], dict[str, Any]]:
        result = self._recorder.result
        scalars = {name: getattr(result, name) for name in ("cost", "cost_gap", "optimal_cost")}
        learning, history = self.setup.settings.learning, result.history
        curve = [[score.iteration, score.cost] for score in history]
        axis = {"x_label": "iteration", "x_end": learning.all_updates}
        if learning.rounds > 1:
            # The cost of the gain in force, up to now.
            now = int(self._statuses.get(PLANT, {}).get("step", 0))
            curve = in_force(history, max(now, history[-1].step))
            axis = {"x_label": "step", "x_end": learning.steps}
        return scalars, axis | {
            "curve": curve,
            "cost_label": "mean cost of a step",
            "start_cost": result.history[0].cost,
            "optimal_cost": result.optimal_cost,
        }

    def _on_status(self, node: int, status: DiagnosticStatus) -> None:
        if status.level == DiagnosticStatus.ERROR:
            raise LearningError(status.message)

    def _on_gain(self, channel: str, sender: int, iteration: int, values: Array) -> None:
        network, kappa = self.setup.network, self.setup.settings.radius
        rows = (network.input_sizes[sender], len(network.states(sender, kappa)))
        verdict = (1 + self.setup.settings.learning.certify,)
        if values.shape != (rows if channel == "gain" else verdict):
            raise self._mismatch(network.names[sender])
        place = self._channels.index(channel) * network.size + sender
        if self._gains.put(place, iteration, values):
            self._gains.skip_to(iteration)  # A monitor that starts late may miss the first gains.
            heard = self._gains.take() or []
            self._recorder.add(iteration, heard[: network.size], heard[network.size :])
            self._show()
