"""An integrator for a large, sparse and stiff linear system."""

import math

from scipy import sparse
from scipy.sparse.linalg import splu

from netlqr_ros.network.matrices import Array, Sparse


class Integrator:
    """Steps ẋ = Fx + g by the (1, 2) Padé approximant of exp(F·h).

    That is of third order and stable however stiff F is. It needs one sparse factorisation,
    whereas exp(F·h) itself is dense where a corridor joins many rooms.
    """

    _POLE = 2 + 1j * math.sqrt(2)

    def __init__(self, F: Sparse, h: float) -> None:
        self._F = F
        self._solve = splu(
            sparse.csc_matrix(F * h - self._POLE * sparse.identity(F.shape[0]))
        ).solve
        self._weight = h * (6 - self._POLE) / (1j * self._POLE.imag)

    def step(self, x: Array, g: Array) -> Array:
        """Return the state after one step under a constant `g`."""
        return x + self._solve(self._weight * (self._F @ x + g)).real
