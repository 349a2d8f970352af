"""Judges each agent's gain by the cost that its neighbourhood measures."""

import numpy as np

from netlqr_ros.lq.adaptive.costs import Costs
from netlqr_ros.network.matrices import Array, Mask

CLOSE = 1.25
"""A gain on trial may cost this many times the one before. Rounds differ by that much anyway."""
LOOSE = 4.0
"""And this many times a cost that was measured otherwise: in a recording, or while exploring."""
HALF = 0.5
"""K0 takes over from a gain that is held only if it then costs under this share."""
SMOOTHING = 20  # Steps, of the mean that is watched for a sharp rise.
_SHARP = (4.0, 2.0)  # A rise is sharp at this many times the usual mean, and the usual peak.
_DOUBTFUL = 2  # Rounds in a row at `LOOSE` times the cost under K0. One may be a disturbance.
_STALE = 2  # Rounds. An older standard may belong to other disturbances, and is measured again.


class Referee:
    """Every array has an entry for each agent. A *span* is a run of steps under one gain."""

    def __init__(self, agents: int, round_steps: int) -> None:
        self._round_steps = round_steps
        self.steps, self.total, self.allowed, self.peak = np.zeros((4, agents))  # Of this span.
        self.smoothed = np.zeros(agents)
        self.standard = np.full(agents, np.inf)  # The mean cost under the last gain that was kept.
        self.alarm = np.full(agents, np.inf)  # The smoothed cost that ends a trial at once.
        self.ceiling = np.zeros(agents)  # The cost before learning, which no gain may exceed.
        self.margin = np.full(agents, LOOSE)
        self.age = np.zeros(agents)  # Rounds since the standard was measured.
        self.first_cost = np.full(agents, np.inf)  # The latest mean cost under K0.
        self.dear_rounds = np.zeros(agents)  # In a row, that were far over `first_cost`.

    @property
    def mean(self) -> Array:
        """The mean cost of this span."""
        return self.total / np.maximum(self.steps, 1)

    def count(self, costs: Costs) -> Mask:
        """Add a step. Return where the cost has soared, or is too much even for a whole round."""
        self.steps += 1
        self.total += costs.near
        self.allowed += costs.near_allowance
        self.smoothed += (costs.near - self.smoothed) / SMOOTHING
        np.maximum(self.peak, self.smoothed, out=self.peak)
        spent = self.total - self.allowed > self.margin * self.standard * self._round_steps
        return spent | self.soars(costs)

    def soars(self, costs: Costs) -> Mask:
        """Return where the smoothed cost is past the alarm."""
        return self.smoothed > self.alarm + costs.near_allowance

    def passes(self, i: int) -> bool:
        """Return whether agent i's span has cost no more than its gain may."""
        bound = self.margin[i] * self.standard[i]
        if self.margin[i] == CLOSE:
            bound = min(bound, self.ceiling[i])
        return bool(self.total[i] - self.allowed[i] <= bound * self.steps[i])

    def has_lasted(self, i: int) -> bool:
        """Return whether agent i's span is long enough to judge a gain by."""
        return bool(2 * self.steps[i] >= self._round_steps)

    def end_round(self, i: int, *, tried: bool, at_first: bool) -> None:
        """Take the span as agent i's standard, if it has lasted. `tried` if its gain is new."""
        self.age[i] += 1
        if self.has_lasted(i):
            mean, allowed = self.total[i] / self.steps[i], self.allowed[i] / self.steps[i]
            self.set_standard(i, mean, self.peak[i])
            if not tried or self.margin[i] != CLOSE:
                self.ceiling[i] = max(self.ceiling[i], mean)
            if at_first:
                self.first_cost[i] = mean
            dear = mean - allowed > LOOSE * self.first_cost[i]
            self.dear_rounds[i] = (self.dear_rounds[i] + 1) * dear
        self.restart(i)

    def doubts(self, i: int) -> bool:
        """Return whether agent i's gain has long cost far more than K0 did."""
        return bool(self.dear_rounds[i] >= _DOUBTFUL)

    def set_standard(self, i: int, mean: float, peak: float) -> None:
        """Take what agent i's neighbourhood costs under a gain that is not on trial."""
        self.standard[i], self.age[i] = mean, 0
        self.alarm[i] = max(_SHARP[0] * mean, _SHARP[1] * peak)

    def begin_trial(self, i: int, margin: float) -> None:
        """Hold agent i's next gain to `margin`, and excuse a cost that is high already."""
        self.margin[i] = margin
        self.alarm[i] = max(self.alarm[i], _SHARP[1] * self.smoothed[i])

    def is_ready(self, i: int) -> bool:
        """Return whether agent i has a standard that a new gain can be judged by."""
        return bool(self.age[i] < _STALE and self.standard[i] < np.inf)

    def restart(self, agents: int | slice) -> None:
        """Begin a new span."""
        for sums in (self.steps, self.total, self.allowed, self.peak):
            sums[agents] = 0.0
