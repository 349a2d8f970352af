"""Rooms, heaters and sources as a file gives them: with their points on field buses."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from netlqr_ros.buses import BUSES
from netlqr_ros.buses.points.conversion import Conversion
from netlqr_ros.buses.points.point import Limits, Point
from netlqr_ros.buses.points.wiring import Wire
from netlqr_ros.room.equipment.heater import opening, share_of
from netlqr_ros.room.equipment.settings import (
    MAX_PARTS,
    HeaterSettings,
    SourceSettings,
    ThermostatSettings,
    ValveSettings,
)
from netlqr_ros.room.setpoints.away import Away
from netlqr_ros.room.settings.room import Room, check_names
from netlqr_ros.settings.declare import SettingError, setting

_PERCENT = (0.0, 100.0)
_ROOM_POINTS = ("sensor", "window", "applied_power", "dial", "actuator")


@dataclass(frozen=True, kw_only=True)
class WiredHeater(HeaterSettings):
    """A heater or a cooler that takes a power, or a relay."""

    actuator: Point | None = setting("Where it is commanded.", None, variants=BUSES)

    def wires(self, share: float, setpoint: float) -> Iterator[Wire]:
        """Yield its points. With nobody in control it gets `share`, or the room's `setpoint`."""
        if self.actuator and self.power:
            limits = min(self.power, 0.0), max(self.power, 0.0)
            yield _wire(self.actuator, "actuator", ("actuator",), limits, share * self.power)


@dataclass(frozen=True, kw_only=True)
class WiredValve(WiredHeater, ValveSettings):
    """A valve that takes an opening in percent."""

    def wires(self, share: float, setpoint: float) -> Iterator[Wire]:
        """Yield its point."""
        if self.actuator:
            safe = opening(share, self.min_opening)
            yield _wire(self.actuator, "valve", ("actuator",), _PERCENT, safe)


@dataclass(frozen=True, kw_only=True)
class WiredThermostat(WiredHeater, ThermostatSettings):
    """A radiator thermostat that takes only a set-point, and follows it by a sensor of its own."""

    sensor: Point | None = setting("Where its own temperature is read.", None, variants=BUSES)
    dial: Point | None = setting(
        "Where it reports its set-point. A turn by hand then sets the room's.", None, variants=BUSES
    )
    position: Point | None = setting(
        "Where it reports its opening in percent, or with `unit: relay` whether it heats.",
        None,
        variants=BUSES,
    )

    def wires(self, share: float, setpoint: float) -> Iterator[Wire]:
        """Yield its points."""
        for key in ("sensor", "dial", "position"):
            if point := getattr(self, key):
                yield _wire(point, key, (key,), _PERCENT)
        if self.actuator:
            safe = self.nearest(setpoint)
            yield _wire(self.actuator, "thermostat", ("actuator",), self.range, safe)


HEATERS: dict[str, type[WiredHeater]] = {
    "power": WiredHeater,
    "valve": WiredValve,
    "thermostat": WiredThermostat,
}


@dataclass(frozen=True, kw_only=True)
class WiredSource(SourceSettings):
    """A boiler, a pump or a heat pump that several rooms share."""

    actuator: Point | None = setting("Where it is switched on and off.", None, variants=BUSES)
    running: Point | None = setting(
        "Where it says whether it supplies the rooms.", None, variants=BUSES
    )

    def wires(self) -> Iterator[Wire]:
        """Yield its points."""
        if self.running:
            yield _wire(self.running, "running", ("running",))
        if self.actuator:
            yield _wire(self.actuator, "source", ("actuator",), (0.0, 1.0))


@dataclass(frozen=True, kw_only=True)
class WiredAway(Away):
    """What the whole building does while nobody is there."""

    switch: Point | None = setting(
        "Where a switch is read that is on while the building is empty.", None, variants=BUSES
    )

    def wires(self) -> Iterator[Wire]:
        """Yield its point."""
        if self.switch:
            yield _wire(self.switch, "switch", ("switch",))


@dataclass(frozen=True, kw_only=True)
class WiredRoom(Room):
    """One room."""

    sensor: Point | None = setting("Where its temperature is read.", None, variants=BUSES)
    actuator: Point | None = setting("Where its power is commanded.", None, variants=BUSES)
    window: Point | None = setting("Where its window contact is read.", None, variants=BUSES)
    applied_power: Point | None = setting(
        "Where the power that it really gets is read.", None, variants=BUSES
    )
    dial: Point | None = setting("Where people set its set-point.", None, variants=BUSES)
    sensors: Mapping[str, Point | None] | None = setting(
        "Several thermometers, in place of `sensor`. A name alone is one on a ROS topic.",
        None,
        variants=BUSES,
    )
    windows: Mapping[str, Point | None] | None = setting(
        "Several window contacts. A name alone is one on a ROS topic.", None, variants=BUSES
    )
    heaters: Mapping[str, WiredHeater] | None = setting(
        "Its heaters, valves and thermostats, in place of `actuator`.", None, variants=HEATERS
    )
    source: tuple[str, ...] = setting("The `sources` that must run for it to get anything.", ())

    def __post_init__(self) -> None:
        super().__post_init__()
        for key in ("sensors", "windows", "heaters"):
            if len(getattr(self, key) or ()) > MAX_PARTS:
                raise SettingError(f"it has over the limit of {MAX_PARTS} {key}", key)
            check_names(getattr(self, key) or (), key)
        for one, several in (("sensor", "sensors"), ("actuator", "heaters")):
            if getattr(self, one) and getattr(self, several):
                raise SettingError(f'give "{one}" or "{several}", not both', several)
        if self.heaters or self.source:
            self._check_heaters()
        for wire in self.wires():
            wire.check()

    @property
    def equipment(self) -> str:
        """The first of its settings that only real devices can obey, or an empty text."""
        keys = ("sensors", "windows", "heaters", "source")
        return next((key for key in keys if getattr(self, key)), "")

    @property
    def all_heaters(self) -> dict[str, WiredHeater]:
        """Each with its power and sources. With a source and no `heaters`, there is one."""
        if not (self.power and (self.heaters or self.source)):
            return {}
        heaters = self.heaters or {"": WiredHeater(actuator=self.actuator)}
        left, unsized = self._left(), sum(each.power is None for each in heaters.values())
        return {
            name: replace(
                each,
                power=each.power or (left[1] or left[0]) / unsized,
                source=tuple(dict.fromkeys((*self.source, *each.source))),
            )
            for name, each in heaters.items()
        }

    @property
    def relays(self) -> list[float]:
        """The W of each of its actuators that is either on or off."""
        switches = [wire.conversion for wire in self.wires() if wire.conversion.pulsed]
        return [abs(each.full) for each in switches]

    def wires(self) -> Iterator[Wire]:
        """Yield its points, with keys from the room."""
        for role in _ROOM_POINTS:
            if point := getattr(self, role):
                yield _wire(point, role, (role,), self.power, self.safe)
        for key in ("sensors", "windows"):
            for name, point in (getattr(self, key) or {}).items():
                if point:
                    yield _wire(point, key[:-1], (key, name))
        for name, heater in self.all_heaters.items() if self.heaters else ():
            assert self.power and heater.power
            share = share_of(self.safe, self.power, heater.power)
            yield from (w.under("heaters", name) for w in heater.wires(share, self.setpoint))

    def _left(self) -> Limits:
        """Return the W of cooling and of heating that no heater has claimed."""
        assert self.power
        sizes = [each.power or 0.0 for each in (self.heaters or {}).values()]
        least = self.power[0] - sum(size for size in sizes if size < 0)
        most = self.power[1] - sum(size for size in sizes if size > 0)
        tolerance = 1e-6 * self.full
        return least * (abs(least) > tolerance), most * (abs(most) > tolerance)

    def _check_heaters(self) -> None:
        key = "heaters" if self.heaters else "source"
        if not (self.power and self.power[0] <= 0 <= self.power[1]):
            raise SettingError(
                f'"{key}" needs a power that reaches 0, as in "power: [0, 2000]"', key
            )
        if not self.heaters and all(self.power):
            raise SettingError(
                'it both heats and cools, so list its "heaters" and give each its source', key
            )
        least, most = self._left()
        unsized = not self.heaters or any(each.power is None for each in self.heaters.values())
        if least > 0 or most < 0 or bool(least) + bool(most) != unsized:
            given = f"[{self.power[0] - least:g}, {self.power[1] - most:g}]"
            rest = ", which leaves no one side to those with no power" * unsized
            raise SettingError(
                f"its power is [{self.power[0]:g}, {self.power[1]:g}], and that of its heaters "
                f"adds up to {given}{rest}",
                key,
            )
        for name, heater in (self.heaters or {}).items():
            if isinstance(heater, WiredThermostat):
                self._check_thermostat(name, heater, cools=not (heater.power or most))

    def _check_thermostat(self, name: str, heater: WiredThermostat, *, cools: bool) -> None:
        if cools:
            raise SettingError(f'heater "{name}": a thermostat can only heat', "heaters", name)
        highest = max(self.setpoint, self.ceiling or 0.0, *(s.setpoint for s in self.schedule))
        if highest > heater.range[1]:
            message = f'heater "{name}": its range ends under the room\'s {highest:g} °C'
            raise SettingError(message, "heaters", name, "range")


def _wire(
    point: Point, role: str, keys: tuple[str, ...], limits: Limits | None = None, safe: float = 0.0
) -> Wire:
    return Wire(keys, Conversion(point, role, limits), safe)
