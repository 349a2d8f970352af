"""Home Assistant's side is played on Mosquitto. docs/how-to/install.md names the real one."""

import json
import math
import time

import pytest
import yaml

from netlqr_ros.buses.home_assistant.discovery import ShownRoom
from netlqr_ros.buses.home_assistant.sync import EntitySync, Requests
from netlqr_ros.buses.link import Link

from servers import load, until

ROOMS = [
    ShownRoom('Küche "{{ 2 }}"', (0, 2000), (10, 30)),
    ShownRoom("office", (-900, 900), (10, 30), draws=True),
    ShownRoom("hall", (0, 0), (-math.inf, math.nan)),
]
KITCHEN = "netlqr/rooms/Kuche_2"
CLIMATE = "homeassistant/climate/netlqr/Kuche_2-climate/config"
REPORT = {
    "mode": "hold",
    "temperature": "20.04",
    "setpoint": "21.0",
    "power": "310.2",
    "away": "False",
}


@pytest.fixture
def shown(broker, tmp_path):
    point = broker.point("netlqr")
    file = {"format": 1, "rooms": {"a": {}}, "home_assistant": point}
    (wire,) = load(tmp_path, yaml.safe_dump(file)).wires()
    asked = []
    requests = Requests(*[lambda *wish: asked.append(wish)] * 3)
    announcer = EntitySync(wire, 1.0, ROOMS, {"hall": "flow_temperature"}, requests)
    announcer.asked, announcer.link = (
        asked,
        Link(wire.conversion.point, [announcer], 1.0, leaves_will=True),
    )
    yield announcer
    announcer.link.finish(time.monotonic() + 1)
    announcer.link.join()


def test_every_entity_is_its_own_and_reads_only_what_the_state_has(broker, shown):
    configs, states = broker.watch("homeassistant/+/netlqr/+/config"), broker.watch(KITCHEN)
    source = broker.watch("netlqr/sources/hall")  # It has the name of a room.
    shown.take(ROOMS[0].name, REPORT | {"fault": "no reading"})
    pump = {"state": "off", "demand": "310.2", "reason": "x" * 300, "flow_temperature": "32.5"}
    shown.take("hall", pump, "source")
    shown.link.start()
    until(lambda: states and source and len(configs) == 24)
    entities = [json.loads(text, parse_constant=pytest.fail) for text in configs]
    assert len({entity["unique_id"] for entity in entities}) == 24
    kitchen, office, hall = (entity for entity in entities if "modes" in entity)
    assert [each["modes"] for each in (kitchen, office, hall)] == [
        ["off", "heat"],
        ["off", "auto"],
        ["off"],
    ]
    assert kitchen["device"]["name"] == ROOMS[0].name
    assert not any("command" in key for key in hall)

    def read(template, texts=states):
        return json.loads(texts[-1])[template.split(".")[1].split()[0]]

    assert {key: read(text) for key, text in kitchen.items() if key.endswith("template")} == {
        "current_temperature_template": 20.0,
        "temperature_state_template": 21.0,
        "mode_state_template": "heat",
        "action_template": "heating",
        "json_attributes_template": {
            "mode": "hold",
            "fault": "no reading",
            "warning": None,
            "target": None,
        },
    }
    assert json.loads(states[-1])["problem"] == "ON"

    def sensors(topic, texts):
        own = (e for e in entities if e.get("state_topic") == topic and e["name"] != "Mode")
        return {e["name"]: read(e["value_template"], texts) for e in own}

    assert sensors("netlqr/sources/hall", source) == {
        "Running": "OFF",
        "Demand": 310,
        "Flow set-point": 32.5,
        "Reason": "x" * 255,
    }
    shown.take(ROOMS[0].name, REPORT | {"delivered": "0.0", "reason": "waiting for {{ 2 }}"})
    until(lambda: json.loads(states[-1])["action"] == "idle")
    assert sensors(KITCHEN, states) == {
        "Power": 0,
        "Requested power": 310,
        "Reason": "waiting for {{ 2 }}",
        "Fault": "OFF",
    }


def test_commands_are_checked_and_none_is_old(broker, shown):
    broker.publish(f"{KITCHEN}/setpoint/set", "29", retain=True)
    shown.take(ROOMS[0].name, REPORT)
    shown.take("office", REPORT | {"mode": "shadow"})
    status = broker.watch("netlqr/status")
    shown.link.start()
    until(lambda: status and "retained" in shown.health()[1])
    broker.publish(f"{KITCHEN}/setpoint/set", "68", "nan", "warm", "", "22.5", "schedule")
    broker.publish("netlqr/rooms/office/mode/set", "auto", "off")
    broker.publish(f"{KITCHEN}/mode/set", "cool", "learn", "off", "heat")
    broker.publish("netlqr/away/set", "maybe", "ON")
    until(lambda: (True,) in shown.asked)
    assert [str(wish[-1]) for wish in shown.asked] == ["22.5", "nan", "off", "hold", "True"]


def test_it_announces_again_for_a_new_start_and_removes_what_is_gone(broker, shown):
    gone, other = (
        f"homeassistant/climate/{node}/attic-climate/config" for node in ("netlqr", "shed")
    )
    for topic in (gone, other):
        broker.publish(topic, "{}", retain=True)
    configs, removed, status = map(broker.watch, (CLIMATE, gone, "netlqr/status"))
    shown.link.start()
    until(lambda: configs and removed == ["{}", ""])
    broker.publish("homeassistant/status", "online")
    until(lambda: len(configs) == 2)
    shown.link.finish(time.monotonic() + 1)
    until(lambda: status[-1] == "offline")
    late = [broker.watch(topic) for topic in (CLIMATE, other, "netlqr/status", KITCHEN)]
    until(lambda: all(late))
    assert late[2] == ["offline"] and json.loads(late[3][0])["status"] == "offline"
