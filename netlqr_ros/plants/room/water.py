"""What a source's flow temperature or modulation does to its rooms' heat, and to its COP."""

import math
from collections.abc import Mapping, Sequence

from netlqr_ros.network.matrices import Array
from netlqr_ros.plants.room.base import RoomSimulation
from netlqr_ros.plants.room.link import Devices
from netlqr_ros.room.equipment.heater import HeaterSettings
from netlqr_ros.room.equipment.output import RATED_ROOM, FlowTemperature
from netlqr_ros.room.equipment.source import HeatSource


class Water:
    """Each emitter is sized to give its heater's `power` at the top of its source's range."""

    def __init__(
        self, plant: RoomSimulation, devices: Sequence[Devices], sources: Mapping[str, HeatSource]
    ) -> None:
        self._plant, self._sources = plant, sources
        self._resets = {name: source.reset for name, source in sources.items() if source.reset}
        self._rooms = {
            n: [i for i, d in enumerate(devices) if n in d.sources] for n in self._resets
        }
        heaters = [heater for each in devices for heater in each.heaters.values()]
        self._sizes = {
            name: sum(abs(heater.power or 0.0) for heater in heaters if name in heater.source)
            for name in self._resets
        }
        self._numbers = {name: reset.output.range[1] for name, reset in self._resets.items()}
        self._loads = dict.fromkeys(self._resets, 0.0)

    def update(self, opened: Array) -> None:
        """Take the sources' commands, and the W that each room's heaters were last open for.

        A source that is not commanded is at the top of its range.
        """
        for name, reset in self._resets.items():
            level = self._sources[name].level
            self._numbers[name] = reset.output.range[1] if math.isnan(level) else reset.setpoint
            self._loads[name] = float(abs(opened[self._rooms[name]]).sum()) / self._sizes[name]

    def feed(self, i: int, heater: HeaterSettings) -> float:
        """Send a heater of room i its water, and return the factor on the W that it is open for."""
        name = next((each for each in heater.source if each in self._resets), None)
        if name is None:
            return 1.0
        output, number = self._resets[name].output, self._numbers[name]
        if isinstance(output, FlowTemperature):
            over = max(number - self._plant.temperatures.item(i), 0.0)
            return self._plant.feed(i, over / (output.range[1] - RATED_ROOM))
        # A modulation limits the heat of all rooms together: the water cools as more valves open.
        capacity, load = number / output.range[1], self._loads[name]
        return self._plant.feed(i, capacity / load if load > capacity else 1.0)

    def cop_factors(self) -> dict[str, float]:
        """Return the factors by which the present flow temperatures improve the sources' COPs."""
        return {
            name: float(
                self._sources[name].settings.cop_gain(self._resets[name].output.level(number))
            )
            for name, number in self._numbers.items()
        }
