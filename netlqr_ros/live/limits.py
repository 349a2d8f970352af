"""Turns the power that a controller wants into one that the actuator may be given."""

import math

from netlqr_ros.room.spec import RoomSpec


def within_share(watts: float, share: float) -> float:
    """Return `watts`, cut to a share of the power limit."""
    return min(max(watts, -share), share)


def rested(spec: RoomSpec, before: float, wanted: float, share: float) -> float:
    """Return `before`, or a power near `wanted` that is at least `min_move` from it.

    No power is ever within `min_move` of idle or of a limit, from where those could not be reached.
    """
    step, idle = spec.min_move, spec.idle
    if not step:
        return within_share(wanted, share)
    side = math.copysign(1.0, (wanted - idle) or (before - idle) or sum(spec.limits))
    end, room = side * (spec.limits[side > 0] - idle), share - abs(idle)
    had, size = side * (before - idle), min(abs(wanted - idle), room)
    if abs(before) > share and had > 0:
        size = min(size, had - step)
    elif abs(size - had) < step and 0 < size < end:
        return before
    if size > end - step:
        size = end if end <= room else end - step
    size = size if size >= step else 0.0
    if abs(size - had) < step and 0 < size < end and abs(before) <= share:
        return before
    return idle + side * size
