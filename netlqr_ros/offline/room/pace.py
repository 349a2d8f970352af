"""Which calls of `Controller.step` begin a period, and whether they come far too often."""

import math
from collections import deque

_CALLS = 6  # So many in a row tell a habit from a retry.
_EARLY = 0.5  # Periods. A call within this of the last step is no step.


class Pace:
    """Times are on the controller's clock that never jumps."""

    def __init__(self, period: float) -> None:
        self._period, self._stepped = period, -math.inf
        self._calls: deque[float] = deque(maxlen=_CALLS)

    @property
    def hurried(self) -> bool:
        """Whether the last calls came at least twice a period."""
        calls, most = self._calls, (_CALLS - 1) * _EARLY * self._period
        return len(calls) == _CALLS and calls[-1] - calls[0] <= most

    @property
    def warning(self) -> str:
        """What is wrong, or an empty text."""
        remedy = "call watch between steps, or lower period"
        text = f"step is called far too often for a period of {self._period:g} s: {remedy}"
        return text if self.hurried else ""

    def take_call(self, now: float) -> bool:
        """Return whether a call is a step. Of many, that is the nearest to a period's end."""
        self._calls.append(now)
        since = now - self._stepped
        if since <= _EARLY * self._period:
            return False
        if self.hurried and since + (now - self._calls[-2]) / 2 < self._period:
            return False
        self._stepped = now
        return True
