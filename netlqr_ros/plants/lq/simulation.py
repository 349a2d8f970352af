"""Simulates a linear system, a step at a time or a block at a time, with the same noise."""

import numpy as np

from netlqr_ros.analysis.system import LinearSystem
from netlqr_ros.network.matrices import Array, Sparse

_SMALL = 64  # Up to this many states, a block is solved by dense doubling and not step by step.


class LqSimulation:
    """The state of a `LinearSystem`, which starts at zero."""

    def __init__(self, system: LinearSystem, seed: int) -> None:
        self._system = system
        self._random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0,)))
        self.x: Array = np.zeros(system.network.n)

    def step(self, u: Array) -> None:
        """Apply u for one period."""
        self.x = self._system.A @ self.x + self._system.B @ u + self._noise(1)[0]

    def follow(self, K: Sparse, eta: Array) -> tuple[Array, Array]:
        """Apply u = Kx + η for one step a row of `eta`. Return x and u, a column a step."""
        system = self._system
        L = system.A + system.B @ K
        x = np.concatenate([self.x[None], self._noise(len(eta))])
        if eta.any():
            x[1:] += (system.B @ eta.T).T
        with np.errstate(over="ignore", invalid="ignore"):
            if system.network.n <= _SMALL:
                _accumulate_by_doubling(L.toarray(), x)
            else:
                for t in range(len(eta)):
                    x[t + 1] += L @ x[t]
            self.x = x[-1].copy()
            states = np.ascontiguousarray(x[:-1].T)
            return states, K @ states + eta.T

    def _noise(self, steps: int) -> Array:
        noise = self._random.standard_normal((steps, len(self.x)))
        noise *= self._system.sigma_w
        return noise


def _accumulate_by_doubling(L: Array, x: Array) -> None:
    """Do x[t+1] += L·x[t] for all t in turn, in a logarithmic number of matrix products."""
    lag = 1
    while lag < len(x) and not np.abs(L).max() < 1e-20:
        x[lag:] += x[:-lag] @ L.T
        L, lag = L @ L, 2 * lag
