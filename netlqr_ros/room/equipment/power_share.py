"""A room's share of the building's power limit, and the loans that move it from door to door.

The file gives each room a share, and the shares add up to the limit. A room may lend its own, and
pass on what it has borrowed, by an offer that it repeats each step. Loans follow the edges of a
tree, so none can back itself. Three rules keep the sum within the limit, with no common clock and
nothing saved:

- The borrower counts an offer only while it answers a message from the last `_FRESH` periods.
- The lender does without what it has offered, until the borrower says that it obeys a later offer,
  or until the loan has lapsed in the furthest room that it can reach. After a restart it must
  assume that it had offered all that it could.
- A room says that it obeys a smaller offer only once it has back what it had passed on.

So a lost message wastes power, and never adds any. Shares and loans are in drawn W, so that rooms
of different COPs can trade. Each room turns its share into heat at its own outdoor reading.
"""

import math
import secrets
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

from netlqr_ros.live.heartbeat import WATCHDOG_PERIODS
from netlqr_ros.live.held import HeldInput
from netlqr_ros.room.equipment.draw import RoomDraw
from netlqr_ros.room.spec import RoomSpec

_FRESH = 2.5  # Periods. One message may be lost, and the next be late.
_LAST_COMMAND = WATCHDOG_PERIODS + 1  # Periods until a bridge drops a dead room's, and one more.
_KEPT = 8  # Messages that are remembered. Steps come no faster than two a period.
_RUN, _RUNS = 2**28, 2**24  # Numbers this close are from one run of a room. All fit in a float.
_ROUNDING = 1e-14  # Of a sum of W. The shares leave a hundred times as much of the limit unused.


class Route(NamedTuple):
    """An edge of the tree of loans, and the rooms beyond it."""

    hops: int  # To the furthest of them.
    takes: float  # The W that they can draw over their own shares.
    gives: float  # The W of their own shares that they can lend.


class Routes(NamedTuple):
    """A room's place in the tree of loans. Neighbours go by their place in `spec.adjacent`."""

    edges: Mapping[int, Route]
    parent: int | None = None
    trades: bool = False  # If not, it keeps its own share and only passes loans on.


class LoanOffer(NamedTuple):
    """What a room tells one neighbour about their loans."""

    number: float  # It goes up by one each step, from a random start.
    obeyed: float  # The number of that neighbour's latest offer that the room obeys.
    watts: float


_NO_OFFER = LoanOffer(math.nan, math.nan, 0.0)


class _Link:
    """The loans to and from one neighbour."""

    def __init__(self, route: Route, period: float, number: int, now: float, alone: bool) -> None:
        self.watts = 0.0
        self.offered = deque([(number, now, route.takes * alone)])
        """The number, time and W of the offers that may still be in use."""
        self.heard = deque([_NO_OFFER], maxlen=_KEPT)
        self.obeyed = self.next_obeyed = _NO_OFFER._replace(watts=math.inf)
        self.since = math.inf  # The room's first message after it met this run of the neighbour.
        self._hold = (route.hops * _FRESH + _LAST_COMMAND) * period

    def lent(self, now: float) -> float:
        """Return the W that the rooms beyond may be drawing."""
        held = (watts for _, sent, watts in self.offered if now - sent <= self._hold)
        return max([self.watts, *held])

    def borrowed(self, fresh: list[int]) -> float:
        """Return the W of the neighbour's offer, if that answers a `fresh` message."""
        offer = self.heard[-1]
        return offer.watts if offer.obeyed in fresh and offer.obeyed >= self.since else 0.0

    def note_offer(self, number: int, now: float) -> None:
        """Record that `watts` has been offered."""
        while self.offered and now - self.offered[0][1] > self._hold:
            self.offered.popleft()
        if self.watts > 0:
            self.offered.append((number, now, self.watts))

    def choose_answer(self, relied_on: float) -> None:
        """Find the latest offer that covers the W `relied_on`, or no less than the last one did."""
        least = min(relied_on, self.obeyed.watts)
        covering = (offer for offer in reversed(self.heard) if offer.watts >= least)
        self.next_obeyed = next(covering, self.obeyed)


class PowerShare:
    """The most W that a room may draw, and the heat that those give."""

    def __init__(
        self, spec: RoomSpec, routes: Routes, now: float, *, alone: bool, draw: RoomDraw
    ) -> None:
        """If the room starts `alone`, other rooms may hold loans from before."""
        self._spec, self.routes, self.own = spec, routes, spec.share
        self.draw = draw
        self._outdoor: HeldInput | None = None
        self.spare = spec.share - draw.safe if routes.trades else 0.0
        """The W of its own that it can lend."""
        self._number = secrets.randbelow(_RUNS) * _RUN
        self._sent: deque[tuple[int, float]] = deque(maxlen=_KEPT)
        self._links = {
            k: _Link(route, spec.period, self._number, now, alone)
            for k, route in routes.edges.items()
        }

    def follow(self, outdoor: HeldInput) -> None:
        """Take the COP at this reading. While there is none, the worst counts."""
        self._outdoor = outdoor

    def outdoor(self, now: float) -> float:
        """Return the °C at which the COP is taken, or NaN."""
        return self._outdoor.value(now) if self._outdoor else math.nan

    def watts(self, now: float, side: float = 0.0) -> float:
        """Return the most W of heat that the room may command now, with the sign of `side`.

        Heating and cooling may differ in COP. What is returned for a `side` of 0 holds for both.
        """
        drawn = self.drawn(now)
        if drawn == math.inf or not self.draw.stated:
            return drawn
        heat, limits = drawn / float(self.draw.rate(side, self.outdoor(now))), self._spec.limits
        covers_safe = side * limits.safe > 0 or limits.low * limits.high >= 0
        return max(heat, abs(limits.safe) * covers_safe)  # Rounding must not cut the safe power.

    def drawn(self, now: float) -> float:
        """Return the share as it is now."""
        if not self.routes.trades:
            return self.own
        fresh = self._fresh(now)
        net = sum(link.borrowed(fresh) - link.lent(now) for link in self._links.values())
        return max(self.own + net, self.draw.safe)

    def lend(self, wanted: Mapping[int, float], keep: float, now: float) -> None:
        """Set the next offers to the W `wanted`, as far as the room can `keep` some for itself.

        Call it each step, before `watts` and `obey`.
        """
        fresh, links = self._fresh(now), self._links
        borrowed = {k: link.borrowed(fresh) for k, link in links.items()}
        means = self.spare + sum(borrowed.values())
        free = max(means - max(keep - (self.own - self.spare), 0.0), 0.0)
        asked = {k: 0.0 if borrowed[k] else max(wanted.get(k, 0.0), 0.0) for k in links}
        scale = free / total if (total := sum(asked.values())) > free else 1.0
        lent = {k: link.lent(now) for k, link in links.items()}
        left = means * (1 + _ROUNDING) - sum(lent.values())
        for k, link in links.items():
            # While more is out than the room has, no offer may grow, so that all of them shrink.
            link.watts = min(scale * asked[k], lent[k] + left if left >= 0 else link.watts)
            left = max(left - max(link.watts - lent[k], 0.0), min(left, 0.0))
            lent[k] = max(lent[k], link.watts)
        for k, link in links.items():
            passed_on = sum(watts for j, watts in lent.items() if j != k)
            link.choose_answer(borrowed[k] + passed_on - means * (1 + 2 * _ROUNDING))

    def obey(self) -> None:
        """Record that the room's command is now within `watts`."""
        for link in self._links.values():
            link.obeyed = link.next_obeyed

    def offers(self, now: float) -> list[LoanOffer]:
        """Return this step's offer for each neighbour. The command must have gone out before."""
        self._number += 1
        self._sent.append((self._number, now))
        offers = [LoanOffer(self._number, math.nan, 0.0)] * len(self._spec.adjacent)
        for k, link in self._links.items():
            link.note_offer(self._number, now)
            offers[k] = LoanOffer(self._number, link.obeyed.number, link.watts)
        return offers

    def hear(self, k: int, offer: LoanOffer) -> None:
        """Take the offer of neighbour k. One that comes twice or out of order is dropped."""
        link = self._links.get(k)
        if link is None or not (math.isfinite(offer.number) and 0 <= offer.watts < math.inf):
            return
        ahead = offer.number - link.heard[-1].number
        if -_RUN / 2 < ahead <= 0:
            return
        if not abs(ahead) < _RUN / 2:  # A run that has ended cannot answer what is sent from now.
            link.heard.clear()
            link.since = self._number + 1
        link.heard.append(offer)
        if 0 <= self._number - offer.obeyed < _RUN / 2:
            while link.offered and link.offered[0][0] < offer.obeyed:
                link.offered.popleft()

    def _fresh(self, now: float) -> list[int]:
        return [number for number, sent in self._sent if now - sent <= _FRESH * self._spec.period]
