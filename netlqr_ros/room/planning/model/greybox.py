"""What a room has learned of its physics, with the record that it has learned it from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from netlqr_ros.network.matrices import Array, Indices
from netlqr_ros.room.planning.model.physics import P, prior
from netlqr_ros.units import DAY, HOUR

TIME, READING, POWER, OUTDOOR, SLOT, WEIGHT, NEIGHBOURS = range(7)
"""The columns of a record. `POWER` is the share that the room had until the next row."""
SLOTS = 72
"""The load is learned for each hour of a working day, of Saturday and of Sunday."""
RECORD_DAYS = 21
LOAD_SPREAD = 0.15


def slots(week_seconds: Array) -> Indices:
    """Return the load's slots for some times of the week."""
    return (week_seconds % DAY // HOUR + 24 * np.maximum(week_seconds // DAY - 4, 0)).astype(int)


@dataclass(frozen=True, eq=False)
class Model:
    """What a room has learned of its physics. It is what is saved."""

    parameters: Array
    centre: Array
    """The prior's mean. It follows the estimate, which so outlasts a summer with no heating."""
    doubt: Array
    """The standard deviation of each parameter."""
    load: Array
    """What is usual in each slot, in units of `stiffness`."""
    load_spread: float
    """The size of the load's prior, which is learned too."""
    ground: float
    """The °C at which the mass leaks nothing. The lasting load makes up for the true one."""
    weather: float
    """The outdoor °C at which full power gives a heat of 1."""
    record: Array
    age: int
    """The rows that it has learned from."""

    @classmethod
    def blank(cls, links: int) -> "Model":
        """Return the model of a usual room."""
        mean, covariance = prior(links)
        record = np.zeros((0, NEIGHBOURS + links))
        return cls(
            mean,
            mean,
            np.sqrt(covariance.diagonal()),
            np.zeros(SLOTS),
            LOAD_SPREAD,
            20.0,
            0.0,
            record,
            0,
        )

    def is_sound(self, links: int) -> bool:
        """Return whether it can be the model of a room with so many neighbours."""
        vectors, record = np.array([self.parameters, self.centre, self.doubt]), self.record
        shapes = (vectors.shape, self.load.shape, record.shape[1:])
        if shapes != ((3, P.LINKS + links), (SLOTS,), (NEIGHBOURS + links,)):
            return False
        rest = [
            self.load,
            [self.load_spread, self.ground, self.weather],
            record[:, POWER:NEIGHBOURS],
        ]
        finite = np.isfinite(np.concatenate([record[:, TIME], *rest], axis=None)).all()
        in_slots = (record[:, SLOT] >= 0) & (record[:, SLOT] < SLOTS)
        return bool(
            finite and np.abs(vectors).max() < 20 and self.load_spread > 0 and in_slots.all()
        )

    def without_record(self) -> "Model":
        """Return the model to go on from with rows of another length."""
        return replace(self, centre=self.parameters, record=self.record[:0], age=0)

    def regrouped(self, before: Sequence[str], now: Sequence[str]) -> "Model":
        """Return the model with other adjacent rooms. A new one has been as warm as this room."""
        blank = Model.blank(1)

        def links(values: Array, new: Array) -> Array:
            kept = [values[P.LINKS + before.index(n)] if n in before else new[-1] for n in now]
            return np.concatenate([values[: P.LINKS], kept])

        columns = [NEIGHBOURS + before.index(n) if n in before else READING for n in now]
        return replace(
            self,
            parameters=links(self.parameters, blank.parameters),
            centre=links(self.centre, blank.centre),
            doubt=links(self.doubt, blank.doubt),
            record=self.record[:, [*range(NEIGHBOURS), *columns]],
        )
