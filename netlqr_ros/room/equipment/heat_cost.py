"""What a room's heat costs in power drawn, as its plan and its pulses weigh it."""

from collections.abc import Iterable, Mapping

from numpy.typing import ArrayLike

from netlqr_ros.network.matrices import Array
from netlqr_ros.room.equipment.draw import RoomDraw
from netlqr_ros.room.equipment.heater import HeaterSettings
from netlqr_ros.room.equipment.thermostat import ThermostatSettings


class HeatCost:
    """Of a room's heaters, or of its coolers. Costs are in W drawn for each W of heat."""

    def __init__(self, side: int, draw: RoomDraw, heaters: Iterable[HeaterSettings]) -> None:
        """`side` is 1 for heating, and −1 for cooling."""
        self._side, self._draw = side, draw
        own = [each for each in heaters if side * (each.power or 0.0) > 0]
        self.sources = {name: draw.sources[name] for each in own for name in each.source}
        self.varies = any(isinstance(each.cop, Mapping) for each in self.sources.values())
        """Whether the cost depends on the weather."""
        steerable = not any(isinstance(each, ThermostatSettings) for each in own)
        self.pulsed = {
            name: each
            for name, each in self.sources.items()
            if steerable and (each.running_power or each.max_starts)
        }
        """The sources that are better run in pulses. A thermostat's valve cannot make any."""
        watts = {name: each.running_power or 0.0 for name, each in self.sources.items()}
        self.main = max(watts, key=watts.__getitem__, default="")  # With the most running power.
        self.size = draw.parts.get(self.main, 1.0)  # The room's part of all that it can heat.
        full = sum(abs(each.power or 0.0) for each in own)
        self.running = sum(draw.parts[name] * each / full for name, each in watts.items())
        """The room's part of the running power, for each W of its full power."""

    def marginal(self, outdoor: ArrayLike) -> Array:
        """Return the cost of heat from sources that run anyway."""
        return self._draw.rate(self._side, outdoor)

    def mean(self, outdoor: ArrayLike) -> Array:
        """Return the cost of heat that all rooms take together, at full power."""
        return self.marginal(outdoor) + self.running
