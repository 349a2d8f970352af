"""Exact costs, value functions and Q-functions of a known system. These use dense matrices."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, sparse

from netlqr_ros.analysis.system import LinearSystem, as_sparse
from netlqr_ros.errors import InputError
from netlqr_ros.network.matrices import Array, lyapunov, spectral_radius, squarings

MAX_STATES = 900
"""The most states, and the most inputs, for which anything is solved exactly."""


def is_small(system: LinearSystem) -> bool:
    """Return whether `system` is small enough to solve exactly."""
    return max(system.network.n, system.network.m) <= MAX_STATES


class ClosedLoop:
    """A system under u = Kx, with the paper's quantities as attributes.

    K is dense or sparse, and defaults to the system's K0. `A`, `B`, `S`, `R`, `K` and
    `L` = A + BK are dense arrays.
    """

    def __init__(self, system: LinearSystem, K: Any = None) -> None:
        network = system.network
        if not is_small(system):
            raise InputError(
                f"the system has {network.n:,} states and {network.m:,} inputs, and exact "
                f"analysis takes at most {MAX_STATES} of each"
            )
        self.system = system
        self.A, self.B, self.S, self.R = (
            M.toarray() for M in (system.A, system.B, system.S, system.R)
        )
        self.K: Array = as_sparse("K", system.K0 if K is None else K).toarray()
        if self.K.shape != system.K0.shape:
            raise InputError(f"K has shape {self.K.shape} and must have {system.K0.shape}")
        self.L: Array = self.A + self.B @ self.K
        self._squarings = squarings(self.L)

    @property
    def stable(self) -> bool:
        """Whether every eigenvalue of L is inside the unit circle."""
        return self._squarings is not None

    @cached_property
    def P(self) -> Array:
        """The value function xᵀPx: P = S + KᵀRK + LᵀPL."""
        return lyapunov(self._powers, self.S + self.K.T @ self.R @ self.K)

    @cached_property
    def H(self) -> Array:
        """The Q-function (x, u)ᵀH(x, u): H = blockdiag(S, R) + [A B]ᵀP[A B]."""
        return np.asarray(linalg.block_diag(self.S, self.R) + self._AB.T @ self.P @ self._AB)

    @property
    def unit_cost(self) -> float:
        """tr P, which is J(K) at σ_w = 1; inf if the loop is unstable."""
        return float(np.trace(self.P)) if self.stable else np.inf

    @property
    def cost(self) -> float:
        """J(K) = σ_w²·tr P, the mean cost of a step; inf if the loop is unstable."""
        return self.system.sigma_w**2 * self.unit_cost if self.stable else np.inf

    @cached_property
    def unit_covariance(self) -> Array:
        """E[xxᵀ] at σ_w = 1: Σ = I + LΣLᵀ."""
        return lyapunov([power.T for power in self._powers], np.eye(len(self.L)))

    def stage_cost(self, i: int) -> Array:
        """Return S_i + [K]_i:ᵀ[R]_ii[K]_i:, agent i's cost of a step as a form in x."""
        inputs = self.system.network.input_slice(i)
        return self.S_i(i) + self.K[inputs].T @ self.R[inputs, inputs] @ self.K[inputs]

    def S_i(self, i: int) -> Array:
        """Return agent i's part of S: its own block, and half of each that it shares."""
        states, half = self.system.network.state_slice(i), np.zeros_like(self.S)
        half[states] = self.S[states] / 2
        return np.asarray(half + half.T)

    def P_i(self, i: int) -> Array:
        """Return agent i's individual value function. These add up to P."""
        return lyapunov(self._powers, self.stage_cost(i))

    def H_i(self, i: int) -> Array:
        """Return agent i's individual Q-function, over the stacked (x, u). These add up to H."""
        n, inputs = len(self.S), self.system.network.input_slice(i)
        H: Array = self._AB.T @ self.P_i(i) @ self._AB
        H[:n, :n] += self.S_i(i)
        H[n:, n:][inputs, inputs] += self.R[inputs, inputs]
        return H

    def truncated_qs(self, kappa: int) -> Iterator[Array]:
        """Yield each agent's H_i over the variables of its κ-neighbourhood alone."""
        for i in range(self.system.network.size):
            near = self.system.network.variables(i, kappa)
            yield self.H_i(i)[np.ix_(near, near)]

    @property
    def _powers(self) -> list[Array]:
        if self._squarings is None:
            raise InputError(
                "the gain does not stabilise the system: A + BK has spectral radius "
                f"{spectral_radius(self.L):.4g}, so it has no value function"
            )
        return self._squarings

    @cached_property
    def _AB(self) -> Array:
        return np.asarray(sparse.hstack([self.system.A, self.system.B]).toarray())


def riccati(system: LinearSystem) -> ClosedLoop:
    """Return the loop under the optimal gain, which has no sparsity. Its sign is u = Kx.

    This is Hewer's policy iteration from K0, which must be stabilising. It is faster than the QZ
    method on large systems, and needs no detectability.
    """
    loop = ClosedLoop(system)
    for _ in range(100):
        BtP = loop.B.T @ loop.P
        better = ClosedLoop(system, -np.linalg.solve(loop.R + BtP @ loop.B, BtP @ loop.A))
        if not better.unit_cost < loop.unit_cost * (1 - 1e-10):  # The next would gain its square.
            return better if better.stable else loop
        loop = better
    return loop
