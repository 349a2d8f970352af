"""A room's feedback and feedforward gains, and the cautious PI that it starts with."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from netlqr_ros.live.limits import clip
from netlqr_ros.network.matrices import Array
from netlqr_ros.room.setpoints.reference import Reference
from netlqr_ros.room.spec import DY, QUARTER, STATES, RoomSpec
from netlqr_ros.units import HOUR

UNITS = 10  # Power is counted in tenths of the room's largest.
_BAND = 30.0  # K of error for full power. If a room rings even so, the learner halves the gain.
_MOST_INTEGRAL = 0.5  # Of the proportional gain, in one step. More rings at a long period.
_ADVICE = 3.0  # K of error that undo the most which neighbours and the weather may add to a step.


@dataclass(frozen=True, eq=False)
class Policy:
    """Δu = K·x + by_load·(coming loads) + by_reference·(coming changes) + by_outdoor·Δoutdoor."""

    K: Array  # Over the states of the members.
    by_load: Array
    by_reference: Array
    by_outdoor: float = 0.0
    by_jump: float = 0.0  # For a change of the error that no Δy explains.
    rise: float = 0.0  # K that a unit of power adds in a quarter of an hour; 0 if unknown.
    ramp: float = 2 / HOUR  # K a second, for pre-heating.

    @classmethod
    def cautious(cls, spec: RoomSpec) -> "Policy":
        """Return a PI controller with a wide band and an integral time of an hour."""
        proportional = UNITS / _BAND * min(1.0, QUARTER / spec.pace) ** 0.5
        K = np.zeros((len(spec.members), STATES))
        K[spec.own, 0] = -proportional * min(spec.pace / HOUR, _MOST_INTEGRAL)
        K[spec.own, DY] = -proportional
        return cls(K.ravel(), np.zeros(spec.horizon), np.zeros(spec.horizon), by_jump=-proportional)

    def feedback(self, spec: RoomSpec, x: Array, outdoor_trend: float = 0.0) -> float:
        """Return K·x for a row of `x` a member, with a bound on what others and the weather add."""
        gains = self.K.reshape(x.shape)[spec.own]
        mine, bound = gains @ x[spec.own], _ADVICE * abs(gains[0])
        advice = self.K @ x.ravel() - mine + self.by_outdoor * outdoor_trend
        return float(mine + clip(advice, -bound, bound))

    def feedforward(self, loads: Array, reference: Reference, jump: float) -> float:
        """Return the answer to the coming loads and set-points, and to a jump of the error."""
        change = self.by_load @ loads + self.by_jump * jump
        if reference.changes is not None:
            change += self.by_reference @ reference.changes
        return float(change)

    def halved(self) -> "Policy":
        """Return the policy with half of each gain."""
        gains = ("K", "by_load", "by_reference", "by_outdoor", "by_jump")
        return replace(self, **{name: getattr(self, name) / 2 for name in gains})

    def regrouped(self, before: Sequence[str], now: Sequence[str]) -> "Policy":
        """Return the policy over other members. A new one gets no weight."""
        blocks = dict(zip(before, self.K.reshape(-1, STATES), strict=True))
        return replace(self, K=np.concatenate([blocks.get(n, np.zeros(STATES)) for n in now]))
