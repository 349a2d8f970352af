"""The trial of a new gain: it runs for a round, and is rolled back if its measured cost is worse.

What counts as worse depends on the plant, so the agent that owns the trial decides that.
"""

import enum
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from netlqr_ros.network.matrices import Array

_MAX_EVENTS = 2000  # They are saved and published whole.
_Gain = TypeVar("_Gain")


class Event(enum.IntEnum):
    """What became of the gain. The numbers are stored."""

    KEPT = 0
    NEW_GAIN = 1
    REJECTED = 2
    ROLLED_BACK = 3
    HALVED = 4
    ACCEPTED = 5
    BACK_TO_K0 = 6


@dataclass(eq=False)
class Trial(Generic[_Gain]):
    """The gain in force, and the `fallback`, which is the same unless a trial is `running`."""

    gain: _Gain
    fallback: _Gain
    running: bool = False
    step_scale: float = 1.0  # The share of the actor's next step to take. A rollback halves it.
    events: Array = field(default_factory=lambda: np.zeros((0, 3)))
    """A row an event: its time, the mean cost or squared error before it, and the `Event`."""

    def begin(self, gain: _Gain) -> None:
        """Put a gain on trial."""
        self.gain, self.running = gain, True

    def accept(self) -> None:
        """Keep the gain, which has lasted its round."""
        if self.running:
            self.step_scale = min(1.0, 2 * self.step_scale)
        self.fallback, self.running = self.gain, False

    def roll_back(self) -> None:
        """Go back to the gain before, and make the next step shorter."""
        self.step_scale /= 2
        self.abort(self.fallback)

    def abort(self, gain: _Gain) -> None:
        """End any trial, and go on with `gain`."""
        self.gain, self.fallback, self.running = gain, gain, False

    def note(self, time: float, measured: float, event: Event) -> None:
        """Add an event to the record."""
        self.events = np.vstack([self.events, [time, measured, event]])[-_MAX_EVENTS:]
