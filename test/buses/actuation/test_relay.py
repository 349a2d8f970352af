import itertools
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netlqr_ros.buses.actuation.relay import Relay


def states(relay, roles):
    """The state in each second."""
    for duty in roles:
        relay.switched(relay.wanted(duty))
        yield relay.on
        relay.advance(1, duty)


def spells(history):
    return [(on, len(list(run))) for on, run in itertools.groupby(history)][1:-1]


@pytest.mark.parametrize(
    ("duty", "on", "off"), [(0.25, 225, 675), (0.5, 450, 450), (0.02, 90, 4410), (0.95, 2280, 120)]
)
def test_a_steady_duty_keeps_the_cycle_or_stretches_it(duty, on, off):
    found = spells(states(Relay(900, 90, 120), [duty] * 20_000))
    assert len(found) > 4
    for state, seconds in found:
        assert seconds == pytest.approx(on if state else off, rel=0.03)


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(
    st.lists(st.tuples(st.floats(0, 1), st.integers(1, 200)), min_size=1, max_size=30),
    st.integers(0, 40),
    st.integers(0, 40),
)
def test_any_duties_keep_the_minimum_times_and_the_energy(steps, min_on, min_off):
    roles = [duty for duty, seconds in steps for _ in range(seconds)]
    history = list(states(Relay(60, min_on, min_off), roles))
    assert all(seconds >= (min_on if on else min_off) for on, seconds in spells(history))
    assert abs(sum(history) - sum(roles)) <= 60 + min_on + min_off


def test_a_duty_of_zero_switches_off_whatever_is_owed():
    relay = Relay(100, 10, 10)
    relay.advance(1e6, 1.0)
    assert list(states(relay, [0.5] + [0.0] * 99)) == [True] * 10 + [False] * 90


def test_an_outage_is_not_made_up_for():
    relay = Relay(100, 0, 0)
    relay.advance(1e6, 1.0)
    assert sum(states(relay, [0.1] * 1000)) < 160


def unreliable(duty, fates):
    """The true state in each second of three days. A write with no answer takes 7 s to repeat."""
    relay, draw = Relay(900, 90, 90, delay=4), random.Random(0)
    on, confirmed, sent, due = False, None, None, 0
    for second in range(260_000):
        wanted = relay.wanted(duty)
        if wanted != confirmed and (wanted != sent or second >= due):
            relay.attempted(wanted)
            fate, confirmed, sent, due = draw.choice(fates), None, wanted, second + 7
            on = on if fate == "lost" else wanted
            if fate == "answered":
                relay.switched(confirmed := wanted)
        yield on
        relay.advance(1, duty)


@pytest.mark.slow
@pytest.mark.parametrize("duty", [0.1, 0.6])
@pytest.mark.parametrize(
    ("fates", "share", "shortest"),
    [
        (["obeyed"], 0.01, 90),
        (["obeyed", "answered"], 0.1, 90),
        (["lost", "lost", "answered"], 0.15, 90),
        (["lost", "obeyed"], 0.05, 20),  # Nothing is ever known, so no minimum can be assured.
    ],
)
def test_writes_of_unknown_result_keep_the_mean(duty, fates, share, shortest):
    history = list(unreliable(duty, fates))
    assert (1 - share) * duty <= sum(history) / len(history) <= 1.05 * duty
    assert min(seconds for _, seconds in spells(history)) >= shortest


def test_an_outage_after_an_unanswered_off_is_not_made_up_for_at_all():
    relay = Relay(100, 0, 0)
    relay.switched(True)
    relay.attempted(False)
    relay.advance(1e6, 0.1)
    assert sum(states(relay, [0.1] * 90)) == pytest.approx(10, abs=1)
