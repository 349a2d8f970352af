"""(τ, ρ)-stability, the paper's Definition 1."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from netlqr_ros.analysis.system import as_sparse
from netlqr_ros.errors import InputError
from netlqr_ros.network.matrices import Array, lyapunov, spectral_radius, squarings

_WORK = 1e10
"""The powers that are searched one by one, times the cube of the size of the matrix."""


@dataclass(frozen=True)
class Stability:
    """‖L^k‖ ≤ τ·e^(−ρk) for every k ≥ 0."""

    tau: float
    rho: float
    spectral_radius: float


def stability(L: Any, rho: float | None = None) -> Stability:
    """Return `tau`, `rho` and `spectral_radius`, with ‖L^k‖ ≤ τ·e^(−ρk) as in Definition 1.

    τ is the least for the rate ρ, which defaults to 0.9 of −ln(spectral radius).

    With M = e^ρ·L, τ is the largest ‖M^k‖. Once a power has a norm of at most 1, no later one
    can set a record, so a finite search settles every k. If the search takes too long, a
    Lyapunov function bounds the remaining powers: τ then holds, and may not be the least.
    """
    dense = as_sparse("L", L).toarray()
    if not 0 < dense.shape[0] == dense.shape[1]:
        raise InputError(f"L must be square and not empty, but has shape {dense.shape}")
    radius = spectral_radius(dense)
    if radius >= 1:
        raise InputError(f"L is not stable: its spectral radius is {radius:.4g}")
    if rho is None:
        rho = -0.9 * float(np.log(max(radius, 0.01)))
    if not (0 < rho < 100 and radius * np.exp(rho) < 1):
        raise InputError(f"rho must be above 0 and under both 100 and −ln({radius:.6g}), not {rho}")
    M = power = np.exp(rho) * dense
    tau = 1.0
    for _ in range(int(np.clip(_WORK / len(M) ** 3, 10, 5000))):
        norm = float(np.linalg.norm(power, 2))
        if norm <= 1:
            return Stability(tau, rho, radius)
        tau, power = max(tau, norm), power @ M
    return Stability(max(tau, _later_powers(M, power)), rho, radius)


def _later_powers(M: Array, power: Array) -> float:
    """Bound ‖M^k·power‖ for all k, from xᵀPx, which falls along x⁺ = Mx."""
    powers = squarings(M)
    if powers is None:
        return np.inf
    P = lyapunov(powers, np.eye(len(M)))
    least = max(np.linalg.eigvalsh(P)[0], 1.0)
    return float(np.sqrt(np.linalg.norm(power.T @ P @ power, 2) / least))
