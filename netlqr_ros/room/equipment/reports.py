"""What a radiator thermostat tells of itself, and whether to believe it."""

import math

_PLAUSIBLE = (-10, 60)  # °C, on a radiator.
_OFFSETS, _USUAL_OFFSET = (-3.0, 8.0), 1.0  # The K by which it may read over its room, and does.
_OFFSET_HOURS = 2  # Over which the offset is averaged, since it follows the radiator's heat.
_SHUT = 0.05  # Under this opening, nothing flows.
_STILL = 2.0  # K. If the room has moved by this and the device's reading has not, that is stuck.
_OPEN = 100  # %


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
    """The opening that the device reports. It is believed unless its set-point rules it out."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._share, self._since = math.nan, math.inf
        self.implausible = False

    def read(self, percent: float) -> None:
        """Take a report. An implausible one counts again once it moves."""
        share = percent / _OPEN if 0 <= percent <= _OPEN else math.nan
        if share != self._share:
            self._share, self._since, self.implausible = share, math.inf, False

    def weigh(self, expected: float, now: float) -> None:
        """Take the bands by which the device's reading is under its set-point."""
        odd = expected >= 1 if self._share < _SHUT else expected <= -1 and self._share >= _SHUT
        self._since = min(self._since, now) if odd else math.inf
        self.implausible |= now - self._since > self._timeout

    @property
    def share(self) -> float:
        """From 0 to 1, or NaN."""
        return math.nan if self.implausible else self._share
