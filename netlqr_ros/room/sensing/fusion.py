"""Several thermometers in one room, read as one."""

import math
import statistics

from netlqr_ros.room.sensing.thermometer import Thermometer
from netlqr_ros.room.spec import RoomSpec
from netlqr_ros.units import DAY, HOUR

_APART, _TOGETHER = 3.0, 1.5
"""K beyond their usual difference at which a sensor is left out, and at which it is taken back."""
_JUMP = 2.0
_STILL = 2 * HOUR
_SPREAD = 4.0
"""K between sensors that no place in a room explains."""
_GLIDE, _LONGEST_GLIDE = 0.5 / HOUR, 0.1
"""The K a second, and the most K a reading, by which a change of sensors is let through."""
_STUCK = "its reading stands still while the others move"
_STRAYED = "its reading has strayed from the others"


class _Member:
    def __init__(self, spec: RoomSpec, now: float) -> None:
        self.thermometer = Thermometer(spec, now)
        self.usual = 0.0
        """The K by which it usually reads over the mean of all."""
        self.last, self.changed = math.nan, now
        self.others = 0.0
        """The K by which the others have moved since its reading last did."""
        self.objection = ""


class Thermometers(Thermometer):
    """The mean of the sensors that are believed.

    Each is corrected by its usual difference from the mean, so the rest can stand in for one that
    fails. What is left of the step when one goes or comes is let through slowly.
    """

    def __init__(self, spec: RoomSpec, now: float) -> None:
        super().__init__(spec, now)
        self._members = {name: _Member(spec, now) for name in spec.sensors}
        self._used: dict[str, float] = {}
        self._mean, self._carry, self._at = math.nan, 0.0, now
        self._first = self._apart_since = math.inf
        self._compared = 0.0

    def read(self, now: float, celsius: float, name: str = "") -> None:
        """Take a reading of the sensor `name`."""
        member, self._first = self._members[name], min(self._first, now)
        member.thermometer.read(now, celsius)
        y = member.thermometer.value(now)
        if y != member.last and not math.isnan(y):
            self._weigh(member, y, now)
        if (believed := self._believed(now)) != self._used:
            self._combine(believed, now)
        if name in believed:
            super().read(now, self._mean)

    def fault(self, now: float) -> str:
        """Return why no sensor can be used, or an empty text."""
        if self._believed(now):
            return ""
        troubles = self._troubles(now)
        waiting = any(math.isnan(m.last) and n not in troubles for n, m in self._members.items())
        if waiting and math.isnan(self._mean):
            return ""
        return "; ".join(f"{name}: {text}" for name, text in troubles.items())

    def value(self, now: float) -> float:
        """Return the temperature, or NaN."""
        return self._mean if self._believed(now) else math.nan

    def bounds(self, now: float) -> tuple[float, float]:
        """Return the lowest and the highest reading that is believed."""
        readings = self._believed(now).values()
        return min(readings, default=math.nan), max(readings, default=math.nan)

    def warnings(self, now: float) -> list[str]:
        """Return which sensors are left out, and whether the rest disagree."""
        believed = self._believed(now)
        if not believed:
            return []
        found = [f'the sensor "{n}" is not used: {t}' for n, t in self._troubles(now).items()]
        if now - self._apart_since > _STILL:
            low, high = (pick(believed, key=believed.__getitem__) for pick in (min, max))
            found.append(f'the sensor "{high}" reads over {_SPREAD:g} K more than "{low}"')
        return found

    def forgive(self) -> None:
        """Take every sensor at its word again."""
        for member in self._members.values():
            member.objection, member.others, member.usual = "", 0.0, 0.0
        self._compared = 0.0

    @property
    def resolution(self) -> float:
        """That of the coarsest sensor."""
        return max(each.resolution for each in self._heard_ones())

    @property
    def threshold(self) -> float:
        """That of the coarsest sensor."""
        return max(each.threshold for each in self._heard_ones())

    def _heard_ones(self) -> list[Thermometer]:
        return [self._members[name].thermometer for name in self._used or self._members]

    def _believed(self, now: float) -> dict[str, float]:
        readings = {
            n: m.thermometer.value(now) for n, m in self._members.items() if not m.objection
        }
        return {name: y for name, y in readings.items() if not math.isnan(y)}

    def _troubles(self, now: float) -> dict[str, str]:
        found = {n: m.thermometer.fault(now) or m.objection for n, m in self._members.items()}
        return {name: text for name, text in found.items() if text}

    def _weigh(self, member: _Member, y: float, now: float) -> None:
        """Take a reading that has moved, and decide anew which sensors to leave out."""
        moved = 0.0 if math.isnan(member.last) else y - member.last
        member.last, member.changed, member.others = y, now, 0.0
        member.objection *= member.objection != _STUCK
        alive = [m for m in self._members.values() if not math.isnan(m.thermometer.value(now))]
        for other in alive:
            if other is not member and abs(moved) < _JUMP:
                other.others += moved / (len(alive) - 1)
                left_behind = abs(other.others) > _TOGETHER + other.thermometer.resolution
                if left_behind and now - other.changed > _STILL:
                    other.objection = _STUCK
        for each in (each for each in alive if each.objection != _STUCK):
            rest = [m.last - m.usual for m in alive if m is not each and not m.objection]
            apart = min((abs(each.last - each.usual - other) for other in rest), default=math.nan)
            outvoted = len(rest) > 1 and max(rest) - min(rest) < _APART
            if apart > _APART and (outvoted or (each is member and abs(moved) >= _JUMP)):
                each.objection = _STRAYED
            elif apart < _TOGETHER or (not rest and any(m.objection == _STUCK for m in alive)):
                each.objection = ""  # Or it was left out on the word of one that has proved stuck.

    def _combine(self, believed: dict[str, float], now: float) -> None:
        before, self._used = self._used, believed
        seconds, self._at = (now - self._at) * self._spec.pace / self._spec.period, now
        if not believed:
            return
        mean = statistics.fmean(y - self._members[name].usual for name, y in believed.items())
        kept = [name for name in believed if name in before]
        if believed.keys() != before.keys():
            self._carry = 0.0
            if kept and now - self._first >= self._spec.period:
                moved = statistics.fmean(believed[name] - before[name] for name in kept)
                self._carry = self._mean + moved - mean
        else:
            most = min(_GLIDE * seconds, _LONGEST_GLIDE)
            self._carry -= min(max(self._carry, -most), most)
        self._mean, spread = mean + self._carry, max(believed.values()) - min(believed.values())
        self._apart_since = math.inf if spread <= _SPREAD else min(self._apart_since, now)
        if len(believed) == len(self._members) and spread <= _SPREAD:
            self._compared = min(self._compared + seconds, 2 * DAY)
            weight = min(seconds / self._compared, 1.0) if self._compared else 1.0
            for name, y in believed.items():
                member = self._members[name]
                member.usual += weight * (y - mean - member.usual)
