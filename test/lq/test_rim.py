import numpy as np
import pytest
from scipy import linalg

from netlqr_ros import LinearSystem, learn
from netlqr_ros.errors import LearningWarning
from netlqr_ros.lq.guard import Guard
from netlqr_ros.lq.rim import StandIn

from networks import first_order, free_masses, path, ring
from support import true_gap

pytestmark = pytest.mark.filterwarnings("ignore::netlqr_ros.errors.LearningWarning")
RING = free_masses(ring(24), 50, 0.1, [-0.1, -0.5], 10)


def first_loops(monkeypatch, matrices, **settings):
    """Each agent's patch under K0."""
    loops, begin = [], Guard.begin

    def watched(self, K0):
        loops.append(self.critic.patch.loop(K0()))
        begin(self, K0)

    monkeypatch.setattr(Guard, "begin", watched)
    learn(LinearSystem.from_matrices(**matrices), iterations=0, **settings)
    return loops


def radius(L):
    return np.abs(linalg.eigvals(L)).max()


@pytest.mark.parametrize("units", [[1.0], [1.0, 3.0, -2.0]], ids=["alike", "unlike"])
def test_a_patch_drifts_as_slowly_as_its_network(monkeypatch, units):
    """Tied to ground at its rim, a patch of this consensus would decay at 0.95."""
    matrices, scale = first_order(ring(18), 0.4, 0.3, -0.005), np.resize(units, 18)
    matrices |= {"A": scale[:, None] * matrices["A"] / scale, "sigma_w": 0.01}
    loops = first_loops(monkeypatch, matrices, kappa=2)
    assert radius(matrices["A"] + matrices["K0"]) == pytest.approx(0.995)
    assert np.median([radius(loop.L) for loop in loops]) == pytest.approx(0.995, abs=0.005)


def test_a_follower_does_not_stand_in_for_its_leader(monkeypatch):
    matrices = first_order(path(12), 0.7, 0, -0.01)
    matrices["A"] += 0.3 * np.eye(12, k=-1)
    loop = first_loops(monkeypatch, matrices, kappa=2, exploration=100)[6]
    assert np.allclose(loop.dynamics[:, :7], matrices["A"][3:10, 3:10], atol=0.01)


@pytest.mark.parametrize("blocks", [[], [50, 100], [1, 49, 51, 333]])
def test_the_regression_is_that_of_batch_means_however_the_samples_are_split(blocks):
    random = np.random.default_rng(0)
    x = np.outer([3.0, 1.0, -2.0], random.standard_normal(520)) + random.standard_normal((3, 520))
    stand_in = StandIn(
        LinearSystem.from_matrices(**first_order(path(3), 0, 0, 0)).locality(1, 2), 2
    )
    for block in np.hsplit(x, blocks):
        stand_in.gather(block)
    means = x[:, :500].reshape(3, 10, 50).mean(axis=2)
    moments = x @ x.T + 50 * means @ means.T
    slope = moments[1, 2] / moments[1, 1]
    explained = slope * moments[1, 2] / moments[2, 2]
    assert stand_in.regression()[0, 2] == pytest.approx(
        slope * (1 + explained * (1 - explained) / 2)
    )


@pytest.mark.parametrize("kappa", [2, 3])
def test_a_ring_of_free_masses_ends_near_the_optimum(kappa):
    system = LinearSystem.from_matrices(**RING)
    assert true_gap(system, system.K0) > 2
    assert true_gap(system, learn(system, kappa=kappa, exploration=1).gain) < 0.03


@pytest.mark.slow
def test_a_fit_that_is_too_short_keeps_k0_and_the_advice_helps():
    system, settings = LinearSystem.from_matrices(**RING), {"kappa": 1, "exploration": 1}
    with pytest.warns(LearningWarning, match=r"held back.*Remedies: raise learning\.reach"):
        short = learn(system, **settings)
    assert short.cost <= 1.01 * short.history[0].cost
    assert learn(system, reach=5, **settings).cost < 0.9 * short.cost
