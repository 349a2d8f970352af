"""Whether a reading is news, by the stamp that its device gave it.

One message cannot tell an old reading from a wrong clock, so a doubtful one is held back. Stamps
that then run on as a clock does are let through, and with a warning for as long as they are behind.
"""

import contextlib
import math
import re
from datetime import datetime, timezone, tzinfo
from typing import NamedTuple

from netlqr_ros.formatting import duration
from netlqr_ros.units import HOUR

SPACING = 5.0  # The least seconds between two messages that show a clock to run, and no replay.
_TRIES = 5  # After so many pairs of messages that keep no pace, the stamps are no clock's.
_CATCHING_UP = HOUR  # How long a stream that was on time, and has fallen behind, is held back.
_DRIFT = 1e-3  # The most that a clock may lose in each second.
_ISO = re.compile(
    r"(\d{4})-(\d\d)-(\d\d)[T ](\d\d):(\d\d)(?::(\d\d(?:\.\d+)?))? ?(Z|([+-]\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_UNIX_TIMES = (1e9, 4e9)
"""The years 2001 to 2096. Other numbers are counters, or the time of a clock that is not set."""


class Stamp(NamedTuple):
    """A stamp that can be put in order."""

    value: float  # Unix seconds if it is `timed`, and else a count.
    timed: bool = True
    zoned: bool = True  # If not, it has been read as a local time.


def parse(text: str, local: tzinfo | None = None) -> Stamp | None:
    """Return ISO 8601, Unix seconds or milliseconds, or a counter. Return None for all else.

    A time with no zone is in `local`, which is by default this host's.
    """
    with contextlib.suppress(ValueError, OverflowError, OSError):
        if match := _ISO.fullmatch(text):
            year, month, day, hour, minute = map(int, match.groups()[:5])
            second, zone, hours, minutes = match.groups()[5:]
            moment = datetime(
                year, month, day, hour, minute, tzinfo=timezone.utc if zone else local
            )
            offset = int(hours) * HOUR + int(hours[0] + (minutes or "0")) * 60 if hours else 0
            return Stamp(moment.timestamp() + float(second or 0) - offset, zoned=bool(zone))
        if math.isfinite(number := float(text)):
            for seconds in (number, number / 1000):
                if _UNIX_TIMES[0] <= seconds < _UNIX_TIMES[1]:
                    return Stamp(seconds)
            return Stamp(number, timed=False)
    return None


class _Held(NamedTuple):
    """A run of messages that were held back, and the latest one to compare the next with."""

    since: float
    went_back: bool
    value: float
    arrival: float
    tries: int = 0


class Stamps:
    """The stamps of one point. A reading that is over `limit` seconds late is old.

    The caller gives the time twice: `now` from a monotonic clock, and `wall` in Unix seconds.
    A lag is how far a stamp is behind `wall`.
    """

    def __init__(self, limit: float) -> None:
        self._limit = limit
        self.trouble = ""  # Why the latest reading was held back, or passed with doubt.
        self._text: str | None = None
        self._changed = self._passed = -math.inf
        self._newest = -math.inf
        self._held: _Held | None = None
        self._boot: float | None = None  # The Unix time at which the monotonic clock read 0.
        self._zone_known = False
        self._zone = 0.0  # The lag that is down to the device's time zone.
        self._best = self._usual = 0.0
        """The lag of a reading that is on time, and the lag that has come to be accepted."""

    def stored(self, text: str, now: float, wall: float) -> float | None:
        """Note the stamp of a retained message. Return its age, if that is known."""
        self._text, self._changed = text, now
        if stamp := parse(text):
            self._newest = max(self._newest, stamp.value)
        return max(wall - stamp.value - self._zone, 0.0) if stamp and stamp.timed else None

    def fresh(self, text: str, now: float, wall: float) -> bool:
        """Take the stamp of a live message, and return whether its reading is to be passed on."""
        if text == self._text:
            if now - self._changed > self._limit:
                self.trouble = "held back: the device repeats an old reading, with the same stamp"
            return False
        self._text, self._changed = text, now
        if not (stamp := parse(text)):
            self.trouble = ""
            return True
        lag = self._lag(stamp, now, wall)
        backwards = stamp.value <= self._newest
        if backwards or (stamp.timed and lag > self._usual + self._limit):
            if not self._runs_on(stamp, backwards, now):
                behind = (
                    f"is {_rough(lag - self._best)} old" if self._late(lag) else "goes backwards"
                )
                self.trouble = f"held back: its stamp {behind}"
                return False
            if self._held and self._held.went_back:  # The clock was set.
                if not stamp.zoned and abs(lag - HOUR) < 60:  # Summer time has ended.
                    self._zone, lag = self._zone + HOUR, lag - HOUR
                self._best = 0.0
            self._usual = lag
        drift = _DRIFT * (now - self._passed) if self._passed > -math.inf else 0.0
        self._best, self._usual = min(self._best, lag), min(self._usual + drift, lag)
        self._newest, self._passed, self._held, self.trouble = stamp.value, now, None, ""
        if self._late(lag):
            self.trouble = (
                f"its stamps are {_rough(lag - self._best)} behind: the readings come late, or "
                "the device's clock or time zone is wrong"
            )
        return True

    def _late(self, lag: float) -> bool:
        return lag > self._best + self._limit

    def _lag(self, stamp: Stamp, now: float, wall: float) -> float:
        """Return the stamp's lag, having allowed for its time zone and for our own clock."""
        if self._boot is not None and abs(step := wall - now - self._boot) > 1:
            # This host's clock was set, which makes no reading later.
            self._best, self._usual = min(self._best + step, 0.0), self._usual + step
        self._boot = wall - now
        if not stamp.timed:
            self._best = self._usual = 0.0
            return 0.0
        lag = wall - stamp.value
        if not (stamp.zoned or self._zone_known) and abs(lag) < 15 * HOUR:
            zone = round(lag / 900) * 900  # Zones differ by whole quarters of an hour.
            self._zone, self._zone_known = zone if abs(lag - zone) < 30 else 0.0, True
        return lag - self._zone

    def _runs_on(self, stamp: Stamp, backwards: bool, now: float) -> bool:
        """Add a doubtful stamp to its run, and return whether the run is now believed."""
        held = self._held = self._held or _Held(now, backwards, stamp.value, now)
        elapsed, advance = now - held.arrival, stamp.value - held.value
        if elapsed < SPACING:
            return False
        self._held = held._replace(value=stamp.value, arrival=now, tries=held.tries + 1)
        was_on_time = self._passed > -math.inf and not self._late(self._usual)
        if was_on_time and not held.went_back and now - held.since < _CATCHING_UP:
            return False
        in_pace = abs(advance - elapsed) <= elapsed / 2 if stamp.timed else advance > 0
        return in_pace or held.tries >= _TRIES


def _rough(seconds: float) -> str:
    return duration(seconds, rough=True)
