import warnings

import numpy as np
import pytest

from netlqr_ros import LinearSystem, learn
from netlqr_ros.errors import LearningWarning
from netlqr_ros.lq.settings import Learning
from netlqr_ros.offline.lq.loop import LqLoop
from netlqr_ros.settings.plain import plain
from netlqr_ros.storage.folder import RunFolder
from netlqr_ros.storage.lq_recorder import LqRecorder

from networks import first_order, path, pendulums
from support import lq_setup, random_matrices, true_gap

pytestmark = pytest.mark.filterwarnings("ignore::netlqr_ros.errors.LearningWarning")


def in_units(matrices, per_unit):
    """The same problem, with each input counted in a unit that is `per_unit` times smaller."""
    B, R, K0 = (matrices[name] for name in ("B", "R", "K0"))
    changed = {"B": B / per_unit, "R": R / np.outer(per_unit, per_unit), "K0": (K0.T * per_unit).T}
    return LinearSystem.from_matrices(**matrices | changed)


@pytest.mark.parametrize("seed", range(2))
def test_the_gain_does_not_depend_on_the_unit_of_an_input(seed):
    matrices = random_matrices(seed, agents=8)
    per_unit = np.resize([1e3, 1, 1e-4], len(matrices["R"]))
    first, second = (learn(in_units(matrices, c)).gain.toarray() for c in (per_unit**0, per_unit))
    assert np.allclose(second / per_unit[:, None], first, atol=1e-4)


@pytest.mark.parametrize(
    ("settings", "wanted"),
    [
        ({}, [10, 10_000]),
        ({"exploration": 10}, [10, 10]),
        ({"exploration": 2, "exploration_unit": "cost"}, [2, 2000]),
        ({"critic": "lstdq", "actor": "gradient"}, [10, 10]),
    ],
)
def test_an_exploration_that_is_given_is_in_the_plants_units(settings, wanted):
    system = in_units(first_order(path(2), 0.5, 0.2, 0), np.array([1, 1000]))
    setup = lq_setup(system, **settings)
    assert setup.exploration == pytest.approx(wanted)
    assert Learning(**plain(setup.settings.learning)) == setup.settings.learning


def test_a_heavy_cost_does_not_drown_the_default_in_noise():
    heavy = {"S": 1e8 * np.eye(4), "R": 1e8 * np.eye(4)}
    system = LinearSystem.from_matrices(**first_order(path(4), 0.9, 0.2, -0.4) | heavy)
    assert true_gap(system, learn(system).gain) < 0.02


def test_python_warns_in_the_words_of_the_command(tmp_path):
    system = LinearSystem.from_matrices(**pendulums())
    settings = {"samples": 300, "exploration": 4, "iterations": 1, "certify": True}
    with pytest.warns(LearningWarning) as caught:
        learn(system, kappa=2, **settings)
    recorder = LqRecorder(lq_setup(system, 2, **settings))
    LqLoop(recorder).run()
    uncertified, unchanged = (str(warning.message) for warning in caught)
    assert "cannot certify" in uncertified
    assert unchanged.startswith("The gain is still K0. The guard still held back 10 of the 10")
    assert recorder.write(RunFolder(tmp_path, "offline")).endswith(f"{uncertified} {unchanged}")
    assert caught[0].filename == __file__


def test_a_good_run_is_silent():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        learn(LinearSystem.from_matrices(**first_order(path(4), 0.9, 0.2, -0.4)))
