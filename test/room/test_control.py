"""The room controller in closed loop."""

import copy
from dataclasses import replace

import numpy as np
import pytest

from netlqr_ros.live.trial import Event
from netlqr_ros.room.settings.spans import Span

from rooms import DAY, HOUR, MONDAY, Bench, rms, room_setup, settled
from support import repeat


def office_hours(t):
    return 400.0 * ((t - MONDAY) // DAY % 7 < 5 and 8 <= t % DAY / HOUR < 17)


either = pytest.mark.parametrize("planner", [None, False], ids=["default", "gain alone"])
# For runs of weeks. With one set-point, the default is the gain alone after its first days.
chiefly_default = pytest.mark.parametrize(
    "planner", [pytest.param(None, id="default"), repeat(False, id="gain alone")]
)


@pytest.fixture
def bench(planner):
    return settled(planner)


def events(bench):
    return bench.agent.learner.learned.trial.events[:, 2].tolist()


@pytest.mark.slow
@either
@pytest.mark.parametrize(
    ("period", "days"),
    [
        (900, 2),
        *(pytest.param(*k, marks=pytest.mark.slow) for k in [(60, 2), (300, 5), (3600, 14)]),
    ],
)
def test_there_is_no_offset_at_any_period(period, days, planner):
    bench = settled(planner) if period == 900 else Bench(room_setup(period=period, planner=planner))
    bench.run(days)
    _, y, _ = bench.run(1)
    margin = 0.03 * (planner is None)  # A plan keeps a margin on the warm side.
    assert abs(y.mean() - 21 - margin) < 0.03
    assert rms(y - 21) < 0.2


@pytest.mark.slow
@pytest.mark.parametrize(("strength", "lag"), [(0.5, 1), (0.5, 2700), (6, 1), (6, 1800)])
@chiefly_default
def test_it_starts_safely_whatever_the_heater(strength, lag, planner):
    _, y, u = Bench(room_setup(planner=planner), strength, lag).run(7)
    assert 16 < y.min() <= y.max() < 24
    assert 0 <= u.min() <= u.max() <= 2000
    assert rms(y[-96:] - 21) < 0.15


@pytest.mark.slow
def test_a_cool_only_room_never_heats():
    bench = Bench(room_setup(room={"power": (-2000, 0), "setpoint": 24}), outdoor=35)
    _, y, u = bench.run(6)
    assert u.max() <= 0
    assert rms(y[-96:] - 24) < 0.1


@pytest.mark.slow
@pytest.mark.parametrize(("planner", "most"), [(False, 21.5), (None, 22)])
def test_a_long_saturation_leaves_no_wind_up(bench, most):
    bench.outdoor = -45
    _, y, u = bench.run(2)
    assert u[-20:].min() == pytest.approx(2000)
    assert y[-1] < 19
    bench.outdoor = 0
    assert bench.run(2)[1].max() < most


@pytest.mark.slow
def test_the_rate_limit_holds_and_control_still_settles():
    bench = Bench(room_setup(room={"max_rate": 100 / 900}))
    _, y, u = bench.run(7, load=office_hours)
    assert np.abs(np.diff(u, prepend=0)).max() <= 100 + 1e-9
    assert abs(y[-192:].mean() - 21) < 0.1


@pytest.mark.slow
@either
def test_exploration_is_small_and_ends(planner):
    bench = Bench(room_setup(planner=planner), noise=0)
    _, y, u = (each[-96:] for each in bench.run(3))
    assert 0.02 < rms(y - 21) < 0.3
    assert np.abs(np.diff(u)).mean() > 20
    assert np.abs(np.diff(bench.run(6)[2][-96:])).mean() < np.abs(np.diff(u)).mean() / 4


@either
def test_exploration_stops_outside_the_comfort_band(planner):
    bench = Bench(room_setup(room={"comfort_band": 0.1}, planner=planner))
    random, dithers = np.random.default_rng(0), {True: [], False: []}
    for _ in range(96):
        bench.run(1 / 96, load=lambda t: random.uniform(0, 200))
        dithers[abs(bench.agent._last_step.error) < 0.1].append(bench.agent.learner.dither)
    assert any(dithers[True])
    assert len(dithers[False]) > 10 and not any(dithers[False])


@pytest.mark.slow
@chiefly_default
def test_a_weekly_load_is_learned_and_fed_forward(planner):
    bench = Bench(room_setup(planner=planner))
    bench.run(14, load=office_hours)
    _, expected, _ = bench.run(5, load=office_hours)
    bench.run(2)
    _, surprised, _ = bench.run(1, load=lambda t: office_hours(t - 3 * HOUR) + office_hours(t))
    assert np.abs(expected - 21).max() < 0.4 * np.abs(surprised - 21).max()


@pytest.mark.slow
@either
def test_a_room_that_is_told_of_a_cold_snap_stays_warmer(planner):
    bench, random = Bench(room_setup(planner=planner)), np.random.default_rng(0)
    for _ in range(6 * 24):
        bench.outdoor = 0.9 * bench.outdoor + 2 * random.standard_normal()
        bench.run(1 / 24)
    bench.outdoor = 0
    bench.run(0.5)
    told = copy.deepcopy(bench)
    told.outdoor = -12
    untold = bench.run(0.25, load=lambda t: -12 * 40.0)[1]  # The room loses 40 W/K.
    assert told.run(0.25)[1].min() > untold.min() + 0.2


@pytest.mark.slow
@either
def test_a_room_is_warm_on_time_by_the_local_clock_and_does_not_ease_off_early(planner):
    span = Span(days=("mon-fri",), start="07:00", end="18:00", setpoint=21)
    room = {"power": (0, 3000), "setpoint": 17, "schedule": (span,)}
    bench = Bench(room_setup(room=room, timezone="Asia/Tokyo", planner=planner))
    bench.run(8)
    t, y, _ = bench.run(2)
    hour = (t % DAY / HOUR + 9) % 24
    assert y[hour == 7].min() > 20.7
    assert y[hour == 17.75].min() > 20.7
    assert y[hour == 22].max() < 19.5


@pytest.mark.slow
@either
def test_a_dead_band_costs_no_power(planner):
    room = {"power": (-2000, 2000), "setpoint": 20, "cooling_setpoint": 24}
    bench = Bench(room_setup(room=room, planner=planner))
    assert abs(bench.run(8)[1][-48:].mean() - 20) < 0.1
    bench.outdoor = 22
    assert not bench.run(4)[2][-96:].any()
    bench.outdoor = 40
    margin = 0.15 * (planner is None)  # It has only just begun to cool.
    assert abs(bench.run(4)[1][-48:].mean() - 24 + margin) < 0.1


@pytest.mark.slow
def test_more_effort_gives_calmer_commands_and_more_error():
    results = []
    for effort in (0.1, 30):
        bench, random = Bench(room_setup(effort=effort)), np.random.default_rng(1)
        loads = np.repeat(random.uniform(0, 500, 400), 5)
        bench.run(6, load=lambda t, loads=loads: loads[(t - MONDAY) // 900])
        _, y, u = bench.run(3, load=lambda t, loads=loads: loads[(t - MONDAY) // 900])
        results.append((rms(y - 21), np.abs(np.diff(u)).sum()))
    assert results[1][0] > results[0][0]
    assert results[1][1] < 0.5 * results[0][1]


@pytest.mark.slow
def test_a_heater_that_gives_half_is_learned_as_it_is_and_named():
    rises = []
    for share in (1.0, 0.5):
        bench = Bench(room_setup(), outdoor=10)
        _, y, _ = bench.run(7, deliver=lambda u, share=share: share * u)
        rises.append(bench.agent.learner.learned.policy.rise)
        assert abs(y[-96:].mean() - 21) < 0.05
        assert ("less power" in bench.controller.warnings.get("a", "")) == (share < 1)
    assert rises[1] == pytest.approx(rises[0] / 2, rel=0.15)


def test_a_dead_heater_is_named():
    bench = Bench(room_setup())
    bench.run(1, deliver=lambda u: 0 * u)
    assert "not applied" in bench.controller.warnings["a"]


@either
@pytest.mark.parametrize("factor", [1, 60, -100])
def test_only_a_gain_that_does_worse_on_trial_is_rolled_back(bench, factor):
    trial, before = bench.agent.learner.learned.trial, len(events(bench))
    assert trial.running
    good = trial.fallback
    trial.gain = replace(trial.gain, K=factor * trial.gain.K)
    _, y, u = bench.run(0.9, load=lambda t: 100.0)
    assert events(bench)[before:] == ([] if factor == 1 else [Event.ROLLED_BACK])
    assert (trial.gain is good) == (factor != 1)
    assert rms(y[-16:] - 21) < 0.1
    assert np.abs(np.diff(u[-16:])).mean() < 200


@pytest.mark.slow
@pytest.mark.parametrize(("planner", "strength"), [(None, 16), (False, 6)], ids=["default", "gain"])
def test_a_room_that_starts_to_oscillate_is_calmed(bench, strength):
    bench.strength = strength
    first, *_, last = bench.run(4)[1].reshape(4, -1)
    assert Event.HALVED in events(bench)
    assert rms(first - 21) > 1 and rms(last - 21) < 0.5


def test_a_held_gain_that_oscillates_is_calmed_too():
    bench = Bench(room_setup(mode="hold", room={"power": (-2000, 2000)}), strength=16, lag=1)
    _, y, _ = bench.run(3)
    assert Event.HALVED in bench.agent.learner.learned.trial.events[:, 2]
    assert rms(y[-96:] - 21) < 0.2


@pytest.mark.long
@chiefly_default
def test_the_heater_is_learned_again_after_a_summer(bench, planner):
    bench.outdoor = 25
    assert not bench.run(150 if planner is False else 40)[2][-96:].any()
    bench.outdoor, bench.strength = 0, 0.6
    _, y, _ = bench.run(12)
    assert rms(y[-96:] - 21 - 0.05 * (planner is None)) < 0.1


def test_a_heater_that_cools_gets_no_learned_gain():
    bench = Bench(room_setup(room={"power": (-2000, 2000)}), strength=-0.05, outdoor=21)
    bench.run(3)
    assert Event.NEW_GAIN not in bench.agent.learner.learned.trial.events[:, 2]


@pytest.mark.slow
@pytest.mark.parametrize("every", [2, 4])
@either
def test_a_sensor_that_reports_seldom_is_normal(every, planner):
    bench = Bench(room_setup(planner=planner), strength=3)
    _, y, _ = bench.run(9, sense=lambda t, y: y if t // 900 % every == 0 else None)
    assert bench.agent.learner.learned.stride == every
    assert rms(y[-192:] - 21) < 0.2
    assert not bench.controller.faults


@pytest.mark.slow
@either
def test_a_sensor_that_reports_only_changes_is_normal(planner):
    bench, last = Bench(room_setup(planner=planner)), [0.0, 0]

    def on_change(t, y):
        if round(y, 1) == last[0] and t < last[1] + HOUR:
            return None
        last[:] = round(y, 1), t
        return last[0]

    _, y, _ = bench.run(8, sense=on_change)
    assert bench.agent.learner.learned.stride == 1
    assert rms(y[-192:] - 21) < 0.1


@pytest.mark.slow
def test_a_room_stays_under_control_when_its_neighbours_are_gone():
    bench = Bench(room_setup("abc", kappa=3))
    bench.run(5)
    for agent in bench.controller._agents[1:]:
        agent.sensors.temperature.read = lambda *_: None
    _, y, _ = bench.run(2)
    assert set(bench.controller.faults) == {"b", "c"}
    assert rms(y - 21) < 0.1


@pytest.mark.slow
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
