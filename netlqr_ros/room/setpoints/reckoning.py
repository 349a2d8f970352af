"""The time by which a stay away or a held set-point ends, on a clock that may be wrong."""

import math
from typing import NamedTuple

from netlqr_ros.units import DAY, HOUR

EARLIEST = 1_577_836_800.0  # 2020. A clock that reads less was never set, as after a boot.
_RECENT = 14 * DAY  # A clock that is further past an end, and never came closer, may be wrong.
_LEAP = HOUR  # A longer time between two readings is an outage, or a clock that was set ahead.
_PROOF = DAY  # A clock that has run for so long since it jumped is believed.
_SET_BACK = HOUR / 4  # No correction by NTP, and no difference between two hosts, is as large.


class Reckoning(NamedTuple):
    """What the readings of the clock have shown so far. It is saved with the room."""

    clock: float = math.nan  # The last reading.
    lag: float = 0.0  # The seconds by which the clock is taken to be behind.
    latest: float = -math.inf  # The highest reading that is still believed.
    fell_to: float = -math.inf  # The first reading after it last went back.
    leapt_from: float = -math.inf
    leapt_to: float = -math.inf

    @property
    def time(self) -> float:
        """The time that ends are compared with, or NaN before the first reading."""
        return self.clock + self.lag

    @property
    def set_back(self) -> bool:
        """Whether the clock is plainly behind an earlier reading."""
        return self.clock < self.latest - _SET_BACK

    def after(self, clock: float, begun: float) -> "Reckoning":
        """Return the reckoning with one more reading.

        A clock that reads less than `begun`, the start of something that holds, cannot tell when
        that ends. The time is then counted on from the last reading that could.
        """
        step = 0.0 if math.isnan(self.clock) else clock - self.clock
        lag = self.lag + max(-step, 0.0) if clock < begun else 0.0
        fell_to = clock if step < -_SET_BACK else self.fell_to
        believed = clock >= max(fell_to + _PROOF, EARLIEST) and not lag
        leap = (self.clock, clock) if step > _LEAP else (self.leapt_from, self.leapt_to)
        return Reckoning(clock, lag, clock if believed else max(self.latest, clock), fell_to, *leap)

    def has_ended(self, end: float) -> bool:
        """Return whether something is over for good, whatever the clock may say later.

        What only a clock far ahead has passed is over just for as long as that clock says so.
        """
        return end <= self.time < end + _RECENT

    def has_just_skipped(self, start: float, end: float) -> bool:
        """Return whether the clock has leapt over a whole span, and may yet be put right."""
        fresh = self.leapt_to <= self.clock < self.leapt_to + _PROOF
        return fresh and self.leapt_from < start and end <= self.leapt_to

    def strands(self, start: float, end: float, clock: float) -> bool:
        """Return whether a wish is over, and the next reading is from before it was made."""
        return end <= self.time and clock < start
