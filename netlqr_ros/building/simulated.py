"""What a simulated plant makes of a file's devices and points."""

from collections.abc import Mapping

from netlqr_ros.building.devices import WiredRoom
from netlqr_ros.building.file import Building
from netlqr_ros.formatting import count
from netlqr_ros.plants.room.link import Devices
from netlqr_ros.room.equipment.source import SourceSettings


def devices_of(room: WiredRoom, sources: Mapping[str, SourceSettings]) -> Devices:
    """Return a room's devices. Each reports where the file has a point for that.

    A thermostat with no actuator is on ROS topics, and is taken to report its temperature.
    """
    heaters = room.all_heaters
    used = dict.fromkeys(name for heater in heaters.values() for name in heater.source)
    return Devices(
        heaters=heaters,
        sensors=tuple(room.sensors or [""]),
        windows=(*[""] * bool(room.window), *(room.windows or ())),
        reports=tuple(
            (name, role)
            for name, heater in heaters.items()
            for role in heater.reports
            if getattr(heater, role) or (role == "sensor" and not heater.actuator)
        ),
        metered=bool(room.applied_power),
        levels=tuple(name for name in used if sources[name].output),
        outlooks=tuple(name for name in used if sources[name].running_power),
    )


def offline_notice(settings: Building) -> str:
    """Return what becomes of a simulated file's points, or an empty text if it has none."""
    if not (points := settings.points()):
        return ""
    text = f"The simulation connects to no bus, and stands in for {count(len(points), 'point')}."
    if lost := [f'"{k}"' for k in ("prices", "forecast", "home_assistant") if getattr(settings, k)]:
        text += f" It runs without {' and '.join(lost)}."
    return text
