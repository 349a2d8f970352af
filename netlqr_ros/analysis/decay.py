"""Spatial exponential decay: block norms, fitted constants and κ-truncation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from netlqr_ros.analysis.system import as_sparse
from netlqr_ros.errors import InputError, suggest
from netlqr_ros.network.graph import Network
from netlqr_ros.network.matrices import Array, Indices


@dataclass(frozen=True)
class Decay:
    """An exponential bound: a block at distance d has a norm of at most c·e^(−γd)."""

    c: float
    gamma: float

    def at(self, distance: Any) -> Array:
        """Return c·e^(−γd). With γ = 0 that is c even between agents that no path joins."""
        d = np.asarray(distance, dtype=float)
        return self.c * np.exp(-self.gamma * d) if self.gamma else np.full(d.shape, self.c)


@dataclass(frozen=True, eq=False)
class Profile:
    """The norm of each block of a matrix and the distance that it stands at, both N by N."""

    norms: Array
    distances: Array

    def envelope(self) -> Array:
        """Return the largest norm at each distance from 0 up to the largest finite one."""
        joined = np.isfinite(self.distances)
        hops = self.distances[joined].astype(int)
        largest = np.zeros(hops.max() + 1)
        np.maximum.at(largest, hops, self.norms[joined])
        return largest

    def fit(self, gamma: float | None = None) -> Decay:
        """Return constants that hold for every block, with the least c for their γ.

        Any γ has some c, so a fit must choose. Without `gamma`, this takes the line that lies
        on or above the logarithm of the envelope and is closest to it on average. A matrix that
        does not fall with distance gets γ = 0, unless it is banded: then any rate is as good as
        another, and it gets γ = 1.
        """
        if gamma is not None and not 0 <= gamma < np.inf:
            raise InputError(f"gamma must be finite and at least 0, not {gamma}")
        if self.norms[np.isinf(self.distances)].any():
            # The matrix couples agents that no path joins, which no positive rate allows.
            return Decay(np.inf, gamma) if gamma else Decay(float(self.norms.max()), 0.0)
        envelope = self.envelope()
        hops = np.flatnonzero(envelope)
        logs = np.log(envelope[hops])
        if gamma is None:
            gamma = -_upper_slope(hops, logs)
            if gamma <= 0:
                gamma = 0.0 if len(envelope) > 1 and envelope[-1] else 1.0
        with np.errstate(over="ignore"):
            return Decay(float(np.exp(np.max(logs + gamma * hops, initial=-np.inf))), gamma)

    def share_of(self, bound: Decay) -> float:
        """Return the largest ratio of a block's norm to `bound`, which holds if this is ≤ 1."""
        present = self.norms > 0
        with np.errstate(divide="ignore", over="ignore"):
            ratios = self.norms[present] / bound.at(self.distances[present])
        return float(ratios.max(initial=0.0))


def profile(X: Any, network: Network, blocks: str = "xx", *, away_from: Any = None) -> Profile:
    """Return ‖[X]_lj‖ against dist(l, j), or with `away_from` = i, max(dist(i, l), dist(i, j)).

    `blocks` names what the rows and the columns of X stand for: "xx" for A and P, "xu" for B
    and H12, "ux" for K, and "uu" for H22. The result has `norms` and `distances`, their
    `envelope()`, `fit(gamma=None)` for a fitted `Decay`, and `share_of(decay)` for the largest
    ratio of a norm to that bound.
    """
    dense, rows, columns = _partitioned(X, network, blocks)
    norms = np.zeros((network.size, network.size))
    for row_agents, row_indices in _by_size(rows):
        for column_agents, column_indices in _by_size(columns):
            stack = dense[row_indices[:, None, :, None], column_indices[None, :, None, :]]
            norms[np.ix_(row_agents, column_agents)] = (
                np.hypot.reduce(np.abs(stack.reshape(*stack.shape[:2], -1)), axis=2)
                if 1 in stack.shape[2:]
                else np.linalg.norm(stack, 2, axis=(2, 3))
            )
    return Profile(norms, _distances(network, away_from))


def truncate(
    X: Any, network: Network, kappa: int, blocks: str = "xx", *, away_from: Any = None
) -> Array:
    """Return X with zeros in the blocks at a distance of κ or more, as `profile` measures it.

    With `away_from` this is the paper's Definition 4. With "ux" and without, it maps a gain
    into 𝒦^κ.
    """
    if not isinstance(kappa, int | np.integer) or kappa < 1:
        raise InputError(f"kappa must be a whole number of at least 1, not {kappa!r}")
    dense, rows, columns = _partitioned(X, network, blocks)
    return np.where((_distances(network, away_from) < kappa)[np.ix_(rows, columns)], dense, 0.0)


def check_agent(i: object, network: Network) -> None:
    """Raise `InputError` unless `i` is the index of an agent."""
    if not isinstance(i, int | np.integer) or not 0 <= i < network.size:
        raise InputError(f"an agent is a whole number from 0 to {network.size - 1}, not {i!r}")


def _partitioned(X: Any, network: Network, blocks: str) -> tuple[Array, Indices, Indices]:
    """Return X as an array, with the agent of each row and of each column."""
    owners = {"x": network.state_owner, "u": network.input_owner}
    choices = [row + column for row in owners for column in owners]
    if blocks not in choices:
        raise InputError(f'blocks cannot be "{blocks}". {suggest(str(blocks), choices)}')
    matrix, rows, columns = as_sparse("X", X), owners[blocks[0]], owners[blocks[1]]
    if matrix.shape != (len(rows), len(columns)):
        raise InputError(
            f'X has shape {matrix.shape}, and blocks "{blocks}" need {(len(rows), len(columns))}'
        )
    return matrix.toarray(), rows, columns


def _distances(network: Network, away_from: Any) -> Array:
    if away_from is None:
        return network.distances()
    check_agent(away_from, network)
    (row,) = network.distances(np.array([away_from]))
    return np.maximum.outer(row, row)


def _by_size(owner: Indices) -> list[tuple[Indices, Indices]]:
    """Group the agents by how many indices they own. Give each group's agents and indices."""
    agents, starts, sizes = np.unique(owner, return_index=True, return_counts=True)
    return [
        (agents[sizes == size], starts[sizes == size, None] + np.arange(size))
        for size in np.unique(sizes)
    ]


def _upper_slope(x: Indices, y: Array) -> float:
    """Return the slope of the upper convex hull of the points, at the mean of x."""
    if len(x) < 2:
        return 0.0
    left = x < x.mean()
    slopes = (y[~left] - y[left, None]) / (x[~left] - x[left, None])
    return float(slopes.max(axis=1).min())
