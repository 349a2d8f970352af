"""The devices of the `thermal` plant, each under commands that the test gives."""

import numpy as np
import pytest

from netlqr_ros.building.load import load_room
from netlqr_ros.errors import InputError

from support import write_file

BROKER = {"type": "mqtt", "host": "127.0.0.1"}
VALVE = {"type": "valve", "min_opening": 20, "power": 1000, "source": "boiler"}
QUIET = {"type": "thermal", "days": 1, "sensor_noise": 0, "sensor_resolution": 0}


def setup_of(folder, room, plant=None, **settings):
    rooms, plant = {"a": {"power": [0, 1500]} | room}, QUIET | (plant or {})
    return load_room(write_file(folder, period=300, rooms=rooms, plant=plant, **settings))


def run(house, commands, ticks=1):
    for _ in range(ticks):
        house.advance([np.array(commands, float)])
    return house.heat[0]


def test_a_valve_gives_heat_past_its_least_opening_and_only_while_its_source_runs(tmp_path):
    room = {"heaters": {"valve": VALVE, "plug": {"type": "power"}}}
    house = setup_of(tmp_path, room, sources={"boiler": {"min_off": 200}}).install()
    asking = [800, 60, 300, 500, 0]
    assert [run(house, asking) for _ in range(3)] == pytest.approx([300, 300, 800])
    assert (house.opened[0], house.drawn[0], house.reports()[0][3]) == pytest.approx((800, 800, 1))
    assert run(house, [0, 15, 0, 0, 0]) == 0
    assert not house.sources["boiler"].on


def test_in_shadow_the_source_runs_and_the_heaters_are_at_their_safe_power(tmp_path):
    room = {"source": "boiler", "safe_power": 400}
    house = setup_of(tmp_path, room, sources={"boiler": {}}).install()
    assert run(house, [np.nan, np.nan, np.nan, 0]) == pytest.approx(400)


def test_a_thermostat_follows_its_own_sensor_and_reports_where_it_has_points(tmp_path):
    points = {role: BROKER | {"topic": role} for role in ("actuator", "dial", "position")}
    room = {"setpoint": 20, "heaters": {"r": {"type": "thermostat"} | points}}
    setup = setup_of(tmp_path, room, {"thermostats": {"band": 4, "offset": 1}})
    house = setup.install()
    assert run(house, [0, 23]) == pytest.approx(1500 * (23 - 21) / 4)
    assert np.isnan(house.reports()[0][3:]).all()
    run(house, [0, 30], 2)
    assert house.reports()[0][4:].tolist() == [30, 100]
    assert (len(setup.settings.points()), setup.settings.wires()) == (3, [])
    assert not setup.needs_bridge([0])


def test_sensors_differ_and_an_open_window_is_reported_and_cools(tmp_path):
    room = {"sensors": ["sofa", "door"], "windows": ["east"]}
    aired, shut = (setup_of(tmp_path, room, p).install() for p in ({"airing": 600}, {}))
    assert aired.reports()[0][3:] == pytest.approx([20.6, 21.4, 0])
    for house in (aired, shut):
        run(house, [900], 8 * 36 + 3)
    assert (aired.reports()[0][-1], shut.reports()[0][-1]) == (1, 0)
    assert 1 < shut.plant.temperatures[0] - aired.plant.temperatures[0] < 4
    run(aired, [900], 3)
    assert aired.reports()[0][-1] == 0


@pytest.mark.parametrize(
    ("plant", "message"),
    [
        ({"airing": 600}, 'no room has a "window"'),
        ({"thermostats": {"offset": 1}}, 'no room has a heater of type "thermostat"'),
        ({"thermostats": {"law": "on-off", "band": 1}}, "has no band"),
    ],
)
def test_a_setting_for_a_device_that_is_not_there_is_refused(tmp_path, plant, message):
    with pytest.raises(InputError, match=rf"building.yaml:\d+: .*{message}"):
        setup_of(tmp_path, {}, plant)
