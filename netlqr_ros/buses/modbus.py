"""Points on a Modbus TCP device, through pymodbus."""

import inspect
import logging
import socket
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from netlqr_ros.buses.points.point import Point, endpoint
from netlqr_ros.buses.session import LinkError, PointError, Sample, Session, discard_on_close
from netlqr_ros.settings.declare import SettingError, setting

_READS = {
    "holding": "read_holding_registers",
    "input": "read_input_registers",
    "coil": "read_coils",
    "discrete": "read_discrete_inputs",
}
_BITS = ("coil", "discrete")
_FORMATS = {
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "float32": "f",
    "float64": "d",
}
_EXCEPTIONS = {
    1: "it does not have this function. Check kind and write_multiple.",
    2: "it has no such address. Addresses count from 0: a manual's 40001 is holding register 0.",
    3: "it does not accept the value",
    4: "it has failed",
    6: "it is busy",
    10: "the gateway has no path to it",
    11: "it does not answer its gateway",
}


@dataclass(frozen=True, kw_only=True)
class Modbus(Point):
    """A coil, a discrete input, or a number in one or more registers."""

    bus, library = "Modbus", "pymodbus.client"

    port: int = setting("The TCP port.", 502, least=1, most=65_535)
    device: int = setting("The unit identifier.", 1, least=0, most=255)
    register: int = setting("The address, counted from 0.", least=0, most=65_535)
    kind: str = setting("The Modbus table that holds the value.", "holding", choices=tuple(_READS))
    data_type: str = setting("How registers hold the number.", "int16", choices=tuple(_FORMATS))
    word_order: str = setting(
        "Whether the high word (big) or the low word comes first.", "big", choices=("big", "little")
    )
    bit: int | None = setting("The bit of a register to read; 0 is lowest.", None, least=0, most=15)
    write_multiple: bool = setting("Write with functions 15 and 16, never 5 and 6.", False)
    one_connection: bool = setting("Share a connection with the host's other devices.", False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.kind in _BITS:
            self.refuse(("data_type", "bit"), f'is for registers, not for kind "{self.kind}"')
        if self.count > 1:
            self.refuse(("bit",), "is for a single register")
        if self.register + self.count > 65_536:
            raise SettingError(f"a {self.data_type} there runs past the last register", "register")

    @property
    def count(self) -> int:
        """The number of registers or bits that the value takes."""
        return struct.calcsize(self._format) // 2

    @property
    def connection(self) -> str:
        """The host and the device: behind a gateway, a dead device must hold up no other."""
        device = "" if self.one_connection else f" device {self.device}"
        return f"modbus {endpoint(self.host, self.port)}{device}"

    @property
    def place(self) -> str:
        """The table and the address."""
        device = f"device {self.device} " if self.one_connection else ""
        bit = "" if self.bit is None else f" bit {self.bit}"
        return f"{device}{self.kind} {self.register}{bit}"

    @property
    def binary(self) -> bool | None:
        """True for a bit. A register may hold a number, or 0 and 1."""
        return self.kind in _BITS or self.bit is not None or None

    @property
    def resolution(self) -> float:
        """1 for the integer types."""
        return float("int" in self.data_type)

    def check_output(self, least: float, most: float) -> None:
        """Refuse what is read-only, and a range that the data type cannot hold."""
        if self.kind in ("input", "discrete"):
            raise SettingError(f'kind "{self.kind}" is read-only. Use holding or coil.', "kind")
        self.refuse(("bit",), "cannot be written without overwriting the register's other bits")
        for raw in (least, most):
            try:
                self.encode(raw)
            except (struct.error, OverflowError):
                raise SettingError(
                    f"its commands need the number {raw:.10g}, which {self.data_type} "
                    "cannot hold. Check data_type and scale.",
                    "data_type",
                ) from None

    def open(self, will: tuple[float, bool] | None = None) -> Session["Modbus"]:
        """Connect to the device."""
        return _ModbusSession(self)

    def decode(self, words: Sequence[int]) -> float:
        """Return the number in some registers."""
        if self.bit is not None:
            return words[0] >> self.bit & 1
        (raw,) = struct.unpack(self._format, struct.pack(f">{self.count}H", *self._order(words)))
        if 0 < abs(raw) < 1e-20:  # It would pass for a plausible 0 °C.
            raise PointError(f"the value reads as {raw:.2g}. Check word_order and data_type.")
        return float(raw)

    def encode(self, raw: float) -> list[int]:
        """Return the registers for a number."""
        data = struct.pack(self._format, round(raw) if self.resolution else raw)
        return self._order(struct.unpack(f">{self.count}H", data))

    @property
    def _format(self) -> str:
        return ">" + _FORMATS[self.data_type]

    def _order(self, words: Sequence[int]) -> list[int]:
        return list(words if self.word_order == "big" else reversed(words))


class _ModbusSession(Session[Modbus]):
    def __init__(self, point: Modbus) -> None:
        import pymodbus
        from pymodbus.client import ModbusTcpClient

        # It would log every failed attempt. The bridge reports each fault once.
        logging.getLogger("pymodbus.logging").setLevel(logging.CRITICAL)
        self._timeout = point.reply_timeout
        # A retry would repeat a command that may be stale by then. But 3.7.4 never repeats one: it
        # takes this for the number of tries to read an answer's body, so with 0 it reads none.
        retries = int(pymodbus.__version__ == "3.7.4")
        self._client: Any = ModbusTcpClient(
            point.host, port=point.port, timeout=self._timeout, retries=retries
        )
        # The client's own connect() swallows the reason for a failure. Unless told not to, 3.17
        # opens a second connection, whose unsent commands would outlive it.
        self._client._run_async = False
        self._client.socket = socket.create_connection((point.host, point.port), self._timeout)
        discard_on_close(self._client.socket)
        names = inspect.signature(self._client.read_coils).parameters
        self._device_keyword = "device_id" if "device_id" in names else "slave"

    def read(self, point: Modbus) -> Sample:
        reply = self._call(_READS[point.kind], point, count=point.count)
        values = reply.bits[:1] if point.kind in _BITS else reply.registers
        if len(values) != point.count:
            raise PointError(f"the device sent {len(values)} values in place of {point.count}")
        return Sample(float(values[0]) if point.kind in _BITS else point.decode(values))

    def write(self, point: Modbus, raw: float, switch: bool) -> None:
        table = "coil" if point.kind == "coil" else "register"
        values = [bool(raw)] if table == "coil" else point.encode(raw)
        if point.write_multiple or len(values) > 1:
            self._call(f"write_{table}s", point, values)
        else:
            self._call(f"write_{table}", point, values[0])

    def close(self, *, orderly: bool) -> None:
        self._client.close()

    def _call(self, function: str, point: Modbus, *values: object, **options: int) -> Any:
        from pymodbus.exceptions import ConnectionException, ModbusException

        options[self._device_keyword] = point.device
        try:
            reply = getattr(self._client, function)(point.register, *values, **options)
        except ConnectionException:
            raise LinkError("the device closed the connection") from None
        except ModbusException as error:
            reply = error
        if isinstance(reply, ModbusException):  # Some versions raise it, and some return it.
            raise LinkError(f"no valid answer within {self._timeout:g} s")
        if reply.isError():
            code = int(reply.exception_code)
            cause = _EXCEPTIONS.get(code, "see its manual")
            raise PointError(f"the device answers with exception {code}: {cause}")
        return reply
