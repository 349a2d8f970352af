"""The rooms and the devices of mqtt_house.py. Like real ones, they keep their last command."""

import json
import math
import socket
import sys
import threading
import time
from collections import defaultdict
from dataclasses import replace
from datetime import datetime, timezone

import numpy as np

from netlqr_ros.building.room import RoomSetup
from netlqr_ros.buses.points.wiring import Wire
from netlqr_ros.buses.session import PointError
from netlqr_ros.plants.room.base import RoomSimulation
from netlqr_ros.plants.room.thermal import Thermal
from netlqr_ros.plants.room.thermostat import RadiatorThermostat
from netlqr_ros.room.equipment.thermostat import ThermostatSettings
from netlqr_ros.room.equipment.valve import ValveSettings
from netlqr_ros.room.settings.room import Room

START = 20.0
DRAUGHT = 0.02
"""What an open window loses for each K between indoors and out, as a share of the heater."""
SPREAD = 0.6
"""The K between the first and the last of a room's several sensors."""
HOT = 25.0
"""The K by which a radiator at its full power is warmer than its room."""


class Output:
    """Holds a value, and gives its mean over time, so that a relay's pulses count in full."""

    def __init__(self) -> None:
        self.value = self._sum = 0.0
        self._changed = self._read = time.monotonic()
        self._lock = threading.RLock()

    def set(self, value: float) -> None:
        """Give `value` from now on."""
        with self._lock:
            now = time.monotonic()
            self._sum += self.value * (now - self._changed)
            self.value, self._changed = value, now

    def take_mean(self) -> float:
        """Return the mean since the last call."""
        with self._lock:
            self.set(self.value)
            mean = self._sum / max(self._changed - self._read, 1e-9)
            self._sum, self._read = 0.0, self._changed
            return mean


class House:
    """The rooms of `setup`, and their devices on one connection to the broker."""

    def __init__(self, setup: RoomSetup, points: list[Wire]) -> None:
        import paho.mqtt.client as paho

        self._setup, self._points = setup, points
        self._step = setup.spec(0).pace
        self._plant = simulate(setup, self._step)
        self._start = self._plant.time
        self._heaters = {
            (name, part): heater
            for name, room in setup.rooms.items()
            for part, heater in (room.all_heaters or {"": None}).items()
        }
        # A source has no room. A heater's output is in W, and a source's 1 or 0.
        self._outputs = {
            key: Output() for key in [*self._heaters, *(("", s) for s in setup.sources)]
        }
        self._thermostats = {
            key: RadiatorThermostat(START - 5)
            for key, heater in self._heaters.items()
            if isinstance(heater, ThermostatSettings)
        }
        self._watts = np.zeros(len(setup.names))
        self._draughts = DRAUGHT * np.array(
            [room.full * bool(room.window or room.windows) for room in setup.rooms.values()]
        )
        self.windows_open = self.away = False

        broker = points[0].conversion.point
        versions = getattr(paho, "CallbackAPIVersion", None)  # paho 1 has none.
        self._client = paho.Client(versions.VERSION2) if versions else paho.Client()
        if broker.credentials()[0]:
            self._client.username_pw_set(*broker.credentials())
        if broker.tls:
            self._client.tls_set_context(broker.tls_context())
        self._client.on_connect, self._client.on_message = self._on_connect, self._on_command
        self._client.reconnect_delay_set(1, 2)
        self._client.connect_async(broker.host, broker.broker_port, keepalive=10)
        self._client.loop_start()

    def step(self) -> None:
        """Live through one period, and report."""
        plant, names = self._plant, self._setup.names
        means = {key: output.take_mean() for key, output in self._outputs.items()}
        self._watts = np.zeros(len(names))
        for key, heater in self._heaters.items():
            i, sources = names.index(key[0]), heater.source if heater else ()
            watts = means[key] * math.prod(means["", source] for source in sources)
            self._watts[i] += watts
            if thermostat := self._thermostats.get(key):
                air = plant.temperatures[i]
                opening = thermostat.step(air, air + HOT * watts / heater.power, self._step)
                self._outputs[key].set(opening * heater.power)
        lost = self.windows_open * self._draughts * (plant.readings - plant.outdoor)
        plant.step(self._watts - lost)
        self._report(self._points)

    def status(self) -> str:
        """Return one line about the house."""
        plant = self._plant
        days, minutes = divmod(round((plant.time - self._start) / 60), 24 * 60)
        parts = [f"day {days + 1} {minutes // 60:02}:{minutes % 60:02}", f"{plant.outdoor:.0f} °C"]
        for name, y, watts in zip(self._setup.names, plant.readings, self._watts, strict=True):
            dials = [f" (set {t.setpoint:g})" for k, t in self._thermostats.items() if k[0] == name]
            parts.append(f"{name} {y:.1f} °C {watts:4.0f} W{''.join(dials)}")
        parts += [
            f"{s} {'on' if self._outputs['', s].value else 'off'}" for s in self._setup.sources
        ]
        parts += ["windows open"] * self.windows_open + ["away"] * self.away
        return " | ".join(parts + ["NO BROKER"] * (not self._client.is_connected()))

    def _report(self, wires: list[Wire]) -> None:
        """Publish one message for each topic, with the fields of all of its points."""
        seen = datetime.now(timezone.utc).isoformat(timespec="milliseconds")
        messages = defaultdict(lambda: {"last_seen": seen, "linkquality": 120})
        retained = set()
        for wire in (wire for wire in wires if not wire.conversion.written):
            point = wire.conversion.point
            messages[point.topic][point.field] = self._value(wire)
            retained |= {point.topic} if wire.conversion.role.words else set()
        for topic, message in messages.items():
            self._client.publish(topic, json.dumps(message), retain=topic in retained)

    def _value(self, wire: Wire) -> float | bool:
        role, key = wire.conversion.role.name, (wire.room, wire.part)
        if wire.conversion.role.words:
            states = {"window": self.windows_open, "switch": self.away}
            on = states[role] if role in states else bool(self._outputs[key].value)
            return on != wire.conversion.point.invert
        if role == "outdoor":
            return round(float(self._plant.outdoor), 1)
        if role == "applied_power":
            return round(
                sum(o.value for (room, _), o in self._outputs.items() if room == wire.room)
            )
        if "heaters" in wire.keys[2:3]:
            thermostat = self._thermostats[key]
            values = {"dial": thermostat.setpoint, "position": round(100 * thermostat.opening)}
            return values.get(role, round(thermostat.reading, 1))
        room = self._setup.rooms[wire.room]
        if role == "dial":
            return room.setpoint
        spots = list(room.sensors or [""])
        offset = SPREAD * (spots.index(wire.part) / (len(spots) - 1) - 0.5) if spots[1:] else 0.0
        return round(float(self._plant.readings[self._setup.names.index(wire.room)]) + offset, 1)

    def _on_connect(self, client, *_) -> None:
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for wire in self._points:
            if wire.conversion.written:
                client.subscribe(wire.conversion.point.topic)

    def _on_command(self, _, __, message) -> None:
        for wire in self._points:
            device = wire.conversion
            if device.written and device.point.topic == message.topic:
                try:
                    raw = device.point.decode(message.payload, device.switch, False).raw
                except PointError as error:
                    print(f"{message.topic}: {error}", file=sys.stderr)
                    continue
                if np.isfinite(raw):
                    self._obey(wire, float(np.clip(device.from_device(raw), *device.limits)))
                meters = [w for w in self._points if w.conversion.role.name == "applied_power"]
                self._report([meter for meter in meters if meter.room == wire.room])

    def _obey(self, wire: Wire, value: float) -> None:
        key = wire.room, wire.part
        if key in self._thermostats:
            self._thermostats[key].setpoint = value
            return
        if isinstance(valve := self._heaters.get(key), ValveSettings):
            value = valve.power * max(value - valve.min_opening, 0.0) / (100 - valve.min_opening)
        self._outputs[key].set(value)


def simulate(setup: RoomSetup, step: float) -> RoomSimulation:
    """Start the rooms on 1 January. Their power has no limits, so that a draught can cool them."""
    plant = Thermal(days=365, use="home", heater_lag=300)
    physics = {name: plant.physics(name, room) for name, room in setup.rooms.items()}
    rooms = {
        name: Room(neighbours=room.neighbours, setpoint=START, power=(-1e9, 1e9))
        for name, room in setup.rooms.items()
    }
    return replace(plant, overrides=physics).simulate(
        rooms, step, timezone.utc, setup.settings.seed
    )
