"""Rooms that behave as their own grey-box models say, in the weather of the `thermal` plant."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import tzinfo
from typing import NamedTuple

import numpy as np
from scipy import sparse

from netlqr_ros.network.matrices import Array, Indices
from netlqr_ros.plants.room.base import RoomSimulation
from netlqr_ros.plants.room.thermal import Thermal
from netlqr_ros.room.planning.model import physics
from netlqr_ros.room.planning.model.greybox import Column, GreyBoxModel, slots
from netlqr_ros.room.planning.model.physics import AIR, EMITTER, LASTING, MASS, Dynamics, P
from netlqr_ros.room.setpoints.schedule import week_seconds
from netlqr_ros.room.settings.room import Room
from netlqr_ros.settings.declare import setting
from netlqr_ros.units import HOUR

_LONGEST_SUBSTEP = 900.0  # s. A model takes its neighbours to stand still for as long as this.


class LearnedRoom(NamedTuple):
    """A room's model, and what that leaves to the Kalman filter."""

    model: GreyBoxModel
    adjacent: Indices  # The rooms that its links lead to.
    lasting_load: float  # In shares of full power.


@dataclass(frozen=True, kw_only=True)
class Learned(Thermal):
    """No file names this plant. Of the settings of `thermal` it has the weather and the sensors."""

    models: tuple[LearnedRoom, ...] = setting("One for each room, in order.")

    def simulate(
        self, rooms: Mapping[str, Room], period: float, zone: tzinfo, seed: int
    ) -> RoomSimulation:
        """Start a run, with air and mass at each room's `setpoint`."""
        return _LearnedSimulation(self, rooms, period, zone, seed)


class _LearnedSimulation(RoomSimulation):
    """A room with no heater has no model. It stays at the mean that its neighbours recorded."""

    def __init__(
        self, plant: Learned, rooms: Mapping[str, Room], period: float, zone: tzinfo, seed: int
    ) -> None:
        self._full = np.array([room.full for room in rooms.values()])
        substeps = math.ceil(period / _LONGEST_SUBSTEP)
        super().__init__(plant, rooms, period, zone, seed, substeps=substeps, sizes=self._full)
        models = [each.model for each in plant.models]
        dynamics = [Dynamics.of(m.parameters[None], self._substep / HOUR) for m in models]
        self._A, self._B = np.vstack([d.A for d in dynamics]), np.vstack([d.B for d in dynamics])
        self._A[:, LASTING, LASTING] = 1.0
        self._A[self._full == 0], self._B[self._full == 0] = np.eye(physics.ORDER), 0.0
        self._parameters = np.array([m.parameters[: P.LINKS] for m in models])
        self._valves = physics.Valve.of(self._parameters)
        self._loads = np.array([physics.stiffness(m.parameters) * m.load for m in models])
        self._ground, self._usual = np.array([(m.ground, m.usual_outdoor) for m in models]).T
        links = sparse.lil_matrix((len(rooms), len(rooms)))
        start = np.array([room.setpoint for room in rooms.values()], dtype=float)
        for i, (model, adjacent, _) in enumerate(plant.models):
            links[i, adjacent] = np.exp(model.parameters[P.LINKS :])
            for j, seen in zip(adjacent, model.record[:, Column.NEIGHBOURS :].T, strict=True):
                if not self._full[j] and np.isfinite(seen).any():
                    start[j] = np.nanmean(seen)
        self._links, self._x = links.tocsr(), np.zeros((len(rooms), physics.ORDER))
        self._x[:, AIR] = self._x[:, MASS] = self.temperatures = start
        self._x[:, LASTING] = [each.lasting_load for each in plant.models]
        self._zone, self._climate = zone, plant.climate(seed)
        self.outdoor = self._climate.temperature(0.0)
        self._sense()

    def close(self) -> None:
        """Do nothing: it holds only memory."""

    def draw(self, watts: Array) -> Array:
        """Return the W that these commands would draw now, by each room's learned valve."""
        shares = (super().draw(watts) / np.where(self._full, self._full, 1.0))[:, None]
        supply = physics.supply(self._parameters, self.outdoor - self._usual[:, None], 0.0)
        return self._full * (self._valves.heat(shares) * supply)[:, 0]

    def _emitted(self, i: int) -> float:
        return self._x.item(i, EMITTER)

    def _advance(self, start: float, heaters: Array, visits: Array | float) -> None:
        (slot,) = slots(week_seconds(np.array([start]), self._zone))
        heat = heaters / np.where(self._full, self._full, 1.0)
        flow = self._links @ self.temperatures + self._loads[:, slot]
        inputs = np.column_stack([heat, np.full(len(heat), self.outdoor), flow, self._ground])
        self._x = (self._A @ self._x[..., None] + self._B @ inputs[..., None])[..., 0]
        self.temperatures = self._x[:, AIR]
        self.outdoor = self._climate.temperature(start + self._substep - self._start)
