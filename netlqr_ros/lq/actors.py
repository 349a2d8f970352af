"""The actors: each turns an agent's rows of the Q-function into a step for its rows of K."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import ClassVar, TypeAlias

import numpy as np

from netlqr_ros.lq.critics.base import Critic, Gain, QRows
from netlqr_ros.lq.locality import Locality
from netlqr_ros.lq.requests import Procedure, Share, block_lengths
from netlqr_ros.network.matrices import Array, Indices, project_psd

Follow: TypeAlias = Callable[[int], Procedure[Array]]
"""Follows the present gain for some steps, and returns the agent's own samples."""


def slope(q: QRows, K: Array) -> Array:
    """Return [H12ᵀ + H22·K]_i:, so that ∂Q(x, Kx)/∂[K]_ij = 2·slope·x·x_jᵀ."""
    return q.H21 + q.H22 @ K


def natural_step(q: QRows, K: Array, own: Indices, near: Indices, R: Array, units: Array) -> Array:
    """Return −η·[H22]_ii⁻¹·slope for the agent's `own` inputs, over the `near` states.

    `R` is its block of the cost, and `units` has a size for each input by which to compare them.
    """
    E = slope(q, K)
    if not len(E):
        return E[:, near]
    direction = E[:, near]
    if q.covariance is not None:
        # Regress E·x on the near states, which stand in for the ones that are out of sight. The
        # result is zero exactly where the gradient of the cost is, for this sparsity.
        direction = np.linalg.solve(q.covariance[:, near], q.covariance @ E.T).T
    unit = units[own, None]
    H22 = q.H22 * unit * units
    # The true block is at least [R]_ii. An estimate below it would give too long a step.
    inverse = _inverse_above(H22[:, own], R * unit * unit.T)
    # Neighbours step at the same time. By Gershgorin's theorem, this η keeps the sum of
    # their steps from overshooting however strongly their inputs are coupled.
    H22[:, own] = 0.0
    eta = 1 / (1 + np.abs(inverse @ H22).sum(axis=1).max())
    return (-eta * unit * inverse * unit.T) @ direction


class Actor(ABC):
    """Improves one agent's rows of K."""

    default_iterations: ClassVar[int]
    uses_trajectory: ClassVar[bool] = False

    def __init__(self, here: Locality, critic: Critic, step_size: float, samples: int) -> None:
        """`step_size` is α and `samples` is T_a, for an actor that follows a trajectory."""
        self.here, self.critic = here, critic
        self.step_size, self.samples = step_size, samples
        self.channels = {"trajectory": critic.reach} if self.uses_trajectory else {}

    @abstractmethod
    def update_k(self, q: QRows, K: Gain, follow: Follow) -> Procedure[Array]:
        """Return the change of the agent's rows of K, over the states of N_i^κ."""

    @cached_property
    def _near(self) -> Indices:
        """Where the states of N_i^κ are among those within the critic's reach."""
        here = self.here
        return np.searchsorted(here.states(self.critic.reach), here.states(here.kappa))


class GradientActor(Actor):
    """Algorithm 2, UpdateK: a gradient step, averaged over an on-policy trajectory."""

    default_iterations = 300
    uses_trajectory = True

    def update_k(self, q: QRows, K: Gain, follow: Follow) -> Procedure[Array]:
        """Return −α·G, with G = (2/T_a) Σ slope·x(t)·x(t)ᵀ."""
        E = slope(q, K())
        G = np.zeros((len(E), len(self._near)))
        for length in block_lengths(self.samples, self.here.network):
            own = yield from follow(length)
            x = np.concatenate((yield Share("trajectory", own[: len(self.here.states())])))
            G += (E @ x) @ x[self._near].T
        return -self.step_size * 2 * G / self.samples


class NaturalActor(Actor):
    """A block Jacobi step of policy iteration. It needs no step size and no trajectory."""

    default_iterations = 14
    _last: tuple[QRows, Gain, Array] | None = None

    def update_k(self, q: QRows, K: Gain, follow: Follow) -> Procedure[Array]:
        """Return −η·[H22]_ii⁻¹·slope, restricted to N_i^κ."""
        yield from ()
        if not (self._last and self._last[0] is q and self._last[1] is K):
            self._last = q, K, self._step(q, K())
        return self._last[2]

    def _step(self, q: QRows, K: Array) -> Array:
        n_i = len(self.here.states())
        return natural_step(q, K, self._own, self._near, self.here.cost[n_i:, n_i:], self._units)

    @cached_property
    def _own(self) -> Indices:
        return np.searchsorted(self.here.inputs(self.critic.span), self.here.inputs())

    @cached_property
    def _units(self) -> Array:
        return self.here.input_units[self.here.inputs(self.critic.span)]


def _inverse_above(H: Array, R: Array) -> Array:
    """Return the inverse of the matrix nearest to H that is no smaller than R."""
    if len(H) == 1:
        return 1 / np.maximum(H, R)
    return np.linalg.inv(R + project_psd(H - R))


ACTORS: dict[str, type[Actor]] = {"natural": NaturalActor, "gradient": GradientActor}
