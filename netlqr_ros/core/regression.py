"""Linear regression whose ridge weights are chosen by the data (MacKay's evidence procedure)."""

import numpy as np

from netlqr_ros.core.matrices import Array, Indices

_ROUNDS = 8


def fit_in_groups(
    gram: Array, cross: Array, energy: float, count: float, groups: Indices
) -> tuple[Array, float]:
    """Return θ of y = θᵀz + noise, and the variance of the noise.

    The data are `gram` = Σ zzᵀ, `cross` = Σ zy and `energy` = Σ y², over `count` samples.
    Coefficients in one of `groups` are taken to be alike: a common value plus a deviation for
    each. How large common values and deviations are is estimated for each group. So a group that
    does not matter costs no accuracy, and one whose members agree costs a single parameter.
    Group 0 is not shrunk at all.
    """
    size = len(cross)
    shared = np.flatnonzero(np.bincount(groups)[1:] > 1) + 1
    basis = np.concatenate([np.eye(size), groups[:, None] == shared], axis=1)
    family = np.concatenate([groups, groups.max() + 1 + np.arange(len(shared))])
    G = basis.T @ gram @ basis
    scale = np.sqrt(np.diag(G))
    basis, G = basis / scale, G / scale / scale[:, None]
    g = basis.T @ cross

    ridge = np.where(family == 0, 1e-12, 1e-3)
    noise = 0.0
    for _ in range(_ROUNDS):
        inverse = np.linalg.inv(G + np.diag(ridge))
        beta = inverse @ g
        determined = 1.0 - ridge * np.diag(inverse)
        residual = energy - beta @ (2 * g - G @ beta)
        noise = max(residual, 1e-14 * energy) / max(count - determined.sum(), 1.0)
        spread = np.bincount(family, beta**2) + 1e-300
        ridge = np.clip(noise * np.bincount(family, determined) / spread, 1e-10, 1e6)[family]
        ridge[family == 0] = 1e-12
    return basis @ beta, noise
