"""An agent's own rows of the dynamics: an ARX model of its outputs, in standardised units."""

from dataclasses import dataclass

import numpy as np

from netlqr_ros.lq.adaptive.lags import AVERAGE, NEXT, columns
from netlqr_ros.lq.adaptive.orders import LEAST_NOISE
from netlqr_ros.lq.adaptive.samples import Samples, Work, in_slices
from netlqr_ros.lq.posterior import Posterior, posterior
from netlqr_ros.network.matrices import Array, Indices, Mask

_WIDE_PRIOR = 3.0  # The standard deviation of a coefficient that is not to be shrunk.
_NARROWEST_PRIOR = 1e-6
_PRIOR_ITERATIONS = 3
_ROUNDING = 1e-12  # Of the sums of products of standardised signals.
_RESPONSE = 4  # The last lags of an input. Those before may be no more than its delay.


@dataclass(frozen=True)
class Arx:
    """The sums from which the model can be fitted on any subset of its regressors.

    A neighbour's patch ends somewhere, and so it needs the model on just what lies inside.
    """

    columns: Indices  # The agent's next outputs, and then the regressors.
    count: float  # The effective number of samples.
    means: Array
    evidence: Array
    """At an input's lag −1: by how much its effect's Wald statistic is above that of noise."""
    gram: Array  # For one sample.
    ridge: Array  # A row an output: the prior's precision, in the units of `gram`.

    def to_message(self) -> Array:
        """Return the fit as one matrix."""
        count = np.full(len(self.columns), self.count)
        return np.vstack([self.columns, count, self.means, self.evidence, self.gram, self.ridge])

    @classmethod
    def from_message(cls, message: Array) -> "Arx":
        """Return the fit that `to_message` was called on."""
        (named, count, means, evidence), gram, ridge = np.split(message, [4, 4 + message.shape[1]])
        return cls(named.astype(int), count[0], means, evidence, gram, ridge)

    def regress(self, usable: Mask) -> tuple[Indices, Array, Array]:
        """Fit on the regressors that are `usable`: return their places, the rows and the noise."""
        p = len(self.ridge)
        kept = p + np.flatnonzero(usable[p:])
        gram, cross = self.gram[np.ix_(kept, kept)], self.gram[:p, kept]
        rows = np.linalg.solve(self._penalised(kept), cross[:, :, None])[:, :, 0]
        noise = self.gram[:p, :p] - rows @ cross.T - cross @ rows.T + rows @ gram @ rows.T
        return kept, rows, noise + LEAST_NOISE * np.eye(p)

    def errors(self, kept: Indices, noise: Array, draws: Array) -> Array:
        """Turn standard normal draws, by output, regressor and draw, into errors of those rows.

        They are what other noise on the same samples would have caused. So there are none in the
        directions that no sample has, which a plant with little noise leaves many of.
        """
        root = np.linalg.cholesky(self.gram[np.ix_(kept, kept)] + _ROUNDING * np.eye(len(kept)))
        sums = root @ np.tensordot(np.linalg.cholesky(noise / self.count), draws, 1)
        return np.linalg.solve(self._penalised(kept), sums)

    def stand_in(self, hidden: Indices, seen: Indices) -> Array:
        """Return the regression of the columns at the places `hidden` on those at `seen`."""
        gram = self.gram[np.ix_(seen, seen)] + np.diag(self.ridge[:, seen].min(axis=0))
        return np.linalg.solve(gram, self.gram[np.ix_(seen, hidden)]).T

    def unexplained(self, targets: Indices, seen: Indices) -> Array:
        """Return the variance that the columns at `seen` leave of each of those at `targets`."""
        gram = self.gram[np.ix_(seen, seen)] + LEAST_NOISE * np.eye(len(seen))
        cross = self.gram[np.ix_(seen, targets)]
        return self.gram[targets, targets] - (cross * np.linalg.solve(gram, cross)).sum(axis=0)

    def _penalised(self, kept: Indices) -> Array:
        return self.gram[np.ix_(kept, kept)] + self.ridge[:, kept, None] * np.eye(len(kept))


def fit(samples: Samples, orders: Indices, outputs: Indices) -> Work[Arx]:
    """Return the model of the agent's `outputs`."""
    width, p = samples.width, len(outputs)
    present = np.concatenate([outputs, samples.signals[samples.is_input]]) + NEXT * width
    used = np.concatenate([present, columns(samples.signals, orders, samples.network)])
    weights = samples.weights(orders)
    sums, means = yield from samples.gram(used, weights)

    count, regressors = max(float(weights.sum()), 1.0), np.arange(p, len(used))
    lag, signal = np.divmod(used[p:], width)
    signal = np.searchsorted(samples.signals, signal)
    groups = _groups(samples.hops[signal], samples.is_input[signal], lag, orders[signal])
    ridge, evidence = np.zeros((p, len(used))), np.zeros(len(used))

    def fit_output(target: int) -> None:
        picked = np.append(regressors, target)
        result, prior = _empirical_bayes(sums[np.ix_(picked, picked)], count, groups)
        ridge[target, p:] = result.noise / prior**2 / count + LEAST_NOISE
        for place in range(p, len(present)):
            evidence[place] += _wald(result, np.flatnonzero(signal == signal[place - p]))

    yield from in_slices(range(p), fit_output, 2)
    return Arx(used, count, means, evidence, sums / count, ridge)


def _groups(hops: Indices, is_input: Mask, lag: Indices, order: Indices) -> Indices:
    """Number the groups of coefficients that share a prior. Group 0 keeps the wide one.

    At each distance, the lags of the outputs and of the inputs are each in three groups: the likely
    ones, the unlikely ones and the average.
    """
    averaged = lag == AVERAGE
    unlikely = np.where(is_input, lag < order - _RESPONSE, (lag > 0) & (hops > 0)) & ~averaged
    # An input's slow effect decides the steady gain. To shrink it can turn that gain's sign.
    wide = np.where(averaged, hops <= 1, (hops == 0) & ~unlikely)
    return np.where(wide, 0, 1 + 6 * hops + 3 * is_input + unlikely + 2 * averaged)


def _empirical_bayes(gram: Array, count: float, groups: Indices) -> tuple[Posterior, Array]:
    """Regress with a prior whose width is fitted too, for each group but the first (MacKay's rule).

    Where agents two hops away have no effect, their coefficients so add no noise to the model.
    """
    prior = np.full(len(groups), _WIDE_PRIOR)
    result = posterior(gram, count, prior, LEAST_NOISE)
    for _ in range(_PRIOR_ITERATIONS):
        determined = np.bincount(groups, 1 - result.covariance.diagonal() / prior**2)
        widths = np.sqrt(np.bincount(groups, result.theta**2) / np.maximum(determined, 1.0))
        prior = np.where(groups, np.clip(widths, _NARROWEST_PRIOR, _WIDE_PRIOR)[groups], prior)
        result = posterior(gram, count, prior, LEAST_NOISE)
    return result, prior


def _wald(result: Posterior, places: Indices) -> float:
    """Return the Wald statistic of some coefficients being zero, less its mean if they are."""
    theta = result.theta[places]
    statistic = theta @ np.linalg.solve(result.covariance[np.ix_(places, places)], theta)
    return max(float(statistic) - len(places), 0.0)
