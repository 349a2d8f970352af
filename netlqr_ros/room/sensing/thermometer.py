"""Decides from a thermometer's readings alone whether to believe it.

`now` is always in seconds on a clock that never jumps.
"""

import math
from collections import deque

from netlqr_ros.room.spec import RoomSpec
from netlqr_ros.units import DAY, HOUR

PLAUSIBLE = (-40.0, 60.0)  # °C. A broken sensor's 85 and −127 lie outside, as does a room in °F.
_SPIKE, _CONFIRMING = 10.0, 2  # K. So large a change waits for a second reading this near to it.
_REPEAT = 0.02  # K. No sensor that reports only changes reports one this small.
_MEMORY, _LEAST_REPEATS, _LEAST_CHANGES = 64, 3, 4  # Readings: kept, and needed to tell a habit.
_LONGEST_QUIET = 2 * DAY  # Of a sensor that reports only changes, in a steady room.
_GAPS, _GAP_HALF_LIFE = 3, 7 * DAY  # The timeout is so many of its longest gaps, which fade.
_ODD_GAP, _SLOWEST = 0.75 * HOUR, 3 * HOUR  # The least gap to count as odd, and the most to allow.
_JUMPS, _JUMPS_WITHIN = 4, 4 * HOUR  # More than opening and closing a window makes.


class Jumps:
    """Counts the jumps of a reading, to tell a loose wire from a single event."""

    def __init__(self) -> None:
        self._times = deque([-math.inf] * _JUMPS, maxlen=_JUMPS)

    def add(self, now: float) -> None:
        """Count one."""
        self._times.append(now)

    def frequent(self, now: float) -> bool:
        """Return whether the reading keeps jumping."""
        return now - self._times[0] < _JUMPS_WITHIN


class Thermometer:
    """The room's temperature, held between readings, or the reason why there is none."""

    def __init__(self, spec: RoomSpec, now: float) -> None:
        self._spec = spec
        self._heard = self._plausible_at = now
        self._last = self._good = math.nan
        self._rejection = self._implausible = ""
        self._unseen = False
        self._has_heartbeat = False  # Whether it repeats itself, so that silence means something.
        self._changes: deque[float] = deque(maxlen=_MEMORY)
        self._longest_gap = self._usual_gap = 0.0  # With outages, and without.
        self.odd_gap = 0.0  # The seconds between its latest readings, while that is no habit yet.
        self.changes_of_habit = 0
        self._fresh = False
        self.plausible = math.nan  # The latest reading within `PLAUSIBLE`, confirmed or not.
        self.blind = 0.0  # The seconds before it in which the room could have moved unseen.

    def read(self, now: float, celsius: float, name: str = "") -> None:
        """Take a reading. A room's only sensor has no `name`."""
        gap, timeout, step = now - self._heard, self._timeout(), abs(celsius - self._last)
        self._heard, self._fresh = now, True
        if math.isnan(celsius):
            self._rejection, self._unseen = "the sensor reports no value (NaN)", True
            return
        self._last = celsius
        # A room in °F that is left to cool slides into the range, and is no better for it.
        if not PLAUSIBLE[0] <= celsius <= PLAUSIBLE[1] or (self._implausible and step < _SPIKE):
            self._implausible = self._implausible or f"the reading {celsius:.6g} °C is implausible"
            self._rejection, self._unseen = self._implausible, True
            return
        unseen = self._unseen or gap > timeout or self._has_heartbeat
        self.blind = now - self._plausible_at if unseen else 0.0
        self.plausible, self._plausible_at = celsius, now
        self._implausible, self._unseen = "", False
        if gap <= timeout and abs(celsius - self._good) > _SPIKE and not step < _CONFIRMING:
            self._rejection = f"the reading jumped to {celsius:.6g} °C, and is not yet confirmed"
            return
        if not math.isnan(self._good):
            self._learn_habit(abs(celsius - self._good), gap, timeout)
        self._rejection, self._good = "", celsius

    def fault(self, now: float) -> str:
        """Return why the sensor cannot be used, or an empty text."""
        silence = now - self._heard
        if silence > self._spec.timeout and silence > (timeout := self._timeout()):
            return f"no reading for over {timeout:.6g} s"
        return self._rejection

    def value(self, now: float) -> float:
        """Return the temperature, or NaN."""
        return math.nan if self.fault(now) else self._good

    def bounds(self, now: float) -> tuple[float, float]:
        """Return the lowest and the highest that the temperature may be."""
        return (self.value(now),) * 2

    def warnings(self, now: float) -> list[str]:
        """Return what is wrong, short of a fault."""
        return []

    def reset(self) -> None:
        """Forget what has been held against it."""

    def take_fresh(self) -> bool:
        """Return whether a reading has come since the last call."""
        fresh, self._fresh = self._fresh, False
        return fresh

    def heard_since(self, then: float) -> bool:
        """Return whether any reading has come after that time."""
        return self._heard > then

    @property
    def resolution(self) -> float:
        """The least change that it has lately reported, in K, up to 1."""
        return min([1.0, *(change for change in self._changes if change)])

    @property
    def threshold(self) -> float:
        """The K by which the room may move before the sensor says so. With a heartbeat it is 0."""
        by_change = len(self._changes) >= _LEAST_CHANGES and not self._has_heartbeat
        return self.resolution if by_change else 0.0

    def _learn_habit(self, change: float, gap: float, timeout: float) -> None:
        """Learn how it reports. An odd gap may mean another sensor, and two in a row do."""
        known = len(self._changes) >= _LEAST_CHANGES
        odd = known and gap > max(_GAPS * self._usual_gap, _ODD_GAP)
        if odd and self.odd_gap:
            self._changes.clear()
            self.changes_of_habit += 1
        elif odd:  # It has to show its heartbeat again.
            self._changes = deque((c for c in self._changes if c >= _REPEAT), maxlen=_MEMORY)
        if not odd or self.odd_gap:
            self._usual_gap = max(self._usual_gap * 0.5 ** (gap / _GAP_HALF_LIFE), gap)
        if odd or (known and self.odd_gap):
            self.odd_gap = min(gap, _SLOWEST) * odd
        self._changes.append(change)
        self._has_heartbeat = sum(each < _REPEAT for each in self._changes) >= _LEAST_REPEATS
        # One outage is no habit, so it can no more than double the timeout.
        usual = gap if gap <= timeout else min(gap, 2 * timeout / _GAPS)
        self._longest_gap = max(self._longest_gap * 0.5 ** (gap / _GAP_HALF_LIFE), usual)

    def _timeout(self) -> float:
        """Return the seconds of silence that make a fault."""
        spec = self._spec
        if spec.timeout_stated or math.isnan(self._good):
            return spec.timeout
        least = spec.timeout if self._has_heartbeat else max(spec.timeout, _LONGEST_QUIET)
        return max(least, HOUR * math.floor(_GAPS * self._longest_gap / HOUR))
