"""Whether a room's own data show that it gets back the heat that it stores.

One-step errors hardly tell a store from a leak into the ground, so the leak is taken at the upper
end of its doubt. A usual room's prior falls just short: only evidence lets a room store.
"""

import math

import numpy as np

from netlqr_ros.network.matrices import Array
from netlqr_ros.room.planning.model.physics import P

_DOUBTS = 0.8
_CHARGE_HOURS = 4.0
_ENOUGH, _TOO_LITTLE = 0.60, 0.52
_SLAB_HOURS = 2.5
_LEAST_DAYS = 2


def doubted_leak(parameters: Array, doubt: Array) -> float:
    """Return the conductance by which the mass may leak more than the model says."""
    return float(np.exp(parameters[P.COUPLING]) * _DOUBTS * doubt[P.LEAK])


def returned(parameters: Array, doubt: Array) -> float:
    """Return the share that comes back of the heat which keeps the air 1 K warmer for 4 hours."""
    loss, coupling, air, mass = np.exp(parameters[: P.LEAK])
    through_mass = loss / (1 + math.exp(-parameters[P.MASS_LOSS_SHARE]))
    leak = through_mass + coupling * parameters[P.LEAK] + doubted_leak(parameters, doubt)
    kept, hours = coupling / (coupling + leak), mass / (coupling + leak)
    warmed = -kept * math.expm1(-_CHARGE_HOURS / hours)
    into_mass = coupling * ((1 - kept) * _CHARGE_HOURS + warmed * hours)
    spent = air + (loss - through_mass) * _CHARGE_HOURS + into_mass
    return float((air + mass * warmed * kept) / spent)


def pays_back(parameters: Array, doubt: Array, days: float, before: bool) -> bool:
    """Return whether a room that has learned for some `days` may store heat, or go on to."""
    # A slab holds heat in itself, with the air no warmer.
    slab = parameters[P.LAG] - 1.5 * doubt[P.LAG] > math.log(_SLAB_HOURS)
    enough = returned(parameters, doubt) > (_TOO_LITTLE if before else _ENOUGH)
    return days >= _LEAST_DAYS and bool(slab or enough)
