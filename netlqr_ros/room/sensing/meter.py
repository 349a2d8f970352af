"""Weighs a power meter against the command.

The controller itself always goes by its command, so no meter can make control worse. A meter that
agrees says what went into the history, and which steps the heater sat out and teach nothing.
"""

import math

import numpy as np

from netlqr_ros.live.held import HeldInput
from netlqr_ros.live.limits import clip
from netlqr_ros.room.spec import RoomSpec
from netlqr_ros.units import HOUR

_MEMORIES = np.array([1.5, 6.0, 48.0])
"""Hours. A steady meter is judged over the first, and one that samples a relay over the last."""
_WEEK = 168.0  # Hours over which a meter's usual scatter is learned.
_TOLERANCE = 0.35  # The share of the energy by which the two may differ, as `power` is a guess.
_SIGMAS, _STEP_SIGMAS = 5.0, 4  # Of that scatter, to stand out: over hours, and in one period.
_CLOSE = 0.15  # Within this share of full power, or of the energy, the two are equal.
_ABSURD, _CLIPPED = 10, 3.0  # Times full power: a reading is dropped, and counts for no more.
_REPORTS = 0.25  # Hours. Meters report no more often, so errors within this are not independent.
_SOME_ENERGY, _LEAST_BOUND = 0.1, 0.3  # Hours of full power: to clear a meter, and to blame it.
_NEW_BOUND = 0.7  # And more on its first day, when it may only have missed a relay's pulses.
_HYSTERESIS = 0.6  # The share of the bound under which a meter is believed again.


class Meter:
    """Powers are in shares of the room's largest inside, and energies in those times hours."""

    def __init__(self, spec: RoomSpec) -> None:
        self._spec, self._full = spec, spec.limits.full
        most = _ABSURD * self._full
        self._held = HeldInput(max(spec.timeout, spec.period), (-most, most))
        self._last = self._smoothed = math.nan
        self.mean = math.nan  # The mean W of the last period, or NaN.
        self.disagrees = self.silent = self.surprised = False
        """`surprised` is for a last period in which a trusted meter was far from the command."""
        self._sums = np.zeros((3, len(_MEMORIES)))
        """The commanded energy, the metered one, and the variance of their difference over σ²."""
        self._moments = np.zeros(3)  # Of the difference: the hours seen, its sum and its squares'.
        self._misfit = 0.0

    def read(self, now: float, watts: float) -> None:
        """Take a value that holds from `now`. The meter of a cooler may well count upwards."""
        watts = -abs(watts) if self._spec.limits.high <= 0 else watts
        self._held.read(now, watts)
        self._last = self._last if math.isnan(watts) else watts

    @property
    def too_low(self) -> bool:
        """Whether it has lately shown less than the command."""
        return bool(abs(self._sums[1, 1]) < abs(self._sums[0, 1]))

    def typical(self, now: float) -> float:
        """Return the W of the last hour or so, or else the safe power. A relay is on or off."""
        if self.disagrees or math.isnan(watts := self._held.value(now)):
            return self._spec.limits.safe
        watts = watts if math.isnan(self._smoothed) else self._smoothed
        return clip(watts, self._spec.limits.low, self._spec.limits.high)

    def end_period(self, now: float, commanded: float | None) -> None:
        """Close a period. `commanded` is None if someone else was in control."""
        self.mean, hours = self._held.take_mean(now), self._spec.pace / HOUR
        if math.isnan(self._smoothed + self.mean):
            self._smoothed = self.mean
        self._smoothed -= (self.mean - self._smoothed) * math.expm1(-hours)
        self.surprised, self.silent = False, self.silent and math.isnan(self.mean)
        if commanded is None or math.isnan(self._last):
            return
        # A meter that is silent may be one that reports only changes, so its last value stands.
        watts = self._last if math.isnan(self.mean) else self.mean
        asked, shown = commanded / self._full, clip(watts / self._full, -_CLIPPED, _CLIPPED)
        difference, sigma = shown - asked, self._sigma()
        if math.isnan(self.mean) and abs(self._last) <= _ABSURD * self._full:
            self.silent |= abs(difference) > _CLOSE
            return
        self.surprised = not self.disagrees and abs(difference) > max(_CLOSE, _STEP_SIGMAS * sigma)
        self._judge(asked, shown, sigma, hours)
        if not self.disagrees:
            self._moments *= math.exp(-hours / _WEEK)
            self._moments += hours * difference ** np.arange(3)

    def _sigma(self) -> float:
        """Return how much the two usually differ in a period."""
        hours, first, second = self._moments.tolist()
        return math.sqrt(max(second / hours - (first / hours) ** 2, 0.0)) if hours else math.inf

    def _judge(self, asked: float, shown: float, sigma: float, hours: float) -> None:
        kept = np.exp(-hours / _MEMORIES)
        self._sums *= (kept, kept, kept**2)
        self._sums += hours * np.array([[asked], [shown], [max(hours, _REPORTS)]])
        self._misfit = kept[0] * self._misfit + hours * abs(shown - asked)
        commanded, metered, variance = self._sums
        energy = np.maximum(np.abs(commanded), np.abs(metered))
        if self._misfit < _CLOSE * energy[0] and energy[0] > _SOME_ENERGY:
            metered[:] = commanded  # It follows step by step, so whatever was wrong is over.
        least = _LEAST_BOUND + _NEW_BOUND * math.exp(-self._moments[0] / 24)
        bound = np.maximum(np.maximum(_TOLERANCE * energy, _SIGMAS * sigma * variance**0.5), least)
        excess = float((np.abs(metered - commanded) / bound).max())
        self.disagrees = excess > (_HYSTERESIS if self.disagrees else 1.0)
