import sys

import pytest

from netlqr_ros.errors import missing_extra

from support import ROOT


def test_in_a_virtual_environment_its_own_pip_installs_an_extra(monkeypatch):
    monkeypatch.setattr(sys, "prefix", "/clone/.venv")
    monkeypatch.setattr(sys, "executable", "/clone/.venv/bin/python")
    message = str(missing_extra("MQTT", "mqtt"))
    assert message.endswith('/clone/.venv/bin/python -m pip install -e ".[mqtt]"')


@pytest.mark.parametrize("extra", ["mqtt", "modbus", "plot", "gui", "bacnet", "energyplus"])
def test_the_systems_python_gets_the_command_that_the_manual_gives(monkeypatch, extra):
    monkeypatch.setattr(sys, "prefix", sys.base_prefix)
    workspace = str(missing_extra("it", extra)).partition("colcon workspace, run: ")[2]
    if workspace.startswith("sudo apt"):
        assert workspace in (ROOT / "docs/how-to/install.md").read_text("utf-8")
    else:
        requirement = '"{}"'.format(workspace.split('"')[1])
        assert "--target" in workspace
        for file in ("setup.py", "docs/how-to/install.md"):
            assert requirement in (ROOT / file).read_text("utf-8")
