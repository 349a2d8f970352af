"""What is drawn for a room's heat, which is what the power limit and the bill count.

A source draws its `running_power` whenever it runs. A heater draws the size of its heat over the
product of its sources' COPs, or all of it if it has no source.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from netlqr_ros.live.limits import Limits
from netlqr_ros.network.matrices import Array
from netlqr_ros.room.equipment.source import SourceSettings

_TRACE = 1e-9  # The weight of a heater whose source is off. It decides only if all of them are.


def cop_of(sources: Iterable[SourceSettings], outdoor: ArrayLike = math.nan) -> Array:
    """Return the COP of a heater that needs all of `sources`: the worst, where `outdoor` is NaN."""
    return math.prod((each.cop_at(outdoor) for each in sources), start=np.ones(np.shape(outdoor)))


def states_its_draw(source: SourceSettings) -> bool:
    """Return whether the file says what it costs to run or to start."""
    return any(each is not None for each in (source.running_power, source.cop, source.max_starts))


@dataclass(frozen=True)
class RoomDraw:
    """One room's draw. Its heaters on one side give the same share of their sizes."""

    limits: Limits
    heaters: Sequence[tuple[float, Sequence[str]]] = ()  # The W of each, and its sources.
    sources: Mapping[str, SourceSettings] = field(default_factory=dict)
    parts: Mapping[str, float] = field(default_factory=dict)
    """The room's part of each source's running power, by the size of its heaters."""

    @cached_property
    def stated(self) -> bool:
        """Whether any source `states_its_draw`. If none does, the room draws just its heat."""
        return any(map(states_its_draw, self.sources.values()))

    @cached_property
    def full(self) -> float:
        """The most W that its heaters can draw, at the worst COP."""
        return max(self._at_worst(self.limits.low), self._at_worst(self.limits.high))

    @cached_property
    def safe(self) -> float:
        """The W that its safe power draws, at the worst COP."""
        return self._at_worst(self.limits.safe)

    def in_any_weather(self) -> "RoomDraw":
        """Return the room as if its sources always had their worst COP."""
        worst = {n: replace(each, cop=float(cop_of([each]))) for n, each in self.sources.items()}
        return replace(self, sources=worst)

    def rate(
        self, heat: ArrayLike, outdoor: ArrayLike, runs: Mapping[str, ArrayLike] | None = None
    ) -> Array:
        """Return the W drawn for each W on the side of `heat`, or on the dearer side if that is 0.

        Each source `runs` for a share of the time, or else all of it. Arrays are broadcast.
        """
        if not self.stated:
            return np.ones(np.broadcast(heat, outdoor).shape)
        rates = [self._rate(side, outdoor, runs or {}) for side in self._sides]
        side, dearer = np.sign(heat), np.max(rates, axis=0)
        return np.where(side < 0, rates[0], np.where(side > 0, rates[-1], dearer))

    def watts(self, heat: ArrayLike, outdoor: ArrayLike, runs: Mapping[str, ArrayLike]) -> Array:
        """Return the W drawn for `heat`, with the room's `parts` of the running powers.

        Where the share of the time that a source `runs` is NaN, it runs if it could give that heat.
        """
        known, running = {}, np.zeros(())
        for name, source in self.sources.items():
            sizes = [size for size, needs in self.heaters if name in needs]
            takes = np.any([np.multiply(size, heat) > 0 for size in sizes], axis=0)
            known[name] = np.where(np.isnan(runs[name]), takes, runs[name])
            running = running + known[name] * self.parts[name] * (source.running_power or 0.0)
        return np.abs(heat) * self.rate(heat, outdoor, known) + running

    @cached_property
    def _sides(self) -> list[float]:
        return sorted({math.copysign(1.0, size) for size, _ in self.heaters})

    def _rate(self, side: float, outdoor: ArrayLike, runs: Mapping[str, ArrayLike]) -> Array:
        heat = drawn = np.zeros(())
        for size, needs in self.heaters:
            if size * side > 0:
                supplied = math.prod(np.asarray(runs.get(name, 1.0), float) for name in needs)
                weight = abs(size) * np.maximum(supplied, _TRACE)
                heat = heat + weight
                drawn = drawn + weight / cop_of((self.sources[name] for name in needs), outdoor)
        return drawn / heat

    def _at_worst(self, heat: float) -> float:
        return abs(heat) * (float(self.rate(heat, math.nan)) if self.stated else 1.0)
