"""Turns the input that a controller wants into one that the actuator may be given."""

import math
from dataclasses import dataclass
from functools import cached_property

Bounds = tuple[float, float]


def clip(value: float, low: float, high: float) -> float:
    """Return the nearest value from `low` to `high`. NaN stays NaN."""
    return min(max(value, low), high)


@dataclass(frozen=True)
class Limits:
    """What an actuator may be given. `safe` is its input with nobody in control."""

    low: float
    high: float
    safe: float
    max_rate: float | None = None  # In a second.
    min_move: float = 0.0

    @cached_property
    def idle(self) -> float:
        """The input nearest to 0."""
        return clip(0.0, self.low, self.high)

    @cached_property
    def full(self) -> float:
        """The size of the largest input."""
        return max(abs(self.low), abs(self.high))

    def deadband(self, before: float, wanted: float, cap: float) -> float:
        """Return `before`, or an input near `wanted` that is `min_move` from it, within ±`cap`.

        None is ever within `min_move` of idle or of a limit, from where those could not be reached.
        """
        step, idle = self.min_move, self.idle
        if not step:
            return clip(wanted, -cap, cap)
        side = math.copysign(1.0, (wanted - idle) or (before - idle) or self.low + self.high)
        end, free = side * ((self.high if side > 0 else self.low) - idle), cap - abs(idle)
        had, size = side * (before - idle), min(abs(wanted - idle), free)
        if abs(before) > cap and had > 0:
            size = min(size, had - step)
        elif abs(size - had) < step and 0 < size < end:
            return before
        if size > end - step:
            size = end if end <= free else end - step
        size = size if size >= step else 0.0
        if abs(size - had) < step and 0 < size < end and abs(before) <= cap:
            return before
        return idle + side * size


class Limiter:
    """Holds the last command, and lets the next one move only as the `limits` allow.

    A controller adds its changes to `base`, which is limited too, so nothing winds up. `command`
    differs from it while a move waits in the deadband, and while it is set from outside.
    """

    def __init__(self, limits: Limits, period: float, command: float, now: float) -> None:
        self._limits, self._period = limits, period
        self.command = self.base = command
        self._repeat, self._stepped, self._moved = False, now, -math.inf

    def resume(self, value: float, *, repeat: bool = True) -> None:
        """Go on from an input that the plant has had, with no bump. The next step may repeat it."""
        self.base, self._repeat = clip(value, self._limits.low, self._limits.high), repeat

    def take_repeat(self) -> bool:
        """Return whether this step is to repeat `base`. The next one is not."""
        repeat, self._repeat = self._repeat, False
        return repeat

    def begin_step(self, now: float, longest_pause: float) -> None:
        """After a longer pause, go on from the command, and not from the `base` before it."""
        if now - self._stepped > longest_pause:
            self.base = self.command
        self._stepped = now

    def move_to(self, wanted: float, bounds: Bounds, cap: float, now: float) -> float:
        """Command what can be had of `wanted`, and return how far that has moved `base`.

        The rate limit outranks the `bounds` of this step, and the `cap` on the size outranks both.
        """
        limits, before = self._limits, self.base
        value = clip(wanted, *bounds) if math.isfinite(wanted) else limits.safe
        if limits.max_rate is not None:
            most = limits.max_rate * min(self._period, now - self._moved)
            value, self._moved = clip(value, self.command - most, self.command + most), now
        self.base, self.command = clip(value, -cap, cap), limits.deadband(self.command, value, cap)
        return self.base - before

    def cut_to(self, cap: float) -> None:
        """Bring the command within ±`cap` at once."""
        if abs(self.command) > cap:
            self.command = self._limits.deadband(self.command, self.command, cap)
