"""The planner in closed loop, on the tests' own rooms."""

import copy
import math

import numpy as np
import pytest

from netlqr_ros.room.feedback.policy import Policy
from netlqr_ros.room.planning.mpc.message import PlanMessage
from netlqr_ros.room.settings.spans import PriceSpan, Span, Tariff
from netlqr_ros.room.spec import STATES

from rooms import DAY, HOUR, Bench, rms, room_setup

pytestmark = pytest.mark.slow

SLAB = 4 * HOUR
TARIFF = Tariff(price=0.1, schedule=(PriceSpan(start="16:00", end="21:00", price=0.5),))


def peak(t):
    return (t % DAY >= 16 * HOUR) & (t % DAY < 21 * HOUR)


def bill(t, u):
    return np.where(peak(t), 0.5, 0.1) @ np.abs(u)


@pytest.fixture(scope="module")
def settled():
    bench = Bench(room_setup("ab", room={"ceiling": 23}), lag=SLAB)
    bench.run(6)
    return bench


@pytest.fixture
def slab(settled):
    return copy.deepcopy(settled)


def test_a_slab_settles_with_a_calm_valve(slab):
    _, y, u = slab.run(2)
    assert rms(y - 21) < 0.15
    assert np.abs(np.diff(u)).sum() / 2000 / 2 < 3


def test_a_slab_keeps_its_first_gain_and_the_plan_does_not_use_it(slab):
    """Its heat does not show within half an hour, so no gain is learned, on a neighbour either."""
    learned = slab.agent.learner.learned
    assert np.array_equal(learned.policy.K, Policy.cautious(slab.agent.spec).K)
    assert not slab.agent.gain[0, STATES:].any()
    other = copy.deepcopy(slab)
    other.agent.learner.learned.policy.K[STATES:] = 5.0
    assert slab.run(0.25)[2] == pytest.approx(other.run(0.25)[2])


def test_a_slab_is_warm_on_time():
    room = {"power": (0, 3000), "setpoint": 18}
    room["schedule"] = (Span(start="07:00", end="20:00", setpoint=21),)
    bench = Bench(room_setup(room=room), lag=SLAB)
    bench.run(5)
    t, y, _ = bench.run(2)
    assert y[(t % DAY >= 7 * HOUR) & (t % DAY < 20 * HOUR)].min() > 20.8
    assert y.min() < 19.5


@pytest.mark.parametrize(
    ("room", "outdoor", "sign"),
    [({"ceiling": 23}, 0, 1), ({"power": (-2000, 0), "precool": 19}, 42, -1)],
    ids=["heating", "cooling"],
)
def test_a_tariff_moves_the_power_out_of_the_peak_within_the_bounds(room, outdoor, sign):
    bench = Bench(room_setup(room=room, tariff=TARIFF), lag=SLAB, outdoor=outdoor)
    bench.run(5)
    t, y, u = bench.run(2)
    assert bill(t, u) < 0.75 * bill(t, np.full(len(t), 21 * 40))
    stored = sign * (y - 21)
    assert stored.min() > -0.3 and 0.8 < stored.max() < 2.2


def test_with_no_ceiling_a_room_is_not_warmed_for_the_price():
    bench = Bench(room_setup(tariff=TARIFF), lag=SLAB)
    bench.run(6)
    assert np.abs(bench.run(2)[1] - 21).max() < 0.45


@pytest.mark.parametrize(
    "prices",
    [
        lambda hour: -5 + 0 * hour,
        lambda hour: np.where(hour % 24 < 12, -1e9, 0.1),
        lambda hour: np.where(hour % 24 < 10, 1e300, 0.1),
        lambda hour: np.where(hour % 2, math.nan, 10.0**hour),
        lambda hour: 0 * hour,
    ],
    ids=["negative", "paid to heat", "absurd", "holes and ever dearer", "free"],
)
def test_no_prices_leave_a_room_cold_or_over_its_ceiling(slab, prices):
    hours = np.arange(48.0)
    slab.controller.set_prices(slab.time + HOUR * hours, prices(hours))
    y = slab.run(2)[1]
    assert 20.6 < y.min() <= y.max() < 23.2


def test_a_forecast_lets_a_slab_meet_a_cold_front(slab):
    def lowest(bench):
        y = bench.run(0.5)[1]
        bench.outdoor = -8
        return min(y.min(), bench.run(0.5)[1].min())

    for outdoor in (-5, 3, 0):  # Steady weather does not show what the room loses.
        slab.outdoor = outdoor
        slab.run(1)
    told, hours = copy.deepcopy(slab), np.arange(48)
    told.controller.set_forecast(told.time + HOUR * hours, np.where(hours < 12, 0, -8))
    assert 21 - lowest(told) < 0.6 * (21 - lowest(slab))


def test_new_facts_make_a_new_plan_at_once(slab):
    slab.run(1 / 96 * 2)
    plan = slab.agent.plan
    assert plan.times[-1] - plan.times[0] == pytest.approx(DAY)
    slab.controller.set_setpoint("a", 23)
    assert slab.run(1 / 96)[2][0] > 1.5 * plan.watts[0]
    assert slab.agent.plan.temperatures[-1] == pytest.approx(23, abs=0.3)


def test_a_silent_neighbour_stops_nobody(slab):
    slab.controller._agents[1].plan_message = lambda now: None
    assert rms(slab.run(2)[1] - 21) < 0.15


@pytest.mark.parametrize("junk", [1e300, -1e300, 30.0, math.nan])
def test_a_neighbour_that_plans_nonsense_leaves_a_room_in_its_band(slab, junk):
    other = slab.controller._agents[1]
    honest = other.plan_message

    def lying(now):
        values = honest(now)
        start = PlanMessage(values, 1).summary(0).start
        return np.where(values == start, start, junk)

    other.plan_message = lying
    y = slab.run(1)[1]
    assert 20 < y.min() <= y.max() < 23.3


def test_a_plan_of_another_building_is_refused(slab):
    with pytest.raises(ValueError, match="does not fit"):
        slab.agent.hear_plan(1, np.zeros(7))


def test_min_move_lets_a_valve_rest():
    bench = Bench(room_setup(room={"min_move": 150}), lag=1800)
    _, y, u = bench.run(7)
    moves = np.abs(np.diff(u))
    assert moves[moves > 0].min() >= 150 - 1e-9
    assert (moves[-192:] == 0).mean() > 0.8
    assert abs(y[-192:].mean() - 21) < 0.3


def test_over_its_ceiling_a_room_gets_no_heat_and_keeps_its_set_point(slab):
    slab.x[:2] = 23.5
    slab.controller.set_setpoint("a", 22)
    assert slab.run(1 / 96)[2].tolist() == [0]
    assert slab.agent.setpoint(slab.time) == 22
