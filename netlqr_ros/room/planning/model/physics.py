"""A room as air, a hidden mass and an emitter, with the Kalman filter that follows it.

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

AIR, MASS, EMITTER, PASSING, LASTING = range(5)
HEAT, OUTDOORS, FLOW, GROUND = range(4)
ORDER, INPUTS = 5, 4
_PASSING_HOURS, _LASTING_HOURS = 1.5, 2000.0


class P(enum.IntEnum):
    """Where each parameter is. Shares are logits, and the rest up to `BEND` are logs."""

    LOSS = 0
    COUPLING = 1
    """Between the air and the mass."""
    AIR_CAPACITY = 2
    MASS_CAPACITY = 3
    LEAK = 4
    """From the mass to what the weather does not move, such as the ground, over `COUPLING`.

    It is no log, since a fit that had made that small could neither leave nor doubt it.
    """
    PASSING_NOISE = 5
    LASTING_NOISE = 6
    LAG = 7
    SENSOR_NOISE = 8
    MASS_LOSS_SHARE = 9
    MASS_HEAT_SHARE = 10
    BEND = 11
    """How much sooner than in proportion a valve gives its heat."""
    DEAD = 12
    """The command under which a valve gives nothing."""
    CURVE = 13
    """The log of how much more it gives for 20 K less outdoors, as the supply gets hotter."""
    LINKS = 14
    """The first of the conductances to the adjacent rooms."""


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
_OVERSIZE = 0.6
"""The deviation of the log of the heater's size, which moves all that is counted in its shares."""
_SIZED = {*list(P)[: P.LEAK], P.LINKS}
_QUICK = (np.log(0.05), np.log(2.0))
"""The log of a quick heater's lag, and of how much faster than on average the air first warms."""


def prior(links: int) -> tuple[Array, Array]:
    """Return the mean and the covariance of the parameters of a room with so many neighbours."""
    kinds = [*P][:-1] + [P.LINKS] * links
    mean, spread = np.array([_PRIOR[kind] for kind in kinds]).T
    sized = np.array([kind in _SIZED for kind in kinds], float)
    return mean, np.diag(spread**2) + _OVERSIZE**2 * np.outer(sized, sized)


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
        return cls(np.where(np.abs(bend) < 1e-6, 1e-6, bend), dead)

    def heat(self, command: ArrayLike) -> Array:
        """Return the heat."""
        opening = np.maximum(np.abs(command) - self.dead, 0.0) / (1 - self.dead)
        return np.sign(command) * np.expm1(-self.bend * opening) / np.expm1(-self.bend)

    def command(self, heat: Array) -> Array:
        """Return the command. A valve that is to give next to nothing stays shut."""
        size = np.minimum(np.abs(heat), 1.0)
        opening = -np.log1p(size * np.expm1(-self.bend)) / self.bend
        return np.sign(heat) * (self.dead + (1 - self.dead) * opening) * (size > 1e-3)


def supply(parameters: Array, outdoor: ArrayLike, usual: float) -> Array:
    """Return the factor by which the weather changes the heat that a valve gives."""
    colder = np.minimum(np.maximum(np.subtract(usual, outdoor), -20.0), 20.0)
    return np.exp(parameters[..., P.CURVE, None] * colder / 20)


@dataclass(frozen=True, eq=False)
class Dynamics:
    """x⁺ = A·x + B·inputs, and x += gain·(y − x[AIR]). The first axis runs over several models."""

    A: Array
    B: Array
    gain: Array
    variance: Array
    """Of a reading about its prediction."""
    covariance: Array
    """Of the predicted state."""
    noise: Array
    """The covariance that each step adds."""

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
        F[:, EMITTER, EMITTER], F[:, EMITTER, ORDER + HEAT] = -1 / lag, 1 / lag
        F[:, PASSING, PASSING], F[:, LASTING, LASTING] = -1 / _PASSING_HOURS, -1 / _LASTING_HOURS
        step = _exponential(F * hours)
        A, B = step[:, :ORDER, :ORDER], step[:, :ORDER, ORDER:]

        noise = np.zeros((count, ORDER, ORDER))
        noise[:, AIR, AIR] = noise[:, MASS, MASS] = 1e-5
        noise[:, PASSING, PASSING], noise[:, LASTING, LASTING] = passing**2, lasting**2
        noise[:, PASSING:] *= stiffness(parameters)[:, None, None] ** 2
        noise *= 4 * hours
        covariance = _filter_riccati(A, noise, sensor**2)
        variance = covariance[:, AIR, AIR] + sensor**2
        return cls(A, B, covariance[:, :, AIR] / variance[:, None], variance, covariance, noise)

    def only(self, k: int) -> "Dynamics":
        """Return model k alone."""
        return Dynamics(*(values[k : k + 1] for values in vars(self).values()))


def _exponential(M: Array) -> Array:
    """Return the exponentials of a stack of matrices. SciPy takes them one at a time."""
    halvings = max(0, int(np.ceil(np.log2(np.abs(M).sum(axis=2).max() * 4 + 1e-12))))
    M, eye = M / 2**halvings, np.eye(M.shape[1])
    result = eye + M / 8
    for k in range(7, 0, -1):
        result = eye + M @ result / k
    for _ in range(halvings):
        result = result @ result
    return result


def _filter_riccati(A: Array, Q: Array, r: Array) -> Array:
    """Return the steady covariances of filters that read the air, by the doubling algorithm."""
    A, H, G, eye = A.transpose(0, 2, 1), Q, np.zeros_like(Q), np.eye(ORDER)
    G[:, AIR, AIR] = 1 / r
    for _ in range(20):
        solved = np.linalg.solve(eye + G @ H, np.concatenate([A, G], axis=2))
        WA, WG, At = solved[:, :, :ORDER], solved[:, :, ORDER:], A.transpose(0, 2, 1)
        A, G, H = A @ WA, G + A @ WG @ At, H + At @ H @ WA
        if np.abs(A).max() < 1e-4:
            break
    return H
