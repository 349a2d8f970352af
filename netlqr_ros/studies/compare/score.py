"""A run's score: the rooms' comfort and energy, and how much each source ran."""

import numpy as np

from netlqr_ros.building.room import RoomSetup
from netlqr_ros.network.matrices import Array
from netlqr_ros.room.setpoints.comfort import Comfort
from netlqr_ros.units import DAY, HOUR


class Score(Comfort):
    """Sources are counted only in a building that states what they draw."""

    def __init__(self, setup: RoomSetup, period: float) -> None:
        super().__init__(setup.names, period)
        self._sources = list(setup.draw.sources) if setup.draw.stated else []
        self._starts, self._ran = np.zeros((2, len(self._sources)))
        self._running: Array = np.ones(len(self._sources))  # A run that is under way is no start.
        self._seconds = 0.0

    def add_sources(self, running: Array, seconds: float) -> None:
        """Count so many `seconds` in which each source was `running`, as 1 or 0."""
        if self._sources:
            self._starts += running > self._running
            self._ran += running * seconds
            self._running, self._seconds = running, self._seconds + seconds

    def by_source(self) -> dict[str, dict[str, float]]:
        """Return each source's figures."""
        rows = zip(self._sources, self._starts.tolist(), self._ran.tolist(), strict=True)
        return {
            name: {"starts_a_day": starts * DAY / self._seconds, "running_h": ran / HOUR}
            for name, starts, ran in rows
        }
