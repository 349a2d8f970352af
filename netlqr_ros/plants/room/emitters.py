"""What lies between a heater and its room in the `thermal` plant: a radiator, or a slab."""

from typing import NamedTuple

import numpy as np

from netlqr_ros.network.matrices import Array
from netlqr_ros.units import HOUR


class Emitter(NamedTuple):
    """A body of one temperature, which takes the heater's power and passes it on."""

    lag: float  # The usual time constant in seconds.
    excess: float  # The K over the room at which it gives the room's full power.
    to_air: float  # The part of its heat that warms the air. The rest is radiated to the mass.


EMITTERS = {"radiator": Emitter(HOUR / 2, 25.0, 0.75), "slab": Emitter(4 * HOUR, 9.0, 0.6)}
_SHUT, _OPEN = 0.05, 0.7
"""The parts of its stroke at which a valve begins to let water through, and lets all through."""
_FLOW = 3.0  # What the water of an open valve carries in W/K, over the radiator's conductance.
_RADIATOR_EXPONENT, _SLAB_EXPONENT = 1.3, 1.1  # Of heat over excess, after EN 442 and EN 1264.
_SLAB_WATER = 15.0  # The K over the room of the water for a slab's full power.


def radiator_water(excess: float) -> float:
    """Return the K over the room of water with that part of the `excess` for full power."""
    return float(EMITTERS["radiator"].excess * (1 + 1 / _FLOW) * excess**_RADIATOR_EXPONENT)


def slab_heat(excess: float, slab: float) -> float:
    """Return the share of full power from such water, into a slab so many K over its room."""
    water = float(_SLAB_WATER * excess**_SLAB_EXPONENT)
    return max(water - slab, 0.0) / (_SLAB_WATER - EMITTERS["slab"].excess)


def supply_temperature(outdoor: float) -> float:
    """Return the water's °C. It is hotter in the cold, as from a boiler with a heating curve."""
    return min(max(48.0 - 0.7 * outdoor, 32.0), 65.0)


def valve_stroke(opening: float) -> float:
    """Return the stroke at which a valve lets a share of its water through."""
    return _SHUT + (_OPEN - _SHUT) * opening if opening else 0.0


def valve_heat(
    stroke: Array, supply: Array, water: Array, room: Array, lag: Array, seconds: float
) -> Array:
    """Return the mean heat into well-mixed radiators, in K times their conductances.

    They begin at `water` °C, and their rooms stay at `room` for those `seconds`.
    """
    flow = _FLOW * np.clip((stroke - _SHUT) / (_OPEN - _SHUT), 0.0, 1.0)
    settled, lags = (flow * supply + room) / (flow + 1), (flow + 1) * seconds / lag
    mean = settled - (water - settled) * np.expm1(-lags) / lags
    return flow * np.maximum(supply - mean, 0.0)
