"""The latest samples of every signal, and the noise with which they are excited."""

import numpy as np

from netlqr_ros.lq.adaptive.problem import Problem
from netlqr_ros.network.matrices import Array

_NOISE_BLOCK = 256  # Steps of noise that are drawn at once.


class SampleLog:
    """A sliding window, so that the model forgets. A row of NaN marks each gap."""

    def __init__(self, problem: Problem, width: int) -> None:
        self._problem = problem
        self.replace(np.zeros((0, width)), problem.window())

    @property
    def rows(self) -> Array:
        """The samples that are kept."""
        return self._rows[: self._count]

    def replace(self, rows: Array, window: int) -> None:
        """Go on from these samples, and fit on no more than `window` of them."""
        self.window, self._count = window, len(rows)
        self._rows = np.empty((max(window, len(rows)) + self._problem.round_steps, rows.shape[1]))
        self._rows[: len(rows)] = rows

    def add(self, sample: Array | None) -> None:
        """Keep a sample. None is a step from which nothing is learned."""
        if sample is None and (not self._count or np.isnan(self._rows[self._count - 1]).all()):
            return
        if self._count == len(self._rows):
            self.replace(self.latest(), self.window)
        self._rows[self._count] = np.nan if sample is None else sample
        self._count += 1

    def latest(self) -> Array:
        """Return the window. Later samples never change what is returned."""
        return self.rows[-self.window :]


class Exploration:
    """White Gaussian noise. It is a function of the seed, the agent and the step, with no state."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._block = problem, -1
        self._noise: Array = np.zeros(0)

    def at(self, step: int) -> Array:
        """Return the noise for every input."""
        problem, (block, row) = self._problem, divmod(step, _NOISE_BLOCK)
        if block != self._block:
            seeds = (
                np.random.SeedSequence(problem.seed, spawn_key=(1, i, block))
                for i in problem.numbers or range(problem.network.size)
            )
            draws = [
                np.random.default_rng(seed).standard_normal((_NOISE_BLOCK, size))
                for seed, size in zip(seeds, problem.network.input_sizes, strict=True)
            ]
            self._block, self._noise = block, problem.exploration * np.hstack(draws)
        return self._noise[row]
