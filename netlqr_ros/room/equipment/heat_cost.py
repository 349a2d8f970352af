"""What a room's heat costs in power drawn, from its heaters' sources."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from netlqr_ros.network.matrices import Array
from netlqr_ros.room.equipment.heater import HeaterSettings
from netlqr_ros.room.equipment.source import SourceSettings
from netlqr_ros.room.equipment.thermostat import ThermostatSettings


@dataclass(frozen=True, eq=False)
class HeatCost:
    """Of a room's heaters, or of its coolers. Costs are in W drawn for each W of full power."""

    heaters: tuple[HeaterSettings, ...]
    sources: Mapping[str, SourceSettings]  # Those that the heaters need.
    capacities: Mapping[str, float]  # The W that all rooms together can take from each source.

    @classmethod
    def of(
        cls,
        side: int,
        heaters: Mapping[str, HeaterSettings],
        sources: Mapping[str, SourceSettings],
        capacities: Mapping[str, float],
    ) -> "HeatCost":
        """Return the cost of heating if `side` is 1, or of cooling if it is −1."""
        chosen = tuple(each for each in heaters.values() if side * (each.power or 0.0) > 0)
        return cls(chosen, {n: sources[n] for each in chosen for n in each.source}, capacities)

    @cached_property
    def varies(self) -> bool:
        """Whether it depends on the weather."""
        return any(isinstance(source.cop, Mapping) for source in self.sources.values())

    @cached_property
    def pulsed(self) -> dict[str, SourceSettings]:
        """The sources that are better run in pulses. A thermostat's valve cannot make any."""
        if any(isinstance(each, ThermostatSettings) for each in self.heaters):
            return {}
        return {
            n: each for n, each in self.sources.items() if each.running_power or each.max_starts
        }

    @cached_property
    def running(self) -> float:
        """The room's part of the sources' running power, which is shared by the rooms' sizes."""
        if not self.sources:
            return 0.0
        each = {n: (s.running_power or 0.0) / self.capacities[n] for n, s in self.sources.items()}
        return float(self._mean([sum(each[n] for n in heater.source) for heater in self.heaters]))

    @cached_property
    def main(self) -> str:
        """The source with the most running power."""
        return max(self.sources, key=lambda name: self.sources[name].running_power or 0.0)

    @cached_property
    def size(self) -> float:
        """The room's part of all that the `main` source can heat."""
        own = sum(abs(each.power or 0.0) for each in self.heaters if self.main in each.source)
        return own / self.capacities[self.main]

    def mean(self, outdoor: ArrayLike) -> Array:
        """Return the cost of heat that all rooms take together, at full power."""
        return self.marginal(outdoor) + self.running

    def marginal(self, outdoor: ArrayLike) -> Array:
        """Return the cost of heat from sources that run anyway."""
        cops, one = {n: s.cop_at(outdoor) for n, s in self.sources.items()}, np.ones_like(outdoor)
        return self._mean([one / math.prod(cops[n] for n in h.source) for h in self.heaters])

    def _mean(self, by_heater: ArrayLike) -> Array:
        sizes = np.array([each.power for each in self.heaters], float)
        return sizes @ np.array(by_heater) / sizes.sum()
