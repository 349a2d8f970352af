"""What a room expects of prices and of the weather."""

import math
from datetime import tzinfo

import numpy as np
from numpy.typing import ArrayLike, NDArray

from netlqr_ros.errors import InputError
from netlqr_ros.network.matrices import Array
from netlqr_ros.room.setpoints.schedule import week_seconds
from netlqr_ros.room.settings.spans import Tariff
from netlqr_ros.units import DAY, HOUR, LAST_TIME, OUTDOOR_RANGE

MAX_POINTS = 100_000
_STALE_DAYS = 3  # A missing price is taken from so far back, which bridges a weekend.
_STAND_INS = (*range(-1, -_STALE_DAYS - 1, -1), 1)
"""The days whose price stands in for a missing one. After a restart only tomorrow may be known."""
_CHEAPEST, _DEAREST = 0.05, 5.0  # Times the usual price. No price may waste heat, or buy comfort.
_ERROR_TIME = 12 * HOUR  # Over which a forecast's present error fades.
_SOON = 3 * HOUR  # A forecast that begins within this time can be compared with the sensor.
_TOO_COLD, _TOO_WARM = 15.0, 10.0
"""The K by which a forecast may be under the sensor, which may be in the sun, and over it. One in
°F is further over it at any temperature above -27 °C."""
_OVER_INDOORS = 10.0  # K. A room with no cooler does not stay so far under a day's mean outdoors.


def checked_series(times: ArrayLike, values: ArrayLike) -> tuple[Array, Array]:
    """Return times in order and their values, NaN where missing, or raise `InputError`."""
    try:
        t, v = np.array(times, dtype=float), np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError("times and values must be lists of numbers") from None
    if t.ndim != 1 or t.shape != v.shape:
        raise InputError(f"there must be one value for each time, not {v.size} for {t.size}")
    if len(t) > MAX_POINTS:
        raise InputError(f"{len(t):,} values are over the limit of {MAX_POINTS:,}")
    if wrong := [each for each in t.tolist() if not 0 <= each < LAST_TIME]:
        raise InputError(f"times must be in seconds since 1970, not {wrong[0]:g}")
    t, last = np.unique(t[::-1], return_index=True)
    v = v[::-1][last]
    return t, np.where(np.isfinite(v), v, np.nan)


class Series:
    """Values that each hold until the next. The last holds for as long as the one before it."""

    def __init__(self) -> None:
        self.times: Array = np.zeros(0)
        self.values: Array = np.zeros(0)  # A NaN marks where what is known ends.
        self.version = 0  # Goes up with each piece of news.

    def update(self, times: Array, values: Array) -> None:
        """Take a `checked_series`, in place of what it overlaps."""
        if not len(times):
            return
        spacing = np.diff(times[-2:] if len(times) > 1 else self.times[-3:-1])
        end = times[-1] + (spacing[0] if len(spacing) else HOUR)
        before, after = self.times < times[0], self.times > end
        kept, last = slice(-2 * MAX_POINTS, None), self.at(np.array([end]))
        new = np.concatenate([self.times[before], times, [end], self.times[after]])[kept]
        merged = np.concatenate([self.values[before], values, last, self.values[after]])[kept]
        if not (np.array_equal(new, self.times) and np.array_equal(merged, self.values, True)):
            self.times, self.values, self.version = new, merged, self.version + 1

    def forget(self, until: float) -> None:
        """Drop what has stopped holding by then."""
        first = max(int(np.searchsorted(self.times, until)) - 1, 0)
        self.times, self.values = self.times[first:], self.values[first:]

    def at(self, times: Array) -> Array:
        """Return the values, or NaN."""
        return np.append(math.nan, self.values)[np.searchsorted(self.times, times, side="right")]


class Forecasts:
    """Prices and the forecast, as far as they are known."""

    def __init__(self, tariff: Tariff | None, zone: tzinfo) -> None:
        self.prices, self.weather = Series(), Series()
        self._tariff, self._zone = tariff, zone

    @property
    def has_prices(self) -> bool:
        """Whether there is a tariff, or prices have been given of late."""
        return self._tariff is not None or len(self.prices.times) > 1

    def forget(self, time: float) -> None:
        """Drop what is of no more use."""
        for series in (self.prices, self.weather):
            series.forget(time - (_STALE_DAYS + 1) * DAY)

    def price(self, times: Array) -> Array:
        """Return the prices that are given, else the tariff's, else NaN."""
        prices = self.prices.at(times)
        if self._tariff is None:
            return prices
        tariff = self._tariff.at(week_seconds(times, self._zone))
        return np.where(np.isnan(prices), tariff, prices)

    def relative_prices(self, times: Array) -> Array:
        """Return bounded prices with a mean of 1. A missing one is that of another day."""
        prices = self.price(times)
        for days in _STAND_INS if len(self.prices.times) else ():
            prices = np.where(np.isnan(prices), self.prices.at(times + days * DAY), prices)
        dear = prices[prices > 0]
        if not len(dear):
            return np.ones(len(times))
        usual = np.sort(dear)[len(dear) // 2]
        bounded = np.clip(prices, 0.0, _DEAREST * min(usual, 1e300)) / usual
        relative = np.where(np.isnan(bounded), 1.0, bounded)
        return np.clip(relative / max(relative.mean(), 1e-9), _CHEAPEST, _DEAREST)

    def outdoor(self, times: Array, guess: Array, measured: float) -> Array:
        """Return the forecast where there is one, and else `guess`, which goes on from its end.

        What the forecast is off by now, if that is `measured`, fades. If it is far off, the
        forecast is not used.
        """
        expected = self._expected(times)
        known = ~np.isnan(expected)
        if not known.any() or self._contradicts(times[0], measured):
            return guess
        change = expected - guess
        change = np.interp(times, times[known], change[known])
        if not math.isnan(measured):
            change -= change[0] * np.exp((times[0] - times) / _ERROR_TIME)
        return guess + change

    def warnings(self, time: float, measured: float, indoors: float) -> list[str]:
        """Return what is wrong with the forecast. A text stays the same while it holds.

        `measured` is the outdoor temperature, and `indoors` that of a room that cannot cool.
        Either may be NaN.
        """
        if math.isnan(time) or not len(self.weather.times):
            return []
        day = time + HOUR * np.arange(24)
        held = self.weather.at(day)
        if self._contradicts(time, measured):
            return [
                "the forecast is far from the outdoor sensor, and is not used: check the unit of "
                "both, and that the sensor is in the shade"
            ]
        if not _plausible(held := held[~np.isnan(held)]).all():
            return [
                "the forecast has values that are no outdoor temperatures in °C, and those are not "
                "used: it may be in kelvin or °F"
            ]
        if math.isnan(measured) and len(held) and held.mean() > indoors + _OVER_INDOORS:
            return ["the forecast is far warmer than the room for a day: it may be in °F"]
        return []

    def _expected(self, times: Array) -> Array:
        """Return the forecast, with lines between its values, and NaN where it has none in °C."""
        series, known = self.weather, _plausible(self.weather.at(times))
        if not known.any():
            return np.full(len(times), math.nan)
        usable = _plausible(series.values)
        lines = np.interp(times, series.times[usable], series.values[usable])
        return np.where(known, lines, math.nan)

    def _contradicts(self, time: float, measured: float) -> bool:
        """Return whether the forecast is further from the sensor than weather can explain."""
        over = self._expected(time + np.arange(0.0, _SOON + HOUR, HOUR)) - measured
        over = over[~np.isnan(over)]
        return bool(len(over)) and not -_TOO_COLD <= over[0] <= _TOO_WARM


def _plausible(celsius: Array) -> NDArray[np.bool_]:
    return (celsius >= OUTDOOR_RANGE[0]) & (celsius <= OUTDOOR_RANGE[1])
