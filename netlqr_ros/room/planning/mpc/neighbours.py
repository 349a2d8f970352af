"""What the adjacent rooms' plans mean for this room's."""

import math
from typing import NamedTuple

import numpy as np

from netlqr_ros.live.limits import clip
from netlqr_ros.network.matrices import Array
from netlqr_ros.room.equipment.power_share import LoanOffer
from netlqr_ros.room.planning.mpc.message import HOURS, PlanMessage, PlanSummary, hour_index
from netlqr_ros.room.spec import RoomSpec

_APART = 15.0  # K. A neighbour counts as no further from this room, whatever it says.
_ABSURD = 100  # °C. A temperature past this is not used at all.
_RELIEF = 8.0  # Mean prices. For a larger value, a room would ease off past its own set-point.
_HELP = 4.0  # Mean prices. A neighbour's brief need counts for no more.
_BRIEF, _LASTING = 0.75, 1.0
"""A need is brief if it takes under that part of the horizon. One that stays so many mean prices
over the room's own value for longer counts for nothing."""
_FLAT = 1e-6  # Prices that differ by less are equal.
_SILENT = 4  # After so many periods with no message, a neighbour's plan is dropped.


class Surroundings(NamedTuple):
    """The adjacent rooms together, at each step of the horizon."""

    flow: Array  # The sum of each link times that room's temperature.
    heat_value: Array  # What they gain from a kelvin-hour in this room.
    flat_value: Array  # What they would gain at a flat price.


def prices_vary(prices: Array) -> bool:
    """Return whether some hours are cheaper than others."""
    return bool(np.ptp(prices) > _FLAT)


def counted_value(theirs: Array, own: Array, *, stores: bool) -> Array:
    """Return how much of a neighbour's shadow price of heat a room counts, by its `own` value.

    More than that would pay the room to go past its set-point, so the rest is the neighbour's own
    discomfort. A room that `stores` heat has leave to be warmer, and helps with a need that is
    brief, as before a morning's set-point. It gives none to a neighbour that stays cold.
    """
    value = np.minimum(theirs, own)
    if not stores:
        return value
    lasting = np.sort(theirs - own)[int((1 - _BRIEF) * len(own))] / _LASTING
    return value + clip(1 - lasting, 0.0, 1.0) * np.maximum(np.minimum(theirs, _HELP) - own, 0.0)


class Neighbours:
    """The latest message of each room in `spec.adjacent`."""

    def __init__(self, spec: RoomSpec) -> None:
        self._spec, self.hour = spec, spec.hour
        self._places = {j: k for k, j in enumerate(spec.adjacent.tolist())}
        theirs = [np.setdiff1d(spec.network.neighbourhood(j, 2), j) for j in self._places]
        self._counts = [len(each) for each in theirs]
        self._mine = [int(np.searchsorted(each, spec.i)) for each in theirs]
        self._heard: list[tuple[int, PlanMessage] | None] = [None] * len(theirs)
        self._periods = 0
        self.temperatures = np.full(len(theirs), math.nan)  # The last known of each.

    def hear(self, sender: int, values: Array) -> tuple[int, LoanOffer]:
        """Keep a message. Return the sender's place and its offer, or raise `ValueError`."""
        k = self._places[sender]
        message = PlanMessage(values, self._counts[k])
        self._heard[k] = (self._periods, message)
        if abs(message.temperature) < _ABSURD:
            self.temperatures[k] = message.temperature
        return k, message.offer(self._mine[k])

    def end_period(self) -> None:
        """Let the messages age."""
        self._periods += 1

    def deviations(self) -> dict[int, Array]:
        """Return the deviations that have come in this period."""
        heard = zip(self._places, self._heard, strict=True)
        return {j: each[1].deviation for j, each in heard if each and each[0] == self._periods}

    def near(self, y: float) -> Array:
        """Return the temperatures, within reason of this room's."""
        return np.minimum(np.maximum(self.temperatures, y - _APART), y + _APART)

    def surroundings(
        self, times: Array, y: float, links: Array, prices: Array, own: Array
    ) -> Surroundings:
        """Return what to expect. A room with no plan stays as it is, and wants nothing.

        `own` is this room's shadow price of heat, which passes the `prices` where it is short.
        """
        limits, now = self._spec.limits, np.nan_to_num(self.near(y), nan=y)
        flow, values = np.full(len(times), links @ now), np.zeros((2, len(times)))
        sides = [side for side, end in ((1, limits.high), (-1, -limits.low)) if end > 0]
        stores = prices_vary(prices)
        for k, plan in self.plans(times[0]).items():
            path = np.interp((times - plan.start) / self.hour, np.arange(HOURS), plan.temperatures)
            flow += links[k] * np.minimum(np.maximum(path - path[0], -_APART), _APART)
            # Each room fits its own conductance for the wall. The larger would look like free heat.
            link = min(links[k], max(plan.links[0], 0.0) / limits.full)
            theirs = plan.heat_value[hour_index(times, plan.start, self.hour)]
            theirs = np.minimum(np.maximum(theirs, -_RELIEF), _RELIEF)
            flat = theirs / prices
            for side in sides:  # Cooling mirrors heating.
                most = np.maximum(prices, side * own)
                theirs = side * counted_value(side * theirs, most, stores=stores)
                flat = side * np.minimum(side * flat, 1.0)
            values += link * np.array([theirs, flat])
        return Surroundings(flow, *values)

    def plans(self, time: float) -> dict[int, PlanSummary]:
        """Return the plans that are recent, each with the link and the loans of this room alone."""
        plans = {
            k: heard[1].summary(self._mine[k])
            for k, heard in enumerate(self._heard)
            if heard and self._periods - heard[0] <= _SILENT
        }
        return {k: p for k, p in plans.items() if p and abs(time - p.start) < 24 * self.hour}
