"""The `model` critic: fit the agent's own rows of the dynamics, and evaluate a local model.

LSTDQ fits a number of parameters that is quadratic in the size of the neighbourhood. The
dynamics have only linearly many, which is why this critic needs far fewer samples.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from netlqr_ros.lq.critics.base import Critic, Gain, QRows
from netlqr_ros.lq.locality import Extent, Locality
from netlqr_ros.lq.loop import Loop
from netlqr_ros.lq.patch import Patch
from netlqr_ros.lq.requests import Procedure
from netlqr_ros.network.matrices import Array, Indices

_SETTLED = 1e-3
"""A gain that has moved by less than this share keeps its Q-function: half of all iterations."""


def local_q(loop: Loop, own: Indices) -> QRows:
    """Return the rows `own` of [H12ᵀ H22]."""
    n = len(loop.dynamics)
    rows = loop.dynamics[:, n + own].T @ loop.P @ loop.dynamics
    return QRows(H21=rows[:, :n], H22=rows[:, n:] + loop.R[own])


def default_reach(kappa: int, *, guarded: bool) -> int:
    """Return the reach. A guard must know what the adjacent agents do to each other."""
    return max(min(3 * kappa - 2, kappa + 2), 3 if guarded else 1)


class ModelCritic(Critic):
    """Derives the Q-function, truncated to `reach`, from the rows that neighbours have fitted."""

    def __init__(self, here: Locality, reach: int | None = None) -> None:
        super().__init__(here)
        self.span = self.reach = max(reach or default_reach(here.kappa, guarded=False), here.kappa)
        self.patch = Patch(here, self.reach)
        self.channels = self.patch.channels
        self.on_loop: Callable[[Loop], None] | None = None
        """Is shown each loop that is solved, which is too large to keep."""
        self._q: QRows | None = None
        self._asked: Gain | None = None

    def unknowns(self, extent: Extent) -> int:
        """Return the length of one row of [A B] over the neighbourhood that is fitted."""
        return self.patch.unknowns(extent)

    def memory(self, extent: Extent) -> tuple[int, int]:
        """Count the patch, and the covariance of the near states with it."""
        kept, working = self.patch.memory(extent)
        return kept + extent(self.reach)[0] * extent(self.here.kappa)[0], working

    def gather(self, samples: list[Array], *, resumed: bool) -> None:
        """Hand a block to the patch."""
        self.patch.gather(samples, resumed=resumed)

    def prepare(self, *, last: bool) -> Procedure[None]:
        """Fit the patch anew."""
        self._q = None
        yield from self.patch.refit(last=last)

    def join(self, rows: list[Array]) -> Array:
        """Join the rows of K. The rim stands in for the states beyond it that they use."""
        return self.patch.gain(rows)

    def estimate_q(self, gain: Gain) -> Procedure[QRows]:
        """Evaluate the gain on the patch. This needs no further message."""
        yield from ()
        return self.evaluate(gain)

    def evaluate(self, gain: Gain) -> QRows:
        """Solve the loop under the gain, unless that is as good as the last one."""
        if self._q is not None and gain is self._asked:
            return self._q
        self._asked, K = gain, gain()
        # The sizes of the inputs that the gains give are compared, so that no unit matters.
        if self._q is None or ((K - self._solved()) ** 2 @ self._variances > self._slack).any():
            here, loop = self.here, self.patch.loop(K)
            own = np.searchsorted(here.inputs(self.reach), here.inputs())
            near = np.searchsorted(here.states(self.reach), here.states(here.kappa))
            self._q = replace(local_q(loop, own), covariance=loop.covariance[near])
            self._solved: Gain = gain
            self._variances: Array = loop.covariance.diagonal().copy()
            self._slack: Array = _SETTLED**2 * (K**2 @ self._variances)
            if self.on_loop:
                self.on_loop(loop)
        return self._q
