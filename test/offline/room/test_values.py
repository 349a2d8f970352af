"""What a program may give a `Controller`."""

import copy
import math
from datetime import date, datetime, timezone
from fractions import Fraction

import numpy as np
import pytest

from netlqr_ros import Controller, InputError
from netlqr_ros.room.settings.spans import Span
from netlqr_ros.room.supervision.supervisor import WINDOW_OPEN

from rooms import HOUR, MONDAY, room_setup

MIDNIGHT = MONDAY - HOUR  # In Berlin.
ROOMS = ["a", "b", "ab"]


def controller(names="a", **settings):
    return Controller(room_setup(names, timezone="Europe/Berlin", **settings))


@pytest.mark.parametrize(
    "time",
    [
        np.int64(MIDNIGHT),
        np.array(MIDNIGHT, float),
        Fraction(MIDNIGHT),
        datetime(2024, 1, 1),
        datetime(2023, 12, 31, 23, tzinfo=timezone.utc),
        date(2024, 1, 1),
        np.datetime64("2023-12-31T23:00", "ns"),
    ],
    ids=repr,
)
def test_a_time_of_any_type_is_the_same_time(time):
    c = controller()
    c.set_away(np.True_, until=time)
    c.set_prices([time], np.float32([2]))
    c.set_forecast(np.array([time]), np.ma.array([5.0], mask=True))
    agent = c._agents[0]
    assert agent.setpoints.absence.switch.until == MIDNIGHT
    assert agent.forecasts.prices.times[0] == agent.forecasts.weather.times[0] == MIDNIGHT
    assert math.isnan(agent.forecasts.weather.values[0])
    c.watch(time, {"a": np.float32(20)})
    assert (type(c._time), c._time, c.away) == (float, MIDNIGHT, False)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: c.step(np.datetime64("NaT"), {}), "time must be"),
        (lambda c: c.step(np.timedelta64(5, "ns"), {}), "time must be"),
        (lambda c: c.step("noon", {}), "time must be"),
        (lambda c: c.step(MONDAY, [20.0]), "temperatures must be by room"),
        (lambda c: c.step(MONDAY, {"a": True}), '"a" must be a number'),
        (lambda c: c.step(MONDAY, {}, open_windows="aa"), 'no room "aa"'),
        (lambda c: c.step(MONDAY, {}, open_windows={"x": False}), 'no room "x"'),
        (lambda c: c.step(MONDAY, {}, open_windows={"a": "ajar"}), 'open_windows of "a"'),
        (lambda c: c.step(MONDAY, {}, open_windows=True), "open_windows must be a list"),
        (lambda c: c.set_away("unavailable"), "away must be true or false"),
        (lambda c: c.set_away(math.nan), "away must be true or false"),
        (lambda c: c.set_setpoint("a", "warm"), "set-point must be a number"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(call, message):
    c = controller()
    with pytest.raises(InputError, match=message):
        call(c)
    assert math.isnan(c._time) and not c.away


def test_off_is_not_true():
    c = controller()
    for value, meant in [("on", True), ("off", False), (1, True), (" False", False)]:
        c.set_away(value)
        assert c.away is meant


def test_only_the_windows_that_are_open_count():
    c = controller(ROOMS, planner=False)
    for given, meant in [
        ("ab", ["ab"]),
        (np.array(["a", "b"]), ["a", "b"]),
        ({"a": False, "b": "off", "ab": np.True_}, ["ab"]),
        ({"a": {"east": "closed", "west": "open"}, "b": {"east": 0}}, ["a"]),
    ]:
        fresh = copy.deepcopy(c)
        fresh.watch(MONDAY, dict.fromkeys(ROOMS, 20.0), open_windows=given)
        assert [a.spec.name for a in fresh._agents if a.pause == WINDOW_OPEN] == meant


def test_steps_that_come_far_too_often_are_named_and_keep_to_the_period():
    c, steps = controller(planner=False), set()
    for minute in range(31):
        c.step(MONDAY + 60 * minute, {"a": 20.0})
        steps.add(c._agents[0].period.time - MONDAY)
    assert steps == {0, 900, 1800}
    assert "step is called far too often for a period of 900 s" in c.warnings["a"]
    for step in range(3, 9):
        for _ in range(1 + (step == 7)):  # A retry is no habit.
            c.step(MONDAY + 900 * step, {"a": 20.0})
    assert not c.warnings


def test_reading_changes_nothing():
    schedule = (Span(start="07:00", end="22:00", setpoint=18),)
    c = controller(room={"schedule": schedule}, planner=False)
    c.set_away(True)
    c.set_setpoint("a", 24)
    setpoints = c._agents[0].setpoints
    before = repr((setpoints.held, setpoints.absence.switch))
    assert (c.away, c.warnings, setpoints.at(MIDNIGHT)[0]) == (True, {}, 24)
    assert repr((setpoints.held, setpoints.absence.switch)) == before
    c.step(MIDNIGHT + 7 * HOUR, {"a": 20.0})
    assert setpoints.override == (24, MIDNIGHT + 22 * HOUR)
