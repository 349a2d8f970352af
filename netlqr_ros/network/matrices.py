"""Small dense matrix tools: the paper's svec, smat and Proj, and a Lyapunov solver."""

from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.floating[Any]]
Indices: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Sparse: TypeAlias = Any  # A `scipy.sparse.csr_matrix`.


def triangle(n: int) -> int:
    """Return the length of svec of an n by n matrix."""
    return n * (n + 1) // 2


@lru_cache(maxsize=256)
def svec_layout(n: int) -> tuple[Indices, Indices, Array]:
    """Return the row, column and weight of each entry of svec, for an n by n matrix."""
    rows, columns = np.triu_indices(n)
    return rows, columns, np.where(rows == columns, 1.0, np.sqrt(2.0))


def svec(M: Array) -> Array:
    """Return the upper triangle of symmetric M, weighted so that svec(M)·svec(N) = tr(MN)."""
    rows, columns, weights = svec_layout(len(M))
    return M[rows, columns] * weights


def smat(v: Array) -> Array:
    """Return the symmetric matrix M with svec(M) = v."""
    n = int(np.sqrt(2 * len(v)))
    rows, columns, weights = svec_layout(n)
    M = np.empty((n, n))
    M[rows, columns] = M[columns, rows] = v / weights
    return M


def project_psd(M: Array) -> Array:
    """Return Proj(M): the positive semidefinite matrix nearest to symmetric M."""
    values, vectors = np.linalg.eigh(M)
    return (vectors * np.maximum(values, 0.0)) @ vectors.T


def spectral_radius(L: Array) -> float:
    """Return the largest magnitude of an eigenvalue of L."""
    return float(np.abs(np.linalg.eigvals(L)).max())


def squarings(L: Array, tolerance: float = 1e-16) -> list[Array] | None:
    """Return L, L², L⁴, ... up to the first whose squared norm is under `tolerance`.

    Return None if the powers do not vanish, that is, if L is not stable.
    """
    powers: list[Array] = []
    for _ in range(36):
        size = np.vdot(L, L)
        if size < tolerance:
            return powers
        if not size < 1e100:
            break
        powers.append(L)
        L = L @ L
    return None


def lyapunov(powers: list[Array], M: Array) -> Array:
    """Solve P = M + LᵀPL by Smith's doubling, given `squarings(L)`.

    It needs only matrix products, which makes it many times faster than a Schur solver, and
    the squarings serve any number of right-hand sides. M may be a stack of them.
    """
    for power in powers:
        M = M + power.T @ M @ power
    return M
