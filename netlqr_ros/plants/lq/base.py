"""What the settings of a plant for the lq agent provide."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

from netlqr_ros.analysis.system import LinearSystem
from netlqr_ros.plants.base import PlantSettings
from netlqr_ros.room.settings.room import Room


@dataclass(frozen=True, kw_only=True)
class LqPlant(PlantSettings):
    """A plant that is exactly the paper's kind of system. Its agents run Algorithm 3."""

    @abstractmethod
    def system(self, rooms: Mapping[str, Room]) -> LinearSystem:
        """Return the true model."""
