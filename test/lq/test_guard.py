import numpy as np
import pytest
from scipy import linalg

from netlqr_ros import InputError, LearningError, LinearSystem, learn
from netlqr_ros.lq import guard
from netlqr_ros.lq.guard import Guard
from netlqr_ros.offline.lq.loop import LqLoop
from netlqr_ros.storage.folder import RunFolder
from netlqr_ros.storage.lq_recorder import LqRecorder

from networks import first_order, masses, path, pendulums
from support import dense, lq_setup, random_matrices, random_system, true_cost, true_gap

SCARCE = {"samples": 300, "exploration": 4}


def worst(system, **settings):
    """The dearest gain that was applied, over K0."""
    try:
        costs = [score.cost for score in learn(system, **settings).history]
    except LearningError:
        return np.inf
    return max(costs) / costs[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("matrices", "kappa", "critic"),
    [
        (pendulums(), 2, "model"),
        (pendulums(), 3, "model"),
        (first_order(path(12), 1.1, 0.3, -0.9), 1, "model"),
        (pendulums(6), 1, "lstdq"),
    ],
)
def test_where_plain_learning_does_harm_the_guard_does_none(matrices, kappa, critic):
    system, settings = LinearSystem.from_matrices(**matrices), {"kappa": kappa, "critic": critic}
    assert worst(system, guard=False, **settings, **SCARCE) > 1.05
    assert worst(system, guard=True, **settings, **SCARCE) < 1.05


def test_with_good_data_the_guard_lets_the_agents_get_there():
    system = LinearSystem.from_matrices(**pendulums())
    assert true_gap(system, system.K0) > 0.8
    assert true_gap(system, learn(system, samples=2000, exploration=20).gain) < 0.1


def strained(seed):
    """Unstable masses on a random graph, whose inputs show only faintly in the data."""
    random = np.random.default_rng(seed)
    graph = random_matrices(seed, agents=int(random.integers(2, 7)))["adjacency"]
    fall, stiffness, period = random.uniform([0, 0, 0.05], [10, 3, 0.1])
    own, K0 = [[0, 1], [fall, 0]], [-2 * fall - 5, -random.uniform(4, 10)]
    return LinearSystem.from_matrices(**masses(graph, own, stiffness, period, K0, R=0.1))


@pytest.mark.slow
def test_no_random_network_is_harmed_and_most_are_helped():
    """Under the guarantee's assumptions: each patch is the whole network, and σ_w is true."""
    systems = [strained(seed) for seed in range(40)]
    settings = {"kappa": 2, "reach": 7, "samples": 400, "exploration": 4, "iterations": 6}
    assert sum(worst(system, guard=False, **settings) > 1.05 for system in systems) > 8
    assert max(worst(system, **settings) for system in systems) == 1
    ample = [learn(system, **settings | {"samples": 5000, "exploration": 20}) for system in systems]
    assert np.median([r.cost_gap / r.history[0].cost_gap for r in ample]) < 0.2


def test_the_shares_add_up_to_the_cost_and_the_sensitivity_is_its_gradient(monkeypatch):
    system, seen, begin = random_system(3, agents=4), [], Guard.begin

    def watched(self, K0):
        begin(self, K0)
        seen.append((self.critic.patch.loop(K0()), self._first))

    monkeypatch.setattr(Guard, "begin", watched)
    learn(system, kappa=2, reach=6, samples=400, iterations=1)
    loop, n = seen[0][0], system.network.n

    def cost(dynamics):
        L = dynamics[:, :n] + dynamics[:, n:] @ loop.K
        P = linalg.solve_discrete_lyapunov(L.T, S + loop.K.T @ R @ loop.K)
        return P.diagonal() @ loop.noise

    *_, S, R = dense(system)
    assert sum(outlook.cost for _, outlook in seen) == pytest.approx(cost(loop.dynamics))
    assert cost(loop.dynamics) == pytest.approx(true_cost(system, system.K0), rel=0.15)
    change = 1e-6 * np.random.default_rng(0).standard_normal(loop.dynamics.shape)
    gradient = np.vstack([outlook.sensitivity for _, outlook in seen])
    measured = (cost(loop.dynamics + change) - cost(loop.dynamics - change)) / 2
    assert np.vdot(gradient, change) == pytest.approx(measured, rel=1e-4)


def test_a_gain_that_mixes_taken_and_refused_steps_is_checked_too(monkeypatch):
    reported, report = [], Guard.report
    monkeypatch.setattr(Guard, "report", lambda g, K: reported.append(K) or report(g, K))
    system = LinearSystem.from_matrices(**pendulums(5))
    result = learn(system, kappa=1, reach=7, samples=2000, exploration=3, iterations=6)
    assert len(reported) == 5 * 6 * guard.CHECKS
    assert any(0 < score.kept < 5 for score in result.history)
    assert np.array_equal(reported[-1](), result.gain.toarray())


def test_agents_that_keep_their_gain_say_so(tmp_path):
    recorder = LqRecorder(lq_setup(LinearSystem.from_matrices(**pendulums()), 3, **SCARCE))
    LqLoop(recorder).run()
    assert recorder.latest.cost == pytest.approx(recorder.result.history[0].cost, rel=0.01)
    assert recorder.result.history[1].guard_in_words == "the guard refused 10 of the new gains"
    sentence = recorder.write(RunFolder(tmp_path, "offline"))
    assert "held back 10 of the 10 agents" in sentence
    assert "raise learning.samples" in sentence


@pytest.mark.parametrize("setting", [{"guard": True}, {"rounds": 2}])
def test_the_exact_critic_has_no_samples_to_guard_with_or_to_split(setting):
    with pytest.raises(InputError, match='needs samples, and the critic "exact" takes none'):
        learn(random_system(0), critic="exact", **setting)
