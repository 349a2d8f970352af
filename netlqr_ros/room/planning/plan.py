"""A room's plan for the next day, and its layout as a matrix."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from netlqr_ros.network.matrices import Array, Indices


class PlannedStep(NamedTuple):
    """What was planned for one step. NaN is what was not."""

    time: float
    temperature: float  # By the plan that was in force before the reading.
    power: float
    price: float
    share: float


@dataclass(frozen=True, eq=False)
class Plan:
    """Each value holds from its time until the next, and a temperature is that at its time."""

    times: Array
    temperatures: Array
    watts: Array
    prices: Array  # NaN where none is known.
    shares: Array  # The W of heat that the room counts on within the power limit, or infinity.
    regret: Array  # What a kWh more would cost, in mean prices. It is 0 within the bounds.

    def temperature(self, time: float) -> float:
        """Return the planned temperature."""
        return float(np.interp(time, self.times, self.temperatures))

    def power(self, time: float) -> float:
        """Return the planned W."""
        return float(self.watts[self.blocks(time)])

    def blocks(self, times: ArrayLike) -> Indices:
        """Return which values hold at some times."""
        return np.maximum(np.searchsorted(self.times, np.asarray(times), side="right") - 1, 0)

    def matrix(self) -> Array:
        """Return a row for each time, with the fields of a `PlannedStep`."""
        columns = self.times, self.temperatures, self.watts, self.prices, self.shares
        return np.column_stack(columns)
