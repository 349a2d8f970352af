import warnings

import control
import numpy as np
import pytest
from scipy import signal

from netlqr_ros import InputError, LinearSystem, analysis, learn, load_system
from netlqr_ros.errors import LearningWarning

from networks import path

EYE = np.eye(3)
F = np.kron(EYE, [[0, 1], [-3, -0.2]]) + np.kron(path(3), [[0, 0], [1, 0]])
G = np.kron(EYE, [[0], [1.0]])
MODEL = F, G, np.eye(6), 0 * G
REST = {"S": np.eye(6), "R": EYE, "adjacency": path(3), "K0": -0.5 * G.T, "state_sizes": 2}
A, B, *_ = signal.cont2discrete(MODEL, 0.2)


def is_sampled(system):
    return np.allclose(system.A.toarray(), A) and np.allclose(system.B.toarray(), B)


@pytest.mark.parametrize(
    ("model", "period"),
    [
        (control.ss(*MODEL), 0.2),
        (control.ss(*MODEL).sample(0.2), None),
        (control.ss(*MODEL).sample(0.2), np.float32(0.2)),
        (control.ss(A, B, *MODEL[2:], True), 0.2),
        (signal.lti(*MODEL), 0.2),
        (signal.dlti(A, B, *MODEL[2:]), None),
    ],
)
def test_a_system_of_another_library_is_sampled_once(model, period):
    assert is_sampled(LinearSystem.from_state_space(model, period=period, **REST))


@pytest.mark.parametrize(
    ("model", "period", "message"),
    [
        (control.ss(*MODEL), None, "continuous-time, so give the sampling period"),
        (signal.lti(*MODEL), 0, "period must be one number above 0"),
        (signal.lti(*MODEL), "1s", "period must be one number"),
        (signal.lti(-F, *MODEL[1:]), 1e5, "overflows"),
        (control.ss(*MODEL).sample(0.2), 0.1, "already sampled at 0.2"),
        (control.tf([1], [1, 1]), 0.1, "must be a state-space system"),
    ],
)
def test_a_model_and_a_period_that_do_not_fit_are_refused(model, period, message):
    with pytest.raises(InputError, match=message):
        LinearSystem.from_state_space(model, period=period, **REST)


def test_a_file_is_sampled_only_if_it_says_that_it_is_continuous(tmp_path):
    def loaded(**arrays):
        np.savez(tmp_path / "system.npz", **REST, **arrays)
        return load_system(tmp_path / "system.npz")

    assert is_sampled(loaded(A=F, B=G, continuous=True, period=0.2))
    assert is_sampled(loaded(A=A, B=B, period=0.2))
    with pytest.raises(InputError, match="needs the sampling period"):
        loaded(A=F, B=G, continuous=True)


@pytest.mark.parametrize("sign", [1, 0, -1])
def test_an_unsampled_model_is_named_as_the_cause(sign):
    system = LinearSystem.from_matrices(F, G, **REST | {"K0": sign * REST["K0"]})
    with pytest.raises(InputError, match=r"continuous-time.*sampling period"):
        learn(system)
    with pytest.warns(LearningWarning, match="continuous-time"):
        analysis.analyse(system, max_kappa=1)


def test_so_is_a_slow_one_that_is_stable_either_way_and_no_sampled_one():
    rest = EYE, EYE, EYE, path(3)
    with pytest.warns(LearningWarning, match="continuous-time"):
        learn(LinearSystem.from_matrices(0.01 * path(3) - 0.02 * EYE, *rest, 0 * EYE))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        analysis.analyse(LinearSystem.from_matrices(EYE, *rest, -1.1 * EYE), max_kappa=1)
        analysis.analyse(LinearSystem.from_matrices(A, B, **REST), max_kappa=1)


def test_the_command_warns_beside_its_advice(processes, tmp_path):
    np.savez(tmp_path / "system.npz", A=F, B=G, **REST)
    (tmp_path / "file.yaml").write_text("format: 1\nplant: {type: linear, file: system.npz}")
    assert "warning: file.yaml: A and B look like" in processes.call("analyse", "file.yaml")
