"""Runs the very agents of the nodes in one loop, with their messages passed in memory."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from netlqr_ros.lq.adaptive.exchange import Exchange
from netlqr_ros.lq.adaptive.member import Member
from netlqr_ros.network.matrices import Array


class MemberLoop:
    """`arrives(sender, receiver)` says whether a message gets through."""

    def __init__(
        self, members: Sequence[Member], arrives: Callable[[int, int], bool] = lambda *_: True
    ) -> None:
        self.members, self._arrives, self.time = list(members), arrives, 0.0
        self.exchanges = [Exchange(each, partial(self._deliver, each.i)) for each in members]

    def step(self, y: Array) -> list[Array]:
        """Return each agent's inputs for all readings. Each does a slice of its round too."""
        network, self.time = self.members[0].problem.network, self.time + self.members[0].period
        inputs = [
            each.act(self.time, y[network.state_slice(each.i)], None) for each in self.members
        ]
        for member, exchange in zip(self.members, self.exchanges, strict=True):
            if (number := member.account()) is not None:
                exchange.begin(number, self.time)
            state = member.state()
            for j in member.neighbours:
                if self._arrives(member.i, j):
                    self.members[j].hear(member.i, self.time, state)
        for exchange in self.exchanges:
            exchange.work(self.time)
        return inputs

    def _deliver(self, sender: int, number: int, matrix: Array) -> None:
        for j in self.exchanges[sender].others:
            if self._arrives(sender, j):
                self.exchanges[j].hear(sender, number, np.asarray(matrix, float), self.time)
