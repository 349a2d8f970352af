"""All that a release has offered to programs is still there. Later ones may add to it."""

import ast
import json
from xml.etree import ElementTree

import pytest

import surface
from support import ROOT
from surface import FIRST, released


@pytest.mark.parametrize(
    ("name", "listing"),
    [
        ("python", surface.python_names),
        ("commands", surface.commands),
        ("settings", surface.settings),
    ],
)
def test_names_flags_and_settings_stand(name, listing):
    assert sorted(released(name) - set(listing())) == []


@pytest.mark.parametrize("name", surface.LIVE_FILES)
def test_nodes_topics_layouts_and_parameters_stand(name, processes, observer, tmp_path):
    if name in ("real", "boiler"):
        pytest.importorskip("paho.mqtt", reason='needs the "mqtt" extra')
    wanted = released(f"graph_{name}")
    assert sorted(wanted - surface.live_graph(name, processes, observer, tmp_path, wanted)) == []


def test_the_launch_file_still_names_each_argument():
    """test_launch.py checks their defaults too, where `ros2 launch` is installed."""
    tree = ast.parse((ROOT / "launch/building.launch.py").read_text("utf-8"))
    declarations = [node for node in ast.walk(tree) if isinstance(node, ast.Assign)]
    texts = {n.value for d in declarations for n in ast.walk(d) if isinstance(n, ast.Constant)}
    assert {line.split(" = ")[0] for line in released("launch")} <= texts


def test_a_perspective_that_rqt_saved_finds_the_plugin():
    saved = json.loads((FIRST / "saved.perspective").read_text())
    (running,) = ast.literal_eval(
        saved["groups"]["pluginmanager"]["keys"]["running-plugins"]["repr"]
    )
    package = ElementTree.parse(ROOT / "package.xml").findtext("name")
    plugins = ElementTree.parse(ROOT / "plugin.xml").findall("class")
    assert running in [f"{package}/{plugin.get('name')}" for plugin in plugins]
