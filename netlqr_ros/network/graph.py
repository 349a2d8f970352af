"""The graph of agents, its neighbourhoods, and where each agent's variables sit in x and u."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from netlqr_ros.network.matrices import Array, Indices, Sparse


class Network:
    """An undirected graph whose agents each own a slice of the state x and of the input u.

    As in the paper, the κ-neighbourhood of i holds the agents at distance *less than* κ, so
    κ = 1 is the agent alone. Members and indices always come in ascending order.
    """

    def __init__(
        self,
        adjacency: Sparse,
        state_sizes: Sequence[int] | Indices,
        input_sizes: Sequence[int] | Indices,
        names: Sequence[str] | None = None,
    ) -> None:
        self.adjacency = sparse.csr_matrix(adjacency, dtype=bool)
        self.size: int = self.adjacency.shape[0]
        self.names = tuple(names or (f"agent_{i}" for i in range(self.size)))
        self.state_sizes = np.asarray(state_sizes, dtype=int)
        self.input_sizes = np.asarray(input_sizes, dtype=int)
        self.state_owner = np.repeat(np.arange(self.size), self.state_sizes)
        self.input_owner = np.repeat(np.arange(self.size), self.input_sizes)
        self.n = len(self.state_owner)
        self.m = len(self.input_owner)
        self.largest_agent = int(self.state_sizes.max()), int(self.input_sizes.max())
        """The most states, and the most inputs, that one agent has."""
        self._state_start = np.concatenate([[0], np.cumsum(self.state_sizes)])
        self._input_start = np.concatenate([[0], np.cumsum(self.input_sizes)])
        self._owners = {
            "agents": np.arange(self.size),
            "states": self.state_owner,
            "inputs": self.input_owner,
            "variables": np.concatenate([self.state_owner, self.input_owner]),
        }
        self._tables: dict[tuple[str, int], Sparse] = {}
        self._hops: dict[int, Indices] = {}

    def neighbourhood(self, i: int, kappa: int) -> Indices:
        """Return the agents of N_i^κ."""
        return self._row("agents", i, kappa)

    def neighbourhoods(self, kappa: int) -> Iterator[Indices]:
        """Yield N_i^κ for each agent in turn."""
        table = self._table("agents", kappa)
        return (table.indices[start:end] for start, end in pairwise(table.indptr.tolist()))

    def membership(self, kappa: int) -> Sparse:
        """Return the mask that has N_i^κ in row i."""
        return self._table("agents", kappa)

    def states(self, i: int, kappa: int = 1) -> Indices:
        """Return the positions in x of the states of N_i^κ."""
        return self._row("states", i, kappa)

    def inputs(self, i: int, kappa: int = 1) -> Indices:
        """Return the positions in u of the inputs of N_i^κ."""
        return self._row("inputs", i, kappa)

    def variables(self, i: int, kappa: int = 1) -> Indices:
        """Return the positions in the stacked (x, u) of the states, then inputs, of N_i^κ."""
        return self._row("variables", i, kappa)

    def hops(self, i: int, kappa: int) -> Indices:
        """Return the distance from agent i of each of `variables(i, kappa)`."""
        table = self._table("variables", kappa)
        if kappa not in self._hops:
            within = sum(self._table("variables", r + 1).astype(np.int16) for r in range(kappa))
            self._hops[kappa] = kappa - sparse.csr_matrix(within).sorted_indices().data
        return self._hops[kappa][table.indptr[i] : table.indptr[i + 1]]

    def state_slice(self, i: int) -> slice:
        """Return agent i's slice of x."""
        return slice(self._state_start[i], self._state_start[i + 1])

    def input_slice(self, i: int) -> slice:
        """Return agent i's slice of u."""
        return slice(self._input_start[i], self._input_start[i + 1])

    def distances(self, agents: Indices | None = None, limit: float = np.inf) -> Array:
        """Return a dense row of graph distances for each of `agents`; inf beyond `limit`."""
        rows: Array = csgraph.dijkstra(self.adjacency, unweighted=True, indices=agents, limit=limit)
        return rows

    def extent(self, distances: Array, radius: int) -> tuple[int, int]:
        """Return the number of states and of inputs under `radius`, from a row of `distances`."""
        near = distances < radius
        return int(self.state_sizes[near].sum()), int(self.input_sizes[near].sum())

    def gain_pattern(self, kappa: int) -> Sparse:
        """Return the m by n mask of the entries that a κ-truncated gain may use."""
        return self._table("states", kappa)[self.input_owner]

    def stack_gain(self, rows: Sequence[Array], kappa: int) -> Sparse:
        """Return the sparse K made of every agent's rows, each over the states of N_i^κ."""
        pattern = self.gain_pattern(kappa)
        values = np.concatenate(rows, axis=None)
        return sparse.csr_matrix((values, pattern.indices, pattern.indptr), shape=pattern.shape)

    def _row(self, kind: str, i: int, kappa: int) -> Indices:
        table = self._table(kind, kappa)
        row: Indices = table.indices[table.indptr[i] : table.indptr[i + 1]]
        return row

    def _table(self, kind: str, kappa: int) -> Sparse:
        """Return a mask with a row for each agent: the `kind` of things within its reach."""
        table = self._tables.get((kind, kappa))
        if table is None:
            if kind == "agents":
                table = self._grow(kappa)
            else:
                table = self._table("agents", kappa)[:, self._owners[kind]]
            table.sort_indices()
            self._tables[kind, kappa] = table
        return table

    def _grow(self, kappa: int) -> Sparse:
        reached = sparse.identity(self.size, dtype=bool, format="csr")
        for _ in range(kappa - 1):
            before, reached = reached.nnz, reached + reached @ self.adjacency
            if reached.nnz == before:
                break
        return reached


def undirected(neighbours: Sequence[Sequence[int]]) -> Sparse:
    """Return the symmetric 0/1 adjacency matrix. One end of an edge may name it, or both."""
    size = len(neighbours)
    i = np.repeat(np.arange(size), [len(near) for near in neighbours])
    j = np.array([other for near in neighbours for other in near], dtype=int)
    named = sparse.csr_matrix((np.ones(len(i)), (i, j)), shape=(size, size))
    return (named + named.T).astype(bool).astype(float)
