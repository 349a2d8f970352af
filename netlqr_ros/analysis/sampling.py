"""Continuous-time models: telling one from a sampled model, and sampling it."""

from typing import Any

import numpy as np
from scipy import sparse

from netlqr_ros.errors import InputError
from netlqr_ros.network.matrices import Sparse

_NEGLIGIBLE = 1e-12
_DENSE = 1000  # The most states whose eigenvalues are found, which takes about a second.
_PERSISTENT = 0.5  # The diagonal of A is near 1 once sampled, and near 0 in a slow dx/dt.
_MARGINAL = 1e-6  # A real part of this share of the largest eigenvalue is a rounded zero.

LOOKS_CONTINUOUS = (
    "A and B look like a continuous-time model, dx/dt = Ax + Bu, and were taken as a sampled one, "
    "x⁺ = Ax + Bu. If they are continuous, give the sampling period: period=... in Python, or the "
    'arrays "continuous" and "period" in a system file.'
)


def looks_continuous(A: Sparse, BK: Sparse, *, stable: bool) -> bool:
    """Return whether the model reads better as dx/dt. `stable` is about x⁺ = (A + BK)x.

    No mode of a stable continuous model has a positive real part. In a sampled one, that would
    have all modes turn by 90° or more in each step. If K fails, the open loop counts too.
    """
    if stable:
        return bool(A.diagonal().mean() < _PERSISTENT and _never_grows(A + BK))
    return _never_grows(A + BK) or _never_grows(A)


def _never_grows(L: Sparse) -> bool:
    if not L.nnz or L.diagonal().sum() > _MARGINAL * abs(L).max() * L.shape[0]:
        return False
    if L.shape[0] > _DENSE:
        return bool((L.diagonal() <= 0).all())
    values = np.linalg.eigvals(L.toarray())
    size = np.abs(values).max()  # A deadbeat loop has none but zeros.
    return bool(size > _MARGINAL and values.real.max() <= _MARGINAL * size)


def sampled(F: Sparse, G: Sparse, period: Any) -> tuple[Sparse, Sparse]:
    """Return `zero_order_hold` at a user's period, or raise `InputError`."""
    with np.errstate(over="ignore", invalid="ignore"):
        A, B = zero_order_hold(F, G, _seconds(period))
    if not (np.isfinite(A.data).all() and np.isfinite(B.data).all()):
        raise InputError(f"the state overflows within one period of {period}. Take a shorter one.")
    return A, B


def state_space(model: Any, period: Any) -> tuple[Any, Any, Any]:
    """Return A and B of a python-control or SciPy system, and the period to sample them at."""
    if not all(hasattr(model, name) for name in ("A", "B", "dt")):
        raise InputError(
            f"the model must be a state-space system with A, B and dt, not {type(model).__name__}: "
            "S and K0 refer to its states. Use control.ss or scipy.signal.StateSpace."
        )
    if not model.dt:  # Continuous time is 0 in python-control, and None in SciPy.
        if period is None:
            raise InputError(
                "the model is continuous-time, so give the sampling period: period=..."
            )
        return model.A, model.B, period
    known = period is not None and model.dt is not True
    if known and not np.isclose(_seconds(period), model.dt, rtol=1e-3, atol=0):
        raise InputError(f"the model is already sampled at {model.dt:g}, and period is {period}")
    return model.A, model.B, None


def _seconds(period: Any) -> float:
    value = np.ravel(period)
    if len(value) != 1 or value.dtype.kind not in "iuf" or not 0 < float(value[0]) <= 1e12:
        raise InputError(f"period must be one number above 0 and up to 1e12, not {period}")
    return float(value[0])


def zero_order_hold(F: Sparse, G: Sparse, dt: float) -> tuple[Sparse, Sparse]:
    """Return A = exp(F·dt) and B = ∫ exp(F·s) ds·G, for ẋ = Fx + Gu with u held for dt.

    The exact matrices are dense, but their entries fall faster than exponentially with distance.
    Dropping those under 1e-12 keeps the number in a row independent of the size of the network.
    """
    halvings = int(np.ceil(np.log2(max(abs(F).sum(axis=1).max() * dt / 2, 1.0))))
    h = dt / 2**halvings
    A = mean = term = sparse.identity(F.shape[0], format="csr")
    order = 0
    while term.nnz:
        order += 1
        term = _pruned(term @ F * (h / order))
        A, mean = A + term, mean + term / (order + 1)
    for _ in range(halvings):
        A, mean = _pruned(A @ A), _pruned((mean + A @ mean) / 2)
    return A, _pruned(mean) @ G * dt


def _pruned(matrix: Sparse) -> Sparse:
    matrix = sparse.csr_matrix(matrix)
    matrix.data[np.abs(matrix.data) < _NEGLIGIBLE] = 0.0
    matrix.eliminate_zeros()
    return matrix
