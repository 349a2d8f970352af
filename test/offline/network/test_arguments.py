"""Bad arguments are refused with their place and cause, and the usual forms of good ones work."""

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from netlqr_ros import InputError, NetworkController

from lab import controller, heaters

RIG = heaters(names=["a", "b", "c"])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"adjacency": np.eye(3, k=1)}, "adjacency is not symmetric"),
        ({"adjacency": nx.path_graph(3, nx.DiGraph)}, "must be undirected"),
        ({"S": np.eye(4)}, r"S has shape \(4, 4\) and must have \(3, 3\).*output_sizes"),
        ({"S": [1, -1, 1]}, "semidefinite, but the block of b"),
        ({"R": 0}, "R must be positive definite"),
        ({"K0": np.ones((3, 2))}, r"K0 has shape \(3, 2\)"),
        ({"K0": np.eye(3, k=2)}, 'has "a" act on an output of "c".*kappa 2'),
        ({"K0": [0, np.nan, 0]}, 'K0 is nan for output 1, of "b"'),
        ({"output_sizes": [1, 0, 2]}, "output_sizes must hold whole numbers from 1"),
        ({"u0": [1, 2]}, r'u0 has shape \(2,\).*3 inputs: 1 of "a"'),
        ({"u0": [0, 0, 60]}, 'u0 is 60 for input 2, of "c", and must be within limits'),
        ({"safe_input": -60}, "safe_input is -60"),
        ({"setpoint": "warm"}, "setpoint must be a number"),
        ({"exploration": [1, -1, 1]}, 'exploration is -1 for input 1, of "b"'),
        ({"limits": (1, -1)}, "must be under the upper limit"),
        ({"limits": 5}, "limits must be a pair"),
        ({"output_limits": (np.nan, 1)}, r"output_limits\[0\] is nan"),
        ({"max_rate": 0}, "must be above 0"),
        ({"integral": "no"}, "integral must be a number"),
        ({"integral": 0.5}, "True or False"),
        ({"kappa": 0}, "kappa must be a whole number from 1"),
        ({"samples": 10.5}, "samples must be a whole number"),
        ({"seed": True}, "seed must be a whole number"),
        ({"critic": "lstd"}, 'Did you mean "lstdq"'),
        ({"critic": "lstdq", "S": np.eye(3) + 0.1 * heaters().settings["adjacency"]}, "no entries"),
        ({"names": ["a", "a", "c"]}, "3 different names"),
    ],
)
def test_a_bad_setting_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        controller(RIG, **settings)


@pytest.mark.parametrize(
    ("graph", "settings", "message"),
    [
        (nx.star_graph(200), {}, '"agent_0" would model 402 outputs and inputs.*limit is 300'),
        (nx.star_graph(20), {"critic": "lstdq"}, "would fit 2,016 parameters"),
        (nx.path_graph(5001), {}, "10,002 outputs and inputs; the limit is 10,000"),
    ],
)
def test_a_network_past_the_limits_of_size_is_refused(graph, settings, message):
    with pytest.raises(InputError, match=message):
        NetworkController(graph, 1, 1, 0, **settings)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda net: net.step([1, 2]), r'y has shape \(2,\).*1 of "a", 1 of "b"'),
        (lambda net: net.step(1.0), r"y has shape \(\)"),
        (lambda net: net.step(["1", "2", "3"]), "y must be a number"),
        (lambda net: net.step([1j, 0, 0]), "y must be a number"),
        (lambda net: net.step([1, 2, 3], applied=[1]), "applied has shape"),
        (lambda net: net.fit(np.ones((3, 99)), np.ones((99, 3))), "a row for each step"),
        (lambda net: net.fit(np.ones((99, 3)), np.ones((98, 3))), "99 rows and u_log has 98"),
        (lambda net: net.fit(np.ones((9, 3)), np.ones((9, 3))), "has 9 rows, and must have 50"),
        (lambda net: net.fit(np.full((99, 3), np.nan), np.ones((99, 3))), "too few complete"),
        (lambda net: setattr(net, "mode", "hodl"), 'Did you mean "hold"'),
        (lambda net: setattr(net, "setpoint", np.nan), "must be a finite number"),
    ],
)
def test_a_bad_call_is_refused_and_changes_nothing(call, message):
    net = controller(RIG)
    with pytest.raises(InputError, match=message):
        call(net)
    assert np.array_equal(net.step([1, 2, 3]), controller(RIG).step([1, 2, 3]))


def test_outputs_that_come_by_kind_and_not_by_agent_are_refused():
    net = controller(RIG, output_sizes=2, S=1, K0=0)
    net.step(np.zeros((3, 2)))
    with pytest.raises(InputError, match=r"y has shape \(2, 3\)"):
        net.step(np.zeros((2, 3)))


@pytest.mark.parametrize(
    "K0",
    [-0.5, [-0.5] * 3, sparse.csr_array(-0.5 * np.eye(3)), np.float32(-0.5) * np.eye(3, dtype="f")],
)
@pytest.mark.parametrize(
    "y", [(2, None, 4), [[2], [np.nan], [4]], np.ma.array([2, 9, 4], mask=[0, 1, 0])]
)
def test_the_usual_forms_of_matrices_and_readings_work(K0, y):
    assert controller(RIG, K0=K0, samples=0).step(y).tolist() == [-1, 0, -2]


def test_no_array_is_shared_with_the_caller():
    setpoint = np.zeros(3)
    net = controller(RIG, setpoint=setpoint, samples=0, max_rate=1)
    setpoint += 5
    net.step(np.zeros(3))[:] = 40
    assert net.step(np.zeros(3)).tolist() == [0, 0, 0]
    with pytest.raises(ValueError, match="read-only"):
        net.setpoint[0] = 1
