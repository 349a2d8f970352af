import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from netlqr_ros.live.limits import Limiter, Limits

WIDE = (-math.inf, math.inf)


@given(st.lists(st.floats(), max_size=30), st.sampled_from([None, 3.0]))
def test_no_wish_takes_a_command_past_its_bounds_or_its_rate(wanted, rate):
    limiter = Limiter(Limits(-10, 20, safe=1, max_rate=rate), period=2, command=1, now=0)
    for step, value in enumerate(wanted):
        before = limiter.command
        limiter.move_to(value, (-10, 20), math.inf, 2.0 * step)
        assert -10 <= limiter.command <= 20
        assert abs(limiter.command - before) <= 2 * (rate or math.inf) + 1e-9
        assert math.isfinite(value) or rate or limiter.command == 1


def test_nothing_winds_up():
    limiter = Limiter(Limits(0, 10, safe=0), period=1, command=0, now=0)
    for now in range(100):
        limiter.move_to(limiter.base + 5, (0, 10), math.inf, now)
    assert limiter.move_to(limiter.base - 1, (0, 10), math.inf, 100) == -1
    assert limiter.command == 9


def test_small_moves_add_up_until_they_pass_the_deadband():
    limiter, seen = Limiter(Limits(0, 100, safe=0, min_move=10), 1, command=50, now=0), []
    for now in range(4):
        limiter.move_to(limiter.base + 4, (0, 100), math.inf, now)
        seen.append(limiter.command)
    assert seen == [50, 50, 62, 62]


def test_a_cap_outranks_the_rate():
    limiter = Limiter(Limits(0, 100, safe=0, max_rate=1), period=1, command=80, now=0)
    limiter.cut_to(50)
    assert limiter.command == 50
    limiter.move_to(100, WIDE, 30, 1)
    assert limiter.command == limiter.base == 30


@pytest.mark.parametrize(("pause", "base"), [(10, 70), (11, 5)])
def test_only_a_short_pause_resumes_from_the_input_before_it(pause, base):
    limiter = Limiter(Limits(0, 100, safe=5), period=1, command=70, now=0)
    limiter.command = 5
    limiter.begin_step(pause, longest_pause=10)
    assert limiter.base == base


def test_a_resumed_input_is_repeated_once():
    limiter = Limiter(Limits(0, 100, safe=5), period=1, command=5, now=0)
    limiter.resume(250)
    assert (limiter.base, limiter.take_repeat(), limiter.take_repeat()) == (100, True, False)
