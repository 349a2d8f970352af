"""Invented weather for the `thermal` plant: seasons, days, fronts, clouds and the sun."""

import math
from datetime import date

import numpy as np
from scipy.special import expit

from netlqr_ros.plants.room.base import stream
from netlqr_ros.units import DAY, HOUR

_YEAR = 365.25
_KNOT = 3 * HOUR  # The random parts are drawn this far apart, and joined by straight lines.
_MEMORY = np.array([48 * HOUR, 12 * HOUR])  # How long a front lasts, and how long clouds do.
_FRONTS = 3.5
_DAILY_SWING = 3.5
_BEAM, _SKY = 800.0, 100.0


class Climate:
    """The weather at any time, in seconds from a day's midnight in solar time."""

    def __init__(
        self, *, winter: float, summer: float, latitude: float, day: date, days: float, seed: int
    ) -> None:
        self._mean = (winter + summer) / 2
        self._season = (summer - winter) / 2 * (1 if latitude >= 0 else -1)
        self._latitude = math.radians(latitude)
        self._day = day.timetuple().tm_yday - 1
        knots = stream(seed, 3).standard_normal((math.ceil((days + 2) * DAY / _KNOT), 2))
        kept = np.exp(-_KNOT / _MEMORY)
        for k in range(1, len(knots)):
            knots[k] = kept * knots[k - 1] + np.sqrt(1 - kept**2) * knots[k]
        # Bounded, so that a plant that is sized from its limits can always be held.
        self._fronts = (2 * _FRONTS * np.tanh(knots[:, 0] / 2)).tolist()
        self._clearness = expit(2 * knots[:, 1]).tolist()

    def temperature(self, seconds: float) -> float:
        """Return the outdoor temperature in °C. It is lowest on 20 January and at 03:00."""
        days = self._day + seconds / DAY
        season = self._season * math.cos(math.tau * (days - 19) / _YEAR)
        daily = _DAILY_SWING * math.cos(math.tau * (days - 3 / 24))
        return self._mean - season - daily + _between(self._fronts, seconds)

    def sun(self, seconds: float) -> tuple[float, float, float]:
        """Return the W/m² on a wall: the beam's northward and eastward parts, and the sky's."""
        days = self._day + seconds / DAY
        declination = -math.radians(23.44) * math.cos(math.tau * (days + 10) / _YEAR)
        hour_angle = math.tau * (days - 0.5)
        polar, noonward = math.sin(declination), math.cos(declination) * math.cos(hour_angle)
        up = math.sin(self._latitude) * polar + math.cos(self._latitude) * noonward
        if up <= 0:
            return 0.0, 0.0, 0.0
        north = math.cos(self._latitude) * polar - math.sin(self._latitude) * noonward
        east = -math.cos(declination) * math.sin(hour_angle)
        beam = _BEAM * _between(self._clearness, seconds) * math.exp(-0.1 / up)
        return beam * north, beam * east, _SKY * up


def _between(knots: list[float], seconds: float) -> float:
    whole, part = divmod(seconds / _KNOT, 1)
    k = int(whole) % len(knots)
    return knots[k] + part * (knots[(k + 1) % len(knots)] - knots[k])
