"""A zero-order hold with a timeout, for an input that may fall silent."""

import math


class HeldInput:
    """An optional input: its latest value, and its mean over time."""

    def __init__(self, timeout: float, plausible: tuple[float, float]) -> None:
        self._timeout, self._plausible = timeout, plausible
        self._value = math.nan
        self._heard = self._summed_to = -math.inf
        self._sum = self._seconds = 0.0

    def read(self, now: float, value: float) -> None:
        """Take a value that holds from `now`. One that is implausible counts as none."""
        self._sum_up(now)
        self._value = value if self._plausible[0] <= value <= self._plausible[1] else math.nan
        self._heard = now

    def value(self, now: float) -> float:
        """Return the latest value, or NaN if there is none or it is stale."""
        return self._value if now - self._heard <= self._timeout else math.nan

    def take_mean(self, now: float) -> float:
        """Return the mean since the last call, or NaN."""
        self._sum_up(now)
        mean = self._sum / self._seconds if self._seconds else self.value(now)
        self._sum = self._seconds = 0.0
        return mean

    def _sum_up(self, now: float) -> None:
        if not math.isnan(self.value(now)):
            self._sum += self._value * (now - self._summed_to)
            self._seconds += now - self._summed_to
        self._summed_to = now
