"""What a run costs its owner: the bill, and a charge for discomfort. See docs/evaluation.md."""

import time
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, sparse

from netlqr_ros import Controller
from netlqr_ros.building.room import RoomSetup
from netlqr_ros.network.matrices import Array
from netlqr_ros.plants.room.base import power_limits

DAY = 96
"""Steps. Every building here has a period of 15 minutes."""
PUBLISHED = 13 * 4
"""The step of the day at which tomorrow's prices become known."""
LEEWAY = 2.0
"""K past its set-points from which a room with no `ceiling` or `precool` is charged."""


def day_ahead(days: int, seed: int) -> Array:
    """Return invented prices for each step, with a mean of 1. No two days have the same peaks."""
    random, hours = np.random.default_rng(seed), np.arange(24)
    peaks = np.cos(np.clip((hours - np.array([[7.5], [18.0]])) / 4.5, -1, 1) * np.pi / 2) ** 2
    hourly = random.uniform(0.4, 0.7, (days, 1)) + random.gamma(5, [0.2, 0.3], (days, 2)) @ peaks
    return np.repeat(hourly / hourly.mean(), DAY // 24)


@dataclass(frozen=True)
class Run:
    """A row for each step, and a column for each room."""

    temperatures: Array
    commands: Array
    drawn: Array
    seconds: float = 0.0
    """The controller's processor time for a room's step."""


@dataclass(frozen=True)
class Bills:
    """A building whose rooms all heat or all cool, and its prices up to two days past the run."""

    setup: RoomSetup
    prices: Array

    @property
    def steps(self) -> int:
        """The length of the run."""
        return len(self.prices) - 2 * DAY

    @cached_property
    def sizes(self) -> Array:
        """Each room's full power, which is negative if it cools."""
        return np.sum(power_limits(self.setup.rooms), axis=0)

    @cached_property
    def band(self) -> tuple[Array, Array]:
        """The least and the most °C that are free of charge, by step and room."""
        with closing(self.setup.simulate()) as plant:
            times = plant.time + self.setup.settings.period * np.arange(len(self.prices))
        lows, highs = [], []
        for i, room in enumerate(self.setup.rooms.values()):
            low, high = self.setup.setpoints(i).over(times)
            if room.unheated:
                low, high = np.full((2, len(times)), [[-100.0], [100.0]])
            elif self.sizes[i] > 0:
                high = np.full(len(times), room.ceiling or low.max() + LEEWAY)
            else:
                low = np.full(len(times), room.precool or high.min() - LEEWAY)
            lows.append(low)
            highs.append(high)
        return np.array(lows).T, np.array(highs).T

    def run(self, setup: RoomSetup | None = None, *, told: bool = True) -> Run:
        """Run the controller of `setup` from nothing. It may be `told` the prices as they come."""
        controller, rows, spent = Controller(setup or self.setup), [], 0.0
        period = self.setup.settings.period
        with closing(self.setup.simulate()) as plant:
            for k in range(self.steps):
                began = time.process_time()
                if told and (k == 0 or k % DAY == PUBLISHED):
                    known = self.prices[k : (k // DAY + (2 if k else 1)) * DAY]
                    controller.set_prices(plant.time + period * np.arange(len(known)), known)
                readings = dict(zip(controller.rooms, plant.readings.tolist(), strict=True))
                watts = np.array([*controller.step(plant.time, readings, plant.outdoor).values()])
                spent += time.process_time() - began
                rows.append((plant.temperatures.copy(), watts, plant.draw(watts)))
                plant.step(watts)
        temperatures, commands, drawn = np.array(rows).transpose(1, 0, 2)
        return Run(temperatures, commands, drawn, spent / commands.size)

    def score(self, run: Run) -> float:
        """Return the second half's bill, plus a room's full power for each K outside its band."""
        half = slice(self.steps // 2, self.steps)
        (low, high), T = (edge[half] for edge in self.band), run.temperatures[half]
        outside = np.maximum(low - T, 0) + np.maximum(T - high, 0)
        watts = self.prices[half] @ np.abs(run.drawn[half]) + outside.sum(0) * np.abs(self.sizes)
        return float(watts.sum() * 24 / DAY / 1000)

    def strokes(self, run: Run) -> float:
        """Return the mean room's full strokes a day, in the second half."""
        moves = np.abs(np.diff(run.commands[self.steps // 2 :], axis=0) / self.sizes)
        return float(moves.mean() * DAY)

    def foresight(self) -> Run:
        """Return the best run on a `thermal` plant, for one who knows the model and the future.

        The plant is linear in the heat drawn, and so is the most that a valve can draw. So this is
        a linear programme in the deviations z from a run with no power.
        """
        n, first = len(self.sizes), self.steps // 2 - 3 * DAY
        free, reach = self._with_no_power()
        A, B, D = self._responses()
        span = slice(first, self.steps + DAY // 2)
        after, count = slice(span.start + 1, span.stop + 1), span.stop - span.start
        low, high = (edge[after] - free[after, :n] for edge in self.band)
        start = np.resize(np.where(self.sizes > 0, *(edge[first] for edge in self.band)), len(A))
        start -= free[first]

        now, last = sparse.eye(count), sparse.eye(count, k=-1)
        air, each = sparse.kron(now, np.eye(n, len(A))), sparse.eye(count * n)
        total = sparse.kron(now, np.abs(self.sizes)[None])
        rows = sparse.bmat(
            [  # The columns are z, the shares of full power that are drawn, and the K outside.
                [sparse.eye(count * len(A)) - sparse.kron(last, A), -sparse.kron(now, B), None],
                [-sparse.kron(last, D), each, None],
                [-air, None, -each],
                [air, None, -each],
                [None, total, None],
            ],
            format="csr",
        )
        pushes, most = np.zeros((count, len(A))), reach[span].copy()
        pushes[0], most[0] = A @ start, most[0] + D @ start
        limit = np.full(count, self.setup.settings.power_limit or 10 * np.abs(self.sizes).sum())
        kw = np.abs(self.sizes) / 1000
        costs = [np.zeros(pushes.size), np.outer(self.prices[span], kw), np.tile(kw, count)]
        solved = optimize.linprog(
            np.concatenate(costs, axis=None),
            rows[pushes.size :],
            np.concatenate([most, -low, high, limit], axis=None),
            rows[: pushes.size],
            pushes.ravel(),
            [(None, None)] * pushes.size + [(0, None)] * (2 * count * n),
            method="highs-ipm",
        )
        z, shares, _ = np.split(solved.x, [pushes.size, pushes.size + count * n])
        temperatures, drawn = free[:, :n].copy(), np.zeros((len(free), n))
        temperatures[after] += z.reshape(count, -1)[:, :n]
        drawn[span] = shares.reshape(count, n) * self.sizes
        return Run(temperatures, drawn, drawn)

    def _with_no_power(self) -> tuple[Array, Array]:
        """Return the plant's states, and the share of its power that each room could draw."""
        states, reach = [], []
        with closing(self.setup.simulate()) as plant:
            for _ in self.prices:
                states.append(plant.state)
                reach.append(plant.draw(self.sizes) / self.sizes)
                plant.step(0 * self.sizes)
        return np.array(states), np.array(reach)

    def _responses(self) -> tuple[Array, Array, Array]:
        """Return how the next state answers the state and the heat, and the reach the state."""

        def probe(moved: Array | float, watts: Array) -> tuple[Array, Array, Array]:
            with closing(self.setup.simulate()) as plant:
                plant.state = plant.state + moved
                reach, drawn = plant.draw(self.sizes) / self.sizes, plant.draw(watts) / self.sizes
                plant.step(watts)
                return plant.state, reach, drawn

        state, reach, _ = probe(0.0, 0 * self.sizes)
        moved = [probe(-unit, 0 * self.sizes) for unit in np.eye(len(state))]
        heated = [probe(0.0, watts) for watts in np.diag(self.sizes)]
        return (
            np.array([state - each[0] for each in moved]).T,
            np.array([(each[0] - state) / each[2].sum() for each in heated]).T,
            np.array([reach - each[1] for each in moved]).T,
        )
