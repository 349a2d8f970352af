"""Thermostats, valves and sources, on each bus's real server."""

import math
import time

import pytest
import yaml

from netlqr_ros.buses.probe import probe

from servers import Rig, load, until


@pytest.fixture
def house(tmp_path):
    started = []

    def start(heaters, boiler=None, period=900, **room):
        room |= {"power": [0, 2000], "safe_power": 200, "source": "boiler", "heaters": heaters}
        file = {"format": 1, "period": period, "sources": {"boiler": boiler or {}}}
        settings = load(tmp_path, yaml.safe_dump(file | {"rooms": {"den": room}}))
        started.append(Rig(settings))
        started[-1].settings = settings
        return started[-1]

    yield start
    for bridge in started:
        bridge.stop(0.5)


def test_modbus_takes_a_set_point_an_opening_and_a_boiler(modbus, house):
    modbus.registers |= {0: 770, 5: 705}
    point = modbus.point(0, unit="F", scale=0.1)
    heaters = {"trv": {"type": "thermostat", "actuator": point, "dial": point}}
    heaters["trv"]["sensor"] = modbus.point(5, unit="F", scale=0.1)
    heaters["trv"]["position"] = modbus.point(1, kind="discrete")
    heaters["valve"] = {"type": "valve", "min_opening": 20, "actuator": modbus.point(1, scale=0.1)}
    bridge = house(heaters, {"actuator": modbus.point(2, invert=True)}, period=0.5)
    for name, value in {"den trv": 25.0, "den valve": 37.5, "boiler": 1.0}.items():
        bridge.command(name, value)
    until(lambda: [modbus.written(k)[:1] for k in range(3)] == [[770], [375], [0]])
    until(lambda: bridge.heard["den trv dial"][-1:] == [pytest.approx(25)])
    assert bridge.heard["den trv sensor"][-1] == pytest.approx(21.39, abs=0.01)
    assert until(lambda: bridge.heard["den trv position"])[-1] == 100
    bridge.actuators["den trv"].fall_back_to(20.0, time.monotonic())
    assert bridge.stop() == []
    assert [modbus.written(k)[-1] for k in range(3)] == [680, 280, 1]


def test_bacnet_tells_what_has_reached_a_valve_that_is_overridden(bacnet, house):
    point = bacnet.point("AO1", ignore_units=True, refresh=0.05)
    bridge = house({"valve": {"type": "valve", "actuator": point}})
    (writer,) = bridge.writers
    assert math.isnan(writer.reached)
    bridge.command("den valve", 60.0)
    until(lambda: writer.reached == 60)
    bacnet.override("AO1", 0.0, 8)
    until(lambda: writer.reached == 0)
    for _ in range(100):
        assert writer.reached == 0
        time.sleep(0.002)


def test_a_thermostat_is_written_once_a_command_and_its_will_follows_the_room(broker, house):
    heard = broker.watch("trv/set")
    bridge = house(
        {"trv": {"type": "thermostat", "actuator": broker.point("trv/set")}}, period=0.05
    )
    thermostat = bridge.actuators["den trv"]
    for count in (1, 2):
        bridge.command("den trv", 24.5)
        until(lambda count=count: len(heard) == count)
    thermostat.fall_back_to(17.0, time.monotonic())
    until(lambda: broker.log.count("Will message specified") == 2)
    time.sleep(0.3)
    assert heard == ["24.5", "24.5"]
    bridge._links[0]._session.close(orderly=False)  # As when the host dies.
    until(lambda: "17" in heard)


def test_a_valve_that_cannot_be_reached_is_not_confirmed(modbus, house):
    bridge = house({"valve": {"type": "valve", "actuator": modbus.point(0, refresh=0.05)}})
    bridge.command("den valve", 60.0)
    until(lambda: bridge.writers[0].reached == 60)
    modbus.stop()
    until(lambda: math.isnan(bridge.writers[0].reached))


def test_retained_positions_count_and_the_probe_names_them(broker, house):
    for topic, payload in {"dial": "20.5", "flame": "ON", "left": "open"}.items():
        broker.publish(topic, payload, retain=True)
    room = {"dial": broker.point("dial"), "windows": {"left": broker.point("left"), "right": None}}
    bridge = house({"r": {"type": "power"}}, {"running": broker.point("flame")}, **room)
    until(lambda: len(bridge.heard) == 3)
    assert bridge.heard == {"den dial": [20.5], "den left window": [1], "boiler running": [1]}
    table, ok = probe(bridge.settings.wires())
    assert ok and [row.split("  ")[-1].strip() for row in table.splitlines()[1:]] == [
        "20.50 °C",
        "open",
        "on",
    ]
