"""A room as an RC network of air, a hidden mass and an emitter, and its steady Kalman gain.

Power is in shares of the room's largest, and time in hours. The states are the air and the mass in
°C, the heat that the emitter gives, and two loads that nobody measures: one that passes within
hours, as a visitor does, and one that stays. The inputs are the heat into the emitter, the outdoor
temperature, a known flow into the air, and the temperature at which the mass leaks nothing.
"""

import enum
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from netlqr_ros.network.matrices import Array

AIR, MASS, EMITTER, PASSING, LASTING = range(ORDER := 5)
HEAT, OUTDOORS, FLOW, GROUND = range(INPUTS := 4)
USUAL_HEAT = 0.25  # The share of full power that a room is taken to have had before its start.
_PASSING_HOURS, _LASTING_HOURS = 1.5, 2000.0  # The loads' time constants: a visit, and a season.
_MODEL_NOISE = 1e-5  # K² in a quarter of an hour, so that the filter never quite trusts its model.
_COLD_SPELL = 20.0  # K from the usual weather, past which a heating curve is flat.
_SHUT = 1e-3  # The heat under which a valve is not opened at all.
_STRAIGHT = 1e-6  # The least bend, since the formula has 0/0 at none.
_TERMS, _DOUBLINGS, _CONVERGED = 8, 20, 1e-4  # Of the Taylor series, and the Riccati solver.


class P(enum.IntEnum):
    """Where each parameter is. Shares are logits, and the rest up to `BEND` are logs."""

    LOSS = 0
    COUPLING = 1  # Between the air and the mass.
    AIR_CAPACITY = 2
    MASS_CAPACITY = 3
    LEAK = 4
    """From the mass to what the weather does not move, such as the ground, over `COUPLING`.

    It is no log, since a fit that had made that small could neither leave it nor tell its variance.
    """
    PASSING_NOISE = 5
    LASTING_NOISE = 6
    LAG = 7
    SENSOR_NOISE = 8
    MASS_LOSS_SHARE = 9
    MASS_HEAT_SHARE = 10
    BEND = 11  # How much sooner than in proportion a valve gives its heat.
    DEAD = 12  # The command under which a valve gives nothing.
    CURVE = 13  # The log of how much more it gives in a `_COLD_SPELL`, as the supply gets hotter.
    LINKS = 14  # The first of the conductances to the adjacent rooms.


_PRIOR = {
    P.LOSS: (np.log(1 / 45), 0.4),
    P.COUPLING: (np.log(0.1), 0.6),
    P.AIR_CAPACITY: (np.log(0.08), 0.9),
    P.MASS_CAPACITY: (np.log(1.0), 0.6),
    P.LEAK: (0.2, 0.3),
    P.PASSING_NOISE: (np.log(0.1), 1.0),
    P.LASTING_NOISE: (np.log(0.015), 1.0),
    P.LAG: (np.log(0.5), 1.5),
    P.SENSOR_NOISE: (np.log(0.06), 0.5),
    P.MASS_LOSS_SHARE: (-0.5, 1.0),
    P.MASS_HEAT_SHARE: (-1.0, 0.5),
    P.BEND: (0.0, 1.5),
    P.DEAD: (0.0, 0.05),
    P.CURVE: (0.0, 0.3),
    P.LINKS: (np.log(0.03), 0.7),
}
"""Means and standard deviations. Full power holds a usual room 45 K above the outdoors."""
_OVERSIZE = 0.6  # The deviation of the log of the heater's size, in whose shares much is counted.
_SIZED = {*list(P)[: P.LEAK], P.LINKS}
_QUICK = (np.log(0.05), np.log(2.0))
"""The log of a quick heater's lag, and of how much faster than on average the air first warms."""


def prior(links: int) -> tuple[Array, Array]:
    """Return the mean and the covariance of the parameters of a room with so many neighbours."""
    kinds = [*P][:-1] + [P.LINKS] * links
    mean, std = np.array([_PRIOR[kind] for kind in kinds]).T
    sized = np.array([kind in _SIZED for kind in kinds], float)
    return mean, np.diag(std**2) + _OVERSIZE**2 * np.outer(sized, sized)


def resized(links: int, rate: float) -> Array:
    """Return the prior's mean for a heater so large and quick that it gives `rate` K an hour."""
    mean = prior(links)[0]
    sized = [min(k, P.LINKS) in _SIZED for k in range(len(mean))]
    mean[sized] -= np.log(rate) + mean[P.AIR_CAPACITY] + _QUICK[1]
    mean[P.LAG] = _QUICK[0]
    return mean


def stiffness(parameters: Array) -> Array:
    """Return the flow that moves the air by about 1 K within an hour. Loads count in it.

    In shares of the heater, a prior on the loads would favour models with a stronger heater.
    """
    coupling, air, mass = np.exp(parameters[..., P.COUPLING : P.LEAK]).T
    return air + 1 / (1 / coupling + 1 / mass)


@dataclass(frozen=True, eq=False)
class Valve:
    """The heat that a command gives. Both are −1, 0 and 1 together."""

    bend: Array
    dead: Array

    @classmethod
    def of(cls, parameters: Array) -> "Valve":
        """Return the valve of some parameters, or a column of valves for rows of them."""
        bend, dead = parameters[..., P.BEND, None], parameters[..., P.DEAD, None]
        return cls(np.where(np.abs(bend) < _STRAIGHT, _STRAIGHT, bend), dead)

    def heat(self, command: ArrayLike) -> Array:
        """Return the heat."""
        opening = np.maximum(np.abs(command) - self.dead, 0.0) / (1 - self.dead)
        return np.sign(command) * np.expm1(-self.bend * opening) / np.expm1(-self.bend)

    def command(self, heat: Array) -> Array:
        """Return the command."""
        size = np.minimum(np.abs(heat), 1.0)
        opening = -np.log1p(size * np.expm1(-self.bend)) / self.bend
        return np.sign(heat) * (self.dead + (1 - self.dead) * opening) * (size > _SHUT)


def supply(parameters: Array, outdoor: ArrayLike, usual: float) -> Array:
    """Return the factor by which the weather changes the heat that a valve gives."""
    colder = np.minimum(np.maximum(np.subtract(usual, outdoor), -_COLD_SPELL), _COLD_SPELL)
    return np.exp(parameters[..., P.CURVE, None] * colder / _COLD_SPELL)


@dataclass(frozen=True, eq=False)
class Dynamics:
    """x⁺ = A·x + B·inputs, and x += gain·(y − x[AIR]). The first axis runs over several models."""

    A: Array
    B: Array
    gain: Array
    variance: Array  # Of the innovation: a reading less its prediction.
    covariance: Array  # Of the predicted state.
    noise: Array  # The covariance that each step adds.

    @classmethod
    def of(cls, parameters: Array, hours: float) -> "Dynamics":
        """Return the models of some rows of parameters, for steps of so many hours."""
        size, count = np.exp(parameters), len(parameters)
        loss, coupling, air, mass, _, passing, lasting, lag, sensor = size.T[: P.MASS_LOSS_SHARE]
        leak = coupling * parameters[:, P.LEAK]
        lost, given = (1 / (1 + 1 / size[:, k]) for k in (P.MASS_LOSS_SHARE, P.MASS_HEAT_SHARE))
        F = np.zeros((count, ORDER + INPUTS, ORDER + INPUTS))
        into_air, into_mass = F[:, AIR].T, F[:, MASS].T
        into_air[AIR] = -loss * (1 - lost) - coupling - size[:, P.LINKS :].sum(axis=1)
        into_air[MASS], into_air[EMITTER] = coupling, 1 - given
        into_air[[PASSING, LASTING, ORDER + FLOW]] = 1.0
        into_air[ORDER + OUTDOORS] = loss * (1 - lost)
        into_air /= air
        into_mass[AIR], into_mass[MASS] = coupling, -coupling - loss * lost - leak
        into_mass[EMITTER], into_mass[ORDER + OUTDOORS] = given, loss * lost
        into_mass[ORDER + GROUND] = leak
        into_mass /= mass
        F[:, EMITTER, EMITTER] = -1 / lag
        F[:, EMITTER, ORDER + HEAT] = 1 / lag
        F[:, PASSING, PASSING] = -1 / _PASSING_HOURS
        F[:, LASTING, LASTING] = -1 / _LASTING_HOURS
        step = _exponential(F * hours)
        A, B = step[:, :ORDER, :ORDER], step[:, :ORDER, ORDER:]

        noise = np.zeros((count, ORDER, ORDER))
        noise[:, AIR, AIR] = noise[:, MASS, MASS] = _MODEL_NOISE
        noise[:, PASSING, PASSING] = passing**2
        noise[:, LASTING, LASTING] = lasting**2
        noise[:, PASSING:] *= stiffness(parameters)[:, None, None] ** 2
        noise *= 4 * hours
        covariance = steady_covariance(A, noise, sensor**2)
        variance = covariance[:, AIR, AIR] + sensor**2
        return cls(A, B, covariance[:, :, AIR] / variance[:, None], variance, covariance, noise)

    def only(self, k: int) -> "Dynamics":
        """Return model k alone."""
        return Dynamics(*(values[k : k + 1] for values in vars(self).values()))


def _exponential(M: Array) -> Array:
    """Return the exponentials of a stack of matrices. SciPy takes them one at a time."""
    halvings = max(0, int(np.ceil(np.log2(np.abs(M).sum(axis=2).max() * 4 + 1e-12))))
    M, eye = M / 2**halvings, np.eye(M.shape[1])
    result = eye + M / _TERMS
    for k in range(_TERMS - 1, 0, -1):
        result = eye + M @ result / k
    for _ in range(halvings):
        result = result @ result
    return result


def steady_covariance(A: Array, Q: Array, r: Array) -> Array:
    """Return the steady covariances of filters that read the air, by the doubling algorithm."""
    A, H, G, eye = A.transpose(0, 2, 1), Q, np.zeros_like(Q), np.eye(ORDER)
    G[:, AIR, AIR] = 1 / r
    for _ in range(_DOUBLINGS):
        solved = np.linalg.solve(eye + G @ H, np.concatenate([A, G], axis=2))
        WA, WG, At = solved[:, :, :ORDER], solved[:, :, ORDER:], A.transpose(0, 2, 1)
        A, G, H = A @ WA, G + A @ WG @ At, H + At @ H @ WA
        if np.abs(A).max() < _CONVERGED:
            break
    return H
