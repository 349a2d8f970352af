"""Notices readings that stop, outputs past their limits, and a plant that runs away."""

import enum

import numpy as np

from netlqr_ros.lq.adaptive.costs import Costs
from netlqr_ros.lq.adaptive.problem import Problem
from netlqr_ros.network.matrices import Array, Mask

SILENT_STEPS = 10  # Lost readings in a row. A prediction is not to be trusted for longer.
_DOUBLING = 4.0  # Of the cost, which is twice the error.
_RUNAWAY = 7  # Doublings, each at a step of its own. No disturbance grows 128-fold like that.
_PINNED_RUNAWAY = 3  # Doublings, if the input is at its limit too, and so can do no more.
_PINNED = (0.75, 100)  # That is, for this share of about so many steps.
_FIRST_STEPS = 30  # These show how large the errors are, and so nothing counts as growth in them.
_CALM_STEPS = 500  # With no doubling for this long, the growth has ended.


class Fault(enum.IntEnum):
    """What keeps an agent at its safe input until the mode is set again. The numbers are stored."""

    NONE = 0
    OUTPUT_LIMIT = 1
    RUNAWAY = 2


class Supervisor:
    """It is told no scale of the plant, so a runaway is an error that doubles again and again."""

    def __init__(self, problem: Problem) -> None:
        self._problem, network = problem, problem.network
        self.lost = np.zeros(network.n)  # For how many steps each output has had no reading.
        self.faults = np.zeros(network.size, int)
        self.culprits = np.zeros(
            (network.size, 2)
        )  # The output that was past a limit, and its value.
        # An error that costs less than the exploration is no runaway, whatever it grew from.
        shaking = problem.exploration**2 * problem.R.diagonal()
        own = np.bincount(network.input_owner, shaking, network.size)
        self._floor = network.membership(problem.step_radius) @ own + np.finfo(float).tiny
        self.level = self._floor.copy()  # The own cost at the last doubling.
        self.doublings, self.calm, self.peak = np.zeros((3, network.size))
        self.pinned = np.zeros(network.m)  # The share of the last steps that each was saturated.
        self.watched = 0
        self._bounded = bool(np.isfinite([problem.output_low, problem.output_high]).any())

    @property
    def silent(self) -> Mask:
        """For each output, whether its readings have stopped."""
        return self.lost >= SILENT_STEPS

    @property
    def pinned_inputs(self) -> Mask:
        """For each input, whether it has lately been mostly at a limit."""
        return self.pinned > _PINNED[0]

    def stopped(self, silent: Mask) -> Mask:
        """Return for each input whether it is to be the safe one, given the `silent` outputs."""
        network, stopped = self._problem.network, self.faults.astype(bool)
        stopped[network.state_owner[silent]] = True
        return stopped[network.input_owner]

    def read(self, y: Array, *, controlling: bool) -> bool:
        """Take the readings, and return whether an output has newly passed its limit."""
        problem, owner = self._problem, self._problem.network.state_owner
        self.lost = (self.lost + 1) * np.isnan(y)
        if not (controlling and self._bounded):
            return False
        past = (y < problem.output_low) | (y > problem.output_high)
        if not np.count_nonzero(past):
            return False
        new = np.flatnonzero(past & (self.faults[owner] == Fault.NONE))
        self.faults[owner[new]] = Fault.OUTPUT_LIMIT
        self.culprits[owner[new]] = np.column_stack([new, y[new]])
        return bool(len(new))

    def runaways(self, costs: Costs, saturated: Array, untested: Mask) -> Mask:
        """Count a step, and return where the error runs away: sooner, if a gain is `untested`."""
        self.watched += 1
        self.pinned += ((saturated > 0) - self.pinned) / _PINNED[1]
        np.maximum(self.level, costs.own_allowance, out=self.level)
        np.maximum(self.peak, costs.own, out=self.peak)
        doubled = costs.own > _DOUBLING * self.level
        self.calm += 1
        if (ended := doubled | (self.calm >= _CALM_STEPS)).any():
            self.level[ended] = np.maximum(self.peak, self._floor)[ended]
            self.doublings[ended] = ((self.doublings + 1) * doubled)[ended]
            self.doublings *= self.watched > _FIRST_STEPS
            self.calm[ended] = self.peak[ended] = 0.0
        away = self.doublings >= _PINNED_RUNAWAY
        if away.any():
            pinned = np.zeros_like(away)
            pinned[self._problem.network.input_owner[self.pinned_inputs]] = True
            away &= (self.doublings >= _RUNAWAY) | (pinned & untested)
            self.doublings[away] = 0.0
        return away

    def clear(self) -> None:
        """Forget the faults and the growth so far, as the user has set the mode."""
        self.faults[:], self.doublings[:], self.watched = Fault.NONE, 0.0, 0
