import pytest

from netlqr_ros.live.trial import Event, Trial

STEPS = 10


def run(trial, cost, steps=STEPS):
    for step in range(steps):
        trial.count(step, cost, error=2.0, steps=STEPS, slack=0.0)


def after_rounds(costs):
    trial = Trial("old", "old")
    for cost in costs:
        run(trial, cost)
        trial.accept()
        trial.end_round(0.0, Event.KEPT)
    trial.begin("new")
    return trial


@pytest.mark.parametrize(
    ("costs", "cost", "gain"),
    [
        ([1, 2, 1, 1], 5.9, "new"),
        ([1, 2, 1, 1], 6.1, "old"),
        ([1, 1, 1], 100, "new"),  # Too few rounds to compare with.
        ([9, *[1] * 7], 3.1, "old"),  # The bad round is forgotten.
    ],
)
def test_a_gain_may_cost_three_times_the_worst_recent_round(costs, cost, gain):
    trial = after_rounds(costs)
    run(trial, cost)
    assert (trial.gain, trial.running) == (gain, gain == "new")


def test_a_far_worse_gain_is_undone_early_and_the_next_step_is_shorter_until_one_lasts():
    trial = after_rounds([1] * 4)
    run(trial, 20, steps=2)
    assert (trial.gain, trial.step_scale) == ("old", 0.5)
    assert trial.events[-1].tolist() == [1, 4, Event.ROLLED_BACK]
    trial.begin("newer")
    trial.accept()
    assert (trial.fallback, trial.step_scale) == ("newer", 1)
