"""What a person does takes effect at once, and not at the next step."""

import pytest

from boiler_room import THERMOSTAT, BoilerRoom
from rooms import settled

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("planner", [None, False])
def test_a_set_point_away_and_a_closed_window_are_answered_between_two_steps(planner):
    bench = settled(planner)
    controller, last = bench.controller, bench.time - bench.period
    steady = controller.watch(last + 1, {})["a"]
    assert controller.watch(last + 2, {}, open_windows=["a"])["a"] == 0
    assert controller.watch(last + 3, {})["a"] == pytest.approx(steady, abs=250)
    controller.set_setpoint("a", 23)
    raised = controller.watch(last + 4, {})["a"]
    assert raised > steady + 400 and controller.watch(last + 5, {})["a"] == raised
    controller.set_away(True)
    assert controller.watch(last + 6, {})["a"] == 0
    controller.set_away(False)
    assert controller.watch(last + 7, {})["a"] > steady / 2
    y = bench.run(0.25)[1]
    assert abs(y - 21).max() < 1


def test_a_period_counts_the_power_before_and_after_a_wish():
    bench = settled()
    controller, last = bench.controller, bench.time - bench.period
    steady = controller.watch(last + 1, {})["a"]
    controller.set_away(True)
    controller.watch(last + 600, {})
    bench.run(1 / 96)
    assert bench.agent.period.watts == pytest.approx(steady * 600 / 900)


def test_a_thermostat_is_written_at_once():
    room = BoilerRoom(THERMOSTAT)
    room.run(0.25 + 1 / 288)
    controller, shown = room.controller, room.device.setpoint
    controller.set_setpoint("a", 18)
    controller.watch(room.time - 290, {})
    assert controller.heaters["a"]["r"] < shown - 2
    controller.set_mode("off")
    assert controller.heaters["a"]["r"] == 5
