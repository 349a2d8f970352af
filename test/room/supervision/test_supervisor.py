"""One input fails, and the room stays in its safe range or says why not."""

import copy
import math

import numpy as np
import pytest

from netlqr_ros import Controller
from netlqr_ros.room.settings.spans import Span
from netlqr_ros.room.supervision.supervisor import TESTING

from rooms import DAY, HOUR, MONDAY, Bench, rms, room_setup, tenths

pytestmark = pytest.mark.slow

SAFE = 200


@pytest.fixture(scope="module")
def settled():
    bench = Bench(room_setup(room={"safe_power": SAFE}))
    bench.run(6.1, sense=tenths)
    return bench


@pytest.fixture
def bench(settled):
    return copy.deepcopy(settled)


def on_change(threshold):
    sent = [-99.0]

    def sense(_, y):
        if abs(round(y, 1) - sent[0]) < threshold - 1e-9:
            return None
        sent[0] = round(y, 1)
        return sent[0]

    return sense


def watch(bench, days, **inputs):
    """Return temperatures and commands, with the fault and the warning after each step."""
    rows = []
    for _ in range(round(96 * days)):
        _, y, u = bench.run(1 / 96, **{"sense": tenths} | inputs)
        said = (each.get("a", "") for each in (bench.controller.faults, bench.controller.warnings))
        rows.append((y[0], u[0], *said))
    y, u, faults, warnings = zip(*rows, strict=True)
    return np.array(y), np.array(u), faults, warnings


def metered(bench, days, show):
    """Run with a heater that works, and a meter that shows `show(command)`."""
    found = []
    for _ in range(round(96 * days)):
        bench.run(1 / 96, sense=tenths, applied={"a": show(bench.u[-1][0])})
        found.append(bench.controller.warnings.get("a", ""))
    return np.array(bench.y[-len(found) :])[:, 0], found


@pytest.mark.parametrize(
    ("show", "cause"),
    [
        (lambda u: 0.0, "less power"),
        (lambda u: u / 1000, "less power"),
        (lambda u: 1000 * u, "more power"),
        (lambda u: 2000.0, "more power"),
    ],
)
def test_a_meter_that_lies_is_dropped_and_taken_back(bench, show, cause):
    assert not any(metered(bench, 1, lambda u: 0.9 * u)[1])
    bench.outdoor = -10
    y, warnings = metered(bench, 1.5, show)
    assert rms(y - 21) < 0.2
    assert all(cause in text for text in warnings[24:])
    assert math.isnan(bench.agent.applied)
    assert not metered(bench, 0.5, lambda u: u)[1][-1]


def test_a_meter_that_goes_silent_is_named_once_the_command_moves(bench):
    metered(bench, 1, lambda u: u)
    bench.outdoor = -12
    assert "silent" in metered(bench, 0.5, lambda u: None)[1][-1]


def test_a_meter_that_samples_a_relay_changes_nothing_and_raises_no_alarm():
    bench, random = Bench(room_setup()), np.random.default_rng(0)
    bench.run(1 / 96)
    y, warnings = metered(bench, 7, lambda u: 2000.0 * (random.random() < u / 2000))
    assert not any(warnings)
    assert rms(y[-192:] - 21) < 0.1  # One step of the sensor.


def test_the_hours_that_a_heater_sat_out_teach_nothing(bench):
    bench.run(0.3, deliver=lambda u: u)
    estimator = bench.agent.learner.learned.arx
    before = len(estimator.batch)
    bench.run(0.2, deliver=lambda u: 0 * u, applied={"a": 0.0})
    assert len(estimator.batch) <= before + 2


@pytest.mark.parametrize("threshold", [0.2, 0.5, 1.0])
def test_a_sensor_that_reports_only_changes_is_never_taken_for_dead(threshold):
    y, _, faults, warnings = watch(Bench(room_setup()), 7, sense=on_change(threshold))
    assert not any(faults + warnings)
    assert rms(y[-288:] - 21) < 0.7 * threshold


def test_such_a_sensor_is_caught_when_it_dies():
    bench = Bench(room_setup(room={"safe_power": 600}))
    bench.run(6, sense=on_change(0.5))
    y, u, faults, _ = watch(bench, 2, sense=lambda t, y: None)
    assert all(faults[-48:])
    assert set(u[-48:]) == {600}
    assert 12 < y.min() <= y.max() < 26


def test_a_sensor_with_a_heartbeat_is_caught_after_two_hours(bench):
    faults = watch(bench, 0.125, sense=lambda t, y: None)[2]
    assert [bool(fault) for fault in faults] == [False] * 8 + [True] * 4


def test_a_sensor_that_reports_every_three_hours_has_its_habit_learned():
    faults = watch(
        Bench(room_setup()), 5, sense=lambda t, y: None if t % (3 * HOUR) else round(y, 1)
    )[2]
    assert not any(faults)


@pytest.mark.parametrize("hours", [1, 30])
def test_a_timeout_that_is_written_is_obeyed(hours):
    bench = Bench(room_setup(room={"timeout": hours * HOUR}))
    bench.run(3, sense=lambda t, y: y - 0.5 * (t > MONDAY + 2.98 * DAY))
    y, _, faults, _ = watch(bench, 1.5, sense=lambda t, y: None)
    assert [bool(fault) for fault in faults].index(True) == 4 * hours
    assert y.max() < 27


@pytest.mark.parametrize("resolution", [0.5, 1.0])
def test_a_coarse_sensor_at_full_power_is_not_taken_for_stuck(resolution):
    bench = Bench(room_setup(), outdoor=-31.2)  # Full power holds 18.8 °C.
    y, u, faults, _ = watch(bench, 7, sense=lambda t, y: resolution * round(y / resolution))
    assert not any(faults)
    assert u[-288:].mean() > 0.97 * 2000
    assert y[-288:].min() > 17


@pytest.mark.parametrize("at", [15.0, 20.9, 21.0, 21.1, 24.0])
def test_a_sensor_that_sticks_at_any_value_is_caught_before_harm_is_done(bench, at):
    y, u, faults, _ = watch(bench, 1, sense=lambda t, y: at)
    assert "whatever the power" in faults[-1]
    assert u[-1] == SAFE
    first = [bool(fault) for fault in faults].index(True)
    assert 10 < y[:first].min() <= y.max() < 29
    assert not watch(bench, 0.1)[2][-1]


def test_a_sensor_that_only_trembles_is_caught_too(bench):
    faults = watch(bench, 1, sense=lambda t, y: 18 + 0.1 * (t // 900 % 2))[2]
    assert "whatever the power" in faults[-1]


@pytest.mark.parametrize("offset", [-14, -9, -6, 6, 9, 14])
def test_a_sudden_offset_is_named_and_leaves_the_room_in_range_either_way(bench, offset):
    y, _, _, warnings = watch(bench, 2, sense=lambda t, y: round(y + offset, 1))
    assert all(f"jumped by {offset:+} K" in text for text in warnings[12:])
    assert 9.5 < y.min() <= y.max() < 27
    assert not watch(bench, 0.2)[3][-1]


def test_switching_the_mode_accepts_an_offset(bench):
    watch(bench, 0.5, sense=lambda t, y: y + 7)
    bench.controller.set_mode("hold")
    assert not any(watch(bench, 0.5, sense=lambda t, y: y + 7)[3])


def test_an_airing_with_no_contact_is_no_offset(bench):
    _, _, faults, warnings = watch(bench, 2 / 96, load=lambda t: -3000.0)
    later = watch(bench, 1)
    assert later[0].min() < 16
    assert not any(faults + warnings + later[2] + later[3])


@pytest.mark.parametrize("wrong", [lambda y: 1.8 * y + 32, lambda y: y / 10, lambda y: 0.0])
def test_a_wrong_unit_stays_a_fault_while_the_room_cools(bench, wrong):
    _, u, faults, _ = watch(bench, 3, sense=lambda t, y: wrong(y))
    assert all(faults)
    assert set(u) == {SAFE}


def test_a_late_sensor_is_named_by_its_swings(bench):
    warnings = watch(bench, 3, sense=lambda t, y: round(bench.y[-13][0], 1))[3]
    assert "its sensor may be late" in warnings[-1]


def test_stamps_give_a_late_sensor_away_whatever_its_clock_counts_from(bench):
    sensors, now = bench.agent.sensors, bench.controller._now
    for stamp, late in ((50.0, False), (50.0 + 900, False), (0.0, False), (50.0 + 930, True)):
        now += 900 + HOUR * late
        sensors.note_stamp(now, stamp)
        assert ("come late" in bench.controller.warnings.get("a", "")) == late


@pytest.mark.parametrize(("minimum", "lag"), [(None, 600), (15, 600), (None, 3 * HOUR)])
def test_a_window_that_stays_open_holds_the_minimum_and_is_named(minimum, lag):
    bench = Bench(room_setup(room={"minimum": minimum}), lag=lag, outdoor=-10)
    bench.run(3)
    y, _, faults, warnings = watch(bench, 4, open_windows=["a"])
    assert (minimum or 10) - 0.5 < y.min() <= y[-96:].mean() < (minimum or 10) + 1.5
    assert not any(faults + warnings[:16])
    assert all("window" in text for text in warnings[16:])
    assert not watch(bench, 0.1)[3][-1]


def test_a_loose_contact_does_not_start_the_four_hours_anew(bench):
    for step in range(20):
        bench.run(1 / 96, open_windows=["a"] * (step % 2))
    assert "window" in bench.controller.warnings["a"]


def test_an_open_window_does_not_let_a_room_that_cools_overheat():
    bench = Bench(room_setup(room={"power": (-2000, 0), "setpoint": 23}), outdoor=40)
    assert 26 < watch(bench, 5, open_windows=["a"])[0].max() < 28


def test_off_stays_off_and_reports_a_room_under_its_minimum(bench):
    bench.controller.set_mode("off")
    y, u, _, warnings = watch(bench, 2)
    assert not u.any()
    under = ["under its minimum of 10 °C" in text for text in warnings]
    assert abs(sum(under) - (y < 10).sum()) <= 2
    assert under[-1] and not under[0]


def test_no_set_point_takes_a_room_under_its_minimum(bench):
    bench.controller.set_setpoint("a", 0)
    y, _, _, warnings = watch(bench, 4)
    assert 9.5 < y.min() <= y[-1] < 10.3
    assert set(warnings) == {"the set-point 0 °C is under the minimum, which is held"}


@pytest.mark.parametrize(
    ("room", "expected"),
    [
        ({}, 10),
        ({"setpoint": 7}, 7),
        ({"schedule": (Span(start="01:00", end="02:00", setpoint=5),)}, 5),
        ({"setpoint": 12, "minimum": 14}, 14),
        ({"power": (-900, 0), "setpoint": -20}, -20),
    ],
)
def test_the_minimum_and_its_default(room, expected):
    setpoints = room_setup(room=room).setpoints(0)
    assert setpoints.safe_range[0] == expected
    setpoints.set_override(-25)
    assert expected in setpoints.at(MONDAY)


def test_a_heater_that_stays_on_is_named(bench):
    y, _, _, warnings = watch(bench, 1, load=lambda t: 2000.0)
    assert y[-1] > 28
    assert "over 26 °C" in warnings[-1]


def test_a_hot_summer_is_no_alarm():
    assert not any(watch(Bench(room_setup(), outdoor=31), 6)[3])


def test_an_outdoor_sensor_that_flaps_or_dies_is_named_and_does_no_harm(bench):
    controller = bench.controller
    for step in range(96):
        controller.step = lambda t, y, _, k=step: Controller.step(controller, t, y, 40.0 * (k % 2))
        assert abs(bench.run(1 / 96)[1][0] - 21) < 1
    assert "keeps jumping" in controller.warnings["a"]
    controller.step = lambda t, y, _: Controller.step(controller, t, y, None)
    bench.run(0.6)
    assert "outdoor sensor" in controller.warnings["a"]


@pytest.mark.parametrize("planner", [None, False], ids=["default", "gain alone"])
def test_a_neighbour_that_sends_nonsense_moves_a_room_by_three_kelvin_at_most(planner):
    bench = Bench(room_setup("ab", planner=planner))
    bench.run(3)
    bench.controller.set_mode("hold")
    mine, other = bench.controller._agents
    mine.learner.learned.policy.K[13:] = np.where(np.arange(13) == 1, 0.05, 0.0)
    observe, plan_message = other.observe, other.plan_message

    def deviating(now):
        if (values := plan_message(now)) is not None:
            values[1:14] = nonsense
        return values

    other.observe, other.plan_message = lambda *when: 0 * observe(*when) + nonsense, deviating
    moved = []
    for nonsense in (900.0, -900.0):
        moved.append(np.sign(nonsense) * (bench.run(1)[1][-24:].mean() - 21))
    assert min(moved) > 0.1 and 2 < max(moved) < 3.3


@pytest.mark.parametrize("period", [1, 900])
def test_a_restart_with_an_unchanged_reading_adds_nothing(period):
    before, after = (Controller(room_setup(period=period)) for _ in range(2))
    watts = [before.step(MONDAY + period * k, {"a": 15.0})["a"] for k in range(3)]
    after._agents[0].limiter.resume(watts[1])
    again = [after.step(MONDAY + period * k, {"a": 15.0})["a"] for k in range(2)]
    assert again == pytest.approx(watts[1:])


@pytest.mark.parametrize("planner", [None, False], ids=["default", "gain alone"])
def test_the_test_of_a_still_reading_moves_a_strong_room_by_little(planner):
    bench = Bench(room_setup(room={"power": (-2000, 2000)}, planner=planner), strength=6, lag=60)
    bench.run(6)
    pauses = []
    for _ in range(4 * 8):
        bench.run(900 / DAY, sense=lambda t, y: 21.0 if abs(y - 21) < 0.4 else y)
        pauses.append(bench.agent.pause)
    assert TESTING in pauses
    assert np.abs(np.array(bench.y[-32:]) - 21).max() < 1.2
