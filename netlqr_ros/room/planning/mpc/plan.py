"""A room's plan for the next day, and its layout as a matrix."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netlqr_ros.network.matrices import Array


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
    shares: Array  # The W of the power limit that the room counts on, or infinity.

    def temperature(self, time: float) -> float:
        """Return the planned temperature."""
        return float(np.interp(time, self.times, self.temperatures))

    def power(self, time: float) -> float:
        """Return the planned W."""
        return float(self.watts[max(int(np.searchsorted(self.times, time, side="right")) - 1, 0)])

    def matrix(self) -> Array:
        """Return a row for each time, with the fields of a `PlannedStep`."""
        columns = self.times, self.temperatures, self.watts, self.prices, self.shares
        return np.column_stack(columns)
