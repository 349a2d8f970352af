"""The top level of a building file."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from netlqr_ros.bridges import BUSES
from netlqr_ros.bridges.point import Point
from netlqr_ros.bridges.wiring import check_wiring
from netlqr_ros.config.reader import Document
from netlqr_ros.config.rooms import MAX_ROOMS, Grid, Room, check_rooms
from netlqr_ros.core.learning import Learning
from netlqr_ros.declare import SettingError, Settings, setting
from netlqr_ros.plants import PLANTS
from netlqr_ros.plants.base import PlantSettings

FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Building(Settings):
    """A whole file."""

    format: int = setting("The version of the file format: 1.")
    period: float = setting(
        "The seconds from one control step to the next.", 900.0, least=1e-6, most=86_400
    )
    kappa: int = setting(
        "κ. A room's gain uses the rooms at a graph distance under this.", 3, least=1, most=1000
    )
    mode: str = setting("What the rooms do.", "learn", choices=("shadow", "learn", "hold", "off"))
    seed: int = setting(
        "Seeds the exploration and the process noise. `--seed` overrides it.",
        0,
        least=0,
        most=2**53,
    )
    rooms: Mapping[str, Room] | None = setting("The rooms, by name.", None)
    grid: Grid | None = setting("A rectangle of rooms, in place of `rooms`.", None)
    outdoor: Point | None = setting("Where the outdoor temperature is read.", None, variants=BUSES)
    plant: PlantSettings | None = setting("The simulated plant.", None, variants=PLANTS)
    learning: Learning = setting("How the rooms learn.", Learning())

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rooms and self.grid:
            raise SettingError('give "rooms" or "grid", not both', "grid")
        if self.plant and not self.plant.has_rooms:
            if self.rooms or self.grid:
                key = "rooms" if self.rooms else "grid"
                raise SettingError(f'this plant brings its own agents, so leave out "{key}"', key)
        elif not (self.rooms or self.grid):
            raise SettingError('the file has no rooms. List them under "rooms", or give a "grid".')
        if len(self.rooms or ()) > MAX_ROOMS:
            raise SettingError(f"the file has more than the limit of {MAX_ROOMS:,} rooms", "rooms")
        check_rooms(self.rooms or {})
        check_wiring(self)

    @cached_property
    def all_rooms(self) -> Mapping[str, Room]:
        """The rooms in the order of the file, with a grid written out."""
        return self.grid.rooms() if self.grid else self.rooms or {}


def read_building(document: Document) -> Building:
    """Return the settings in `document`. The version comes first: a newer file has other keys."""
    version = document.peek("format", int)
    if version is None:
        raise document.place(SettingError(f'the file needs the line "format: {FORMAT}"'))
    if version != FORMAT:
        message = f"the file has format {version}, and this release reads format {FORMAT}"
        raise document.place(SettingError(message, "format"))
    return document.read(Building)
