"""Demand-based reset: a source gets the lowest level that serves its neediest room.

It is feedforward. Each room says which level it needs, and is told which level there is.
"""

import math
from collections.abc import Sequence

from netlqr_ros.live.held import HeldInput
from netlqr_ros.room.equipment.budget import TokenBucket
from netlqr_ros.room.equipment.output import Output
from netlqr_ros.units import HOUR

_HEADROOM = 0.1  # Of the level. The neediest room can take so much more with no new write.
_FALL_TIME = HOUR / 2  # The time constant with which a past need is forgotten.
_WORTHWHILE = 0.05  # The least fall of the level that is worth a write.
_LOWERING, _RAISING = 2.0, 1e6
"""For the budget: a fall leaves half of the spare writes, and a raise takes any but the last."""


class Reset:
    """Chooses a source's flow temperature or modulation. It rises at once, and falls slowly."""

    def __init__(self, output: Output, rooms: Sequence[str], timeout: float, now: float) -> None:
        self.output, self._budget = output, TokenBucket(output.max_writes)
        self._needs = {room: HeldInput(timeout, (0.0, 1.0)) for room in rooms}
        self.setpoint, self._on, self._at = output.range[0], False, now
        self._peak = 0.0

    @property
    def level(self) -> float:
        """The part of its power that an open valve gives while the source runs."""
        return self.output.level(self.setpoint)

    @property
    def command(self) -> float:
        """The °C or percent to send."""
        return self.setpoint if self._on or self.output.stop is None else self.output.stop

    def hear(self, room: str, need: float, now: float) -> None:
        """Take the level that a room needs, or NaN if it cannot tell."""
        self._needs[room].read(now, need)

    def update(self, now: float, *, on: bool) -> None:
        """Follow the needs while the source is `on`. A room that does not tell needs the most."""
        seconds, self._at, was_on, self._on = now - self._at, now, self._on, on
        self._budget.earn(seconds / HOUR)
        if not on:
            return
        needs = [each.value(now) for each in self._needs.values()]
        need = 1.0 if any(map(math.isnan, needs)) else max(needs)
        self._peak = need + max(self._peak - need, 0.0) * math.exp(-seconds / _FALL_TIME) * was_on
        wanted = self.output.setpoint(self._peak + _HEADROOM)
        fall = self.level - self.output.level(wanted)
        if need > self.level:
            self._raise_to(wanted)
        elif self._budget.spend(min(fall / _WORTHWHILE, _LOWERING)):
            self.setpoint = wanted

    def _raise_to(self, wanted: float) -> None:
        """The last write that the budget has goes to the top, where no room can need another."""
        if self._budget.spend(_RAISING):
            self.setpoint = wanted
        else:
            self._budget.spend(math.inf)
            self.setpoint = self.output.range[1]
