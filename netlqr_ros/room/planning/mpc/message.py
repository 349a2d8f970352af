"""What a room tells the adjacent rooms at each step, and its layout as a vector."""

import math
from typing import NamedTuple

import numpy as np

from netlqr_ros.network.matrices import Array
from netlqr_ros.room.equipment.power_share import Note
from netlqr_ros.room.spec import STATES

HOURS = 38
"""The length of each row of a summary."""


class Summary(NamedTuple):
    """A plan, hour by hour from `start`."""

    start: float
    links: Array
    """The W/K to each adjacent room."""
    temperatures: Array
    worth: Array
    """Of heat in the room's air, over the mean price."""
    need: Array
    """For a larger share: log₂(1 + what a kWh more would save), or minus the part left unused."""
    loans: Array
    """The W that it means to lend, a row for each adjacent room."""

    @classmethod
    def none(cls, adjacent: int) -> "Summary":
        """Return what stands for no plan."""
        rows = np.zeros((3 + adjacent, HOURS))
        return cls(math.nan, np.zeros(adjacent), rows[0], rows[1], rows[2], rows[3:])

    def vector(self) -> Array:
        """Return the fields in their order."""
        return np.concatenate([[self.start], *self[1:]], axis=None)


class Bulletin:
    """The temperature, the state's deviation from the plan, a `Note` a neighbour, a `Summary`."""

    def __init__(self, values: Array, adjacent: int) -> None:
        """Raise `ValueError` unless `values` can be from a room with so many `adjacent` ones."""
        self._values, self._adjacent = values, adjacent
        self._plan = 1 + STATES + 3 * adjacent
        if values.shape != (self._plan + 1 + adjacent + (3 + adjacent) * HOURS,):
            raise ValueError("it does not fit this building file")
        self.temperature = float(values[0])
        self.deviation: Array = values[1 : 1 + STATES]

    @staticmethod
    def vector(temperature: float, deviation: Array, notes: list[Note], summary: Array) -> Array:
        """Return a bulletin's values."""
        return np.concatenate([[temperature], deviation, *notes, summary])

    def note(self, k: int) -> Note:
        """Return the note for the sender's neighbour k."""
        first = 1 + STATES + 3 * k
        return Note(*self._values[first : first + 3].tolist())

    def summary(self) -> Summary | None:
        """Return the sender's plan, if it has one that makes sense."""
        values, count = self._values[self._plan :], self._adjacent
        if not np.isfinite(values).all():
            return None
        rows = values[1 + count :].reshape(-1, HOURS)
        return Summary(float(values[0]), values[1 : 1 + count], rows[0], rows[1], rows[2], rows[3:])
