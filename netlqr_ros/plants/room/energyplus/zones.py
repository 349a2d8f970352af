"""Derives rooms from a model: its conditioned zones, their neighbours, places and sizes."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from netlqr_ros.errors import InputError
from netlqr_ros.plants.room.energyplus.idf import DETAILED_SURFACES, SIMPLE_SURFACES, Entry, Model

_FLOOR_POWER, _OUTSIDE_POWER = 60.0, 40.0
"""The default power in W, for each m² of floor and for each m² that faces outdoors."""
_LEAST_POWER = 200.0
_STOREY = 1.5  # Floors that differ by more than this many metres are on different storeys.


@dataclass
class Zone:
    """A zone, or one instance of a zone that has a multiplier."""

    name: str
    load_place: str
    """The name under which equipment is put into it: its own, or that of its first space."""
    neighbours: list[str] = field(default_factory=list)
    position: tuple[float, float] = (0.0, 0.0)
    floor: float = 0.0
    outside: float = 0.0
    equipment: float = 0.0  # The W of its lights and equipment, when all are on.

    @property
    def size(self) -> float:
        """The W that hold it in most weather, and against its own equipment."""
        envelope = _FLOOR_POWER * self.floor + _OUTSIDE_POWER * self.outside
        return float(f"{max(envelope, envelope / 2 + self.equipment, _LEAST_POWER):.3g}")


@dataclass(frozen=True)
class _Surface:
    name: str
    zone: str
    is_floor: bool
    boundary: str
    beyond: str
    area: float
    centre: complex
    height: float


def conditioned_zones(model: Model) -> list[Zone]:
    """Return the zones that have HVAC or a thermostat, or all zones if none has.

    Two are neighbours if the model passes heat between them, by a surface or by mixing air.
    """
    zones: dict[str, Zone] = {}
    for entry in model.of("zone"):
        if entry.key(1) in zones or not entry[1]:
            raise InputError(f'{entry.place}: a Zone needs a name of its own, not "{entry[1]}"')
        zones[entry.key(1)] = Zone(entry[1], entry[1])
    members = {key: [key] for key in zones}
    for entry in reversed(model.of("space")):
        if entry.key(2) in zones:
            members.setdefault(entry.key(1), [entry.key(2)])
            zones[entry.key(2)].load_place = entry[1]
    for entry in model.of("zonelist", "spacelist"):
        listed = [key for name in entry.fields[2:] for key in members.get(name.lower(), ())]
        members.setdefault(entry.key(1), list(dict.fromkeys(listed)))
    served = {key for name in _served(model) for key in members.get(name, ())}
    zones = {key: zone for key, zone in zones.items() if key in served or not served}

    surfaces = list(_surfaces(model))
    for surface in surfaces:
        if surface.zone in zones:
            zones[surface.zone].floor += surface.area * surface.is_floor
            zones[surface.zone].outside += surface.area * (surface.boundary == "outdoors")
    for entry in model.of("lights", "electricequipment", "gasequipment"):
        for zone in [zones[key] for key in members.get(entry.key(2), ()) if key in zones]:
            watts = zone.floor * entry.number(6) if "area" in entry.key(4) else entry.number(5)
            # Latent heat, and heat that goes up a hood, do not warm the air.
            gone = 0.0 if entry[0] == "lights" else entry.number(8) + entry.number(10)
            zone.equipment += watts * (1 - gone)
    for one, other in _links(model, surfaces, members):
        if one != other and one in zones and other in zones:
            for here, there in ((zones[one], zones[other]), (zones[other], zones[one])):
                if there.name not in here.neighbours:
                    here.neighbours.append(there.name)
    _place(model, zones, surfaces)
    return list(zones.values())


def _served(model: Model) -> Iterator[str]:
    for entry in model.entries:
        if entry[0] == "zonehvac:equipmentconnections" or entry[0].startswith("hvactemplate:zone:"):
            yield entry.key(1)
        elif entry[0] == "zonecontrol:thermostat":
            yield entry.key(2)


def _links(
    model: Model, surfaces: list[_Surface], members: dict[str, list[str]]
) -> Iterator[tuple[str, str]]:
    owners = {surface.name: surface.zone for surface in surfaces}

    def zone(name: str) -> str:
        return (members.get(name) or [""])[0]

    for surface in surfaces:
        if surface.boundary in ("surface", "interzone") and surface.beyond in owners:
            yield surface.zone, owners[surface.beyond]
        elif surface.boundary in ("zone", "space", "interzone"):
            yield surface.zone, zone(surface.beyond)
    for entry in model.of("zonemixing", "zonecrossmixing"):
        yield zone(entry.key(2)), zone(entry.key(9))


def _surfaces(model: Model) -> Iterator[_Surface]:
    for entry in model.of("buildingsurface:detailed", *DETAILED_SURFACES):
        k = int(entry[0] == "buildingsurface:detailed")  # It has a field for the type.
        numbers = [entry.number(j) for j in range(11 + k, len(entry.fields)) if entry[j]]
        if len(numbers) < 9 or len(numbers) % 3:
            raise InputError(
                f'{entry.place}: surface "{entry[1]}" needs x, y and z for 3 or more vertices. '
                "Is a comma missing, or is the Version wrong?"
            )
        points = np.reshape(numbers, (-1, 3))
        x, y, z = points.mean(axis=0).tolist()
        yield _Surface(
            entry.key(1),
            entry.key(3 + k),
            entry.key(2) == "floor" if k else entry[0] == "floor:detailed",
            entry.key(5 + k),
            entry.key(6 + k),
            float(np.linalg.norm(np.cross(points, np.roll(points, -1, axis=0)).sum(axis=0))) / 2,
            complex(x, y),
            z,
        )
    for entry in model.of(*SIMPLE_SURFACES):
        kind, _, boundary = entry[0].partition(":")
        k = int(boundary == "interzone")  # It has a field for what is beyond.
        azimuth, tilt, x, y, z, length, width = (entry.number(5 + k + j) for j in range(7))
        # From outside, the corner is at the lower left of a surface that faces its azimuth.
        facing = cmath.rect(1, math.radians(90 - azimuth))
        slope = (
            math.cos(math.radians(tilt)) if entry[6 + k] else {"wall": 0, "floor": -1}.get(kind, 1)
        )
        yield _Surface(
            entry.key(1),
            entry.key(3),
            kind == "floor",
            "outdoors" if boundary in ("", "exterior") else boundary,
            entry.key(5) if k else "",
            length * width,
            complex(x, y) + facing * (1j * length - slope * width) / 2,
            z,
        )


def _place(model: Model, zones: dict[str, Zone], surfaces: list[_Surface]) -> None:
    """Give each zone the middle of its floor, with each storey drawn above the one below."""
    rules = model.of("globalgeometryrules")
    relative = not rules or rules[0].key(3).startswith("rel")
    own: dict[str, list[_Surface]] = {key: [] for key in zones}
    for surface in surfaces:
        own.get(surface.zone, []).append(surface)
    places = {
        entry.key(1): _middle(entry, own[entry.key(1)], relative)
        for entry in model.of("zone")
        if entry.key(1) in zones
    }
    norths = [centre.imag for centre, _ in places.values()]
    pitch = max(1.3 * (max(norths) - min(norths)), 10.0)
    storey, level, taken = -1, -math.inf, set()
    for key, (centre, height) in sorted(places.items(), key=lambda item: item[1][1]):
        if height > level + _STOREY:
            storey, level = storey + 1, height
        position = (round(centre.real, 1), round(centre.imag + storey * pitch, 1))
        while position in taken:  # As with a zone that surrounds another.
            position = (round(position[0] + pitch / 10, 1), position[1])
        taken.add(position)
        zones[key].position = position


def _middle(zone: Entry, surfaces: list[_Surface], relative: bool) -> tuple[complex, float]:
    floors = [surface for surface in surfaces if surface.is_floor] or surfaces
    area = sum(floor.area for floor in floors) or 1.0
    centre = sum(floor.area * floor.centre for floor in floors) / area
    height = min((floor.height for floor in floors), default=0.0)
    if not relative:
        return centre, height
    turned = centre * cmath.rect(1, -math.radians(zone.number(2)))
    return turned + complex(zone.number(3), zone.number(4)), height + zone.number(5)
