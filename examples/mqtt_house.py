"""A simulated house behind a real MQTT broker, for trying the whole path with no hardware.

    python examples/mqtt_house.py
    netlqr run config/mqtt_house.yaml --out runs/mqtt_house    # in another terminal

It starts Mosquitto on loopback, and plays each device that the building file names, with JSON as
Zigbee2MQTT sends it. The rooms are the `thermal` plant, and live a minute in each period. Enter
opens or closes the windows, and "a" with Enter works the switch for away.
"""

import argparse
import contextlib
import getpass
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from simulated_house import House

from netlqr_ros.building.load import load_room
from netlqr_ros.building.room import RoomSetup
from netlqr_ros.buses.mqtt.point import Mqtt
from netlqr_ros.buses.points.wiring import Wire, require
from netlqr_ros.cli.process import run_process
from netlqr_ros.errors import InputError
from netlqr_ros.interrupts import StopFlag
from netlqr_ros.shipped import shipped

PLAYED = ("Temperature", "Float64", "Bool")


def devices(file: Path, setup: RoomSetup) -> list[Wire]:
    """Return the file's points, or raise `InputError` if this house cannot play them."""
    points = [wire for wire in setup.settings.wires() if wire.conversion.role.message in PLAYED]
    if not points:
        raise InputError(f"{file} names no devices. config/mqtt_house.yaml shows how to.")
    for wire in points:
        device, point = wire.conversion, wire.conversion.point
        if not (isinstance(point, Mqtt) and point.address == points[0].conversion.point.address):
            raise InputError(f"{file}: {wire.label}: every point must be on the same MQTT broker")
        plain = device.written or device.role.words or device.from_device(20.0) == 20.0
        if not (plain and point.field and "." not in point.field):
            raise InputError(
                f'{file}: {wire.label}: this house sends flat JSON in °C and W, so give a "field" '
                "with no dot, and no other unit"
            )
    require(points)
    return points


def listening(broker: Mqtt) -> bool:
    """Return whether something takes connections at the broker's address."""
    try:
        socket.create_connection((broker.host, broker.broker_port), timeout=2).close()
    except OSError:
        return False
    return True


@contextlib.contextmanager
def mosquitto(broker: Mqtt) -> Iterator[None]:
    """Run Mosquitto at the broker's address, which must be loopback: it asks for no password."""
    instead = "To use a broker that is running, name it in the file and add --running-broker."
    if broker.host not in ("127.0.0.1", "localhost", "::1") or broker.tls:
        raise InputError(f"this starts a broker only on loopback, and with no TLS. {instead}")
    if listening(broker):
        raise InputError(f"port {broker.broker_port} is taken. Change it in the file. {instead}")
    folders = [os.environ.get("PATH", os.defpath), "/usr/sbin", "/usr/local/sbin"]
    program = shutil.which("mosquitto", path=os.pathsep.join(folders))
    if not program:
        raise InputError(
            'Mosquitto is not installed. Get it with "sudo apt install mosquitto" or '
            f'"brew install mosquitto". {instead}'
        )
    with tempfile.TemporaryDirectory() as folder:
        settings, log = Path(folder, "mosquitto.conf"), Path(folder, "mosquitto.log")
        settings.write_text(
            f"user {getpass.getuser()}\nlistener {broker.broker_port} {broker.host}\n"
            "allow_anonymous true\nset_tcp_nodelay true\n"
        )
        with log.open("w") as output:
            process = subprocess.Popen([program, "-c", settings], stdout=output, stderr=output)
        try:
            deadline = time.monotonic() + 10
            while not listening(broker):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise InputError(f"Mosquitto did not start:\n{log.read_text()}")
                time.sleep(0.02)
            yield
        finally:
            process.kill()
            process.wait()


def follow_keyboard(house: House) -> None:
    """Work the switch for away at each line "a", and the windows at any other."""
    with contextlib.suppress(OSError):
        while keys := os.read(0, 1024):
            for line in keys.splitlines():
                away = line.strip().lower() == b"a"
                house.away, house.windows_open = house.away ^ away, house.windows_open ^ (not away)


def main() -> int:
    """Run the house until a signal comes."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", nargs="?", type=Path, help="default: config/mqtt_house.yaml")
    parser.add_argument(
        "--running-broker", action="store_true", help="use the file's broker, and start none"
    )
    arguments = parser.parse_args()
    file = arguments.file or shipped("mqtt_house.yaml")
    setup = load_room(file)
    points, period = devices(file, setup), setup.settings.period
    broker, stop = points[0].conversion.point, StopFlag()
    if arguments.running_broker and not listening(broker):
        raise InputError(f"nothing answers at {broker.connection}")
    with contextlib.nullcontext() if arguments.running_broker else mosquitto(broker):
        house = House(setup, points)
        print(
            f"The house is on {broker.connection}, at {setup.spec(0).pace / period:g} times real "
            "time. Enter opens or closes its windows, a and Enter switches away, and Ctrl-C ends "
            "it. Now run:\n"
            f"  netlqr run {file} --out runs/mqtt_house",
            flush=True,
        )
        threading.Thread(target=follow_keyboard, args=[house], daemon=True).start()
        shown = time.monotonic()
        while not stop.status:
            # Rooms step at whole periods, so a reading in between is never on the edge of one.
            due = time.monotonic() + period - (time.time() + period / 2) % period
            while not stop.status and (left := due - time.monotonic()) > 0:
                time.sleep(min(left, 0.1))
            house.step()
            if time.monotonic() > shown + 2:
                shown = time.monotonic()
                print(house.status(), flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(run_process(main))
