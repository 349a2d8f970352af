"""What the adjacent rooms' plans mean for this room's, and the loans that it plans to make."""

import math
from typing import NamedTuple

import numpy as np

from netlqr_ros.network.matrices import Array, Indices
from netlqr_ros.room.equipment.power_share import LoanOffer
from netlqr_ros.room.planning.mpc.message import HOURS, PlanMessage, PlanSummary
from netlqr_ros.room.spec import RoomSpec

_APART = 15.0  # K. A neighbour counts as no further from this room, whatever it says.
_ABSURD = 100  # °C. A temperature past this is not used at all.
_VALUES, _NEEDIEST = (-2.0, 4.0), 8.0  # Nor may its value of heat, or its need, pass these.
_SILENT = 4  # After so many periods with no message, a neighbour's plan is dropped.
_TRADE = 0.08  # Of the lender's full power, that a loan moves in one plan. Faster trades swing.
_SLOWER, _FASTER, _SLOWEST = 0.7, 1.4, 0.3  # Factors on that: after a turn, with none, and in all.
_RELUCTANCE = 0.3  # Needs that differ by less bring a loan home. Trading on them does harm.
_RECALL = 4.0  # A lender in far more need takes its loan back up to so many times as fast.
_SPARE = 0.2  # Of full power. No loan is of use to a room that has so much left.


class Surroundings(NamedTuple):
    """The adjacent rooms together, at each step of the horizon."""

    flow: Array  # The sum of each link times that room's temperature.
    heat_value: Array  # What they gain from a kelvin-hour in this room.
    share: Array  # The W of the limit that this room can count on.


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
        self.loans = np.zeros((len(theirs), HOURS))
        self._paces = np.ones_like(self.loans)  # Each loan's last move, in parts of `_TRADE`.
        self.start = 0.0  # The time of the loans' first hour.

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

    def loans_at(self, time: float) -> list[float]:
        """Return the W that this room plans to lend to each."""
        hour = (time - self.start) // self.hour
        return self.loans[:, int(hour)].tolist() if 0 <= hour < HOURS else [0.0] * len(self.loans)

    def surroundings(self, times: Array, y: float, links: Array) -> Surroundings:
        """Return what to expect. A room with no plan stays as it is, and wants nothing."""
        full, now = self._spec.limits.full, np.nan_to_num(self.near(y), nan=y)
        flow, value = np.full(len(times), links @ now), np.zeros(len(times))
        share = self._spec.share - self.loans[:, self._hours(times, self.start)].sum(axis=0)
        for k, plan in self._plans(times[0]):
            hours = self._hours(times, plan.start)
            path = np.interp((times - plan.start) / self.hour, np.arange(HOURS), plan.temperatures)
            flow += links[k] * np.minimum(np.maximum(path - path[0], -_APART), _APART)
            # Each room fits its own conductance for the wall. The larger would look like free heat.
            link = min(links[k], max(plan.links[self._mine[k]], 0.0) / full)
            value += link * np.minimum(np.maximum(plan.heat_value, _VALUES[0]), _VALUES[1])[hours]
            share += np.maximum(plan.loans[self._mine[k], hours], 0.0)
        return Surroundings(flow, value, share)

    def trade(self, start: float, need: Array, spare: float) -> None:
        """For each hour from `start`, lend more if a neighbour has more `need`, and else less."""
        spec, times = self._spec, start + self.hour * (np.arange(HOURS) + 0.5)
        hours, loans = self._hours(times, self.start), np.zeros_like(self.loans)
        before, paces = self.loans[:, hours], self._paces[:, hours]
        for k, plan in self._plans(start):
            if (spec.adjacent[k] in spec.relays) != (spec.i in spec.relays):
                continue
            theirs = np.clip(plan.need, -1.0, _NEEDIEST)[self._hours(times, plan.start)]
            urge = np.clip(theirs - need - _RELUCTANCE, -_RECALL, 1.0)
            urge = np.where(theirs < -_SPARE, theirs, urge)
            pace = np.abs(paces[k]) * np.where(urge * paces[k] < 0, _SLOWER, _FASTER)
            pace = np.clip(pace, _SLOWEST, 1.0)
            loans[k] = np.clip(before[k] + _TRADE * spec.limits.full * pace * urge, 0.0, spare / 2)
            paces[k] = np.copysign(pace, urge)
        self._paces = paces
        self.loans, self.start = loans * spare / np.maximum(loans.sum(axis=0), spare), start

    def _plans(self, time: float) -> list[tuple[int, PlanSummary]]:
        heard = [(k, each) for k, each in enumerate(self._heard) if each]
        plans = [(k, each.summary()) for k, (at, each) in heard if self._periods - at <= _SILENT]
        return [(k, plan) for k, plan in plans if plan and abs(time - plan.start) < 24 * self.hour]

    def _hours(self, times: Array, start: float) -> Indices:
        return np.minimum(np.maximum((times - start) // self.hour, 0), HOURS - 1).astype(int)
