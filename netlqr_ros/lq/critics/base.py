"""What every critic provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

from netlqr_ros.lq.locality import Extent, Locality
from netlqr_ros.lq.requests import Procedure
from netlqr_ros.network.matrices import Array

Gain: TypeAlias = Callable[[], Array]
"""Joins the rows of K that were heard. The matrix is too large to keep for 100,000 agents."""


@dataclass(frozen=True)
class QRows:
    """Agent i's rows of the Q-function of the whole network, Q(x, u) = (x, u)ᵀ H (x, u)."""

    H21: Array  # [H12ᵀ]_i:, over the states within the critic's `reach`.
    H22: Array  # [H22]_i:, over the inputs within the critic's `span`.
    covariance: Array | None = None
    """E[x xᵀ] under the present gain, if the critic knows it: N_i^κ by the states in `reach`."""


class Critic(ABC):
    """Gives an agent its rows of the Q-function for any gain, from all samples so far.

    The constructor does no heavy work, so a critic can be asked what it would need.
    """

    uses_samples: ClassVar[bool] = True

    span: int  # The radius within which the critic needs the agents' rows of K.
    reach: int  # The radius of the states that `QRows` cover.
    channels: dict[str, int]  # The radius of each channel on which the critic shares.

    def __init__(self, here: Locality, reach: int | None = None) -> None:
        """`reach` is the user's choice, for a critic that leaves one."""
        self.here = here

    def unknowns(self, extent: Extent) -> int:
        """Return how many parameters an agent fits in one regression."""
        return 0

    @abstractmethod
    def memory(self, extent: Extent) -> tuple[int, int]:
        """Return the numbers that an agent keeps, and those that it needs only while it works."""

    def gather(self, samples: list[Array], *, resumed: bool) -> None:
        """Take in a block from each agent on the `samples` channel; `resumed` after a gap."""
        raise NotImplementedError

    def prepare(self, *, last: bool) -> Procedure[None]:
        """Do what is done once a round, after its samples. No more follow the `last`."""
        yield from ()

    @abstractmethod
    def join(self, rows: list[Array]) -> Array:
        """Join the rows of K that were heard within `span`, over the states within `reach`."""

    @abstractmethod
    def estimate_q(self, gain: Gain) -> Procedure[QRows]:
        """Evaluate K, given as the inputs within `span` by the states within `reach`."""
