"""A budget of writes, for a device on batteries or one whose memory wears out."""

import math

_BURST, _RESERVE = 1 / 4, 1  # The share of a day's writes to spend at once; writes for emergencies.


class TokenBucket:
    """Allows so many writes in any day, and keeps the last of them for what cannot wait."""

    def __init__(self, writes: int) -> None:
        self._most = self._left = writes * _BURST
        self._hourly = (writes - self._most) / 24

    def earn(self, hours: float) -> None:
        """Let time pass."""
        self._left = min(self._left + hours * self._hourly, self._most)

    def spend(self, need: float) -> bool:
        """Take a write if it can be had. It takes a `need` over 1, or more if few are left."""
        spare = (self._left - _RESERVE) / (self._most - _RESERVE)
        usual = self._left >= 1 + _RESERVE and need * spare > 1
        allowed = self._left >= 1 if need == math.inf else usual
        self._left -= allowed
        return allowed
