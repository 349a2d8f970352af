"""What rqt reads, and the plugin in the real rqt where that is installed."""

import ast
import json
import os
import shutil
import signal
from xml.etree import ElementTree

import pytest

from support import ROOT, write_grid


def test_the_perspective_opens_the_plugin_that_the_package_exports():
    export = ElementTree.parse(ROOT / "package.xml").find("export/rqt_gui")
    plugin = ElementTree.parse(export.get("plugin").replace("${prefix}", str(ROOT))).find("class")
    *module, name = plugin.get("type").split(".")
    assert f"class {name}(" in ROOT.joinpath(*module).with_suffix(".py").read_text()
    perspective = json.loads((ROOT / "config" / "dashboard.perspective").read_text())
    running = perspective["groups"]["pluginmanager"]["keys"]["running-plugins"]["repr"]
    assert list(ast.literal_eval(running)) == [f"netlqr_ros/{plugin.get('name')}"]


def test_launch_opens_it_in_rqt(application, observer, processes, tmp_path, monkeypatch):
    pytest.importorskip("rqt_gui_py", reason="rqt comes only with a ROS 2 installation")
    from ament_index_python.packages import get_packages_with_prefixes

    if not shutil.which("ros2") or "netlqr_ros" not in get_packages_with_prefixes():
        pytest.skip("needs ros2cli, and this package built with colcon and sourced")
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    arguments = [f"config:={write_grid(tmp_path, rows=1)}", "gui:=true", "namespace:=lab"]
    run = processes.start("ros2", "launch", "netlqr_ros", "building.launch.py", *arguments)
    observer.wait(lambda: run.output.count("finished cleanly") == 3)
    observer.wait(lambda: observer.count_subscribers("/lab/building"))
    os.killpg(run.pid, signal.SIGINT)
    assert run.finish().count("finished cleanly") == 4
    with pytest.raises(ProcessLookupError):
        os.killpg(run.pid, 0)
