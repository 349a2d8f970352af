"""The cost of a gain on the true model, for systems of any size."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netlqr_ros.analysis.lqr import ClosedLoop, is_small, riccati
from netlqr_ros.analysis.system import LinearSystem
from netlqr_ros.network.matrices import Sparse, spectral_radius

_SWEEP = 2000


@dataclass(frozen=True)
class Score:
    """How good the gain of one iteration is."""

    iteration: int
    cost: float
    """J(K). Above 900 states it is an estimate, good to about 1/√states."""
    cost_gap: float | None
    """J(K)/J* − 1, or None above 900 states."""
    step: int = 0
    """The first step of the plant under this gain."""
    shortened: int = 0
    """The agents that the guard let take only a part of their step."""
    kept: int = 0
    """The agents whose step the guard refused, so that they kept their gain."""
    loop_gain: float | None = None
    """With `certify`, the largest that an agent found. Under 1, it shows the gain to be stable."""

    @property
    def in_words(self) -> str:
        """How good the gain is, for a message."""
        if self.cost_gap is None:
            return f"cost {self.cost:.5g}"
        return f"cost {max(self.cost_gap, 0):.2%} above optimal"

    @property
    def guard_in_words(self) -> str:
        """What the guard did about this iteration's steps, or nothing if it let all through."""
        counts = {"shortened": self.shortened, "refused": self.kept}
        done = [f"{verb} {count:,}" for verb, count in counts.items() if count]
        return f"the guard {' and '.join(done)} of the new gains" if done else ""


def in_force(history: Sequence[Score], end: int) -> list[list[float]]:
    """Return the corners of the staircase of cost over steps, up to the step `end`."""
    costs = {score.step: score.cost for score in history}
    stairs = zip(costs.items(), [*costs, end][1:], strict=True)
    return [[step, cost] for (start, cost), stop in stairs for step in (start, stop)]


class Scorer:
    """Scores gains against the optimum of one system."""

    def __init__(self, system: LinearSystem) -> None:
        self._system = system

    @property
    def optimal_cost(self) -> float | None:
        """J*, or None if the system is too large to solve."""
        return None if self._optimum is None else self._system.sigma_w**2 * self._optimum

    def score(self, iteration: int, K: Sparse) -> Score | None:
        """Return the score of K, or None if K is not stabilising."""
        unit = unit_cost(self._system, K)
        if unit == np.inf:
            return None
        gap = unit / self._optimum - 1 if self._optimum else None
        return Score(iteration, self._system.sigma_w**2 * unit, gap)

    @cached_property
    def _optimum(self) -> float | None:
        return riccati(self._system).unit_cost if is_small(self._system) else None


def unit_cost(system: LinearSystem, K: Sparse) -> float:
    """Return J(K) at σ_w = 1, or inf if K is not stabilising."""
    return ClosedLoop(system, K).unit_cost if is_small(system) else _sweep(system, K)[0]


def closed_loop_radius(system: LinearSystem, K: Sparse) -> float:
    """Return the spectral radius of A + BK; an estimate, for a large system."""
    return spectral_radius(ClosedLoop(system, K).L) if is_small(system) else _sweep(system, K)[1]


def _sweep(system: LinearSystem, K: Sparse) -> tuple[float, float]:
    """Estimate tr P and the spectral radius from the response to one random ±1 state.

    The cost of that response is Hutchinson's estimate of the trace. The state is the same for
    every gain, so the differences between gains are more accurate than the costs themselves.
    """
    x = np.random.default_rng(0).choice([-1.0, 1.0], system.network.n)
    start = size = x @ x
    total = 0.0
    rates: list[float] = []
    while len(rates) < _SWEEP and 1e-14 * start < size < 1e40 * start:
        u = K @ x
        stage = x @ (system.S @ x) + u @ (system.R @ u)
        total += stage
        x = system.A @ x + system.B @ u
        rates.append(max(x @ x / size, 1e-300))
        size = x @ x
    rate = float(np.exp(np.log(rates[len(rates) // 2 :]).mean()))
    if size > 1e-14 * start:
        total = total + stage * rate / (1 - rate) if rate < 1 - 1e-9 else np.inf
    return float(total), rate**0.5
