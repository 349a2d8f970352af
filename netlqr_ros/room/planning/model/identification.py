"""Fits the grey-box model to a room's last weeks: the prediction error method, with a prior."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import scipy  # It loads scipy.signal on first use, which would double the start of every command.

from netlqr_ros.network.matrices import Array
from netlqr_ros.room.planning.model import physics
from netlqr_ros.room.planning.model.greybox import LOAD_STD, SLOTS, Column, GreyBoxModel
from netlqr_ros.room.planning.model.physics import AIR, EMITTER, LASTING, MASS, ORDER, Dynamics, P

_LOAD_HOURS, _ALIKE = 3.0, 0.7  # The loads' correlation: its time, and between kinds of day.
_START_STD = {MASS: 1.5, EMITTER: 0.3, LASTING: 0.5}  # Of the hidden states at the first row.
_OUTLIER = 3.0  # Standard deviations, past which Huber's loss is linear.
_STEP = 1e-4  # Of the finite differences.
_MOST_ITERATIONS, _FAR_OFF = 6, 60.0
"""A fit goes on past its `iterations` while a step gains this much, as after a change of heater."""
_TRIES = np.array([1.0, 0.4, 0.1])  # The shares of a step that the line search tries.
_BOUND, _TRUST_REGION = 4, 1.5  # In the prior's standard deviations: a parameter, and its step.
_MOST_LEAK, _MOST_DEAD = 3.0, 0.4  # Past these, a room could hardly be heated.
_PINNED = 1e9  # The curvature that keeps a parameter at its bound.
_PSEUDO_LOADS = 5  # Imagined loads of the usual size, which steady the estimate of that size.


def fit(model: GreyBoxModel, hours: float, iterations: int) -> tuple[GreyBoxModel, Array]:
    """Return the model after some steps of Fisher scoring, and its state at the next row."""
    data = _Data(model, hours)
    usual, covariance = physics.prior(len(model.parameters) - P.LINKS)
    precision, prior_std = np.linalg.inv(covariance), np.sqrt(covariance.diagonal())
    low = np.minimum(usual - _BOUND * prior_std, model.prior_mean - prior_std)
    high = usual + _BOUND * prior_std
    low[[P.LEAK, P.DEAD]], high[[P.LEAK, P.DEAD]] = 0.0, (_MOST_LEAK, _MOST_DEAD)
    parameters, size = model.parameters, len(model.parameters)
    basis_precision = np.diag(np.append(np.zeros(SLOTS), np.power([*_START_STD.values()], -2)))
    basis_precision[:SLOTS, :SLOTS] = _load_precision() / model.load_std**2
    linear = np.concatenate([model.load, np.zeros(len(_START_STD))])
    if not iterations:
        return model, data.last_state(Dynamics.of(parameters[None], hours), parameters, linear)

    for iteration in range(1, max(iterations, _MOST_ITERATIONS) + 1):
        errors, dynamics = data.errors(parameters + _STEP * np.eye(size + 1, size, -1), linear)
        error, variance = errors[0], dynamics.variance[0]
        weights = data.weights * np.minimum(1.0, _OUTLIER * variance**0.5 / (np.abs(error) + 1e-9))
        J = np.vstack([(errors[1:] - error) / _STEP, data.basis(dynamics.only(0), parameters)])
        widening = np.log(dynamics.variance[1:] / variance) / _STEP
        weighted, count = J * (weights / variance), data.weights.sum()
        gradient, hessian = weighted @ error, weighted @ J.T
        gradient[:size] += (count - weights @ error**2 / variance) / 2 * widening
        gradient += np.append(precision @ (parameters - model.prior_mean), basis_precision @ linear)
        hessian[:size, :size] += count / 2 * np.outer(widening, widening) + precision
        hessian[size:, size:] += basis_precision
        information, held = hessian.copy(), np.where(gradient[:size] > 0, low, high) == parameters
        hessian[np.flatnonzero(held), np.flatnonzero(held)] *= _PINNED
        step = -np.linalg.solve(hessian, gradient)
        step /= max(1.0, np.abs(step[:size] / prior_std).max() / _TRUST_REGION)

        shares = np.append(0.0, _TRIES)[:, None]
        tried = np.clip(parameters + shares * step[:size], low, high)
        linears, away = linear + shares * step[size:], tried - model.prior_mean
        errors, dynamics = data.errors(tried, linears)
        z = np.abs(errors) / np.sqrt(dynamics.variance)[:, None]
        capped = np.minimum(z, _OUTLIER)
        costs = (capped * (2 * z - capped)) @ data.weights + count * np.log(dynamics.variance)
        costs += (away @ precision * away).sum(1) + (linears @ basis_precision * linears).sum(1)
        best = int(np.argmin(np.nan_to_num(costs, nan=np.inf)))
        parameters, linear = tried[best], linears[best]
        if costs[0] - costs[best] < (1.0 if iteration < iterations else _FAR_OFF):
            break

    posterior, load, loads = np.linalg.inv(information), linear[:SLOTS], slice(size, size + SLOTS)
    # MacKay's update of the evidence.
    learned = SLOTS - (posterior[loads, loads] * basis_precision[:SLOTS, :SLOTS]).sum()
    squares = load @ _load_precision() @ load + _PSEUDO_LOADS * LOAD_STD**2
    fitted = replace(
        model,
        parameters=parameters,
        std=np.sqrt(posterior.diagonal()[:size]),
        load=load,
        load_std=math.sqrt(squares / (learned + _PSEUDO_LOADS)),
        ground=data.ground,
        usual_outdoor=data.usual_outdoor,
    )
    return fitted, data.last_state(dynamics.only(best), parameters, linear)


def prediction_errors(model: GreyBoxModel, hours: float) -> Array:
    """Return by how much each reading of the record differs from its prediction, in K."""
    linear = np.concatenate([model.load, np.zeros(len(_START_STD))])
    return np.asarray(_Data(model, hours).errors(model.parameters[None], linear)[0][0])


@cache
def _load_precision() -> Array:
    """Return the inverse of the correlation of the slots' loads."""
    apart = np.abs(np.subtract.outer(np.arange(24), np.arange(24)))
    day = np.exp(-np.minimum(apart, 24 - apart) / _LOAD_HOURS)
    return np.linalg.inv(np.kron(_ALIKE + (1 - _ALIKE) * np.eye(3), day))


class _Data:
    """A record, and the filter's run over it as transfer functions, which is far faster."""

    def __init__(self, model: GreyBoxModel, hours: float) -> None:
        record, self._hours = model.record, hours
        self.weights, self._slots = record[:, Column.WEIGHT], record[:, Column.SLOT].astype(int)
        self._power, rows = record[:, Column.POWER], np.arange(len(record))
        known = np.isfinite(record[:, Column.READING])
        readings = np.interp(rows, rows[known], record[known, Column.READING])
        self.ground = float(readings.mean())
        self.usual_outdoor = float(record[:, Column.OUTDOOR].mean())
        # Temperatures count from the first reading, so that the filter starts near rest.
        self._zero = readings[0]
        self._readings = readings - self._zero
        self._outdoor = record[:, Column.OUTDOOR] - self._zero
        others = record[:, Column.NEIGHBOURS :].T
        self._others = np.where(np.isfinite(others), others, readings) - self._zero

    def errors(self, parameters: Array, linear: Array) -> tuple[Array, Dynamics]:
        """Return each model's errors of prediction, and the models."""
        dynamics = Dynamics.of(parameters, self._hours)
        predicted = self._run(dynamics, parameters, linear, slice(AIR, AIR + 1))
        return self._readings - predicted[:, 0, :-1], dynamics

    def last_state(self, dynamics: Dynamics, parameters: Array, linear: Array) -> Array:
        """Return the state that is predicted for the row after the last."""
        state = self._run(dynamics, parameters[None], linear, slice(None))[0, :, -1]
        state[[AIR, MASS]] += self._zero
        return state

    def basis(self, dynamics: Dynamics, parameters: Array) -> Array:
        """Return the errors' derivatives by the load of each slot and by the state at the start."""
        (adjugate,), (poles,) = _resolvent(dynamics)
        by_flow = np.append(0.0, adjugate[:, AIR] @ dynamics.B[0, :, physics.FLOW])
        loads = scipy.signal.lfilter(by_flow, poles, np.arange(SLOTS)[:, None] == self._slots)
        first = np.eye(1, len(self._slots))[0]
        starts = [scipy.signal.lfilter(adjugate[:, AIR, k], poles, first) for k in _START_STD]
        starts[-1] *= physics.stiffness(parameters)
        return -np.vstack([physics.stiffness(parameters) * loads, starts])

    def _run(self, dynamics: Dynamics, parameters: Array, linear: Array, states: slice) -> Array:
        """Return some states, as predicted before each row and after the last."""
        count, length = len(parameters), len(self._readings)
        linear = np.broadcast_to(linear, (count, linear.shape[-1]))
        inputs = np.zeros((count, 6, length + 1))
        inputs[:, 0, 1:] = physics.Valve.of(parameters).heat(self._power)
        outdoor = self._outdoor + self._zero
        inputs[:, 0, 1:] *= physics.supply(parameters, outdoor, self.usual_outdoor)
        inputs[:, 1, 1:] = self._outdoor
        inputs[:, 2, 1:] = np.exp(parameters[:, P.LINKS :]) @ self._others
        inputs[:, 2, 1:] += physics.stiffness(parameters)[:, None] * linear[:, self._slots]
        inputs[:, 3, 1:] = self.ground - self._zero
        inputs[:, 4, 1:], inputs[:, 5, 0] = self._readings, 1.0
        start = np.zeros((count, ORDER, 1))
        start[:, [*_START_STD], 0] = linear[:, SLOTS:]
        start[:, LASTING, 0] *= physics.stiffness(parameters)
        start[:, EMITTER] += physics.USUAL_HEAT * np.sign(self._power.sum())
        into = np.concatenate([dynamics.B, dynamics.A @ dynamics.gain[:, :, None], start], axis=2)
        adjugate, poles = _resolvent(dynamics)
        numerators = adjugate[:, :, states] @ into[:, None]
        taps = (numerators.reshape(count, -1, 6) @ inputs).reshape(count, ORDER, -1, length + 1)
        moving = taps[:, 0].copy()
        for k in range(1, ORDER):
            moving[..., k:] += taps[:, k, :, :-k]
        pairs = zip(poles, moving, strict=True)
        return np.array([scipy.signal.lfilter([1.0], a, b) for a, b in pairs])


def _resolvent(dynamics: Dynamics) -> tuple[Array, Array]:
    """Return the filter's (I − L/z)⁻¹ as matrices over a polynomial, by Faddeev and LeVerrier."""
    L, eye = dynamics.A.copy(), np.eye(ORDER)
    L[:, :, AIR] -= (dynamics.A @ dynamics.gain[:, :, None])[:, :, 0]
    adjugate, poles = np.empty((len(L), ORDER, ORDER, ORDER)), np.ones((len(L), ORDER + 1))
    term = np.broadcast_to(eye, L.shape)
    for k in range(ORDER):
        adjugate[:, k], product = term, L @ term
        poles[:, k + 1] = -np.trace(product, axis1=1, axis2=2) / (k + 1)
        term = product + poles[:, k + 1, None, None] * eye
    return adjugate, poles
