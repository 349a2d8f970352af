"""The trial of a new gain: it runs for a round, and is rolled back if the measured cost soars."""

import enum
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from netlqr_ros.network.matrices import Array

_ROUNDS = (4, 7)  # The fewest rounds that a gain is compared with, and the most.
_WORSE = 3  # Times the worst of them. Disturbances differ far more than good gains do.
_MAX_EVENTS = 2000  # They are saved and published whole.
_Gain = TypeVar("_Gain")


class Event(enum.IntEnum):
    """What became of the gain. The numbers are stored."""

    KEPT = 0
    NEW_GAIN = 1
    REJECTED = 2
    ROLLED_BACK = 3
    HALVED = 4


@dataclass(eq=False)
class Trial(Generic[_Gain]):
    """The gain in force, and the `fallback`, which is the same unless a trial is `running`."""

    gain: _Gain
    fallback: _Gain
    running: bool = False
    step_scale: float = 1.0  # The share of the actor's next step to take. A rollback halves it.
    costs: Array = field(default_factory=lambda: np.zeros(0))  # The last rounds' mean costs.
    totals: Array = field(default_factory=lambda: np.zeros(3))
    """Of this round: the steps, the sum of the cost, and the sum of the squared error."""
    events: Array = field(default_factory=lambda: np.zeros((0, 3)))
    """A row an event: its time, the mean squared error since the last round, and the `Event`."""

    def begin(self, gain: _Gain) -> None:
        """Put a gain on trial."""
        self.gain, self.running = gain, True

    def count(self, time: float, cost: float, error: float, steps: int, slack: float) -> None:
        """Add a step. Roll back once the cost so far is too much for a whole round of `steps`.

        `slack` is a cost for each step that is too small to matter.
        """
        self.totals += (1, cost, error**2)
        judged = self.running and len(self.costs) >= _ROUNDS[0]
        if judged and self.totals[1] > (_WORSE * float(self.costs.max()) + slack) * steps:
            self.step_scale /= 2
            self.abort(time, self.fallback, Event.ROLLED_BACK)

    def abort(self, time: float, gain: _Gain, event: Event) -> None:
        """End any trial, and go on with `gain`."""
        self.gain, self.fallback, self.running = gain, gain, False
        self._note(time, event)

    def accept(self) -> None:
        """Keep the gain, which has lasted its round."""
        if self.running:
            self.step_scale = min(1.0, 2 * self.step_scale)
        self.fallback, self.running = self.gain, False

    def end_round(self, time: float, event: Event) -> None:
        """Record what came of the round's iteration, and begin the next round."""
        self._note(time, event)
        self.costs = np.append(self.costs, self.totals[1] / max(self.totals[0], 1))[-_ROUNDS[1] :]
        self.totals = np.zeros(3)

    def _note(self, time: float, event: Event) -> None:
        steps, _, squares = self.totals
        row = [time, squares / max(steps, 1), event]
        self.events = np.vstack([self.events, row])[-_MAX_EVENTS:]
