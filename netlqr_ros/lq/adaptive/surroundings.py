"""What an agent has heard of the signals within its reach, at the start of a round."""

import numpy as np

from netlqr_ros.lq.adaptive.lags import columns
from netlqr_ros.lq.adaptive.problem import Problem
from netlqr_ros.network.matrices import Array, Indices, Mask


class Surroundings:
    """Each signal's order, mean and scale, from a message of those three rows by each member."""

    def __init__(self, problem: Problem, i: int, heard: list[Array]) -> None:
        self.problem, self.i, network = problem, i, problem.network
        self.members: list[int] = network.neighbourhood(i, problem.reach).tolist()
        self.signals = network.variables(i, problem.reach)
        self.outputs, self.inputs = network.states(i), network.n + network.inputs(i)  # Its own.
        senders = np.concatenate([network.variables(j) for j in self.members])
        self._orders, self._means, self._scales = np.hstack(heard)[:, np.argsort(senders)]

    def orders(self, signals: Indices) -> Indices:
        """Return the order of each signal."""
        return self._orders[self._find(signals)].astype(int)

    def means(self, columns: Indices) -> Array:
        """Return the mean of each column's signal."""
        return self._means[self._find(columns)]

    def scales(self, columns: Indices) -> Array:
        """Return the standard deviation of each column's signal."""
        return self._scales[self._find(columns)]

    def cost(self, signals: Indices) -> Array:
        """Return blockdiag(S, R) over some signals, in standardised units."""
        scales = self.scales(signals)
        return self.problem.cost_among(signals) * np.outer(scales, scales)

    def states(self, radius: int) -> Indices:
        """Return the columns of the states at a distance under `radius`."""
        signals = self.problem.network.variables(self.i, radius)
        return columns(signals, self.orders(signals), self.problem.network)

    def timely(self, columns: Indices) -> Mask:
        """Return which columns the agent has by the time that it must act."""
        latest = (columns < self.problem.network.n) & ~np.isin(columns, self.outputs)
        return ~(latest & self.problem.late)

    def _find(self, columns: Indices) -> Indices:
        return np.searchsorted(self.signals, columns % self.problem.width)
