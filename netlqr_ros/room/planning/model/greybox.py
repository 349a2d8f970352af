"""The fitted parameters of a room's grey-box model, with the record that they are fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from netlqr_ros.network.matrices import Array, Indices
from netlqr_ros.room.planning.model.physics import USUAL_HEAT, P, Valve, prior
from netlqr_ros.units import DAY, HOUR

SLOTS = 72  # The load is learned for each hour of a working day, of Saturday and of Sunday.
RECORD_DAYS = 21  # Three of each weekday, and short enough to follow the seasons.
LOAD_STD = 0.15  # Of the usual load's prior, in units of `stiffness`.
_USUAL_ROOM = 20.0  # °C
_ABSURD = 20  # No parameter, most of which are logs, is this large.
_SIZES = slice(P.LOSS, P.LEAK)  # With the links, the parameters that count in full powers.
_MOST_BEND, _MOST_DEAD = 3.0, 0.3  # Of a valve's curve that is carried over to another range.


class Column:
    """The columns of a record. `POWER` is the share that the room had until the next row."""

    TIME, READING, POWER, OUTDOOR, SLOT, WEIGHT, NEIGHBOURS = range(7)


def slots(week_seconds: Array) -> Indices:
    """Return the load's slots for some times of the week."""
    return (week_seconds % DAY // HOUR + 24 * np.maximum(week_seconds // DAY - 4, 0)).astype(int)


@dataclass(frozen=True, eq=False)
class GreyBoxModel:
    """What a room has learned of its physics. It is what is saved."""

    parameters: Array
    prior_mean: Array  # It follows the estimate, which so outlasts a summer with no heating.
    std: Array  # Of each parameter's posterior.
    load: Array  # What is usual in each slot, in units of `stiffness`.
    load_std: float  # Of the load's prior, which is learned too.
    ground: float  # The °C at which the mass leaks nothing. The lasting load corrects it.
    usual_outdoor: float  # The °C at which full power gives a heat of 1.
    record: Array
    age: int  # The rows that it has learned from.

    @classmethod
    def blank(cls, links: int) -> "GreyBoxModel":
        """Return the model of a usual room."""
        mean, covariance = prior(links)
        record, std = np.zeros((0, Column.NEIGHBOURS + links)), np.sqrt(covariance.diagonal())
        return cls(mean, mean, std, np.zeros(SLOTS), LOAD_STD, _USUAL_ROOM, 0.0, record, 0)

    def is_sound(self, links: int) -> bool:
        """Return whether it can be the model of a room with so many neighbours."""
        vectors, record = np.array([self.parameters, self.prior_mean, self.std]), self.record
        shapes = (vectors.shape, self.load.shape, record.shape[1:])
        if shapes != ((3, P.LINKS + links), (SLOTS,), (Column.NEIGHBOURS + links,)):
            return False
        scalars = np.array([self.load_std, self.ground, self.usual_outdoor])
        known = record[:, Column.TIME], record[:, Column.POWER : Column.NEIGHBOURS]
        finite = np.isfinite(np.concatenate([*known, self.load, scalars], axis=None)).all()
        in_slots = ((record[:, Column.SLOT] >= 0) & (record[:, Column.SLOT] < SLOTS)).all()
        return bool(finite and np.abs(vectors).max() < _ABSURD and self.load_std > 0 and in_slots)

    def without_record(self) -> "GreyBoxModel":
        """Return the model to go on from with rows of another length."""
        return replace(self, prior_mean=self.parameters, record=self.record[:0], age=0)

    def rescaled(self, ratio: float) -> "GreyBoxModel":
        """Return the model of the same room, for a full power that is `ratio` times as large."""
        record = self.record.copy()
        record[:, Column.POWER] /= ratio
        shares = np.abs(self.record[:, Column.POWER])
        usual = max(shares.mean() if len(shares) else 0.0, USUAL_HEAT)
        parameters, mean = (_rescaled(p, ratio, usual) for p in (self.parameters, self.prior_mean))
        return replace(self, parameters=parameters, prior_mean=mean, record=record)

    def regrouped(self, before: Sequence[str], now: Sequence[str]) -> "GreyBoxModel":
        """Return the model with other adjacent rooms. A new one has been as warm as this room."""
        blank = GreyBoxModel.blank(1)

        def links(values: Array, new: Array) -> Array:
            kept = [values[P.LINKS + before.index(n)] if n in before else new[-1] for n in now]
            return np.concatenate([values[: P.LINKS], kept])

        first = Column.NEIGHBOURS
        columns = [first + before.index(n) if n in before else Column.READING for n in now]
        return replace(
            self,
            parameters=links(self.parameters, blank.parameters),
            prior_mean=links(self.prior_mean, blank.prior_mean),
            std=links(self.std, blank.std),
            record=self.record[:, [*range(first), *columns]],
        )


def _rescaled(parameters: Array, ratio: float, usual: float) -> Array:
    """Return parameters by which each W gives the heat that it gave.

    Where the valve's curve cannot be stretched so far, that holds at the `usual` opening.
    """
    new, dead = parameters.copy(), parameters[P.DEAD]
    new[P.DEAD] = min(dead / ratio, max(dead, _MOST_DEAD))
    most = max(abs(parameters[P.BEND]), _MOST_BEND)
    new[P.BEND] = np.clip(parameters[P.BEND] * ratio * (1 - new[P.DEAD]) / (1 - dead), -most, most)
    command = dead + (1 - dead) * usual
    (heat,) = Valve.of(new).heat(command / ratio) / Valve.of(parameters).heat(command)
    new[_SIZES] += np.log(heat)
    new[P.LINKS :] += np.log(heat)
    return new
