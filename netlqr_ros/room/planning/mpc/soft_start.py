"""How much of an untried heater a plan may use. It may be fifty times too strong."""

import math

_STRENGTH = 12.5  # The K that full power is taken to move the room in a row, until it does more.
_FIRST_MISS = 1.5  # A room may always use what would move it by so many K.
_WIDER, _WARMING = 2.2, 0.3  # It grows by a factor when it has moved the room by under some K.
_USED = 0.95  # Of the share. Less tells nothing of all of it.


class SoftStart:
    """A share of full power, never under `least`."""

    def __init__(self, least: float) -> None:
        self._least, self._strength = least, _STRENGTH
        self._share, self._y = 0.0, math.nan

    def share(self, miss: float) -> float:
        """Return the share for a room that is `miss` K outside its band."""
        self._share = max(self._share, self._least, max(abs(miss), _FIRST_MISS) / self._strength)
        return self._share

    def watch(self, y: float, power: float) -> None:
        """Take the reading after a row at the share `power`."""
        moved, self._y = math.copysign(1.0, power) * (y - self._y), y
        if moved and moved < _WARMING and abs(power) > _USED * self._share:
            self._share *= _WIDER

    def narrow(self, strength: float) -> bool:
        """Allow for a heater that moves the room by `strength` K. Return whether that is news."""
        news = strength > self._strength
        if news:
            self._share, self._strength = 0.0, strength
        return news
