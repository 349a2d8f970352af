"""The settings that a point has on every bus, and which of them suit which role."""

import importlib
import ipaddress
import re
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, ClassVar

from netlqr_ros.buses.points.roles import DEGREES, POWERS, Role
from netlqr_ros.buses.session import Session
from netlqr_ros.errors import missing_extra
from netlqr_ros.settings.declare import SettingError, Settings, setting

_SPELLINGS = {"°C": "C", "°F": "F", "%": "percent"}
_HOST = re.compile(r"([\w-]{1,63}\.)*[\w-]{1,63}\.?")


@dataclass(frozen=True, kw_only=True)
class Point(Settings):
    """One value on one device. A bus adds its address, and opens the connections."""

    bus: ClassVar[str]  # The bus's name for people. In lower case, it is that of its extra.
    library: ClassVar[str]  # The module that the extra brings.
    polled: ClassVar[bool] = True  # Whether the bridge asks for values, or is sent them.

    host: str = setting("The name or IP address of the device or the broker.")
    unit: str | None = setting(
        "The device's unit. By default C for a temperature, W for a power, percent for a valve, "
        "and relay for what can only be on or off. A reading on BACnet has its object's unit by "
        "default.",
        None,
        choices=(*DEGREES, *POWERS, *_SPELLINGS),
    )
    scale: float = setting("The value in `unit` is the device's number × scale + offset.", 1.0)
    offset: float = setting("See `scale`.", 0.0)
    invert: bool = setting(
        "Swaps on and off, as for a window contact that is on while the window is closed.", False
    )
    poll: float | None = setting(
        "The seconds between reads. By default half a period, and at most 10.", None, least=0.01
    )
    refresh: float | None = setting(
        "The seconds until an unchanged command is written again. By default a period, and at "
        "most 60. For a valve on MQTT, the second repeat is by default after 15 minutes, and the "
        "rest are hourly. For a thermostat, by default never. For a flow temperature or a "
        "modulation, by default six hours.",
        None,
        least=0.01,
    )
    reply_timeout: float = setting("The seconds to wait for an answer.", 2.0, least=0.01, most=30)
    cycle: float | None = setting(
        "The seconds of one on-off cycle of a relay. By default a period.", None, least=0.01
    )
    min_on: float | None = setting(
        "The shortest time that a relay stays on, in seconds. By default a tenth of `cycle`.",
        None,
        least=0,
    )
    min_off: float | None = setting(
        "The shortest time that a relay stays off, in seconds. By default a tenth of `cycle`.",
        None,
        least=0,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (_HOST.fullmatch(self.host) or _is_ip_address(self.host)):
            # The value is not shown: a URL may hold a password.
            raise SettingError(
                'host must be a bare name or IP address, with no scheme, user or port. Use "port" '
                "for the port.",
                "host",
            )
        if self.scale == 0:
            raise SettingError("scale cannot be 0", "scale")

    @property
    def connection(self) -> str:
        """The name of the point's connection, for people. It holds no secret."""
        raise NotImplementedError

    @property
    def address(self) -> Hashable:
        """What is equal for points that can share a connection."""
        return self.connection

    @property
    def place(self) -> str:
        """Which of the connection's values the point is."""
        raise NotImplementedError

    @property
    def binary(self) -> bool | None:
        """Whether the point is an on/off state or a number. None if it can be either."""
        return None

    @property
    def resolution(self) -> float:
        """The step between the numbers that can be written; 0 if there is none to speak of."""
        return 0.0

    @property
    def has_will(self) -> bool:
        """Whether the far end can write a last value for this actuator when the bridge dies."""
        return False

    def on_batteries(self, role: Role) -> bool:
        """Return whether an actuator is likely to have batteries, and no watchdog to be fed."""
        return False

    def require(self) -> None:
        """Raise `InputError` unless the library, and all else that `open` needs, is there."""
        try:  # It can be too slow to leave to the first command.
            importlib.import_module(self.library)
        except ImportError:
            raise missing_extra(self.bus, self.bus.lower()) from None

    def open(self, will: tuple[float, bool] | None = None) -> Session[Any]:
        """Connect. `will` is the last value, and whether it is an on/off state."""
        raise NotImplementedError

    def check_output(self, least: float, most: float) -> None:
        """Raise `SettingError` unless the device's numbers `least` to `most` can be written."""

    def unit_as(self, role: Role) -> str:
        """Return the unit in its plain spelling. Whatever is on or off counts as a relay."""
        if self.unit:
            return _SPELLINGS.get(self.unit, self.unit)
        return "relay" if self.binary and "relay" in role.units else role.units[0]

    def check_role(self, role: Role) -> None:
        """Raise `SettingError` unless the settings make sense for a point in `role`."""
        unit = self.unit_as(role)
        if role.name == "window" and self.unit:
            raise SettingError("a window is open or closed, so leave out unit", "unit")
        if unit not in role.units:
            wanted = "one of " * (len(role.units) > 1) + ", ".join(role.units)
            raise SettingError(f'unit must be {wanted}, not "{self.unit}"', "unit")
        if self.binary and unit != "relay":
            raise SettingError(f"{self.place} is on or off, so it cannot be in {unit}", "unit")
        if unit == "relay":
            self.refuse(("scale", "offset"), "is for numbers, and this point is on or off")
        else:
            self.refuse(("invert",), "is for windows and relays. For a number, use scale")
        if (role.name, unit) != ("actuator", "relay"):
            reason = 'is for an actuator with "unit: relay"'
            reason = "goes beside the actuator, for a source" if role.name == "source" else reason
            self.refuse(("cycle", "min_on", "min_off"), reason)
        if role.watchdog:
            self.refuse(("poll",), "is for points that are read. An actuator has refresh")
        else:
            self.refuse(("refresh",), "is for an actuator")
        if not self.polled:
            self.refuse(("poll",), "has no use on this bus, where the device decides when to send")

    def refuse(self, names: tuple[str, ...], reason: str) -> None:
        """Raise `SettingError` if one of the settings `names` differs from its default."""
        for name in names:
            if getattr(self, name) != self.__dataclass_fields__[name].default:
                raise SettingError(f"{name} {reason}", name)


def endpoint(host: str, port: int) -> str:
    """Return `host:port`, with the brackets that IPv6 needs."""
    return f"[{host}]:{port}" if ":" in host else f"{host.lower()}:{port}"


def _is_ip_address(text: str) -> bool:
    try:
        ipaddress.ip_address(text)
    except ValueError:
        return False
    return True
