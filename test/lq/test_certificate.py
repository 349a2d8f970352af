import numpy as np
import pytest

from netlqr_ros import InputError, LinearSystem, learn
from netlqr_ros.analysis.score import closed_loop_radius
from netlqr_ros.lq.actors import NaturalActor
from netlqr_ros.lq.guard import Guard
from netlqr_ros.offline.lq.loop import LqLoop
from netlqr_ros.storage.folder import RunFolder
from netlqr_ros.storage.lq_recorder import LqRecorder

from networks import first_order, path
from support import lq_setup, random_system, read_summary


@pytest.fixture
def drift(monkeypatch):
    """Walks the gain into instability, and returns each gain's spectral radius and loop gain."""
    monkeypatch.setattr(Guard, "_passes", lambda *_: True)

    def walk(system, step, **settings):
        monkeypatch.setattr(NaturalActor, "_step", lambda actor, *_: step(actor.here))
        recorder, seen = LqRecorder(lq_setup(system, certify=True, **settings)), []

        def add(_, rows, verdicts):
            K = system.network.stack_gain(rows, recorder.setup.settings.radius)
            seen.append((closed_loop_radius(system, K), max(each[1] for each in verdicts)))

        recorder.add = add
        LqLoop(recorder).run()
        return np.transpose(seen)

    return walk


@pytest.mark.slow
def test_no_unstable_gain_of_a_random_network_is_certified(drift):
    def step(here):
        shape = len(here.inputs()), len(here.states(here.kappa))
        return 0.04 * np.random.default_rng(here.i).standard_normal(shape)

    runs = [
        drift(random_system(seed, agents=10, min_inputs=0), step, samples=samples, iterations=25)
        for seed in range(8)
        for samples in (150, 20_000)
    ]
    radius, loop_gain = np.hstack(runs)
    assert (radius >= 1).sum() > 60
    assert (loop_gain[radius >= 1] >= 1).all()
    assert (loop_gain < 1).sum() > 20


@pytest.mark.slow
@pytest.mark.parametrize("reach", [2, 3, 5])
def test_a_wave_that_no_patch_holds_is_seen_through_the_rim(drift, reach):
    """Every patch of this chain stays stable for longer than the chain does."""
    system = LinearSystem.from_matrices(**first_order(path(30), 0.5, 0.3, -0.4))
    settings = {"kappa": 1, "reach": reach, "samples": 20_000, "iterations": 40}
    radius, loop_gain = drift(system, lambda _: np.full((1, 1), 0.01), **settings)
    assert radius.max() > 1.05
    if reach == 2:  # Each agent fits itself alone, and sees its neighbours as too much noise.
        assert loop_gain.min() >= 1
    else:
        assert 0.9 < radius[loop_gain < 1].max() < 1


def test_the_certificate_changes_no_gain_and_is_in_the_summary(tmp_path):
    system = LinearSystem.from_matrices(**first_order(path(8), 1.1, 0.3, -0.9))
    recorder = LqRecorder(lq_setup(system, certify=True))
    LqLoop(recorder).run()
    plain = learn(system, kappa=2)
    assert (recorder.gain != plain.gain).nnz == 0
    assert plain.history[-1].loop_gain is None
    assert "The agents certify its stability" in recorder.write(RunFolder(tmp_path, "offline"))
    assert all(row["loop_gain"] < 1 for row in read_summary(tmp_path)["history"][1:])
    with pytest.raises(InputError, match="certify needs the guard"):
        learn(system, critic="lstdq", certify=True)
