"""Time-proportioning: an on/off output whose mean follows a duty between 0 and 1."""

import math


class Relay:
    """Decides when to switch. It has no clock, and changes state only when told of a write.

    It integrates duty − state, the on-time that it owes, and switches at the edges of a band
    around 0. At a steady duty d the band gives d·cycle on and (1 − d)·cycle off. Where that would
    break a minimum time, the band widens: the cycle stretches, and the mean stays d.

    A write with no answer may have been obeyed, so the cycle goes on as if it was. If an answer to
    the same state comes later, the device may have switched only then: the minimum time starts
    anew, and the time in doubt counts as on. `delay` is how long such writes can hold up an off.
    """

    def __init__(self, cycle: float, min_on: float, min_off: float, delay: float = 0.0) -> None:
        self._cycle, self._min_on, self._min_off = cycle, min_on, min_off
        # The bounds keep a long outage from being made up for afterwards.
        self._most_owed = cycle / 2 + min_on + min_off
        self._least_owed = -self._most_owed - delay
        self.on = False
        self._in_doubt = False
        self._held = math.inf
        self._owed = 0.0

    @property
    def locked(self) -> bool:
        """Whether it is within its minimum time."""
        return self._held < (self._min_on if self.on else self._min_off)

    @property
    def far_behind(self) -> bool:
        """Whether it owes all the on-time that it will ever make up for."""
        return self._owed >= self._most_owed

    def advance(self, seconds: float, duty: float) -> None:
        """Let `seconds` pass, during which `duty` was asked for."""
        self._held, before = self._held + seconds, self._owed
        self._owe((duty - self.on) * seconds)
        if self._in_doubt and not self.on:  # It may have been on all along: make up for nothing.
            self._owed = min(self._owed, max(before, self._edge(duty)))

    def wanted(self, duty: float) -> bool:
        """Return the state that the relay should have now."""
        if self.locked:
            return self.on
        if not 0 < duty < 1:
            return duty >= 1
        return self._owed > -self._edge(duty) if self.on else self._owed >= self._edge(duty)

    def attempted(self, on: bool) -> None:
        """Record that a state has been sent, and may or may not arrive."""
        if on != self.on:
            self.on, self._held, self._in_doubt = on, 0.0, True

    def switched(self, on: bool) -> None:
        """Record that the device has confirmed a state."""
        self.attempted(on)
        if self._in_doubt:
            self._owe(0.0 if on else -self._held)
            self._held, self._in_doubt = 0.0, False

    def forget(self) -> None:
        """Drop what is owed, after a time in which the relay was not under control."""
        self._owed = 0.0

    def _edge(self, duty: float) -> float:
        """Return half the band's width."""
        rest = 1 - duty
        return max(duty * rest * self._cycle, rest * self._min_on, duty * self._min_off) / 2

    def _owe(self, seconds: float) -> None:
        self._owed = min(max(self._owed + seconds, self._least_owed), self._most_owed)
