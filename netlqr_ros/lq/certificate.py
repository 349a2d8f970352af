"""A certificate of stability, which each agent gives for its own states: docs/theory/guard.md."""

import numpy as np

from netlqr_ros.lq.guard import CONFIDENCE
from netlqr_ros.lq.patch import Patch
from netlqr_ros.lq.regression import ellipsoid
from netlqr_ros.lq.requests import Procedure, Share
from netlqr_ros.network.matrices import Array

_LONGEST = 500  # Steps to look back over.


def loop_gain(patch: Patch, rows: Array, heard: list[Array]) -> Procedure[float]:
    """Return how large the agent's states can get, if no state has been over its usual size.

    `rows` are the agent's own rows of the gain, and `heard` those of the patch's members. If every
    agent returns less than 1, the network is stable.
    """
    here, fit, loop = patch.here, patch.fit, patch.cut(heard)
    K = loop.K
    states = here.states(patch.reach)
    fitted = np.searchsorted(here.variables(patch.reach), here.variables(patch.fit_radius))
    own_size = fit.rms[np.searchsorted(here.variables(patch.fit_radius), here.states())]
    size = np.concatenate((yield Share("certificate", own_size)))

    own_inputs = np.abs(rows) @ size[np.searchsorted(states, here.states(here.kappa))]
    inputs = np.concatenate((yield Share("certificate", own_inputs)))
    inputs_inside = np.abs(K) @ size
    regressors = np.vstack([np.diag(size), K * size])[fitted]
    from_outside = np.diag(np.concatenate([0 * size, inputs - inputs_inside])[fitted])
    radius = ellipsoid(len(fitted), 1 - (1 - CONFIDENCE) / here.network.n)
    error = radius * (fit.spread_over(regressors) + fit.spread_over(from_outside))
    # A cause outside the fit could be of any size, so a sign of one rules a certificate out.
    error += own_size * (np.sqrt(fit.unexplained(here.sigma_w)) > 1e-5 * own_size)

    # What the patch leaves out of each row: the fit's error, and all that lies beyond the rim.
    whole = error + np.abs(fit.rows) @ np.concatenate([size, inputs])[fitted]
    missed = np.concatenate((yield Share("certificate", whole)))
    missed -= np.abs(loop.dynamics) @ np.concatenate([size, inputs_inside])
    response = (states == here.states()[:, None]) / own_size[:, None]
    return _least_bound(response, loop.L, missed, size)


def _least_bound(response: Array, L: Array, missed: Array, size: Array) -> float:
    """x(t) = Lᵐ·x(t−m) + Σ Lˢ·missed(t−1−s) bounds each state, for any m. Take the best m."""
    total, best = np.zeros(len(response)), np.full(len(response), np.inf)
    for _ in range(_LONGEST):
        total += np.abs(response) @ missed
        response = response @ L
        rest = np.abs(response) @ size
        best = np.minimum(best, total + rest)
        if (total >= best - 1e-3).all() or rest.max() > 1e9:
            break
    return float(best.max())
