"""An unknown-input observer: it estimates the heat that a room really gets.

The Kalman filter takes the heater at its word, and puts all that it cannot explain down to loads.
This observer runs beside it on the same model. It holds the loads at what is usual, and puts the
same errors down to the heater. So when the heater has failed, it is this state that is true.
"""

import math
from collections import deque

import numpy as np

from netlqr_ros.live.limits import Bounds, clip
from netlqr_ros.network.matrices import Array
from netlqr_ros.room.planning.model.physics import (
    AIR,
    HEAT,
    LASTING,
    ORDER,
    PASSING,
    Dynamics,
    steady_covariance,
)

_EXTRA = PASSING  # The heat that comes beyond the command takes the place of the passing load.
_EXTRA_STD = 0.15  # Of full power, by which that may change in a quarter of an hour.
_USUAL_HOURS = 24.0  # Over which the filter's lasting load becomes the usual one.


class HeatObserver:
    """Heat is in shares of full power. `came` has the estimate for each of the latest rows."""

    def __init__(self, hours: float, rows: int, bounds: Bounds) -> None:
        """A row lasts `hours`, and so many `rows` are kept. The heater gives within `bounds`."""
        self._hours, self._bounds = hours, bounds
        self._state = np.full(ORDER, math.nan)
        self.came: deque[float] = deque(maxlen=rows)
        self.extra = 0.0  # By how much the latest of those is over what was commanded.

    @property
    def state(self) -> Array:
        """The state in the filter's own terms."""
        return np.where(np.arange(ORDER) == _EXTRA, 0.0, self._state)

    def adopt(self, dynamics: Dynamics) -> None:
        """Take a new model."""
        A, noise = dynamics.A.copy(), dynamics.noise.copy()
        A[0, :, _EXTRA], A[0, _EXTRA, _EXTRA] = dynamics.B[0, :, HEAT], 1.0
        noise[0, _EXTRA, _EXTRA], noise[0, LASTING, LASTING] = 4 * self._hours * _EXTRA_STD**2, 0.0
        sensor = dynamics.variance - dynamics.covariance[:, AIR, AIR]
        (covariance,) = steady_covariance(A, noise, sensor)
        self._A, self._B = A[0], dynamics.B[0]
        self._gain = covariance[AIR] / (covariance[AIR, AIR] + sensor)

    def follow(self, before: Array, after: Array) -> None:
        """Move as the filter has, when it started, was fitted again, or had lost the room."""
        known = np.isfinite(self._state + before).all()
        extra = self._state[_EXTRA] if known else 0.0
        self._state = after + (self._state - before if known else 0.0)
        self._state[_EXTRA] = extra

    def predict(self, inputs: Array, lasting: float | None) -> None:
        """End a row. The usual load moves towards the filter's `lasting` one, if that is sound."""
        came = clip(inputs[HEAT] + self._state[_EXTRA], *self._bounds)
        self.came.append(came)
        self.extra, self._state = came - inputs[HEAT], self._A @ self._state + self._B @ inputs
        if lasting is not None:
            self._state[LASTING] += (lasting - self._state[LASTING]) * self._hours / _USUAL_HOURS

    def correct(self, y: float) -> None:
        """Take a reading."""
        self._state += self._gain * (y - self._state[AIR])
