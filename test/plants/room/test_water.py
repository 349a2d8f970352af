"""The `thermal` plant behind a source with a flow temperature or a modulation."""

import numpy as np
import pytest

from netlqr_ros.offline.room.loop import ClosedLoop

from boiler_room import setup_of

FLOW = {"range": [25, 50]}


def house(pump, plant=None, rooms="a", **room):
    room = {"power": [0, 1000], "setpoint": 20, "source": "pump"} | room
    plant = {"type": "thermal", "days": 1} | (plant or {})
    pump = {"delay": 0, "min_off": 0} | pump
    return setup_of(rooms=dict.fromkeys(rooms, room), sources={"pump": pump}, plant=plant)


def settled(emitter, celsius, cop=3):
    """Return the heat, and the factor on the COP, with an open valve in a room held at 20 °C."""
    physics = {"air_capacity": 1e13, "wall_capacity": 1e13, "emitter_lag": 600}
    plant = {"emitter": emitter, "overrides": {"a": physics}}
    home = house({"cop": cop, "flow_temperature": FLOW}, plant).install()
    reset = home.sources["pump"].reset
    reset.update, reset.setpoint = lambda *_, **__: None, celsius
    for _ in range(40):
        home.advance([np.array([1000, 1000, 1000, 0, 1])])
    return home.heat[0], home.water.cop_factors().get("pump", 1.0)


@pytest.mark.parametrize(("emitter", "half"), [("radiator", 406), ("slab", 467)])
def test_an_emitter_gives_its_power_at_the_top_and_less_by_its_standard_exponent(emitter, half):
    assert settled(emitter, 50) == pytest.approx((1000, 1), rel=0.01)
    assert settled(emitter, 35)[0] == pytest.approx(half, rel=0.01)


def test_cooler_water_helps_a_heat_pump_about_as_carnot_says_and_a_boiler_not():
    def carnot(flow):
        hot, cold = flow + 5 + 273.15, 0 - 5 + 273.15
        return hot / (hot - cold)

    assert settled("slab", 35)[1] == pytest.approx(carnot(35) / carnot(50), rel=0.1)
    assert settled("slab", 35, cop=0.9)[1] == 1


def test_a_modulation_limits_the_heat_of_all_rooms_together():
    home = house({"modulation": {"range": [40, 80], "step": 40}}, rooms="ab").install()
    for watts, heat in (([1000, 0], [1000, 0]), ([1000, 1000], [500, 500])):
        for _ in range(2):
            home.advance([np.array([each, each, each, 0, 0.1]) for each in watts])
        assert home.heat == pytest.approx(heat)


def live(flow, heater, emitter="slab", days=4, **overrides):
    """Return the second half's mean W, and its mean K under the set-point."""
    plant = {"emitter": emitter, "days": days, "overrides": {"a": overrides}}
    setup = house({"cop": 3, "flow_temperature": flow}, plant, heaters={"h": {"type": heater}})
    home, rows = setup.install(), []
    loop = ClosedLoop(setup, [setup.agent(0, 0.0)], home)
    for _ in range(home.plant.steps):
        loop.decide()
        loop.advance()
        rows.append((home.drawn[0], max(20 - home.plant.temperatures[0], 0)))
    return np.mean(rows[len(rows) // 2 :], axis=0)


@pytest.mark.slow
def test_following_the_demand_saves_electricity_at_the_same_comfort():
    (watts, cold), (fixed, cold_fixed) = (
        live({"range": [lowest, 50]}, "valve", "radiator", days=3) for lowest in (25, 50)
    )
    assert watts < 0.9 * fixed and cold < cold_fixed + 0.05


@pytest.mark.long
@pytest.mark.parametrize("heater", ["valve", "thermostat"])
def test_a_room_whose_radiator_is_barely_large_enough_is_not_left_cold(heater):
    (_, cold), (_, cold_fixed) = (
        live({"range": [lowest, 50]}, heater, "radiator", loss=40) for lowest in (25, 50)
    )
    assert cold < cold_fixed + 0.1
