"""The state of past samples, which stands in for the states that nobody measures.

A *sample* is what is known at step t: the outputs y(t), and the inputs u(t − 1) that led to them.
The state holds the latest samples of each signal, as many as that signal's *order*, and a
moving average of each input. A *column* numbers one signal at one lag, as `lag * width + signal`.
Two lags are special: `NEXT` and `AVERAGE`.
"""

import numpy as np

from netlqr_ros.network.graph import Network
from netlqr_ros.network.matrices import Array, Indices

MAX_ORDER = 40
"""Of an input. It covers a delay of about 35 periods; a plant with more is sampled too fast."""
MAX_OUTPUT_ORDER = 12  # Enough to filter sensor noise, and to tell six hidden modes apart.
NEXT = -1
"""The lag of the input that is to be chosen, u(t), and of the output to be predicted, y(t + 1)."""
AVERAGE = MAX_ORDER
"""The lag of the moving average. It shows a slow, weak effect that no single lag is evidence of."""
AVERAGE_RATE = 0.1  # The weight of the latest sample in it.
DEPTH = AVERAGE + 1  # The lags of a signal that a gain has room for.


def columns(signals: Indices, orders: Indices, network: Network, first: int = 0) -> Indices:
    """Return the sorted columns of some sorted signals, from the lag `first` up to their orders."""
    lags = np.arange(first, DEPTH)[:, None]
    used = (lags < orders) | ((lags == AVERAGE) & (signals >= network.n))
    return (lags * (network.n + network.m) + signals)[used]


def places(wanted: Indices, signals: Indices, width: int, first: int = 0) -> Indices:
    """Return where columns are in a flat table that has a row of `signals` for each lag."""
    lag, signal = np.divmod(wanted, width)
    return (lag - first) * len(signals) + np.searchsorted(signals, signal)


def padded(values: Array, wanted: Indices, signals: Indices, width: int, first: int = 0) -> Array:
    """Spread rows over the columns `wanted` into rows over every lag of `signals`."""
    table = np.zeros((len(values), (DEPTH - first) * len(signals)))
    table[:, places(wanted, signals, width, first)] = values
    return table


def ageing(states: Indices, signals: Indices, width: int) -> tuple[Array, Array]:
    """Return F and G with: next state = F·state + G·(the next sample of `signals`)."""
    lag = states // width
    kept = np.where(lag == AVERAGE, states, states - width)
    F = (kept[:, None] == states) * np.where(lag == AVERAGE, 1 - AVERAGE_RATE, 1.0)[:, None]
    weight = np.select([lag == 0, lag == AVERAGE], [1.0, AVERAGE_RATE])
    return F, (states[:, None] % width == signals) * weight[:, None]
