"""Builds a room's state from what it measures, and its samples for the ARX model."""

import math

import numpy as np

from netlqr_ros.live.limits import clip
from netlqr_ros.network.matrices import Array
from netlqr_ros.room.spec import BY_U, BY_Y, LAGS, STATES, RoomSpec

_WILD = 8.0  # K in one step. A sample with more is an accident, and would outweigh weeks of others.
_WILD_OUTDOORS = 5.0  # K in one step. The weather does no more.
_TREND_TIME = 1800  # s. It smooths the steps of a coarse outdoor sensor.


class Lags:
    """The state x, a step at a time. After a gap it starts again from rest."""

    def __init__(self, spec: RoomSpec) -> None:
        self._spec = spec
        self.x: Array = np.zeros(STATES)
        self.outdoor_trend = 0.0  # Δoutdoor, smoothed.
        self._y = self._u = self._outdoor = math.nan
        self._settling = 0
        self._opened: Array | None = None
        self._unconfirmed: list[Array] = []

    def interrupt(self) -> None:
        """Mark a gap. Nothing is learned until the lags have filled again."""
        self.x = np.zeros(STATES)
        self._y, self._opened, self._settling = math.nan, None, LAGS
        self._unconfirmed.clear()

    def rest(self) -> None:
        """Start again from a temperature and a power that have both been 0."""
        self.interrupt()
        self._y = self._u = 0.0

    def advance(self, y: float, u: float, outdoor: float, fresh: bool = True) -> list[Array]:
        """Take the temperature now and the power since the last step. Return finished samples.

        A sample that ends on a held reading waits for a `fresh` one: the sensor may be one that
        reports only changes, or it may be dead.
        """
        dy, du = (0.0 if math.isnan(d) else d for d in (y - self._y, u - self._u))
        if abs(dy) > _WILD:
            self.interrupt()
            dy = 0.0
        if self._opened is not None and not self._settling:
            self._opened[-3], self._opened[-1] = du, dy
            self._unconfirmed.append(self._opened)
        self._opened, self._settling = None, max(0, self._settling - 1)
        change = outdoor - self._outdoor
        change = clip(change, -_WILD_OUTDOORS, _WILD_OUTDOORS) if math.isfinite(change) else 0.0
        weight = min(1.0, self._spec.pace / _TREND_TIME)
        self.outdoor_trend += weight * (change - self.outdoor_trend)
        self.x = self._spec.shift @ self.x + BY_Y * dy + BY_U * du
        self._y, self._u, self._outdoor = y, u, outdoor
        if not fresh:
            return []
        finished, self._unconfirmed = self._unconfirmed, []
        return finished

    def suspend_learning(self) -> None:
        """Learn nothing from this step, nor until it has left the lags."""
        self._settling = LAGS

    def note_power(self, u: float) -> None:
        """Take the power of a step in which nothing is measured."""
        self._u = u

    def open_sample(self, slot: int, states: Array) -> None:
        """Begin the sample that the next step completes, from the members' `states`."""
        regressors = states[self._spec.lag_columns]
        self._opened = np.concatenate([[slot], regressors, [0.0, self.outdoor_trend, 0.0]])
