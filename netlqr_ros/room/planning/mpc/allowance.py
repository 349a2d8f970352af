"""The heat that a room's share of the power limit gives in each block of its plan."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from netlqr_ros.live.limits import Bounds
from netlqr_ros.network.matrices import Array
from netlqr_ros.room.equipment.draw import RoomDraw
from netlqr_ros.room.equipment.power_share import PowerShare


class Allowance(NamedTuple):
    """The `drawn` W that a plan counts on, and the `outdoor` °C at which it takes the COP."""

    draw: RoomDraw
    drawn: Array
    outdoor: Array

    @classmethod
    def of(cls, share: PowerShare, now: float, counted: Array, expected: Array) -> "Allowance":
        """Return it as it is now in the first block, and then as `counted` and `expected`.

        A room with no outdoor reading will be held to the worst COP, whatever it expects.
        """
        reading = share.outdoor(now)
        outdoor = np.where(math.isnan(reading), math.nan, np.append(reading, expected[1:]))
        return cls(share.draw, np.append(share.drawn(now), counted[1:]), outdoor)

    def rates(self, side: ArrayLike) -> Array:
        """Return the W drawn for each W of heat with the sign of `side`."""
        return self.draw.rate(side, self.outdoor)

    def heat(self, side: ArrayLike) -> Array:
        """Return the most W of heat with the sign of `side`."""
        return self.drawn / self.rates(side)

    def bounds(self, limits: Bounds) -> Array:
        """Return a row of the least W of heat within `limits`, and one of the most."""
        return np.clip(np.array(limits)[:, None], -self.heat(-1.0), self.heat(1.0))
