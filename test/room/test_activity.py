"""A room's reason, against what it does. test/report/test_plans.py has prices and a slab."""

import math

import numpy as np
import pytest

from netlqr_ros.live.mode import Mode
from netlqr_ros.room.activity import Explainer, source_reason

from boiler_room import THERMOSTAT, VALVE, setup_of
from rooms import DAY, HOUR, MONDAY, Bench, room_setup
from support import repeat

MORNING = {"setpoint": 17, "schedule": [{"start": "07:00", "end": "22:00", "setpoint": 21}]}
EVENING = {
    "power": [-2000, 0],
    "setpoint": 28,
    "schedule": [{"start": "07:00", "end": "22:00", "setpoint": 24}],
}


def watch(bench, hours, **more):
    """Return the activity after each step."""
    explainer, found = Explainer(bench.agent), []
    for _ in range(4 * hours):
        bench.run(900 / DAY, **more)
        explainer.step(*bench.agent.period[:2])
        found.append(explainer.activity(*bench.agent.period[:2]))
    return found


@pytest.mark.slow
@pytest.mark.parametrize(
    ("room", "outdoor", "planner", "moving"),
    [
        (MORNING, 0.0, False, "warming"),
        repeat(MORNING, 0.0, True, "warming"),
        repeat(EVENING, 38.0, True, "cooling"),
    ],
)
def test_a_room_says_that_it_starts_early_while_it_does(room, outdoor, planner, moving):
    rooms = {"a": {"power": [0, 3000]} | room}
    bench = Bench(setup_of(period=900, rooms=rooms, planner=planner), outdoor=outdoor)
    bench.x[:2] = room["schedule"][0]["setpoint"]
    told = [each.reason for each in watch(bench, 34)][96:]
    y, u = (np.array(each)[96:, 0] * np.sign(10 - outdoor) for each in (bench.y, bench.u))
    early = np.flatnonzero([reason == f"{moving} for 07:00" for reason in told])
    assert len(early) > 1 and 26 <= early[-1] < 28 and (np.diff(early) == 1).all()
    assert (u[early] > 0).all() and y[28] > y[early[0]] + 1
    assert told[-1] == f"holding {room['schedule'][0]['setpoint']}.0 °C"
    assert np.sum(np.array(told[1:]) != told[:-1]) <= 6


@pytest.mark.slow
def test_a_cold_room_names_the_power_limit_only_if_that_binds():
    for limit, reason in ((300, "held back by the power limit"), (None, "warming to 25.0 °C")):
        last = watch(Bench(room_setup(room={"setpoint": 25}, power_limit=limit)), 1)[-1]
        assert (last.reason, last.target) == (reason, "at least 25.0 °C")
        assert last.delivered == last.power > 0


def cold_room(heater):
    """Return the setup, agent and explainer of a room on a boiler, and a function for a step."""
    room = {"power": [0, 2000], "source": "boiler", "heaters": {"r": heater}, "setpoint": 21}
    room["timeout"] = HOUR
    setup = setup_of(period=900, rooms={"a": room}, sources={"boiler": {}}, mode="learn")
    agent = setup.agent(0, 0.0, alone=False, bridged=False)
    explainer, clock = Explainer(agent), iter(range(0, DAY, 900))

    def step(supply, y=None):
        now = next(clock)
        agent.sensors.temperature.read(now, y or 18.0 + now / HOUR / 10)
        agent.heaters.hear_supply("boiler", supply, now)
        agent.observe(MONDAY + now, now)
        agent.act({})
        explainer.step(MONDAY + now, now)
        return explainer.activity(MONDAY + now, now)

    return setup, agent, explainer, step


def test_no_heat_is_shown_unless_the_source_is_known_to_run():
    _, _, _, step = cold_room(VALVE)
    for supply, state in ((0.0, "off"), (0.0, "off"), (math.nan, "not known to run")):
        power, delivered, _, reason, sources = step(supply)
        assert power > 0 and (delivered, reason) == (0, "waiting for boiler")
        assert sources == {"boiler": state}
    power, delivered, _, reason, _ = step(1.0)
    assert (delivered, reason) == (pytest.approx(power), "warming to 21.0 °C")


@pytest.mark.parametrize("supply", [0.0, 1.0])
def test_no_heat_is_shown_behind_a_thermostat_that_says_it_is_shut(supply):
    _, agent, _, step = cold_room(THERMOSTAT)
    agent.heaters.read("r", "position", 0.0, 0.0)
    step(supply)
    power, delivered, _, reason, _ = step(supply)
    assert power > 0 and (delivered, reason) == (0, "waiting for its heater to open")


def test_a_room_that_swings_about_its_set_point_holds_it_until_it_stays_off():
    _, _, _, step = cold_room(THERMOSTAT)
    swinging = [21.0, 21.4, 21.9, 21.4, 20.6, 20.1, 20.6, 21.4, 21.9]
    assert {step(1.0, y).reason for y in swinging} == {"holding 21.0 °C"}
    assert [step(1.0, 20.0 - k / 100).reason for k in range(10)][-1] != "holding 21.0 °C"


def test_a_person_or_a_fault_changes_the_reason_between_two_steps():
    _, agent, explainer, step = cold_room(VALVE)

    def reason(now=1.0):
        agent.react(now)
        return explainer.activity(MONDAY + now, now).reason

    assert explainer.activity(math.nan, 0.0).reason == "waiting for the clock"
    assert explainer.activity(MONDAY, 0.0).reason == "waiting for the first reading"
    step(1.0)
    agent.setpoints.set_override(15.0)
    assert reason() == "warm enough"
    agent.set_mode(Mode.SHADOW, 1.0)
    assert reason() == "proposed: warm enough"
    assert math.isnan(explainer.activity(MONDAY + 1, 1.0).delivered)
    agent.set_mode(Mode.OFF, 1.0)
    assert reason() == "switched off"
    agent.set_mode(Mode.HOLD, 1.0)
    assert reason(DAY) == "no usable reading, so at its safe power"


def test_a_source_says_why_it_is_off():
    setup, agent, _, step = cold_room(VALVE)
    source, told = setup.source("boiler", 0.0, bridged=False), []
    step(0.0)
    for now in (0.0, 100.0, 700.0):
        told.append(source_reason(source, now))
        source.hear("a", agent.heaters.demand("boiler", 0.0), now)
        source.update(now)
    assert [*told, source_reason(source, 700.0)] == [
        "in shadow, it is not commanded",
        "no open valve asks for heat",
        "it rests, or the demand is too small to start it",
        "rooms ask for heat",
    ]
