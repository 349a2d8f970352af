"""Nonlinear plants as a lab has them, for `NetworkController`. The tests use them too.

A learner is given a rig's `settings`, and nothing else. The baselines are given the rest.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import linalg, optimize

Control = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Rig:
    """dx/dt = rate(x, u, w) and y = Cx + noise. The disturbance w is drawn anew each period."""

    settings: dict[str, Any]
    period: float
    rate: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
    C: np.ndarray
    gusts: np.ndarray  # Standard deviations, as is `noise`.
    noise: np.ndarray
    rest: tuple[np.ndarray, np.ndarray]  # The x and u that hold the set-point.
    delay: int = 0  # Periods from a command to its effect.
    loss: float = 0.0  # The share of each agent's readings that are lost.
    smooth_rate: Callable[..., np.ndarray] | None = None  # With no friction, to be linearised.

    def told(self, **changes: Any) -> "Rig":
        """Return the rig with other settings."""
        return replace(self, settings=self.settings | changes)

    def owners(self, kind: str) -> np.ndarray:
        """Return the agent of each "output" or "input"."""
        agents = np.arange(len(self.settings["adjacency"]))
        return np.repeat(agents, self.settings.get(f"{kind}_sizes", 1))

    def advance(self, x: np.ndarray, u: np.ndarray, w: np.ndarray, rate: Any = None) -> np.ndarray:
        """Return the state a period later, by the classical Runge-Kutta method."""
        h, rate = self.period, rate or self.rate
        a = rate(x, u, w)
        b = rate(x + h / 2 * a, u, w)
        c = rate(x + h / 2 * b, u, w)
        return x + h / 6 * (a + 2 * (b + c) + rate(x + h * c, u, w))

    def linearised(self) -> list[np.ndarray]:
        """Return A, B and the disturbance's matrix, with the commands under way in the state."""
        parts = [*self.rest, np.zeros(len(self.gusts))]
        cuts = np.cumsum([len(part) for part in parts])[:-1]
        jacobian = optimize.approx_fprime(
            np.concatenate(parts),
            lambda z: self.advance(*np.split(z, cuts), self.smooth_rate),
            1e-7,
        )
        A, B, E = np.split(jacobian, cuts, axis=1)
        (n, m), waiting = B.shape, self.delay * B.shape[1]
        both = np.vstack(
            [np.hstack([A, B, np.zeros((n, waiting))]), np.eye(waiting, n + m + waiting, n + m)]
        )
        return [
            both[:, :-m],
            both[:, -m:],
            np.vstack([E * self.gusts, np.zeros((waiting, E.shape[1]))]),
        ]

    def first(self, exploration: bool = False) -> Control:
        """Return the controller K0, with or without the noise that the learner may add."""
        told, random = self.settings, np.random.default_rng(99)
        held = self.C @ self.rest[0]

        def control(y: np.ndarray) -> np.ndarray:
            np.copyto(held, y, where=~np.isnan(y))
            u = told.get("u0", 0.0) + told["K0"] @ (held - told.get("setpoint", 0.0))
            return u + exploration * told["exploration"] * random.standard_normal(len(u))

        return control

    def run(self, control: Control, steps: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the true outputs and the applied inputs, a row a step."""
        plant = Plant(self, seed)
        log = [(self.C @ plant.x, plant.apply(control(plant.read()))) for _ in range(steps)]
        y, u = zip(*log, strict=True)
        return np.array(y), np.array(u)

    def cost(self, y: np.ndarray, u: np.ndarray) -> float:
        """Return the mean cost of a step. An input pays for moving, and not for a steady load."""
        e, v = y - self.settings.get("setpoint", 0.0), u - u.mean(axis=0)
        total = np.vdot(e @ self.settings["S"], e) + np.vdot(v @ self.settings["R"], v)
        return float(np.nan_to_num(total / len(y), nan=np.inf))

    def score(self, control: Control, steps: int = 3000) -> float:
        """Return a controller's cost once it has settled. Each meets the same disturbances."""
        y, u = self.run(control, steps + steps // 5, seed=1234)
        return self.cost(y[-steps:], u[-steps:])

    def worst_tenth(self, control: Control, steps: int, seed: int) -> float:
        """Return the cost of the worst tenth of a run."""
        y, u = (np.array_split(each, 10) for each in self.run(control, steps, seed))
        return max(map(self.cost, y, u))


class Plant:
    """A rig that starts at rest. Call `read` and then `apply`, once a period."""

    def __init__(self, rig: Rig, seed: int) -> None:
        self.rig, self._random, self._owners = (
            rig,
            np.random.default_rng(seed),
            rig.owners("output"),
        )
        self.x, self._under_way = rig.rest[0].copy(), deque([rig.rest[1]] * rig.delay)

    def read(self) -> np.ndarray:
        """Return the readings, with NaN for those that are lost."""
        rig, random = self.rig, self._random
        y = rig.C @ self.x + rig.noise * random.standard_normal(len(rig.C))
        if rig.loss:
            y[(random.random(self._owners[-1] + 1) < rig.loss)[self._owners]] = np.nan
        return y

    def apply(self, u: np.ndarray) -> np.ndarray:
        """Let a period pass, and return the command as the actuator has clipped it."""
        rig, (low, high) = self.rig, self.rig.settings.get("limits") or (-np.inf, np.inf)
        self._under_way.append(u := np.minimum(np.maximum(u, low), high))
        w = rig.gusts * self._random.standard_normal(len(rig.gusts))
        self.x = rig.advance(self.x, self._under_way.popleft(), w)
        return u


def chain(size: int) -> np.ndarray:
    """Return the adjacency matrix of agents in a row."""
    return np.eye(size, k=1) + np.eye(size, k=-1)


def ring(size: int) -> np.ndarray:
    """Return the adjacency matrix of agents in a circle."""
    return np.roll(np.eye(size), 1, axis=0) + np.roll(np.eye(size), -1, axis=0)


def _laplacian(adjacency: np.ndarray) -> np.ndarray:
    return np.diag(adjacency.sum(axis=1)) - adjacency


def _mechanical(acceleration: Callable[..., np.ndarray]) -> Callable[..., np.ndarray]:
    """Return the rate of a state that has a position and a velocity for each agent."""

    def rate(x: np.ndarray, u: np.ndarray, w: np.ndarray) -> np.ndarray:
        change = np.empty_like(x)
        change[::2], change[1::2] = x[1::2], acceleration(x[::2], x[1::2], u + w)
        return change

    return rate


def carts(size: int = 6, graph: Callable[[int], np.ndarray] = chain, anchor: float = 4.0) -> Rig:
    """Carts on a track, joined by springs, with 0.05 N of dry friction. In m, m/s and N."""
    eye, mass = np.eye(size), np.random.default_rng(3).uniform(0.4, 1.0, size)
    springs = 18 * _laplacian(graph(size)) + anchor * eye

    def with_friction(newtons: float) -> Callable[..., np.ndarray]:
        return _mechanical(
            lambda q, v, force: (force - springs @ q - 0.3 * v - newtons * np.tanh(v / 0.01)) / mass
        )

    settings = {
        "adjacency": graph(size),
        "S": np.kron(eye, np.diag([900.0, 9.0])),
        "R": eye,
        "K0": np.kron(eye, [[-0.5, -0.2]]),
        "output_sizes": 2,
        "limits": (-1.5, 1.5),
        "exploration": 0.4,
    }
    rest, noise = (np.zeros(2 * size), np.zeros(size)), np.tile([4e-4, 0.01], size)
    rig = Rig(settings, 0.04, with_friction(0.05), np.eye(2 * size), np.ones(size), noise, rest)
    return replace(rig, smooth_rate=with_friction(0.0))


def encoders(size: int = 6) -> Rig:
    """The carts, with their positions measured and not their velocities."""
    rig, eye = carts(size), np.eye(size)
    rig = replace(rig, C=rig.C[::2], noise=rig.noise[::2])
    return rig.told(S=900 * eye, K0=-0.5 * eye, output_sizes=1)


def late_carts(size: int = 6, delay: int = 10) -> Rig:
    """The carts, with commands ten periods late, 5% of the readings lost, and no K0."""
    return replace(carts(size), delay=delay, loss=0.05).told(K0=np.zeros((size, 2 * size)))


def free_ring(size: int = 12) -> Rig:
    """A ring of carts that nothing ties to the ground, so that it drifts as a whole."""
    return carts(size, ring, anchor=0.0)


def pendulums(size: int = 5) -> Rig:
    """Upright pendulums joined by springs, which fall in half a second. Two periods of delay."""
    eye, gravity = np.eye(size), np.random.default_rng(4).uniform(15, 25, size)
    springs = 12 * _laplacian(chain(size))
    rate = _mechanical(lambda q, v, push: gravity * np.sin(q) - springs @ q - 0.05 * v + 20 * push)
    settings = {
        "adjacency": chain(size),
        "S": np.kron(eye, np.diag([20.0, 0.2])),
        "R": eye,
        "K0": np.kron(eye, [[-1.6, -0.16]]),
        "output_sizes": 2,
        "limits": (-0.6, 0.6),
        "exploration": 0.04,
    }
    rest, noise = (np.zeros(2 * size), np.zeros(size)), np.tile([1e-3, 0.02], size)
    return Rig(settings, 0.02, rate, np.eye(2 * size), np.full(size, 0.05), noise, rest, delay=2)


def tanks() -> Rig:
    """Six tanks that drain into each other by Torricelli's law. Every other one has a pump.

    The first three report metres and the others millimetres. The second pump takes ml/s and the
    others l/s. The pumps start 20% under the flow that holds the set-point.
    """
    pumps, flows = np.eye(6)[:, ::2], np.array([0.05, 0.03, 0.03])
    levels = np.array([0.30, 0.25, 0.35, 0.30, 0.40, 0.30])
    outlets, downstream = np.cumsum(pumps @ flows) / np.sqrt(levels), np.eye(6, k=-1) - np.eye(6)
    per_metre, per_litre = np.repeat([1.0, 1000.0], 3), np.array([1.0, 1000.0, 1.0])

    def rate(h: np.ndarray, u: np.ndarray, w: np.ndarray) -> np.ndarray:
        inflow = pumps @ (u / per_litre) + downstream @ (outlets * np.sqrt(np.maximum(h, 0.0)))
        return (inflow + w) / 8.0  # Litres in a metre of level.

    settings = {
        "adjacency": chain(6),
        "S": np.diag(1e4 / per_metre**2),
        "R": np.diag(2e3 / per_litre**2),
        "K0": -0.03 * pumps.T * per_litre[:, None] / per_metre,
        "input_sizes": [1, 0] * 3,
        "u0": 0.8 * flows * per_litre,
        "setpoint": levels * per_metre,
        "limits": (0.0, 0.12 * per_litre),
        "exploration": 0.01 * per_litre,
        "integral": True,
    }
    rest = levels, flows * per_litre
    return Rig(settings, 4.0, rate, np.diag(per_metre), np.full(6, 0.01), 1e-3 * per_metre, rest, 1)


def four_tanks() -> Rig:
    """Johansson's quadruple tank, set so that most of each pump's water goes to the other side.

    That puts a zero in the right half-plane. Only the two lower levels are measured, in cm.
    """
    area, outlet = np.array([28.0, 32.0] * 2), np.array([0.071, 0.057] * 2)
    split = np.array([[0.43, 0.0], [0.0, 0.34], [0.0, 0.66], [0.57, 0.0]]) * [3.14, 3.29]
    draining, volts = np.eye(4, k=2) - np.eye(4), np.full(2, 3.15)
    levels = (np.linalg.solve(-draining, split @ volts) / outlet) ** 2 / (2 * 981)

    def rate(h: np.ndarray, u: np.ndarray, w: np.ndarray) -> np.ndarray:
        return (split @ u + draining @ (outlet * np.sqrt(2 * 981 * np.maximum(h, 0.0))) + w) / area

    settings = {
        "adjacency": chain(2),
        "S": np.eye(2),
        "R": 0.3 * np.eye(2),
        "K0": np.zeros((2, 2)),
        "u0": volts,
        "setpoint": levels[:2],
        "limits": (0.0, 6.0),
        "exploration": 0.5,
    }
    return Rig(
        settings, 5.0, rate, np.eye(2, 4), np.full(4, 1.5), np.full(2, 0.03), (levels, volts)
    )


def canal(size: int = 5) -> Rig:
    """Pools of a canal, in cm and m³/s. A gate drains the pool above it at once.

    Its water reaches the pool below after about six periods, through three lags in a row.
    """
    eye, demand = np.eye(size), np.full(size, 0.2)
    F = linalg.block_diag(
        *[np.eye(4, k=1) * [0, 1.5, 0.5, 0.5] - np.diag([0, 0.5, 0.5, 0.5])] * size
    )
    level, gate = np.kron(eye, [[1.0], [0], [0], [0]]), np.kron(eye, [[0], [0], [0], [0.5]])
    G = gate - 1.5 * level @ np.eye(size, k=1)
    flows = np.cumsum(demand)[::-1]
    settings = {
        "adjacency": chain(size),
        "S": eye,
        "R": 100 * eye,
        "K0": -0.015 * eye,
        "u0": flows,
        "limits": (0.0, 2.0),
        "exploration": 0.03,
        "integral": True,
    }
    rest = np.kron(flows, [0, 1, 1, 1]), flows
    return Rig(
        settings,
        1.0,
        lambda x, u, w: F @ x + G @ u - 1.5 * level @ (demand + w),
        level.T,
        np.full(size, 0.05),
        np.full(size, 0.05),
        rest,
    )


RIGS = {
    make.__name__: make
    for make in (carts, encoders, late_carts, free_ring, pendulums, tanks, four_tanks, canal)
}
