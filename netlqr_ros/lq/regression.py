"""Least squares for an agent's rows of the dynamics, with a prior learned from its neighbours.

Coefficients that play one role, say the effect of a state two hops away, are treated as draws
from one normal distribution. Each agent reports its plain least-squares coefficients by role.
Their pooled mean, and the part of their spread that noise does not explain, are the prior of a
second fit (empirical Bayes). Where agents are alike this removes most of the noise, and where
they differ the spread is wide and the prior does nothing.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from netlqr_ros.network.matrices import Array, Indices


@lru_cache
def ellipsoid(dimensions: int, confidence: float) -> float:
    """Return the radius, in standard deviations, that holds a normal vector with `confidence`."""
    return float(np.sqrt(special.chdtri(max(dimensions, 1), 1 - confidence)))


@dataclass(frozen=True)
class Fit:
    """Θ, and how far it may be off."""

    rows: Array
    noise: Array  # The variance of what each row leaves unexplained.
    count: float
    scale: Array  # The root of each regressor's sum of squares.
    spread: Array
    """The covariance of each row of Θ·`scale`, at a noise of 1. Single precision is enough."""

    @property
    def rms(self) -> Array:
        """The usual size of each regressor."""
        return np.asarray(self.scale / np.sqrt(self.count))

    @property
    def significance(self) -> Array:
        """For each regressor, its largest coefficient in standard errors."""
        variances = self.noise[:, None] * self.spread.diagonal(axis1=1, axis2=2)
        return np.asarray((np.abs(self.rows) * self.scale / np.sqrt(variances)).max(axis=0))

    def deviation(self, G: Array) -> float:
        """Return the standard deviation of Σ G·Θ, entry by entry."""
        return float(np.sqrt(self._variances(G) @ self.noise))

    def bias(self, G: Array, sigma_w: float) -> float:
        """Return how far Σ G·Θ may be off through a cause that is not among the regressors.

        Such a cause shows as noise over σ_w. It may move with them, so no count averages it out.
        """
        excess = self.unexplained(sigma_w)
        return float(np.sqrt(self.count * self._variances(G) @ excess)) if excess.any() else 0.0

    def unexplained(self, sigma_w: float) -> Array:
        """Return the variance of each row's noise that is clearly more than σ_w accounts for."""
        return np.asarray(
            np.maximum(self.noise - sigma_w**2 * (1 + 4 * (2 / self.count) ** 0.5), 0)
        )

    def spread_over(self, T: Array) -> Array:
        """Bound the standard deviation of each row of Θ·T·v, for any v with entries within ±1."""
        T = T / self.scale[:, None]
        return np.asarray(np.sqrt(self.noise * np.abs(T.T @ self.spread @ T).sum(axis=(1, 2))))

    def _variances(self, G: Array) -> Array:
        G = G / self.scale
        return np.asarray(np.abs((G[:, None] @ self.spread @ G[:, :, None]).ravel()))


class Regression:
    """y = Θz + noise, from the sum of (z, y)(z, y)ᵀ over `count` samples.

    `roles` has the shape of Θ. Coefficients are compared in units of the noise for a typical
    size of the regressor, so the units of the variables do not matter. Raises `LinAlgError` if
    the regressors depend on each other.
    """

    def __init__(self, moments: Array, count: float, roles: Indices) -> None:
        size = roles.shape[1]
        self._roles, self._count = roles, count
        self._scale = np.sqrt(np.diag(moments)[:size]) + 1e-300
        self._gram = moments[:size, :size] / self._scale / self._scale[:, None]
        if np.diag(np.linalg.cholesky(self._gram)).min() < 1e-6:
            raise np.linalg.LinAlgError("the regressors are nearly dependent")
        inverse = np.linalg.inv(self._gram)
        cross, energy = moments[size:, :size] / self._scale, np.diag(moments)[size:]
        plain = cross @ inverse
        residual = np.maximum(energy - (plain * cross).sum(axis=1), 1e-14 * energy + 1e-300)
        self.noise: Array = residual / max(count - size, 1.0)
        """The variance of the noise in each y."""
        self._plain = plain / np.sqrt(self.noise)[:, None]
        self._precision = np.broadcast_to(1 / np.diag(inverse), roles.shape)

    def report(self, role_count: int) -> Array:
        """Return the sums that neighbours pool: a column a role."""
        w, t = self._precision, self._plain
        terms = (np.ones_like(t), w, w * t, w * t * t)
        return np.array([np.bincount(self._roles.ravel(), x.ravel(), role_count) for x in terms])

    def fit(self, pooled: Array) -> Fit:
        """Return the fit, given the sum of the neighbourhood's reports, this one's included."""
        count, weight, first, second = pooled[:, self._roles]
        mean = first / weight
        excess = (second - first * mean - (count - 1)) / weight
        # A spread that is under its own standard error cannot be told from that error.
        precision = 1 / np.maximum(excess, np.sqrt(2 * count) / weight)
        spread = np.array([np.linalg.inv(self._gram + np.diag(p)) for p in precision])
        shift = (spread @ (precision * (mean - self._plain))[:, :, None])[:, :, 0]
        rows = (self._plain + shift) * np.sqrt(self.noise)[:, None] / self._scale
        # The prior's mean comes from such fits too, so its errors move together as theirs do.
        passed_on = spread * (precision * np.sqrt(self._precision / weight))[:, None]
        spread += passed_on @ np.linalg.inv(self._gram) @ passed_on.transpose(0, 2, 1)
        return Fit(rows, self.noise, self._count, self._scale, spread.astype(np.float32))
