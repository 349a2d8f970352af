"""The power limit is in drawn W: heat over the COP, and the sources' running power."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netlqr_ros import Controller, InputError
from netlqr_ros.building.load import load_room
from netlqr_ros.buses.actuation.scheduler import RelayScheduler
from netlqr_ros.buses.bridge import Bridge
from netlqr_ros.cli import check
from netlqr_ros.live.mode import Mode
from netlqr_ros.offline.room.loop import ClosedLoop

from rooms import HOUR, MONDAY
from support import write_file

PUMP = {"running_power": 200, "cop": {-10: 2, 10: 4}}
WET = {"power": [0, 4000], "source": ["pump"]}
MIXED = {
    "power": [-1000, 3000],
    "heaters": {
        "floor": {"type": "power", "power": 2000, "source": ["pump", "boiler"]},
        "panel": {"type": "power", "power": 1000},
        "fan": {"type": "power", "power": -1000},
    },
}


def house(folder, rooms, sources=None, **more):
    sources = sources or {"pump": PUMP}
    return load_room(write_file(folder, period=900, rooms=rooms, sources=sources, **more))


def relay(topic, room):
    point = {"type": "mqtt", "host": "localhost", "topic": topic, "unit": "relay"}
    return room | {"actuator": point}


def test_shares_are_of_what_the_running_power_leaves_and_at_the_worst_cop(tmp_path):
    rooms = {"a": WET | {"safe_power": 1000}, "b": {"power": [0, 1500]}}
    assert house(tmp_path, rooms, power_limit=2200).shares == pytest.approx({"a": 1250, "b": 750})


def test_a_limit_that_cannot_be_reached_binds_nothing_and_allows_thermostats(tmp_path):
    rooms = {"a": WET | {"heaters": {"trv": {"type": "thermostat"}}}}
    assert house(tmp_path, rooms, power_limit=2201).shares == {"a": math.inf}
    with pytest.raises(InputError, match="is a thermostat"):
        house(tmp_path, rooms, power_limit=2199)


@pytest.mark.parametrize(
    ("limit", "room", "message"),
    [
        (150, WET, "draw 200 W just by running, which leaves nothing"),
        (600, WET | {"safe_power": 1000}, "500 W drawn, over the 400 W that .* leaves"),
        (2000, relay("a", WET), "a relay draws 2000 W when it is on. That is over the 1800 W"),
        (2000, relay("a", WET | {"source": ["pumpe"]}), 'the source "pumpe", which is none'),
    ],
)
def test_too_low_a_limit_is_refused_with_its_line(tmp_path, limit, room, message):
    with pytest.raises(InputError, match=rf"building.yaml:\d+: .*{message}"):
        house(tmp_path, {"a": room}, power_limit=limit)


def test_relays_take_turns_by_what_they_draw_at_the_worst_cop(tmp_path, monkeypatch):
    rooms = {"a": relay("a", WET), "b": relay("b", {"power": [0, 1500]})}
    setup, joined = house(tmp_path, rooms, power_limit=2700), []
    monkeypatch.setattr(RelayScheduler, "join", lambda _, watts, cycle: joined.append(watts))
    Bridge(setup.settings.wires(), 900, print, budget := setup.relay_budget("ab"))
    assert (budget, joined) == (pytest.approx(2500), [2000, 1500])
    agent = setup.agent(0, 0.0)
    agent.sensors.outdoor.read(0.0, 10.0)
    assert agent.share.watts(0.0) == pytest.approx(2 * 2500 * 2000 / 3500)


def test_the_cap_on_heat_follows_the_outdoor_reading_until_that_is_stale(tmp_path):
    agent = house(tmp_path, {"a": WET}, power_limit=1200).agent(0, 0.0)
    assert agent.share.watts(0.0) == pytest.approx(2000)
    agent.sensors.outdoor.read(0.0, 5.0)
    assert [agent.share.watts(t * HOUR) for t in (1, 3)] == pytest.approx([3500, 2000])


def test_heating_and_cooling_have_each_their_own_cap(tmp_path):
    sources = {"pump": {"cop": 5}, "boiler": {"cop": 0.8}}
    share = house(tmp_path, {"a": MIXED}, sources, power_limit=600).agent(0, 0.0).share
    # 3000 W of heat draw 2000 / (5 × 0.8) + 1000 W.
    assert [share.watts(0.0, side) for side in (1, -1, 0)] == pytest.approx([1200, 600, 600])


def test_a_plan_counts_on_the_cop_of_the_forecast(tmp_path):
    setup = house(tmp_path, {"a": WET}, power_limit=700, mode="learn")
    controller, hours = Controller(setup), np.arange(48)
    controller.set_forecast(MONDAY + HOUR * hours, np.interp(hours, [2, 10], [10, -10]))
    controller.step(MONDAY, {"a": 18.0}, 10.0)
    plan = controller._agents[0].plan
    assert plan.shares[[0, -1]] == pytest.approx([2000, 1000])
    assert (plan.watts <= plan.shares * 1.001).all()


@settings(max_examples=15, deadline=None)
@given(st.lists(st.tuples(*[st.sampled_from([12.0, 30.0])] * 2, st.floats(-15, 15)), max_size=6))
def test_no_jump_of_the_weather_takes_the_commands_over_the_limit(tmp_path_factory, steps):
    rooms = {"a": WET | {"safe_power": 300, "neighbours": ["b"]}, "b": MIXED}
    sources = {"pump": PUMP, "boiler": {"cop": 0.8, "running_power": 50}}
    setup = house(tmp_path_factory.mktemp("a"), rooms, sources, power_limit=700, mode="hold")
    controller = Controller(setup)
    for k, (a, b, outdoor) in enumerate(steps):
        a, b = controller.step(MONDAY + 900 * k, {"a": a, "b": b}, outdoor).values()
        cop = min(max(3 + outdoor / 10, 2), 4)
        assert 250 + a / cop + max(b * (2 / (0.8 * cop) + 1) / 3, -b) < 700.001


@pytest.mark.slow
def test_rooms_of_different_cops_lend_and_use_the_limit_and_never_draw_more(tmp_path):
    rooms = {"a": WET | {"neighbours": ["b"]}, "b": {"power": [0, 3000]}}
    plant = {"type": "thermal", "days": 0.5, "winter": 5}
    setup = house(tmp_path, rooms, power_limit=700, plant=plant)
    plant, rows, agents = setup.install(), [], [setup.agent(i, 0.0) for i in range(2)]
    loop = ClosedLoop(setup, agents, plant)
    for _ in range(plant.steps * plant.ticks):  # For five hours, b has its share to lend.
        agents[1].set_mode(Mode.OFF if plant.now < 5 * HOUR else Mode.LEARN, plant.now)
        cop = min(max(3 + plant.plant.outdoor / 10, 2), 4)
        loop.decide()
        loop.advance()
        true = 200 * plant.sources["pump"].on + plant.heat[0] / cop + plant.heat[1]
        rows.append((true, plant.drawn.sum(), plant.heat[0] / cop))
    true, billed, pumped = np.array(rows).T
    assert billed == pytest.approx(true)
    assert 680 < true.max() < 700.001
    assert pumped.max() > 2 * setup.shares["a"]


def test_the_running_power_is_shared_by_heat_or_else_by_size(tmp_path):
    sources = {"pump": {"cop": 5, "running_power": 300}, "boiler": {"cop": 0.8}}
    draw = house(tmp_path, {"a": WET, "b": MIXED, "c": {"power": [0, 500]}}, sources).draw
    drawn, running = draw.on_demand(np.array([500.0, 1500.0, 70.0]), 0.0)
    assert [*drawn, *running] == pytest.approx([100 + 100, 200 + 250 + 500, 70, 1, 1])
    drawn, running = draw.on_demand(np.array([0.0, -400.0, 0.0]), 0.0)
    assert [*drawn, *running] == pytest.approx([0, 400, 0, 0, 0])
    assert draw.by_room(np.zeros(3), np.zeros(4), np.ones(2), 0.0) == pytest.approx([200, 100, 0])


def test_check_says_what_it_understood(tmp_path, capsys):
    house(tmp_path, {"a": WET}, {"pump": PUMP | {"max_starts": 12}}, power_limit=1200)
    check.main(tmp_path / "building.yaml", probe=False)
    text = capsys.readouterr().out
    assert "1200 W, of the 2200 W that the rooms could draw at the worst COP; 200 W of it" in text
    assert "draws 200 W whenever it runs, has a COP of 2 at -10 °C to 4 at 10 °C" in text
    assert "starts at most 12 times a day" in text
