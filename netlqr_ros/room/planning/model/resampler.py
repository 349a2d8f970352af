"""Gathers a room's periods into the rows of its record, of about a quarter of an hour each."""

import math

from netlqr_ros.live.limits import clip
from netlqr_ros.room.spec import QUARTER, RoomSpec
from netlqr_ros.units import HOUR

_WEATHER_RATE = 6.0  # K an hour. An outdoor sensor that moves faster is followed no faster.


class Resampler:
    """A row lasts `stride` periods. It begins on the clock, or with a slow sensor's reading."""

    def __init__(self, spec: RoomSpec, sensor_stride: int) -> None:
        self._spec, quarter = spec, spec.steps(QUARTER)
        self._sensor = sensor_stride if 2 * sensor_stride > quarter else 1
        self.stride = self._sensor * max(1, round(quarter / self._sensor))
        self._periods, self._energy = 0, 0.0
        self.outdoor = math.nan  # The last that is believed.

    def end_period(self, time: float, watts: float, stepping: bool, first: bool) -> float | None:
        """Count a period. If a row is to begin, return the last one's mean share of full power."""
        self._periods = self._periods + 1
        self._energy = self._energy + watts / self._spec.limits.full
        late = self._periods - self.stride
        if self._sensor == 1:
            due = round(time / self._spec.period) % self.stride == 0 or late > 0
        else:
            due = 2 * late > (-self._sensor if stepping else self._sensor)
        if not (due or first):
            return None
        power, self._periods, self._energy = self._energy / self._periods, 0, 0.0
        return power

    def reading(self, y: float, stepping: bool) -> float:
        """Return a held reading, or NaN if it is too old to begin a row."""
        return y if stepping or self._sensor == 1 else math.nan

    def follow_weather(self, outdoor: float) -> None:
        """Take a row's outdoor reading, which may be NaN."""
        most = _WEATHER_RATE * self.stride * self._spec.pace / HOUR
        if math.isnan(self.outdoor):
            self.outdoor = outdoor
        elif not math.isnan(outdoor):
            self.outdoor += clip(outdoor - self.outdoor, -most, most)
