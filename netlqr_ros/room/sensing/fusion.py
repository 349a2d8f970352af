"""Sensor fusion: several thermometers in one room, read as one, with a vote on outliers."""

import math
import statistics

from netlqr_ros.live.limits import clip
from netlqr_ros.room.sensing.thermometer import Thermometer
from netlqr_ros.room.spec import RoomSpec
from netlqr_ros.units import DAY, HOUR

_APART, _TOGETHER = 3.0, 1.5  # K beyond its usual bias: a sensor is left out, and taken back.
_JUMP = 2.0  # K from one reading to the next, which is the sensor's doing and not the room's.
_STILL = 2 * HOUR  # Even a slow sensor shows a change within this.
_SPREAD = 4.0  # K between sensors that no place in a room explains.
_GLIDE, _LONGEST_GLIDE = 0.5 / HOUR, 0.1  # K a second and a reading: no jump for the supervisor.
_BIAS_TIME = 2 * DAY  # Over which a bias is averaged, so that sun and draughts even out.
_STUCK = "its reading stands still while the others move"
_STRAYED = "its reading has strayed from the others"


class _Sensor:
    def __init__(self, spec: RoomSpec, now: float) -> None:
        self.thermometer = Thermometer(spec, now)
        self.bias = 0.0  # The K by which it usually reads over the mean of all.
        self.last, self.changed = math.nan, now
        self.others = 0.0  # The K by which the others have moved since its reading last did.
        self.rejection = ""


class FusedThermometer(Thermometer):
    """The mean of the sensors that are believed.

    Each is corrected by its bias, so the rest can stand in for one that fails. When one goes or
    comes, the mean moves to its new value slowly.
    """

    def __init__(self, spec: RoomSpec, now: float) -> None:
        super().__init__(spec, now)
        self._sensors = {name: _Sensor(spec, now) for name in spec.sensors}
        self._used: dict[str, float] = {}
        self._mean, self._step, self._at = math.nan, 0.0, now
        self._first = self._apart_since = math.inf
        self._compared = 0.0

    def read(self, now: float, celsius: float, name: str = "") -> None:
        """Take a reading of the sensor `name`."""
        sensor, self._first = self._sensors[name], min(self._first, now)
        sensor.thermometer.read(now, celsius)
        y = sensor.thermometer.value(now)
        if y != sensor.last and not math.isnan(y):
            self._weigh(sensor, y, now)
        if (believed := self._believed(now)) != self._used:
            self._combine(believed, now)
        if name in believed:
            super().read(now, self._mean)

    def fault(self, now: float) -> str:
        """Return why no sensor can be used, or an empty text."""
        if self._believed(now):
            return ""
        troubles = self._troubles(now)
        waiting = any(math.isnan(m.last) and n not in troubles for n, m in self._sensors.items())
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

    def reset(self) -> None:
        """Take every sensor at its word again."""
        for sensor in self._sensors.values():
            sensor.rejection, sensor.others, sensor.bias = "", 0.0, 0.0
        self._compared = 0.0

    @property
    def resolution(self) -> float:
        """That of the coarsest sensor."""
        return max(each.resolution for each in self._in_use())

    @property
    def threshold(self) -> float:
        """That of the coarsest sensor."""
        return max(each.threshold for each in self._in_use())

    def _in_use(self) -> list[Thermometer]:
        return [self._sensors[name].thermometer for name in self._used or self._sensors]

    def _believed(self, now: float) -> dict[str, float]:
        kept = {name: each for name, each in self._sensors.items() if not each.rejection}
        return {n: y for n, s in kept.items() if not math.isnan(y := s.thermometer.value(now))}

    def _troubles(self, now: float) -> dict[str, str]:
        found = {n: m.thermometer.fault(now) or m.rejection for n, m in self._sensors.items()}
        return {name: text for name, text in found.items() if text}

    def _weigh(self, sensor: _Sensor, y: float, now: float) -> None:
        """Take a reading that has moved, and decide anew which sensors to leave out."""
        moved = 0.0 if math.isnan(sensor.last) else y - sensor.last
        sensor.last, sensor.changed, sensor.others = y, now, 0.0
        if sensor.rejection == _STUCK:
            sensor.rejection = ""
        alive = [m for m in self._sensors.values() if not math.isnan(m.thermometer.value(now))]
        for other in alive:
            if other is not sensor and abs(moved) < _JUMP:
                other.others += moved / (len(alive) - 1)
                left_behind = abs(other.others) > _TOGETHER + other.thermometer.resolution
                if left_behind and now - other.changed > _STILL:
                    other.rejection = _STUCK
        for each in (each for each in alive if each.rejection != _STUCK):
            rest = [m.last - m.bias for m in alive if m is not each and not m.rejection]
            apart = min((abs(each.last - each.bias - other) for other in rest), default=math.nan)
            outvoted = len(rest) > 1 and max(rest) - min(rest) < _APART
            if apart > _APART and (outvoted or (each is sensor and abs(moved) >= _JUMP)):
                each.rejection = _STRAYED
            elif apart < _TOGETHER or (not rest and any(m.rejection == _STUCK for m in alive)):
                each.rejection = ""  # Or it was left out on the word of one that has proved stuck.

    def _combine(self, believed: dict[str, float], now: float) -> None:
        before, self._used = self._used, believed
        seconds, self._at = (now - self._at) * self._spec.pace / self._spec.period, now
        if not believed:
            return
        mean = statistics.fmean(y - self._sensors[name].bias for name, y in believed.items())
        kept = [name for name in believed if name in before]
        if believed.keys() != before.keys():
            self._step = 0.0
            if kept and now - self._first >= self._spec.period:
                moved = statistics.fmean(believed[name] - before[name] for name in kept)
                self._step = self._mean + moved - mean
        else:
            most = min(_GLIDE * seconds, _LONGEST_GLIDE)
            self._step -= clip(self._step, -most, most)
        self._mean, spread = mean + self._step, max(believed.values()) - min(believed.values())
        self._apart_since = math.inf if spread <= _SPREAD else min(self._apart_since, now)
        if len(believed) == len(self._sensors) and spread <= _SPREAD:
            self._compared = min(self._compared + seconds, _BIAS_TIME)
            weight = min(seconds / self._compared, 1.0) if self._compared else 1.0
            for name, y in believed.items():
                sensor = self._sensors[name]
                sensor.bias += weight * (y - mean - sensor.bias)
