"""Says which of a plant's readings begin a step, whatever their rate and their phase."""

import math

_LOCKING = 0.1  # The share of a reading's offset by which the next step moves towards it.
_FAST = 0.4  # Periods between readings. Under this, any phase has a reading that is near enough.
_TIMEOUT = 0.3  # Periods after a step is due. Then it goes ahead with no reading.
_LATE = 0.6  # Periods. A step after that was held up by its own process.
_SPARE = (0.05, 0.5)  # Periods after a step was due, in which other work holds up no reading.
_SPARE_AFTER_TIMEOUT = (_TIMEOUT, 0.85)  # Two polls fit in it: one for the step, and one for work.
_JUMP = 2.0  # Periods. A step that is due later than that shows that the clock was set back.


class Pacer:
    """A phase-locked loop, so that a reading waits for no timer and a step comes once a period.

    Readings at the period set the phase. Far faster ones are thinned at whole multiples of the
    period, so that agents in different processes take the same ones.
    """

    def __init__(self, period: float) -> None:
        self._period, self._gap, self._read = period, period, math.nan
        self.due, self._timed_out = math.nan, False
        self.late = 0  # The steps that were held up or left out.

    @property
    def last(self) -> float:
        """When the last step was due. That has none of the jitter of when it was made."""
        return self.due - self._period

    def has_time(self, now: float) -> bool:
        """Return whether other work may begin. A step on a timeout is later, and so is its work."""
        first, last = _SPARE_AFTER_TIMEOUT if self._timed_out else _SPARE
        return first <= (now - self.last) / self._period <= last

    def takes(self, now: float) -> bool:
        """Note a whole reading, and return whether it begins a step."""
        period, since, self._read = self._period, now - self._read, now
        if since >= 0:
            self._gap += _LOCKING * (min(since, period) - self._gap)
        self._resynchronise(now)
        if now < self.due - self._gap / 2:
            if self._timed_out and self._gap >= _FAST * period:  # The readings have moved on.
                self.due += (now - self.last) / 2
            self._timed_out = False
            return False
        offset, self._timed_out = self._step(now), False
        if self._gap < _FAST * period:
            offset = -math.remainder(self.due, period)
        self.due += _LOCKING * offset
        return True

    def times_out(self, now: float) -> bool:
        """Return whether a step is to begin although its reading has not come."""
        if math.isnan(self.due):
            return False
        self._resynchronise(now)
        if overdue := now >= self.due + _TIMEOUT * self._period:
            self._step(now)
            self._timed_out = True
        return overdue

    def _step(self, now: float) -> float:
        """Move on to the next period, and return by how much this step is off its time."""
        behind = (now - self.due) / self._period
        skipped = max(math.floor(behind + 0.5), 0) if behind > _LATE else 0
        self.late += skipped
        self.due += (1 + skipped) * self._period
        return (behind - skipped) * self._period

    def _resynchronise(self, now: float) -> None:
        if not self.due - now < _JUMP * self._period:
            self.due = now
