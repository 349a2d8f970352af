"""Improves an agent's gain with the paper's own critic, LSTDQ, and the `natural` actor.

The paper takes σ_w² out of the next state's moments. Here no σ_w is known, so the regression gets
an intercept, which takes up the noise and the average cost together. The number of features is
quadratic in the state, so this critic does without the moving averages.
"""

import numpy as np

from netlqr_ros.lq.actors import natural_step
from netlqr_ros.lq.adaptive.by_model import STEP_LENGTH
from netlqr_ros.lq.adaptive.lags import AVERAGE, NEXT
from netlqr_ros.lq.adaptive.samples import Samples, Work
from netlqr_ros.lq.adaptive.surroundings import Surroundings
from netlqr_ros.lq.critics.base import QRows
from netlqr_ros.lq.critics.lstdq import lstdq
from netlqr_ros.lq.critics.moments import FourthMoments
from netlqr_ros.lq.requests import Share
from netlqr_ros.network.matrices import (
    Array,
    Indices,
    project_psd,
    smat,
    svec,
    svec_layout,
    triangle,
)

MAX_FEATURES = 1000  # With more, the sums take seconds, and no lab has the samples for them.
_RIDGE = 1e-8  # Of the features' mean variance, for features that are constant or repeat others.
_UPDATES_EACH = 2  # Of the model's updates, for one here. No outlook can take a bad step back.


def improve_by_lstdq(
    around: Surroundings, samples: Samples, gain: Array, updates: int, wanted: bool
) -> Work[Array | None]:
    """Run Algorithm 1 and natural steps together with the neighbours, and return the rows."""
    problem, width = around.problem, around.problem.width
    states, far = (around.states(radius) for radius in (problem.kappa, problem.fit_radius))
    states, far = states[states < AVERAGE * width], far[far < AVERAGE * width]
    inputs, spanned = (_inputs(around, radius) for radius in (problem.kappa, problem.fit_radius))
    z, own = np.concatenate([states, inputs]), around.inputs + NEXT * width
    W = yield from _regress(around, samples, z, far)
    h_c, gain, n = svec(_own_cost(around, z)), gain.copy(), len(states)
    R, units = around.cost(around.inputs), around.cost(spanned % width).diagonal() ** -0.5
    for _ in range(updates // _UPDATES_EACH):
        gains = yield Share("gain", _labelled(gain[:, :n], own, states))
        H: Array = np.zeros((len(z), len(z)))
        if W is not None:
            M = np.vstack([states[:, None] == far, _sum(gains, inputs, far)])
            H = project_psd(smat(lstdq(W, M, h_c)))
        heard = yield Share("q", _labelled(H[n:], inputs, z))
        if wanted:
            q = QRows(H21=_sum(heard, own, states), H22=_sum(heard, own, spanned))
            K, place = _sum(gains, spanned, states), np.searchsorted(spanned, own)
            timely = np.flatnonzero(around.timely(states))
            gain[:, timely] += STEP_LENGTH * natural_step(q, K, place, timely, R, units)
    return gain if wanted and W is not None else None


def _regress(
    around: Surroundings, samples: Samples, z: Indices, far: Indices
) -> Work[Array | None]:
    """Return the regression of svec(x⁺x⁺ᵀ) on svec(zzᵀ), if there are the samples for it."""
    weights = samples.weights(around.orders(samples.signals))
    whole = weights > weights.max() / 2
    count = int(whole.sum())
    fits = triangle(len(z)) <= min(MAX_FEATURES, count)
    moments = FourthMoments(*((len(z), len(far)) if fits else (1, 1)))
    squares = np.zeros((len(far), len(far)))
    for times, block in samples.blocks(np.concatenate([z, far - samples.width])):
        if fits:
            now, then = np.split(block[:, whole[times]], [len(z)])
            moments.add(now, then)
            squares += then @ then.T
        yield None
    if not fits:
        return None
    gram, cross, sums = moments.sums()
    gram = gram - np.outer(sums, sums / count)
    cross = cross * svec_layout(len(far))[2] - np.outer(sums / count, svec(squares))
    gram += _RIDGE * (gram.trace() / len(gram) + 1.0) * np.eye(len(gram))
    return np.linalg.solve(gram, cross) / svec_layout(len(z))[2][:, None]


def _inputs(around: Surroundings, radius: int) -> Indices:
    problem = around.problem
    return problem.network.n + problem.network.inputs(around.i, radius) + NEXT * problem.width


def _own_cost(around: Surroundings, z: Indices) -> Array:
    problem = around.problem
    own = problem.network.variables(around.i)
    columns = np.where(own < problem.network.n, own, own + NEXT * problem.width)
    place = (z[:, None] == columns).astype(float)
    return place @ around.cost(own) @ place.T


def _labelled(block: Array, rows: Indices, columns: Indices) -> Array:
    """Return a message: the block, under the numbers of its columns and after its rows'."""
    return np.column_stack([np.append(0, rows), np.vstack([columns, block])])


def _sum(messages: list[Array], rows: Indices, columns: Indices) -> Array:
    """Add up what the `_labelled` messages hold at some rows and columns."""
    total = np.zeros((len(rows), len(columns)))
    for each in messages:
        total += (rows[:, None] == each[1:, 0]) @ each[1:, 1:] @ (each[0, 1:, None] == columns)
    return total
