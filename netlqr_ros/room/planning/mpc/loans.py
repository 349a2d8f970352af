"""The loans that a room plans, hour by hour, so that spare power reaches the rooms that want it.

Each room claims the W that its plan can use. What it claims over its own share is a want, and what
it leaves of that share is spare. Both are summed from the leaves of the tree of loans to its root,
and `divide` hands the spare power out on the way back. So no room lends what it claims itself.
"""

import math
from collections.abc import Mapping

import numpy as np

from netlqr_ros.network.matrices import Array, Indices
from netlqr_ros.room.equipment.power_share import PowerShare
from netlqr_ros.room.planning.mpc.message import HOURS, PlanSummary, hour_index
from netlqr_ros.room.spec import RoomSpec

_HEADROOM = 0.05  # Of full power, that a room claims over what it uses. The gain corrects in it.
_GROWTH = 0.4  # Of full power, that a plan claims on top where its share leaves it cold.
_URGENT = 7.0  # Mean prices that a kWh more would save. Only a room that is cold saves as much.
_USED_UP = 0.01  # Of full power. A room with less of its share left is held back by it.
_KEPT = 0.5  # The part of a fall in its claim that a room puts off, or loans would take turns.
_SHORT_PAUSE = 2  # Hours for which a room with no plan keeps its own share, as for an airing.
_SAMPLES = 4  # Of a plan in each hour. Its shortest blocks last a quarter of an hour.


def divide(wants: Array, spares: Array, inflow: Array) -> Array:
    """Return the W that each party gets, or gives if negative. They add up to `inflow` at most.

    A party is a row, and an hour a column. If there is too little, all spare power is taken and
    each gets the same part of its want. Else a party uses its own spare first, so that no more is
    moved than must be.
    """
    supply, demand = spares.sum(axis=0) + inflow, wants.sum(axis=0)
    short, over = np.maximum(wants - spares, 0.0), np.maximum(spares - wants, 0.0)
    enough = short - over * _part(short.sum(axis=0) - inflow, over.sum(axis=0))
    return np.where(supply < demand, wants * _part(supply, demand) - spares, enough)


def _part(watts: Array, whole: Array) -> Array:
    return np.minimum(np.maximum(watts, 0.0), whole) / np.where(whole > 0, whole, 1.0)


class Loans:
    """A room's claim, and its part of the division. Each row has the hours from `_start`."""

    def __init__(self, spec: RoomSpec) -> None:
        self._spec, self._start = spec, math.nan
        self._claims: Array | None = None
        self._gets = self._wanted = np.zeros(HOURS)
        self._rows = np.zeros((len(spec.adjacent), HOURS))

    def shares(self, times: Array) -> Array:
        """Return the W that a plan can count on. What the room has lent, it can call back."""
        if math.isnan(self._start):
            return np.full(len(times), self._spec.share)
        return self._spec.share + np.maximum(self._gets[self._hours(times)], 0.0)

    def claim(self, edges: Array, watts: Array, shares: Array, saving: Array) -> None:
        """Claim for a plan of `watts` within `shares`, where a kWh more has a `saving`."""
        limits, hour = self._spec.limits, self._spec.hour
        self._advance(edges[0])
        urgency = np.log1p(np.clip(saving, 0.0, _URGENT)) / math.log1p(_URGENT)
        urgency *= shares - np.abs(watts) < _USED_UP * limits.full + limits.min_move
        claims = self._with_headroom(watts) + _GROWTH * limits.full * urgency
        times = self._start + hour * (np.arange(HOURS * _SAMPLES) + 0.5) / _SAMPLES
        blocks = np.searchsorted(edges[1:-1], times)
        claims = np.minimum(claims[blocks].reshape(HOURS, _SAMPLES).max(axis=1), limits.full)
        if self._claims is not None:
            claims += _KEPT * np.maximum(self._claims - claims, 0.0)
        self._claims = claims

    def drop_claim(self) -> None:
        """Forget the claim of a plan that has been given up."""
        self._claims = None

    def settle(
        self, time: float, share: PowerShare, drawn: float | None, plans: Mapping[int, PlanSummary]
    ) -> tuple[dict[int, float], float]:
        """Return the W to lend to each neighbour in the next step, and the W to keep in this one.

        The room has `drawn` some W, or None if it does not command its heater, which may then be
        drawing all of its share. `plans` are those of `Neighbours.plans`. A room whose parent is
        silent divides what there is below it.
        """
        self._advance(time)
        routes, claims = share.routes, self._claimed(share, drawn)
        hours = self._start + self._spec.hour * (np.arange(HOURS) + 0.5)
        children = [k for k in routes.edges if k != routes.parent and k in plans]
        wants, spares = np.zeros((2, 1 + len(children), HOURS))
        wants[0], spares[0] = np.maximum([claims - share.own, share.own - claims], 0.0)
        heard = {k: (plan, hour_index(hours, plan.start, self._spec.hour)) for k, plan in plans.items()}
        for row, k in enumerate(children, 1):
            plan, at = heard[k]
            wants[row] = np.clip(plan.wanted[at], 0.0, routes.edges[k].takes)
            spares[row] = np.clip(plan.loans[0, at], 0.0, routes.edges[k].gives)
        inflow = np.zeros(HOURS)
        if routes.parent in heard:
            plan, at = heard[routes.parent]
            inflow = np.clip(plan.loans[0, at], -spares.sum(axis=0), wants.sum(axis=0))
        flows = divide(wants, spares, inflow)
        self._gets, self._wanted, self._rows = flows[0], wants.sum(axis=0), 0 * self._rows
        self._rows[children] = flows[1:]
        soon = self._hours(np.array([time + self._spec.period]))[0]
        offers = {k: float(self._rows[k, soon]) for k in children}
        if routes.parent is not None:
            self._rows[routes.parent] = spares.sum(axis=0)
            offers[routes.parent] = -float(inflow[soon])
        return offers, min(float(claims[0]), share.own + max(float(flows[0, 0]), 0.0))

    def added_to(self, summary: PlanSummary) -> PlanSummary:
        """Return the summary of a plan, or of none, with the room's part of the division."""
        if math.isnan(self._start):
            return summary
        start = self._start if math.isnan(summary.start) else summary.start
        hours = self._hours(start + self._spec.hour * (np.arange(HOURS) + 0.5))
        return summary._replace(start=start, wanted=self._wanted[hours], loans=self._rows[:, hours])

    def _claimed(self, share: PowerShare, drawn: float | None) -> Array:
        """Return the claim for each hour: at least the safe power, and what is being drawn now."""
        limits = self._spec.limits
        if drawn is None or not share.routes.trades:
            return np.full(HOURS, share.own)
        if self._claims is None:
            self._claims = share.own * (np.arange(HOURS) <= _SHORT_PAUSE)
        claims = np.maximum(self._claims, abs(limits.safe))
        claims[0] = max(claims[0], min(self._with_headroom(np.array(drawn)), limits.full))
        return claims

    def _with_headroom(self, watts: Array) -> Array:
        limits = self._spec.limits
        return np.abs(watts) + (watts != 0) * (_HEADROOM * limits.full + limits.min_move)

    def _advance(self, time: float) -> None:
        """Make the rows begin with the hour of `time`."""
        hour = self._spec.hour
        start = time // hour * hour
        if start != self._start and not math.isnan(self._start):
            hours = self._hours(start + hour * (np.arange(HOURS) + 0.5))
            self._gets, self._wanted = self._gets[hours], self._wanted[hours]
            self._rows = self._rows[:, hours]
            self._claims = None if self._claims is None else self._claims[hours]
        self._start = start

    def _hours(self, times: Array) -> Indices:
        return hour_index(times, self._start, self._spec.hour)
