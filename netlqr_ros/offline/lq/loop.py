"""Runs every agent and the plant in one process, answering the agents' requests from memory."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from netlqr_ros.analysis.lqr import ClosedLoop
from netlqr_ros.lq.agent import LqAgent
from netlqr_ros.lq.requests import Rollout, Share
from netlqr_ros.network.matrices import Array, Sparse
from netlqr_ros.plants.lq.simulation import LqSimulation
from netlqr_ros.storage.lq_recorder import LqRecorder
from netlqr_ros.threads import worker_threads

_WORTH_A_THREAD = 1e-3
"""Seconds. An agent that works for less spends them in Python, where threads only queue."""


class LqLoop:
    """Learning in rounds. All agents run one algorithm, so each round has one kind of request."""

    def __init__(self, recorder: LqRecorder) -> None:
        self._recorder = recorder
        self._setup = setup = recorder.setup
        self._plant = LqSimulation(setup.system, setup.settings.seed)
        self._agents = [setup.agent(i) for i in range(setup.network.size)]
        self._pool = ThreadPoolExecutor(worker_threads())
        self._scoring: Future[None] | None = None
        self._seconds: dict[object, Array] = {}
        self._verdicts: list[Array] = []
        self.step = 0  # The steps that the plant has taken.

    def run(self, go_on: Callable[[], bool] = lambda: True) -> None:
        """Learn to the end or until `go_on` is false, and add each gain to the record."""
        with self._pool:
            try:
                while self._agents[0].request is not None and go_on():
                    self._resume_all([agent.request for agent in self._agents])
            finally:
                self._scored_gain()

    def _resume_all(self, requests: list[Any]) -> None:
        """Answer a round. It goes to the threads if the last round of its kind was heavy."""
        kind = getattr(requests[0], "channel", type(requests[0]))
        replies = self._replies(requests)
        seconds = self._seconds.get(kind)
        if seconds is None or seconds.mean() < _WORTH_A_THREAD:
            started = time.thread_time()
            for agent, reply in zip(self._agents, replies, strict=True):
                agent.resume(reply)
            mean = (time.thread_time() - started) / len(self._agents)
            self._seconds[kind] = np.full(len(self._agents), mean)
            return
        order, ready = np.argsort(-seconds).tolist(), list(replies)  # The longest start first.
        seconds[order] = [*self._pool.map(lambda i: _resume(self._agents[i], ready[i]), order)]

    def _replies(self, requests: list[Any]) -> Iterator[list[Array]]:
        if isinstance(requests[0], Rollout):
            return self._roll_out([request.eta for request in requests])
        if isinstance(requests[0], Share):
            return self._deliver(requests[0].channel, [request.matrix for request in requests])
        loop = ClosedLoop(self._setup.system, self._scored_gain())
        return iter([[H_i] for H_i in loop.truncated_qs(self._setup.settings.radius)])

    def _scored_gain(self) -> Sparse:
        """Wait for the score of the latest gain, which raises if that is unstable."""
        if self._scoring:
            self._scoring.result()
        return self._recorder.gain

    def _roll_out(self, etas: list[Array]) -> Iterator[list[Array]]:
        network = self._setup.network
        x, u = self._plant.follow(self._scored_gain(), np.concatenate(etas, axis=1))
        self.step += x.shape[1]
        return (
            [np.concatenate([x[network.state_slice(i)], u[network.input_slice(i)]])]
            for i in range(network.size)
        )

    def _deliver(self, channel: str, sent: list[Array]) -> Iterator[list[Array]]:
        if channel == "verdict":
            self._verdicts = sent
        if channel == "gain":
            self._scored_gain()
            # Scoring is a few large products, which can go on beside the agents' Python.
            self._scoring = self._pool.submit(
                self._recorder.add, self._agents[0].iteration, sent, self._verdicts
            )
        radius, network = self._agents[0].channels[channel], self._setup.network
        messages = np.fromiter(sent, dtype=object, count=len(sent))
        return (messages[members].tolist() for members in network.neighbourhoods(radius))


def _resume(agent: LqAgent, reply: list[Array]) -> float:
    """Return the processor time that the agent takes over `reply`."""
    started = time.thread_time()
    agent.resume(reply)
    return time.thread_time() - started
