"""A MuJoCo model as a plant, and `netlqr learn` on one."""

import sys

import numpy as np
import pytest
import yaml
from scipy import signal

from netlqr_ros import InputError
from netlqr_ros.building.load import load

from support import ROOT, read_summary

pytest.importorskip("mujoco", reason='needs the "mujoco" extra')

MODEL = """<mujoco>
  <option timestep="0.0005"/>
  <worldbody>
    <body><joint name="slider" type="slide" axis="1 0 0" stiffness="8" damping="1"/>
      <geom size="0.1" mass="2" contype="0"/></body>
    <body pos="0 2 0"><freejoint name="ball"/><geom size="0.1" contype="0"/></body>
  </worldbody>
  <actuator><motor joint="slider" gear="3"/></actuator>
</mujoco>"""


def slider(folder, agent=None, model=MODEL, **plant):
    (folder / "model.xml").write_text(model)
    agents = {"a": {"S": 1, "R": 1, "joints": ["slider"]} | (agent or {})}
    content = {"format": 1, "period": 0.1, "agents": agents}
    content["plant"] = {"type": "mujoco", "model": "model.xml"} | plant
    (folder / "rig.yaml").write_text(yaml.safe_dump(content))
    return load(folder / "rig.yaml").simulate()


@pytest.mark.parametrize(("delay", "after"), [(0.0, 0.0), (0.3, 0.0), (0.15, 0.05)])
def test_it_follows_newtons_law_with_the_delay(tmp_path, delay, after):
    plant, u, found = slider(tmp_path, delay=delay), np.sin(np.arange(40.0)), []
    for value in u:
        found.append(np.concatenate(plant.read()))
        plant.command(0, [value], after)
        plant.advance()
    system = ([[0, 1], [-4, -0.5]], [[0], [1.5]], np.eye(2), np.zeros((2, 1)))
    late = np.concatenate([np.zeros(round((delay + after) / 0.1)), u])[:40]
    expected = signal.lsim(system, late, 0.1 * np.arange(40), interp=False)[1]
    assert np.array(found) == pytest.approx(expected, abs=1e-3)


def test_its_readings_have_the_noise_and_the_losses_that_are_set(tmp_path):
    plant = slider(tmp_path, position_noise=0.01, velocity_noise=0.3, loss=0.2)
    readings = np.array([np.concatenate(plant.read()) for _ in range(3000)])
    assert np.nanstd(readings, axis=0) == pytest.approx([0.01, 0.3], rel=0.1)
    assert np.isnan(readings).mean(axis=0) == pytest.approx([0.2, 0.2], abs=0.03)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"agent": {"joints": ["slidr"]}}, r'rig\.yaml:\d+: .*Did you mean "slider"'),
        ({"agent": {"joints": ["ball"]}}, 'no hinge or slide joint "ball"'),
        ({"agent": {"joints": []}}, 'needs "joints"'),
        ({"agent": {"R": [1, 1]}}, "has 2 inputs, and its joints have 1 actuators"),
        ({"model": "<mujoco><wordbody/></mujoco>"}, r"model\.xml: .*wordbody"),
        ({"model": MODEL.replace("0.0005", "1e-6")}, "the limit is 1,000"),
    ],
)
def test_a_model_that_does_not_fit_is_refused(tmp_path, given, message):
    with pytest.raises(InputError, match=message):
        slider(tmp_path, **given)


def test_without_mujoco_the_error_gives_the_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "mujoco", None)
    with pytest.raises(InputError, match=r'pip install -e "\.\[mujoco\]"'):
        slider(tmp_path)


def test_the_shipped_carts_calm_down(processes, tmp_path):
    assert "6 agents with 12 outputs" in processes.call("check", ROOT / "config/carts.yaml")
    assert "passed their trials" in processes.call("learn", "carts", "--out", "run")
    summary = read_summary(tmp_path / "run")
    assert (summary["status"], summary["kind"]) == ("finished", "agents")
    assert summary["cost"] < summary["k0_cost"] / 6
    trace = summary["by_agent"]["cart2"]["trace"]
    swing = np.array(trace["rows"])[:, trace["columns"].index("most cart2 position")]
    assert swing[-30:].max() < swing[:50].max() / 2
