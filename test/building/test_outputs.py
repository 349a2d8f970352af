"""Files of sources that take a flow temperature or a modulation."""

import pytest
import yaml

from netlqr_ros import InputError
from netlqr_ros.building.load import load
from netlqr_ros.cli.check import main as check
from netlqr_ros.settings.plain import plain

HOUSE = """\
format: 1
sources:
  pump:
    flow_temperature:
      range: [25, 45]
      stop: 5
      actuator: &flow {type: mqtt, host: 127.0.0.1, topic: flow}
  mixer: {}
rooms:
  den:
    power: [0, 2000]
    source: [pump, mixer]
"""
SECOND = "modulation: {range: [20, 100]}"


def write(folder, text):
    (folder / "house.yaml").write_text(text, encoding="utf-8")
    return folder / "house.yaml"


def test_check_names_the_range_and_a_summary_keeps_the_file(tmp_path, capsys):
    file = write(tmp_path, HOUSE)
    assert check(file, probe=False) == 0
    assert "at 25 to 45 °C, and is stopped by 5 °C" in capsys.readouterr().out
    settings = load(file).settings
    assert [(wire.label, wire.safe) for wire in settings.wires()] == [("pump flow_temperature", 5)]
    assert load(write(tmp_path, yaml.safe_dump(plain(settings)))).settings == settings


@pytest.mark.parametrize(
    ("old", "new", "line", "text"),
    [
        ("[25, 45]", "[77, 113]", 5, "must be in °C"),
        ("[25, 45]", "[0, 45]", 5, 'goes in "stop"'),
        ("[25, 45]", "[45, 25]", 5, "lowest first"),
        ("stop: 5", "stop: 30", 6, "over the lowest"),
        ("stop: 5", "step: 1", 4, "nothing could stop it"),
        ("topic: flow", "topic: flow, unit: relay", 7, "unit must be one of C, F, K"),
        ("  mixer: {}", f"    {SECOND}\n  mixer: {{}}", 8, "not both"),
        ("mixer: {}", f"mixer: {{{SECOND}}}", 12, "can follow only one"),
        ("mixer: {}", "mixer: {actuator: *flow}", 8, "both command flow"),
        ("[0, 2000]", "[-2000, 0]", 12, "only for heating"),
    ],
)
def test_what_cannot_be_obeyed_is_refused_with_its_line(tmp_path, old, new, line, text):
    with pytest.raises(InputError, match=rf"house\.yaml:{line}: .*{text}"):
        load(write(tmp_path, HOUSE.replace(old, new)))
