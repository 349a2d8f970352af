"""Files of houses with sources, thermostats, several sensors and holidays."""

import pytest
import yaml

from netlqr_ros import InputError
from netlqr_ros.building.load import load
from netlqr_ros.settings.plain import plain

from support import ROOT

HOUSE = """\
format: 1
timezone: Europe/Stockholm
outdoor: {<<: &b {type: mqtt, host: h}, topic: out}
away:
  setpoint: 12
  spans:
    - start: 2026-01-19 08:00
      end: 2026-01-24 18:00
sources:
  boiler:
    threshold: 300
    actuator: {<<: *b, topic: boiler}
rooms:
  den:
    power: [0, 2000]
    source: boiler
    sensors: [sofa, door]
    heaters:
      left:
        type: thermostat
        range: [5, 30]
        dial: {<<: *b, topic: trv}
        actuator: {<<: *b, topic: trv/set}
      right:
        type: valve
        power: 500
        actuator: {<<: *b, topic: valve}
  hall:
    power: [0, 0]
    setpoint: 19
"""
END = "    setpoint: 19\n"


def read(folder, text):
    (folder / "house.yaml").write_text(text, encoding="utf-8")
    return load(folder / "house.yaml")


def test_the_house_is_what_it_says(tmp_path):
    setup = read(tmp_path, HOUSE)
    spec = setup.spec(0)
    assert spec.sensors == ("sofa", "door")
    assert {
        n: (h.power, h.source) for n, h in setup.agent(0, 0.0).heaters.equipment.heaters.items()
    } == {
        "left": (1500, ("boiler",)),
        "right": (500, ("boiler",)),
    }
    assert {wire.label: wire.safe for wire in setup.settings.wires(["den"])} == {
        "den left dial": 0,
        "den left actuator": 21,
        "den right actuator": 0,
        "boiler actuator": 0,
        "outdoor": 0,
    }
    assert not setup.settings.wires(["hall"])


@pytest.mark.parametrize("text", [HOUSE, (ROOT / "config/mqtt_house.yaml").read_text("utf-8")])
def test_the_settings_that_a_summary_keeps_are_the_same_file_again(tmp_path, text):
    settings = read(tmp_path, text).settings
    assert read(tmp_path, yaml.safe_dump(plain(settings), sort_keys=False)).settings == settings


@pytest.mark.parametrize(
    ("old", "new", "line", "text"),
    [
        ("01-24 18:00", "01-18 18:00", 8, "which is not after 2026-01-19 08:00"),
        ("2026-01-24", "2026-02-30", 8, "day is out of range"),
        ("2026-01-19 08:00", "19/01/2026", 7, 'start must be a date and a time as in "2026'),
        ("18:00", "25:00", 8, "end must be a date"),
        ("setpoint: 12", "setpoint: 54", 5, '"68 F"'),
        ("setpoint: 12", "setpoint: 12\n  cooling_setpoint: 10", 6, "is under setpoint"),
        ("source: boiler", "source: boilr", 16, 'Did you mean "boiler"'),
        ("power: 500", "power: 500\n        source: pump", 27, 'the source "pump"'),
        ("source: boiler", "", 10, 'nothing gets heat from "boiler"'),
        ("threshold: 300", "threshold: 3000", 11, "draw 2000 W in all"),
        ("topic: boiler", "topic: boiler, min_on: 60", 12, "goes beside the actuator"),
        ("topic: boiler", "topic: boiler, unit: percent", 12, "unit must be relay"),
        ("topic: boiler", "topic: valve", 12, '"den right" and "boiler" both command valve'),
        ("topic: valve", "topic: valve, unit: relay", 27, "unit must be percent"),
        ("trv/set", "trv/set, unit: percent", 23, "unit must be one of C, F, K"),
        ("power: 500", "power: 2000", 18, "leaves no one side"),
        ("power: 500", "power: -500", 18, r"adds up to \[-500, 0\]"),
        ("range: [5, 30]", "power: 1000", 18, r"adds up to \[0, 1500\]"),
        ("range: [5, 30]", "range: [5, 20]", 21, "ends under the room's 21 °C"),
        ("range: [5, 30]", "range: [41, 86]", 21, "must be in °C"),
        ("range: [5, 30]", "min_opening: 10", 21, 'no setting "min_opening"'),
        ("range: [5, 30]", "power: -100", 21, "can only heat"),
        ("power: 500", "min_opening: 95", 26, "at most 90"),
        ("        type: valve\n", "", 25, 'needs a "type": power, valve, thermostat'),
        ("[0, 2000]", "[100, 2000]", 18, "a power that reaches 0"),
        ("[sofa, door]", "[sofa, sofa]", 17, 'repeats "sofa"'),
        ("[sofa, door]", "[sofa 1, sofa-1]", 17, "would share the topic name"),
        ("[sofa, door]", "{<<: *b, topic: t}", 17, "each of the sensors needs a name"),
        ("[sofa, door]", "[{<<: *b, topic: t}]", 17, "each of the sensors needs a name"),
        ("[sofa, door]", str([f"s{k}" for k in range(33)]), 17, "limit of 32 sensors"),
        ("[sofa, door]", "{a: {<<: *b, topic: t, unit: W}}", 17, "sensors: a: unit must be"),
        ("[sofa, door]", "[a]\n    sensor: {<<: *b, topic: t}", 17, '"sensor" or "sensors"'),
        ("[sofa, door]", "[a]\n    actuator: {<<: *b, topic: t}", 19, '"actuator" or "heaters"'),
        ("[sofa, door]", "[a]\n    dial: {<<: *b, topic: trv}", 18, "would be a loop"),
        ("[sofa, door]", "[a]\n    dial: {<<: *b, topic: trv/set}", 18, "would be a loop"),
        ("setpoint: 12", "switch: {<<: *b, topic: boiler}", 5, "would be a loop"),
        (END, "    actuator: {<<: *b, topic: t}", 30, 'no heater and no use for "actuator"'),
        (END, "    source: boiler", 30, 'no use for "source"'),
        (END, "    ceiling: 23", 30, 'no use for "ceiling"'),
        (END, "    safe_power: 100", 30, 'no use for "safe_power"'),
        (END, '    schedule: [{start: "7:00", end: "9:00", setpoint: 20}]', 30, '"schedule"'),
        (END, "  ac: {power: [-1, 1], source: boiler}", 30, "both heats and cools"),
        (END, "power_limit: 1500", 30, "cannot keep the power_limit"),
        (END, "plant: {type: paper}", 17, 'one heater a room, and no "sensors"'),
        (END, "home_assistant: {<<: *b, field: x}", 30, "field is for a point"),
        (END, "home_assistant: {<<: *b, topic: homeassistant/x}", 30, "outside the prefix"),
        (END, "home_assistant: {<<: *b, prefix: a b}", 30, "prefix must be letters"),
    ],
)
def test_a_bad_combination_is_refused_with_its_line(tmp_path, old, new, line, text):
    assert HOUSE.count(old) == 1
    with pytest.raises(InputError, match=rf"house\.yaml:{line}: .*{text}"):
        read(tmp_path, HOUSE.replace(old, new))


@pytest.mark.parametrize(
    ("rest", "text"),
    [
        ("rooms: {a: {power: [0, 0]}}", "nothing to control"),
        ("rooms: {a: {power: [0, 0]}}\nplant: {type: paper}", "not for this plant"),
        ("away: {}\nrooms: {a: {}}\nplant: {type: paper}", "not for this plant"),
    ],
)
def test_what_no_room_would_obey_is_refused(tmp_path, rest, text):
    with pytest.raises(InputError, match=rf"house\.yaml:2: .*{text}"):
        read(tmp_path, f"format: 1\n{rest}\n")
