"""All that the agents are told: the graph, the cost, a first gain and the limits."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from netlqr_ros.network.graph import Network
from netlqr_ros.network.matrices import Array, Indices, Sparse

LEAST_ORDERS = {"model": 3, "lstdq": 1}
"""By critic. With fewer than three samples, a velocity cannot be told from noisy positions. But
LSTDQ fits the square of the state, and so starts from the paper's own."""
LARGEST = 1e100  # Of a reading or an input, so that sums of their squares stay finite.
_ROUNDS = 6  # Five new gains are enough to come from a weak K0 to the best one.
_ROUND_STEPS = (100, 1000)  # Fewer samples fit no model, and more only delay a better gain.
_WINDOW = (1000, 20_000)  # The samples that a model is fitted to. More gain under 1% of the cost.


@dataclass(frozen=True, eq=False)
class Problem:
    """The `network`'s states are the measured outputs. Its variables, y then u, are the *signals*.

    Each array has an entry for each input, or for each output.
    """

    network: Network
    S: Sparse
    R: Sparse
    K0: Sparse
    u0: Array
    exploration: Array
    low: Array
    high: Array
    output_low: Array
    output_high: Array
    safe_input: Array
    max_rate: Array
    integral: Array  # 1 for an input with integral action, and else 0.
    kappa: int
    samples: int
    seed: int
    critic: str
    late: bool = False  # Whether a neighbour's reading comes too late for the step that it is of.
    numbers: tuple[int, ...] = ()  # For a `part`, each agent's number in the whole network.

    @property
    def width(self) -> int:
        """The number of signals."""
        return self.network.n + self.network.m

    @property
    def step_radius(self) -> int:
        """Agents at a distance under this are heard at every step, for the trial as well."""
        return max(self.kappa, 2)

    @property
    def fit_radius(self) -> int:
        """An agent's next output is regressed on the signals at a distance under this."""
        return max(self.kappa + 1, 2 * self.kappa - 1 if self.critic == "lstdq" else 0)

    @property
    def reach(self) -> int:
        """An agent's patch holds the agents at a distance under this. It hears no others."""
        return self.fit_radius + 1

    @cached_property
    def round_steps(self) -> int:
        """The steps from one fit to the next."""
        return int(np.clip(self.samples // _ROUNDS, *_ROUND_STEPS))

    def window(self, recorded: int = 0) -> int:
        """Return how many samples to keep, so that the last fit of a run forgets earlier runs."""
        return int(np.clip(max(self.samples - self.round_steps, recorded), *_WINDOW))

    @cached_property
    def cost(self) -> Sparse:
        """blockdiag(S, R), over the signals."""
        return sparse.block_diag([self.S, self.R], format="csr")

    @cached_property
    def owner(self) -> Indices:
        """The agent of each signal."""
        return np.concatenate([self.network.state_owner, self.network.input_owner])

    def part(self, i: int) -> "Problem":
        """Return the problem of agent i's steps. Its neighbours are there only to be heard."""
        whole, radius = self.network, self.step_radius
        agents, y, u = (
            whole.neighbourhood(i, radius),
            whole.states(i, radius),
            whole.inputs(i, radius),
        )
        own_y, own_u = whole.state_owner[y] == i, whole.input_owner[u] == i
        names, edges = [whole.names[j] for j in agents], whole.adjacency[agents][:, agents]
        by_input = ("u0", "exploration", "low", "high", "safe_input", "max_rate")
        return replace(
            self,
            network=Network(edges, whole.state_sizes[agents], whole.input_sizes[agents], names),
            S=self.S[y][:, y],
            R=self.R[u][:, u],
            K0=sparse.csr_matrix(self.K0[u][:, y].multiply(own_u[:, None]).toarray()),
            output_low=np.where(own_y, self.output_low[y], -np.inf),
            output_high=np.where(own_y, self.output_high[y], np.inf),
            integral=self.integral[u] * own_u,
            numbers=tuple(agents.tolist()),
            **{name: getattr(self, name)[u] for name in by_input},
        )

    def cost_among(self, signals: Indices) -> Array:
        """Return the part of `cost` that lies between some sorted signals."""
        cost, block = self.cost, np.zeros((len(signals), len(signals)))
        for k, row in enumerate(signals):
            stored = slice(cost.indptr[row], cost.indptr[row + 1])
            places = np.minimum(np.searchsorted(signals, cost.indices[stored]), len(signals) - 1)
            inside = signals[places] == cost.indices[stored]
            block[k, places[inside]] = cost.data[stored][inside]
        return block
