"""What the settings of every plant provide."""

from abc import ABC
from dataclasses import dataclass
from typing import ClassVar

from netlqr_ros.settings.declare import Settings


@dataclass(frozen=True, kw_only=True)
class PlantSettings(Settings, ABC):
    """The `plant` section of a file."""

    needs_rooms: ClassVar[bool] = True
    """Whether the file must list rooms. If not, the plant brings its own agents."""
    takes_rooms: ClassVar[bool] = True  # Whether the file may list rooms.
