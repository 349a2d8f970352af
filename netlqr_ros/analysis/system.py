"""A linear-quadratic network problem, checked once so that nothing later has to."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from netlqr_ros.analysis.costs import couplings, input_cost, state_cost
from netlqr_ros.analysis.sampling import sampled, state_space
from netlqr_ros.errors import InputError
from netlqr_ros.lq.locality import Locality
from netlqr_ros.network.blocks import dense_block
from netlqr_ros.network.graph import Network
from netlqr_ros.network.matrices import Array, Indices, Sparse

MAX_AGENTS = 100_000
_DUST = 1e-6  # Of the largest weight. A smaller edge that has no twin is rounding.


@dataclass(frozen=True, eq=False)
class LinearSystem:
    """x⁺ = Ax + Bu + w with w ~ N(0, σ_w² I), the cost xᵀSx + uᵀRu, and a first gain u = K0·x.

    The matrices are `scipy.sparse.csr_matrix`. Build one with `from_matrices`.
    """

    A: Sparse
    B: Sparse
    S: Sparse
    R: Sparse
    K0: Sparse
    network: Network
    sigma_w: float

    @classmethod
    def from_matrices(
        cls,
        A: Any,
        B: Any,
        S: Any,
        R: Any,
        adjacency: Any,
        K0: Any,
        *,
        state_sizes: Any = None,
        input_sizes: Any = None,
        sigma_w: Any = 1.0,
        names: Sequence[str] | None = None,
        period: Any = None,
    ) -> "LinearSystem":
        """Check dense or sparse matrices, and raise `InputError` with the name of a bad one.

        Agent i owns `state_sizes[i]` consecutive states and `input_sizes[i]` consecutive inputs,
        one of each by default. Any entry of `adjacency` that is not zero is an edge. With a
        `period`, A and B are those of dx/dt = Ax + Bu, and are sampled with a zero-order hold.
        """
        graph = as_graph(adjacency)
        count = graph.shape[0]
        if names is not None and not len(names) == len(set(names)) == count:
            raise InputError(f"names must hold {count} different names, one for each agent")
        states = agent_sizes("state_sizes", state_sizes, count, least=1)
        inputs = agent_sizes("input_sizes", input_sizes, count, least=0)
        n, m = int(states.sum()), int(inputs.sum())
        shapes = {"A": (n, n), "B": (n, m), "S": (n, n), "R": (m, m), "K0": (m, n)}
        given = {"A": A, "B": B, "S": S, "R": R, "K0": K0}
        matrices = {name: as_sparse(name, value) for name, value in given.items()}
        for name, shape in shapes.items():
            if matrices[name].shape != shape:
                raise InputError(
                    f"{name} has shape {matrices[name].shape} and must have {shape}: adjacency has "
                    f"{count} agents, whose state_sizes add up to {n} and input_sizes to {m}"
                )
        network = Network(graph, states, inputs, names)
        matrices["S"] = state_cost(matrices["S"], network)
        matrices["R"] = input_cost(matrices["R"], network)
        if period is not None:
            matrices["A"], matrices["B"] = sampled(matrices["A"], matrices["B"], period)
        return cls(**matrices, network=network, sigma_w=_noise(sigma_w))

    @classmethod
    def from_state_space(
        cls, model: Any, S: Any, R: Any, adjacency: Any, K0: Any, *, period: Any = None, **more: Any
    ) -> "LinearSystem":
        """Take A and B from a system of python-control or SciPy, and the rest as `from_matrices`.

        A continuous-time model needs a `period`. C and D are not used: agents read their states.
        """
        A, B, period = state_space(model, period)
        return cls.from_matrices(A, B, S, R, adjacency, K0, period=period, **more)

    @cached_property
    def input_units(self) -> Array:
        """The size of each input that costs 1 by itself."""
        return 1 / np.sqrt(self.R.diagonal())

    @cached_property
    def cost_radius(self) -> int:
        """2 if S couples adjacent agents, and 1 if each agent's cost is its own."""
        return 2 if len(couplings(self.S, self.network.state_owner)[0]) else 1

    def local_cost(self, i: int) -> Array:
        """Return agent i's rows of blockdiag(S, R), over the variables within `cost_radius`."""
        network = self.network
        return dense_block(self._cost, network.variables(i), network.variables(i, self.cost_radius))

    def locality(self, i: int, kappa: int) -> Locality:
        """Return what agent i is told. It holds nothing of A or B."""
        cost, radius = self.local_cost(i), self.cost_radius
        return Locality(self.network, i, kappa, cost, radius, self.sigma_w, self.input_units)

    @cached_property
    def _cost(self) -> Sparse:
        return sparse.block_diag([self.S, self.R], format="csr")


def as_sparse(name: str, value: Any) -> Sparse:
    """Return a copy of `value` as a real, finite CSR matrix with no stored zeros."""
    if not sparse.issparse(value):
        try:
            value = np.asarray(value)
        except ValueError:
            raise InputError(f"{name} must be a matrix, but its rows differ in length") from None
    if value.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {value.dtype}")
    if value.ndim != 2:
        raise InputError(f"{name} must be a matrix, but has shape {value.shape}")
    matrix = sparse.csr_matrix(value.astype(float))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if not np.isfinite(matrix.data).all():
        entries = matrix.tocoo()
        k = np.argmin(np.isfinite(entries.data))
        raise InputError(
            f"{name}[{entries.row[k]}, {entries.col[k]}] is {entries.data[k]}; it must be finite"
        )
    return matrix


def as_graph(adjacency: Any) -> Sparse:
    """Return the edges of a square, symmetric matrix, or of a networkx graph."""
    if hasattr(adjacency, "adj"):
        adjacency = _from_networkx(adjacency)
    weights = abs(as_sparse("adjacency", adjacency))
    edges = weights.astype(bool).astype(int)
    if not 0 < edges.shape[0] == edges.shape[1]:
        raise InputError(f"adjacency must be square and not empty, but has shape {edges.shape}")
    if edges.shape[0] > MAX_AGENTS:
        raise InputError(f"adjacency has {edges.shape[0]:,} agents; the limit is {MAX_AGENTS:,}")
    rows, columns = ((weights > _DUST * weights.max()).astype(int) > edges.T).nonzero()
    if len(rows):
        i, j = rows[0], columns[0]
        raise InputError(
            f"adjacency is not symmetric: it has the edge [{i}, {j}] but not [{j}, {i}]. "
            "The graph must be undirected."
        )
    edges = edges.multiply(edges.T)
    return sparse.triu(edges, 1) + sparse.tril(edges, -1)


def _from_networkx(graph: Any) -> Sparse:
    """Return the matrix of a graph, whose nodes are the agents in their own order."""
    place = {node: i for i, node in enumerate(graph.adj)}
    edges = [(place[node], place[other]) for node in place for other in graph.adj[node]]
    rows, columns = np.array(edges, dtype=int).reshape(-1, 2).T
    return sparse.csr_matrix((np.ones(len(edges)), (rows, columns)), shape=(len(place),) * 2)


def agent_sizes(name: str, value: Any, count: int, least: int) -> Indices:
    """Return how many states, outputs or inputs each agent has, from one number or a list."""
    if value is None:
        return np.ones(count, dtype=int)
    sizes = np.ravel(value) if np.ndim(value) else np.full(count, value)
    if len(sizes) != count:
        raise InputError(f"{name} has {len(sizes)} entries, but adjacency has {count} agents")
    if sizes.dtype.kind not in "iuf" or not np.isin(sizes, np.arange(least, 10_001)).all():
        raise InputError(f"{name} must hold whole numbers from {least} to 10,000")
    if not sizes.any():
        raise InputError(f"{name} is zero for every agent, so there is nothing to control")
    return sizes.astype(int)


def _noise(sigma_w: Any) -> float:
    value = np.ravel(sigma_w)
    if len(value) != 1 or value.dtype.kind not in "iuf" or not 0 <= float(value[0]) <= 1e12:
        raise InputError(f"sigma_w must be one number from 0 to 1e12, not {sigma_w}")
    return float(value[0])
