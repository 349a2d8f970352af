import numpy as np
import pytest

from netlqr_ros import InputError, LearningError, LinearSystem, learn
from netlqr_ros.building.load import load, load_lq
from netlqr_ros.offline.lq.loop import LqLoop
from netlqr_ros.storage.lq_recorder import LqRecorder

from support import ROOT, lq_setup, random_matrices, random_system, repeat, true_gap


@pytest.mark.slow
@pytest.mark.parametrize(("name", "target"), [("demo", 0.015), repeat("paper", 0.008)])
def test_the_shipped_files_reach_their_targets(name, target):
    record = LqRecorder(load_lq(ROOT / "config" / f"{name}.yaml"))
    LqLoop(record).run()
    system = record.setup.system
    assert 0.75 < true_gap(system, system.K0) < 0.85
    assert true_gap(system, record.gain) < target
    assert record.result.cost_gap == pytest.approx(true_gap(system, record.gain))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_demo_improves_from_its_first_rounds_and_then_holds(seed):
    record = LqRecorder(load(ROOT / "config/demo.yaml", seed))
    LqLoop(record).run()
    history, learning = record.result.history, record.setup.settings.learning
    assert [score for score in history if score.step <= 1000][-1].cost_gap < 0.4
    assert max(score.cost for score in history) == history[0].cost
    assert history[-1].step <= 3500
    assert history[-1].cost_gap < 0.015
    assert learning.steps > history[-1].step + 100


@pytest.mark.slow
@pytest.mark.parametrize("critic", ["lstdq", "model", "exact"])
@pytest.mark.parametrize("seed", range(3))
def test_agents_of_mixed_sizes_learn_a_local_gain(critic, seed):
    system = random_system(seed, agents=8, min_inputs=0)
    result = learn(system, kappa=3, critic=critic, samples=20_000, exploration=2)
    assert true_gap(system, result.gain) < min(0.01, true_gap(system, system.K0) / 5)
    far = (
        system.network.distances()[np.ix_(system.network.input_owner, system.network.state_owner)]
        >= 3
    )
    assert far.any()
    assert not result.gain.toarray()[far].any()


@pytest.mark.parametrize("critic", ["lstdq", "model"])
def test_a_lone_agent_and_a_graph_with_no_edges_learn(critic):
    for size in (1, 3):
        eye = np.eye(size)
        system = LinearSystem.from_matrices(1.2 * eye, eye, eye, eye, 0 * eye, -0.4 * eye)
        assert true_gap(system, learn(system, critic=critic).gain) < 0.002


@pytest.mark.parametrize("critic", ["lstdq", "model"])
def test_with_no_noise_the_optimum_is_found(critic):
    system = LinearSystem.from_matrices(**random_matrices(0, agents=3) | {"sigma_w": 0})
    assert abs(learn(system, critic=critic, samples=500, iterations=60).cost_gap) < 1e-7


def test_the_seed_decides_the_gain():
    system = random_system(0)
    first, again, other = (learn(system, seed=seed, samples=500).gain for seed in (1, 1, 2))
    assert (first != again).nnz == 0
    assert (first != other).nnz > 0


@pytest.mark.parametrize("step_size", [0.5, 1e300])
def test_a_step_that_is_too_long_is_reported_with_its_remedy(step_size):
    with pytest.raises(LearningError, match=r"diverged in iteration \d.*lower learning\.step_size"):
        learn(random_system(0), critic="exact", actor="gradient", step_size=step_size)


def test_an_agent_notices_by_itself_that_its_state_runs_away():
    agent = lq_setup(random_system(0), samples=9).agent(0)
    with pytest.raises(LearningError, match="K0 does not stabilise"):
        agent.resume([np.full((len(agent.here.variables()), 10), np.nan)])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"critic": "lstdq", "samples": 50}, r"too few samples.*features.*Raise learning\.samples"),
        ({"exploration": 0}, r"too little excitation.*Raise learning\.exploration above"),
        ({"exploration": 1e-3}, "too little excitation"),
        ({"sample": 10}, 'Did you mean "samples"'),
        ({"samples": 1e4}, "samples must be a whole number"),
        ({"kappa": 0}, "kappa must be at least 1"),
        ({"critic": "lstdq", "reach": 3}, "reach belongs to"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        learn(random_system(0), **settings)


def test_a_first_gain_that_is_unstable_or_not_local_is_refused():
    matrices = random_matrices(0)
    with pytest.raises(InputError, match=r"K0 does not stabilise.*spectral radius 1\.6.*sign"):
        learn(
            LinearSystem.from_matrices(
                **matrices | {"A": 2 * matrices["A"], "K0": 2 * matrices["K0"]}
            )
        )
    with pytest.raises(InputError, match="outside its neighbourhood at kappa 1"):
        learn(LinearSystem.from_matrices(**matrices | {"K0": matrices["K0"] + 1e-3}), kappa=1)
