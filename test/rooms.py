"""Small buildings for the tests, and a room model that owes nothing to the package's plants."""

import copy
from functools import cache

import numpy as np
from scipy import linalg

from netlqr_ros import Controller
from netlqr_ros.building.devices import WiredRoom
from netlqr_ros.building.file import Building
from netlqr_ros.building.room import checked_room_setup

MONDAY = 1_704_067_200
"""2024-01-01 00:00 UTC."""
HOUR, DAY = 3600, 86_400


def room_setup(names="a", period=900, room=None, **settings):
    """Rooms in a row."""
    room = {"power": (0, 2000)} | (room or {})
    rooms = {n: WiredRoom(neighbours=tuple(names[k - 1 : k]), **room) for k, n in enumerate(names)}
    settings = {"timezone": "UTC"} | settings
    return checked_room_setup(Building(format=1, period=period, rooms=rooms, **settings))


class Bench:
    """A `Controller` on rooms of air, wall and a slow heater, with a record of every step."""

    def __init__(self, building, strength=1.0, lag=600.0, outdoor=0.0, noise=0.03):
        self.setup, self.controller = building, Controller(building)
        self.period, self.names = building.settings.period, building.names
        self.strength, self.outdoor, self.noise = strength, outdoor, noise
        air, wall, loss, h = 3e5, 4e6, 40.0, 200.0
        F = np.zeros((6, 6))  # Air, wall, heater; command, outdoors, load.
        F[0] = np.array([-loss - h, h, 1, 0, loss, 1]) / air
        F[1, :2] = np.array([h, -h]) / wall
        F[2, 2:4] = np.array([-1, 1]) / lag
        self._step = linalg.expm(F * self.period)[:3]
        self.x = np.tile([[20.0], [20.0], [0.0]], len(self.names))
        self.time, self._random = MONDAY, np.random.default_rng(0)
        self.t, self.y, self.u = [], [], []

    @property
    def agent(self):
        return self.controller._agents[0]

    def run(self, days, load=lambda t: 0.0, sense=lambda t, y: y, deliver=None, **more):
        """Return the times, and the first room's true temperatures and commands."""
        start = len(self.t)
        for _ in range(round(days * DAY / self.period)):
            noisy = self.x[0] + self.noise * self._random.standard_normal(len(self.names))
            readings = {n: sense(self.time, y) for n, y in zip(self.names, noisy, strict=True)}
            u = np.array(
                [*self.controller.step(self.time, readings, self.outdoor, **more).values()]
            )
            self.t.append(self.time), self.y.append(self.x[0].copy()), self.u.append(u)
            applied = u if deliver is None else deliver(u)
            if deliver:
                more["applied"] = dict(zip(self.names, applied, strict=True))
            rest = np.broadcast_arrays(self.strength * applied, self.outdoor, load(self.time))
            self.x = self._step @ np.vstack([self.x, rest])
            self.time += self.period
        return (
            np.array(self.t[start:]),
            np.array(self.y[start:])[:, 0],
            np.array(self.u[start:])[:, 0],
        )


def tenths(_, y):
    return round(y, 1)


def settled(planner=None):
    """A room in its seventh day, with a new gain on trial. Each worker runs it only once."""
    return copy.deepcopy(_settled(planner))


@cache
def _settled(planner):
    bench = Bench(room_setup(planner=planner))
    bench.run(6 + 1 / 96)
    return bench


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
