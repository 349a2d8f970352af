import math
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from netlqr_ros import Controller, InputError
from netlqr_ros.room.setpoints.away import parse_date

from boiler_room import setup_of
from rooms import DAY, HOUR, MONDAY, Bench

SCHEDULE = {"setpoint": 18, "schedule": [{"start": "07:00", "end": "22:00", "setpoint": 21}]}
SPAN = {"start": "2024-01-03 08:00", "end": "2024-01-07 18:00"}
LEFT, BACK = MONDAY + 2 * DAY + 8 * HOUR, MONDAY + 6 * DAY + 18 * HOUR


def house(room=SCHEDULE, away=None, **settings):
    away = {"setpoint": 12, "spans": [SPAN]} | (away or {})
    return setup_of(rooms={"a": {"power": [0, 2000]} | room}, away=away, **settings)


class Probe:
    def __init__(self, **settings):
        self.controller = Controller(house(**settings))

    def at(self, time):
        self.controller.step(time, {"a": 20.0})
        return self.controller._agents[0].setpoints.at(time)[0]


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("2026-01-19 08:00", "2026-01-19T08:00+01:00"),
        ("2026-07-19T8:00:30", "2026-07-19T08:00:30+02:00"),
        ("2026-1-9", "2026-01-09T00:00+01:00"),
        ("2026-03-29 24:00", "2026-03-30T00:00+02:00"),
        ("2026-01-19 08:00Z", "2026-01-19T08:00+00:00"),
        (" 2026-01-19 08:00 -05:00", "2026-01-19T08:00-05:00"),
    ],
)
def test_dates_are_in_the_building_s_zone(text, meant):
    assert (
        parse_date(text, ZoneInfo("Europe/Stockholm")) == datetime.fromisoformat(meant).timestamp()
    )


@pytest.mark.slow
@pytest.mark.parametrize("planner", [True, False])
def test_a_house_cools_while_away_and_is_warm_on_return(planner):
    bench = Bench(house(planner=planner), outdoor=-5.0)
    time, y, _ = bench.run(7.2)
    middle = (time > LEFT + 1.5 * DAY) & (time < BACK - DAY)
    assert y[middle].min() > 11.5 and y[middle].mean() < 12.6
    assert y[(time >= BACK) & (time < BACK + 4 * HOUR)].min() > 20.6
    assert y[time > LEFT + HOUR].max() < 22.5
    assert not (bench.controller.faults or bench.controller.warnings)


@pytest.mark.slow
def test_a_return_that_is_told_later_is_met_as_well():
    bench = Bench(house(away={"spans": []}), outdoor=-5.0)
    bench.run(2)
    bench.controller.set_away(True)
    bench.run(3.75)
    bench.controller.set_away(True, until=BACK)
    time, y, _ = bench.run(1.1)
    assert y[0] < 12.6 and y[time >= BACK].min() > 20.6
    assert not bench.controller.away


def test_away_only_ever_saves_energy():
    room = {"power": [-1000, 1000], "setpoint": 22}
    assert house(room).setpoints(0).at(LEFT) == (12, 26)
    assert house(room, {"cooling_setpoint": 31}).setpoints(0).at(LEFT) == (12, 31)
    assert house({"power": [-1000, 0], "setpoint": 28}).setpoints(0).at(LEFT) == (-math.inf, 28)
    assert house({"setpoint": 8}).setpoints(0).at(LEFT)[0] == 8
    assert house({"minimum": 15}).setpoints(0).at(LEFT)[0] == 15
    assert house({}, {"setpoint": 6}).setpoints(0).at(LEFT)[0] == 6


def test_a_room_that_cools_is_cool_on_return():
    setpoints = house({"power": [-1000, 1000], "setpoint": 22}).setpoints(0)
    heating, cooling = setpoints.to_aim_at(BACK + HOUR * np.arange(-30.0, 1.0))
    assert (heating[0], cooling[0], heating[-2], cooling[-2]) == (12, 26, 22, 22)
    assert np.diff(heating).min() >= 0 >= np.diff(cooling).max()


def test_a_power_limit_starts_the_way_back_earlier():
    times = BACK - HOUR * np.array([60.0, 30.0, 20.0])
    free, limited = (
        house(**more).setpoints(0).to_aim_at(times)[0] for more in ({}, {"power_limit": 1400})
    )
    assert (free > 12).tolist() == [False, False, True]
    assert (limited > 12).tolist() == [False, True, True]


def test_the_switch_outlives_the_schedule_and_ends_a_set_point_from_before():
    probe = Probe(away={"spans": []})
    probe.controller.set_setpoint("a", 24)
    assert probe.at(MONDAY + 8 * HOUR) == 24
    probe.controller.set_away(True)
    assert [probe.at(MONDAY + hours * HOUR) for hours in (9, 23, 32, 500)] == [12] * 4
    probe.controller.set_away(False)
    assert probe.at(MONDAY + 21 * DAY + 9 * HOUR) == 21


def test_a_span_ends_a_set_point_that_no_schedule_would():
    probe = Probe(room={})
    probe.controller.set_setpoint("a", 24)
    assert [probe.at(time) for time in (MONDAY, LEFT - 1, LEFT, BACK)] == [24, 24, 12, 21]


def test_someone_who_drops_in_can_have_heat_until_the_schedule_changes():
    probe = Probe()
    probe.at(LEFT + HOUR)
    probe.controller.set_setpoint("a", 20)
    assert [probe.at(LEFT + hours * HOUR) for hours in (2, 13, 15, 25)] == [20, 20, 12, 12]


def test_coming_home_early_ends_that_span_and_no_later_one():
    probe = Probe(away={"spans": [SPAN, {"start": "2024-01-10", "end": "2024-01-12"}]})
    assert probe.at(LEFT + DAY) == 12
    probe.controller.set_away(False)
    assert [probe.at(MONDAY + days * DAY) for days in (3.5, 5.5, 9.5, 11.5)] == [21, 21, 12, 21]


@pytest.mark.parametrize(("early", "after"), [(3 * HOUR, 21), (2 * DAY, 12)])
def test_leaving_a_little_before_a_span_keeps_its_return(early, after):
    probe = Probe()
    probe.at(LEFT - early)
    probe.controller.set_away(True)
    assert [probe.at(time) for time in (LEFT - HOUR, BACK - 1, BACK)] == [12, 12, after]


def test_the_switch_is_saved(tmp_path):
    before, after = Probe(), Probe()
    before.at(MONDAY)
    before.controller.set_away(True, until=MONDAY + DAY)
    before.controller.save(tmp_path)
    after.controller.load(tmp_path)
    assert [after.at(MONDAY + hours * HOUR) for hours in (12, 36)] == [12, 21]


@pytest.mark.parametrize(
    "wish", [(True, MONDAY), (False, BACK), (True, 1e3 * BACK), (True, math.nan)]
)
def test_a_return_that_cannot_be_is_refused(wish):
    probe = Probe()
    probe.at(MONDAY + 1)
    with pytest.raises(InputError, match="until must be"):
        probe.controller.set_away(*wish)
