"""The samples that an agent fits its model to: its own log, and those of its neighbours."""

from collections.abc import Callable, Generator, Iterator, Sequence
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from netlqr_ros.lq.adaptive.lags import AVERAGE, AVERAGE_RATE, MAX_ORDER
from netlqr_ros.lq.adaptive.problem import Problem
from netlqr_ros.lq.requests import Share
from netlqr_ros.network.matrices import Array, Indices, Mask

BLOCK = 1000  # Samples in one slice of work, which then takes a millisecond or two.
_DOUBT = (10.0, 2.0)  # What a filled-in value adds to a sample's variance: own, and a neighbour's.
_RECENT = 3  # Lags. An older output matters too little for its loss to spoil a sample.
_GLITCH = 3.0  # Times the range of 90% of the readings. No plant goes that far and back in a step.
_CONSTANT = 1e-12  # A signal that varies by this share of its size is constant, but for rounding.
_AVERAGING = AVERAGE_RATE * (1 - AVERAGE_RATE) ** np.arange(150)  # The rest is under 1e-6.

_T = TypeVar("_T")
Work: TypeAlias = Generator[Share | None, list[Array], _T]
"""A part of a round. It yields None between slices of work, so that no control step is late."""


def in_slices(items: Sequence[_T], work: Callable[[_T], object], count: int) -> Work[None]:
    """Do `work` on each item, in `count` slices however many items there are."""
    for k in range(count):
        for item in items[k * len(items) // count : (k + 1) * len(items) // count]:
            work(item)
        yield None


def standardise(log: Array, outputs: int) -> tuple[Array, Array, Array]:
    """Return the message for a log of an agent's signals, and each signal's mean and scale.

    The message has three blocks, each with a row for each signal: its values with a mean of 0 and a
    variance of 1, their moving average, and 1 where it was lost. Lost values are interpolated.
    The first `outputs` signals are readings, of which a glitch counts as lost.
    """
    lost, time = np.isnan(log.T), np.arange(-MAX_ORDER, len(log))
    for series, gaps in zip(log.T[:outputs], lost, strict=False):
        gaps[~gaps] = _glitches(series[~gaps])
    message, moments = np.zeros((3, len(lost), len(time))), np.zeros((2, len(lost)))
    message[2, :, MAX_ORDER:] = lost
    for k, (series, gaps) in enumerate(zip(log.T, lost, strict=True)):
        known = series[~gaps]
        mean, std = (known.mean(), known.std()) if len(known) else (0.0, 0.0)
        varies = std > _CONSTANT * abs(mean)
        moments[:, k] = mean, std if varies else 1.0
        if varies:
            message[0, k] = values = np.interp(time, np.flatnonzero(~gaps), (known - mean) / std)
            message[1, k] = values[0] + np.convolve(values - values[0], _AVERAGING)[: len(time)]
    return message.reshape(-1, len(time)), moments[0], moments[1]


def _glitches(readings: Array) -> Mask:
    """Return which readings stand far from both of those beside them, as an error code does."""
    if len(readings) < _RECENT:
        return np.zeros(len(readings), bool)
    low, high = np.percentile(readings, (5, 95))
    before, after = np.insert(readings[:-1], 0, readings[1]), np.append(readings[1:], readings[-2])
    apart = np.minimum(np.abs(readings - before), np.abs(readings - after))
    return (apart > _GLITCH * (high - low)) & (high > low)


class Samples:
    """The standardised series of the signals at a distance under `radius` from agent i."""

    def __init__(self, problem: Problem, i: int, radius: int, heard: list[Array]) -> None:
        self.network = network = problem.network
        self.width = problem.width
        self.signals = network.variables(i, radius)
        self.is_input = self.signals >= network.n
        self.hops = network.hops(i, radius)
        senders = np.concatenate([network.variables(j) for j in network.neighbourhood(i, radius)])
        blocks, order = [np.split(message, 3) for message in heard], np.argsort(senders)
        values, averages, lost = ([row for each in blocks for row in each[k]] for k in range(3))
        self._series = [series[k] for series in (values, averages) for k in order]
        self._lost = [lost[k][MAX_ORDER:] for k in order]
        self.transitions = len(self._lost[0]) - 1

    def weights(self, orders: Indices) -> Array:
        """Return a weight for each transition, which is less where values had to be filled in.

        They add up to the effective number of samples.
        """
        variance, usable = np.ones(self.transitions + MAX_ORDER + 2), np.ones(self.transitions + 2)
        for k in np.flatnonzero(self.hops < len(_DOUBT)):
            lost = np.flatnonzero(self._lost[k])
            for lag in range(orders[k] + 1 if self.is_input[k] else _RECENT + 1):
                variance[lost + lag] += _DOUBT[self.hops[k]]
            if not self.hops[k]:  # An interpolated latest value would give the next one away.
                usable[lost] = usable[lost + 1] = 0.0
        usable[: orders[self.hops == 0].max()] = 0.0
        weights = (usable / variance[: len(usable)])[1:-1]
        return weights * (weights.sum() / max(weights @ weights, np.finfo(float).tiny))

    def blocks(self, columns: Indices) -> Iterator[tuple[slice, Array]]:
        """Yield some transitions at a time, with the value of each column, a row a column."""
        lag, signal = np.divmod(columns, self.width)
        rows = np.searchsorted(self.signals, signal) + len(self.signals) * (lag == AVERAGE)
        lag[lag == AVERAGE] = 0
        for start in range(0, self.transitions, BLOCK):
            stop = min(start + BLOCK, self.transitions)
            part = np.array([series[start : stop + MAX_ORDER + 1] for series in self._series])
            shifted = sliding_window_view(part, stop - start, axis=1)
            yield slice(start, stop), shifted[rows, MAX_ORDER - lag]

    def gram(self, columns: Indices, weights: Array) -> Work[tuple[Array, Array]]:
        """Return the weighted sums of products about the columns' means, and those means.

        Taking out the means is the same as fitting an intercept.
        """
        gram, sums = np.zeros((len(columns), len(columns))), np.zeros(len(columns))
        for times, z in self.blocks(columns):
            root = np.sqrt(weights[times])
            z *= root
            gram += z @ z.T
            sums += z @ root
            del z  # Hundreds of agents may be waiting here, in one process.
            yield None
        means = sums / max(weights.sum(), 1.0)
        return gram - np.outer(sums, means), means
