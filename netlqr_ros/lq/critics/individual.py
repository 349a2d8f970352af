"""Algorithm 1, EstimateQ: sum the neighbourhood's truncated individual Q-functions."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from netlqr_ros.lq.critics.base import Critic, Gain, QRows
from netlqr_ros.lq.locality import Extent, Locality
from netlqr_ros.lq.requests import Procedure, Share
from netlqr_ros.network.blocks import Assembler
from netlqr_ros.network.matrices import Array


class IndividualCritic(Critic):
    """A critic that finds H_i, the Q-function of the agent's own cost over N_i^κ."""

    def __init__(self, here: Locality, reach: int | None = None) -> None:
        super().__init__(here)
        self.span = 2 * here.kappa - 1
        self.reach = 3 * here.kappa - 2
        self.channels = {"q": here.kappa}

    @abstractmethod
    def individual_q(self, K: Array) -> Procedure[Array]:
        """Return H_i, over the states and then the inputs of N_i^κ."""

    def join(self, rows: list[Array]) -> Array:
        """Join the rows of K, all of which lie within `reach`."""
        return self._join(rows)

    def estimate_q(self, gain: Gain) -> Procedure[QRows]:
        """Share [H_i12ᵀ H_i22], and form [H]_i: = Σ_l [H_l]_i: over l in N_i^κ."""
        H_i = yield from self.individual_q(gain())
        heard = yield Share("q", H_i[len(self.here.states(self.here.kappa)) :])
        rows = self._sum(heard)
        n = len(self.here.states(self.reach))
        return QRows(H21=rows[:, :n], H22=rows[:, n:])

    def memory(self, extent: Extent) -> tuple[int, int]:
        """Count the blocks that are heard on the `q` channel."""
        n, m = extent(self.here.kappa)
        heard = m * m * (n + m) // max(1, extent(1)[1])
        return heard, 6 * heard

    @cached_property
    def _join(self) -> Assembler:
        return self.here.gain_assembler(self.span, self.here.states(self.reach))

    @cached_property
    def _sum(self) -> Assembler:
        here, network = self.here, self.here.network
        return Assembler(
            here.members(here.kappa),
            lambda j: network.inputs(j, here.kappa),
            lambda j: network.variables(j, here.kappa),
            here.inputs(),
            np.concatenate([here.states(self.reach), network.n + here.inputs(self.span)]),
        )
