import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, sparse

from netlqr_ros import InputError, LinearSystem
from netlqr_ros.analysis import ClosedLoop, riccati

from support import dense, random_system, true_cost

seeds = st.integers(0, 10**6)


@given(seeds)
def test_cost_and_covariance_are_scipys(seed):
    system = random_system(seed)
    loop = ClosedLoop(system)
    assert loop.cost == pytest.approx(true_cost(system, system.K0), rel=1e-9)
    covariance = linalg.solve_discrete_lyapunov(loop.L, np.eye(len(loop.L)))
    np.testing.assert_allclose(loop.unit_covariance, covariance, atol=1e-8)


@given(seeds)
def test_individual_functions_add_up(seed):
    loop = ClosedLoop(random_system(seed, min_inputs=0))
    np.testing.assert_allclose(sum(map(loop.P_i, range(5))), loop.P, atol=1e-8)
    np.testing.assert_allclose(sum(map(loop.H_i, range(5))), loop.H, atol=1e-8)


@given(seeds, st.integers(0, 4))
def test_individual_q_is_the_agents_cost_along_a_trajectory(seed, i):
    system = random_system(seed)
    (A, B, S, R), network, loop = dense(system), system.network, ClosedLoop(system)
    z = np.random.default_rng(seed).standard_normal(network.n + network.m)
    x, u, total = z[: network.n], z[network.n :], 0.0
    for _ in range(200):
        own_x, own_u = x * (network.state_owner == i), u * (network.input_owner == i)
        total += own_x @ S @ own_x + own_u @ R @ own_u
        x = A @ x + B @ u
        u = system.K0 @ x
    assert z @ loop.H_i(i) @ z == pytest.approx(total, rel=1e-8)


@given(seeds)
def test_riccati_is_scipys(seed):
    system = random_system(seed)
    P = linalg.solve_discrete_are(*dense(system))
    np.testing.assert_allclose(riccati(system).P, P, atol=1e-8)


def test_riccati_has_the_opposite_sign_to_python_control():
    control = pytest.importorskip("control", reason='needs the "test" extra')
    system = random_system(3)
    np.testing.assert_allclose(riccati(system).K, -control.dlqr(*dense(system))[0], atol=1e-8)


def test_an_unstable_gain_costs_infinity_and_has_no_value_function():
    system = random_system(0)
    loop = ClosedLoop(system, 100 * np.ones(system.K0.shape))
    assert not loop.stable
    assert loop.cost == np.inf
    with pytest.raises(InputError, match="spectral radius"):
        loop.P_i(0)


def test_a_wrong_shape_and_a_large_system_are_refused():
    with pytest.raises(InputError, match=r"K has shape \(1, 1\)"):
        ClosedLoop(random_system(0), [[1.0]])
    eye = sparse.identity(901)
    with pytest.raises(InputError, match="at most 900"):
        ClosedLoop(LinearSystem.from_matrices(eye / 2, eye, eye, eye, 0 * eye, 0 * eye))
