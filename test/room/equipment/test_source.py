import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netlqr_ros import Controller, InputError
from netlqr_ros.room.equipment.source import SPARE, URGENT, Demand, HeatSource, SourceSettings

from boiler_room import VALVE, BoilerRoom, setup_of


def run(demands, seconds=60, **settings):
    """Return whether it is on after each row of the rooms' demands. None is silence."""
    source = HeatSource(SourceSettings(threshold=500, **settings), "ab", 150, -600)
    states = []
    for k, row in enumerate(demands):
        for room, watts in zip("ab", row, strict=True):
            if watts is not None:
                source.hear(
                    room, watts if isinstance(watts, Demand) else Demand(watts), k * seconds
                )
        source.update(k * seconds)
        states.append(source.on)
    return states, source


def test_it_starts_at_the_threshold_and_stops_under_half_of_it():
    rows = [(200, 200), (250, 250), (150, 100), (150, 90), (250, 240)]
    assert run(rows, delay=0, min_on=0, min_off=0)[0] == [0, 1, 1, 0, 0]


def test_a_room_that_can_ask_for_no_more_need_not_pass_the_threshold():
    assert run([(Demand(100, URGENT), 0)], delay=0)[0] == [True]


def test_spare_heat_neither_starts_it_nor_keeps_it_running_past_its_least_run():
    spare = Demand(2000, SPARE)
    rows = [(spare, 0), (spare, 900), (spare, 0), (spare, 0)]
    assert run(rows, delay=0, min_on=120)[0] == [0, 1, 1, 0]


def test_a_valve_counts_only_once_it_has_had_time_to_open():
    rows = [(900, 0)] * 4 + [(0, 900)] * 4
    assert run(rows, delay=180, min_on=0, min_off=0)[0] == [0, 0, 0, 1, 0, 0, 0, 1]


def test_a_room_that_falls_silent_stops_counting():
    states, source = run([(900, 0)] + [(None, 0)] * 3, delay=0)
    assert states == [1, 1, 1, 0]
    assert source.silent(180) == ["a"]


def test_it_rests_after_a_restart():
    source = HeatSource(SourceSettings(threshold=1, delay=0), "a", 150, now=0)
    for now, on in ((599, False), (600, True)):
        source.hear("a", Demand(900), now)
        source.update(now)
        assert source.on == on


def test_it_is_live_with_its_first_room():
    _, source = run([(math.nan, math.nan)])
    assert not source.live and math.isnan(source.supply(0))
    _, source = run([(math.nan, 0)])
    assert source.live and source.supply(0) == 0 and source.in_shadow(0) == ["a"]


def test_a_device_that_says_it_is_off_is_believed_for_two_hours_and_never_stops_the_source():
    _, source = run([(900, 0)], delay=0)
    source.read(running=False)
    supplies = []
    for now in range(60, 3 * 3600, 60):
        source.hear("a", Demand(900), now)
        source.update(now)
        assert source.on
        supplies.append(source.supply(now))
    assert supplies[:120] == [0] * 120 and np.isnan(supplies[120:]).all()
    assert source.disobeys(now)


watts = st.sampled_from([0, 0, 100, 400, 2000, math.nan, -5, math.inf])


@given(st.lists(st.tuples(watts, watts, st.integers(1, 12)), min_size=10, max_size=60))
def test_whatever_the_rooms_do_it_keeps_its_times_and_never_runs_against_closed_valves(spells):
    rows = np.array([(a, b) for a, b, length in spells for _ in range(length)])
    on = np.array([False, *run(rows, delay=60)[0]])
    flowing = (rows > 0) & (rows < math.inf)
    opened = np.append([False, False], (flowing[1:] & flowing[:-1]).any(axis=1))
    assert not (on & ~opened).any()
    starts, stops = (np.flatnonzero(np.diff(on.astype(int)) == k) + 1 for k in (1, -1))
    assert (np.diff(starts) >= 20).all()
    assert (starts[1:] - stops[: len(starts[1:])] >= 10).all()
    assert all(
        stop - start >= 10 or not opened[stop] for start, stop in zip(starts, stops, strict=False)
    )


@pytest.mark.slow
def test_a_room_keeps_its_valve_open_for_a_source_s_minimum_run():
    room = BoilerRoom(VALVE, boiler={"min_on": 3 * 3600, "min_off": 0}, outdoor=17.0)
    _, _, flow, on = room.run(3)
    starts, stops = (np.flatnonzero(np.diff(np.append(0, on)) == k) for k in (1, -1))
    assert len(stops) > 3
    assert (stops - starts[: len(stops)]).min() >= 36
    assert flow[on > 0].min() > 0


@pytest.mark.parametrize(("days_down", "runs"), [(0, True), (1, False)])
def test_after_a_quick_restart_it_runs_while_the_sensor_sleeps(tmp_path, days_down, runs):
    room = BoilerRoom(VALVE)
    room.run(0.125)
    room.controller.save(tmp_path)
    room.controller, room.time = Controller(room.setup), room.time + 86_400 * days_down
    room.controller.load(tmp_path)
    on = room.run(1 / 24, {"": lambda *_: None})[3]
    assert set(on[2:]) == {runs}


@pytest.mark.slow
def test_a_room_learns_its_heater_from_the_heat_that_came():
    """With the source off most of the time, its command would make the heater look weak."""
    rises = []
    for boiler in ({}, {"threshold": 1900, "min_on": 0, "min_off": 3600}):
        room = BoilerRoom(VALVE, boiler=boiler, outdoor=8.0)
        _, _, flow, on = room.run(4)
        observer = room.agent.planner.filter
        assert abs(observer.model.record[:, 2].mean() * 2000 / (flow * on).mean() - 1) < 0.02
        rises.append(observer.horizon.by_heat[7, :8].sum())
    assert (flow * on).mean() < 0.7 * flow.mean()
    assert 0.75 < rises[1] / rises[0] < 1.33


@given(st.integers(2, 48), st.lists(st.sampled_from([0, 900]), min_size=50, max_size=400))
def test_starts_are_spaced_so_that_no_day_has_more_than_max_starts(most, watts):
    states, _ = run([(each, 0) for each in watts], seconds=150, delay=0, max_starts=most)
    starts = 150 * np.flatnonzero(np.diff(states, prepend=0) > 0)
    assert (np.diff(starts) >= 86_400 / most).all()
    assert len(starts) or 900 not in watts


@pytest.mark.parametrize("table", [{7: 4, -7: 2.6}, [[-7, 2.6], [7, 4]], {"-7": "2.6", "7.0": 4}])
def test_a_table_of_cop_has_lines_between_its_rows_and_its_worst_with_no_outdoor_reading(table):
    rooms = {"a": {"power": [0, 2000], "source": "pump"}}
    source = setup_of(rooms=rooms, sources={"pump": {"cop": table}}).sources["pump"]
    assert source.cop_at([-20, 0, 3.5, 20, math.nan]) == pytest.approx([2.6, 3.3, 3.65, 4, 2.6])


@pytest.mark.parametrize(
    ("cop", "text"),
    [
        (90, "cop must be at most 20, not 90. An efficiency of 90% is written 0.9."),
        ({0: 3, 10: 0}, "cop must be at least 0.1, not 0"),
        ({273: 3}, "cop is given at 273, which is no outdoor temperature in °C"),
        ({"cold": 3}, 'cop must be a plain number, not "cold"'),
        ([3, 4], "cop must be a number, or a table such as"),
        ([[0, 3], [0.0, 4]], "cop has two values at 0"),
        ({}, "the table of cop must have 1 to 100 rows"),
    ],
)
def test_a_cop_that_cannot_be_meant_is_refused_with_its_line(cop, text):
    with pytest.raises(InputError, match=rf"house\.yaml:\d+: .*{re.escape(text)}"):
        setup_of(
            rooms={"a": {"power": [0, 2000], "source": "pump"}}, sources={"pump": {"cop": cop}}
        )
