"""What a radiator thermostat tells of itself, and whether to believe it."""

import math

_PLAUSIBLE = (-10, 60)  # °C, on a radiator.
_OFFSETS, _USUAL_OFFSET = (-3.0, 8.0), 1.0  # The K by which it may read over its room, and does.
_OFFSET_HOURS = 2  # Over which the offset is averaged, since it follows the radiator's heat.
_SHUT = 0.05  # Under this opening, nothing flows.
_STILL = 2.0  # K. If the room has moved by this and the device's reading has not, that is stuck.
_OPEN = 100  # %
_ODD_HOURS = 0.5  # For which an opening may be at odds with the set-point, as reports are late.
_LEAST_WAIT, _UNUSUAL = 3.0, 1.5  # An opening is tested after so many hours, and times its habit.
_HABIT_HOURS = 36.0  # The half-life of the longest wait that was harmless.
_PROBE, _PUSH = 0.75, 0.45  # Bands: that a test adds, and that move even a sticky valve.


class OwnReading:
    """The device's thermometer, and the K by which it reads over the room's."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._celsius = self._heard = self._y_then = math.nan
        self._rejection = ""
        self.offset = self.usual_offset = _USUAL_OFFSET

    def read(self, celsius: float, y: float, now: float) -> None:
        """Take a reading, in a room at `y`."""
        if celsius != self._celsius or math.isnan(self._y_then):
            self._y_then = y
        first = math.isnan(self._heard)
        self._celsius, self._heard, self._rejection = celsius, now, ""
        possible = _PLAUSIBLE[0] < celsius < _PLAUSIBLE[1]
        if not possible or celsius - y < _OFFSETS[0] or celsius - y > _OFFSETS[1]:
            self._rejection = "gives a reading that cannot be this room's"
        elif abs(y - self._y_then) > _STILL:
            self._rejection = "gives a reading that stands still while the room moves"
        elif not math.isnan(y):
            self.offset = celsius - y
            self.usual_offset = self.offset if first else self.usual_offset
        if self._rejection:  # The last that passed may have been on its way there.
            self.offset = _USUAL_OFFSET

    def age(self, hours: float) -> None:
        """Let time pass."""
        self.usual_offset += (self.usual_offset - self.offset) * math.expm1(-hours / _OFFSET_HOURS)

    def value(self, y: float, now: float) -> float:
        """Return what it would read now, or NaN. Most report seldom, so the room tells better."""
        return y + self.offset if self.trouble(now) or not math.isnan(y) else self._celsius

    def trouble(self, now: float) -> str:
        """Return why it is not used, or an empty text."""
        silent = now - self._heard > self._timeout
        return "has stopped giving its reading" if silent else self._rejection


class OwnOpening:
    """The opening that the device reports. It is believed for as long as it follows the set-point.

    One that stands partly open for unusually long is tested with a `probe` of the set-point.
    """

    def __init__(self, hour: float) -> None:
        """`hour` is the seconds that count as one."""
        self._hour, self._usual_wait = hour, _LEAST_WAIT
        self._share = self._changed = self._tested_from = math.nan
        self._odd_since = math.inf
        self.trouble = ""  # Why it is not used, or an empty text.

    def read(self, percent: float, now: float) -> None:
        """Take a report. One that is not believed counts again once it moves."""
        share = percent / _OPEN if 0 <= percent <= _OPEN else math.nan
        if share == self._share:
            return
        if self._throttles and not self.trouble:
            hours = (now - self._changed) / self._hour
            self._usual_wait = max(self._usual_wait * 0.5 ** (hours / _HABIT_HOURS), hours)
        self._share, self._changed, self._tested_from = share, now, math.nan
        self._odd_since, self.trouble = math.inf, ""

    def weigh(self, setpoint: float, over: float, now: float) -> None:
        """Take the device's set-point, and by how much that is `over` its reading, in bands."""
        wait = (now - self._changed) / self._hour
        still = self._throttles and wait > max(_UNUSUAL * self._usual_wait, _LEAST_WAIT)
        if still and math.isnan(self._tested_from):
            self._tested_from = setpoint
        ruled_out = over >= 1 if self._share < _SHUT else over <= -1 and self._share >= _SHUT
        odd = ruled_out or abs(setpoint - self._tested_from) > _PUSH
        self._odd_since = min(self._odd_since, now) if odd else math.inf
        if now - self._odd_since >= _ODD_HOURS * self._hour and not self.trouble:
            why = "its set-point rules out" if ruled_out else "has stopped moving"
            self.trouble = f"reports an opening that {why}"

    @property
    def probe(self) -> float:
        """The bands to add to the set-point."""
        return 0.0 if self.trouble or math.isnan(self._tested_from) else _PROBE

    @property
    def share(self) -> float:
        """From 0 to 1, or NaN."""
        return math.nan if self.trouble else self._share

    @property
    def _throttles(self) -> bool:
        return _SHUT <= self._share <= 1 - _SHUT
