"""Named values with times, which is what a bag and a table both come down to."""

from typing import NamedTuple

import numpy as np

from netlqr_ros.network.matrices import Array

DRIFT = 0.05  # The share by which a clock may miss the period and still be said to keep it.


class Signal(NamedTuple):
    """One column, or one value of a topic. Its times, in seconds, never fall."""

    name: str
    times: Array
    values: Array
    stepwise: bool = False  # Whether it is of a table in which a row is a step.
    looks_back: bool = False  # Whether a value is the input up to its time, and not from then on.


def spacing(times: Array) -> float:
    """Return the usual time between samples, whatever is lost, or NaN if there are not two."""
    gaps = np.diff(np.unique(times))
    if not len(gaps):
        return np.nan
    median = np.quantile(gaps, 0.5, method="lower")
    return float(gaps[np.abs(gaps - median) < median / 2].mean())


def once_a_period(times: Array, period: float) -> bool:
    """Say whether times come no faster than the period, on average and pauses aside."""
    gaps = np.minimum(np.diff(times) / period, 2)
    return not len(gaps) or bool(gaps.mean() > 1 - DRIFT)
