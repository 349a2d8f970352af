"""A room's side of a flow temperature or a modulation: the level it needs, and the one it has.

A heater gives level × curve(opening) of its full heat. The rest of the room knows of no level: its
shares are the openings that would give the same heat at the top of the source's range.
"""

import math
from collections.abc import Callable, Mapping
from typing import Protocol

import numpy as np

from netlqr_ros.live.held import HeldInput
from netlqr_ros.live.limits import clip
from netlqr_ros.network.matrices import Array
from netlqr_ros.room.equipment.heater import TRICKLE, Heater, RoomStatus
from netlqr_ros.room.equipment.source import SourceSettings
from netlqr_ros.room.equipment.thermostat import Thermostat
from netlqr_ros.room.supervision.supervisor import PAUSES

_LEVELS = (1e-9, 1.0)
_THERMOSTAT_OPENING = 0.7  # Where a thermostat should work, so that it can still open further.
_TOLERATED, _PER_KELVIN = 0.2, 1.0  # Past so many K under its aim, each K needs so much more level.


class Curve(Protocol):
    """The valve characteristic that a room has learned. A radiator's is far from straight."""

    def heat(self, command: Array) -> Array:
        """Return the share of full heat at an opening."""

    def command(self, heat: Array) -> Array:
        """Return the opening for a share of full heat."""


class Levels:
    """Opens a valve further as its source's level falls, so that the room gets the same heat."""

    def __init__(
        self, sources: Mapping[str, SourceSettings], timeout: float, curve: Callable[[], Curve]
    ) -> None:
        self.sources = tuple(name for name, each in sources.items() if each.output)
        self._levels = {name: HeldInput(timeout, _LEVELS) for name in self.sources}
        self._needs: dict[Heater, float] = {}
        self._curve = curve

    def hear(self, source: str, level: float, now: float) -> None:
        """Take a source's level, or NaN if that is not known."""
        self._levels[source].read(now, level)

    def need(self, source: str) -> float:
        """Return the lowest level of a source that serves the room."""
        return max((n for h, n in self._needs.items() if source in h.sources), default=0.0)

    def open_for(
        self, heater: Heater, share: float, widest: float, room: RoomStatus, now: float
    ) -> float:
        """Note what a heater needs to give a `share` of its size, and return how far to open it.

        It opens no further than `widest`, which keeps a power limit whatever the level does next.
        """
        if self._levels.keys().isdisjoint(heater.sources):
            return share
        widest = clip(widest, share, 1.0)
        self._needs[heater] = min(self._need(heater, share, widest, room, now), 1.0)
        return clip(self._scaled(share, 1 / self._level(heater, now)), share, widest)

    def given(self, heater: Heater, now: float) -> float:
        """Return the share of its size that a heater gives, if its sources run."""
        return self._scaled(heater.share(now), self._level(heater, now))

    def demand(self, heater: Heater, now: float, run: float) -> float:
        """Return `Heater.demand`, at the level that a source will have once it has answered."""
        level = max(self._level(heater, now), self._needs.get(heater, 0.0))
        return self._scaled(heater.demand(now, run), level)

    def _level(self, heater: Heater, now: float) -> float:
        """Return the level of its source. One that is not known counts as the top."""
        levels = (self._levels[name].value(now) for name in heater.sources if name in self._levels)
        return next((level for level in levels if not math.isnan(level)), 1.0)

    def _heat(self, opening: float) -> float:
        return self._curve().heat(np.array(opening)).item()

    def _scaled(self, opening: float, factor: float) -> float:
        """Return the opening that gives so many times the heat. One that gives none stays."""
        if factor == 1 or not opening:
            return opening
        return self._curve().command(np.array(factor * self._heat(opening))).item() or opening

    def _need(
        self, heater: Heater, share: float, widest: float, room: RoomStatus, now: float
    ) -> float:
        by_itself = isinstance(heater, Thermostat)  # It may open, whatever share the room wants.
        if not room.mode.controls or not (by_itself or share >= TRICKLE):
            return 0.0
        if (room.pause and room.pause not in PAUSES) or room.edge < room.safe_range[0]:
            return 1.0  # With a failed sensor, nothing would tell that a lower level is too low.
        if by_itself and not room.pause:
            return self._of_thermostat(heater, room, now)
        return self._heat(share) / most if (most := self._heat(widest)) else 1.0

    def _of_thermostat(self, heater: Heater, room: RoomStatus, now: float) -> float:
        """Go by how far it has opened, and by the room's error, since that may be just a guess.

        It takes minutes to answer a new level, so its need stays as it is between two steps.
        """
        if math.isnan(room.aim):
            return self._needs.get(heater, 0.0)
        heat = self._level(heater, now) * self._heat(heater.share(now))
        cold = max(room.aim - room.y - _TOLERATED, 0.0)
        return heat / self._heat(_THERMOSTAT_OPENING) + cold * _PER_KELVIN
