"""Steers a radiator thermostat that takes only a set-point.

It is taken to open in proportion to how far its own reading is under its set-point, and fully at
`band`. So it is sent the temperature that the room aims at, plus what its sensor reads too high,
plus the wanted share of the band. Between two writes it holds the room by itself, and the same
rule, read backwards, tells what it draws, unless it reports its opening.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from netlqr_ros.live.limits import Bounds, clip
from netlqr_ros.live.mode import Mode
from netlqr_ros.room.equipment.heater import Heater, HeaterSettings, RoomStatus, share_of
from netlqr_ros.room.equipment.reports import OwnOpening, OwnReading
from netlqr_ros.room.setpoints.dial import WrittenDial
from netlqr_ros.room.spec import RoomSpec
from netlqr_ros.room.supervision.supervisor import STARTING
from netlqr_ros.settings.declare import SettingError, setting
from netlqr_ros.units import HOUR

_HOTTEST, _NARROWEST = (
    50,
    5,
)  # °C and K, of a range. Any other is in °F, or leaves no room to steer.
_LITTLE, _READY = 0.02, 0.2  # A share that counts as none, and the least that it is set for.
_PULL, _RISE = 0.7, 0.3  # The K added for a K under the aim, and for a K that the aim has risen.
_FAR = 1.5  # K. Further from the aim, it pulls harder.
_TRIM_TIME, _MOST_TRIM, _COLD = 4 * HOUR, 3.0, 3.0
"""The integral action, for a device that opens less than `band` says: its time, its most K, and
what a K under the set-point adds to it."""
_MEMORY = 1.75 * HOUR  # A write may have to last so long. Faster answers make a light room swing.
_WORTHWHILE, _RAISING = 1.1, 2.5  # The K off that justify a write; a raise counts so much more.
_REPEAT_NEED = 1.5  # A repeat is made only while a good part of the day's writes are left.
_BELOW_MINIMUM = 0.5  # K. A room that is held at its minimum must not cost writes.
_LEAST_FLIGHT = 3.0  # s. However fast a lab rig lives, its network is no faster.
_REPEAT, _ANSWER, _DEAF = 6.0, 0.5, 2.0
"""Hours: until an unchanged set-point is sent again, until one that the device has not reported
is, and until that is a warning."""
_BURST, _RESERVE = 1 / 4, 1  # The share of a day's writes to spend at once; writes for emergencies.


@dataclass(frozen=True, kw_only=True)
class ThermostatSettings(HeaterSettings):
    """A radiator thermostat that takes only a set-point, and follows it by a sensor of its own."""

    role = "thermostat"
    reports: ClassVar[Mapping[str, str]] = {
        "sensor": "Where its own temperature is read.",
        "dial": "Where it reports its set-point. A turn by hand then sets the room's.",
        "position": "Where it reports its opening in percent, or with `unit: relay` whether it "
        "heats.",
    }

    range: tuple[float, float] = setting("The lowest and highest °C that it takes.", (5.0, 30.0))
    step: float = setting("The K between the set-points that it takes.", 0.5, least=0.01, most=1)
    band: float = setting(
        "The K under its set-point at which it is fully open.", 2.0, least=0.5, most=10
    )
    max_writes: int = setting("The most set-points to send it in any day.", 24, least=12, most=1440)

    def __post_init__(self) -> None:
        super().__post_init__()
        least, most = self.range
        if not 0 <= least <= most - _NARROWEST <= _HOTTEST - _NARROWEST:
            raise SettingError(
                f"range is [{least:g}, {most:g}], but must be in °C, within 0 to 50, and at least "
                "5 K wide with the lowest first",
                "range",
            )
        if (self.power or 0.0) < 0:
            raise SettingError("a thermostat can only heat, so its power must be positive", "power")

    @property
    def commands(self) -> Bounds:
        """Its `range`."""
        return self.range

    def command(self, share: float, setpoint: float) -> float:
        """Return the nearest set-point that it takes. It decides its own share."""
        return clip(round(round(setpoint / self.step) * self.step, 6), *self.range)

    def check_room(self, highest: float, *, cools: bool) -> None:
        """It must heat, and reach every set-point."""
        if cools:
            raise SettingError("a thermostat can only heat")
        if highest > self.range[1]:
            raise SettingError(f"its range ends under the room's {highest:g} °C", "range")

    def heater(self, spec: RoomSpec, timeout: float | None) -> Heater:
        """Return what steers it."""
        return Thermostat(self, timeout, spec)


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


class _Means(NamedTuple):
    """Means over `_MEMORY`."""

    share: float
    short: float  # The K by which the room is under its aim.
    aim: float


class Thermostat(Heater):
    """Its command is a set-point in °C, and is sent only when it is to be written."""

    def __init__(self, settings: ThermostatSettings, timeout: float | None, spec: RoomSpec) -> None:
        super().__init__(settings, timeout)
        self._band, self._hour = settings.band, spec.hour
        self._blind_share = share_of(spec.limits.safe, spec.limits.low, spec.limits.high, self.size)
        self._budget = TokenBucket(settings.max_writes)
        self._dial = WrittenDial(max(self._hour / 4, _LEAST_FLIGHT))
        self._reading = OwnReading(max(spec.timeout, _REPEAT * self._hour))
        self._opening = OwnOpening(_ANSWER * self._hour)
        self._y = self._at = self._written = self._asked_since = math.nan
        self.fallback = math.nan  # The room's own set-point, at which it is left.
        self._cause: object = None
        self._hot = self._cold = False  # The room has left its safe range, and is not well back.
        self._means, self._fading = _Means(0.0, 0.0, math.nan), math.exp(-spec.pace / _MEMORY)
        self._trim, self._trimming = 0.0, spec.pace / _TRIM_TIME
        self._gap = 0.0  # The K by which its set-point has lately been under the wanted one.

    def read(self, role: str, value: float, y: float, now: float) -> bool:
        """Take its own reading, its opening, or its set-point, which a person may have turned."""
        if role == "sensor":
            self._y = y
            self._reading.read(value, y, now)
        elif role == "position":
            self._opening.read(value)
        elif self._dial.turned(value, self.fallback, now):
            self.command = value
            return True
        return False

    def follow(self, share: float, room: RoomStatus, now: float, *, stepping: bool) -> None:
        """Write a new set-point, if that is worth one of the day's writes."""
        hours = 0.0 if math.isnan(self._at) else (now - self._at) / self._hour
        self._budget.earn(hours)
        self._reading.age(hours)
        self._at, self._y, self.asked = now, room.y, share
        self.fallback = self.settings.command(share, room.setpoint)
        if not room.mode.commands:
            self.command, self._cause = math.nan, None
            return
        self._opening.weigh(self._expected(self.command, now), now)
        (minimum, warmth), edge = room.safe_range, math.nan if math.isnan(room.y) else room.edge
        self._hot = edge > warmth - self._hot
        self._cold = edge < minimum - _BELOW_MINIMUM * (not self._cold)
        cause = room.mode is Mode.OFF, room.pause, room.user_inputs, self._hot, self._cold
        if room.pause == STARTING or not (stepping or (room.pause and cause != self._cause)):
            return
        if not room.pause:
            self._remember(share, room)
            self._integrate(share, room, now)
        exact = clip(self._wanted(share, room), *self.settings.commands)
        wanted, need = self.settings.command(share, exact), self._need(exact)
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

    def leave(self, share: float, setpoint: float) -> None:
        """Leave it at the room's own set-point."""
        if not math.isnan(self.fallback):
            self._write(self.fallback)

    def warnings(self, now: float) -> list[str]:
        """Return what is wrong with its reports."""
        deaf = self._unconfirmed and now - self._asked_since > _DEAF * self._hour
        found = [self._reading.trouble(now), "does not report the set-point that it is sent" * deaf]
        found.append("reports an opening that its set-point rules out" * self._opening.implausible)
        return [text for text in found if text]

    @property
    def _unconfirmed(self) -> bool:
        return self._dial.awaited and not math.isnan(self._dial.position + self.command)

    def _write(self, celsius: float) -> None:
        self.command, self.sent = celsius, self.sent + 1
        self._dial.wrote(celsius, self._at)

    def _wanted(self, share: float, room: RoomStatus) -> float:
        y, (minimum, warmth), band = room.y, room.safe_range, self._band
        if room.mode is Mode.OFF or self._hot:
            return -math.inf
        if math.isnan(y):  # Its own sensor does better than any fixed power.
            return room.setpoint
        if self._cold:
            return warmth
        if room.pause:
            opened = y + self._reading.offset + band * share
            return min(y - 1, minimum) if share < _LITTLE else opened
        means = self._means
        pull = _PULL * means.short + 2 * (means.short - clip(means.short, -_FAR, _FAR))
        rise = _RISE * max(room.aim - means.aim, 0.0)
        opening = band * max(means.share, _READY) + self._trim
        return min(room.aim + pull + rise, warmth) + self._reading.usual_offset + opening

    def _remember(self, share: float, room: RoomStatus) -> None:
        short = (max(room.aim, room.setpoint) if share > _LITTLE else room.aim) - room.y
        if short < 0 and share <= _LITTLE:  # A room that cools down is over its aim for hours.
            short = min(short + _FAR, 0.0)
        before = _Means(share, 0.0, room.aim) if math.isnan(self._means.aim) else self._means
        pairs = zip(before, (share, short, room.aim), strict=True)
        self._means = _Means(*(new + (old - new) * self._fading for old, new in pairs))

    def _integrate(self, share: float, room: RoomStatus, now: float) -> None:
        if math.isnan(self.command):
            return
        had = self.share(now)
        missing = share - had if share > _LITTLE else min(_READY - had, 0.0)
        cold = clip(room.setpoint - room.y, 0.0, 1.0)
        trim = self._trim + (self._band * missing + _COLD * cold) * self._trimming
        self._trim = clip(trim, 0.0, _MOST_TRIM)

    def _need(self, exact: float) -> float:
        """Return how much a new set-point is needed. Call it once a step."""
        gap = 0.0 if math.isnan(self.command) else exact - self.command
        self._gap = gap + (self._gap - gap) * self._fading
        return (abs(self._gap) + abs(gap)) * (_RAISING if gap > 0 else 1.0) / _WORTHWHILE

    def _need_to_repeat(self, now: float) -> float:
        wait = _REPEAT if math.isnan(self._dial.position) else _ANSWER
        return _REPEAT_NEED * (self._dial.awaited and now - self._written > wait * self._hour)

    def _expected(self, command: float, now: float) -> float:
        return (command - self._reading.value(self._y, now)) / self._band

    def _share_at(self, command: float, now: float) -> float:
        # A device whose readings have failed may have stopped reporting its opening too.
        reported = math.nan if self._reading.trouble(now) else self._opening.share
        known = (reported, self._expected(command, now), self._blind_share)
        return next(each for each in known if not math.isnan(each))
