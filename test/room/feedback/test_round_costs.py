import pytest

from netlqr_ros.room.feedback.round_costs import RoundCosts

STEPS = 10


def after_rounds(means, cost, steps=STEPS):
    costs = RoundCosts()
    for mean in means:
        costs.add(mean, error=1.0)
        costs.end_round()
    for _ in range(steps):
        costs.add(cost, error=2.0)
    return costs


@pytest.mark.parametrize(
    ("means", "cost", "too_high"),
    [
        ([1, 2, 1, 1], 5.9, False),
        ([1, 2, 1, 1], 6.1, True),
        ([1, 1, 1], 100, False),  # Too few rounds to compare with.
        ([9, *[1] * 7], 3.1, True),  # The bad round is forgotten.
    ],
)
def test_a_gain_may_cost_three_times_the_worst_recent_round(means, cost, too_high):
    assert after_rounds(means, cost).too_high(STEPS) is too_high


def test_a_far_worse_gain_is_found_early():
    costs = after_rounds([1] * 4, 20, steps=2)
    assert costs.too_high(STEPS)
    assert costs.squared_error == 4
