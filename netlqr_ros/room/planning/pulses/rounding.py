"""Rounds a smooth plan to on and off, by dynamic programming on the heat that is owed.

This is the combinatorial integral approximation of mixed-integer optimal control, with a cost for
each switch on. The units are those of `shape.py`.
"""

from typing import NamedTuple

import numpy as np

from netlqr_ros.network.matrices import Array
from netlqr_ros.room.planning.pulses.shape import Shape

_GRID = np.linspace(-1.0, 1.0, 61)  # In swings. No more than one is ever owed, or had in advance.


class Choice(NamedTuple):
    """What a room does in the present step."""

    starts: bool  # Whether heat is worth a start now.
    goes_on: bool  # Whether it is worth going on with a run that has begun.
    soon: bool  # Whether it will be worth a start in the next step.


def choose(
    planned: Array, regret: Array, owed: float, shape: Shape, hours: float, wait: int
) -> Choice:
    """Return the first step of the cheapest sequence of on and off.

    Each step lasts `hours` and has a `planned` power. While on, the room gets that or the height
    of a pulse, whichever is more. Heat beyond the plan costs a step's `regret`, which is the
    plan's own marginal cost. No start can be had in the first `wait` steps.
    """
    grid = shape.swing * _GRID
    changes = hours * np.array([planned, np.minimum(planned - shape.height, 0.0)]).T
    after = grid + changes[:, :, None]  # By step, by off and on, and by what was owed before.
    stages = shape.owing * hours * (grid**2 + grid * after + after**2) / 3
    stages -= (regret[:, None] * changes)[:, :, None]
    starts = np.where(np.arange(len(planned)) < wait, np.inf, shape.start)
    resting = running = np.zeros(len(grid))
    gains = []  # What on saves over off, in each step.
    for k in reversed(range(len(planned))):
        off = stages[k, 0] + np.interp(after[k, 0], grid, resting)
        on = stages[k, 1] + np.interp(after[k, 1], grid, running)
        resting, running = np.minimum(off, on + starts[k]), np.minimum(off, on)
        gains.append(off - on)
    now, then = np.interp(owed, grid, gains[-1]), np.interp(owed + changes[0, 0], grid, gains[-2])
    return Choice(bool(now > starts[0]), bool(now > 0), bool(then > starts[1]))
