"""All of a room's inputs. `now` is always in seconds on a clock that never jumps."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable

from netlqr_ros.live.held import HeldInput
from netlqr_ros.room.sensing.fusion import Thermometers
from netlqr_ros.room.sensing.meter import Meter
from netlqr_ros.room.sensing.thermometer import Thermometer
from netlqr_ros.room.spec import RoomSpec
from netlqr_ros.units import HOUR

_LONGEST_AIRING = 4 * HOUR
_LATE = HOUR / 2


class Outdoor(HeldInput):
    """The outdoor temperature. Only its changes are used, so a stuck one is harmless."""

    def __init__(self, timeout: float) -> None:
        super().__init__(max(timeout, 2 * HOUR), (-90.0, 70.0))
        self._usable = math.nan
        self._jumps: deque[float] = deque([-math.inf] * 4, maxlen=4)

    def read(self, now: float, value: float) -> None:
        """Take a reading."""
        if abs(value - self.value(now)) > 8.0:
            self._jumps.append(now)
        super().read(now, value)
        if math.isnan(self._usable) or not math.isnan(self.value(now)):
            self._usable = now

    def warning(self, now: float) -> str:
        """Return what is wrong with a sensor that has been heard, or an empty text."""
        if now - self._jumps[0] < 4 * HOUR:
            return "the outdoor temperature keeps jumping"
        if now - self._usable > self._timeout + 10 * HOUR:
            return "the outdoor sensor gives no plausible reading"
        return ""


class Window:
    """A window contact. One that dies while open cannot be told from a window that is left open."""

    def __init__(self) -> None:
        self.open = False
        self.opened = self._closed = -math.inf

    def read(self, now: float, is_open: bool) -> None:
        """Take its state. If it was closed for under an hour, the count of its hours goes on."""
        if is_open and not self.open and now - self._closed > HOUR:
            self.opened = now
        if self.open and not is_open:
            self._closed = now
        self.open = is_open


class Windows:
    """A room's window contacts. The one of the setting `window` has no name."""

    def __init__(self, names: Iterable[str]) -> None:
        self._windows = {name: Window() for name in ("", *names)}
        self.open = False
        """Whether any is."""

    def read(self, now: float, is_open: bool, name: str = "") -> None:
        """Take the state of one."""
        self._windows[name].read(now, is_open)
        self.open = any(window.open for window in self._windows.values())

    def warnings(self, now: float) -> list[str]:
        """Return a warning for each that has been open for long."""
        return [
            f"the window{_quoted(name)} has been open for over four hours, or its contact has "
            "failed"
            for name, window in self._windows.items()
            if window.open and now - window.opened >= _LONGEST_AIRING
        ]


class _Delay:
    """By how many seconds a sensor's latest reading took longer than its quickest did."""

    def __init__(self) -> None:
        self._stamp, self._quickest, self.seconds = 0.0, math.inf, 0.0

    def note(self, now: float, stamp: float) -> None:
        if stamp and stamp != self._stamp:
            # The quickest so far is forgotten slowly, since a cheap clock drifts.
            drift = 1e-3 * min(abs(stamp - self._stamp), HOUR)
            self._quickest = min(now - stamp, self._quickest + drift)
            self.seconds, self._stamp = now - stamp - self._quickest, stamp


class Sensors:
    """What a room measures."""

    def __init__(self, spec: RoomSpec, now: float) -> None:
        self.temperature = Thermometers(spec, now) if spec.sensors else Thermometer(spec, now)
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

    def forgive(self) -> None:
        """Take the next readings to be true and on time."""
        self._delays.clear()
        self.temperature.forgive()

    def warnings(self, now: float) -> list[str]:
        """Return what is wrong with the thermometers, the windows and the outdoor sensor."""
        late = [name for name, delay in self._delays.items() if delay.seconds > self._late]
        return [
            *self.temperature.warnings(now),
            *self.window.warnings(now),
            self.outdoor.warning(now),
            *(
                f"by their stamps, the temperature readings{_quoted(name, ' of')} come late"
                for name in late
            ),
        ]


def _quoted(name: str, word: str = "") -> str:
    return f'{word} "{name}"' if name else ""
