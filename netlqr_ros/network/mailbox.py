"""Sorts messages that arrive in any order into complete rounds."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Generic, TypeVar

_T = TypeVar("_T")


class Mailbox(Generic[_T]):
    """Collects one message a round from each of `senders`."""

    def __init__(self, senders: Sequence[int]) -> None:
        self.senders = senders
        self.round = 0  # The round that `take` waits for.
        self._rounds: defaultdict[int, dict[int, _T]] = defaultdict(dict)

    def put(self, sender: int, index: int, message: _T) -> bool:
        """Keep a message of round `index`, unless that is over. Return whether it is complete."""
        if index < self.round:
            return False
        heard = self._rounds[index]
        heard[sender] = message
        return len(heard) == len(self.senders)

    def take(self) -> list[_T] | None:
        """Return the present round in the order of the senders, or None if it is incomplete."""
        if len(self._rounds[self.round]) < len(self.senders):
            return None
        heard = self._rounds.pop(self.round)
        self.round += 1
        return [heard[sender] for sender in self.senders]

    def skip_to(self, index: int) -> None:
        """Give up on the rounds before `index`."""
        for old in [old for old in self._rounds if old < index]:
            del self._rounds[old]
        self.round = max(self.round, index)

    def missing(self) -> list[int]:
        """Return the senders that the present round still waits for."""
        heard = self._rounds[self.round]
        return [sender for sender in self.senders if sender not in heard]
