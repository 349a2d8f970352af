"""Steers a radiator thermostat that takes only a set-point.

It is taken to open in proportion to how far its own reading is under its set-point, and fully at
`band`. So it is sent the temperature that the room aims at, plus what its sensor reads too high,
plus the wanted share of the band. Between two writes it holds the room by itself, and the same
rule, read backwards, tells what it draws, unless it reports its opening.
"""

import math
from typing import NamedTuple

from netlqr_ros.room.equipment.heater import Heater, Wish, share_of
from netlqr_ros.room.equipment.reports import OwnOpening, OwnReading
from netlqr_ros.room.equipment.settings import ThermostatSettings
from netlqr_ros.room.setpoints.dial import WrittenDial
from netlqr_ros.room.spec import RoomSpec
from netlqr_ros.room.supervision.supervisor import STARTING
from netlqr_ros.units import HOUR

_LITTLE, _READY = 0.02, 0.2
"""A share that counts as none, and the least that it is set for. Shut, it would need a write."""
_PULL, _RISE, _FAR = 0.7, 0.3, 1.5
"""What a K under the aim adds, and a K by which the aim has risen. Further off, it pulls harder."""
_TRIM_TIME, _MOST_TRIM, _COLD = 4 * HOUR, 3.0, 3.0
"""The integral action, for a device that opens less than `band` says: its time, its most K, and
what a K under the set-point adds to it."""
_MEMORY = 1.75 * HOUR
"""A write may have to last this long. Answering the room any faster makes a light one swing."""
_WORTHWHILE, _RAISING = 1.1, 2.5
"""The K off, now and lately together, that are worth a write; a raise counts for so much more."""
_LEAST_FLIGHT = 3.0
"""Seconds. However fast a lab rig lives, its network is no faster."""
_REPEAT, _ANSWER, _DEAF = 6.0, 0.5, 2.0
"""Hours: until an unchanged set-point is sent again, until one that the device has not reported
is, and until that is a warning."""


class Budget:
    """Allows so many writes in any day, and keeps the last of them for what cannot wait."""

    def __init__(self, writes: int) -> None:
        self._most = self._left = writes / 4
        self._hourly = (writes - self._most) / 24

    def earn(self, hours: float) -> None:
        """Let time pass."""
        self._left = min(self._left + hours * self._hourly, self._most)

    def spend(self, need: float) -> bool:
        """Take a write if it can be had. It takes a `need` over 1, or more if few are left."""
        spare = (self._left - 1) / (self._most - 1)
        allowed = self._left >= 1 if need == math.inf else self._left >= 2 and need * spare > 1
        self._left -= allowed
        return allowed


class _Lately(NamedTuple):
    """Means over `_MEMORY`."""

    share: float
    short: float
    """The K by which the room is under its aim."""
    aim: float


class Thermostat(Heater):
    """Its command is a set-point in °C, and is sent only when it is to be written."""

    leaf = "setpoint"

    def __init__(
        self, settings: ThermostatSettings, patience: float | None, spec: RoomSpec
    ) -> None:
        super().__init__(settings, patience)
        self._settings, self._hour = settings, spec.hour
        self._blind_share = share_of(spec.safe, spec.limits, self.size)
        self._budget = Budget(settings.max_writes)
        self._dial = WrittenDial(max(self._hour / 4, _LEAST_FLIGHT))
        self._reading = OwnReading(max(spec.timeout, _REPEAT * self._hour))
        self.opening = OwnOpening(_ANSWER * self._hour)
        self._y = self._at = self._written = self._asked_since = math.nan
        self.fallback = math.nan
        """The room's own set-point, at which it is left."""
        self._cause: object = None
        self._hot = self._cold = False
        """Whether the room has left its safe range, and is not yet well back in it."""
        self._lately, self._fading = _Lately(0.0, 0.0, math.nan), math.exp(-spec.pace / _MEMORY)
        self._trim, self._trimming = 0.0, spec.pace / _TRIM_TIME
        self._gap = 0.0
        """The K by which its set-point has lately been under the wanted one."""

    def read(self, celsius: float, y: float, now: float) -> None:
        """Take its own reading, in a room at `y`."""
        self._y = y
        self._reading.read(celsius, y, now)

    def turned(self, celsius: float, now: float) -> bool:
        """Take the set-point that it reports, and return whether a person has made that."""
        if turned := self._dial.turned(celsius, self.fallback, now):
            self.command = celsius
        return turned

    def follow(self, share: float, wish: Wish, now: float, *, stepping: bool) -> None:
        """Write a new set-point, if that is worth one of the day's writes."""
        hours = 0.0 if math.isnan(self._at) else (now - self._at) / self._hour
        self._budget.earn(hours)
        self._reading.age(hours)
        self._at, self._y, self.asked = now, wish.y, share
        self.fallback = self._settings.nearest(wish.setpoint)
        if wish.mode == "shadow":
            self.command, self._cause = math.nan, None
            return
        self.opening.weigh(self._expected(self.command, now), now)
        (minimum, warmth), edge = wish.safe_range, math.nan if math.isnan(wish.y) else wish.edge
        self._hot, self._cold = edge > warmth - self._hot, edge < minimum - 0.5 * (not self._cold)
        cause = wish.mode == "off", wish.pause, wish.wishes, self._hot, self._cold
        if wish.pause == STARTING or not (stepping or (wish.pause and cause != self._cause)):
            return
        if not wish.pause:
            self._remember(share, wish)
            self._integrate(share, wish, now)
        least, most = self._settings.range
        exact = min(max(self._wanted(share, wish), least), most)
        wanted, need = self._settings.nearest(exact), self._need(exact)
        if wanted == self.command == self._dial.latest:
            need = self._need_to_repeat(now)
        elif cause != self._cause:
            need = math.inf
        if self._budget.spend(need):
            self._asked_since = self._asked_since if self._dial.awaited else now
            self._write(wanted)
            self._written, self._gap = now, 0.0
        if wanted == self.command == self._dial.latest:
            self._cause = cause

    def leave(self, share: float) -> None:
        """Leave it at the room's own set-point."""
        if not math.isnan(self.fallback):
            self._write(self.fallback)

    def warnings(self, now: float) -> list[str]:
        """Return what is wrong with its reports."""
        deaf = self._unconfirmed and now - self._asked_since > _DEAF * self._hour
        found = [self._reading.trouble(now), "does not report the set-point that it is sent" * deaf]
        found.append("reports an opening that its set-point rules out" * self.opening.doubted)
        return [text for text in found if text]

    @property
    def _unconfirmed(self) -> bool:
        return self._dial.awaited and not math.isnan(self._dial.position + self.command)

    def _write(self, celsius: float) -> None:
        self.command, self.sent = celsius, self.sent + 1
        self._dial.wrote(celsius, self._at)

    def _wanted(self, share: float, wish: Wish) -> float:
        y, (minimum, warmth), band = wish.y, wish.safe_range, self._settings.band
        if wish.mode == "off" or self._hot:
            return -math.inf
        if math.isnan(y):  # Its own sensor does better than any fixed power.
            return wish.setpoint
        if self._cold:
            return warmth
        if wish.pause:
            opened = y + self._reading.offset + band * share
            return min(y - 1, minimum) if share < _LITTLE else opened
        lately = self._lately
        pull = _PULL * lately.short + 2 * (lately.short - min(max(lately.short, -_FAR), _FAR))
        rise = _RISE * max(wish.aim - lately.aim, 0.0)
        opening = band * max(lately.share, _READY) + self._trim
        return min(wish.aim + pull + rise, warmth) + self._reading.usual_offset + opening

    def _remember(self, share: float, wish: Wish) -> None:
        short = (max(wish.aim, wish.setpoint) if share > _LITTLE else wish.aim) - wish.y
        if short < 0 and share <= _LITTLE:  # A room that cools down is over its aim for hours.
            short = min(short + _FAR, 0.0)
        before = _Lately(share, 0.0, wish.aim) if math.isnan(self._lately.aim) else self._lately
        pairs = zip(before, (share, short, wish.aim), strict=True)
        self._lately = _Lately(*(new + (old - new) * self._fading for old, new in pairs))

    def _integrate(self, share: float, wish: Wish, now: float) -> None:
        if math.isnan(self.command):
            return
        had = self.share(now)
        missing = share - had if share > _LITTLE else min(_READY - had, 0.0)
        cold = min(max(wish.setpoint - wish.y, 0.0), 1.0)
        trim = self._trim + (self._settings.band * missing + _COLD * cold) * self._trimming
        self._trim = min(max(trim, 0.0), _MOST_TRIM)

    def _need(self, exact: float) -> float:
        """Return what a new set-point is worth. Call it once a step."""
        gap = 0.0 if math.isnan(self.command) else exact - self.command
        self._gap = gap + (self._gap - gap) * self._fading
        return (abs(self._gap) + abs(gap)) * (_RAISING if gap > 0 else 1.0) / _WORTHWHILE

    def _need_to_repeat(self, now: float) -> float:
        wait = _REPEAT if math.isnan(self._dial.position) else _ANSWER
        return 1.5 * (self._dial.awaited and now - self._written > wait * self._hour)

    def _expected(self, command: float, now: float) -> float:
        return (command - self._reading.value(self._y, now)) / self._settings.band

    def _share_at(self, command: float, now: float) -> float:
        # A device whose readings have failed may have stopped reporting its opening too.
        reported = math.nan if self._reading.trouble(now) else self.opening.share
        known = (reported, self._expected(command, now), self._blind_share)
        return next(each for each in known if not math.isnan(each))
