"""A room ends at its set-point behind any thermostat, and only a person changes that."""

import copy
import functools

import numpy as np
import pytest

from netlqr_ros import Controller
from netlqr_ros.plants.room.thermostat import RadiatorThermostat

from boiler_room import THERMOSTAT, BoilerRoom
from rooms import DAY, HOUR, MONDAY, rms
from support import repeat

pytestmark = pytest.mark.slow
SCHEDULE = {"setpoint": 18, "schedule": [{"start": "07:00", "end": "22:00", "setpoint": 21}]}
VALVES = {
    "linear": lambda opening, _: opening,
    "quick": lambda opening, _: np.expm1(-4 * opening) / np.expm1(-4),
    "sticky": lambda opening, was: opening if abs(opening - was) > 0.15 or not opening else was,
}


def most_in_a_day(times):
    return max(np.searchsorted(times, np.add(times, DAY)) - np.arange(len(times)))


@pytest.mark.parametrize(
    ("law", "valve", "position", "schedule"),
    [
        ("integrating", "linear", False, False),
        ("proportional", "quick", False, True),
        repeat("proportional", "sticky", True, False),
        repeat("integrating", "sticky", True, True),
        repeat("integrating", "quick", False, False),
        repeat("on-off", "linear", False, True),
        repeat("on-off", "linear", True, False),
    ],
)
def test_the_room_ends_at_its_set_point_on_few_writes(law, valve, position, schedule):
    room = BoilerRoom(THERMOSTAT, SCHEDULE if schedule else {}, device={"law": law, "offset": 2.0})
    room.tells_position, room.valve = position, VALVES[valve]
    room.run(2)
    time, y, flow, on = room.run(2)
    day = (time % DAY >= 7 * HOUR) & (time % DAY < 22 * HOUR) | (not schedule)
    assert abs((y[day] - 21).mean()) < 0.2
    assert rms(y[day] - 21) < {"proportional": 0.3, "integrating": 0.5, "on-off": 0.9}[law]
    assert not schedule or (y[~day].min() > 16.5 and y[~day].mean() < 20)
    assert np.mean((flow > 200) & (on == 0)) < 0.1
    assert most_in_a_day(room.writes) <= 24 and not room.said


def test_a_device_that_holds_its_set_point_is_left_to_it():
    room = BoilerRoom(THERMOSTAT, SCHEDULE)

    def hold(air, radiator, seconds):
        """A fast controller that knows the room, and reads its air."""
        room.device.reading, (_, wall, heat) = air, room.x
        needed = 40 * air + 200 * (air - wall) + 500 * (room.device.setpoint - air)
        return np.clip((heat + 3 * (needed - heat)) / 2000, 0, 1)

    room.device.step = hold
    room.run(2)
    before, (time, y, *_) = len(room.writes), room.run(2)
    day = (time % DAY >= 7 * HOUR) & (time % DAY < 22 * HOUR)
    assert rms(y[day] - 21) < 0.1
    assert len(room.writes) - before <= 2 * 7

    # Another device, with a wide band, needs the help again.
    room.device = RadiatorThermostat(room.device.setpoint, band=6.0, offset=0.0, warmth=0.0)
    room.run(1.5)
    time, y, *_ = room.run(1)
    assert abs(y[(time % DAY >= 9 * HOUR) & (time % DAY < 22 * HOUR)].mean() - 21) < 0.3


def test_so_it_does_behind_a_device_that_is_half_open_at_its_set_point():
    room = BoilerRoom(THERMOSTAT, device={"band": 4.0}, outdoor=12.0)
    room.valve = VALVES["quick"]
    y = room.run(2.5, {"r": lambda _, reading: reading + 2})[1]
    assert abs(y[-144:].mean() - 21) < 0.2


def test_a_guess_that_the_valve_has_shut_cuts_no_run_short():
    room = BoilerRoom(THERMOSTAT, boiler={"min_on": HOUR}, device={"law": "on-off"}, outdoor=12.0)
    on = room.run(1.5)[3]
    starts, stops = (np.flatnonzero(np.diff(np.append(0, on)) == k) for k in (1, -1))
    assert len(stops) > 2 and (stops - starts[: len(stops)]).min() >= 12


@functools.cache
def _settled(position):
    room = BoilerRoom(THERMOSTAT, {"setpoint": 20})
    room.tells_position, room.tells_dial = position, True
    room.run(2 + 1 / 288)
    assert not room.said and room.agent.setpoint(room.time) == 20
    return room


def settled(position=True):
    return copy.deepcopy(_settled(position))


def turn(room, celsius):
    """Put the device at a set-point, and return the room's five minutes later."""
    room.device.setpoint = celsius
    room.run(1 / 288)
    return room.agent.setpoint(room.time)


@pytest.mark.parametrize("kelvin", [-1.5, 2.5])
def test_a_turn_changes_the_room_by_as_much_and_is_not_written_over_at_once(kelvin):
    room = settled()
    shown = room.device.setpoint + kelvin
    shown += 0.5 * (shown == 20)  # The room's own set-point is what a bridge falls back to.
    kelvin = shown - room.device.setpoint
    assert turn(room, shown) == 20 + kelvin and room.device.setpoint == shown
    y = room.run(0.5)[1]
    assert room.agent.setpoint(room.time) == 20 + kelvin and not room.said
    assert abs(y[-24:].mean() - 20 - kelvin) < 0.5


@pytest.mark.parametrize(("end", "bound"), [(30.0, 23), (5.0, 17)])
def test_a_turn_to_the_end_counts_up_to_a_bound_and_says_so(end, bound):
    room = settled()
    assert turn(room, end) == bound
    assert any(f"aims at {bound} °C" in text for text in room.said)


def test_a_device_that_resets_itself_is_found_out_and_its_first_reset_is_undone():
    room = settled()
    for _ in range(3):
        turn(room, 16.0)
        room.run(2.5 / 24)
    assert room.agent.setpoint(room.time) == 20 and room.device.setpoint > 20
    assert "keeps going back to 16 °C" in room.controller.warnings["a"]


def test_no_thermostat_ends_a_stay_away():
    room = settled()
    room.controller.set_away(True)
    room.run(3 / 24)
    assert turn(room, 21.0) == 12
    room.run(1 / 24)
    assert room.device.setpoint < 17 and "while the room is away" in room.controller.warnings["a"]


def test_a_quick_restart_keeps_the_trim_and_the_boiler_while_the_sensor_sleeps(tmp_path):
    room = settled(position=False)
    learned = room.agent.heaters.thermostats["r"].law.learned
    room.controller.save(tmp_path)
    room.controller, room.tells_dial, room._sent = Controller(room.setup), False, 0
    room.controller.load(tmp_path)
    assert room.agent.heaters.thermostats["r"].law.learned == learned
    _, y, _, on = room.run(1 / 16, {"": lambda *_: None, "r": lambda *_: None})
    assert on[3:].all() and y.min() > 17.5


def test_an_opening_that_has_frozen_is_named_and_does_no_harm():
    room = settled()
    frozen, times = round(100 * room.device.opening, 1), []
    for _ in range(12):
        y = room.run(1 / 24, {"position": lambda *_: frozen})[1]
        times += [room.time] * any("stopped moving" in text for text in room.said)
        assert abs(y - 20).max() < 2  # The test of it warms so light a room.
    assert times[0] - MONDAY - 2 * DAY < 6.1 * HOUR
    room.run(1 / 24)
    assert not room.controller.warnings


def test_a_thermostat_that_is_left_off_is_named_and_winds_nothing_up():
    room = settled(position=False)
    room.valve = lambda *_: 0.0
    room.run(0.25)
    assert "far less heat" in room.controller.warnings["a"]
    room.run(0.5)
    room.valve = VALVES["linear"]
    y = room.run(1)[1]
    assert y.max() < 21 and abs(y[-72:].mean() - 20) < 0.3 and not room.controller.warnings
