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
from support import repeat

HEATER = {"power": (0, 2000), "safe_power": 100}
HALL = {"power": (0, 0)}
HOMES = {
    "row": ("ab bc cd de", ""),
    "halls between": ("ab bc cd de", "bd"),
    "star": ("ab bc bd de", ""),
    "ring": ("ab bc cd de ea", "c"),
}
"""The doors of five rooms, and those of them that have no heater."""


def home(doors, halls="", **settings):
    rooms = {
        name: WiredRoom(
            neighbours=tuple(b for a, b in doors.split() if a == name),
            **(HALL if name in halls else HEATER),
        )
        for name in "abcde"
    }
    return checked_room_setup(Building(format=1, period=1, rooms=rooms, **settings))


class Greedy:
    """Rooms that draw all that they may, and the messages on their way between them."""

    def __init__(self, setup):
        self.setup, self.specs = setup, [setup.spec(i) for i in range(5)]
        self.safe = [spec.limits.safe for spec in self.specs]
        self.shares = [self.started(i, 0.0) for i in range(5)]
        self.commands, self.sent, self.posted = list(self.safe), [0.0] * 5, []

    def started(self, i, now):
        draw = self.setup.settings.draws[self.specs[i].name]
        return PowerShare(self.specs[i], self.setup.routes[i], now, alone=True, draw=draw)

    def step(self, i, now, wishes, keep=0.0, delays=lambda j: [0]):
        """Step room i, which `wishes` to lend some W by room. Each message has its `delays`."""
        for _, to, k, offer in [each for each in self.posted if each[0] <= now]:
            self.shares[to].hear(k, offer)
        self.posted = [each for each in self.posted if each[0] > now]
        share, adjacent = self.shares[i], self.specs[i].adjacent.tolist()
        for j, offer in zip(adjacent, share.offers(now), strict=True):
            k = self.specs[j].adjacent.tolist().index(i)
            self.posted += [(now + delay, j, k, offer) for delay in delays(j)]
        share.lend({k: wishes[j] for k, j in enumerate(adjacent)}, keep, now)
        self.commands[i], self.sent[i] = min(share.watts(now), self.specs[i].limits.full), now
        share.obey()
        assert self.commands[i] >= self.safe[i]
        # A bridge holds a command for 2.5 periods, and then gives the safe power.
        held = zip(self.commands, self.sent, self.safe, strict=True)
        drawn = sum(watts if now - sent <= 2.5 else safe for watts, sent, safe in held)
        assert drawn <= self.setup.settings.power_limit

    def towards(self, room):
        """Return each room's wishes, if all lend all that they have in the direction of `room`."""
        away = self.setup.network.distances(np.array([room]))[0]
        return 2000.0 * (away[None] < away[:, None])


def run_with_mishaps(kind, seed, loss, ticks=1500):
    """Return the largest command. Rooms die and restart, and doors are cut in one direction."""
    random, rooms = np.random.default_rng(seed), Greedy(home(*HOMES[kind], power_limit=1500))
    down, cut, wishes = np.zeros(5), np.zeros((5, 5)), rooms.towards(0)
    most = 0.0

    def delays(j):
        copies = random.choice(3, p=[loss, 0.9 - loss, 0.1]) * (now >= cut[i, j])
        return [(0, 0, 0, 0, 1, 2, 9)[k] for k in random.integers(7, size=copies)]

    for tick, (dies, breaks, turns, wavers) in enumerate(random.random((ticks, 4))):
        now, i = tick / 5, tick % 5  # Each room steps at a phase of its own.
        if dies < 0.006:
            down[i] = now + random.choice([0.5, 1.5, 4, 20])
        if breaks < 0.01:
            cut[i, random.integers(5)] = now + random.choice([3, 20])
        if turns < 0.008:
            wishes = rooms.towards(random.integers(5))
        if wavers < 0.02:
            wishes[i] = random.uniform(-500, 900, 5)
        if now < down[i] + 1:
            rooms.shares[i] = rooms.started(i, now)
        if now >= down[i]:
            rooms.step(i, now, wishes[i], delays=delays)
        most = max(most, *rooms.commands)
    return most


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["row", "halls between", repeat("star"), repeat("ring")])
@settings(max_examples=5)
@given(st.integers(0, 10**6), st.sampled_from([0.0, 0.2, 0.6]))
def test_greedy_rooms_keep_the_limit_through_lost_late_and_repeated_notes_and_restarts(
    kind, seed, loss
):
    most = run_with_mishaps(kind, seed, loss)
    assert loss or most > 600  # Loans are really made.


def chain(kind="row"):
    """Return rooms that have lent all they can to the first, and a function that runs them on."""
    rooms = Greedy(home(*HOMES[kind], power_limit=1500))
    wishes, clock = rooms.towards(0), iter(range(1000))

    def run(periods, dead=(), keep=(0.0,) * 5, delays=lambda i, j: [0]):
        for _, now in zip(range(periods), clock, strict=False):
            for i in sorted({*range(5)} - {*dead}):
                rooms.step(i, now, wishes[i], keep[i], lambda j, i=i: delays(i, j))
        return rooms.commands

    run(15)
    return rooms, run


@pytest.mark.parametrize(
    ("kind", "commands"),
    [("row", [1100, 100, 100, 100, 100]), ("halls between", [1300, 0, 100, 0, 100])],
)
def test_all_spare_power_crosses_four_doors(kind, commands):
    assert chain(kind)[0].commands == pytest.approx(commands)


def test_a_room_calls_its_loan_back_from_four_doors_away_and_the_others_stay():
    rooms, run = chain()
    firsts = [run(1, keep=(0, 0, 0, 0, 300))[0] for _ in range(20)]
    assert min(firsts) == pytest.approx(900)
    assert rooms.commands == pytest.approx([900, 100, 100, 100, 300])


@pytest.mark.parametrize("door", range(4))
def test_a_dead_room_cuts_the_chain_and_each_side_goes_on(door):
    _, run = chain()
    commands = run(20, dead=[door + 1], keep=(0, 0, 0, 0, 300))
    assert commands[0] == pytest.approx(300 + 200 * door)
    assert door == 3 or commands[4] == pytest.approx(300)


def put_off_the_news(run, silent, keep):
    """Keep the first room drawing for as long as can be, after room `silent` has fallen silent.

    Each room falls silent just before it would have passed the news on, and the first then dies.
    """
    for k in [*np.repeat(range(silent, 0, -1), 2)[:-1], *[0] * 16]:
        dead = [] if k else [0]
        commands = run(1, dead, keep, lambda i, j, k=k: [0] * (j > i or not k <= i <= silent))
    return commands


def test_a_lender_waits_until_a_loan_has_lapsed_in_the_furthest_room():
    _, run = chain()
    assert put_off_the_news(run, 4, keep=(0, 0, 0, 0, 300))[4] == pytest.approx(300)


def test_a_restart_in_the_middle_frees_nothing_that_was_passed_on():
    rooms, run = chain()
    rooms.shares[3] = rooms.started(3, 15.0)
    assert put_off_the_news(run, 3, keep=(0, 0, 0, 300, 300))[3:] == pytest.approx([300, 300])


def test_no_offer_grows_while_a_room_has_passed_on_more_than_it_has():
    """Else two rooms that answer nothing could each hold the same loan."""
    rooms, _ = chain("star")
    hub = rooms.shares[1]
    assert [offer.watts for offer in hub.offers(15.0)] == pytest.approx([800, 0, 0])
    hub.lend({0: 50.0}, 0.0, 18.0)  # What it has borrowed has lapsed.
    hub.lend({0: 200.0, 1: 200.0}, 0.0, 19.0)
    assert [offer.watts for offer in hub.offers(19.0)] == pytest.approx([50, 0, 0])


def test_a_late_message_from_before_a_restart_makes_nobody_deaf():
    rooms, run = chain()
    old = rooms.shares[1].offers(15.0)[0]
    rooms.shares[:2] = rooms.started(0, 15.0), rooms.started(1, 15.0)
    run(3)
    rooms.shares[0].hear(0, old)
    assert run(15)[0] == pytest.approx(1100)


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
    # Its own 800 W hold 20 °C, at 40 W/K.
    assert u.mean() == pytest.approx(960, abs=20) and y == pytest.approx(24, abs=0.3)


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
