"""Measures each room's rise, and tunes a PI for each room in hindsight."""

import itertools
import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from netlqr_ros.network.graph import Network
from netlqr_ros.network.matrices import Array, Indices
from netlqr_ros.studies.compare.policies import PI
from netlqr_ros.studies.compare.trial import Trials

EFFORT = 0.1
"""The weight of (b·Δu)² in the cost. It is not the file's `effort`, so that costs compare."""
_NUDGE = 0.05
_FINEST = 0.25
_WORTHWHILE = 0.02
_MAX_GRIDS = 10
_NONE = -40.0  # The log2 of a gain that is as good as zero.


@dataclass(frozen=True)
class Tuning:
    """The best PI that was found."""

    kp: Array
    ki: Array
    cost: float
    runs: int


def measure_rise(trials: Trials) -> Array:
    """Return b: the K that each room rises in one step for a watt, through the heater's lag.

    Twin runs under a cautious PI differ by a nudge of 5% at one step, at 02:00 on the second day
    if the period is 900 s. Rooms that are not neighbours are nudged in the same run.
    """
    span = trials.most - trials.least
    when = min(104, trials.steps - 2)

    def after(nudged: Array) -> tuple[Array, Array]:
        pi = PI(trials, 0.02 * span, 0.005 * span * min(trials.period / 900, 1))
        with closing(trials.follow(pi, "measuring the rooms")) as run:
            plant, *_, watts = next(itertools.islice(run, when, None))
            nudge = _NUDGE * span * np.where(watts > trials.least + span / 2, -1, 1)
            plant.step(watts + nudge * nudged)
            return plant.temperatures, nudge

    colours = _colours(trials.setup.network)
    base, nudge = after(np.zeros(len(span)))
    rise = np.zeros(len(span))
    for colour in range(colours.max() + 1):
        chosen = (colours == colour) & (span > 0)
        rise[chosen] = (after(chosen * 1.0)[0] - base)[chosen] / nudge[chosen]
    return np.maximum(rise, 1e-12 / np.where(span > 0, span, 1.0))


def tune(trials: Trials, rise: Array) -> Tuning:
    """Search log2(kp·b) and log2(ki·b) on the scored run itself, for all rooms at once.

    A coarse grid comes first. Then 3 by 3 grids follow each room's best point, and halve their
    spacing when a grid gains under 2%. Rooms affect each other, so each new combination of best
    points is run as a whole, and the result is the cheapest run that really took place.
    """
    search = _Search(trials, rise)
    ones = np.ones(len(rise))
    centre = search.best_of([np.outer(point, ones) for point in _coarse_grid(trials.period)])
    spacing = 1.0
    for _ in range(_MAX_GRIDS):
        before = search.cost
        offsets = itertools.product((0, -spacing, spacing), repeat=2)
        centre = search.best_of([centre + np.outer(offset, ones) for offset in offsets])
        if search.cost >= (1 - _WORTHWHILE) * before:
            spacing /= 2
        if spacing < _FINEST:
            break
    # With a quick heater the best PI is often a pure integral, which no halving reaches.
    offsets_to_zero = [(0, 0), (_NONE, 0), (_NONE, _FINEST / 2), (0, -_FINEST / 2)]
    search.best_of([search.point + np.outer(offset, ones) for offset in offsets_to_zero])
    kp, ki = 2**search.point / rise
    return Tuning(kp, ki, search.cost, len(search.tried))


class _Search:
    def __init__(self, trials: Trials, rise: Array) -> None:
        self._trials, self._rise = trials, rise
        self.tried: dict[bytes, Array] = {}
        self.point: Array = np.zeros((2, len(rise)))
        self.cost = math.inf

    def best_of(self, grid: Sequence[Array]) -> Array:
        """Return the point that gives each room its own best of `grid`, having run it."""
        best = np.argmin([self._costs(point) for point in grid], axis=0)
        combined = np.array(grid)[best, :, np.arange(len(best))].T
        self._costs(combined)
        return combined

    def _costs(self, point: Array) -> Array:
        key = point.tobytes()
        if key not in self.tried:
            pi = PI(self._trials, *(2**point / self._rise))
            score = self._trials.run(pi, f"tuning the PI, run {len(self.tried) + 1}")[0]
            self.tried[key] = costs = score.costs(self._rise, EFFORT)
            if costs.mean() < self.cost:
                self.point, self.cost = point, float(costs.mean())
        return self.tried[key]


def _coarse_grid(period: float) -> list[tuple[float, float]]:
    """Return the first points. At a short period b is small, and so are the best products."""
    faster = max(math.log2(900 / period), 0)
    kps = np.linspace(-4 - faster, -1, 3 + round(faster / 2))
    kis = np.linspace(-7 - 2 * faster, -1, 4 + round(faster / 2))
    return list(itertools.product(kps.tolist(), kis.tolist()))


def _colours(network: Network) -> Indices:
    """Return a small number for each room that none of its neighbours has."""
    colours = np.full(network.size, -1)
    for i in range(network.size):
        taken = set(colours[network.neighbourhood(i, 2)].tolist())
        colours[i] = next(colour for colour in itertools.count() if colour not in taken)
    return colours
