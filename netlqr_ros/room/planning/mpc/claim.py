"""How much of the power limit a room claims, from what its plan uses and what more would save."""

import math
from typing import NamedTuple

import numpy as np

from netlqr_ros.live.limits import Limits
from netlqr_ros.network.matrices import Array, Indices

_HEADROOM = 0.02  # Of full power, over what is used. The gain corrects the plan within it.
_USED_UP = 0.01  # Of full power. A room with less of its share left is held back by it.
_URGENT = 7.0  # Mean prices that a kWh more would save. Only a room that is cold saves as much.
_GROWTH = 0.6  # Of full power, that an urgent room claims over what it uses.
_STORING = 0.3  # K past the set-point. A room that is further ahead is not heating for comfort.
_YIELD = 0.3  # Of full power, that a storing room offers of what it uses, if more saves nothing.
_FIRM = 0.5  # The urgency from which it offers none. Cheap hours alone give less.
_RISE, _FALL = 0.5, 0.3  # The part of a change that one plan makes, or loans would take turns.


class Claim(NamedTuple):
    """W for each block or hour. Of its own share, a room lends nothing under `least`."""

    least: Array
    most: Array
    storing: Array  # 1 where it offers power that its plan uses, and else 0.

    @classmethod
    def fixed(cls, watts: Array) -> "Claim":
        """Return a claim to just these W."""
        return cls(watts, watts, np.zeros(len(watts)))

    @classmethod
    def of_plan(
        cls, limits: Limits, watts: Array, shares: Array, saving: Array, ahead: Array
    ) -> "Claim":
        """Return the claim of a plan of `watts` within `shares`.

        A kWh more has a `saving` in mean prices, and the room is `ahead` of its set-point by some
        K. Each plan asks for a step more than the last where that saves, so loans find their size.
        """
        used, full = np.abs(watts), limits.full
        urgency = np.log1p(np.clip(saving, 0.0, _URGENT)) / math.log1p(_URGENT)
        urgency *= shares - used < _USED_UP * full + limits.min_move
        most = _with_headroom(limits, used) + _GROWTH * full * urgency
        storing = (ahead > _STORING) & (used > 0)
        offered = np.minimum(used - _YIELD * full * (1 - urgency / _FIRM), most)
        least = np.where(storing, offered, most)
        return cls(np.clip(least, 0.0, full), np.minimum(most, full), storing.astype(float))

    def drawing(self, rates: Array) -> "Claim":
        """Return a claim to heat as one to drawn W, at `rates` of those for each W of heat."""
        return Claim(self.least * rates, self.most * rates, self.storing)

    def at(self, places: Indices) -> "Claim":
        """Return the claim at some places."""
        return Claim(*(row[places] for row in self))

    def covering(self, places: Indices) -> "Claim":
        """Return the claim that covers all places in each row of `places`."""
        least, most, storing = self.at(places)
        return Claim(least.max(axis=1), most.max(axis=1), storing.min(axis=1))

    def towards(self, new: "Claim") -> "Claim":
        """Return the claim a part of the way to a `new` one. Comfort's `least` rises at once."""
        old = np.array(self[:2])
        change = np.array(new[:2]) - old
        least, most = old + np.where(change > 0, _RISE, _FALL) * change
        least = np.maximum(least, new.least * (1 - new.storing))
        return Claim(least, np.maximum(most, least), new.storing)

    def raised(self, safe: float, present: float) -> "Claim":
        """Return the claim with at least the `safe` W, and at first the `present` ones."""
        floor = np.full(len(self.least), safe)
        floor[0] = max(safe, present)
        least = np.maximum(self.least, np.where(self.storing, safe, floor))
        return Claim(least, np.maximum(self.most, floor), self.storing)


def needed(limits: Limits, watts: float) -> float:
    """Return the W of heat that a room claims while it commands `watts`."""
    return min(float(_with_headroom(limits, np.array(abs(watts)))), limits.full)


def _with_headroom(limits: Limits, used: Array) -> Array:
    return used + (used > 0) * (_HEADROOM * limits.full + limits.min_move)
