"""Spare power reaches the room that wants it, and no room lends what its comfort needs."""

import math

import numpy as np
import pytest

from netlqr_ros import Controller
from netlqr_ros.building.devices import WiredRoom
from netlqr_ros.building.file import Building
from netlqr_ros.building.room import checked_room_setup
from netlqr_ros.live.limits import Limits
from netlqr_ros.room.planning.mpc.claim import Claim
from netlqr_ros.room.planning.mpc.loans import divide

from rooms import MONDAY, Bench
from support import repeat


def row(*setpoints, limit):
    """Rooms of 2000 W in a row. One with no set-point has no heater."""
    rooms = {
        name: WiredRoom(
            neighbours=tuple("abcde"[k - 1 : k]),
            **({"power": (0, 2000), "setpoint": setpoint} if setpoint else {"power": (0, 0)}),
        )
        for k, (name, setpoint) in enumerate(zip("abcde", setpoints, strict=False))
    }
    return checked_room_setup(Building(format=1, period=900, rooms=rooms, power_limit=limit))


@pytest.mark.parametrize(
    ("wants", "spares", "inflow", "flows"),
    [
        pytest.param([0, 0, 0], [100, 200, 0], 0, [0, 0, 0], id="nothing moves unasked"),
        pytest.param([90, 0, 0], [0, 100, 200], 0, [90, -30, -60], id="lenders give alike"),
        pytest.param([90, 50, 0], [0, 50, 200], 0, [90, 0, -90], id="own spare first"),
        pytest.param([300, 100, 0], [0, 0, 100], 100, [150, 50, -100], id="too little"),
        pytest.param([100, 0, 0], [0, 100, 200], -250, [50, -100, -200], id="wanted elsewhere"),
    ],
)
def test_spare_power_is_divided_by_want(wants, spares, inflow, flows):
    found = divide(np.c_[wants].astype(float), np.c_[spares].astype(float), np.array([inflow]))
    assert found[:, 0] == pytest.approx(flows)


@pytest.mark.parametrize(
    ("watts", "saving", "ahead", "least", "most"),
    [
        pytest.param(0, 0, 3, 0, 0, id="idle"),
        pytest.param(200, 0, 0, 220, 220, id="at its set-point"),
        pytest.param(-200, 0, 0, 220, 220, id="cooling"),
        pytest.param(350, 20, -1, 970, 970, id="cold"),
        pytest.param(350, 0, 1, 50, 370, id="storing"),
        pytest.param(350, 20, 1, 650, 970, id="heating ahead, and late"),
    ],
)
def test_a_room_offers_what_it_uses_only_while_it_stores_heat(watts, saving, ahead, least, most):
    plan = np.array([[watts], [350.0], [saving], [ahead]])
    claim = Claim.of_plan(Limits(-1000, 1000, 0), *plan)
    assert (claim.least[0], claim.most[0]) == pytest.approx((least, most))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("setpoints", "limit"),
    [((24, None, None, 5), 1500), repeat((5, 5, 24, 5, 5), 2400), repeat((24, 8, 5, 5), 2200)],
    ids=["past two halls", "in the middle", "at the end"],
)
def test_a_cold_room_gets_the_power_of_rooms_some_doors_away(setpoints, limit):
    bench = Bench(row(*setpoints, limit=limit))
    bench.run(1.5)
    assert np.sum(bench.u, axis=1).max() <= limit
    assert np.array(bench.y)[-24:, setpoints.index(24)] == pytest.approx(24, abs=0.3)


@pytest.mark.slow
def test_a_failed_heater_takes_nothing_that_its_neighbour_needs():
    bench = Bench(row(18, 21, limit=1600), strength=np.array([1.0, 0.0]))
    bench.run(2)
    assert bench.run(0.5)[1] == pytest.approx(18, abs=0.25)


def shares_after(steps, mode="learn", reading=25.0, **more):
    """Return the share of a cold room, whose neighbour's neighbour has a `mode` and a `reading`."""
    controller, found = Controller(row(21, None, 12, limit=1600)), []
    controller.set_mode(mode, "c")
    for k in range(steps):
        readings = {"a": 15 + k % 2 / 10, "b": 15.0, "c": reading + k % 2 / 10}
        found.append(controller.step(MONDAY + 900 * k, readings, **more)["a"])
    return found


@pytest.mark.parametrize(
    ("lender", "lends"),
    [
        ({}, True),
        ({"mode": "off", "reading": 5.0}, True),
        ({"reading": math.nan}, True),
        ({"open_windows": ["c"]}, True),
        ({"mode": "shadow"}, False),
    ],
    ids=["warm", "off", "fault", "window", "shadow"],
)
def test_a_room_lends_what_it_does_not_draw_unless_another_controller_may(lender, lends):
    assert max(shares_after(32, **lender)) == pytest.approx(1600 if lends else 800)


def test_a_room_keeps_its_share_through_a_short_pause():
    assert max(shares_after(10, reading=math.nan)) == pytest.approx(800)
