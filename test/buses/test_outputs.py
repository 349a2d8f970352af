"""A source's flow temperature or modulation, on each bus's real server."""

import time

import pytest
import yaml

from netlqr_ros.buses.probe import probe

from servers import Rig, load, until


@pytest.fixture
def pump(tmp_path):
    started = []

    def start(**source):
        rooms = {"den": {"power": [0, 2000], "source": "pump"}}
        file = {"format": 1, "period": 0.1, "sources": {"pump": source}, "rooms": rooms}
        settings = load(tmp_path, yaml.safe_dump(file))
        started.append(rig := Rig(settings))
        rig.settings = settings
        rig.actuators = {w.conversion.role.name: w.actuator for w in rig.writers}
        return rig

    yield start
    for bridge in started:
        bridge.stop(0.5)


def test_modbus_writes_a_register_only_for_a_change_and_stops_by_the_switch(modbus, pump):
    modbus.registers |= {0: 700}
    flow = {"range": [25, 70], "actuator": modbus.point(0, scale=0.1)}
    bridge = pump(flow_temperature=flow, actuator=modbus.point(1))
    table, ok = probe(bridge.settings.wires())
    assert ok and "70.00 °C" in table and not modbus.written(0)
    for celsius in (38.0, 38.0, 38.0, 90.0):
        bridge.command("flow_temperature", celsius)
        bridge.command("source", 1.0)
        repeats = len(modbus.written(1)) + 2
        until(lambda repeats=repeats: len(modbus.written(1)) >= repeats)
    assert bridge.stop() == []
    assert (modbus.written(0), modbus.written(1)[-1]) == ([380, 700, 250], 0)


def test_bacnet_takes_a_percent_as_it_is_and_is_stopped_and_released(bacnet, pump):
    point = bacnet.point("AO1", ignore_units=True)
    bridge = pump(modulation={"range": [30, 80], "stop": 0, "actuator": point})
    bridge.command("modulation", 40.0)
    until(lambda: bacnet.writes)
    assert bridge.stop() == []
    assert [value for value, _ in bacnet.writes] == [40, 0, None]


def test_mqtt_repeats_it_and_both_the_watchdog_and_the_will_stop_it(broker, pump):
    heard = broker.watch("otgw/ctrlsetpt")
    point = broker.point("otgw/ctrlsetpt", refresh=0.05)
    bridge = pump(flow_temperature={"range": [30, 60], "stop": 5, "actuator": point})
    bridge.command("flow_temperature", 42.0)
    until(lambda: heard[:3] == ["42"] * 3)
    bridge._links[0]._session.close(orderly=False)  # As when the host dies.
    until(lambda: "5" in heard and heard[-1] == "42")
    bridge.actuators["flow_temperature"].command(42.0, time.monotonic() - 60)
    until(lambda: heard[-2:] == ["5", "5"] and bridge.says("its commands have stopped"))
