"""A room's window contacts. One that dies while open looks like a window that is left open."""

import math
from collections.abc import Iterable

from netlqr_ros.units import HOUR

_AIRING = 4 * HOUR  # Any longer is a mistake, or a fault.
_SHORT_CLOSING = HOUR  # A loose contact must not start those hours anew.


class Windows:
    """The contact of the setting `window` has no name. `open` is whether any is."""

    def __init__(self, names: Iterable[str]) -> None:
        self._open = dict.fromkeys(("", *names), False)
        self._opened = dict.fromkeys(self._open, -math.inf)
        self._closed = dict(self._opened)
        self.open = False

    def read(self, now: float, is_open: bool, name: str = "") -> None:
        """Take a contact's state."""
        if is_open and not self._open[name] and now - self._closed[name] > _SHORT_CLOSING:
            self._opened[name] = now
        if self._open[name] and not is_open:
            self._closed[name] = now
        self._open[name] = is_open
        self.open = any(self._open.values())

    def warnings(self, now: float) -> list[str]:
        """Return which have been open for too long."""
        long = [n for n in self._open if self._open[n] and now - self._opened[n] >= _AIRING]
        trouble = "has been open for over four hours, or its contact has failed"
        return [f'the window "{n}" {trouble}' if n else f"the window {trouble}" for n in long]
