"""How high and how large a room's pulses should be, at a steady demand.

Power is in shares of the room's full power, and heat and costs are in hours of full power.
"""

from typing import NamedTuple

import numpy as np

_START = 0.04  # What a start is taken to cost, in wear and lost heat: 2.4 minutes of heat.
_RIPPLE = (
    0.3  # What an hour costs in which the air swings by 1 K either way. It goes by the square.
)
_MOST_RIPPLE = 0.5  # K either way, as under an ordinary thermostat.
_USUAL_CYCLE = 1.5  # The least hours where the file sets no limit, for at most 16 starts a day.
_SLACK = 1.1  # Over the least time between starts, so that a room seldom has to wait for one.
_HEIGHTS = np.linspace(0.1, 1.0, 19)
_LEAST_DRIFT = 0.02  # It keeps the formulas finite for a source that runs always, or never.


class Dwell(NamedTuple):
    """The least hours of a run, of a rest, and from one start to the next."""

    run: float
    rest: float
    cycle: float
    stated: bool = False  # Whether the file limits the starts.


class Shape(NamedTuple):
    """Pulses, and the weights that make `rounding.choose` find them."""

    height: float
    swing: float  # The heat by which the room is ahead after a pulse, over where it was before.
    ripple: float  # The K by which the air swings either way.
    owing: float  # What an hour costs, for the square of the heat that is owed.
    start: float


def best_shape(demand: float, most: float, running: float, rise: float, dwell: Dwell) -> Shape:
    """Return the shape with the least sum of running power, starts and ripple.

    `most` is the highest pulse that may be had. `running` is what an hour of running costs. A unit
    of heat, given at once, lifts the air by `rise` K at the most.
    """
    heights = np.minimum(_HEIGHTS, most)
    duty = np.minimum(demand / heights, 1.0)
    drift = demand * (1 - duty)  # The swing of a cycle that lasts an hour.
    cycle = max(_SLACK * dwell.cycle, 0.0 if dwell.stated else _USUAL_CYCLE)
    least = np.maximum(cycle * drift, dwell.run * heights * (1 - duty))
    least = np.maximum(least, dwell.rest * demand * (duty < 1))
    weight, some_drift = _RIPPLE * rise**2, np.maximum(drift, _LEAST_DRIFT)
    cheapest = np.cbrt(2 * _START * some_drift / weight)
    swings = np.maximum(np.minimum(cheapest, 2 * _MOST_RIPPLE / rise), least)
    ripples = rise * swings / 2 * (duty < 1)
    costs = running * duty + _START * drift / swings + _RIPPLE * ripples**2
    k = int(np.where(rise * least / 2 > _MOST_RIPPLE, np.inf, costs).argmin())
    # The mean square of a sawtooth is a twelfth of the square of its swing.
    start = weight * swings[k] ** 3 / (2 * some_drift[k])
    return Shape(*map(float, (heights[k], swings[k], ripples[k], 3 * weight, start)))
