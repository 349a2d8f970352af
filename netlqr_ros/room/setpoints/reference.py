"""The reference that gets a room to its set-points on time, where there is no plan."""

from typing import NamedTuple

import numpy as np

from netlqr_ros.live.limits import Bounds
from netlqr_ros.network.matrices import Array
from netlqr_ros.room.setpoints.schedule import Setpoints, band_error
from netlqr_ros.room.spec import RoomSpec
from netlqr_ros.units import HOUR

_LONGEST_RAMP, _RAMP_STEP = 12 * HOUR, 300  # s: a night, and how finely it is searched.
_PLEASANT = 22.0  # °C. With one set-point both ways, changes towards this are made early.


class Reference(NamedTuple):
    """What the room aims at in one step."""

    value: float
    changes: Array | None  # Of the value in the coming steps, if they are worth being early for.
    bounds: Bounds  # The W that may be used: one side only, if there is a dead band.
    miss: float  # The K outside the set-points themselves, with no ramp.


class ReferenceGenerator:
    """Chooses a side of the dead band, and ramps its set-point ahead of the schedule."""

    def __init__(self, spec: RoomSpec, setpoints: Setpoints) -> None:
        self._spec, self._setpoints = spec, setpoints
        steps = spec.period * np.arange(spec.horizon + 1)
        self._ahead = np.append(steps, np.arange(steps[-1] + _RAMP_STEP, _LONGEST_RAMP, _RAMP_STEP))

    def reference(self, time: float, y: float, power: float, ramp: float) -> Reference:
        """Return the reference for temperature `y`. `ramp` is in K a second."""
        changing = self._setpoints.scheduled or self._setpoints.absence.stays(time)
        heating, cooling = self._setpoints.to_aim_at(time + self._ahead[: None if changing else 1])
        low, high = self._spec.limits.low, self._spec.limits.high
        miss = band_error(y, heating[0], cooling[0])
        if heating[0] == cooling[0]:
            up = self._early(np.minimum(heating, _PLEASANT), ramp)
            down = -self._early(-np.maximum(cooling, _PLEASANT), ramp)
            path = np.clip(heating, up, down)
            wanted = np.sign(_PLEASANT - path[:-1])
        else:
            up = np.minimum(self._early(heating, ramp), cooling)
            down = np.maximum(-self._early(-cooling, ramp), heating)
            side = 1 if low >= 0 else -1 if high <= 0 else power or up[0] + down[0] - 2 * y
            path, low, high = (up, max(low, 0.0), high) if side > 0 else (down, low, min(high, 0.0))
            wanted = np.sign(side or -1)
        changes = None
        if len(path) > 1:
            changes = (wanted * np.maximum(wanted * np.diff(path), 0))[: self._spec.horizon]
        return Reference(float(path[0]), changes, (low, high), float(miss))

    def _early(self, path: Array, ramp: float) -> Array:
        """Return the lowest path above `path` that rises no faster than `ramp`."""
        slope = ramp * self._ahead[: len(path)]
        return np.maximum(np.maximum.accumulate((path - slope)[::-1])[::-1] + slope, path)
