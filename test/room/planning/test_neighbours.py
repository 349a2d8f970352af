"""A room does not pay in comfort for a neighbour that is cold or hot."""

import math

import numpy as np
import pytest

from netlqr_ros.room.planning.mpc.message import PlanMessage
from netlqr_ros.room.planning.mpc.neighbours import counted_value

from rooms import Bench, room_setup
from support import repeat

ONES = np.ones(24)
MORNING = np.where(np.arange(24) < 4, 20.0, 0.5)


@pytest.mark.parametrize(
    ("theirs", "own", "stores", "counted"),
    [
        pytest.param(0.7 * ONES, ONES, False, 0.7 * ONES, id="warm"),
        pytest.param(20 * ONES, ONES, False, ONES, id="cold"),
        pytest.param(20 * ONES, 3 * ONES, False, 3 * ONES, id="both short of power"),
        pytest.param(MORNING, ONES, False, np.minimum(MORNING, 1), id="brief, at a flat price"),
        pytest.param(MORNING, ONES, True, np.minimum(MORNING, 4), id="brief, with prices"),
        pytest.param(20 * ONES, ONES, True, ONES, id="cold, with prices"),
    ],
)
def test_a_neighbours_value_of_heat_counts_up_to_the_rooms_own(theirs, own, stores, counted):
    assert counted_value(theirs, own, stores=stores) == pytest.approx(counted)


def off(bench):
    bench.controller.set_mode("off", "b")


def shadow(bench):
    bench.controller.set_mode("shadow", "b")
    bench.strength = np.array([1.0, 0.0])


def failed(bench):
    bench.strength = np.array([1.0, 0.0])


def too_small(bench):
    bench.strength = np.array([1.0, 0.2])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mishap", "sign"),
    [(too_small, 1), *(repeat(f, 1) for f in (off, shadow, failed)), repeat(too_small, -1)],
)
def test_a_room_stays_at_its_set_point_beside_one_that_cannot(mishap, sign):
    power = (0, 3000) if sign > 0 else (-3000, 0)
    bench = Bench(room_setup("ab", room={"power": power}), outdoor=21 - sign * 25)

    def wall(_):
        return 80 * (bench.x[0, ::-1] - bench.x[0])

    bench.run(1.5, load=wall)
    mishap(bench)
    bench.run(1, load=wall)
    y = bench.run(0.5, load=wall)[1]
    assert sign * (21 - bench.y[-1][1]) > 1
    assert y.mean() == pytest.approx(21, abs=0.25)


def test_a_room_in_shadow_sends_no_plan_and_one_that_is_off_wants_no_heat():
    bench = Bench(room_setup("ab"))
    bench.controller.set_mode("shadow", "a")
    bench.controller.set_mode("off", "b")
    bench.run(1 / 24)
    sent = [PlanMessage(each.plan_message(math.inf), 1) for each in bench.controller._agents]
    assert bench.agent.plan and sent[0].summary(0) is None
    assert not sent[1].summary(0).heat_value.any()
