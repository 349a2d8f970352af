"""Runs a round of every agent in one process, a few slices of work at a time."""

from typing import Any

import numpy as np

from netlqr_ros.lq.adaptive.agents import Agents
from netlqr_ros.lq.adaptive.by_model import Effort
from netlqr_ros.lq.adaptive.iteration import Proposal, iterate, radii, slices
from netlqr_ros.lq.adaptive.problem import Problem
from netlqr_ros.lq.requests import Share
from netlqr_ros.network.matrices import Array, Indices

_SPREAD = 3  # A round's work is spread over the first 1/3 of the next round's steps.


class Round:
    """It depends on its arguments alone, so a saved round is resumed by repeating it."""

    def __init__(
        self, problem: Problem, log: Array, orders: Indices, gains: list[Array], effort: Effort
    ) -> None:
        self.log, self.gains, self._network = log, gains, problem.network
        self._radii, size = radii(problem), problem.network.size
        self._work = [
            iterate(problem, i, log[:, own], orders[own], gains[i], effort)
            for i, own in enumerate(map(problem.network.variables, range(size)))
        ]
        self._sent: list[Share | None] = [None] * size
        self._sending: list[Share | None] = []
        self.proposals: list[Proposal] = []
        self.done, self.finished = 0, False
        self.pace = -(-size * slices(len(log), effort) * _SPREAD // problem.round_steps)
        """The slices to do at each step. It is no time, so that a run can be repeated exactly."""

    @classmethod
    def of(cls, agents: Agents, log: Array, effort: Effort) -> "Round":
        """Return a round that starts from the gains in force."""
        gains = [trial.gain for trial in agents.trials]
        return cls(agents.problem, log, agents.orders, gains, effort)

    def advance(self, count: float = np.inf) -> None:
        """Do so many slices. A round whose numbers break down ends with no proposals."""
        end = self.done + count
        try:
            with np.errstate(all="ignore"):
                while self.done < end and not self.finished:
                    self._resume(self.done % self._network.size)
                    self.done += 1
        except np.linalg.LinAlgError:
            self.proposals, self.finished = [], True

    def _resume(self, i: int) -> None:
        try:
            self._sending.append(self._work[i].send(self._reply(i)))
        except StopIteration as end:
            self.proposals.append(end.value)
        if i == self._network.size - 1:
            self._sent, self._sending = self._sending, []
            self.finished = bool(self.proposals)

    def _reply(self, i: int) -> Any:
        if (request := self._sent[i]) is None:
            return None
        senders = self._network.neighbourhood(i, self._radii[request.channel]).tolist()
        return [share.matrix for j in senders if (share := self._sent[j])]
