"""Keeps account of jumps in a reading that the room cannot have made."""

import math

from netlqr_ros.room.sensing.thermometer import Jumps
from netlqr_ros.room.spec import QUARTER
from netlqr_ros.units import HOUR

_JUMP = 4.0  # K from one reading to the next that neither people nor weather bring about.
_DRIFT = 3.0 / HOUR  # K a second that a room may move while it is not seen.
_REBOUND = 4 * HOUR  # Aired air returns to its walls within this. Later, they have moved too.
_LIFT = 7.0  # K that a usual heater at full power holds the air above the walls.
_AIRING = 2 * HOUR  # Until then, a jump is more likely a window than a fault.
_UNDONE, _UNDONE_LATE, _RETURNED = 2, 5, 3  # An offset is over once it is so many times smaller.


class OffsetDetector:
    """`offset` is the K by which the thermometer may now read too high.

    A jump may be real, as when a window with no contact opens. It is taken for an offset until
    the reading jumps back, or soon returns with no help from the heater.
    """

    def __init__(self) -> None:
        self.offset = 0.0
        self._y = self._walls = self._walls_before = math.nan
        self._since = math.nan
        self._jumps = Jumps()

    def watch(
        self, now: float, y: float, blind: float, share: float, rise: float, leeway: float
    ) -> bool:
        """Take a reading, and return whether it is a jump.

        The heater has a `share` of its full power, which adds `rise` K in a quarter of an hour, or
        0 if that is unknown. `leeway` is the change of the reading that the latest changes of
        power, or an open window, may explain.
        """
        lift = 2 * rise or _LIFT
        if self.offset:  # A slab has next to no rise, and lifts the air as far in the end.
            lift = max(lift, _LIFT * min((now - self._since) / _REBOUND, 1.0))
        change, walls = y - self._y, y - lift * share
        explained = (change * leeway > 0) * abs(leeway)
        jumped = abs(change) > _JUMP + _DRIFT * max(blind - QUARTER, 0.0) + explained
        # Long after a jump, the heater's own work must not pass for the jump back.
        late = abs(change) < explained and now - self._since > _REBOUND
        undone = abs(self.offset + change) < abs(self.offset) / (_UNDONE_LATE if late else _UNDONE)
        returned = (walls - self._walls_before) * self.offset < self.offset**2 / _RETURNED
        if undone:
            self.offset = 0.0
        elif jumped:
            if not self.offset:
                self._since, self._walls_before = now, self._walls
            self.offset += change
        elif returned and now - self._since < _REBOUND:
            self.offset = 0.0
        if jumped:
            self._jumps.add(now)
        self._y, self._walls = y, walls
        return jumped

    def warning(self, now: float) -> str:
        """Return what is suspect, once an airing would be over."""
        if self._jumps.frequent(now):
            return "the temperature reading keeps jumping"
        if self.offset and now - self._since > _AIRING:
            return f"the temperature reading jumped by {self.offset:+.0f} K, and may be off by that"
        return ""
