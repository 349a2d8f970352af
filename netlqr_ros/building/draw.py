"""What the rooms and the sources of a file draw."""

from collections.abc import Mapping

from netlqr_ros.building.devices import WiredRoom
from netlqr_ros.live.limits import Limits
from netlqr_ros.room.equipment.draw import RoomDraw
from netlqr_ros.room.equipment.source import SourceSettings
from netlqr_ros.room.settings.room import Room


def room_draws(
    rooms: Mapping[str, Room], sources: Mapping[str, SourceSettings]
) -> dict[str, RoomDraw]:
    """Return each room's draw."""
    heaters = {name: _heaters(room) for name, room in rooms.items()}
    served = {
        source: {
            name: sum(abs(size) for size, needs in own if source in needs)
            for name, own in heaters.items()
        }
        for source in sources
    }
    totals = {source: sum(sizes.values()) for source, sizes in served.items()}
    found = {}
    for name, room in rooms.items():
        parts = {s: sizes[name] / totals[s] for s, sizes in served.items() if sizes[name]}
        limits = Limits(*(room.power or (0.0, 0.0)), room.safe)
        found[name] = RoomDraw(limits, heaters[name], {s: sources[s] for s in parts}, parts)
    return found


def running_power(sources: Mapping[str, SourceSettings] | None) -> float:
    """Return the W that the sources draw just by running, if all of them do."""
    return sum(source.running_power or 0.0 for source in (sources or {}).values())


def _heaters(room: Room) -> list[tuple[float, tuple[str, ...]]]:
    heaters = room.all_heaters.values() if isinstance(room, WiredRoom) else ()
    return [(heater.power or 0.0, heater.source) for heater in heaters]
