"""A node that steps an agent once a period, and waits for no neighbour for long."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from netlqr_ros.network.matrices import Array
from netlqr_ros.nodes.live.node import LiveNode

_Take = Callable[[int, Array], object]


class PeriodicNode(LiveNode, ABC):
    """Steps at whole multiples of the period, so that agents on different hosts step together.

    A step sees just the inputs from before its moment, so the same inputs give the same steps.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.index: int | None = None
        self.started, self._periods = False, 0
        self._deadline: float | None = None  # While a step is open.
        self._latest: dict[str, dict[int, tuple[int, Array] | None]] = {"state": {}}
        self._heard_lately: set[int] = set()

    @abstractmethod
    def begin_step(self, index: int, *, alone: bool = False) -> None:
        """Have the agent observe, and tell its neighbours unless it steps `alone`."""

    @abstractmethod
    def end_step(self, index: int, states: Mapping[int, Array]) -> None:
        """Have the agent act on those of the neighbours' states that have come."""

    def expect(self, channel: str, senders: Iterable[int], take: _Take | None = None) -> None:
        """Have each step wait for a message of the `senders`, which `take` gets as it comes."""
        self._latest[channel] = dict.fromkeys(senders)
        for j in self._latest[channel]:
            self.hear(j, channel, partial(self._on_message, take))

    def start(self) -> None:
        """Take the first step at once, since a plant should not wait a period for it."""
        self.started = True
        if self.index is not None:
            self.begin_step(self.index, alone=True)
            self.end_step(self.index, {})

    def begin_period(self, index: int) -> None:
        """Begin a step."""
        self.index, self._deadline = index, time.monotonic() + self.clock.longest_wait
        self._periods += 1
        self.begin_step(index)
        self.waits()

    def end_period(self) -> None:
        """End the step with the states that have come."""
        self.waits(give_up=True)
        if not self.started:  # A first reading that comes now needs no step of its own.
            self.index = None

    def waits(self, *, give_up: bool = False) -> bool:
        """End the step if all have been heard or the time is up. Return whether it is open."""
        if self._deadline is None or self.index is None:
            return False
        lost = set() if self.clock.waits_for_silent else set(self.silent) - self._heard_lately
        missing = {j for c in self._latest for j in self._latest[c].keys() - self._current(c)}
        if missing - lost and not give_up and time.monotonic() <= self._deadline:
            return True
        self._deadline, states = None, self._current("state")
        self.silent = [j for j in self._latest["state"] if j not in states]
        self.end_step(self.index, states)
        self._heard_lately.clear()
        return False

    def supervise(self) -> None:
        """End a step that has waited long enough, or else react to an input that has timed out."""
        if not self.waits() and self.index is not None:
            self.react()

    def _current(self, channel: str) -> dict[int, Array]:
        latest = self._latest[channel].items()
        return {j: heard[1] for j, heard in latest if heard and heard[0] == self.index}

    def _on_message(self, take: _Take | None, channel: str, j: int, index: int, x: Array) -> None:
        def deliver() -> None:
            self._latest[channel][j] = index, x
            if take:
                take(j, x)
            if self._periods == 1 and index == self.index:  # Agents do not start together.
                self.silent = [other for other in self.silent if other != j]
            self.waits()

        self._heard_lately.add(j)
        self.clock.hear(self, index, deliver)
