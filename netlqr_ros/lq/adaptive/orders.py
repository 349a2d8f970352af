"""Chooses from the data how many past samples of each signal the state must hold."""

import numpy as np
from scipy import linalg

from netlqr_ros.lq.adaptive.lags import AVERAGE, MAX_ORDER, MAX_OUTPUT_ORDER, NEXT, columns
from netlqr_ros.lq.adaptive.samples import Samples, Work
from netlqr_ros.network.matrices import Array, Indices

LEAST_NOISE = 1e-8  # Of a signal's variance. Below it, rounding would decide the fit.
_HURDLE = 14.0  # Of the criterion. Noise alone gets that far for about one signal in 300.
_AIC = 2.0  # What each further coefficient must add to twice the log-likelihood.
_WORTH_A_LAG = 0.005  # Of the unexplained variance. An older output must also remove this much.


def needed_orders(samples: Samples, orders: Indices, outputs: Indices) -> Work[Indices]:
    """Return the order of each signal that the prediction of the agent's `outputs` needs.

    The own and the adjacent signals are tried in turn, each by the Akaike information criterion
    over all of its further lags at once. So a delay is found however many lags lie before it.
    """
    signals, width = samples.signals, samples.width
    longest = np.where(samples.is_input, MAX_ORDER, MAX_OUTPUT_ORDER)
    longest = np.where(samples.hops <= 1, longest, orders)
    tried = columns(signals, longest, samples.network, NEXT)
    tried = tried[tried < AVERAGE * width]  # The average would pass for the lags that it blurs.
    weights = samples.weights(orders)
    gram, _ = yield from samples.gram(tried, weights)

    lag, signal = np.divmod(tried, width)
    signal = np.searchsorted(signals, signal)
    targets = np.searchsorted(tried, outputs + NEXT * width)
    optional = lag >= orders[signal]
    fitted = np.flatnonzero(~optional & ((lag > NEXT) | samples.is_input[signal]))
    spare, needed = weights.sum() - len(fitted), orders.copy()
    gram[np.diag_indices_from(gram)] += LEAST_NOISE * max(weights.sum(), 1.0)
    gram = _given(gram, fitted)
    yield None
    for k in np.lexsort((~samples.is_input, samples.hops)):
        further = np.flatnonzero(optional & (signal == k))[: max(int(spare) // 2, 0)]
        price = _AIC if samples.is_input[k] else max(2 * _AIC, _WORTH_A_LAG * spare)
        if more := _best_count(gram, further, targets, spare, price):
            needed[k] += more
            gram, spare = _given(gram, further[:more]), spare - more
    return needed


def _given(gram: Array, known: Indices) -> Array:
    """Return the sums of products of what a regression on the columns `known` leaves over."""
    root = np.linalg.cholesky(gram[np.ix_(known, known)])
    explained = linalg.solve_triangular(root, gram[known], lower=True, check_finite=False)
    return gram - explained.T @ explained


def _best_count(gram: Array, further: Indices, targets: Indices, spare: float, price: float) -> int:
    """Return how many of the `further` columns are worth their price, taken in their order."""
    if not len(further):
        return 0
    both = np.concatenate([further, targets])
    root = np.linalg.cholesky(gram[np.ix_(both, both)])[len(further) :]
    explained, noise = np.split(root, [len(further)], axis=1)
    # Each output is measured against its own independent part of the noise.
    gains = np.linalg.solve(noise, explained).T ** 2
    total = 1 + gains.sum(axis=0)
    counts = np.arange(1, len(further) + 1)
    evidence = (spare - counts / 2) * np.log(total / (total - gains.cumsum(axis=0))).sum(axis=1)
    criterion = evidence - price * len(targets) * counts
    return int(counts[criterion.argmax()]) if criterion.max() > _HURDLE else 0
