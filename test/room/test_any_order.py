"""Steps, faults, wishes and restarts may come in any order."""

import math
import random

import pytest

from netlqr_ros import Controller

from boiler_room import setup_of
from rooms import MONDAY
from support import repeat

HEATERS = {"t": {"type": "thermostat"}, "v": {"type": "valve"}}
ROOMS = {
    "a": {"power": [0, 2000], "source": "b", "heaters": HEATERS, "neighbours": ["h"]},
    "h": {"power": [0, 0]},
    "c": {"power": [-900, 900], "cooling_setpoint": 25, "neighbours": ["h"], "max_rate": 1},
}
EVENTS = {"step": 40, "watch": 25, "wish": 8, "away": 5, "mode": 7, "dial": 10, "restart": 3}


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1, *map(repeat, range(2, 12))])
def test_every_command_stays_within_its_range(seed, tmp_path):
    draw = random.Random(seed)
    setup = setup_of(rooms=ROOMS, sources={"b": {}}, planner=bool(seed % 3))
    controller, time, y = Controller(setup), MONDAY, 20.0
    for event in draw.choices([*EVENTS], EVENTS.values(), k=300):
        y += draw.gauss(0, 0.2)
        readings = dict.fromkeys(ROOMS, draw.choice([y] * 12 + [None, math.nan, 85]))
        more = {
            "open_windows": ["a", "c"] * (draw.random() < 0.05),
            "thermostats": {"a": {"t": draw.choice([y + 1] * 5 + [None, math.nan, 99])}},
            "positions": {"a": {"t": draw.choice([None, 40, 40, 0, 100, math.nan])}},
        }
        if event in ("step", "watch"):
            time += 900 * draw.choice([1] * 9 + [0.6, 7, -3]) if event == "step" else 10
            for room, watts in getattr(controller, event)(time, readings, **more).items():
                assert ROOMS[room]["power"][0] <= watts <= ROOMS[room]["power"][1]
        elif event == "wish":
            controller.set_setpoint(draw.choice("ac"), draw.choice([None, 5, 18, 24, 40]))
        elif event == "away":
            controller.set_away(draw.random() < 0.4)
        elif event == "mode":
            controller.set_mode(draw.choice(["learn", "learn", "hold", "off", "shadow"]))
        elif event == "dial":
            shown = draw.choice([controller.heaters["a"]["t"], 20, 5, 30, 22.5, math.nan])
            controller._agents[0].heaters.read("t", "dial", shown, controller._now)
        else:
            controller.save(tmp_path)
            controller = Controller(setup)
            controller.load(tmp_path)
        assert not (controller.heaters["a"]["t"] < 5 or controller.heaters["a"]["t"] > 30)
