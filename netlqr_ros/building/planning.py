"""What a file asks of the planner: the shares of the power limit, and what cannot be obeyed."""

import math
from collections.abc import Collection, Iterator, Sequence

from netlqr_ros.building.draw import running_power
from netlqr_ros.building.file import Building
from netlqr_ros.plants.lq.base import LqPlant
from netlqr_ros.room.equipment.draw import RoomDraw
from netlqr_ros.room.equipment.thermostat import ThermostatSettings
from netlqr_ros.settings.declare import SettingError


def check_planning(settings: Building) -> None:
    """Raise `SettingError` for a setting that nothing in this building would obey."""
    if isinstance(settings.plant, LqPlant):
        top = ("power_limit", "tariff", "away", *["planner"] * bool(settings.planner))
        for keys in _given(settings, top, ("ceiling", "precool", "min_move")):
            raise SettingError(f'"{keys[-1]}" is for rooms in °C and W, not for this plant', *keys)
        for name in (name for name, room in settings.all_rooms.items() if room.unheated):
            message = "a room with no heater is for rooms in °C and W, not for this plant"
            raise SettingError(message, *_place(settings, name), "power")
    elif not settings.plans:
        for keys in _given(settings, ("tariff", "prices", "forecast"), ("ceiling", "precool")):
            message = f'only the planner can use "{keys[-1]}", and the file has "planner: false"'
            raise SettingError(message, *keys)
    for name, room in settings.all_rooms.items():
        if room.min_move and room.max_rate and room.min_move > room.max_rate * settings.period:
            raise SettingError(
                f"min_move is {room.min_move:g}, but max_rate allows only "
                f"{room.max_rate * settings.period:g} W in a period",
                *_place(settings, name),
                "min_move",
            )


def relay_rooms(settings: Building) -> frozenset[str]:
    """Return the rooms that draw either their full power or none."""
    return frozenset(name for name, room in (settings.rooms or {}).items() if room.relays)


def largest_relays(settings: Building) -> dict[str, float]:
    """Return the W that the largest relay of each of the `relay_rooms` draws, at the worst COP."""
    found: dict[str, float] = {}
    for wire in (wire for wire in settings.points() if wire.room and wire.conversion.pulsed):
        found[wire.room] = max(found.get(wire.room, 0.0), abs(wire.conversion.full) / wire.cop)
    return found


def shares(settings: Building) -> dict[str, float]:
    """Return each room's own drawn W of `power_limit`, or raise `SettingError` if it is too low.

    The sources' running power is set aside. A room gets what its safe power draws at the worst
    COP, and the same part of the rest of its range as all others. The relays together get at least
    what the largest of them draws.
    """
    rooms, limit = settings.draws, settings.power_limit or math.inf
    running = running_power(settings.sources)
    if sum(room.full for room in rooms.values()) <= (left := limit - running):
        return dict.fromkeys(rooms, math.inf)
    _check_limited_heaters(settings)
    if left <= 0:
        message = f"the sources draw {running:g} W just by running, which leaves nothing for heat"
        raise SettingError(f"{message} of the power_limit of {limit:g}", "power_limit")
    over = f"the power_limit of {limit:g}"
    over = f"the {left:g} W that the sources' running_power leaves of {over}" if running else over
    if (safe := _safe(rooms.values())) > left:
        drawn = " drawn" * any(room.stated for room in rooms.values())
        message = f"the rooms' safe powers add up to {safe:g} W{drawn}, over {over}"
        raise SettingError(message, "power_limit")
    found = dict(zip(rooms, _divided(left, list(rooms.values())), strict=True))
    relays = largest_relays(settings)
    largest = max(relays.values(), default=0.0)
    if sum(found[name] for name in relays) >= largest:
        return found
    pools = [{n: room for n, room in rooms.items() if (n in relays) == side} for side in (1, 0)]
    if (rest := _safe(pools[1].values())) + largest > left:
        others = f", and the safe powers of the rooms with no relay {rest:g} W" if rest else ""
        message = f"a relay draws {largest:g} W when it is on{others}. That is over {over}"
        raise SettingError(message, "power_limit")
    for pool, watts in zip(pools, (largest, left - largest), strict=True):
        found |= zip(pool, _divided(watts, list(pool.values())), strict=True)
    return found


def _check_limited_heaters(settings: Building) -> None:
    for name, room in (settings.rooms or {}).items():
        for part, heater in (room.heaters or {}).items():
            if isinstance(heater, ThermostatSettings):
                message = f'"{part}" in "{name}" is a thermostat, which decides its own power'
                raise SettingError(f"{message}, so it cannot keep the power_limit", "power_limit")
        if room.heaters and 0 < len(room.relays) < len(room.heaters):
            message = "under a power_limit, a room's heaters must all have relays, or none"
            raise SettingError(f'room "{name}": {message}', "rooms", name, "heaters")


def _divided(watts: float, rooms: Sequence[RoomDraw]) -> list[float]:
    safe, full = _safe(rooms), sum(room.full for room in rooms)
    # A hair under, so that rounding cannot take the sum over the limit.
    part = min((watts - safe) / (full - safe), 1.0) * (1 - 1e-12) if full > safe else 0.0
    return [room.safe + part * (room.full - room.safe) for room in rooms]


def _safe(rooms: Collection[RoomDraw]) -> float:
    return sum(room.safe for room in rooms)


def _given(
    settings: Building, top: Sequence[str], of_room: Sequence[str]
) -> Iterator[tuple[str, ...]]:
    yield from ((key,) for key in top if getattr(settings, key) is not None)
    for name, room in settings.all_rooms.items():
        given = (key for key in of_room if getattr(room, key) is not None)
        yield from ((*_place(settings, name), key) for key in given)


def _place(settings: Building, room: str) -> tuple[str, ...]:
    if settings.grid:
        return ("grid",)
    return ("rooms", room) if room in (settings.rooms or {}) else ("plant", "zones")
