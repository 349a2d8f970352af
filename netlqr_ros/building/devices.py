"""Rooms, heaters and sources as a file gives them: with their points on field buses."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, make_dataclass, replace

from netlqr_ros.buses import BUSES
from netlqr_ros.buses.points.conversion import Conversion
from netlqr_ros.buses.points.point import Point
from netlqr_ros.buses.points.roles import ROLES
from netlqr_ros.buses.points.wiring import Wire
from netlqr_ros.live.limits import Bounds
from netlqr_ros.room.equipment.heater import HeaterSettings, share_of
from netlqr_ros.room.equipment.output import FlowTemperature, Modulation, Output
from netlqr_ros.room.equipment.source import SourceSettings
from netlqr_ros.room.equipment.thermostat import ThermostatSettings
from netlqr_ros.room.equipment.valve import ValveSettings
from netlqr_ros.room.setpoints.away import Away
from netlqr_ros.room.settings.room import Room, check_names
from netlqr_ros.settings.declare import SettingError, setting

MAX_PARTS = 32  # The most sensors, windows or heaters in a room.
_PERCENT = (0.0, 100.0)


@dataclass(frozen=True, kw_only=True)
class WiredHeater(HeaterSettings):
    """A heater or a cooler that takes a power, or a relay."""

    actuator: Point | None = setting("Where the heater's command is written.", None, variants=BUSES)

    def wires(self, share: float, setpoint: float) -> Iterator[Wire]:
        """Yield its points. With nobody in control it gets `share`, or the room's `setpoint`."""
        yield from own_wires(self, _PERCENT, but="actuator")
        if self.actuator:
            safe = self.command(share, setpoint)
            yield _wire(self.actuator, self.role, ("actuator",), self.commands, safe)


def wired(kind: type[HeaterSettings]) -> type[WiredHeater]:
    """Return a kind of heater with a setting for each of its points, which `room` cannot name."""
    points = [(r, Point | None, setting(d, None, variants=BUSES)) for r, d in kind.reports.items()]
    name, bases = f"Wired{kind.__name__}", (WiredHeater, kind)
    made = make_dataclass(name, points, bases=bases, frozen=True, kw_only=True)
    made.__doc__, made.__module__ = kind.__doc__, __name__
    globals()[name] = made  # Another process finds the class by its name.
    return made


HEATERS: dict[str, type[WiredHeater]] = {
    "power": WiredHeater,
    "valve": wired(ValveSettings),
    "thermostat": wired(ThermostatSettings),
}


@dataclass(frozen=True, kw_only=True)
class WiredOutput(Output):
    """A source's number, with its point."""

    actuator: Point | None = setting("Where the value is written.", None, variants=BUSES)


@dataclass(frozen=True, kw_only=True)
class WiredFlowTemperature(WiredOutput, FlowTemperature):
    """The °C of the water that a source sends to its rooms."""


@dataclass(frozen=True, kw_only=True)
class WiredModulation(WiredOutput, Modulation):
    """The percent of its full output at which a source runs."""


@dataclass(frozen=True, kw_only=True)
class WiredSource(SourceSettings):
    """A boiler, a pump or a heat pump that several rooms share."""

    flow_temperature: WiredFlowTemperature | None = setting(
        "For a source that accepts a flow temperature. netlqr sends the lowest one that gives "
        "every room enough heat. State `cop` at the top of the range.",
        None,
    )
    modulation: WiredModulation | None = setting(
        "For a source that accepts a percentage of its full output, in place of a flow "
        "temperature.",
        None,
    )
    actuator: Point | None = setting(
        "Where the source is switched on and off.", None, variants=BUSES
    )
    running: Point | None = setting(
        "Where the source reports whether it is heating the rooms, and not, say, tap water.",
        None,
        variants=BUSES,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        output = self.flow_temperature or self.modulation
        if output and output.actuator and output.stop is None and not self.actuator:
            raise SettingError(
                f"nothing could stop it. Give its {output.role} the number that means off as "
                '"stop", or give the source an "actuator" that switches it.',
                output.role,
            )

    def wires(self) -> Iterator[Wire]:
        """Yield its points."""
        yield from own_wires(self, but="actuator")
        if (output := self.flow_temperature or self.modulation) and output.actuator:
            keys = output.role, "actuator"
            yield _wire(output.actuator, output.role, keys, output.commands, output.idle)
        if self.actuator:
            yield _wire(self.actuator, "source", ("actuator",), (0.0, 1.0))


@dataclass(frozen=True, kw_only=True)
class WiredAway(Away):
    """What the whole building does while nobody is there."""

    switch: Point | None = setting(
        "Where the away switch is read. On means that the building is empty.", None, variants=BUSES
    )


@dataclass(frozen=True, kw_only=True)
class WiredRoom(Room):
    """One room."""

    sensor: Point | None = setting("Where the room's temperature is read.", None, variants=BUSES)
    actuator: Point | None = setting(
        "Where the command for the room's heater is written.", None, variants=BUSES
    )
    window: Point | None = setting("Where the room's window contact is read.", None, variants=BUSES)
    applied_power: Point | None = setting(
        "Where a meter reports the power that the room really gets.", None, variants=BUSES
    )
    dial: Point | None = setting(
        "Where a wall dial or a PLC reports the set-point that people have chosen.",
        None,
        variants=BUSES,
    )
    sensors: Mapping[str, Point | None] | None = setting(
        "Several thermometers, in place of `sensor`. A name with no point is read from a ROS "
        "topic.",
        None,
        variants=BUSES,
    )
    windows: Mapping[str, Point | None] | None = setting(
        "Several window contacts. A name with no point is read from a ROS topic.",
        None,
        variants=BUSES,
    )
    heaters: Mapping[str, WiredHeater] | None = setting(
        "The room's heaters, valves and radiator thermostats, in place of `actuator`.",
        None,
        variants=HEATERS,
    )
    source: tuple[str, ...] = setting("The `sources` that must run for the room to get heat.", ())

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
        """The first of its settings that goes beyond one sensor and one heater, or ""."""
        keys = ("sensors", "windows", "heaters", "source", "window", "applied_power")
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
        yield from own_wires(self, self.power, self.safe)
        for key in ("sensors", "windows"):
            for name, point in (getattr(self, key) or {}).items():
                if point:
                    yield _wire(point, key[:-1], (key, name))
        for name, heater in self.all_heaters.items() if self.heaters else ():
            assert self.power and heater.power
            share = share_of(self.safe, *self.power, heater.power)
            yield from (w.under("heaters", name) for w in heater.wires(share, self.setpoint))

    def _left(self) -> Bounds:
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
        highest = max(self.setpoint, self.ceiling or 0.0, *(s.setpoint for s in self.schedule))
        for name, heater in (self.heaters or {}).items():
            try:
                heater.check_room(highest, cools=not (heater.power or most))
            except SettingError as error:
                raise SettingError(f'heater "{name}": {error}', key, name, *error.keys) from None


def own_wires(
    section: object, limits: Bounds | None = None, safe: float = 0.0, *, but: str = ""
) -> Iterator[Wire]:
    """Yield a wire for each of a section's points that is named after its role."""
    for role in ROLES:
        if role != but and isinstance(point := getattr(section, role, None), Point):
            yield _wire(point, role, (role,), limits, safe)


def _wire(
    point: Point, role: str, keys: tuple[str, ...], limits: Bounds | None = None, safe: float = 0.0
) -> Wire:
    return Wire(keys, Conversion(point, ROLES[role], limits), safe)
