"""The cheapest heat that keeps a room in its band: a smooth convex problem within bounds.

A cost of 1 is an hour of the room's full power at the mean price.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.linalg import lapack

from netlqr_ros.network.matrices import Array

_ITERATIONS = 40
_SHARES = 0.4 ** np.arange(6)[:, None]
_EDGE, _SETTLED, _DAMPING = 1e-3, 5e-4, 0.01


class Solution(NamedTuple):
    """A plan, with an entry for each block."""

    heat: Array
    temperatures: Array
    pull: Array
    """The cost of one more K at the block's end."""
    slope: Array
    """The cost of more heat, or of more cooling if the block cools. It is 0 within the bounds."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise over `least` ≤ v ≤ `most`, where T = free + response·v:

    price·|v| + charge·v − worth·T + moves·(Δv)² + weight·(softplus(low − T) + softplus(T − high))
    """

    free: Array
    response: Array
    least: Array
    most: Array
    price: Array
    charge: Array
    worth: Array
    moves: Array
    before: float
    """The heat up to now, from which the first move counts."""
    weight: Array
    low: Array
    high: Array
    softness: float
    """The K over which the cost of leaving the band sets in."""

    def cost(self, heat: Array) -> Array:
        """Return the cost of each row of `heat`."""
        T, moved = self.free + heat @ self.response.T, self._moved(heat)
        outside = np.array([self.low - T, T - self.high]) / self.softness
        # `logaddexp` takes several times as long.
        hinge = np.maximum(outside, 0.0) + np.log1p(np.exp(-np.minimum(np.abs(outside), 30.0)))
        comfort = self.softness * (hinge[0] + hinge[1]) @ self.weight - T @ self.worth
        return np.abs(heat) @ self.price + heat @ self.charge + moved**2 @ self.moves + comfort

    def solve(self, start: Array) -> Solution:
        """Take projected Newton steps. In each, a block keeps to heating or to cooling."""
        G, heat = self.response, np.minimum(np.maximum(start, self.least), self.most)
        later = np.append(self.moves[1:], 0.0)
        stiffness = 2 * (
            np.diag(self.moves + later + 2e-3) - np.diag(later[:-1], 1) - np.diag(later[:-1], -1)
        )
        cost, settled, damping = float(self.cost(heat)), False, _DAMPING
        for iteration in range(_ITERATIONS + 1):
            T = self.free + G @ heat
            outside = np.array([self.low - T, T - self.high]) / self.softness
            cold, warm = beyond = special.expit(outside)
            pull, resisted = (
                self.weight * (warm - cold) - self.worth,
                self.moves * self._moved(heat),
            )
            slope = self.charge + pull @ G + 2 * resisted
            slope[:-1] -= 2 * resisted[1:]
            heats = np.where(heat == 0, (slope < 0) & (self.most > 0) | (self.least >= 0), heat > 0)
            slope += np.where(heats, self.price, -self.price)
            if settled or iteration == _ITERATIONS:
                break
            least = np.where(heats, np.maximum(self.least, 0.0), self.least)
            most = np.where(heats, self.most, np.minimum(self.most, 0.0))
            free = np.flatnonzero(np.where(slope > 0, heat > least + _EDGE, heat < most - _EDGE))
            step = -np.sign(slope) * _EDGE
            if len(free):
                # Far from the band's edges the cost is flat, and a pure Newton step overshoots.
                # At a damping of 1 the quadratic lies above the cost, and no step does.
                bends = beyond * (1 - beyond) + damping / (2 + np.abs(outside))
                curve = self.weight * (bends[0] + bends[1]) / self.softness
                hessian = ((G.T * curve) @ G + stiffness)[free][:, free]
                step[free] = -lapack.dposv(hessian, slope[free])[1]
            tried = np.minimum(np.maximum(heat + _SHARES * step, least), most)
            costs = self.cost(tried)
            best = int(costs.argmin())
            stalled = not costs[best] < cost - _SETTLED * _SHARES[best, 0]
            settled = stalled and (damping >= 1 or abs(costs[0] - cost) < _SETTLED)
            damping = min(10 * damping, 1.0) if stalled or best > 2 else max(damping / 3, _DAMPING)
            if costs[best] < cost:
                heat, cost = tried[best], float(costs[best])
        return Solution(heat, T, pull, np.where(heats, slope, -slope))

    def _moved(self, heat: Array) -> Array:
        moved = heat.copy()
        moved[..., 1:] -= heat[..., :-1]
        moved[..., 0] -= self.before
        return moved
