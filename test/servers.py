"""Real servers on loopback for the tests of the field buses."""

import asyncio
import contextlib
import getpass
import os
import shutil
import socket
import subprocess
import threading
import time
from collections import defaultdict
from pathlib import Path

import pytest
import yaml

from netlqr_ros.building.file import read_building
from netlqr_ros.buses.bridge import Bridge
from netlqr_ros.settings.reader import Document

HOST = "127.0.0.1"


def until(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.005)
    return value


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as probe:
        probe.bind((HOST, 0))
        return probe.getsockname()[1]


def load(folder, text):
    path = Path(folder, "house.yaml")
    path.write_text(text, encoding="utf-8")
    return read_building(Document(path))


def building(folder, period=0.1, outdoor=None, **rooms):
    rooms = {name: {"power": [0, 2000], "safe_power": 200} | room for name, room in rooms.items()}
    data = {"format": 1, "period": period, "rooms": rooms}
    return load(folder, yaml.safe_dump(data | ({"outdoor": outdoor} if outdoor else {})))


class Rig(Bridge):
    """A started bridge that keeps its readings, by label."""

    def __init__(self, settings):
        self.heard = defaultdict(list)
        super().__init__(
            settings.wires(), settings.period, lambda wire, x: self.heard[wire.label].append(x)
        )
        self.actuators = {writer.wire.owner: writer.actuator for writer in self.writers}
        self.start()

    def command(self, room, watts):
        self.actuators[room].command(watts, time.monotonic())

    def says(self, text):
        return any(text in str(health) for health in self.health())


def program(name):
    found = shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin")
    return found or pytest.skip(f"needs {name}")


class Broker:
    """Mosquitto, with its own command-line clients' job done by paho."""

    def __init__(self, folder):
        self._paho = pytest.importorskip("paho.mqtt.client", reason='needs the "mqtt" extra')
        self._program, self.folder = program("mosquitto"), folder
        self.port, self._process, self._clients = free_port(), None, []
        self._log = folder / "mosquitto.log"

    def start(self, *lines):
        lines = [
            f"user {getpass.getuser()}",
            "log_type all",
            f"listener {self.port} {HOST}",
            *lines,
        ]
        if not any(line.startswith("password_file") for line in lines):
            lines.append("allow_anonymous true")
        (self.folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")
        with self._log.open("w") as log:
            command = [self._program, "-c", self.folder / "mosquitto.conf"]
            self._process = subprocess.Popen(command, stdout=log, stderr=log)
        until(lambda: " running" in self.log or self._process.poll() is not None)
        assert self._process.poll() is None, self.log
        return self

    @property
    def log(self):
        return self._log.read_text()

    def signal(self, number):
        self._process.send_signal(number)

    def stop(self):
        if self._process:
            self._process.kill()
            self._process.wait()
        while self._clients:
            # Joining paho's thread would take a second.
            self._clients.pop().disconnect()

    def point(self, topic, **settings):
        return {"type": "mqtt", "host": HOST, "port": self.port, "topic": topic} | settings

    def client(self, **options):
        if hasattr(self._paho, "CallbackAPIVersion"):
            options["callback_api_version"] = self._paho.CallbackAPIVersion.VERSION2
        client = self._paho.Client(reconnect_on_failure=False, **options)
        self._clients.append(client)
        return client

    def publish(self, topic, *payloads, retain=False):
        client = self.client()
        client.connect(HOST, self.port)
        for payload in payloads:
            receipt = client.publish(topic, payload, qos=1, retain=retain)
            until(lambda receipt=receipt: client.loop(0.01) == 0 and receipt.is_published())
        client.disconnect()

    def watch(self, topic, **options):
        """Return a list that fills with the payloads on a topic."""
        heard, ready, client = [], threading.Event(), self.client(**options)
        client.on_message = lambda _, __, message: heard.append(message.payload.decode())
        client.on_subscribe = lambda *_: ready.set()
        client.connect(HOST, self.port)
        client.subscribe(topic, qos=1)
        client.loop_start()
        assert ready.wait(20)
        self.watcher = client
        return heard

    def subscribed(self, count=1):
        until(lambda: self.log.count("Sending SUBACK to netlqr") >= count)


class Served:
    """A server on an event loop in another thread."""

    def __init__(self):
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self._server = None

    def run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(20)

    def start(self):
        self._server = self.run(self._start())
        return self

    def stop(self):
        if self._server:
            self.run(self._stop())
            self._server = None

    def close(self):
        async def cancel():
            tasks = asyncio.all_tasks() - {asyncio.current_task()}
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

        self.stop()
        self.run(cancel())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()


class ModbusDevice(Served):
    """pymodbus's server, as devices 1 and 2 with 100 of everything. Those in `mute` hang."""

    def __init__(self):
        pytest.importorskip("pymodbus", reason='needs the "modbus" extra')
        super().__init__()
        self.port, self.registers, self.mute = free_port(), {}, set()
        self.writes, self.functions, self.connections = [], [], 0

    def point(self, register, **settings):
        return {"type": "modbus", "host": HOST, "port": self.port, "register": register} | settings

    def written(self, address):
        return [values[0] for at, values in self.writes if at == address]

    async def _request(self, number, function, address, values):
        if number in self.mute:
            await asyncio.sleep(60)
        if values:
            self.writes.append((address, list(values)))
            self.functions.append(function)

    def _simulated(self, number):
        from pymodbus.simulator import DataType, SimData, SimDevice

        async def action(function, first, address, _, registers, values):
            await self._request(number, function, address, values)
            if not values and function in (3, 4):
                for at, word in self.registers.items():
                    registers[at - first] = word

        bits = [[SimData(0, values=[False, True] * 48, datatype=DataType.BITS)] for _ in "cd"]
        words = [[SimData(0, count=100, datatype=DataType.REGISTERS)] for _ in "hi"]
        return SimDevice(number, simdata=(*bits, *words), action=action)

    def _stored(self, number):
        """The same device, for the versions of pymodbus that have no `SimDevice`."""
        from pymodbus import constants

        device, written = self, {}

        class Store:
            def validate(self, _, address, count=1):
                return address + count <= 100

            async def async_setValues(self, function, address, values):
                await device._request(number, function, address, values)
                written.update(enumerate(values, address))

            async def async_getValues(self, function, address, count=1):
                await device._request(number, function, address, None)
                if not self.validate(function, address, count):
                    return getattr(constants, "ExcCodes", int)(2)  # Where `validate` is gone.
                span = range(address, address + count)
                if function in (1, 2):
                    return [bool(at % 2) for at in span]
                return [(device.registers if function < 5 else written).get(at, 0) for at in span]

        return Store()

    async def _start(self):
        import pymodbus
        from pymodbus.datastore import ModbusServerContext
        from pymodbus.server import ModbusTcpServer

        device = self

        class Counting(ModbusTcpServer):
            def callback_new_connection(self):
                device.connections += 1
                return super().callback_new_connection()

        if tuple(map(int, pymodbus.__version__.split(".")[:2])) >= (3, 13):
            devices = [self._simulated(number) for number in (1, 2)]
        else:
            devices = ModbusServerContext({n: self._stored(n) for n in (1, 2)}, single=False)
        server = Counting(devices, address=(HOST, self.port))
        assert await server.listen()
        return server

    async def _stop(self):
        await self._server.shutdown()


class BacnetDevice(Served):
    """bacpypes3's server, with one object of several types."""

    def __init__(self):
        pytest.importorskip("bacpypes3", reason='needs the "bacnet" extra')
        super().__init__()
        self.port, self.writes = free_port(socket.SOCK_DGRAM), []

    def point(self, name, **settings):
        return {"type": "bacnet", "host": HOST, "port": self.port, "object": name} | settings

    def set(self, name, **properties):
        async def assign():
            for key, value in properties.items():
                setattr(self.objects[name], key, value)

        self.run(assign())

    def override(self, name, value, priority):
        from bacpypes3.primitivedata import Real

        self.run(self.objects[name].write_property("presentValue", Real(value), None, priority))

    def value(self, name):
        return self.objects[name].presentValue

    async def _start(self):
        from bacpypes3.ipv4.app import NormalApplication
        from bacpypes3.local import analog, binary
        from bacpypes3.local.device import DeviceObject
        from bacpypes3.pdu import IPv4Address

        writes = self.writes

        class Recording(NormalApplication):
            async def do_WritePropertyRequest(self, apdu):
                tag = apdu.propertyValue.tagList.tagList[1].app_to_object()
                writes.append((None if isinstance(tag, tuple) else tag, apdu.priority))
                await super().do_WritePropertyRequest(apdu)

        device = DeviceObject(objectIdentifier=("device", 7), objectName="controller")
        app = Recording(device, IPv4Address(f"{HOST}/32:{self.port}"))
        self.objects = {}
        for name, kind, identifier, more in [
            ("AI1", analog.AnalogInputObject, "analog-input,1", {"presentValue": 68.0}),
            ("AO1", analog.AnalogOutputObject, "analog-output,1", {"presentValue": 3.0}),
            ("AV1", analog.AnalogValueObject, "analog-value,1", {"presentValue": 0.0}),
            ("BI1", binary.BinaryInputObject, "binary-input,1", {"presentValue": "active"}),
            ("BO1", binary.BinaryOutputObject, "binary-output,1", {"presentValue": "inactive"}),
        ]:
            self.objects[name] = kind(objectIdentifier=identifier, objectName=name, **more)
            app.add_object(self.objects[name])
        await app.normal.server._local_transport_ready.wait()
        return app

    async def _stop(self):
        self._server.close()
        await asyncio.sleep(0)


class Proxy(Served):
    """Stands before a server, and asks `fate(request)` what becomes of each request.

    It is "answered", "obeyed" with its answer withheld, or "lost".
    """

    def __init__(self, target, fate, *, udp=False):
        super().__init__()
        self._target, self._fate, self._udp = (HOST, target), fate, udp
        self.port = free_port(socket.SOCK_DGRAM if udp else socket.SOCK_STREAM)

    async def _start(self):
        if not self._udp:
            return await asyncio.start_server(self._stream, HOST, self.port)
        proxy = self

        class Datagrams(asyncio.DatagramProtocol):
            def datagram_received(self, data, sender):
                if sender != proxy._target:
                    self.client, self.fate = sender, proxy._fate(data)
                    if self.fate != "lost":
                        transport.sendto(data, proxy._target)
                elif self.fate == "answered":
                    transport.sendto(data, self.client)

        transport, _ = await self._loop.create_datagram_endpoint(Datagrams, (HOST, self.port))
        return transport

    async def _stream(self, requests, client):
        answers, server = await asyncio.open_connection(*self._target)
        fate = "answered"

        async def answer():
            with contextlib.suppress(OSError):
                while data := await answers.read(4096):
                    if fate == "answered":
                        client.write(data)

        answering = asyncio.create_task(answer())
        with contextlib.suppress(OSError, asyncio.CancelledError):
            while data := await requests.read(4096):
                fate = self._fate(data) if fate == "answered" else fate
                if fate != "lost":
                    server.write(data)
        answering.cancel()
        server.close()
        client.close()

    async def _stop(self):
        self._server.close()


@contextlib.contextmanager
def silent_port(kind=socket.SOCK_STREAM):
    """A port that takes everything and answers nothing."""
    with socket.socket(type=kind) as listener:
        listener.bind((HOST, 0))
        if kind == socket.SOCK_STREAM:
            listener.listen(100)
        yield listener.getsockname()[1]
