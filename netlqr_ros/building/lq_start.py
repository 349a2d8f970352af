"""What the lq agents start with: their first gain, and how hard they shake each input."""

import numpy as np
from scipy import sparse

from netlqr_ros.analysis.system import LinearSystem
from netlqr_ros.lq.settings import Learning
from netlqr_ros.network.matrices import Array, Sparse

_ROUNDING = 1e-3
"""An entry of K0 under this share of the largest in its row is rounding, as float16 has."""
_NO_EFFECT = 1e-6
"""So is one that moves the next state by this share of the state that it reads."""
_LEAST_SIGNAL_TO_NOISE = 3.0
"""Standard errors by which the effect of a typical input must show in the samples."""
_FAINT, _SAFE = 3.0, 10.0
"""Multiples of the least exploration. In units of cost, a faint one is raised to a safe one."""


def first_gain(system: LinearSystem, kappa: int) -> Sparse:
    """Return K0 without the entries beyond κ that are only rounding."""
    K0 = system.K0
    stray = (K0 - K0.multiply(system.network.gain_pattern(kappa))).tocoo()
    if not stray.nnz:
        return K0
    size, largest = np.abs(stray.data), np.ravel(abs(K0).max(axis=1).toarray())
    small = size < _ROUNDING * largest[stray.row]
    stray.data *= small | (size * _effects(system)[stray.row] < _NO_EFFECT)
    return sparse.csr_matrix(K0 - stray)


def exploration(system: LinearSystem, learning: Learning) -> Array:
    """Return σ_η for each input, in the plant's units."""
    if learning.exploration_unit != "cost":
        return np.full(system.network.m, float(learning.exploration))
    least = least_exploration(system, learning.samples, system.input_units)
    size = _SAFE * least if learning.exploration < _FAINT * least else learning.exploration
    return size * system.input_units


def least_exploration(system: LinearSystem, samples: int, units: Array | float = 1.0) -> float:
    """Return the σ_η, in `units`, under which the effect of the inputs is lost in the noise."""
    effects = _effects(system) * units
    if not effects.any():
        return 0.0
    # The estimate of an input's effect has a standard error of σ_w/(σ_η·√T).
    per_unit = np.median(effects[effects > 0]) * np.sqrt(samples)
    return float(_LEAST_SIGNAL_TO_NOISE * system.sigma_w / per_unit)


def _effects(system: LinearSystem) -> Array:
    """Return how far each input moves the state in one step."""
    return np.sqrt(np.ravel(system.B.multiply(system.B).sum(axis=0)))
