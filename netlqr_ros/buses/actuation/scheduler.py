"""Lets relays take turns, so that those which are on never draw more than a budget together.

A relay counts from when it is given its turn until a moment after its off has been confirmed. So
one that cannot be reached keeps its part, and the others make do with the rest.
"""

import math
import threading
from dataclasses import dataclass

_OVERLAP, _MOST_OVERLAP = 0.02, 2.0
"""The share of a cycle, and the most seconds, by which a device may act after it has answered."""


@dataclass(eq=False)
class Turn:
    """Where one relay stands."""

    watts: float
    cycle: float
    given: float | None = None  # When its turn began.
    asked: float | None = None  # Since when it has waited.
    off_from: float = -math.inf  # When it is sure to be off.

    def draws(self, now: float) -> bool:
        """Return whether it may be on."""
        return self.given is not None or now < self.off_from


class RelayScheduler:
    """Serves the longest wait first. Any thread may call it, with the time of a monotonic clock."""

    def __init__(self, budget: float) -> None:
        self._budget, self._lock = budget, threading.Lock()
        self._turns: list[Turn] = []

    def join(self, watts: float, cycle: float) -> Turn:
        """Add a relay that draws so many W."""
        with self._lock:
            self._turns.append(Turn(watts, cycle))
            return self._turns[-1]

    def permits(self, turn: Turn, wanted: bool, least: float, now: float) -> bool:
        """Return whether a relay may be on. After `least` seconds, it yields to one that waits."""
        with self._lock:
            if not wanted:
                turn.given = turn.asked = None
            elif turn.given is None:
                turn.asked = now if turn.asked is None else turn.asked
                if self._fits(turn, now):
                    turn.given, turn.asked = now, None
            elif now - turn.given >= least and self._is_awaited():
                turn.given, turn.asked = None, now
            return turn.given is not None

    def may_be_on(self, turn: Turn) -> None:
        """Count a relay whose state is on, or unknown."""
        with self._lock:
            turn.off_from = math.inf

    def is_off(self, turn: Turn, now: float) -> None:
        """Record that a device has confirmed an off."""
        with self._lock:
            turn.off_from = min(turn.off_from, now + min(_OVERLAP * turn.cycle, _MOST_OVERLAP))

    def _waiting(self) -> list[Turn]:
        """Return the queue, without those for which relays that will not go off leave no room."""
        stuck = [each for each in self._turns if each.given is None and each.off_from == math.inf]
        left = self._budget - sum(each.watts for each in stuck)
        asking = [each for each in self._turns if each.asked is not None]
        waiting = [each for each in asking if each.watts * (each not in stuck) <= left]
        return sorted(waiting, key=lambda each: each.asked or 0.0)

    def _fits(self, turn: Turn, now: float) -> bool:
        free = self._budget - sum(e.watts for e in self._turns if e is not turn and e.draws(now))
        for each in self._waiting():
            if each is turn:
                return turn.watts <= free
            needed = each.watts * (not each.draws(now))
            # A small relay may pass a large one that does not fit, but not for ever.
            if needed <= free or now - (each.asked or 0.0) > each.cycle / 2:
                free -= needed
        return False

    def _is_awaited(self) -> bool:
        """Return whether the first in the queue needs another relay to give way."""
        free = self._budget - sum(each.watts for each in self._turns if each.given is not None)
        return any(each.watts > free for each in self._waiting()[:1])
