"""A room's share of the building's power limit, and the loans that move it between neighbours.

The file gives each room a share, and the shares add up to the limit. A room may lend part of its
own to a neighbour, by an offer that it repeats each step. Two rules keep the sum within the limit,
with no common clock and nothing saved:

- The lender does without what it has offered, until the borrower says that it obeys a later offer,
  or for `_HOLD` periods. After a restart it must assume that it had offered all that it could.
- The borrower counts an offer only while it answers a message from the last `_FRESH` periods.

So a lost message wastes power, and never adds any.
"""

import math
import secrets
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from netlqr_ros.live.heartbeat import WATCHDOG_PERIODS
from netlqr_ros.room.spec import RoomSpec

_FRESH = 2.5  # Periods. One message may be lost, and the next be late.
_HOLD = _FRESH + WATCHDOG_PERIODS + 1  # Until a bridge drops a dead room's command, and one more.
_RUN, _RUNS = 2**28, 2**24  # Numbers this close are from one run of a room. All fit in a float.


class LoanOffer(NamedTuple):
    """What a room tells one neighbour about their loans."""

    number: float  # It goes up by one each step, from a random start.
    obeyed: float  # The number of that neighbour's latest offer that the room's command obeys.
    watts: float


class _Link:
    def __init__(self, number: int, now: float, assumed: float) -> None:
        self.watts = 0.0
        self.offered = deque([(number, now, assumed)])
        """The number, time and W of the offers that the neighbour may still be using."""
        self.heard = LoanOffer(math.nan, math.nan, 0.0)
        self.obeyed = self.retired = math.nan


class PowerShare:
    """The most W that a room may draw. Links are in the order of `spec.adjacent`."""

    def __init__(self, spec: RoomSpec, now: float, *, alone: bool) -> None:
        """If the room starts `alone`, its neighbours may hold loans from before."""
        self._spec, self.own = spec, spec.share
        self.spare = spec.share - abs(spec.limits.safe) if math.isfinite(spec.share) else 0.0
        """What it can lend in all. Each neighbour gets at most half, so none can stop it."""
        self._number = secrets.randbelow(_RUNS) * _RUN
        self._sent: deque[tuple[int, float]] = deque(maxlen=math.ceil(_HOLD) + 2)
        assumed = self.spare / 2 * (alone and spec.plans)
        self._links = [_Link(self._number, now, assumed) for _ in spec.adjacent]

    def watts(self, now: float) -> float:
        """Return the share as it is now."""
        if math.isinf(self.own):
            return self.own
        lent = borrowed = 0.0
        period = self._spec.period
        fresh = [number for number, sent in self._sent if now - sent <= _FRESH * period]
        for link in self._links:
            while link.offered and now - link.offered[0][1] > _HOLD * period:
                link.offered.popleft()
            lent += max([link.watts, *(watts for _, _, watts in link.offered)])
            borrowed += link.heard.watts * (link.heard.obeyed in fresh)
        return self.own - min(lent, self.spare) + borrowed

    def lend(self, watts: Sequence[float]) -> None:
        """Set the next offers, as far as the share allows. Call it before `watts` and `obey`."""
        held = [max([0.0, *(w for _, _, w in link.offered)]) for link in self._links]
        left = max(self.spare - sum(held), 0.0)
        for link, wanted, before in zip(self._links, watts, held, strict=True):
            allowed = min(before + left, self.spare / 2) if sum(held) <= self.spare else 0.0
            link.watts = min(max(wanted, 0.0), allowed)
            left -= max(link.watts - before, 0.0)

    def obey(self) -> None:
        """Record that the room's command is now within `watts`."""
        for link in self._links:
            link.obeyed = link.heard.number

    def offers(self, now: float) -> list[LoanOffer]:
        """Return this step's offer for each neighbour. The command must have gone out before."""
        self._number += 1
        self._sent.append((self._number, now))
        for link in self._links:
            if link.watts > 0:
                link.offered.append((self._number, now, link.watts))
        return [LoanOffer(self._number, link.obeyed, link.watts) for link in self._links]

    def hear(self, k: int, offer: LoanOffer) -> None:
        """Take the offer of neighbour k. One that comes twice or out of order is dropped."""
        link = self._links[k]
        ahead = offer.number - link.heard.number
        if -_RUN / 2 < ahead <= 0 or abs(offer.number - link.retired) < _RUN / 2:
            return
        if not 0 <= offer.watts < math.inf:
            return
        if abs(ahead) >= _RUN / 2:
            link.retired = link.heard.number
        link.heard = offer
        if 0 <= self._number - offer.obeyed < _RUN / 2:
            while link.offered and link.offered[0][0] < offer.obeyed:
                link.offered.popleft()
