"""Whether a room's own data show that it gets back the heat that it stores.

One-step errors hardly tell a store from a leak into the ground, so the leak is taken at the upper
end of its uncertainty. A usual room's prior falls just short: only evidence lets a room store.
"""

import math

import numpy as np

from netlqr_ros.network.matrices import Array
from netlqr_ros.room.planning.model.physics import P

_SIGMAS, _SLAB_SIGMAS = 0.8, 1.5  # Standard deviations against the room: of its leak, and its lag.
_CHARGE_HOURS = 4.0  # About the time from a cheap hour to a dear one.
_ENOUGH, _TOO_LITTLE = 0.60, 0.52  # The share that must come back, to begin and to go on.
_SLAB_HOURS = 2.5  # No radiator has so long a lag.
_LEAST_DAYS = 2  # A shorter record has hardly seen the mass move.


def leak_margin(parameters: Array, std: Array) -> float:
    """Return the conductance by which the mass may leak more than the model says."""
    return float(np.exp(parameters[P.COUPLING]) * _SIGMAS * std[P.LEAK])


def returned(parameters: Array, std: Array) -> float:
    """Return the share that comes back of the heat which keeps the air 1 K warmer for 4 hours."""
    loss, coupling, air, mass = np.exp(parameters[: P.LEAK])
    through_mass = loss / (1 + math.exp(-parameters[P.MASS_LOSS_SHARE]))
    leak = through_mass + coupling * parameters[P.LEAK] + leak_margin(parameters, std)
    kept, hours = coupling / (coupling + leak), mass / (coupling + leak)
    warmed = -kept * math.expm1(-_CHARGE_HOURS / hours)
    into_mass = coupling * ((1 - kept) * _CHARGE_HOURS + warmed * hours)
    spent = air + (loss - through_mass) * _CHARGE_HOURS + into_mass
    return float((air + mass * warmed * kept) / spent)


def pays_back(parameters: Array, std: Array, days: float, before: bool) -> bool:
    """Return whether a room that has learned for some `days` may store heat, or go on to."""
    # A slab holds heat in itself, with the air no warmer.
    slab = parameters[P.LAG] - _SLAB_SIGMAS * std[P.LAG] > math.log(_SLAB_HOURS)
    enough = returned(parameters, std) > (_TOO_LITTLE if before else _ENOUGH)
    return days >= _LEAST_DAYS and bool(slab or enough)
