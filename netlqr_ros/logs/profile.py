"""Scores the readings of a column by its values, which outweigh its name."""

import math
from dataclasses import dataclass

import numpy as np

from netlqr_ros.logs.scoring import GUESS, STATED, Meaning
from netlqr_ros.logs.settings import TEMPERATURE_UNITS
from netlqr_ros.network.matrices import Array
from netlqr_ros.units import OUTDOOR_RANGE, celsius

_UNUSUAL = 1.25  # The cost of unusual values. They outweigh one grade of a name.
_LIVED_IN = (10.0, 35.0)  # The median of a room, in °C.
_ROOM_EXTREMES = (5.0, 45.0)  # °C. A room is inside them nine tenths of the time.
_CHILLY, _WEATHER_SWING = 15.0, 8.0  # Weather goes below so many °C, or swings by so many K.
_LONGEST_CLIMB = 15.0  # The most degrees that a room gains without cooling again.
_STEADY = 0.9  # The share of a counter's changes that are rises. Hours of the day have 23 in 24.
_FEWEST_CHANGES = 10  # Fewer may all be rises by chance.
_NARROW = 0.9  # A barometer stays over this share of its highest reading. A heater does not.
_PER_DEGREE = 0.002  # What a °C costs a guess at outdoors, so that a wall loses to the colder air.


@dataclass(frozen=True)
class Profile:
    """What a column's values look like. All are NaN if it has no numbers."""

    least: float = math.nan
    low: float = math.nan  # The 5th percentile, which a few bad readings do not move.
    median: float = math.nan
    high: float = math.nan  # The 95th.
    most: float = math.nan
    rising: bool = False  # Whether it counts up, as a clock or a meter does.

    @classmethod
    def of(cls, values: Array) -> "Profile":
        """Return the profile of values that are in the order of their times."""
        known = values[np.isfinite(values)]
        if not len(known):
            return cls()
        changes = np.diff(known)
        moves = max(int(np.count_nonzero(changes)), _FEWEST_CHANGES)
        rising = (changes > 0).sum() >= _STEADY * moves
        least, low, median, high, most = np.quantile(known, (0, 0.05, 0.5, 0.95, 1)).tolist()
        return cls(least, low, median, high, most, bool(rising))

    def is_like_a_room(self, unit: str | None = None) -> bool:
        """Say whether these are temperatures of a room in which people live."""
        low, median, high = self._celsius(unit)
        within = _ROOM_EXTREMES[0] <= low and high <= _ROOM_EXTREMES[1]
        return within and _LIVED_IN[0] <= median <= _LIVED_IN[1]

    def score(self, meaning: Meaning) -> float:
        """Return the score of a reading, given these values. What the settings state stands."""
        if meaning.score >= STATED:
            return meaning.score
        if meaning.quantity in ("power", "cooling"):
            level = not (meaning.unit or meaning.form or self.rising)
            return meaning.score - _UNUSUAL * (level and self.least > _NARROW * self.most)
        indoors = self.is_like_a_room(meaning.unit)
        if self.rising and (self.most - self.least > _LONGEST_CLIMB or not indoors):
            return -math.inf
        if meaning.room is not None:
            return meaning.score - _UNUSUAL * (not indoors)
        if meaning.score > GUESS:
            return meaning.score
        low, median, high = self._celsius(meaning.unit)
        weather = low < _CHILLY or high - low > _WEATHER_SWING
        return meaning.score - _UNUSUAL * (not weather) - _PER_DEGREE * (median - OUTDOOR_RANGE[0])

    def _celsius(self, unit: str | None) -> Array:
        if unit not in TEMPERATURE_UNITS:
            unit = "K" if self.median > 200 else "F" if self.median > 45 else "C"
        return celsius(np.array([self.low, self.median, self.high]), str(unit))
