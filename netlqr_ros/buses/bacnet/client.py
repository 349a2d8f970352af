"""Requests to one BACnet/IP device, through bacpypes3. Nothing is broadcast."""

import asyncio
import socket
from collections.abc import Coroutine
from typing import Any

from bacpypes3.apdu import Error, ErrorRejectAbortNack, RejectPDU
from bacpypes3.basetypes import ErrorClass
from bacpypes3.ipv4.app import NormalApplication
from bacpypes3.local.device import DeviceObject
from bacpypes3.pdu import IPv4Address
from bacpypes3.primitivedata import Null, ObjectIdentifier

from netlqr_ros.buses.session import LinkError, PointError


class _RefusedError(PointError):
    """The device will not serve that property, as opposed to being busy or having failed."""


class BacnetClient:
    """A client on a port of its own, with an event loop that runs only during a request."""

    def __init__(self, host: str, port: int, timeout: float) -> None:
        self._timeout = timeout
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as route:
            route.connect((host, port))  # This sends nothing; it finds the interface.
            local, remote = route.getsockname()[0], route.getpeername()[0]
        self._peer = IPv4Address(f"{remote}:{port}")
        self._loop = asyncio.new_event_loop()
        # A late or garbled answer fails in a task of the library's. `_run` reports the timeout.
        self._loop.set_exception_handler(lambda *_: None)
        self._app: Any = None
        try:
            self._run(self._start(local))
        except BaseException:
            self.close()
            raise

    def read(self, identifier: tuple[str, int], name: str, index: int | None = None) -> Any:
        """Return a property of an object."""
        target = ObjectIdentifier(identifier)
        return self._run(self._app.read_property(self._peer, target, name, index))

    def read_optional(self, identifier: tuple[str, int], name: str) -> Any:
        """Return a property of an object, or None if the object does not have it."""
        try:
            return self.read(identifier, name)
        except _RefusedError:
            return None

    def write(self, identifier: tuple[str, int], name: str, value: object, priority: int) -> None:
        """Write a property of an object. None empties the slot of that priority."""
        target, value = ObjectIdentifier(identifier), Null(()) if value is None else value
        self._run(self._app.write_property(self._peer, target, name, value, None, priority))

    def close(self) -> None:
        """Close the socket, and with it whatever was still under way."""
        try:
            self._loop.run_until_complete(self._stop())
        finally:
            self._loop.close()

    async def _start(self, local: str) -> None:
        # `_run` keeps the time. The library would repeat a command that may be stale by then.
        device = DeviceObject(
            objectIdentifier=("device", 2**22 - 2),
            objectName="netlqr",
            apduTimeout=60_000,
            numberOfApduRetries=0,
        )
        self._app = NormalApplication(device, IPv4Address(f"{local}/32:0"))

    async def _stop(self) -> None:
        if self._app:
            self._app.close()
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)
        await asyncio.sleep(0)  # A transport closes its socket on the loop's next turn.

    def _run(self, request: Coroutine[Any, Any, Any]) -> Any:
        async def guarded() -> Any:
            try:
                return await request
            except ErrorRejectAbortNack as error:  # It is no `Exception`.
                return error

        try:
            reply = self._loop.run_until_complete(asyncio.wait_for(guarded(), self._timeout))
        except asyncio.TimeoutError:
            raise LinkError(f"no answer within {self._timeout:g} s") from None
        if isinstance(reply, ErrorRejectAbortNack):
            refused = isinstance(reply, RejectPDU) or (
                isinstance(reply, Error) and reply.errorClass == ErrorClass.property
            )
            raise (_RefusedError if refused else PointError)(f"the device answers: {reply}")
        return reply
