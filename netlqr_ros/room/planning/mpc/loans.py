"""The loans that a room plans, hour by hour, so that spare power reaches the rooms that want it.

Each room has a `Claim`. What it leaves of its own share is spare, and what it would like on top is
a want. Both are summed from the leaves of the tree of loans to its root, and `divide` hands the
spare power out on the way back. All W here are drawn W.
"""

import math
from collections.abc import Mapping

import numpy as np

from netlqr_ros.network.matrices import Array, Indices
from netlqr_ros.room.equipment.power_share import PowerShare
from netlqr_ros.room.planning.mpc.claim import Claim, needed
from netlqr_ros.room.planning.mpc.message import HOURS, PlanSummary, hour_index
from netlqr_ros.room.spec import RoomSpec

_SHORT_PAUSE = 2  # Hours for which a room with no plan keeps its own share, as for an airing.
_SAMPLES = 4  # Of a plan in each hour. Its shortest blocks last a quarter of an hour.
_RATIONED = 1e-6  # Of full power. A room that gets so much less than it claims is rationed.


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
        self._claim: Claim | None = None
        self._shares, self._wanted = np.full(HOURS, spec.share), np.zeros(HOURS)
        self._rows = np.zeros((len(spec.adjacent), HOURS))  # As in `PlanSummary.loans`.

    def shares(self, times: Array) -> Array:
        """Return the W that a plan can count on. They include loans that the room can call back."""
        if math.isnan(self._start):
            return np.full(len(times), self._spec.share)
        return self._shares[hour_index(times, self._start, self._spec.hour)]

    def claim(self, edges: Array, claim: Claim) -> None:
        """Take the claim of a plan whose blocks lie between `edges`."""
        self._advance(edges[0])
        times = self._start + self._spec.hour * (np.arange(HOURS * _SAMPLES) + 0.5) / _SAMPLES
        hourly = claim.covering(np.searchsorted(edges[1:-1], times).reshape(HOURS, _SAMPLES))
        self._claim = self._claim.towards(hourly) if self._claim else hourly

    def drop_claim(self) -> None:
        """Forget the claim of a plan that has been given up."""
        self._claim = None

    def settle(
        self,
        time: float,
        share: PowerShare,
        heat: float | None,
        plans: Mapping[int, PlanSummary],
        now: float,
    ) -> tuple[dict[int, float], float]:
        """Return the W to lend to each neighbour in the next step, and the W to keep in this one.

        The room has some W of `heat`, or None if it does not command its heater, which may then be
        drawing all of its share. `plans` are those of `Neighbours.plans`. A room whose parent is
        silent divides what there is below it.
        """
        self._advance(time)
        spec, routes, claim = self._spec, share.routes, self._claimed(share, heat, now)
        least = np.minimum(claim.least, share.own)
        children = [k for k in routes.edges if k != routes.parent and k in plans]
        wants, spares = np.zeros((2, 1 + len(children), HOURS))
        wants[0], spares[0] = claim.most - least, share.own - least
        for row, k in enumerate(children, 1):
            plan, route, hours = plans[k], routes.edges[k], self._hours(self._start, plans[k].start)
            spares[row] = np.clip(plan.loans[0, hours], 0.0, route.gives)
            wants[row] = np.clip(plan.wanted[hours], 0.0, route.takes + spares[row])
        self._wanted, spare, inflow = wants.sum(axis=0), spares.sum(axis=0), np.zeros(HOURS)
        if routes.parent is not None and (parent := plans.get(routes.parent)):
            inflow = parent.loans[0, self._hours(self._start, parent.start)]
            inflow = np.clip(inflow, -spare, self._wanted)
        flows = divide(wants, spares, inflow)
        gets = share.own + flows[0]
        yields = (claim.storing > 0) & (gets < claim.most - _RATIONED * share.draw.full)
        self._shares = np.where(yields, gets, np.maximum(gets, share.own))
        self._rows = np.zeros_like(self._rows)
        self._rows[children] = flows[1:]
        soon = min(int((time + spec.period - self._start) // spec.hour), HOURS - 1)
        offers = {k: float(self._rows[k, soon]) for k in children}
        if routes.parent is not None:
            self._rows[routes.parent], offers[routes.parent] = spare, -float(inflow[soon])
        return offers, float(min(claim.most[0], gets[0]))

    def added_to(self, summary: PlanSummary) -> PlanSummary:
        """Return the summary of a plan, or of none, with the room's part of the division."""
        if math.isnan(self._start):
            return summary
        start = self._start if math.isnan(summary.start) else summary.start
        hours = self._hours(start, self._start)
        return summary._replace(start=start, wanted=self._wanted[hours], loans=self._rows[:, hours])

    def _claimed(self, share: PowerShare, heat: float | None, now: float) -> Claim:
        if heat is None or not share.routes.trades:
            return Claim.fixed(np.full(HOURS, share.own))
        self._claim = self._claim or Claim.fixed(share.own * (np.arange(HOURS) <= _SHORT_PAUSE))
        rate = float(share.draw.rate(heat, share.outdoor(now)))
        return self._claim.raised(share.draw.safe, rate * needed(self._spec.limits, heat))

    def _advance(self, time: float) -> None:
        """Make the rows begin with the hour of `time`."""
        start = time // self._spec.hour * self._spec.hour
        if start != self._start and not math.isnan(self._start):
            hours = self._hours(start, self._start)
            self._shares, self._wanted = self._shares[hours], self._wanted[hours]
            self._rows, self._claim = self._rows[:, hours], self._claim and self._claim.at(hours)
        self._start = start

    def _hours(self, start: float, row_start: float) -> Indices:
        """Return where the hours from `start` are in a row that begins at `row_start`."""
        hour = self._spec.hour
        return hour_index(start + hour * (np.arange(HOURS) + 0.5), row_start, hour)
