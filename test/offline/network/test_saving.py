"""`save`, `load`, and what was learned as arrays and as a python-control system."""

import copy
import json
import sys
from dataclasses import replace

import numpy as np
import pytest

from netlqr_ros import InputError, NetworkController

from lab import controller, drive, events, heaters, learned
from lab_rigs import Plant
from support import ROOT

control = pytest.importorskip("control", reason='needs the "control" extra')


@pytest.mark.slow
def test_a_run_goes_on_exactly_from_wherever_it_was_saved(tmp_path):
    rig = replace(heaters(integral=True, load=-3.0, max_rate=6.0, samples=600), loss=0.05)
    runs = []
    for saving in (False, True):
        net, plant, inputs = controller(rig, names=["Küche", "b/c", "3"]), Plant(rig, 0), []
        # Before a step, in a round's work, in trials, just after a set-point, and in hold.
        for k, steps in enumerate([0, 50, 153, 7, 40, 55, 3, 292, 40, 40]):
            inputs += drive(net, plant, steps)[1].tolist() if steps else []
            net.setpoint = 1.0 if k >= 5 else 0.0
            if saving:
                net.save(tmp_path / "new" / "folder")
                net = NetworkController.load(tmp_path / "new" / "folder")
        runs.append((inputs, net.trials, net.names, net.mode, net.gain.tolist()))
    assert runs[0] == runs[1]
    assert events(net, "accepted")


def test_all_that_changes_in_a_run_is_saved(tmp_path):
    _, net = learned("heaters", integral=True, load=-10.0)
    net.save(tmp_path)
    before, after = net._agents, NetworkController.load(tmp_path)._agents
    for part in (None, "law", "meter", "referee", "supervisor"):
        ours, theirs = (vars(getattr(each, part) if part else each) for each in (before, after))
        for name, value in ours.items():
            if isinstance(value, int | float | np.ndarray) and name not in (
                "_errors",
                "_feedback",
                "sample",
            ):
                np.testing.assert_array_equal(value, theirs[name], err_msg=name)


def test_a_fault_outlasts_a_restart(tmp_path):
    net = controller(heaters(output_limits=(None, 4)))
    with pytest.warns(UserWarning, match="output_limits"):
        net.step([0, 5, 0])
    net.save(tmp_path)
    assert NetworkController.load(tmp_path).faults == net.faults != {}


def test_a_file_of_format_1_opens_and_finishes_its_run():
    net, rig = NetworkController.load(ROOT / "test/data/network_format_1"), heaters(2)
    assert (net.names, net.mode, net.setpoint.tolist()) == (("left", "right"), "learn", [0, 0])
    rig.run(net.step, 400, seed=5)
    assert net.mode == "hold"
    assert rig.score(net.step, 500) < 0.5 * rig.score(rig.first(), 500)


def test_what_cannot_be_loaded_is_refused_with_its_path(tmp_path):
    with pytest.raises(InputError, match=r"holds no network\.npz"):
        NetworkController.load(tmp_path)
    controller(heaters()).save(tmp_path)
    path = tmp_path / "network.npz"
    whole, arrays = path.read_bytes(), dict(np.load(path))
    path.write_bytes(whole[: len(whole) // 2])
    with pytest.raises(InputError, match=r"network\.npz is damaged"):
        NetworkController.load(tmp_path)
    np.savez(path, **arrays | {"history": np.zeros(3)})
    with pytest.raises(InputError, match="history has the wrong shape"):
        NetworkController.load(tmp_path)
    header = json.loads(arrays["header"].tobytes()) | {"format": 2}
    np.savez(path, **arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)})
    with pytest.raises(InputError, match="has format 2, and this release reads up to 1"):
        NetworkController.load(tmp_path)
    with pytest.raises(InputError, match="it is a file"):
        controller(heaters()).save(path)


@pytest.mark.parametrize("integral", [False, True])
def test_the_python_control_system_gives_the_inputs_of_step(integral):
    rig = heaters(integral=integral, u0=2.0, setpoint=1.0, limits=None)
    y, u = drive(controller(rig), Plant(rig, 0), 600)
    net = controller(rig)
    net.fit(y, u)
    net.mode = "hold"
    net.step(np.ones(3))
    at_rest = copy.deepcopy(net)
    y = 1 + 0.1 * np.random.default_rng(0).normal(size=(80, 3))
    inputs = [net.step(each) - at_rest.step(np.ones(3)) for each in y]
    response = control.forced_response(net.to_control(0.5), 0.5 * np.arange(80), (1 - y).T)
    assert pytest.approx(np.array(inputs), abs=1e-9) == response.outputs.T


@pytest.mark.slow
def test_python_controls_usual_feedback_closes_a_stable_loop():
    rig, net = learned("pendulums")
    A, B, _ = rig.linearised()
    plant = control.ss(A, B, np.eye(10, len(A)), 0, True)
    assert np.abs(plant.poles()).max() > 1.05
    assert np.abs(control.feedback(plant * net.to_control(), np.eye(10)).poles()).max() < 1
    assert np.abs(np.linalg.eigvals(net.model.A + net.model.B @ net.gain)).max() < 1
    assert np.array_equal(controller(rig).to_control().D, -rig.settings["K0"])


@pytest.mark.slow
def test_the_model_predicts_in_the_plants_own_units():
    rig, net = learned("tanks")
    model, (y, u) = net.model, drive(net, Plant(rig, 1), 200)
    x, errors = np.zeros(len(model.A)), []
    for t in range(199):
        x[:6] = y[t]
        x = model.A @ x + model.B @ u[t] + model.offset
        errors.append(model.C @ x - y[t + 1])
    assert (np.sqrt(np.mean(np.square(errors[100:]), axis=0)) < 0.008 * rig.C.diagonal()).all()
    assert model.labels[:7] == (*(f"y[{k}](t)" for k in range(6)), "u[0](t-1)")


def test_without_python_control_the_error_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "control", None)
    with pytest.raises(InputError, match=r'pip install -e "\.\[control\]"'):
        controller(heaters()).to_control()
