import pytest

from netlqr_ros.room.feedback.ringing import RingingDetector

from rooms import room_setup


@pytest.mark.parametrize(
    ("errors", "caught_at"),
    [
        ([0.8, -0.8] * 4, 5),
        ([0.8, -1.6, 3.0, -6.0], 2),
        ([3.0, -2.0, 1.6, -1.0, 0.4, -0.1], None),
        ([0.4, -0.4] * 10, None),
        (([1.0] * 8 + [-2.0] * 8 + [3.0] * 8) * 3, None),
    ],
    ids=["steady", "growing", "dying", "small", "slow"],
)
def test_only_quick_swings_that_last_or_grow_are_ringing(errors, caught_at):
    ringing = RingingDetector(room_setup().spec(0))
    verdicts = [ringing.watch(error, 0.5, 6) for error in errors]
    assert (verdicts.index(True) if any(verdicts) else None) == caught_at
