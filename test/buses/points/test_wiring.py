import dataclasses
import re
import subprocess
import sys

import pytest

from netlqr_ros import InputError
from netlqr_ros.buses import BUSES
from netlqr_ros.buses.points.wiring import require

from servers import building, load
from support import ROOT

MANUAL = (ROOT / "docs/how-to/connect-a-bus.md").read_text(encoding="utf-8")
MQTT = "type: mqtt, host: h, topic: t"
MODBUS = "type: modbus, host: h, register: 1"
BACNET = "type: bacnet, host: h"


def house(folder, point, power="[0, 2000]"):
    return load(folder, f"format: 1\nrooms:\n  hall:\n    power: {power}\n    {point}\n")


@pytest.mark.parametrize(
    ("point", "cause"),
    [
        ("sensor: {type: mqtt, topic: t}", 'needs the setting "host"'),
        ("sensor: {type: knx}", "The choices are mqtt, modbus, bacnet"),
        (f"actuator: {{{MQTT}, unit: °F}}", "unit must be one of W, kW, percent, relay"),
        (f"sensor: {{{MQTT}, unit: W}}", "unit must be one of C, F, K"),
        (f"window: {{{MQTT}, unit: C}}", "leave out unit"),
        (f"sensor: {{{MQTT}, scale: 0}}", "scale cannot be 0"),
        (f"sensor: {{{MQTT}, poll: 5}}", "poll has no use"),
        (f"sensor: {{{MQTT}, invert: yes}}", "invert is for windows and relays"),
        (f"actuator: {{{MQTT}, min_on: 5}}", "unit: relay"),
        (f"actuator: {{{MQTT}, payload_on: go}}", "unit: relay"),
        (f"sensor: {{{MQTT}, tls: maybe}}", "must be true or false"),
        (f"sensor: {{{MQTT}, ca_file: ca.pem}}", 'needs "tls: true"'),
        (f"sensor: {{{MQTT}, password_env: P}}", "needs username"),
        ("sensor: {type: mqtt, host: h, topic: a/+/b}", "must name one topic"),
        (f"actuator: {{{MODBUS}, kind: input}}", "read-only"),
        (f"actuator: {{{MODBUS}, bit: 3}}", "other bits"),
        (f"actuator: {{{MODBUS}, scale: 0.01}}", "200000, which int16 cannot hold"),
        (f"actuator: {{{MODBUS}, scale: 10, unit: kW}}", "less than one step"),
        (f"actuator: {{{MODBUS}, scale: 1e-320}}", "absurd"),
        (f"actuator: {{{MODBUS}, kind: coil, unit: W}}", "is on or off"),
        (f"sensor: {{{MODBUS}, kind: coil}}", "is on or off"),
        (f"actuator: {{{BACNET}, object: AI3}}", "read-only"),
        (f"actuator: {{{BACNET}, object: AO3, priority: 6}}", "reserved"),
        (f"sensor: {{{BACNET}, object: thermometer}}", "analog-input:3"),
    ],
)
def test_wrong_points_are_refused_with_line_and_cause(tmp_path, point, cause):
    with pytest.raises(InputError, match=f"house.yaml:5: .*{re.escape(cause)}"):
        house(tmp_path, point)


@pytest.mark.parametrize(("power", "cause"), [("", "needs the limits"), ("[-5, 5]", "cooling")])
@pytest.mark.parametrize("unit", ["percent", "relay"])
def test_a_share_of_full_power_needs_one_sided_limits(tmp_path, power, cause, unit):
    with pytest.raises(InputError, match=f":5: .*{cause}"):
        house(tmp_path, f"actuator: {{{MQTT}, unit: {unit}}}", power)


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        (f"  den: *hall\noutdoor: {{{MQTT}, unit: W}}", ":5: outdoor: unit must be"),
        ("  den: *hall", 'rooms "hall" and "den" both command t'),
        ("plant: {type: paper}", ':4: only a plant of type "thermal" stands in'),
    ],
)
def test_mistakes_across_the_file(tmp_path, rest, cause):
    start = f"format: 1\nrooms:\n  hall: &hall {{power: [0, 9], actuator: {{{MQTT}}}}}\n"
    with pytest.raises(InputError, match=cause):
        load(tmp_path, start + rest)


@pytest.mark.parametrize(
    "point",
    [
        "type: mqtt, topic: t, host: 'mqtt://me:hunter2@h'",
        f"{MQTT}, username: me, password: hunter2",
        f"{MQTT}, username: me, password_env: hunter2!",
        f"{MQTT}, username: me, password_env: hunter2",
    ],
)
def test_a_password_in_the_wrong_place_is_not_repeated(tmp_path, point):
    with pytest.raises(InputError) as caught:
        require(house(tmp_path, f"sensor: {{{point}}}").wires())
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("username: me, password_env: NETLQR_UNSET", "hall sensor: .*NETLQR_UNSET .*not set"),
        ("tls: true, ca_file: none.pem", "none.pem cannot be used for TLS: No such file"),
        ("tls: true, cert_file: house.yaml", "house.yaml cannot be used for TLS: not valid"),
    ],
)
def test_what_a_connection_lacks_is_named(tmp_path, settings, cause):
    pytest.importorskip("paho.mqtt", reason='needs the "mqtt" extra')
    with pytest.raises(InputError, match=cause):
        require(house(tmp_path, f"sensor: {{{MQTT}, {settings}}}").wires())


@pytest.mark.parametrize(
    ("point", "extra"), [(MQTT, "mqtt"), (MODBUS, "modbus"), (f"{BACNET}, object: AI1", "bacnet")]
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, point, extra):
    for module in ("paho.mqtt.client", "pymodbus.client", "bacpypes3.ipv4.app"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=f'needs the "{extra}" extra'):
        require(house(tmp_path, f"sensor: {{{point}}}").wires())


def test_no_library_loads_before_it_is_needed():
    code = "import sys, netlqr_ros.buses.probe; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert not {"rclpy", "paho", "pymodbus", "bacpypes3"} & set(loaded)


def test_the_outdoor_point_goes_with_the_first_room(tmp_path):
    point = {"type": "mqtt", "host": "h", "topic": "t"}
    settings = building(tmp_path, outdoor=point, attic={}, den={}, hall={"window": point})
    assert [wire.label for wire in settings.wires(["hall"])] == ["hall window"]
    assert [wire.label for wire in settings.wires(["attic"])] == ["outdoor"]
    assert not settings.wires(["den"])


@pytest.mark.parametrize(("power", "safe"), [("[100, 900]", 100), ("[-9, 9]", 0), ("[-9, -2]", -2)])
def test_the_safe_power_defaults_to_the_least_effort(tmp_path, power, safe):
    assert house(tmp_path, "", power).rooms["hall"].safe == safe


@pytest.mark.parametrize("name", ["AI3", "analog-input:3", "'analogInput,3'", "Analog Input 3"])
def test_bacnet_objects_as_tools_spell_them(tmp_path, name):
    room = house(tmp_path, f"sensor: {{{BACNET}, object: {name}}}").rooms["hall"]
    assert room.sensor.place == "analog-input:3"


def test_the_manuals_examples_load(tmp_path):
    examples = re.findall("```yaml\n(format: 1.*?)```", MANUAL, re.DOTALL)
    assert len(examples) == 5
    for example in examples:
        assert all(room.sensor and room.actuator for room in load(tmp_path, example).rooms.values())


@pytest.mark.parametrize("bus", BUSES)
def test_the_manual_has_every_setting(bus):
    reference = (ROOT / "docs/reference/building-file.md").read_text("utf-8")
    assert not [f.name for f in dataclasses.fields(BUSES[bus]) if f"`{f.name}`" not in reference]
