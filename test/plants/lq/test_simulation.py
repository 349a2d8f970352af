import numpy as np
import pytest
from scipy import signal, sparse

from netlqr_ros.analysis.sampling import zero_order_hold
from netlqr_ros.plants.lq.paper import Paper
from netlqr_ros.plants.lq.simulation import LqSimulation
from netlqr_ros.room.settings.room import Grid

from support import random_system, true_cost


@pytest.mark.parametrize("dt", [0.01, 1.0, 40.0])
def test_zero_order_hold_agrees_with_scipy(dt):
    random = np.random.default_rng(0)
    F, G = random.standard_normal((6, 6)) - 3 * np.eye(6), random.standard_normal((6, 2))
    A, B = zero_order_hold(sparse.csr_matrix(F), sparse.csr_matrix(G), dt)
    expected = signal.cont2discrete((F, G, np.eye(6), np.zeros((6, 2))), dt)
    assert np.allclose(A.toarray(), expected[0], atol=1e-9)
    assert np.allclose(B.toarray(), expected[1], atol=1e-9)


def test_two_rooms_follow_the_papers_equation():
    system = Paper(capacitance_spread=0).system(Grid(rows=1, columns=2).rooms())
    assert np.allclose(system.A @ [1, -1], np.exp(-2 * 15 / (200 * 0.5)) * np.array([1, -1]))
    assert np.allclose(system.A @ [1, 1], 1)
    assert np.allclose(system.B @ [1, 1], 15 / 200)


def test_a_row_of_a_large_building_stays_short():
    rows = [
        np.diff(Paper().system(Grid(rows=n, columns=n).rooms()).A.indptr).max() for n in (25, 40)
    ]
    assert rows[1] < 1.1 * rows[0] < 400


@pytest.mark.parametrize("agents", [4, 60])
def test_a_block_equals_single_steps(agents):
    system = random_system(1, agents=agents)
    eta = np.random.default_rng(0).standard_normal((300, system.network.m))
    by_block, by_step = LqSimulation(system, 3), LqSimulation(system, 3)
    x, u = (
        np.hstack(p)
        for p in zip(*(by_block.follow(system.K0, e) for e in np.split(eta, 2)), strict=True)
    )
    for t in range(300):
        assert np.allclose(by_step.x, x[:, t], atol=1e-12)
        assert np.allclose(system.K0 @ by_step.x + eta[t], u[:, t], atol=1e-12)
        by_step.step(u[:, t])


def test_the_mean_cost_of_a_long_run_is_j():
    system = random_system(2)
    x, u = LqSimulation(system, 0).follow(system.K0, np.zeros((200_000, system.network.m)))
    mean = (np.sum(x * (system.S @ x)) + np.sum(u * (system.R @ u))) / x.shape[1]
    assert mean == pytest.approx(true_cost(system, system.K0), rel=0.02)
