"""All of a room's inputs. `now` is always in seconds on a clock that never jumps."""

import math
from collections import defaultdict

from netlqr_ros.live.held import HeldInput
from netlqr_ros.room.sensing.fusion import FusedThermometer
from netlqr_ros.room.sensing.meter import Meter
from netlqr_ros.room.sensing.thermometer import Jumps, Thermometer
from netlqr_ros.room.sensing.windows import Windows
from netlqr_ros.room.spec import RoomSpec
from netlqr_ros.units import HOUR

_LATE = HOUR / 2  # A reading that is later than this makes a room swing.
_CLOCK_DRIFT = 1e-3  # Seconds in a second, at worst, of a cheap sensor's clock.
_OUTDOOR_RANGE, _OUTDOOR_JUMP = (-90.0, 70.0), 8.0  # °C and K that the weather never exceeds.
_OUTDOOR_TIMEOUT, _OUTDOOR_GRACE = 2 * HOUR, 10 * HOUR  # Services report hourly; then a warning.


class Outdoor(HeldInput):
    """The outdoor temperature. The room's models take a steady error in it for a load."""

    def __init__(self, timeout: float) -> None:
        super().__init__(max(timeout, _OUTDOOR_TIMEOUT), _OUTDOOR_RANGE)
        self._usable = math.nan
        self._jumps = Jumps()

    def read(self, now: float, value: float) -> None:
        """Take a reading."""
        if abs(value - self.value(now)) > _OUTDOOR_JUMP:
            self._jumps.add(now)
        super().read(now, value)
        if math.isnan(self._usable) or not math.isnan(self.value(now)):
            self._usable = now

    def warning(self, now: float) -> str:
        """Return what is wrong with a sensor that has been heard, or an empty text."""
        if self._jumps.frequent(now):
            return "the outdoor temperature keeps jumping"
        if now - self._usable > self._timeout + _OUTDOOR_GRACE:
            return "the outdoor sensor gives no plausible reading"
        return ""


class _Delay:
    """By how many seconds a sensor's latest reading took longer than its quickest did."""

    def __init__(self) -> None:
        self._stamp, self._quickest, self.seconds = 0.0, math.inf, 0.0

    def note(self, now: float, stamp: float) -> None:
        if stamp and stamp != self._stamp:
            drift = _CLOCK_DRIFT * min(abs(stamp - self._stamp), HOUR)
            self._quickest = min(now - stamp, self._quickest + drift)
            self.seconds, self._stamp = now - stamp - self._quickest, stamp


class Sensors:
    """What a room measures."""

    def __init__(self, spec: RoomSpec, now: float) -> None:
        self.temperature = FusedThermometer(spec, now) if spec.sensors else Thermometer(spec, now)
        self.outdoor = Outdoor(spec.timeout)
        self.meter = Meter(spec)
        self.window = Windows(spec.windows)
        self._late = max(_LATE, spec.period)
        self._delays: defaultdict[str, _Delay] = defaultdict(_Delay)

    def note_stamp(self, now: float, stamp: float, name: str = "") -> None:
        """Take the sender's own time of a temperature reading, whatever its clock counts from.

        A stamp of 0, or one that does not advance, says nothing.
        """
        self._delays[name].note(now, stamp)

    def reset(self) -> None:
        """Take the next readings to be true and on time."""
        self._delays.clear()
        self.temperature.reset()

    def warnings(self, now: float) -> list[str]:
        """Return what is wrong with the thermometers, the windows and the outdoor sensor."""
        found = [*self.temperature.warnings(now), *self.window.warnings(now)]
        late = [n and f' of "{n}"' for n, d in self._delays.items() if d.seconds > self._late]
        stamps = [f"by their stamps, the temperature readings{whose} come late" for whose in late]
        return [*found, self.outdoor.warning(now), *stamps]
