"""Controllers that give each room of the bare plant its power."""

from dataclasses import replace

import numpy as np

from netlqr_ros.building.room import RoomSetup
from netlqr_ros.network.matrices import Array
from netlqr_ros.offline.room.controller import Controller
from netlqr_ros.plants.room.base import RoomSimulation
from netlqr_ros.studies.compare.trial import Trials

HYSTERESIS = 0.5  # A thermostat switches this many K either side of its set-point.


class LearnedPolicy:
    """The product's controller, learning from nothing, whatever mode the file asks for."""

    def __init__(self, setup: RoomSetup) -> None:
        self.controller = Controller(RoomSetup(replace(setup.settings, mode="learn")))

    def __call__(self, plant: RoomSimulation, heating: Array, cooling: Array) -> Array:
        """Return the power for this period. The controller knows the schedule itself."""
        rooms = self.controller.rooms
        readings = dict(zip(rooms, plant.readings.tolist(), strict=True))
        watts = self.controller.step(plant.time, readings, plant.outdoor)
        return np.array([watts[room] for room in rooms])


class _Conventional:
    def __init__(self, trials: Trials) -> None:
        self._least, self._most, self._move = trials.least, trials.most, trials.max_move
        self._off = self._power = _clip(0.0, self._least, self._most)
        self._limit, self._draw = trials.setup.settings.power_limit, trials.setup.draw

    def _within_limit(self, watts: Array, plant: RoomSimulation) -> Array:
        """Scale all rooms down alike, as one controller that sees the whole building could."""
        if self._limit is None:
            return watts
        drawn, running = self._draw.on_demand(watts, plant.outdoor)
        if (total := drawn.sum()) <= self._limit:
            return watts
        # A room that cannot be off has no source, and so draws its heat.
        least = np.abs(self._off).sum() + self._draw.running_power(running)
        return self._off + (watts - self._off) * (self._limit - least) / (total - least)

    def _reach(self) -> tuple[Array, Array]:
        """Return the least and the most power that the limits and the rate allow now."""
        return (
            np.maximum(self._power - self._move, self._least),
            np.minimum(self._power + self._move, self._most),
        )


class Thermostat(_Conventional):
    """Full power or none. Where heating and cooling are close, each stops halfway between them."""

    def __init__(self, trials: Trials) -> None:
        super().__init__(trials)
        self._heats = self._cools = np.zeros(len(self._off), dtype=bool)

    def __call__(self, plant: RoomSimulation, heating: Array, cooling: Array) -> Array:
        """Return the power for this period."""
        y, beyond = plant.readings, np.minimum(HYSTERESIS, (cooling - heating) / 2)
        self._heats = (y < heating - HYSTERESIS) | (self._heats & (y < heating + beyond))
        self._cools = (y > cooling + HYSTERESIS) | (self._cools & (y > cooling - beyond))
        wanted = np.where(self._heats, self._most, np.where(self._cools, self._least, self._off))
        self._power = self._within_limit(_clip(wanted, *self._reach()), plant)
        return self._power


class PI(_Conventional):
    """u = kp·e + Σ ki·e, with gains in W/K. The sum does not grow past what the actuator can do.

    With a dead band it follows one set-point, and changes sides only once the sum has run out.
    """

    def __init__(self, trials: Trials, kp: Array, ki: Array) -> None:
        super().__init__(trials)
        self._kp, self._ki, self._sum = kp, ki, self._off

    def __call__(self, plant: RoomSimulation, heating: Array, cooling: Array) -> Array:
        """Return the power for this period."""
        y, before = plant.readings, self._sum
        heats = np.where(before == 0, y - heating < cooling - y, before > 0)
        error = np.where(self._least < self._most, np.where(heats, heating, cooling) - y, 0.0)
        banded = heating < cooling
        floor = np.where(banded & heats, self._off, self._least)
        ceiling = np.where(banded & ~heats, self._off, self._most)
        low, high = self._reach()
        push = self._kp * error
        useful = np.minimum(before, low - push), np.maximum(before, high - push)
        self._sum = _clip(_clip(before + self._ki * error, *useful), floor, ceiling)
        wanted = _clip(_clip(push + self._sum, floor, ceiling), low, high)
        self._power = self._within_limit(wanted, plant)
        return self._power


def _clip(values: Array | float, low: Array, high: Array) -> Array:
    """`np.clip`, at a third of its cost on short arrays."""
    return np.minimum(np.maximum(values, low), high)
