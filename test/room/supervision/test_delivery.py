"""What a room asked for is compared with what happened."""

import copy
import math

import numpy as np
import pytest

from netlqr_ros.room.planning.model.physics import P

from rooms import DAY, HOUR, Bench, rms, room_setup, settled, tenths
from support import repeat

pytestmark = pytest.mark.slow


def hours_until_named(bench, hours, text="", **more):
    """Run for `hours`, and return when the first warning with a `text` came, and all of it."""
    named = math.inf, ""
    for hour in range(1, hours + 1):
        bench.run(1 / 24, **more)
        if any(text in each for each in bench.controller.warnings.values()):
            named = min(named, (hour, bench.controller.warnings["a"]))
    return named


@pytest.mark.parametrize(("planner", "text"), [(None, "far less heat"), (False, "at full power")])
def test_a_heater_that_gives_nothing_is_named_and_not_learned(planner, text):
    bench = settled(planner)
    twin, bench.strength = copy.deepcopy(bench), 0.0
    hour, warning = hours_until_named(bench, 18)
    assert hour <= 6 and text in warning and "sensor another room's" in warning
    bench.strength = 1.0
    y = bench.run(1.5)[1]
    assert y.max() < 21.6 and rms(y[-48:] - 21) < 0.15 and not bench.controller.warnings
    twin.run(2.25)
    ours, theirs = (each.agent for each in (bench, twin))
    assert ours.learner.learned.policy.rise == pytest.approx(
        theirs.learner.learned.policy.rise, 0.2
    )
    sizes = [each.planner.filter.parameters[: P.LEAK] for each in (ours, theirs)]
    assert np.abs(sizes[0] - sizes[1]).max() < 0.25


def test_the_observer_finds_the_heat_that_comes():
    bench = settled()
    bench.run(0.2, load=lambda _: -400.0)
    assert bench.agent.planner.filter.extra_heat == pytest.approx(-400 / 2000, abs=0.08)


@pytest.mark.parametrize("start", [0, repeat(8)])
def test_a_heater_that_stays_on_is_named_by_night_and_by_day(start):
    bench = settled()
    hours_until_named(bench, start)
    bench.strength = 0.0
    assert hours_until_named(bench, 7, "far more heat", load=lambda _: 1700.0)[0] <= 6
    bench.strength = 1.0
    y = bench.run(1.25)[1]
    assert y.min() > 20.5 and not bench.controller.warnings


def test_strong_sun_is_no_fault():
    def sun(time):
        return 1600 * max(-math.cos(2 * math.pi * time / DAY), 0.0) ** 1.5

    bench = settled()
    assert hours_until_named(bench, 24, load=sun) == (math.inf, "")
    assert max(bench.y)[0] > 23.5


@pytest.mark.parametrize(("setpoint", "outdoor", "watts"), [(16, 0.0, 900.0), (21, 16.0, 450.0)])
def test_nor_is_a_room_that_people_and_mild_weather_warm_all_day(setpoint, outdoor, watts):
    bench = Bench(room_setup(room={"setpoint": setpoint}), outdoor=outdoor)
    bench.x[:2] = setpoint + 2
    assert hours_until_named(bench, 24, load=lambda _: watts) == (math.inf, "")
    assert bench.y[-1][0] > setpoint + 3.5


@pytest.mark.parametrize(
    ("settings", "outdoor", "text"),
    [
        ({"room": {"power": (0, 500)}}, 0.0, "too cold at full power"),
        ({"power_limit": 500}, 0.0, "power_limit"),
        ({"room": {"power": (-200, 0)}}, 36.0, "too warm at full power"),
    ],
)
def test_a_new_room_with_too_little_power_is_named(settings, outdoor, text):
    hour, warning = hours_until_named(Bench(room_setup(**settings), outdoor=outdoor), 6)
    assert hour <= 6 and text in warning


def test_a_slab_that_is_on_its_way_is_not_named():
    bench = Bench(room_setup(), lag=4 * HOUR)
    bench.x[:2] = 12.0
    assert hours_until_named(bench, 24) == (math.inf, "")
    assert np.mean(bench.u[8:40]) > 1900


def test_two_rooms_with_each_other_s_sensors_are_both_named():
    bench, said = Bench(room_setup("ab")), {}
    controller, step = bench.controller, bench.controller.step
    controller.step = lambda time, y, *rest: step(time, {"a": y["b"], "b": y["a"]}, *rest)
    bench.x[:2, 0] += 0.5
    for _ in range(24):
        bench.run(1 / 24, sense=tenths)
        said |= {room: text for room, text in controller.warnings.items() if "another" in text}
    assert said.keys() == {"a", "b"}
