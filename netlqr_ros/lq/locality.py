"""What one lq agent knows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from netlqr_ros.network.blocks import Assembler
from netlqr_ros.network.graph import Network
from netlqr_ros.network.matrices import Array, Indices

Extent: TypeAlias = Callable[[int], tuple[int, int]]
"""For one agent: the number of states and of inputs at a distance under a given radius."""


@dataclass(frozen=True)
class Locality:
    """All that agent i is told: the graph, its own cost, and the scale of noise and inputs."""

    network: Network
    i: int
    kappa: int
    cost_rows: Array
    """The agent's rows of blockdiag(S, R), over the variables within `cost_radius`."""
    cost_radius: int  # 2 if S couples adjacent agents anywhere in the network, and else 1.
    sigma_w: float
    input_units: Array
    """1/√R_jj for each input: a size by which inputs in different units can be compared."""

    @property
    def name(self) -> str:
        """The agent's name, for messages."""
        return self.network.names[self.i]

    @cached_property
    def cost(self) -> Array:
        """blockdiag([S]_ii, [R]_ii), over the agent's own states and inputs."""
        own = np.searchsorted(self.variables(self.cost_radius), self.variables())
        return self.cost_rows[:, own]

    def members(self, radius: int) -> Indices:
        """Return the agents at a distance under `radius`."""
        return self.network.neighbourhood(self.i, radius)

    def states(self, radius: int = 1) -> Indices:
        """Return the positions in x of the states at a distance under `radius`."""
        return self.network.states(self.i, radius)

    def inputs(self, radius: int = 1) -> Indices:
        """Return the positions in u of the inputs at a distance under `radius`."""
        return self.network.inputs(self.i, radius)

    def variables(self, radius: int = 1) -> Indices:
        """Return the positions in (x, u) of the variables at a distance under `radius`."""
        return self.network.variables(self.i, radius)

    def nearer(self, heard: list[Array], radius: int, wanted: int) -> list[Array]:
        """Of the messages `heard` within `radius`, return those from within `wanted`."""
        if wanted == radius:
            return heard
        return [heard[k] for k in np.searchsorted(self.members(radius), self.members(wanted))]

    def gain_assembler(self, span: int, states: Indices) -> Assembler:
        """Return what joins the rows of K of the agents within `span`, over `states`."""
        network = self.network
        return Assembler(
            self.members(span),
            network.inputs,
            lambda j: network.states(j, self.kappa),
            self.inputs(span),
            states,
        )

    def sample_rows(self, radius: int, variables: Indices) -> Indices:
        """Return where `variables` are when the samples heard within `radius` are stacked."""
        heard = np.concatenate([self.network.variables(j) for j in self.members(radius)])
        return np.argsort(heard)[np.searchsorted(self.variables(radius), variables)]
