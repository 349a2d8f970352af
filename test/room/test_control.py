"""The room controller in closed loop."""

import copy
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from netlqr_ros.live.trial import Event
from netlqr_ros.room.settings.spans import Span

from rooms import DAY, HOUR, MONDAY, Bench, rms, room_setup


def office_hours(t):
    return 400.0 * ((t - MONDAY) // DAY % 7 < 5 and 8 <= t % DAY / HOUR < 17)


either = pytest.mark.parametrize("planner", [False, True], ids=["gain", "planner"])
gain_alone = pytest.mark.parametrize("planner", [False], ids=["gain"])


@cache
def _settled(planner):
    bench = Bench(room_setup(planner=planner))
    bench.run(10)
    return bench


@pytest.fixture
def settled(planner):
    return copy.deepcopy(_settled(planner))


@either
@pytest.mark.parametrize(("period", "days"), [(60, 3), (300, 6), (900, 10), (3600, 14)])
def test_there_is_no_offset_at_any_period(period, days, planner):
    bench = Bench(room_setup(period=period, planner=planner))
    bench.run(days)
    _, y, _ = bench.run(1)
    margin = 0.03 * planner  # A plan keeps its doubt on the warm side.
    assert abs(y.mean() - 21 - margin) < 0.03
    assert rms(y - 21) < 0.2


@pytest.mark.parametrize(("strength", "lag"), [(0.5, 1), (0.5, 2700), (6, 1), (6, 1800)])
@either
def test_it_starts_safely_whatever_the_heater(strength, lag, planner):
    bench = Bench(room_setup("ab", planner=planner), strength, lag)
    _, y, u = bench.run(10)
    assert 16 < y.min() <= y.max() < 24
    assert 0 <= u.min() <= u.max() <= 2000
    assert rms(y[-96:] - 21) < 0.15


def test_a_cool_only_room_never_heats():
    bench = Bench(room_setup(room={"power": (-2000, 0), "setpoint": 24}), outdoor=35)
    _, y, u = bench.run(10)
    assert u.max() <= 0
    assert rms(y[-96:] - 24) < 0.1


@pytest.mark.parametrize(("planner", "most"), [(False, 21.5), (True, 22)])
def test_a_long_saturation_leaves_no_wind_up(settled, most):
    settled.outdoor = -45
    _, y, u = settled.run(2)
    assert u[-20:].min() == pytest.approx(2000)
    assert y[-1] < 19
    settled.outdoor = 0
    assert settled.run(2)[1].max() < most


def test_the_rate_limit_holds_and_control_still_settles():
    bench = Bench(room_setup(room={"max_rate": 100 / 900}))
    _, y, u = bench.run(10, load=office_hours)
    assert np.abs(np.diff(u, prepend=0)).max() <= 100 + 1e-9
    assert abs(y[-192:].mean() - 21) < 0.1


def test_exploration_is_small_and_stops_outside_the_comfort_band():
    bench = Bench(room_setup(planner=False), noise=0)
    bench.run(2)
    _, y, u = bench.run(1)
    assert 0.02 < rms(y - 21) < 0.3
    assert np.abs(np.diff(u)).mean() > 50
    narrow = Bench(room_setup(room={"comfort_band": 0.5}, planner=False), noise=0)
    u = narrow.run(0.2, sense=lambda t, y: 20.0)[2]
    assert np.ptp(np.diff(u)) < 1e-9  # The integral action alone.


@either
def test_a_weekly_load_is_learned_and_fed_forward(planner):
    bench = Bench(room_setup("ab", planner=planner))
    bench.run(14, load=office_hours)
    _, expected, _ = bench.run(5, load=office_hours)
    bench.run(2)
    _, surprised, _ = bench.run(1, load=lambda t: office_hours(t - 3 * HOUR) + office_hours(t))
    assert np.abs(expected - 21).max() < 0.4 * np.abs(surprised - 21).max()


def test_the_outdoor_temperature_is_used():
    bench, random = Bench(room_setup()), np.random.default_rng(0)
    for _ in range(10 * 24):
        bench.outdoor = 0.9 * bench.outdoor + 2 * random.standard_normal()
        bench.run(1 / 24)
    assert bench.agent.learner.learned.policy.by_outdoor < 0


@either
def test_a_room_is_warm_on_time_by_the_local_clock_and_does_not_ease_off_early(planner):
    span = Span(days=("mon-fri",), start="07:00", end="18:00", setpoint=21)
    room = {"power": (0, 3000), "setpoint": 17, "schedule": (span,)}
    bench = Bench(room_setup(room=room, timezone="Asia/Tokyo", planner=planner))
    bench.run(14)
    t, y, _ = bench.run(3)
    hour = (t % DAY / HOUR + 9) % 24
    assert y[hour == 7].min() > 20.7
    assert y[hour == 17.75].min() > 20.7
    assert y[hour == 22].max() < 19.5


@either
def test_a_dead_band_costs_no_power(planner):
    room = {"power": (-2000, 2000), "setpoint": 20, "cooling_setpoint": 24}
    bench = Bench(room_setup(room=room, planner=planner))
    assert abs(bench.run(8)[1][-48:].mean() - 20) < 0.1
    bench.outdoor = 22
    assert not bench.run(4)[2][-96:].any()
    bench.outdoor = 40
    margin = 0.15 * planner  # It has only just begun to cool.
    assert abs(bench.run(4)[1][-48:].mean() - 24 + margin) < 0.1


def test_more_effort_gives_calmer_commands_and_more_error():
    results = []
    for effort in (0.1, 30):
        bench, random = Bench(room_setup(effort=effort)), np.random.default_rng(1)
        loads = np.repeat(random.uniform(0, 500, 400), 5)
        bench.run(9, load=lambda t, loads=loads: loads[(t - MONDAY) // 900])
        _, y, u = bench.run(5, load=lambda t, loads=loads: loads[(t - MONDAY) // 900])
        results.append((rms(y - 21), np.abs(np.diff(u)).sum()))
    assert results[1][0] > results[0][0]
    assert results[1][1] < 0.5 * results[0][1]


def test_a_heater_that_gives_half_is_learned_as_it_is_and_named():
    rises = []
    for share in (1.0, 0.5):
        bench = Bench(room_setup(), outdoor=10)
        _, y, _ = bench.run(8, deliver=lambda u, share=share: share * u)
        rises.append(bench.agent.learner.learned.policy.rise)
        assert abs(y[-96:].mean() - 21) < 0.05
        assert ("less power" in bench.controller.warnings.get("a", "")) == (share < 1)
    assert rises[1] == pytest.approx(rises[0] / 2, rel=0.15)


def test_a_dead_heater_is_named():
    bench = Bench(room_setup())
    bench.run(1, deliver=lambda u: 0 * u)
    assert "not applied" in bench.controller.warnings["a"]


@pytest.mark.parametrize("factor", [0.02, 6])
@gain_alone
def test_a_gain_that_does_worse_on_trial_is_rolled_back(settled, factor):
    settled.run(5 + 1 / 96)
    learned = settled.agent.learner.learned
    assert learned.trial.running
    good = learned.trial.fallback
    learned.trial.gain = replace(learned.policy, K=factor * learned.policy.K)
    _, y, u = settled.run(0.9, load=lambda t: 300.0)
    assert learned.trial.events[-1, 2] == Event.ROLLED_BACK
    assert learned.policy is good
    assert rms(y[-16:] - 21) < 0.1
    assert np.abs(np.diff(u[-16:])).mean() < 200


@either
def test_a_room_that_starts_to_oscillate_is_calmed(settled, planner):
    settled.strength = 4
    _, y, _ = settled.run(6)
    assert planner or Event.HALVED in settled.agent.learner.learned.trial.events[:, 2]
    assert rms(y[-96:] - 21 - 0.1 * planner) < 0.15  # Its record is of two different heaters.


def test_a_held_gain_that_oscillates_is_calmed_too():
    bench = Bench(room_setup(mode="hold", room={"power": (-2000, 2000)}), strength=16, lag=1)
    _, y, _ = bench.run(3)
    assert Event.HALVED in bench.agent.learner.learned.trial.events[:, 2]
    assert rms(y[-96:] - 21) < 0.2


@pytest.mark.slow
@either
def test_the_heater_is_learned_again_after_a_summer(settled, planner):
    settled.outdoor = 25
    assert not settled.run(60 if planner else 150)[2][-96:].any()
    settled.outdoor, settled.strength = 0, 0.6
    _, y, _ = settled.run(12)
    assert rms(y[-96:] - 21 - 0.05 * planner) < 0.1


def test_a_heater_that_cools_gets_no_learned_gain():
    bench = Bench(room_setup(room={"power": (-2000, 2000)}), strength=-0.05, outdoor=21)
    bench.run(3)
    assert Event.NEW_GAIN not in bench.agent.learner.learned.trial.events[:, 2]


@pytest.mark.parametrize("every", [2, 4])
@either
def test_a_sensor_that_reports_seldom_is_normal(every, planner):
    bench = Bench(room_setup(planner=planner), strength=3)
    _, y, _ = bench.run(12, sense=lambda t, y: y if t // 900 % every == 0 else None)
    assert bench.agent.learner.learned.stride == every
    assert rms(y[-192:] - 21) < 0.2
    assert not bench.controller.faults


@either
def test_a_sensor_that_reports_only_changes_is_normal(planner):
    bench, last = Bench(room_setup(planner=planner)), [0.0, 0]

    def on_change(t, y):
        if round(y, 1) == last[0] and t < last[1] + HOUR:
            return None
        last[:] = round(y, 1), t
        return last[0]

    _, y, _ = bench.run(10, sense=on_change)
    assert bench.agent.learner.learned.stride == 1
    assert rms(y[-192:] - 21) < 0.1


def test_a_room_stays_under_control_when_its_neighbours_are_gone():
    bench = Bench(room_setup("abc", kappa=3))
    bench.run(8)
    for agent in bench.controller._agents[1:]:
        agent.sensors.temperature.read = lambda *_: None
    _, y, _ = bench.run(3)
    assert set(bench.controller.faults) == {"b", "c"}
    assert rms(y - 21) < 0.1


@pytest.mark.parametrize(
    ("strength", "lag", "period"), [(12, 60, 900), (30, 60, 900), (30, 1800, 900), (30, 60, 300)]
)
def test_a_heater_and_cooler_far_too_strong_settles_on_its_first_day(strength, lag, period):
    """Full power moves these rooms by 50 to 130 K in a quarter of an hour, as in a kitchen."""
    bench = Bench(room_setup(period=period, room={"power": (-2000, 2000)}), strength, lag)
    _, first, _ = bench.run(1)
    _, second, _ = bench.run(1)
    assert first.min() > 12
    assert first.max() < 35
    assert rms(second - 21) < 0.4
    assert not bench.controller.faults
