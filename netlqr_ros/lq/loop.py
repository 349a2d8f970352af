"""A local model in closed loop: its value function and its covariance."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netlqr_ros.network.matrices import Array, lyapunov, spectral_radius, squarings

_TOLERANCE = 1e-7  # Where the Lyapunov series is cut off; far below the error of any fitted model.


@dataclass(frozen=True)
class Loop:
    """The model x⁺ = [A B](x, u) + w under u = Kx, with the cost xᵀSx + uᵀRu."""

    dynamics: Array
    S: Array
    R: Array
    noise: Array | None  # The variance of each entry of w, or its covariance matrix.
    K: Array

    @cached_property
    def L(self) -> Array:
        """A + BK."""
        n = len(self.dynamics)
        return self.dynamics[:, :n] + self.dynamics[:, n:] @ self.K

    @cached_property
    def squarings(self) -> list[Array] | None:
        """L, L², L⁴, ..., or None if L is not stable."""
        return squarings(self.L, _TOLERANCE)

    @cached_property
    def P(self) -> Array:
        """The value function."""
        return lyapunov(self._powers, self.S + self.K.T @ self.R @ self.K)

    @cached_property
    def covariance(self) -> Array:
        """E[x xᵀ]."""
        assert self.noise is not None
        noise = np.diag(self.noise) if self.noise.ndim == 1 else self.noise
        return lyapunov([power.T for power in self._powers], noise)

    @cached_property
    def _powers(self) -> list[Array]:
        if self.squarings is not None:
            return self.squarings
        # Cutting a patch out of a stable network can leave it unstable. A discounted cost
        # is finite all the same, and its gradient points towards stability.
        return squarings(self.L * (0.98 / spectral_radius(self.L)), _TOLERANCE) or []
