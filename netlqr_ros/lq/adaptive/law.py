"""The control law: u = b + K·(the past samples, less the reference and b)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from netlqr_ros.lq.adaptive.lags import AVERAGE, AVERAGE_RATE, DEPTH
from netlqr_ros.lq.adaptive.problem import LARGEST, Problem
from netlqr_ros.network.matrices import Array, Indices, Mask, Sparse

RESET_RATE = 0.005
"""Integral action moves b by this share of u − b in a step. Faster costs more under noise."""
_REFERENCE_RATE = 0.1  # The share of a change of set-point that reaches the law in one step.
_SHAKING_RATE = 0.7  # The most that exploration moves an input in a step, rms, over `max_rate`.
_BRIEF_SATURATION = 20  # Steps. Noise causes shorter spells, and integral action goes on in those.


@dataclass(frozen=True)
class Model:
    """One agent's ARX model, over every lag of the signals within `step_radius`."""

    rows: Array  # They predict its outputs, from lag −1 on.
    offset: Array
    feedforward: Array  # The change of its steady inputs, by that of the set-points within κ.


class ControlLaw:
    """Holds every agent's rows in one sparse matrix, as a loop over agents is ten times slower.

    Agent i's rows have entries only for the signals at a distance under κ.
    """

    def __init__(self, problem: Problem, setpoint: Array) -> None:
        self._problem, network = problem, problem.network
        self._y, self._u = slice(network.n), slice(network.n, None)
        self.setpoint = setpoint
        self.centre = np.concatenate([setpoint, problem.u0])  # The reference, and then b.
        self.history = np.tile(self.centre, (DEPTH, 1))  # A row a sample, the latest first.
        self.command = np.clip(problem.u0, problem.low, problem.high)
        self.saturated = np.zeros(network.m)  # For how many steps feedback has pushed past a limit.
        self.models: list[Model | None] = [None] * network.size
        lags = problem.width * np.arange(DEPTH)[:, None]
        near = [(lags + network.variables(i, problem.kappa)).ravel() for i in range(network.size)]
        self.K = _zeros([near[i] for i in network.input_owner], DEPTH * problem.width)
        self._feedforward = _zeros(
            [network.states(i, problem.kappa) for i in network.input_owner], network.n
        )
        self.eta = np.zeros(network.m)  # The last step's exploration.
        with np.errstate(divide="ignore"):
            self._memory = np.maximum(
                1 - (_SHAKING_RATE * problem.max_rate / problem.exploration) ** 2 / 2, 0
            )
        self._reset, self._feedback = RESET_RATE * problem.integral, np.zeros(network.m)
        # A plant waits for the step, so that leaves out what no agent uses.
        self.integrates = bool(problem.integral.any())
        self._rate_limited = bool(np.isfinite(problem.max_rate).any())

    def first_gain(self, i: int) -> Array:
        """Return agent i's rows of K0, over every lag of the signals within κ."""
        network, K0 = self._problem.network, self._problem.K0
        signals = network.variables(i, self._problem.kappa)
        gain = np.zeros((network.input_sizes[i], DEPTH * len(signals)))
        for row, k in zip(gain, network.inputs(i), strict=True):
            stored = slice(K0.indptr[k], K0.indptr[k + 1])
            row[np.searchsorted(signals, K0.indices[stored])] = K0.data[stored]
        return gain

    def set_gain(self, i: int, gain: Array) -> None:
        """Put agent i's rows in force."""
        self._write(self.K, i, gain)

    def set_model(self, i: int, model: Model) -> None:
        """Use a model for agent i's lost readings, and for changes of set-point."""
        self.models[i] = model
        self._write(self._feedforward, i, model.feedforward)

    def start(self, sample: Array) -> None:
        """Begin as if the plant had always been as it is now. NaN marks what is not known."""
        self.centre[self._y] = self.setpoint
        self.history[:] = np.where(np.isnan(sample), self.centre, sample)

    def settle(self, sample: Array) -> None:
        """Start integral action from an operating point: the mean sample of a recording."""
        steady = sample[self._u] + self._feedforward @ (self.setpoint - sample[self._y])
        np.copyto(self.centre[self._u], steady, where=(self._reset > 0) & np.isfinite(steady))

    def observe(self, sample: Array, silent: Mask) -> None:
        """Take the next sample. A lost reading is predicted, unless its sensor is `silent`."""
        history, lost = self.history, np.isnan(sample)
        if np.count_nonzero(lost):
            sample = np.where(lost, np.concatenate([history[0, self._y], self.command]), sample)
            self._predict(sample, lost[self._y])
            np.copyto(sample[self._y], self.centre[self._y], where=silent)
        history[1:AVERAGE] = history[: AVERAGE - 1]
        history[0] = sample
        history[AVERAGE] += AVERAGE_RATE * (sample - history[AVERAGE])

    def follow_setpoint(self) -> None:
        """Move the reference towards the set-point, and b to the input that will hold it there."""
        move = _REFERENCE_RATE * (self.setpoint - self.centre[self._y])
        if np.count_nonzero(move):
            self.centre[self._y] += move
            self.centre[self._u] += self._problem.integral * (self._feedforward @ move)

    def integrate(self, active: Mask) -> None:
        """Let b follow the input that was applied. This is automatic reset, with clamping."""
        b = self.centre[self._u]
        rate = self._reset * (active & (self.saturated <= _BRIEF_SATURATION))
        b += rate * (self.history[0, self._u] - b)

    def act(self, noise: Array | None, safe: Mask, last: Array) -> Array:
        """Return the inputs: within the limits, and within the rate limit of the `last` ones.

        White `noise` is added, after a low-pass filter if it would use up the rate limit.
        """
        problem = self._problem
        self._feedback = self.K @ (self.history - self.centre).ravel()
        u = self.centre[self._u] + self._feedback
        if self._rate_limited:
            a = self._memory
            self.eta = 0 * a if noise is None else a * self.eta + np.sqrt(1 - a * a) * noise
            u = np.minimum(
                np.maximum(u + self.eta, last - problem.max_rate), last + problem.max_rate
            )
        elif noise is not None:
            u += noise
        u = np.minimum(np.maximum(u, problem.low), problem.high)
        self.command = np.where(safe | ~(np.abs(u) <= LARGEST), problem.safe_input, u)
        return self.command

    def note_saturation(self) -> None:
        """Count the step if the last `act`'s feedback has pushed an input past its limit."""
        problem, wanted = self._problem, self.centre[self._u] + self._feedback
        pushing = np.where(self._feedback > 0, wanted > problem.high, wanted < problem.low)
        self.saturated = (self.saturated + 1) * pushing

    def _predict(self, sample: Array, lost: Mask) -> None:
        network = self._problem.network
        for i in np.unique(network.state_owner[lost]).tolist():
            if model := self.models[i]:
                heard, own = network.variables(i, self._problem.step_radius), network.state_slice(i)
                regressors = np.append(sample[heard], self.history[:, heard])
                prediction = model.rows @ regressors + model.offset
                np.copyto(sample[own], prediction, where=lost[own] & (abs(prediction) <= LARGEST))

    def _write(self, matrix: Sparse, i: int, rows: Array) -> None:
        own = self._problem.network.input_slice(i)
        matrix.data[matrix.indptr[own.start] : matrix.indptr[own.stop]] = rows.ravel()


def _zeros(rows: Sequence[Indices], width: int) -> Sparse:
    """Return a matrix that stores a zero in each row's given columns."""
    starts = np.concatenate([[0], np.cumsum([len(row) for row in rows])])
    return sparse.csr_matrix(
        (np.zeros(starts[-1]), np.concatenate(rows), starts), shape=(len(rows), width)
    )
