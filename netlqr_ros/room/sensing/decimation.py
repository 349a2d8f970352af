"""Slows a room's controller down to the pace of a sensor that reports seldom.

A held reading from such a sensor is an old one, and a gain that answered it at every step would
oscillate. A sensor that reports only changes is different: its held reading is still true. It
shows itself by the short gaps that it has whenever the room moves, or by ending each long one with
much the same change.
"""

import math
from collections import deque

_SURPRISE = 0.7  # K. Few sensors that report changes let one this large go by in silence.
_MEMORY, _LEAST_GAPS = 16, 3  # The gaps between readings that are kept, and the fewest to judge.
_LONGER = 1.5  # A gap or a wait is longer than another if it is so many times as long.
_THRESHOLD, _EVEN = 0.15, 1.45  # Changes over so many K, and equal within a factor, are one step.


class Decimator:
    """Decides in which periods the controller takes a step. `stride` is the periods in a step."""

    def __init__(self) -> None:
        self._gaps: deque[int] = deque(maxlen=_MEMORY)
        self._changes: deque[float] = deque(maxlen=_MEMORY)
        self._silent: int | None = None
        self._waited = math.inf
        self._last = math.nan
        self._surprised, self._habit = False, 0

    def interrupt(self) -> None:
        """Forget the last reading, and step at the next."""
        self._silent, self._waited = None, math.inf

    def tick(self, y: float, fresh: bool, habit: int = 0) -> None:
        """Count a period, in which a `fresh` reading came or none did.

        `habit` differs whenever the sensor has begun to report in another way.
        """
        if habit != self._habit:
            self._habit = habit
            self._gaps.clear()
            self._changes.clear()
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
        if self._waited < (stride if recent else int(_LONGER * stride)):
            return None
        self._waited = 0
        return unused

    def best_stride(self, stride: int, exploring: bool) -> int:
        """Return the stride that suits the sensor. A change costs the model, so it is rare."""
        gaps = sorted(self._gaps)
        if len(gaps) < _LEAST_GAPS:
            return stride
        changes = sorted(self._changes)
        if changes and _THRESHOLD < changes[0] <= changes[len(changes) // 2] < _EVEN * changes[0]:
            return 1 if len(changes) >= _MEMORY / 2 else stride
        short, usual = gaps[len(gaps) // 4], gaps[len(gaps) // 2]
        if short > _LONGER * stride and (
            self._surprised or (exploring and usual < _LONGER * short)
        ):
            return short
        return usual if len(gaps) == _MEMORY and 2 * gaps[-_LEAST_GAPS] <= stride else stride
