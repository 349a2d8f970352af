import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netlqr_ros import InputError, learn
from netlqr_ros.analysis.score import in_force
from netlqr_ros.lq.schedule import Schedule
from netlqr_ros.lq.settings import Learning
from netlqr_ros.offline.lq.loop import LqLoop
from netlqr_ros.progress import lq_stage
from netlqr_ros.storage.lq_recorder import LqRecorder

from support import lq_setup, random_system


@given(st.integers(1, 30), st.integers(0, 100), st.integers(30, 5000))
def test_the_rounds_share_the_samples_and_the_first_has_enough(rounds, least, more):
    explored = Schedule(Learning(samples=least + more, rounds=rounds), least).explored
    assert len(explored) == rounds
    assert explored[0] > least
    assert explored[-1] == least + more + 1
    assert (np.diff(explored) > 0).all()


@pytest.mark.parametrize("critic", ["model", "lstdq"])
@pytest.mark.parametrize("actor", ["natural", "gradient"])
def test_each_gain_is_in_force_from_the_step_that_its_score_gives(critic, actor):
    settings = {"samples": 1500, "rounds": 3, "iterations": 2, "actor_samples": 30, "hold": 25}
    recorder = LqRecorder(lq_setup(random_system(1), critic=critic, actor=actor, **settings))
    loop, add, steps = LqLoop(recorder), recorder.add, []
    recorder.add = lambda *given: steps.append(loop.step) or add(*given)
    loop.run()
    assert [score.step for score in recorder.result.history][1:] == steps[1:]
    assert loop.step == recorder.setup.settings.learning.steps == steps[-1] + 25
    assert lq_stage(recorder, loop.step).phase == "holding"


@pytest.mark.slow
@pytest.mark.parametrize("critic", ["model", "lstdq"])
def test_rounds_keep_their_samples_and_so_end_as_well_as_one_round(critic):
    system, settings = random_system(0), {"critic": critic, "samples": 6000, "exploration": 2}
    once, often = (
        np.median([learn(system, seed=seed, **settings | more).cost_gap for seed in range(5)])
        for more in ({}, {"rounds": 8, "iterations": 3})
    )
    assert often < 2 * once  # From the last round's samples alone, it would be eight times.


def test_the_progress_and_the_curve_follow_the_rounds():
    recorder = LqRecorder(lq_setup(random_system(1), samples=900, rounds=3, iterations=2))
    loop, seen = LqLoop(recorder), []
    loop.run(lambda: seen.append(lq_stage(recorder, loop.step)) is None)
    assert {stage.place[:12] for stage in seen} == {f"round {k} of 3" for k in (1, 2, 3)}
    assert [stage.done for stage in seen] == sorted(stage.done for stage in seen)
    history = recorder.result.history
    steps, costs = np.transpose(in_force(history, 1000))
    assert steps.tolist() == [0, 301, 301, 601, 601, 901, 901, 1000]
    assert costs[::2].tolist() == costs[1::2].tolist() == [score.cost for score in history[::2]]


def test_more_rounds_than_the_samples_allow_are_refused():
    with pytest.raises(InputError, match="rounds"):
        learn(random_system(0), samples=200, rounds=500)
