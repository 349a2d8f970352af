"""Runs one agent's round beside its steps, on messages that may come late, twice or never."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from netlqr_ros.lq.adaptive.iteration import Proposal, radii
from netlqr_ros.lq.adaptive.lags import MAX_ORDER
from netlqr_ros.lq.adaptive.member import Member
from netlqr_ros.lq.adaptive.samples import Work
from netlqr_ros.lq.requests import Share
from netlqr_ros.network.matrices import Array

_PLACES = 1000  # A message's number is its round's times this, plus its place in the round.
_REPEAT = (0.25, 4.0)  # Seconds until it sends its last messages again: at first, and at most.
_MOST_KEPT = 64  # Messages of each neighbour. A neighbour is never more than a few ahead.


class Exchange:
    """A round needs every agent within reach. Without one it is given up, and the next tries again.

    An agent that does not learn takes part when it hears that others have begun.
    """

    def __init__(self, member: Member, send: Callable[[int, Array], object]) -> None:
        self._member, self._send, problem = member, send, member.problem
        self._senders = {
            channel: problem.network.neighbourhood(member.i, radius).tolist()
            for channel, radius in radii(problem).items()
        }
        self.others: list[int] = [j for j in self._senders["gain"] if j != member.i]
        self._heard: dict[int, dict[int, Array]] = {j: {} for j in self._senders["gain"]}
        self._longest = problem.round_steps * member.period
        self._work: Work[Proposal] | None = None
        self._times: Array = np.zeros(0)
        self._request: Share | None = None
        self._round, self._number, self._began = -1, 0, -math.inf
        self._pause, self._repeat_at = _REPEAT[0], math.inf
        self.missed: list[int] = []  # The agents for want of which the last round was given up.

    def begin(self, number: int, now: float) -> None:
        """Start a round, unless the neighbours have just drawn the agent into that one."""
        if number == self._round and now - self._began < self._longest:
            return
        self._give_up()
        for heard in self._heard.values():
            for old in [key for key in heard if key // _PLACES != number]:
                del heard[old]
        self._round, self._number, self._began = number, number * _PLACES - 1, now
        self._times, self._work = self._member.round()

    def hear(self, j: int, number: int, matrix: Array, now: float) -> None:
        """Take a neighbour's message."""
        heard, (of_round, place) = self._heard[j], divmod(number, _PLACES)
        if not (place or self._work) and len(self._member.log.rows) > MAX_ORDER:
            self.begin(of_round, now)
        if of_round != self._round or (self._work and number >= self._number):
            heard[number] = matrix
        if len(heard) > _MOST_KEPT:
            del heard[next(iter(heard))]

    def work(self, now: float) -> bool:
        """Do a slice of the round, and return whether there was one to do."""
        if not self._work:
            return False
        if self._awaited():
            self._wait(now)
            return False
        try:
            with np.errstate(all="ignore"):
                self._request = self._work.send(self._reply())
        except StopIteration as end:
            self._request = None
            self._give_up()
            self._member.offer(end.value)
        except (ValueError, IndexError):  # A neighbour has another file, or the numbers break down.
            self._request = None
            self._give_up()
        if self._request:
            self._share(self._request, now)
        return True

    def _share(self, request: Share, now: float) -> None:
        matrix, own = request.matrix, self._heard[self._member.i]
        if request.channel == "samples":
            matrix = np.vstack([matrix, np.append(np.zeros(MAX_ORDER), self._times)])
        self._number += 1
        own[self._number] = matrix
        self._send(self._number, matrix)
        self._pause, self._repeat_at = _REPEAT[0], now + _REPEAT[0]

    def _awaited(self) -> list[int]:
        senders = self._senders[self._request.channel] if self._request else []
        return [j for j in senders if self._number not in self._heard[j]]

    def _wait(self, now: float) -> None:
        if now - self._began > self._longest:
            self._give_up()
        elif now >= self._repeat_at:
            self._pause = min(2 * self._pause, _REPEAT[1])
            self._repeat_at = now + self._pause
            for number, matrix in self._heard[self._member.i].items():
                self._send(number, matrix)

    def _reply(self) -> Any:
        if not self._request:
            return None
        channel = self._request.channel
        reply = [self._heard[j][self._number] for j in self._senders[channel]]
        for heard in self._heard.values():
            heard.pop(self._number - 1, None)
        return [*map(self._aligned, reply)] if channel == "samples" else reply

    def _aligned(self, message: Array) -> Array:
        """Return a neighbour's samples at the agent's own times. Those that it lacks are lost."""
        theirs, half = message[-1, MAX_ORDER:], self._member.period / 2
        nearest = np.minimum(np.searchsorted(theirs, self._times - half), len(theirs) - 1)
        aligned = message[:-1, MAX_ORDER + np.append(np.full(MAX_ORDER, nearest[0]), nearest)]
        lost = aligned[2 * len(aligned) // 3 :, MAX_ORDER:]
        lost[:, np.abs(theirs[nearest] - self._times) > half] = 1.0
        return aligned

    def _give_up(self) -> None:
        if self._work:
            self.missed = self._awaited()
            for heard in self._heard.values():
                for old in [key for key in heard if key // _PLACES == self._round]:
                    del heard[old]
        self._work = self._request = None
