"""The guard: an agent takes a step only if the data show that the result is no worse than K0.

docs/theory/guard.md has the reasoning, and what it does and does not guarantee.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from netlqr_ros.lq.critics.base import Gain
from netlqr_ros.lq.critics.model import ModelCritic
from netlqr_ros.lq.loop import Loop
from netlqr_ros.lq.regression import ellipsoid
from netlqr_ros.lq.requests import Procedure, Share, same
from netlqr_ros.network.matrices import Array, Indices

CONFIDENCE = 0.99
"""Of the ellipsoid that an agent draws around its own rows of the dynamics, in all rounds."""
_USABLE_MARGIN = 0.6
"""How much of a patch's distance from instability the rest of the network may take."""
CHECKS = 2
"""An agent that withdraws its step changes the gain that its neighbours have just checked."""
_NEGLIGIBLE = 1e-4
"""A step that changes the inputs by this share moves the cost by about its square."""
_SHORTEST = 2.0**-10
_ADJACENT, _HIDDEN = 2, 3.0
"""A fit of the adjacent agents alone mistakes a pull from further away for a pull to ground.
Only a part of that shows as noise, so the bias is taken as this many times what shows."""
_FIRST, _PRESENT, _PROPOSED = range(3)
_BOUND, _RATE, _INNER_RATE = range(3)

Report: TypeAlias = Array
"""A row for K0, the present gain and the proposed one. The columns are the sender's share of the
bound on the rise in cost, and the rates at which its patch decays, with and without the rim."""
_NO_REPORT = np.empty(0)


@dataclass(frozen=True, slots=True)
class Outlook:
    """What an agent's patch says of one gain."""

    cost: float  # The cost that the agent's own noise causes. Over all agents, these add up to J.
    sensitivity: Array  # The gradient of J in the agent's own rows of [A B].


class Guard:
    """Checks the gain that all agents' proposed steps give together, on the patch of `critic`."""

    def __init__(self, critic: ModelCritic, rounds: int) -> None:
        self._confidence = 1 - (1 - CONFIDENCE) / rounds  # Each fit is a new chance to be misled.
        self.critic, self.reach, self._here = critic, critic.reach, critic.here
        self._radius = min(critic.reach, max(2, critic.here.kappa))
        self.channels = {"proposal": critic.reach, "check": self._radius}
        self.length = 1.0  # The share of the actor's step that the agent proposes next.
        self._first: Outlook | None = None
        self._reported: tuple[object, Report] = (None, _NO_REPORT)
        self._judged: tuple[list[Report], bool] = ([], False)
        critic.on_loop = self._look
        # A closed patch can be barely stable and call for a long step, so it needs this guard.
        critic.patch.close()

    def begin(self, K0: Gain) -> None:
        """Start a round, with a patch that has just been fitted."""
        self._first = None
        self.critic.evaluate(K0)
        self.length = 1.0

    def propose(self, gain: Array, step: Array) -> Array:
        """Return the agent's next rows of K. A step that is too small to matter is dropped."""
        if (step**2 @ self._variances <= _NEGLIGIBLE**2 * (gain**2 @ self._variances)).all():
            return gain
        return gain + self.length * step

    def note(self, K: Gain) -> None:
        """Take the gain that is in force."""
        self.critic.evaluate(K)
        self._present = self._row_in_force

    def report(self, proposed: Gain) -> Report:
        """Return what the neighbours need to judge the gain `proposed`."""
        self.critic.evaluate(proposed)
        rows = (self._first_row, self._present, self._row)
        if rows != self._reported[0]:
            self._reported = rows, np.array(rows)
        return self._reported[1]

    def judge(self, report: Report) -> Procedure[bool]:
        """Return whether the proposed gain passes, by this and the neighbours' reports."""
        heard = yield Share("check", report)
        if not same(heard, self._judged[0]):
            self._judged = heard, self._passes(report, np.array(heard))
        return self._judged[1]

    def _passes(self, report: Report, heard: Array) -> bool:
        bounds = heard[:, :, _BOUND].sum(axis=0)
        no_dearer = bounds[_PROPOSED] <= 0 or bounds[_PROPOSED] < bounds[_PRESENT]
        # The neighbours' inner patches cover this one, so what it has over them is its size.
        growth = np.maximum(report[:, _RATE] - heard[:, :, _INNER_RATE].max(axis=0), 0.0)
        rates = report[:, _RATE] + self._extrapolation * growth / _USABLE_MARGIN
        decays = rates[_PROPOSED] < 1 or rates[_PROPOSED] <= rates[:_PROPOSED].max()
        return bool(no_dearer and decays)

    def settle(self, *, passed: bool) -> float:
        """Return the share of the actor's step that is taken. After 0, the next try is shorter."""
        taken = self.length if passed else 0.0
        self.length = min(2 * self.length, 1.0) if passed else max(self.length / 2, _SHORTEST)
        return taken

    def _bound(self, first: Outlook, outlook: Outlook) -> tuple[float, float]:
        """Bound the agent's part of J(K) − J(K0): for a K that is in force, and for a new one."""
        here, fit = self._here, self.critic.patch.fit
        # J has a pole where the loop turns unstable. 1/J is far more linear in the dynamics.
        ratio = (outlook.cost + 1e-300) / (first.cost + 1e-300)
        change = outlook.sensitivity / ratio - first.sensitivity * ratio
        # The errors that a step can exploit: those in how the near inputs move the own states.
        radius = ellipsoid(len(here.inputs(here.kappa)) * len(change), self._confidence)
        doubt = radius * fit.deviation(change) + fit.bias(change, here.sigma_w)
        rise = outlook.cost - first.cost + doubt
        # To beat a K0 that might be unstable in the fit shows nothing. So 1/J must stay positive.
        error = radius * fit.deviation(outlook.sensitivity)
        if self.critic.patch.fit_radius <= _ADJACENT:
            error += _HIDDEN * fit.bias(outlook.sensitivity, here.sigma_w)
        return rise, max(rise, error - outlook.cost)

    def _look(self, loop: Loop) -> None:
        """Make the report's row for a loop that the critic has solved; the first is under K0."""
        assert loop.noise is not None
        own, near, fitted = self._places
        pull = 2 * loop.P[own] @ loop.L @ loop.covariance
        sensitivity = np.concatenate([pull, pull @ loop.K.T], axis=1)[:, fitted]
        outlook = Outlook(float(loop.P[own, own] @ loop.noise[own]), sensitivity)
        rate, inner_rate = _rates(loop, self.critic.patch.without_rim(loop.L))
        if self._first is None:
            self._first, self._variances = outlook, loop.covariance[near, near]
            self._row = self._row_in_force = self._first_row = (0.0, rate, inner_rate)
            return
        rise, bound = self._bound(self._first, outlook)
        hearers = len(self._here.members(self._radius))
        self._row_in_force = (rise / hearers, rate, inner_rate)
        self._row = (bound / hearers if rate < 1 else np.inf, rate, inner_rate)

    @cached_property
    def _places(self) -> tuple[Indices, Indices, Indices]:
        """Where in the patch the own states, the near states and the regressors are."""
        here, patch = self._here, self.critic.patch
        states, variables = here.states(patch.reach), here.variables(patch.reach)
        return (
            np.searchsorted(states, here.states()),
            np.searchsorted(states, here.states(here.kappa)),
            np.searchsorted(variables, here.variables(patch.fit_radius)),
        )

    @cached_property
    def _extrapolation(self) -> float:
        """A wave that spans a patch of reach r decays too fast, by an amount that goes as 1/r²."""
        here, reach = self._here, self.reach
        whole = len(here.members(reach + 1)) == len(here.members(reach))
        return 0.0 if whole else (reach - 1) ** 2 / (2 * reach - 1)


def _rates(loop: Loop, inner: Array) -> tuple[float, float]:
    """Return how much the free response shrinks in a late step: in `loop`, and under `inner`."""
    if loop.squarings is None:
        return 1.0, 1.0
    if len(loop.squarings) < 2:
        return 0.0, 0.0
    doublings, power = len(loop.squarings) - 2, inner
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(doublings):
            power = power @ power
        rate, inner_rate = (
            (np.vdot(late, late) / (np.vdot(early, early) + 1e-300)) ** (0.5 / 2**doublings)
            for early, late in (loop.squarings[-2:], (power, power @ power))
        )
    return min(rate, 1 - 1e-12), inner_rate if inner_rate < 1 else 1.0
