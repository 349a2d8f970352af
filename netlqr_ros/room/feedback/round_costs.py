"""What a room's last rounds have cost, which is the standard for a gain on trial."""

from dataclasses import dataclass, field

import numpy as np

from netlqr_ros.network.matrices import Array

_ROUNDS = (4, 7)  # The fewest rounds that a gain is compared with, and the most.
_WORSE = 3  # Times the worst of them. Days differ far more than good gains do.
_SLACK = 0.01  # K². A cost like that of the sensor's noise is too small to matter.


@dataclass(eq=False)
class RoundCosts:
    """The mean cost of each of the last rounds, and the sums of this one."""

    means: Array = field(default_factory=lambda: np.zeros(0))
    totals: Array = field(default_factory=lambda: np.zeros(3))
    """The steps, the sum of the cost, and the sum of the squared error."""

    @property
    def squared_error(self) -> float:
        """The mean of this round so far."""
        return float(self.totals[2] / max(self.totals[0], 1))

    def add(self, cost: float, error: float) -> None:
        """Count a step."""
        self.totals += (1, cost, error**2)

    def too_high(self, steps: int) -> bool:
        """Return whether the cost so far is too much even for a whole round of `steps`."""
        if len(self.means) < _ROUNDS[0]:
            return False
        return bool(self.totals[1] > (_WORSE * float(self.means.max()) + _SLACK) * steps)

    def end_round(self) -> None:
        """Begin the next round."""
        self.means = np.append(self.means, self.totals[1] / max(self.totals[0], 1))[-_ROUNDS[1] :]
        self.totals = np.zeros(3)
