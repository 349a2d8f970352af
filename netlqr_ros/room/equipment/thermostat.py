"""Steers a radiator thermostat that takes only a set-point, within a budget of writes a day.

`SetpointLaw` says which set-point is wanted. Between two writes the device holds the room by
itself, and the same law, read backwards, tells what it draws, unless it reports its opening.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from netlqr_ros.live.limits import Bounds, clip
from netlqr_ros.live.mode import Mode
from netlqr_ros.room.equipment.budget import TokenBucket
from netlqr_ros.room.equipment.heater import TRICKLE, Heater, HeaterSettings, RoomStatus
from netlqr_ros.room.equipment.reports import OwnOpening, OwnReading
from netlqr_ros.room.equipment.steering import SetpointLaw
from netlqr_ros.room.setpoints.dial import WrittenDial
from netlqr_ros.room.spec import RoomSpec
from netlqr_ros.room.supervision.supervisor import STARTING, WINDOW_OPEN
from netlqr_ros.settings.declare import SettingError, setting

_HOTTEST, _NARROWEST = 50, 5  # °C and K. Any other range is in °F, or leaves no room to steer.
_WORTHWHILE, _RAISING = 1.1, 2.5  # The K off that justify a write; a raise counts so much more.
_REPEAT_NEED = 1.5  # A repeat is made only while a good part of the day's writes are left.
_BELOW_MINIMUM = 0.5  # K. A room that is held at its minimum must not cost writes.
_FIRST_READING = 60.0  # s for which a start waits for one, to save a write.
_HANDS_OFF, _NOTICE = 0.25, 12.0  # Hours: in which a turn is not written over, and of a notice.
_SETTLING = 1.0  # Hours after a write, in which even a quick device may be off its set-point.
_REPEAT, _ANSWER, _DEAF = 6.0, 0.5, 2.0
"""Hours: until an unchanged set-point is sent again, until one that the device has not reported
is, and until that is a warning."""


@dataclass(frozen=True, kw_only=True)
class ThermostatSettings(HeaterSettings):
    """A radiator thermostat that takes only a set-point, and follows it by a sensor of its own."""

    role = "thermostat"
    reports: ClassVar[Mapping[str, str]] = {
        "sensor": "Where the device reports the temperature of its own sensor.",
        "dial": "Where the device reports its set-point. Turning the device by hand then moves "
        "the room's set-point.",
        "position": "Where the device reports its valve's opening in percent, or with "
        "`unit: relay` whether it heats.",
    }

    range: tuple[float, float] = setting(
        "The lowest and highest set-point that the device accepts, in °C.", (5.0, 30.0)
    )
    step: float = setting(
        "The step between the device's set-points, in K.", 0.5, least=0.01, most=1
    )
    band: float = setting(
        "The proportional band in K: the valve is fully open when the device reads this far under "
        "its set-point.",
        2.0,
        least=0.5,
        most=10,
    )
    max_writes: int = setting(
        "The most set-points to send to the device in any day, to spare its battery.",
        24,
        least=12,
        most=1440,
    )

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


class Thermostat(Heater):
    """Its command is a set-point in °C, and is sent only when it is to be written."""

    def __init__(self, settings: ThermostatSettings, timeout: float | None, spec: RoomSpec) -> None:
        super().__init__(settings, timeout)
        self._band, self._hour = settings.band, spec.hour
        self._budget = TokenBucket(settings.max_writes)
        self.dial = WrittenDial(self._hour)
        self._reading = OwnReading(max(spec.timeout, _REPEAT * self._hour))
        self._opening = OwnOpening(self._hour)
        self._y = self._at = self._written = self._agreed = math.nan
        self.fallback = math.nan  # The room's own set-point, at which it is left.
        self._cause: object = None
        self._hot = self._cold = False  # The room has left its safe range, and is not well back.
        self._shutting = False  # Whether its set-point is meant to shut it.
        self._locked = ""  # The state of the room in which a turn does not count.
        self._started, self._hands_off, self._notice = math.nan, -math.inf, ("", -math.inf)
        self.law = SetpointLaw(settings.band, settings.step, spec.pace)
        self._offset_then = math.nan  # That of its sensor, at the last write.
        self._gap = 0.0  # The K by which its set-point has lately been under the wanted one.

    def read(self, role: str, value: float, y: float, now: float) -> float:
        """Take its own reading, its opening, or its set-point, which a person may have turned."""
        if role == "sensor":
            self._y = y
            self._reading.read(value, y, now)
        elif role == "position":
            self._opening.read(value, now)
        else:
            return self._read_dial(value, now)
        return 0.0

    def follow(self, share: float, room: RoomStatus, now: float, *, stepping: bool) -> None:
        """Write a new set-point, if that is worth one of the day's writes."""
        if math.isnan(self._at):
            self._at = self._started = now
        hours = (now - self._at) / self._hour
        self._budget.earn(hours)
        self._reading.age(hours)
        self._at, self._y, self.asked = now, room.y, share
        self.fallback = self.settings.command(share, room.setpoint)
        if not room.mode.commands:
            self.command, self._cause = math.nan, None
            return
        self._agreed = self._agreed if self.dial.deaf and self.sent else now
        over = self._over(self.command, now)
        self._opening.weigh(self.command / self._band, over / self._band, now)
        (minimum, warmth), edge = room.safe_range, math.nan if math.isnan(room.y) else room.edge
        self._hot = edge > warmth - self._hot
        self._cold = edge < minimum - _BELOW_MINIMUM * (not self._cold)
        off, aired = room.mode is Mode.OFF, room.pause == WINDOW_OPEN
        self._shutting = off or self._hot or (aired and share < TRICKLE)
        self._locked = "off" if off else "being aired" if aired else "away" * room.away
        cause = off, room.pause, room.user_inputs, self._hot, self._cold
        if stepping and not (room.pause or off):
            settled = now - self._written >= _SETTLING * self._hour
            slack = self.command - self._offset_then - room.y if settled else math.nan
            self.law.update(share, room.aim, room.y, over, slack, fails=room.heater_fails)
        if room.pause == STARTING and (not share or now < self._started + _FIRST_READING):
            return
        news = cause != self._cause and (room.pause or off or not math.isnan(room.aim))
        if not (stepping or news) or (now < self._hands_off and not (room.pause or self._locked)):
            return
        exact = clip(self._wanted(share, room), *self.settings.commands)
        wanted, need = self.settings.command(share, exact), self._need(exact) if stepping else 0.0
        if wanted == self.command == self.dial.latest:
            need = self._need_to_repeat(now)
        elif cause != self._cause:
            need = math.inf
        if self._budget.spend(need):
            self._write(wanted)
            self._written, self._gap, self._offset_then = now, 0.0, self._reading.usual_offset
        if wanted == self.command == self.dial.latest:
            self._cause = cause

    def leave(self, share: float, setpoint: float) -> None:
        """Leave it at the room's own set-point."""
        if not math.isnan(self.fallback):
            self._write(self.fallback)

    def demand(self, now: float, run: float) -> float:
        """A mere guess that it has shut neither denies the room heat nor cuts a run short."""
        share = self.share(now)
        if self._shutting or not math.isnan(self._reported(now)):
            return share
        may_be_open = self._over(self.command, now) > self.law.shut
        return max(share, self.law.share * may_be_open, TRICKLE * (self.last_open >= run))

    def warnings(self, now: float) -> list[str]:
        """Return what is wrong with its reports, and what has lately not been obeyed."""
        deaf = self.dial.deaf and now - self._agreed > _DEAF * self._hour
        deaf &= not math.isnan(self.command)
        found = [self._reading.trouble(now), "does not report the set-point that it is sent" * deaf]
        found += [self._opening.trouble, self._notice[0] * (now < self._notice[1])]
        return [text for text in found if text]

    def notice(self, text: str, now: float) -> None:
        """Warn for some hours of something that has happened once."""
        self._notice = text, now + _NOTICE * self._hour

    def _read_dial(self, celsius: float, now: float) -> float:
        """Return the K of a turn that counts."""
        before, kelvin = self.dial.position, self.dial.turned(celsius, self.fallback, now)
        if math.isnan(self.command):
            return 0.0
        if self.dial.was_reset(before):
            self.notice(f"keeps going back to {self.dial.resets_to:.3g} °C, which is undone", now)
        if not kelvin:
            return 0.0
        self.command = celsius
        if self._locked:
            text = f"went to {celsius:.3g} °C while the room is {self._locked}, which is undone"
            self.notice(text, now)
            return 0.0
        self._hands_off = now + _HANDS_OFF * self._hour
        return kelvin

    def _write(self, celsius: float) -> None:
        self.command, self.sent = celsius, self.sent + 1
        self.dial.wrote(celsius, self._at)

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
            return min(y - 1, minimum) if share < TRICKLE else opened
        lift = self.law.lift(room.aim, room.coming) + band * self._opening.probe
        return min(room.aim + lift, warmth + band) + self._reading.usual_offset

    def _need(self, exact: float) -> float:
        """Return how much a new set-point is needed. Call it once a step."""
        gap = 0.0 if math.isnan(self.command) else exact - self.command
        self._gap = gap + (self._gap - gap) * self.law.fading
        return (abs(self._gap) + abs(gap)) * (_RAISING if gap > 0 else 1.0) / _WORTHWHILE

    def _need_to_repeat(self, now: float) -> float:
        wait = _ANSWER if self.dial.deaf else _REPEAT
        return _REPEAT_NEED * (self.dial.awaited and now - self._written > wait * self._hour)

    def _over(self, command: float, now: float) -> float:
        """Return the K by which a set-point is over the device's own reading."""
        return command - self._reading.value(self._y, now)

    def _reported(self, now: float) -> float:
        # A device whose readings have failed may have stopped reporting its opening too.
        return math.nan if self._reading.trouble(now) else self._opening.share

    def _share_at(self, command: float, now: float) -> float:
        known = (self._reported(now), self.law.opening(self._over(command, now)), self.asked)
        return next(each for each in known if not math.isnan(each))
