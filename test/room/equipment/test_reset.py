"""A source's flow temperature or modulation: how it is chosen, and how the rooms answer it."""

import math

import numpy as np
import pytest

from netlqr_ros import Controller
from netlqr_ros.room.equipment.output import FlowTemperature, Modulation
from netlqr_ros.room.equipment.reset import Reset

from boiler_room import setup_of
from rooms import DAY, MONDAY

MINUTE = 60
PERCENT = {"range": [20, 100], "step": 5, "stop": 0}


def follow(output, needs):
    """Return the number after each minute. A row has each room's need, or is None while off."""
    reset, numbers = Reset(output, "ab", 3 * MINUTE, 0.0), []
    for k, row in enumerate(needs):
        for room, need in zip("ab", row or (), strict=False):
            reset.hear(room, need, k * MINUTE)
        reset.update(k * MINUTE, on=row is not None)
        numbers.append(reset.command)
    return numbers


def test_it_rises_at_once_for_the_neediest_room_and_falls_slowly():
    numbers = follow(Modulation(**PERCENT), [(0.1, 0.32), (0.62, 0.32)] + [(0.1, 0.32)] * 600)
    assert 32 < numbers[0] <= 50 and 62 < numbers[1] <= 80
    assert numbers[5] == numbers[1] and 32 < numbers[-1] <= 55
    assert set(np.mod(numbers, 5)) == {0}


@pytest.mark.parametrize(("stop", "resting"), [(5, 5), (None, 45)])
def test_off_is_the_stop_value_or_else_no_write(stop, resting):
    numbers = follow(FlowTemperature(range=(25, 45), stop=stop), [(1, 1), *[None] * 90, (0, 0)])
    assert numbers == [45, *[resting] * 90, 25]


@pytest.mark.parametrize("told", [(0.1,), (0.1, math.nan), (0.1, -1.0), (0.1, 7.0)])
def test_a_room_that_is_silent_or_tells_nonsense_gets_the_most(told):
    numbers = follow(Modulation(**PERCENT), [(0.1, 0.1)] + [told] * 5)
    assert numbers[0] <= 30 and numbers[-1] == 100


def test_no_day_has_more_than_its_writes_and_no_need_waits_for_one():
    needs = np.repeat(np.random.default_rng(0).uniform(size=(300, 2)) ** 3, 15, axis=0)
    numbers = np.array(follow(Modulation(**PERCENT, max_writes=12), needs.tolist()))
    writes = np.convolve(np.diff(numbers) != 0, np.ones(DAY // MINUTE))
    assert 6 <= writes.max() <= 12
    assert (numbers / 100 >= needs.max(axis=1)).all()


class Pair:
    """Two rooms on one source. Room `a` has no reading yet, and so wants its safe power."""

    def __init__(self, heater="valve", a=None, **settings):
        room = {"power": [0, 1000], "source": "pump", "heaters": {"h": {"type": heater}}}
        rooms = {"a": room | {"safe_power": 300} | (a or {}), "b": room | {"safe_power": 150}}
        pump = {"modulation": PERCENT, "delay": 0, "min_off": 0} | settings.pop("pump", {})
        self.controller = Controller(setup_of(rooms=rooms, sources={"pump": pump}, **settings))
        self.time = MONDAY

    def step(self, **readings):
        self.controller.step(self.time, readings, 0.0)
        self.time += 900
        return self.controller.source_setpoints["pump"]

    def opening(self, room):
        return self.controller.heaters[room]["h"]


def test_valves_open_further_at_a_low_level_and_the_rooms_count_the_same_heat():
    pair = Pair()
    percent = pair.step()
    assert 30 < percent <= 50 and pair.controller.source_levels == {"pump": percent / 100}
    assert [pair.opening(r) * percent / 10 for r in "ab"] == pytest.approx([300, 150], rel=0.01)
    pair.step()
    assert [agent.applied for agent in pair.controller._agents] == pytest.approx([300, 150])
    pair.controller.set_mode("off")
    assert (pair.step(), pair.controller.sources) == (0, {"pump": False})


def test_a_low_level_does_not_keep_the_demand_under_the_threshold():
    pair = Pair(pump={"threshold": 440})
    assert pair.step(a=20.0, b=20.0) and pair.controller.sources["pump"]


@pytest.mark.parametrize("heater", ["valve", "thermostat"])
@pytest.mark.parametrize("reading", [math.nan, 4.0])
def test_a_failed_sensor_and_a_room_under_its_minimum_get_the_most(heater, reading):
    pair = Pair(heater)
    assert pair.step() < 100
    assert pair.step(a=reading) == 100


def test_under_a_power_limit_no_rise_of_the_level_can_overdraw():
    pair = Pair(power_limit=900)
    for _ in range(8):
        pair.step(a=20.5, b=20.8)
        assert 0 < 10 * (pair.opening("a") + pair.opening("b")) <= 900
