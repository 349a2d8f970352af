"""A flat of two rooms under `Controller`, with every input, any one of which may fail.

Its physics owe nothing to the package's plants.
"""

import contextlib
import json
import math
import tempfile
from collections import deque
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import linalg

from netlqr_ros import Controller, InputError
from netlqr_ros.buses.actuation.relay import Relay

PERIOD, DAY = 900, 86_400
START = 1_767_571_200
"""A Monday, 00:00 UTC."""
ROOMS, POWER = ("den", "hall"), 2000.0
HEATERS = {"panel": (60.0, 4e5), "radiator": (1500.0, 4e5), "slab": (3 * 3600.0, 9e5)}
"""The heater's lag in seconds, and the J/K of all that it warms at once."""
WEATHERS = {"mild": 10.0, "cold": -8.0, "bitter": -21.0}
"""The mean outdoor °C. In bitter weather, full power is often not enough."""
SENSORS = {"fine": (0.1, 0), "half": (0.5, 0), "whole": (1.0, 0), "zigbee": (0.01, 0.2)}
SENSORS["quiet"] = (0.1, 0.5)
"""The resolution in K, and the least change that is reported. `zigbee` also reports each hour."""
INPUTS = ("thermometer", "meter", "window", "outdoor", "setpoint")
KINDS = ("stuck", "dead", "late", "offset", "wrong unit", "flapping")


@dataclass
class Fault:
    """One input of the first room goes wrong. `size` is from 0 to 1, and `sign` is ±1."""

    input: str
    kind: str
    size: float
    sign: int

    def apply(self, true: deque, step: int) -> float | None:
        """Return what arrives `step` steps into the fault, from the values that should have."""
        now, switch = true[-1], self.input == "window"
        if self.kind == "stuck":
            if not step:
                self._held = 1.0 if switch else next(v for v in reversed(true) if v is not None)
            return self._held
        if self.kind == "dead":
            return {"window": 1.0, "meter": 0.0 if self.sign > 0 else None}.get(self.input)
        if self.kind == "late":
            delay = 2 + round(22 * self.size)
            return true[-1 - delay] if step >= delay else None
        if self.kind == "flapping" and step // (1 + int(6 * self.size)) % 2:
            return now
        if switch:
            return 1.0 - now
        if now is None:
            return None
        if self.kind == "wrong unit":
            if self.input == "meter":
                return now * 1000.0**self.sign
            return 1.8 * now + 32 if self.sign > 0 else now / 10 if self.size < 0.5 else now + 273
        if self.kind == "flapping" and self.size * 100 % 1 < 0.3:
            return math.nan
        if self.input == "setpoint":  # One that lies upwards is a wish like any other.
            return now - 2 - 18 * self.size
        return now + self.sign * (2 + 16 * self.size) * (POWER / 20 if self.input == "meter" else 1)


class Home:
    """Call `step` until a fault is to begin, set `fault`, and go on."""

    def __init__(self, heater: str, weather: str, sensor: str, seed: int, meter: str = "") -> None:
        self.label = f"{heater}, {weather}, {sensor}, seed {seed}"
        self._random = random = np.random.default_rng(seed)
        self._mean, self._sensor = WEATHERS[weather], sensor
        self.meter = meter or str(random.choice(["mean", "samples"]))
        room = {"power": [0, POWER], "setpoint": 21, "safe_power": int(random.choice([0, 400]))}
        if random.random() < 0.5:
            day = {"start": "06:30", "end": "22:30", "setpoint": 21}
            room |= {"setpoint": 17, "schedule": [day]}
        rooms = {"den": room | {"neighbours": ["hall"]}, "hall": room}
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "home.yaml")
            file.write_text(json.dumps({"format": 1, "timezone": "UTC", "rooms": rooms}))
            self.controller = Controller.from_file(file, seed=seed)

        lag, air = HEATERS[heater]
        loss, wall, h, between = random.uniform(38, 50), 4.8e6, 270.0, 15.0
        F = np.zeros(
            (11, 11)
        )  # Each room's air, walls and heater; two commands, two loads, outdoors.
        for i in range(2):
            F[i, [i, 1 - i, 2 + i, 4 + i, 8 + i, 10]] = (
                np.array([-loss - h - between, between, h, 1, 1, loss]) / air
            )
            F[2 + i, [i, 2 + i]] = np.array([h, -h]) / wall
            F[4 + i, [4 + i, 6 + i]] = np.array([-1, 1]) / lag
        self._dynamics = linalg.expm(F * PERIOD)[:6]
        self._x = np.array([20.0] * 4 + [min(loss * (20 - self._mean), POWER)] * 2)
        self._front, self._visits, self._airing = 0.0, np.zeros(2), 0
        self._sent, self._relay = [(-99.0, 0)] * 2, Relay(PERIOD, 90, 90)
        self._true = {name: deque([None], maxlen=100) for name in INPUTS}
        self.watts, self.steps, self.began = np.zeros(2), 0, 0
        self.fault: Fault | None = None

    @property
    def temperatures(self) -> np.ndarray:
        """The true ones."""
        return self._x[:2]

    @property
    def aired(self) -> bool:
        """Whether the first room's window is really open, or was within the hour."""
        return any(list(self._true["window"])[-4:])

    def said(self, room: str) -> str:
        """Return the room's fault and warnings."""
        return self.controller.faults.get(room, "") or self.controller.warnings.get(room, "")

    def step(self) -> None:
        """Live through one period."""
        random, time = self._random, START + PERIOD * self.steps
        hour = time % DAY / 3600
        self._front += -self._front / 200 + 0.35 * random.standard_normal()
        outdoor = self._mean + self._front - 3.5 * math.cos(math.tau * (hour - 3) / 24)
        self._airing = 1 + int(random.integers(2)) if random.random() < 0.005 else self._airing - 1
        self._visits = np.where(random.random(2) < 0.06, random.uniform(0, 400, 2), self._visits)
        readings = [self._read(i) for i in range(2)]
        given = {
            "thermometer": readings[0],
            "meter": self._metered(),
            "window": float(self._airing > 0),
            "outdoor": round(outdoor, 1),
            "setpoint": 21.0,
        }
        for name, value in given.items():
            self._true[name].append(value)
        if fault := self.fault:
            given[fault.input] = fault.apply(self._true[fault.input], self.steps - self.began)
            if fault.input == "setpoint" and given["setpoint"] is not None:
                with contextlib.suppress(InputError):  # The caller has been told.
                    self.controller.set_setpoint("den", given["setpoint"])
        watts = self.controller.step(
            time,
            {"den": given["thermometer"], "hall": readings[1]},
            given["outdoor"],
            applied={"den": given["meter"]} if self.meter != "none" else None,
            open_windows=["den"] * bool(given["window"]),
        )
        self.watts = np.array([*watts.values()])
        loads = self._visits * (7 < hour < 22)
        loads[0] -= 50.0 * (self._x[0] - outdoor) * (self._airing > 0)
        self._x = self._dynamics @ np.concatenate([self._x, self.watts, loads, [outdoor]])
        self.steps += 1

    def _read(self, i: int) -> float | None:
        resolution, threshold = SENSORS[self._sensor]
        y = resolution * round((self._x[i] + 0.03 * self._random.standard_normal()) / resolution)
        last, when = self._sent[i]
        due = self._sensor == "zigbee" and self.steps >= when + 4
        if abs(y - last) < threshold - 1e-9 and not due:
            return None
        self._sent[i] = (y, self.steps)
        return y

    def _metered(self) -> float:
        """Return the mean of the last period, or of three looks at a relay that cycles."""
        duty, looks = self.watts[0] / POWER, []
        if self.meter != "samples":
            return float(self.watts[0]) * 0.95
        for k in range(30):
            self._relay.advance(PERIOD / 30, duty)
            self._relay.switched(self._relay.wanted(duty))
            looks += [self._relay.on] * (k % 10 == 0)
        return POWER * float(np.mean(looks))
