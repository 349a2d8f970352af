import math

import numpy as np
import pytest

from netlqr_ros.room.sensing.sensors import Sensors

from boiler_room import setup_of
from rooms import HOUR

SPOTS = {"warm": 1.2, "cold": -0.9, "middle": -0.3}


def sensors(**room):
    room = {"power": [0, 1000], "timeout": 1000, "sensors": list(SPOTS)} | room
    return Sensors(setup_of(rooms={"a": room}).spec(0), 0.0)


def follow(spoil, hours=30):
    """Return the error of the room's reading every five minutes, while the air swings by 2 K."""
    room, errors = sensors(), []
    for now in np.arange(0, hours * HOUR, 300):
        air = 20 + math.sin(now / HOUR / 2)
        for name, offset in SPOTS.items():
            if (y := spoil(name, now / HOUR, air + offset)) is not None:
                room.temperature.read(now, y, name)
        errors.append(room.temperature.value(now) - air)
    return np.array(errors), room.warnings(now)


def test_the_room_is_at_the_mean_of_its_sensors():
    errors, warnings = follow(lambda name, hour, y: y)
    assert np.abs(errors).max() < 1e-9 and not any(warnings)


@pytest.mark.parametrize("bad", [None, math.nan, 85.0, 12.0])
def test_there_is_no_jump_when_one_fails_or_returns(bad):
    errors, warnings = follow(lambda n, hour, y: bad if n == "warm" and 10 < hour < 20 else y)
    assert np.abs(errors).max() < 0.06
    assert not any(warnings)


def test_one_that_comes_back_elsewhere_or_starts_late_is_let_in_slowly():
    errors, _ = follow(lambda n, hour, y: y if n != "warm" else None if hour < 10 else y + 0.9)
    assert errors[100] == pytest.approx(-0.6) and errors[-1] == pytest.approx(0.3)
    assert np.abs(np.diff(errors)).max() < 0.05


def test_one_that_is_left_out_is_named_and_only_all_together_are_a_fault():
    _, warnings = follow(lambda n, hour, y: None if n == "cold" and hour > 5 else y, 6)
    assert 'the sensor "cold" is not used: no reading for over 1000 s' in warnings
    room = sensors()
    assert not room.temperature.fault(900) and math.isnan(room.temperature.value(900))
    for name in SPOTS:
        room.temperature.read(900, 20.0, name)
    for name in SPOTS:
        assert not room.temperature.fault(1000)
        room.temperature.read(1000, math.nan, name)
    assert all(name in room.temperature.fault(1000) for name in SPOTS)
    assert math.isnan(room.temperature.value(1000))


def test_a_draught_that_all_of_them_feel_is_no_failure():
    errors, warnings = follow(lambda n, hour, y: y - 5 * (10 < hour < 11), 12)
    assert errors[126] == pytest.approx(-5, abs=0.3) and abs(errors[-1]) < 0.3
    assert not any(warnings)


def test_each_sensor_s_stamps_are_its_own():
    room = sensors()
    for now in range(0, 7200, 600):
        room.note_stamp(now, 1e9 + now, "warm")
        room.note_stamp(now, 5 + now, "cold")
        room.note_stamp(now, 1e9 + now / 2, "middle")
    late = 'by their stamps, the temperature readings of "middle" come late'
    assert [text for text in room.warnings(0) if text] == [late]


def test_a_room_is_aired_until_its_last_window_is_closed():
    windows = sensors(windows=["left", "right"]).window
    for name, is_open, aired in [("left", 1, 1), ("right", 1, 1), ("left", 0, 1), ("", 0, 1)]:
        windows.read(0, bool(is_open), name)
        assert windows.open == aired
    (warning,) = windows.warnings(4 * HOUR)
    assert warning.startswith('the window "right" has been open')
    windows.read(4 * HOUR, False, "right")
    assert not windows.open
