"""When steps come, for readings at any rate and phase."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netlqr_ros.live.pacer import Pacer

PERIOD = 0.05


def steps(readings, end=None):
    """Return the times of the steps on readings, and of those on timeouts."""
    pacer, taken, timed_out = Pacer(PERIOD), [], []
    polls = np.arange(readings[0] + 0.003, end or readings[-1], PERIOD / 4)
    for at, is_reading in sorted([(t, True) for t in readings] + [(t, False) for t in polls]):
        if pacer.takes(at) if is_reading else pacer.times_out(at):
            (taken if is_reading else timed_out).append(at)
    return taken, timed_out, pacer


@given(st.floats(0, 1), st.floats(0.99, 1.01), st.integers(0, 9))
def test_each_reading_at_the_period_is_answered_whatever_its_phase_and_drift(phase, rate, seed):
    jitter = np.random.default_rng(seed).uniform(-0.08, 0.08, 300)
    readings = 1e9 + (phase + rate * np.arange(300) + jitter) * PERIOD
    assert steps(readings)[:2] == (readings.tolist(), [])


@pytest.mark.parametrize("ratio", [1.5, 2, 3, 7.3, 50])
def test_faster_readings_are_thinned_to_one_a_period(ratio):
    taken, timed_out, _ = steps(100.013 + np.arange(400 * ratio) * PERIOD / ratio)
    assert len(taken) + len(timed_out) == pytest.approx(400, abs=2)
    assert len(timed_out) <= 2


def test_agents_that_start_apart_end_on_the_same_fast_readings():
    readings = 100.0002 + np.arange(5000) * 0.001
    assert steps(readings)[0][-20:] == steps(readings[27:])[0][-20:]


def test_a_lost_reading_is_a_step_within_its_period_and_shifts_nothing():
    readings = 5 + np.arange(40) * PERIOD
    kept = np.delete(readings, [10, 20, 21, 22])
    taken, timed_out, pacer = steps(kept)
    assert taken == kept.tolist()
    assert np.floor((np.array(timed_out) - 5) / PERIOD).tolist() == [10, 20, 21, 22]
    assert pacer.late == 0


@pytest.mark.parametrize("shift", [0.35, 0.45, 0.7, 3.4])
def test_it_follows_readings_that_come_back_at_another_phase(shift):
    readings = 5 + (np.arange(60) + shift * (np.arange(60) >= 20)) * PERIOD
    assert steps(readings)[0][-30:] == readings[-30:].tolist()


@pytest.mark.parametrize("polls", [4, 5, 12])
@pytest.mark.parametrize("readings", [1, 20], ids=["silent", "read"])
def test_each_period_has_a_poll_with_time_for_reports_and_learning(polls, readings):
    for phase in np.linspace(0.001, 1, 37):
        pacer, spare = Pacer(PERIOD), set()
        times = [(k, True) for k in range(readings)]
        times += [((k + phase) / polls, False) for k in range(20 * polls)]
        for at, is_reading in sorted(times):
            if is_reading:
                pacer.takes(5 + at * PERIOD)
            elif not pacer.times_out(5 + at * PERIOD) and pacer.has_time(5 + at * PERIOD):
                spare.add(int(at))
                assert at % 1 < 0.9
        assert spare == set(range(20))


def test_steps_that_a_stalled_process_has_missed_are_counted_and_not_made_up():
    pacer = Pacer(PERIOD)
    assert [pacer.takes(5 + k * PERIOD) for k in (0, 1, 5, 5.01, 6)] == [
        True,
        True,
        True,
        False,
        True,
    ]
    assert pacer.late == 3


def test_a_clock_that_is_set_back_stops_nothing():
    pacer = Pacer(PERIOD)
    assert all(pacer.takes(start + k * PERIOD) for start in (1000, 3) for k in range(5))
