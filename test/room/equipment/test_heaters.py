import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netlqr_ros import Controller, InputError
from netlqr_ros.room.equipment.thermostat import TokenBucket

from boiler_room import THERMOSTAT, VALVE, BoilerRoom, setup_of
from rooms import MONDAY


def test_heaters_share_each_side_of_the_power_by_their_sizes():
    heaters = {"big": {"type": "power", "power": 1500}, "small": {"type": "power"}}
    heaters["cooler"] = {"type": "valve", "power": -1000}
    controller = Controller(setup_of(rooms={"a": {"power": [-1000, 2000], "heaters": heaters}}))
    seen = set()
    for k, y in enumerate([18] * 6 + [20, 22, 24] + [25] * 12):
        watts = controller.step(MONDAY + 900 * k, {"a": y})["a"]
        heat, cold = max(watts, 0), max(-watts, 0) * (watts <= -5)
        wanted = {"big": 0.75 * heat, "small": 0.25 * heat, "cooler": cold / 10}
        assert controller.heaters["a"] == pytest.approx(wanted)
        seen.add(np.sign(watts))
    assert {-1, 1} <= seen


@pytest.mark.slow
def test_a_valve_is_shut_or_past_its_minimum_and_holds_a_room_that_needs_little():
    room, openings = BoilerRoom(VALVE, outdoor=14.0), []
    for _ in range(3 * 24):
        _, y, _, _ = room.run(1 / 24)
        openings.append(room.controller.heaters["a"]["r"])
    assert all(each == 0 or each > 30 for each in openings)
    assert 30 < np.median(openings) < 50
    assert abs(y.mean() - 21) < 0.3


@pytest.mark.slow
def test_a_thermostat_shuts_at_once_for_a_window_and_for_off_and_gets_nothing_in_shadow():
    room = BoilerRoom(THERMOSTAT | {"range": [7, 28]})
    room.run(0.5 + 1 / 288)
    room.run(1 / 288, open_windows=["a"])
    assert room.device.setpoint == 10
    room.run(1 / 24)
    assert room.device.setpoint > 21
    room.controller.set_mode("off")
    _, _, _, on = room.run(1 / 24)
    assert room.device.setpoint == 7 and not on[-1]
    room.controller.set_mode("shadow")
    count = len(room.writes)
    room.run(1)
    assert len(room.writes) == count


def test_a_first_reading_in_the_middle_of_a_step_sets_a_thermostat_for_the_set_point():
    agent = BoilerRoom(THERMOSTAT).agent
    agent.observe(MONDAY, 0.0)
    agent.sensors.temperature.read(0.0, 21.0)
    agent.act({})
    assert 21 <= agent.heaters.named["r"].command <= 23


def test_a_thermostat_that_does_not_take_its_set_point_is_written_again_and_named():
    room = BoilerRoom(THERMOSTAT)
    thermostat = room.agent.heaters.thermostats["r"]
    room.agent.heaters.read("r", "dial", 15.0, 0.0)
    room.run(1)
    assert any("does not report the set-point" in text for text in room.said)
    assert len(room.writes) < thermostat.sent <= 24


@given(
    st.lists(st.sampled_from([0, 1.2, 5, np.inf]), min_size=50, max_size=50), st.integers(12, 60)
)
def test_no_day_has_more_writes_than_its_budget(needs, most):
    budget, spent = TokenBucket(most), []
    for need in needs * 12:
        budget.earn(1 / 6)
        spent.append(budget.spend(need))
    assert np.convolve(spent, np.ones(144), "valid").max() <= most


def test_readings_for_parts_that_a_room_lacks_are_refused():
    rooms = {"a": {"power": [0, 1], "sensors": ["x", "y"]}, "b": {"power": [0, 1]}}
    controller = Controller(setup_of(rooms=rooms))
    for readings, more, text in [
        ({"a": 20}, {}, "a value for each sensor by name: x, y"),
        ({"a": {"z": 20}}, {}, 'no sensor "z"'),
        ({"b": {"x": 20}}, {}, "names no sensor there"),
        ({}, {"thermostats": {"b": {"r": 20}}}, 'no thermostat "r"'),
    ]:
        with pytest.raises(InputError, match=text):
            controller.step(MONDAY, readings, **more)


def test_a_thermostat_that_is_barely_open_waits_for_the_threshold():
    room = BoilerRoom(THERMOSTAT, boiler={"threshold": 1500}, outdoor=19.0)
    room.x[:2] = 21.5
    demands = []
    for _ in range(48):
        room.run(1 / 96)
        if not room.agent.power:
            demands.append(room.agent.heaters.demand("boiler", room.time - MONDAY - 300))
    assert any(demand.watts for demand in demands)
    assert not any(demand.need for demand in demands)


def test_a_summer_at_the_edge_of_the_safe_warmth_takes_few_writes_and_no_boiler():
    room = BoilerRoom(THERMOSTAT, outdoor=26.0)
    room.x[:] = 26, 26, 0
    _, _, _, on = room.run(1)
    assert len(room.writes) <= 5 and not on.any()


def test_a_thermostat_goes_down_with_the_first_step_of_a_stay_away():
    room = BoilerRoom(THERMOSTAT, outdoor=-5.0)
    room.run(0.25)
    room.controller.set_away(True)
    room.run(1 / 288)
    assert room.device.setpoint < 17
