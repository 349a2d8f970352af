"""Pairs each step's readings with the inputs that followed them."""

from typing import NamedTuple

import numpy as np

from netlqr_ros.logs.agents.signals import Signal, once_a_period, spacing
from netlqr_ros.logs.agents.steps import EARLY, in_rows, step_times
from netlqr_ros.network.matrices import Array

_NEAR = 0.1  # Periods. A fast reading this close to a step's start is as good as one on it.
_LOST = 1.5  # Usual spacings between two samples, past which one in between is lost.
_LOCKED = 0.5  # The length of the mean of the changes' phases: 1 if all agree, 0 if none do.
_KNOWN = 0.75  # The share of a step for which an input must be known to have a mean.


class _Held(NamedTuple):
    """An input as spans of time, each with one value."""

    starts: Array
    ends: Array
    values: Array
    earliest: float  # In periods from a reading, the first change that counts as following it.

    @property
    def changes(self) -> Array:
        return self.starts[1:][np.abs(np.diff(self.values)) > 0]


def pair(
    readings: list[list[Signal]], inputs: list[list[Signal]], runs: Array, period: float
) -> list[Array]:
    """Return a table for each run, with a row a step: every agent's readings, then the inputs."""
    held = [[_held(signal, period) for signal in signals] for signals in inputs]
    others = [each for own in held for each in own]
    times = []
    for signals, own in zip(readings, held, strict=True):
        slowest = max((signal.times for signal in signals), key=spacing)
        changes = max((each.changes for each in own or others[:1]), key=len, default=np.zeros(0))
        times.append(step_times(slowest, changes, runs, period))
    rows = [in_rows(list(each), run, period) for run, *each in zip(runs, *times, strict=True)]
    steps = [np.hstack(parts) for parts in zip(*rows, strict=True)]
    y = [_read(s, at[0], period) for own, at in zip(readings, steps, strict=True) for s in own]
    u = [_input(each, at, period) for own, at in zip(held, steps, strict=True) for each in own]
    tables = np.split(np.column_stack(y + u), np.cumsum([row[0].shape[1] for row in rows])[:-1])
    read = [np.flatnonzero(np.isfinite(table[:, : len(y)]).any(axis=1)) for table in tables]
    return [table[k[0] : k[-1] + 1] for table, k in zip(tables, read, strict=True) if len(k)]


def _read(signal: Signal, starts: Array, period: float) -> Array:
    """Return the reading at the start of each step, or NaN."""
    times = signal.times
    nearest = np.searchsorted((times[1:] + times[:-1]) / 2, starts, "right")
    near = np.abs(times[nearest] - starts) < max(spacing(times) / 2, _NEAR * period)
    return np.where(near, signal.values[nearest], np.nan)


def _held(signal: Signal, period: float) -> _Held:
    times = signal.times
    if not (signal.looks_back or signal.stepwise):
        return _Held(times, np.append(times[1:], times[-1] + 1e9), signal.values, -EARLY)
    usual = np.fmin(spacing(times), period)
    gaps = np.diff(times, prepend=-np.inf, append=np.inf)
    spans = np.where(gaps > max(_LOST * usual, _NEAR * period), usual, gaps)
    if signal.stepwise:
        return _Held(times, times + spans[1:], signal.values, -0.5)
    return _Held(times - spans[:-1], times, signal.values, -0.5)


def _input(held: _Held, steps: Array, period: float) -> Array:
    """Return each step's input: the one that answers its reading, or else the mean."""
    starts, changes = np.sort(steps[0][np.isfinite(steps[0])]), held.changes
    inside = changes[(changes >= starts[0]) & (changes <= starts[-1])]
    phase = np.exp(2j * np.pi * np.interp(inside, starts, np.arange(len(starts))))
    mean = phase.mean() if len(inside) else 1.0
    if abs(mean) < _LOCKED or not once_a_period(changes, period):
        return _mean(held, steps)
    # Half a period after its usual delay, an input has arrived and the next has not.
    delay = (np.angle(mean) / (2 * np.pi) - held.earliest) % 1 + held.earliest
    when = steps.mean(axis=0) + delay * period
    span = np.searchsorted(held.starts, when, "right") - 1
    return np.where((span >= 0) & (when <= held.ends[span]), held.values[span], np.nan)


def _mean(held: _Held, steps: Array) -> Array:
    edges = np.column_stack([held.starts, held.ends]).ravel()

    def integral(values: Array) -> Array:
        total = np.append(0, np.cumsum(values * (held.ends - held.starts)))
        return np.diff(np.interp(steps, edges, np.repeat(total, 2)[1:-1]), axis=0)[0]

    known = integral(np.isfinite(held.values).astype(float))
    enough = known > _KNOWN * (steps[1] - steps[0])
    return integral(np.nan_to_num(held.values)) / np.where(enough, known, np.nan)
