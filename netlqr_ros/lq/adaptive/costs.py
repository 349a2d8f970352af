"""Measures the cost of each step, for each agent and for its neighbourhood."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from netlqr_ros.lq.adaptive.law import RESET_RATE
from netlqr_ros.lq.adaptive.problem import Problem
from netlqr_ros.network.matrices import Array

_ALLOWANCE = 2.0  # Times the cost of that error, as the input that removes it costs as much again.


class Costs(NamedTuple):
    """One step's, an entry an agent."""

    near: Array  # Of the outputs and inputs within `step_radius`.
    near_allowance: Array  # The part that a change of set-point, or the start, may account for.
    own: Array  # Of the agent's own outputs.
    own_allowance: Array


class CostMeter:
    """A neighbourhood's cost is the quadratic form over its signals, so it is never negative."""

    def __init__(self, problem: Problem) -> None:
        network, entries = problem.network, problem.cost.tocoo()
        self._rows, self._columns, self._outputs = entries.row, entries.col, network.n
        first, second = problem.owner[entries.row], problem.owner[entries.col]
        near, own = (network.membership(r).tocsc() for r in (problem.step_radius, 1))
        near, own = (table[:, first].multiply(table[:, second]) for table in (near, own))
        own = own.multiply(entries.row < network.n)
        self._sums = sparse.csr_matrix(sparse.vstack([near, own]).multiply(entries.data))
        self.settled = np.zeros(network.n)  # Where integral action alone would have the outputs.
        self._errors = np.zeros((problem.width, 2))

    def measure(self, errors: Array, setpoint: Array) -> Costs:
        """Return the costs of a sample that differs by `errors` from the reference and from b."""
        self.settled += RESET_RATE * (setpoint - self.settled)
        both = self._errors
        both[:, 0], both[: self._outputs, 1] = errors, setpoint - self.settled
        sums = self._sums @ (both[self._rows] * both[self._columns])
        near, own = sums.reshape(2, -1, 2)
        return Costs(near[:, 0], _ALLOWANCE * near[:, 1], own[:, 0], _ALLOWANCE * own[:, 1])

    def mean(self, errors: Array) -> Array:
        """Return each neighbourhood's mean cost over some rows of errors. NaN counts as 0."""
        errors = np.nan_to_num(errors)
        products = (errors[:, self._rows] * errors[:, self._columns]).mean(axis=0)
        return np.split(self._sums @ products, 2)[0]
