"""The cheapest heat that keeps a room in its band: a smooth convex problem within bounds.

A cost of 1 is an hour of the room's full power at the mean price.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.linalg import lapack

from netlqr_ros.network.matrices import Array

_ITERATIONS = 40  # The last plan is the start, so few are needed.
_SHARES = 0.4 ** np.arange(6)[:, None]  # Of a step, that the line search tries.
_EDGE = 1e-3  # Heat this near to a bound counts as at it.
_SETTLED = 5e-4  # A step that saves less, two seconds of full power, ends the search.
_DAMPING, _RAISE, _LOWER = 0.01, 10, 3  # Its least, and its factors after a poor step and a good.
_POOR = 2  # A step that the line search has cut more often.
_RIDGE = 2e-3  # It keeps the Hessian positive definite.
_FAR = 30.0  # So many times the softness outside the band, the hinge is straight.


class Solution(NamedTuple):
    """A plan, with an entry for each block."""

    heat: Array
    temperatures: Array
    by_temperature: Array  # The marginal cost of a K at the block's end.
    by_heat: Array  # That of more heat, or of more cooling if it cools. It is 0 within the bounds.


class Running(NamedTuple):
    """What it costs to keep a source running for longer than its other rooms do.

    That is weight·(softplus(|v| − free) − paid·|v|), since `Problem.price` holds a part of it.
    """

    weight: Array
    free: Array  # The heat that can be had while it runs for the others.
    paid: float
    softness: float

    def cost(self, heat: Array) -> Array:
        """Return the cost of each row of `heat`."""
        size = np.abs(heat)
        beyond = self.softness * np.logaddexp(0.0, (size - self.free) / self.softness)
        return (beyond - self.paid * size) @ self.weight

    def slopes(self, heat: Array) -> tuple[Array, Array]:
        """Return the cost's first and second derivatives by the size of the heat."""
        leads = special.expit((np.abs(heat) - self.free) / self.softness)
        return self.weight * (leads - self.paid), self.weight * leads * (1 - leads) / self.softness


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise over `least` ≤ v ≤ `most`, where T = free + response·v:

    price·|v| + charge·v − reward·T + moves·(Δv)² + weight·(softplus(low − T) + softplus(T − high))
    """

    free: Array
    response: Array
    least: Array
    most: Array
    price: Array
    charge: Array
    reward: Array
    moves: Array
    before: float  # The heat up to now, from which the first move counts.
    weight: Array
    low: Array
    high: Array
    softness: float  # The K over which the cost of leaving the band sets in.
    running: Running | None = None

    def cost(self, heat: Array) -> Array:
        """Return the cost of each row of `heat`."""
        T, moved = self.free + heat @ self.response.T, self._moved(heat)
        outside = np.array([self.low - T, T - self.high]) / self.softness
        # `logaddexp` takes several times as long.
        hinge = np.maximum(outside, 0.0) + np.log1p(np.exp(-np.minimum(np.abs(outside), _FAR)))
        comfort = self.softness * (hinge[0] + hinge[1]) @ self.weight - T @ self.reward
        total = np.abs(heat) @ self.price + heat @ self.charge + moved**2 @ self.moves + comfort
        return total + self.running.cost(heat) if self.running else total

    def solve(self, start: Array) -> Solution:
        """Take projected Newton steps. In each, a block keeps to heating or to cooling."""
        G, heat = self.response, np.minimum(np.maximum(start, self.least), self.most)
        later = np.append(self.moves[1:], 0.0)
        of_moves = 2 * (
            np.diag(self.moves + later + _RIDGE) - np.diag(later[:-1], 1) - np.diag(later[:-1], -1)
        )
        cost, settled, damping = float(self.cost(heat)), False, _DAMPING
        for iteration in range(_ITERATIONS + 1):
            T = self.free + G @ heat
            outside = np.array([self.low - T, T - self.high]) / self.softness
            cold, warm = beyond = special.expit(outside)
            by_T = self.weight * (warm - cold) - self.reward
            moving = self.moves * self._moved(heat)
            gradient = self.charge + by_T @ G + 2 * moving
            gradient[:-1] -= 2 * moving[1:]
            slope, bend = self.running.slopes(heat) if self.running else (0.0, np.zeros(len(heat)))
            would_heat = (gradient < 0) & (self.most > 0) | (self.least >= 0)
            heats = np.where(heat == 0, would_heat, heat > 0)
            gradient += np.where(heats, 1.0, -1.0) * (self.price + slope)
            if settled or iteration == _ITERATIONS:
                break
            least = np.where(heats, np.maximum(self.least, 0.0), self.least)
            most = np.where(heats, self.most, np.minimum(self.most, 0.0))
            free = np.flatnonzero(np.where(gradient > 0, heat > least + _EDGE, heat < most - _EDGE))
            step = -np.sign(gradient) * _EDGE
            if len(free):
                # Far from the band's edges the cost is flat, and a pure Newton step overshoots.
                # At a damping of 1 the quadratic lies above the cost, and no step does.
                bends = beyond * (1 - beyond) + damping / (2 + np.abs(outside))
                curve = self.weight * (bends[0] + bends[1]) / self.softness
                hessian = ((G.T * curve) @ G + of_moves + np.diag(bend))[free][:, free]
                step[free] = -lapack.dposv(hessian, gradient[free])[1]
            tried = np.minimum(np.maximum(heat + _SHARES * step, least), most)
            costs = self.cost(tried)
            best = int(costs.argmin())
            stalled = not costs[best] < cost - _SETTLED * _SHARES[best, 0]
            settled = stalled and (damping >= 1 or abs(costs[0] - cost) < _SETTLED)
            poor = stalled or best > _POOR
            damping = min(_RAISE * damping, 1.0) if poor else max(damping / _LOWER, _DAMPING)
            if costs[best] < cost:
                heat, cost = tried[best], float(costs[best])
        return Solution(heat, T, by_T, np.where(heats, gradient, -gradient))

    def _moved(self, heat: Array) -> Array:
        moved = heat.copy()
        moved[..., 1:] -= heat[..., :-1]
        moved[..., 0] -= self.before
        return moved
