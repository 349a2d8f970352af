"""Points on a BACnet/IP device."""

import re
from dataclasses import dataclass

from netlqr_ros.buses.points.point import Point, endpoint
from netlqr_ros.buses.session import PointError, Sample, Session
from netlqr_ros.settings.declare import SettingError, setting

_TYPES = [f"{a}-{b}" for a in ("analog", "binary") for b in ("input", "output", "value")]
_SPELLINGS = {
    spelling: name
    for name in _TYPES
    for spelling in (name.replace("-", ""), name[0] + name.split("-")[1][0])
}
_VALUE = "present-value"
_BAD_FLAGS = {1: "has a fault", 3: "is out of service"}
_UNITS = {
    "degrees-celsius": "C",
    "degrees-fahrenheit": "F",
    "degrees-kelvin": "K",
    "watts": "W",
    "kilowatts": "kW",
    "no-units": None,
    "square-meters": None,  # Number 0, which an object has if its unit was never set.
}
_MAX_INSTANCE = 2**22 - 2


@dataclass(frozen=True, kw_only=True)
class Bacnet(Point):
    """The present value of an analog or binary object."""

    bus, library = "BACnet", "bacpypes3.ipv4.app"

    port: int = setting("The UDP port.", 47_808, least=1, most=65_535)
    object: str = setting("The type and the instance, as in `analog-input:3` or `AI3`.")
    priority: int = setting("The priority of commands; lower wins.", 12, least=3, most=16)
    ignore_units: bool = setting(
        "Ignore the object's `Units` property, for a device that states the wrong unit.", False
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if ":" in self.host:
            raise SettingError("host must be IPv4, as BACnet/IP is", "host")
        if self.priority == 6:
            raise SettingError("priority 6 is reserved for minimum on and off times", "priority")
        self.identifier()

    def identifier(self) -> tuple[str, int]:
        """Return the object's type and instance."""
        match = re.fullmatch(r"([a-z]+)([0-9]{1,7})", re.sub(r"[-_:,\s]", "", self.object.lower()))
        if not match or match[1] not in _SPELLINGS or int(match[2]) > _MAX_INSTANCE:
            raise SettingError(
                f'object must be a type and a number, as in analog-input:3, not "{self.object}". '
                f"The types are {', '.join(_TYPES)}.",
                "object",
            )
        return _SPELLINGS[match[1]], int(match[2])

    @property
    def connection(self) -> str:
        """The device."""
        return f"bacnet {endpoint(self.host, self.port)}"

    @property
    def place(self) -> str:
        """The object."""
        return "{}:{}".format(*self.identifier())

    @property
    def binary(self) -> bool:
        """As the object's type says."""
        return self.place.startswith("binary")

    def check_output(self, least: float, most: float) -> None:
        """Refuse an input object."""
        if self.identifier()[0].endswith("input"):
            raise SettingError(f"{self.place} is read-only. Use an output or a value.", "object")

    def open(self, will: tuple[float, bool] | None = None) -> Session["Bacnet"]:
        """Open a socket for the device."""
        return _BacnetSession(self)


class _BacnetSession(Session[Bacnet]):
    def __init__(self, point: Bacnet) -> None:
        from netlqr_ros.buses.bacnet.client import BacnetClient

        self._client = BacnetClient(point.host, point.port, point.reply_timeout)

    def read(self, point: Bacnet) -> Sample:
        """Return the present value, unless the device says that it is not the real one."""
        value = self._number(point)
        try:
            flags = self._client.read(point.identifier(), "status-flags")
        except PointError:
            return Sample(value)
        for bit, meaning in _BAD_FLAGS.items():
            if isinstance(flags, list) and len(flags) > bit and flags[bit]:
                raise PointError(f"the device says that the object {meaning}")
        return Sample(value)

    def unit(self, point: Bacnet) -> str | None:
        if point.binary or point.ignore_units:
            return None
        units = self._client.read_optional(point.identifier(), "units")
        return None if units is None else _UNITS.get(str(units), str(units))

    def write(self, point: Bacnet, raw: float, switch: bool) -> None:
        self._write(point, int(raw) if point.binary else raw)

    def read_back(self, point: Bacnet) -> float:
        return self.read(point).raw

    def release(self, point: Bacnet) -> None:
        """Empty the point's slot in the priority array."""
        try:
            self._write(point, None)
        except PointError:
            try:
                self._client.read(point.identifier(), "priority-array", point.priority)
            except PointError:
                return  # It has no priorities, so there is nothing to release.
            raise

    def close(self, *, orderly: bool) -> None:
        self._client.close()

    def _write(self, point: Bacnet, value: float | None) -> None:
        self._client.write(point.identifier(), _VALUE, value, point.priority)

    def _number(self, point: Bacnet) -> float:
        value = self._client.read(point.identifier(), _VALUE)
        if not isinstance(value, int | float):
            raise PointError("the present value is not a number")
        return float(value)
