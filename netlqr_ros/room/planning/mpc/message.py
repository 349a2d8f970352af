"""What a room tells the adjacent rooms at each step, on the topic `bulletin`."""

import math
from typing import NamedTuple

import numpy as np

from netlqr_ros.network.matrices import Array, Indices
from netlqr_ros.room.equipment.power_share import LoanOffer
from netlqr_ros.room.spec import STATES

HOURS = 38  # The length of each row of a summary: the horizon, from the full hour before it.
_OFFER = len(LoanOffer._fields)


def hour_index(times: Array, start: float, hour: float) -> Indices:
    """Return where some times are in a row that begins at `start`. Its ends hold beyond it."""
    return np.minimum(np.maximum((times - start) // hour, 0), HOURS - 1).astype(int)


class PlanSummary(NamedTuple):
    """A plan, hour by hour from `start`."""

    start: float
    links: Array  # The W/K to each adjacent room.
    temperatures: Array
    heat_value: Array  # The shadow price of heat in the room's air, over the mean price.
    wanted: Array  # The W that it and the rooms below it in the tree of loans would like.
    loans: Array
    """A row of W for each adjacent room: what it means to lend to a child, or minus what it means
    to borrow, and for its parent what it and the rooms below it can spare."""

    @classmethod
    def none(cls, adjacent: int) -> "PlanSummary":
        """Return what stands for no plan."""
        rows = np.zeros((3 + adjacent, HOURS))
        return cls(math.nan, np.zeros(adjacent), rows[0], rows[1], rows[2], rows[3:])

    def vector(self) -> Array:
        """Return the fields in their order."""
        return np.concatenate([[self.start], *self[1:]], axis=None)


class PlanMessage:
    """The temperature, the deviation from the plan, a `LoanOffer` a neighbour, a `PlanSummary`."""

    def __init__(self, values: Array, adjacent: int) -> None:
        """Raise `ValueError` unless `values` can be from a room with so many `adjacent` ones."""
        self._values, self._adjacent = values, adjacent
        self._plan = 1 + STATES + _OFFER * adjacent
        if values.shape != (self._plan + 1 + adjacent + (3 + adjacent) * HOURS,):
            raise ValueError("it does not fit this building file")
        self.temperature = float(values[0])
        self.deviation: Array = values[1 : 1 + STATES]

    @staticmethod
    def vector(
        temperature: float, deviation: Array, offers: list[LoanOffer], summary: Array
    ) -> Array:
        """Return a message's values."""
        return np.concatenate([[temperature], deviation, *offers, summary])

    def offer(self, k: int) -> LoanOffer:
        """Return the offer for the sender's neighbour k."""
        first = 1 + STATES + _OFFER * k
        return LoanOffer(*self._values[first : first + _OFFER].tolist())

    def summary(self, k: int) -> PlanSummary | None:
        """Return the sender's plan with the link and the loans of its neighbour k alone.

        It is None if there is none that makes sense.
        """
        values, count = self._values[self._plan :], self._adjacent
        if not np.isfinite(values).all():
            return None
        rows = values[1 + count :].reshape(-1, HOURS)
        start, links = float(values[0]), values[1 : 1 + count]
        return PlanSummary(start, links[[k]], rows[0], rows[1], rows[2], rows[[3 + k]])
