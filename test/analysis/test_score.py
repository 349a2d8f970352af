import numpy as np
import pytest
from scipy import sparse

from netlqr_ros import LinearSystem
from netlqr_ros.analysis.score import Scorer, closed_loop_radius

from support import random_system, true_cost, true_gap

N = 2000


@pytest.fixture(scope="module")
def chain():
    """A chain too long to solve exactly, whose modes are known in closed form."""
    links, eye = sparse.diags([1.0, 1.0], [-1, 1], (N, N)), sparse.identity(N, format="csr")
    A = 0.6 * eye + 0.15 * links
    system = LinearSystem.from_matrices(A, eye, 2 * eye, eye, links, 0 * eye, sigma_w=3)
    return system, eye, 0.6 + 0.3 * np.cos(np.arange(1, N + 1) * np.pi / (N + 1))


def test_a_small_system_is_scored_exactly():
    system = random_system(1)
    score = Scorer(system).score(7, system.K0)
    assert score.iteration == 7
    assert score.cost == pytest.approx(true_cost(system, system.K0))
    assert score.cost_gap == pytest.approx(true_gap(system, system.K0))
    assert Scorer(system).score(1, sparse.csr_matrix(100 * np.ones(system.K0.shape))) is None


@pytest.mark.parametrize("k", [-0.5, 0.0])
def test_a_large_system_is_estimated_and_has_no_gap(chain, k):
    system, eye, modes = chain
    score = Scorer(system).score(0, k * eye)
    exact = 9 * np.sum((2 + k**2) / (1 - (modes + k) ** 2))
    assert score.cost == pytest.approx(exact, rel=3 / np.sqrt(N))
    assert score.cost_gap is None
    assert Scorer(system).optimal_cost is None


def test_a_large_unstable_loop_is_noticed(chain):
    system, eye, modes = chain
    assert Scorer(system).score(0, 0.11 * eye) is None
    assert closed_loop_radius(system, 0.11 * eye) == pytest.approx(modes.max() + 0.11, rel=0.01)
