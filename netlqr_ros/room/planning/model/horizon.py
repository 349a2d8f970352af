"""The MPC's prediction matrices, with move blocking: the heat is constant within a block."""

import numpy as np
from scipy import linalg

from netlqr_ros.network.matrices import Array, Indices
from netlqr_ros.room.planning.model.physics import AIR, FLOW, HEAT, MASS, ORDER, Dynamics

_EDGES = np.concatenate([np.arange(0, 3, 0.25), np.arange(3, 8, 0.5), np.arange(8, 37)])
"""Hours. The half day past the first is there to give the heat at its end a value."""
_SINGLE_STEPS = 4  # The first steps are blocks of their own, however long a step is.


def block_edges(hours: float) -> Indices:
    """Return the steps at which the blocks begin, and the one at which the last ends."""
    return np.union1d(np.arange(_SINGLE_STEPS + 1), np.round(_EDGES / hours).astype(int))


class Horizon:
    """The air at the end of each block, as a linear function of the state and the inputs."""

    def __init__(self, dynamics: Dynamics, hours: float) -> None:
        A, B, self.edges = dynamics.A[0], dynamics.B[0], block_edges(hours)
        self.steps = steps = int(self.edges[-1])
        self.lengths = np.diff(self.edges)  # The steps in each block.
        self.hours: Array = hours * self.lengths
        powers = np.eye(ORDER)[None]
        while len(powers) <= steps:
            powers = np.concatenate([powers, powers @ (powers[-1] @ A)])
        pulses, ends = powers[:steps] @ B, self.edges[1:]
        self._by_state = powers[ends, AIR]
        self._by_input = np.hstack(
            [linalg.toeplitz(pulse, np.zeros(steps))[ends - 1] for pulse in pulses[:, AIR].T]
        )
        by_heat, by_flow = (self._by_input[:, k * steps : (k + 1) * steps] for k in (HEAT, FLOW))
        self.by_heat, self.by_flow = self.sums(by_heat), self.sums(by_flow)
        """The K at the end of each block, for a unit throughout each block."""
        self.mass_by_heat = hours * self.sums(np.cumsum(pulses[:, MASS, HEAT])[::-1])
        """The kelvin-hours that it adds to the mass."""
        self._powers, self._dynamics = powers, dynamics

    def sums(self, values: Array) -> Array:
        """Return the sum over each block of values that are given for each step."""
        return np.add.reduceat(values, self.edges[:-1], axis=-1)

    def means(self, values: Array) -> Array:
        """Return the mean over each block."""
        return self.sums(values) / self.lengths

    def free(self, state: Array, inputs: Array) -> Array:
        """Return the air at the end of each block. `inputs` has a row an input, a column a step."""
        return self._by_state @ state + self._by_input @ inputs.ravel()

    def prediction_std(self, steps: int) -> float:
        """Return the standard deviation of the air about what is predicted so many steps ahead."""
        rows, dynamics = self._powers[: min(steps, self.steps), AIR], self._dynamics
        gathered = (rows[:-1] @ dynamics.noise[0] * rows[:-1]).sum()
        return float(np.sqrt(gathered + rows[-1] @ dynamics.covariance[0] @ rows[-1]))
