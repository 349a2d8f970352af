"""Follows the lq agents' gain through a run, on the true model, and writes the summary."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from netlqr_ros.analysis.lqr import ClosedLoop, is_small
from netlqr_ros.analysis.sampling import LOOKS_CONTINUOUS, looks_continuous
from netlqr_ros.analysis.score import Score, Scorer, closed_loop_radius
from netlqr_ros.building.lq import LqSetup
from netlqr_ros.errors import LearningError, NetlqrError
from netlqr_ros.network.matrices import Array, Sparse
from netlqr_ros.storage.folder import RunFolder
from netlqr_ros.storage.room_snapshot import RoomStates
from netlqr_ros.storage.state import MONITOR


def check_lq_folder(out: Path) -> None:
    """Raise `InputError` if the summary in `out` is a real building's, or is being kept up."""
    state = RoomStates(out, "simulation")
    state.check_free([MONITOR])
    state.check_origin()


@dataclass(frozen=True)
class Result:
    """The result of `learn`.

    `gain` is K as a `scipy.sparse.csr_matrix`, with u = Kx. `optimal_cost` is J*, or None above
    900 states. `history` has an entry for K0 and for each later gain, with the same fields as
    `history` in a run's `summary.json`.
    """

    gain: Sparse  # K, as a `scipy.sparse.csr_matrix`, with u = Kx.
    history: tuple[Score, ...]  # The score of K0 and of the gain after each iteration.
    optimal_cost: float | None  # J*, or None above 900 states.

    @property
    def cost(self) -> float:
        """J(K), the mean cost of a step."""
        return self.history[-1].cost

    @property
    def cost_gap(self) -> float | None:
        """J(K)/J* − 1, or None above 900 states."""
        return self.history[-1].cost_gap


class LqRecorder:
    """The latest stable gain, and the scores up to it. The agents never see any of this."""

    def __init__(self, setup: LqSetup) -> None:
        self.setup = setup
        self._scorer = Scorer(setup.system)
        self._history: list[Score] = []
        self._keep(0, setup.first_gain)

    @property
    def latest(self) -> Score:
        """The score of the latest gain."""
        return self._history[-1]

    @property
    def complete(self) -> bool:
        """Whether the gain of the last iteration is in."""
        return self.latest.iteration == self.setup.settings.learning.all_updates

    @property
    def result(self) -> Result:
        """The run so far."""
        return Result(self.gain, tuple(self._history), self._scorer.optimal_cost)

    def add(self, iteration: int, rows: list[Array], verdicts: Sequence[Array] = ()) -> None:
        """Score the gain made of every agent's `rows`. Raise `LearningError` if it is unstable.

        A verdict is the share of its step that the guard let an agent take, and its loop gain.
        """
        if iteration > self.latest.iteration:
            setup = self.setup
            self._keep(iteration, setup.network.stack_gain(rows, setup.settings.radius), verdicts)

    def write(self, folder: RunFolder, error: NetlqrError | None = None) -> str:
        """Write the run folder, and return a sentence about it.

        A run that did not finish goes to the subfolder `unfinished`, with its last stable gain.
        So it never replaces a finished one, and cannot be mistaken for one.
        """
        first, last = self._history[0], self.latest
        status = "failed" if error else "finished" if self.complete else "interrupted"
        if status != "finished" and not last.iteration:
            return "Stopped before the first new gain, so nothing was written."
        details = {
            "error": error and str(error),
            "cost_gap": last.cost_gap,
            "initial_cost_gap": first.cost_gap,
            "cost": last.cost,
            "optimal_cost": self._scorer.optimal_cost,
            "history": [asdict(score) for score in self._history],
            **self._stationary_rms(),
        }
        subfolder = "" if status == "finished" else "unfinished"
        folder.write(self.setup, status, self.gain, details, subfolder)
        if subfolder:
            where = folder.path / subfolder
            return f"The last stable gain, of iteration {last.iteration}, is in {where}."
        before = first.in_words.removeprefix("cost ").removesuffix(" above optimal")
        sentence = f"Finished: {last.in_words}, from {before}. Results are in {folder.path}."
        if last.loop_gain is not None and last.loop_gain < 1:
            sentence += f" The agents certify its stability: the loop gain is {last.loop_gain:.3g}."
        return " ".join([sentence, *self.cautions()])

    def cautions(self) -> Iterator[str]:
        """Yield what a user must know before trusting the gain, from a command or from Python."""
        setup, last = self.setup, self.latest
        if looks_continuous(setup.system.A, setup.system.B @ setup.first_gain, stable=True):
            yield LOOKS_CONTINUOUS
        if last.loop_gain is not None and not last.loop_gain < 1:
            yield f"The agents cannot certify stability: the loop gain is {last.loop_gain:.3g}."
        shortfalls = []
        if last.iteration and not (self.gain != setup.first_gain).nnz:
            shortfalls.append("The gain is still K0.")
        elif last.cost > self._history[0].cost:
            shortfalls.append("The learned gain is worse than K0.")
        if last.kept or last.shortened:
            shortfalls.append(
                f"The guard still held back {last.kept + last.shortened:,} of the "
                f"{setup.network.size:,} agents, whose data did not show a step to be safe."
            )
        if shortfalls:
            yield " ".join([*shortfalls, setup.settings.learning.remedy])

    def _stationary_rms(self) -> dict[str, list[float] | None]:
        """Return each agent's √E‖x_i‖² and √E‖u_i‖² under the gain, or None above 900 states."""
        system, network = self.setup.system, self.setup.network
        if not is_small(system):
            return {"rms_state": None, "rms_input": None}
        loop = ClosedLoop(system, self.gain)
        Sigma = system.sigma_w**2 * loop.unit_covariance
        x = np.bincount(network.state_owner, np.diag(Sigma), network.size)
        u = np.bincount(network.input_owner, (loop.K @ Sigma * loop.K).sum(axis=1), network.size)
        return {"rms_state": np.sqrt(x).tolist(), "rms_input": np.sqrt(np.abs(u)).tolist()}

    def _keep(self, iteration: int, K: Sparse, verdicts: Sequence[Array] = ()) -> None:
        score = self._scorer.score(iteration, K)
        if score is None:
            raise LearningError(
                f"learning diverged in iteration {iteration}: the gain is unstable, with spectral "
                f"radius {closed_loop_radius(self.setup.system, K):.4g}. "
                + self.setup.settings.learning.remedy
            )
        self.gain = K
        taken = np.array([each[0] for each in verdicts])
        step = self.setup.schedule.step_of(iteration)
        loop_gain = max((float(each[1]) for each in verdicts if len(each) > 1), default=None)
        shortened, kept = int(((taken > 0) & (taken < 1)).sum()), int((taken == 0).sum())
        self._history.append(
            replace(score, step=step, shortened=shortened, kept=kept, loop_gain=loop_gain)
        )
