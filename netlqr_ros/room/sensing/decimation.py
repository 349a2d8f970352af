"""Slows a room's controller down to the pace of a sensor that reports seldom.

A held reading from such a sensor is an old one, and a gain that answered it at every step would
oscillate. A sensor that reports only changes is different: its held reading is still true. It
shows itself by the short gaps that it has whenever the room moves, or by ending each long one with
much the same change.
"""

import math
from collections import deque

_SURPRISE = 0.7
"""K. Few sensors that report changes let one this large go by in silence."""


class Decimator:
    """Decides in which periods the controller takes a step. `stride` is the periods in a step."""

    def __init__(self) -> None:
        self._gaps: deque[int] = deque(maxlen=16)
        self._changes: deque[float] = deque(maxlen=16)
        self._silent: int | None = None
        self._waited = math.inf
        self._last = math.nan
        self._surprised = False

    def interrupt(self) -> None:
        """Forget the last reading, and step at the next."""
        self._silent, self._waited = None, math.inf

    def tick(self, y: float, fresh: bool) -> None:
        """Count a period, in which a `fresh` reading came or none did."""
        self._waited += 1
        if self._silent is not None:
            self._silent += 1
        if fresh:
            if self._silent:
                self._gaps.append(self._silent)
                self._changes.extend([abs(y - self._last)] * (self._silent > 1))
                self._surprised = self._silent > 1 and abs(y - self._last) > _SURPRISE
            self._silent, self._last = 0, y

    def take_step(self, stride: int) -> bool | None:
        """Return None if no step is due, and else whether it has a new reading to go on."""
        unused = self._silent is not None and self._silent < self._waited
        # Waiting for the next reading, in place of taking an old one, brings the steps into phase.
        recent = unused and self._silent is not None and self._silent <= stride // 4
        if self._waited < (stride if recent else int(1.5 * stride)):
            return None
        self._waited = 0
        return unused

    def best_stride(self, stride: int, exploring: bool) -> int:
        """Return the stride that suits the sensor. A change costs the model, so it is rare."""
        gaps = sorted(self._gaps)
        if len(gaps) < 3:
            return stride
        changes = sorted(self._changes)
        if changes and 0.15 < changes[0] <= changes[len(changes) // 2] < 1.45 * changes[0]:
            return 1 if len(changes) >= 8 else stride
        short, usual = gaps[len(gaps) // 4], gaps[len(gaps) // 2]
        if short > 1.5 * stride and (self._surprised or (exploring and usual < 1.5 * short)):
            return short
        return usual if len(gaps) == self._gaps.maxlen and 2 * gaps[-3] <= stride else stride
