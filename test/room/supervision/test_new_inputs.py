"""docs/theory/fault-handling.md, for one of several sensors and a thermostat's own reading."""

import copy
import functools
import math

import numpy as np
import pytest

from boiler_room import THERMOSTAT, VALVE, BoilerRoom

pytestmark = pytest.mark.slow
HEATERS = {"valve": VALVE, "thermostat": THERMOSTAT}
SCHEDULE = {"setpoint": 17, "schedule": [{"start": "07:00", "end": "22:00", "setpoint": 21}]}


def stuck():
    first = []
    return lambda _, y: first[0] if first else first.append(y) or y


def late():
    past = []
    return lambda _, y: past.append(y) or past[max(len(past) - 60, 0)]


LIES = {
    "silent": lambda: lambda *_: None,
    "nan": lambda: lambda *_: math.nan,
    "85": lambda: lambda *_: 85.0,
    "0": lambda: lambda *_: 0.0,
    "high": lambda: lambda _, y: y + 9,
    "low": lambda: lambda _, y: y - 9,
    "drifts up": lambda: lambda hours, y: y + hours / 3,
    "drifts down": lambda: lambda hours, y: y - hours / 3,
    "stuck": stuck,
    "wild": lambda: lambda hours, y: y + 12 * math.sin(1000 * hours),
    "late": late,
}
each_lie = pytest.mark.parametrize(
    "lie",
    [
        pytest.param(lie, marks=[] if lie in ("nan", "drifts down", "stuck") else pytest.mark.long)
        for lie in LIES
    ],
)
UNSEEN = {"late"}
"""A reading that is some hours old, and has no stamp, looks like that of another corner."""


@functools.cache
def settled(heater, sensors, away=False):
    room = BoilerRoom(HEATERS[heater], SCHEDULE | ({"sensors": list(sensors)} if sensors else {}))
    room.run(2)
    room.controller.set_away(away)
    assert not room.said
    return room


def check(room, name, lie, blamed):
    _, y, _, _ = room.run(1.75, {name: LIES[lie]()})
    assert y.min() > 9.5 and y.max() < 27
    assert lie in UNSEEN or any(blamed in text for text in room.said), room.said
    return y


@each_lie
@pytest.mark.parametrize(("heater", "sensors"), [("valve", "ab"), ("thermostat", "abc")])
def test_one_of_several_sensors_cannot_take_the_room_out_of_range(heater, sensors, lie):
    room = copy.deepcopy(settled(heater, sensors))
    y = check(room, "a", lie, '"a"')
    if sensors == "abc" or lie not in {"drifts up", "drifts down", *UNSEEN}:  # Two cannot vote.
        assert not room.controller.faults
        assert abs(y[-72:].mean() - 21) < 1.5


@pytest.mark.parametrize("lie", ["low", "drifts up", "stuck"])
def test_nor_while_the_set_point_is_near_the_minimum(lie):
    room = copy.deepcopy(settled("valve", "ab", away=True))
    room.outdoor = -15.0
    check(room, "a", lie, '"a"')


@each_lie
def test_a_thermostat_s_own_reading_cannot_either(lie):
    y = check(copy.deepcopy(settled("thermostat", "")), "r", lie, 'heater "r"')
    assert abs(y[-72:].mean() - 21) < 3


@pytest.mark.parametrize("away", [False, True])
@pytest.mark.parametrize("percent", [0.0, 100.0])
def test_nor_can_the_opening_that_it_reports(percent, away):
    room = copy.deepcopy(settled("thermostat", "", away))
    room.tells_position, room.outdoor = True, -5.0
    _, y, _, _ = room.run(1.75, {"position": lambda *_: percent})
    assert y.min() > 9.5 and y.max() < 24
    assert abs(y[-72:].mean() - (12 if away else 21)) < 1.5
    assert percent or any("rules out" in text for text in room.said)


def test_with_no_sensor_a_thermostat_holds_the_set_point_and_still_gets_the_boiler():
    room = copy.deepcopy(settled("thermostat", ""))
    _, y, _, _ = room.run(1.75, {"": LIES["nan"]()})
    assert room.controller.faults
    assert room.device.setpoint == 21
    assert y.min() > 14 and np.mean(y[-72:]) > 17


def test_a_safe_power_under_the_threshold_still_starts_the_source():
    room = BoilerRoom(VALVE, {"safe_power": 300}, {"threshold": 1000})
    _, _, open_watts, on = room.run(0.25, {"": LIES["nan"]()})
    assert on[3:].all()
    assert open_watts[-1] == pytest.approx(300)
