"""Stays away and held set-points, on a clock that is wrong."""

import json

import numpy as np
import pytest

from netlqr_ros import Controller
from netlqr_ros.storage.room_recorder import room_recorders
from netlqr_ros.storage.room_snapshot import RoomStates

from boiler_room import setup_of
from rooms import DAY, HOUR, MONDAY
from support import repeat

NOON, YEAR = MONDAY + 12 * HOUR, 365 * DAY
SCHEDULE = [{"start": "07:00", "end": "22:00", "setpoint": 21}]
SPAN = {"start": "2024-01-01 10:00", "end": "2024-01-01 22:00"}
LATER = {"start": "2024-01-03", "end": "2024-01-04"}


def house(spans=(), schedule=SCHEDULE):
    room = {"power": [0, 2000], "setpoint": 18, "schedule": schedule}
    return setup_of(rooms={"a": room}, away={"setpoint": 12, "spans": [*spans]}, planner=False)


class Home:
    """From noon until 22:00 it is away, or holds 24 °C. With a folder, it restarts at each call."""

    def __init__(self, kind, folder=None, spans=()):
        self.setup, self._folder = house([SPAN] * (kind == "span") + [*spans]), folder
        self.controller = Controller(self.setup)
        self.controller.watch(NOON, {})
        if kind == "switch":
            self.controller.set_away(True, until=NOON + 10 * HOUR)
        elif kind == "set-point":
            self.controller.set_setpoint("a", 24)
        self.controller.watch(NOON, {})

    def restart(self, folder, setup=None):
        self.controller.save(folder)
        self.controller = Controller(setup or self.setup)
        self.controller.load(folder)

    def at(self, time):
        if self._folder:
            self.restart(self._folder)
        self.controller.watch(time, {})
        return self.controller._agents[0].setpoints.at(time)[0]

    def holds(self, *times):
        return [self.at(time) in (12, 24) for time in times]


@pytest.fixture(params=["switch", "span", "set-point"])
def kind(request):
    return request.param


@pytest.fixture(
    params=[
        ("switch", True),
        ("span", False),
        ("set-point", True),
        *(repeat(each) for each in [("switch", False), ("span", True), ("set-point", False)]),
    ],
    ids=lambda each: each[0] + ", restarted" * each[1],
)
def home(request, tmp_path):
    kind, restarted = request.param
    return Home(kind, tmp_path if restarted else None)


def test_what_has_ended_is_gone_whatever_the_clock_says(home):
    assert home.holds(NOON + 11 * HOUR, NOON + HOUR, 60, NOON) == [False] * 4


def test_in_1970_it_runs_for_the_time_that_it_had_left(home):
    assert home.holds(60, 9 * HOUR, 11 * HOUR, NOON + HOUR) == [True, True, False, False]


def test_a_clock_that_is_a_year_ahead_for_a_while_loses_nothing(home):
    assert home.holds(NOON + YEAR, NOON + YEAR + 2 * DAY, NOON + HOUR) == [False, False, True]


def test_what_ended_in_a_long_outage_is_gone_in_1970(kind):
    assert Home(kind).holds(NOON + 100 * DAY, 60, HOUR) == [False] * 3


def test_a_clock_that_is_put_right_ends_it_on_time(kind):
    times = 60, 2 * HOUR, NOON + 9.9 * HOUR, NOON + 10 * HOUR
    assert Home(kind).holds(*times) == [True, True, True, False]


@pytest.mark.parametrize(("wrong_for", "then"), [(HOUR / 2, 12), (DAY, 21)])
def test_a_span_that_a_leap_has_skipped_is_kept_for_a_day(wrong_for, then):
    home = Home("", spans=[LATER])
    home.holds(*np.arange(NOON + 4 * DAY, NOON + 4 * DAY + wrong_for + 1, HOUR / 2))
    assert home.at(NOON + 2 * DAY) == then


def test_a_clock_that_was_wrongly_within_a_span_leaves_it_for_its_time():
    home = Home("", spans=[LATER])
    assert home.holds(NOON + 2 * DAY, NOON + HOUR, NOON + 2 * DAY) == [True, False, True]


@pytest.mark.parametrize("wrong", [60, NOON + YEAR])
def test_the_switch_on_a_wrong_clock_ends_no_later_span(wrong):
    home = Home("", spans=[LATER])
    home.at(wrong)
    home.controller.set_away(True, until=wrong + HOUR)
    assert home.holds(wrong + 1, wrong + HOUR, NOON, NOON + 2 * DAY) == [True, False, False, True]


def test_coming_home_in_1970_ends_the_span():
    home = Home("span")
    home.at(60)
    home.controller.set_away(False)
    assert home.holds(120, NOON + HOUR) == [False, False]


def test_a_stay_that_took_its_end_from_a_span_does_not_return_when_that_is_deleted(tmp_path):
    home = Home("span")
    home.controller.set_away(True)
    home.at(NOON + DAY)
    home.restart(tmp_path, house())
    assert not home.controller.away
    assert home.at(NOON + DAY + HOUR) == 21


def test_a_set_point_that_no_step_has_seen_does_not_outlast_an_outage(tmp_path):
    home = Home("", tmp_path)
    home.controller.set_setpoint("a", 24)
    assert home.holds(NOON + 2 * DAY, NOON + HOUR) == [False, False]


def test_a_schedule_that_is_added_ends_a_set_point(tmp_path):
    home = Home("")
    home.controller = Controller(house(schedule=[]))
    home.controller.set_setpoint("a", 24)
    home.at(NOON)
    home.restart(tmp_path)
    assert home.holds(NOON + HOUR, NOON + 10 * HOUR) == [True, False]


@pytest.mark.parametrize(("to", "warns_later"), [(60, True), repeat(NOON - YEAR, False)])
def test_a_clock_before_the_last_save_is_named(tmp_path, to, warns_later):
    home = Home("", tmp_path)
    home.at(NOON + 60)
    home.at(NOON)
    assert not home.controller.warnings
    home.at(to)
    assert "the clock has gone back from 2024-01-01 12:00" in home.controller.warnings["a"]
    home.at(to + DAY)
    assert ("clock" in str(home.controller.warnings)) == warns_later


def test_a_file_that_tells_only_the_time_of_its_save_revives_nothing(kind, tmp_path):
    home = Home(kind)
    home.controller.save(tmp_path)
    with np.load(tmp_path / "state/a.npz") as file:
        arrays = dict(file)
    header = json.loads(arrays.pop("header").tobytes())
    for key in ("reckoning", "ended", "override_since", "full_powers"):
        del header[key]
    header |= {"time": NOON + DAY, "was_away": False}
    text = np.frombuffer(json.dumps(header).encode(), np.uint8)
    np.savez(tmp_path / "state/a.npz", header=text, **arrays)
    home.controller = Controller(home.setup)
    home.controller.load(tmp_path)
    assert home.holds(NOON + HOUR, 60) == [False, False]


def test_a_real_room_saves_a_wish_and_its_end_between_steps(tmp_path, monkeypatch):
    def at(time):
        monkeypatch.setattr("time.time", lambda: time)
        with RoomStates(tmp_path, "building") as state:
            (room,) = room_recorders(house(), [0], state, 0.0, None)
        room.keep_time(time)
        return room

    room = at(NOON)
    room.agent.setpoints.set_override(24)
    room.keep_time(NOON)
    times = NOON + HOUR, NOON + 11 * HOUR, NOON + HOUR
    assert [at(time).agent.setpoint(time) for time in times] == [24, 18, 21]
    assert "the clock has gone back" in at(60).trouble
