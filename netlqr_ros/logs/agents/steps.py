"""Finds when each agent's steps began, and which of them belong in one row."""

import itertools

import numpy as np
from scipy.ndimage import median_filter

from netlqr_ros.logs.agents.signals import DRIFT, once_a_period, spacing
from netlqr_ros.network.matrices import Array

EARLY = 0.1  # The share of the readings' spacing by which a recorder may get a command first.
_PULL = 0.1  # The share of a sample's timing error that moves the phase. It evens out jitter.
_PULL_PACE = _PULL**2 / 4  # The share that moves the pace, for a critically damped loop.
_JITTER = 0.15  # Periods. Inputs that typically miss whole periods by more keep no beat.
_SLIP = 0.75  # Periods between agents in a row. It is over a half, so that jitter moves none.
_SMOOTHED = 21  # Steps over which the offset between two agents is judged.
_MARGIN = 3  # Steps beyond both ends of a run, so that agents at any phase cover all of it.


def step_times(readings: Array, changes: Array, runs: Array, period: float) -> list[Array]:
    """Return, for each run's start and end, when an agent's steps began, the lost ones too.

    A step begins on each reading. Of faster readings, it is the one that an input's change answers.
    """
    gap = spacing(readings)
    if gap > (1 - DRIFT) * period:
        return [_follow(readings, run, gap) for run in runs]
    gaps = np.diff(changes) / period
    missed = np.median(np.abs(gaps - np.round(gaps))) if len(gaps) else np.inf
    regular = once_a_period(changes, period) and missed < max(_JITTER, gap / period)
    beat, pace = changes if regular else changes[:0], spacing(changes)
    pace = pace if regular and abs(pace / period - 1) < DRIFT else period
    found: list[Array] = []
    for run in runs:
        due = _follow(beat, run, pace) + EARLY * gap
        last = readings[np.maximum(np.searchsorted(readings, due, "right") - 1, 0)]
        found.append(last + gap * np.floor((due - last) / gap))  # Or when a lost one was due.
    return found


def in_rows(agents: list[Array], run: Array, period: float) -> list[Array]:
    """Return each agent's starts and ends of steps, with a column for each step of the first.

    Where two clocks have drifted a step apart, the agent has NaN, as its steps do not join there.
    """
    rows = agents[0][(agents[0] > run[0] - period) & (agents[0] < run[1] + period)]
    count, found = np.arange(len(rows)), []
    for times in agents:
        offset = np.interp(rows, times, np.arange(len(times))) - count
        offsets = median_filter(offset, _SMOOTHED, mode="mirror").tolist()
        held = itertools.accumulate(offsets, _shift, initial=round(offsets[0]))
        shift = np.fromiter(held, int)
        steps = np.clip(count + shift[1:], 0, len(times) - 2)
        found.append(np.where(np.diff(shift), np.nan, [times[steps], times[steps + 1]]))
    return found


def _shift(shift: int, offset: float) -> int:
    return round(offset) if abs(offset - shift) > _SLIP else shift


def _follow(events: Array, run: Array, pace: float) -> Array:
    """Return a time for each step of a run: its event's, or one in line with those around it.

    Events are numbered by a phase-locked loop, so that a late or a lost one shifts no other.
    """
    start, end = np.searchsorted(events, run + np.array([-pace, pace]))
    times = events[start:end].tolist() or [run[0]]
    known, step, phase = {}, 0, times[0]
    least, most = (1 - DRIFT / 2) * pace, (1 + DRIFT / 2) * pace
    for time in times:
        passed = max(round((time - phase) / pace), 0)
        step, phase = step + passed, phase + passed * pace
        error = time - phase
        phase += _PULL * error
        pace = min(max(pace + _PULL_PACE * error / max(passed, 1), least), most)
        known[step] = time
    before = int((known[0] - run[0]) / pace) + _MARGIN
    after = int((run[1] - known[step]) / pace) + _MARGIN
    steps = np.arange(-before, step + after + 1)
    beyond = steps - np.clip(steps, 0, step)
    return np.interp(steps, list(known), list(known.values())) + beyond * pace
