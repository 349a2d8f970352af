"""The power limit holds at every moment, whatever becomes of the messages."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netlqr_ros import Controller
from netlqr_ros.building.devices import WiredRoom
from netlqr_ros.building.file import Building
from netlqr_ros.building.room import checked_room_setup
from netlqr_ros.room.equipment.power_share import PowerShare

from rooms import MONDAY, Bench, room_setup


@pytest.mark.slow
@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from([0.0, 0.2, 0.6]))
def test_greedy_rooms_keep_the_limit_through_lost_late_and_repeated_notes_and_restarts(seed, loss):
    random = np.random.default_rng(seed)
    setup = room_setup("abcd", period=1, room={"safe_power": 100}, power_limit=3000)
    specs = [setup.spec(i) for i in range(4)]
    shares = [PowerShare(spec, 0.0, alone=True) for spec in specs]
    commands, sent, down, wishes = [100.0] * 4, [0.0] * 4, [0.0] * 4, np.zeros((4, 2))
    posted, most = [], 0.0
    for tick in range(1200):  # Each room steps at a phase of its own.
        now, i = tick / 4, tick % 4
        for _, to, k, note in [each for each in posted if each[0] <= now]:
            shares[to].hear(k, note)
        posted = [each for each in posted if each[0] > now]
        if random.random() < 0.02:
            shares[i], down[i] = PowerShare(specs[i], now, alone=True), now + random.integers(5)
        if random.random() < 0.1:
            wishes[i] = random.uniform(-500, 900, 2)
        if now < down[i]:
            shares[i] = PowerShare(specs[i], now, alone=True)
        else:
            for j, note in zip(specs[i].adjacent, shares[i].offers(now), strict=True):
                k = specs[j].adjacent.tolist().index(i)
                for _ in range(random.choice(3, p=[loss, 0.9 - loss, 0.1])):
                    posted.append((now + random.choice([0, 0, 0, 1, 9]), j, k, note))
            shares[i].lend(wishes[i, : len(specs[i].adjacent)])
            commands[i], sent[i] = shares[i].watts(now), now
            shares[i].obey()
            assert commands[i] >= 100 - 1e-9
        # A bridge holds a command for 2.5 periods, and then gives the safe power.
        drawn = [u if now - t <= 2.5 else 100 for u, t in zip(commands, sent, strict=True)]
        assert sum(drawn) <= 3000 + 1e-9
        most = max(most, *commands)
    assert loss or most > 900  # Loans are really made.


def uneven(**more):
    rooms = {
        "a": WiredRoom(power=(0, 2000), setpoint=24, neighbours=("b",)),
        "b": WiredRoom(power=(0, 2000), setpoint=12),
    }
    return checked_room_setup(Building(format=1, period=900, rooms=rooms, **more))


@pytest.mark.slow
def test_a_room_that_needs_more_than_its_share_borrows_it():
    bench = Bench(uneven(power_limit=1600))
    bench.run(3)
    _, y, u = bench.run(1)
    assert np.sum(bench.u, axis=1).max() <= 1600
    # Its own 800 W hold 20 °C, at 40 W/K. Each hour's loan rests on a long closed loop's rounding.
    assert u.mean() > 850 and y.mean() == pytest.approx(24, abs=1)


@pytest.mark.parametrize("more", [{"planner": False}, {"kappa": 1}])
def test_rooms_that_do_not_trade_keep_their_own_shares(more):
    bench = Bench(uneven(power_limit=1600, **more))
    assert bench.run(1)[2].max() == pytest.approx(800)
    assert np.sum(bench.u, axis=1).max() <= 1600


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_no_fault_or_switch_takes_the_sum_over_the_limit(seed):
    random = np.random.default_rng(seed)
    room = {"power": (-1500, 2000), "safe_power": 300, "cooling_setpoint": 24, "max_rate": 1}
    controller = Controller(room_setup("abc", room=room | {"min_move": 50}, power_limit=2000))
    time, peak = MONDAY, 0.0
    for _ in range(200):
        time += random.choice([900, 10, -4000], p=[0.94, 0.05, 0.01])
        usual = {"a": 8 + random.random(), "b": 21 + random.random(), "c": 30 + random.random()}
        readings = {n: math.nan if random.random() < 0.03 else y for n, y in usual.items()}
        if random.random() < 0.05:
            controller.set_mode(random.choice(["learn", "hold", "off"]), random.choice([*"abc"]))
        windows = [name for name in "abc" if random.random() < 0.03]
        watts = controller.step(time, readings, open_windows=windows)
        peak = max(peak, sum(map(abs, watts.values())))
    assert 1300 < peak <= 2000


@given(
    st.sampled_from([(0, 2000), (-2000, 0), (-900, 1500)]),
    st.lists(st.tuples(st.floats(0, 1), st.sampled_from([math.inf, 1000, 400])), max_size=30),
)
def test_a_resting_valve_moves_by_min_move_or_not_at_all_and_reaches_its_ends(limits, asked):
    spec, power = room_setup(room={"power": limits, "min_move": 150}).spec(0), 0.0
    for part, share in asked:
        wanted = limits[0] + part * (limits[1] - limits[0])
        before, power = power, spec.limits.deadband(power, wanted, share)
        assert limits[0] <= power <= limits[1] and abs(power) <= share
        assert power == before or abs(power - before) >= 150 - 1e-9
        assert abs(power - wanted) <= 300 or share < math.inf
    assert [spec.limits.deadband(power, end, math.inf) for end in (*limits, 0)] == [*limits, 0]


@pytest.mark.slow
def test_a_loan_turns_round_when_the_need_does():
    bench = Bench(uneven(power_limit=1600))
    bench.run(3)
    bench.controller.set_setpoint("a", 12)
    bench.controller.set_setpoint("b", 21)
    bench.run(0.5)
    assert bench.u[-1][1] > 1000
