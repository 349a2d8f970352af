"""Faults, windows, modes and clocks."""

import copy
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netlqr_ros import Controller, InputError
from netlqr_ros.room.settings.spans import Span

from rooms import DAY, HOUR, MONDAY, Bench, rms, room_setup

ROOM = {"safe_power": 200, "timeout": 1800}


@pytest.fixture(scope="module")
def settled():
    bench = Bench(room_setup(room=ROOM))
    bench.run(6.1)
    return bench


@pytest.fixture
def bench(settled):
    return copy.deepcopy(settled)


def samples(bench):
    arx = bench.agent.learner.learned.arx
    return arx.samples, len(arx.batch)


@pytest.mark.slow
@pytest.mark.parametrize("bad", [math.nan, math.inf, 85.0, -127.0, 70.0, 0.0])
def test_a_bad_reading_gives_safe_power_teaches_nothing_and_passes(bench, bad):
    before = samples(bench)
    assert bench.run(1 / 96, sense=lambda t, y: bad)[2].tolist() == [200]
    assert "a" in bench.controller.faults
    bench.run(4 / 96)
    assert not bench.controller.faults
    assert samples(bench) == before
    assert rms(bench.run(0.5)[1][-24:] - 21) < 0.15
    assert samples(bench) != before


def test_a_silent_sensor_is_held_until_its_timeout_and_then_unlearned(bench):
    before = samples(bench)
    u = bench.run(5 / 96, sense=lambda t, y: None)[2]
    assert (u == 200).tolist() == [False, False, True, True, True]
    bench.run(1 / 96)
    assert samples(bench) == before


def test_the_timeout_counts_from_the_start():
    controller = Controller(room_setup(room=ROOM))
    seen = [(controller.step(MONDAY + 900 * k, {})["a"], bool(controller.faults)) for k in range(4)]
    assert seen == [(200, False), (200, False), (200, False), (200, True)]


def test_a_frozen_sensor_does_not_leave_the_heater_on(bench):
    u = bench.run(1, sense=lambda t, y: 15.0)[2]
    assert u.max() == 2000
    assert set(u[48:]) == {200}
    bench.run(2 / 96)
    assert not bench.controller.faults


def test_an_open_window_pauses_heating_and_learning_unless_the_room_would_freeze(bench):
    before = samples(bench)
    assert not bench.run(4 / 96, open_windows=["a"])[2].any()
    assert samples(bench) == before
    assert not bench.controller.faults
    assert rms(bench.run(0.5)[1][-12:] - 21) < 0.15
    assert samples(bench) != before
    assert Controller(room_setup()).step(MONDAY, {"a": 3.0}, open_windows=["a"])["a"] > 0


def test_hold_learns_nothing_and_no_switch_makes_a_bump(bench):
    power, before, gain = bench.u[-1][0], samples(bench), bench.agent.gain
    bench.controller.set_mode("hold")
    _, y, u = bench.run(2)
    assert abs(u[0] - power) < 150
    assert rms(y - 21) < 0.1
    assert np.array_equal(bench.agent.gain, gain)
    assert samples(bench)[0] == before[0]
    bench.controller.set_mode("off")
    assert not bench.run(0.1)[2].any()


@pytest.mark.slow
@pytest.mark.parametrize("metered", [None, 700.0])
def test_shadow_does_not_wind_up_and_hands_over_from_the_present_power(metered):
    controller = Controller(room_setup(room=ROOM, mode="shadow"))
    for k in range(300):
        if k == 299:
            controller.set_mode("learn")
        power = controller.step(MONDAY + 900 * k, {"a": 18.0}, applied={"a": metered})["a"]
    assert power == pytest.approx(metered or 200, abs=60)


@pytest.mark.parametrize("jump", [-400 * DAY, -HOUR, 5 * HOUR, 400 * DAY])
def test_a_clock_jump_costs_nothing_that_was_learned(bench, jump):
    gain = bench.agent.gain
    bench.time += jump
    assert rms(bench.run(0.5)[1] - 21) < 0.3
    assert np.array_equal(bench.agent.gain, gain)


def test_calls_between_steps_change_nothing(bench):
    power = bench.u[-1][0]
    last = bench.time - 900
    assert [bench.controller.step(last + s, {"a": 20.0})["a"] for s in (0, 1, 60)] == [power] * 3
    assert bench.controller.step(last + 61, {"a": math.nan})["a"] == 200


def test_a_set_point_from_outside_lasts_until_the_schedule_changes():
    span = Span(start="07:00", end="18:00", setpoint=21)
    controller = Controller(room_setup(room={"setpoint": 17, "schedule": (span,)}))
    targets = controller._agents[0].setpoints
    controller.set_setpoint("a", 23)
    controller.step(MONDAY + 9 * HOUR, {"a": 20.0})
    assert [targets.at(MONDAY + h * HOUR)[0] for h in (9, 17.9, 18, 33)] == [23, 23, 17, 21]
    controller.set_setpoint("a", 15)
    controller.set_setpoint("a", None)
    assert targets.at(MONDAY + 9 * HOUR)[0] == 21


def test_a_schedule_follows_daylight_saving_and_may_cross_midnight():
    span = Span(days=("sat-sun",), start="22:00", end="07:00", setpoint=21)
    targets = room_setup(
        room={"setpoint": 17, "schedule": (span,)}, timezone="Europe/Berlin"
    ).setpoints(0)
    sunday = 1_711_843_200  # 2024-03-31 00:00 UTC. The clocks go forward at 01:00 UTC.
    times = sunday + HOUR * np.array([-3.1, -3, 4.9, 5])
    assert targets.over(times)[0].tolist() == [17, 21, 21, 17]
    assert targets.at(sunday + DAY + 4 * HOUR)[0] == 21  # On into Monday.


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: c.step(MONDAY, {"b": 20}), 'no room "b"'),
        (lambda c: c.step(MONDAY, {"a": "warm"}), "must be a number"),
        (lambda c: c.step(1000 * MONDAY, {"a": 20}), "seconds since 1970"),
        (lambda c: c.set_mode("lern"), 'Did you mean "learn"'),
        (lambda c: c.set_setpoint("a", 68), "°C"),
    ],
)
def test_a_mistake_of_the_caller_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call(Controller(room_setup()))


@pytest.mark.slow
@settings(max_examples=4)
@given(st.integers(0, 10**6), st.sampled_from([(0, 2000), (-900, 0), (-500, 800), (100, 300)]))
def test_no_input_takes_a_command_out_of_its_limits(seed, limits):
    random = np.random.default_rng(seed)
    controller, time = Controller(room_setup("ab", room={"power": limits})), MONDAY
    junk = [math.nan, None, 1e300, -39.0, 59.0]
    for _ in range(130):
        time += random.choice([900, 1, -5000, 10**6], p=[0.97, 0.01, 0.01, 0.01])

        def value(usual):
            return junk[random.integers(5)] if random.random() < 0.02 else usual

        readings = {name: value(21 + random.standard_normal()) for name in "ab"}
        watts = controller.step(time, readings, value(0.0), applied={"a": value(150.0)})
        assert all(limits[0] <= u <= limits[1] for u in watts.values())
