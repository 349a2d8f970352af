"""What a simulated building draws at one moment, by the model of `room/equipment/draw.py`."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from netlqr_ros.network.matrices import Array
from netlqr_ros.room.equipment.draw import RoomDraw, cop_of


class BuildingDraw:
    """`flows` has the W of heat of each heater, room after room. `running` has 1 or 0 by source."""

    def __init__(self, rooms: Sequence[RoomDraw]) -> None:
        self.stated = any(room.stated for room in rooms)
        self.sources = {name: each for room in rooms for name, each in room.sources.items()}
        heaters = [(i, *heater) for i, room in enumerate(rooms) for heater in room.heaters]
        self._rooms = np.array([i for i, _, _ in heaters], int)
        self._sizes = np.array([size for _, size, _ in heaters])
        ends = np.array([(rooms[i].limits.low, rooms[i].limits.high) for i, _, _ in heaters])
        self._ends = np.where(self._sizes > 0, *ends.reshape(-1, 2).T[::-1])
        self._bare = np.array([not room.heaters for room in rooms])
        self._chains = list(dict.fromkeys(tuple(needs) for _, _, needs in heaters))
        self._chain_of = [self._chains.index(tuple(needs)) for _, _, needs in heaters]
        needs = [[name in each for _, _, each in heaters] for name in self.sources]
        self._needs = np.array(needs, float).reshape(len(self.sources), len(heaters))
        self._running_powers = np.array([s.running_power or 0.0 for s in self.sources.values()])

    def by_room(
        self,
        heat: Array,
        flows: Array,
        running: Array,
        outdoor: float,
        gains: Mapping[str, float] | None = None,
    ) -> Array:
        """Return each room's W, when its heaters' `flows` give it `heat`.

        `gains` are the factors by which low flow temperatures improve the sources' COPs.
        A source's running power is shared among its rooms by their heat, or by size if none flows.
        """
        if not self.stated:
            return np.abs(heat)
        asked = self._sum(flows)
        scale = np.divide(heat, asked, out=np.ones(len(heat)), where=asked != 0)
        given = np.abs(flows * scale[self._rooms])
        weights = self._needs * given
        weights = np.where(weights.any(axis=1)[:, None], weights, self._needs * np.abs(self._sizes))
        shared = (running * self._running_powers / weights.sum(axis=1)) @ weights
        cops = np.array([cop_of(map(self.sources.__getitem__, c), outdoor) for c in self._chains])
        if gains:
            cops *= [math.prod(gains.get(name, 1.0) for name in chain) for chain in self._chains]
        return self._sum(given / cops[self._chain_of] + shared) + np.abs(heat) * self._bare

    def on_demand(self, heat: Array, outdoor: float) -> tuple[Array, Array]:
        """Return each room's W, and `running`, if a source runs while any room takes its heat."""
        flows = self._sizes * np.maximum(heat[self._rooms] / self._ends, 0.0)
        running = 1.0 * (self._needs @ np.abs(flows) > 0)
        return self.by_room(heat, flows, running, outdoor), running

    def running_power(self, running: Array) -> float:
        """Return the W that the sources draw just by running."""
        return float(running @ self._running_powers)

    def _sum(self, by_heater: Array) -> Array:
        return np.asarray(np.bincount(self._rooms, by_heater, len(self._bare)), float)
