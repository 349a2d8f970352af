"""Carries out the study, and holds its results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from netlqr_ros.analysis import Analysis, ClosedLoop, analyse, profile
from netlqr_ros.analysis.decay import Profile
from netlqr_ros.building.file import Building
from netlqr_ros.errors import LearningError
from netlqr_ros.network.matrices import spectral_radius
from netlqr_ros.offline.lq.loop import LqLoop
from netlqr_ros.progress import Progress, lq_stage
from netlqr_ros.storage.lq_recorder import LqRecorder
from netlqr_ros.studies.reproduce.plan import TIME_STEPS, Run, read_in


@dataclass(frozen=True)
class Curve:
    """The outcome of one run."""

    run: Run
    gaps: tuple[float, ...]  # J/J* − 1 of K0 and of each stable gain after it.
    error: str | None  # Why the run diverged, if it did.

    @property
    def final_gap(self) -> float:
        """The gap at the end; inf if the run diverged."""
        return float("inf") if self.error else self.gaps[-1]


@dataclass(frozen=True)
class Study:
    """All that the figures and the files are made from."""

    paper: Building
    radii: dict[str, float]  # The spectral radius of A + B·K0 for each reading of the time unit.
    analysis: Analysis
    closed_loop: Profile
    value_function: Profile  # Of the paper's P_1: that of agent 0, a corner room.
    curves: tuple[Curve, ...]

    def panel(self, name: str) -> list[Curve]:
        """Return the curves of one panel."""
        return [curve for curve in self.curves if curve.run.panel == name]


def measure(paper: Building, curves: Sequence[Curve]) -> Study:
    """Return the study made of `curves` and of the analysis of the building under K0."""
    loops = {unit: ClosedLoop(read_in(paper, unit).system) for unit in TIME_STEPS}
    loop = loops["minutes"]
    network = loop.system.network
    return Study(
        paper=paper,
        radii={unit: spectral_radius(each.L) for unit, each in loops.items()},
        analysis=analyse(loop.system),
        closed_loop=profile(loop.L, network),
        value_function=profile(loop.P_i(0), network, away_from=0),
        curves=tuple(curves),
    )


def learn_curve(paper: Building, run: Run, go_on: Callable[[str], bool]) -> Curve | None:
    """Carry out one run, telling `go_on` where it stands. Return None if that stops it."""
    recorder = LqRecorder(run.setup(paper))
    loop, progress, error = LqLoop(recorder), Progress(), None
    try:
        loop.run(lambda: go_on(progress.line(lq_stage(recorder, loop.step))))
    except LearningError as failure:
        error = str(failure)
    if not (error or recorder.complete):
        return None
    gaps = (score.cost_gap for score in recorder.result.history)
    return Curve(run, tuple(gap for gap in gaps if gap is not None), error)
