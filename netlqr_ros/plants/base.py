"""What the settings of every plant provide."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from netlqr_ros.config.rooms import Room
from netlqr_ros.declare import Settings
from netlqr_ros.plants.system import LinearSystem


@dataclass(frozen=True, kw_only=True)
class PlantSettings(Settings, ABC):
    """The `plant` section of a file."""

    has_rooms: ClassVar[bool] = True
    """Whether the file lists the agents as rooms. If not, the plant brings its own."""

    @abstractmethod
    def system(self, rooms: Mapping[str, Room]) -> LinearSystem:
        """Return the true model."""
