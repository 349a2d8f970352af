"""Blocks of matrices that span the network: cutting one out, and adding several up."""

import hashlib
from collections.abc import Callable, Sequence
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from netlqr_ros.network.matrices import Array, Indices, Sparse

_IN_USE: WeakValueDictionary[bytes, Indices] = WeakValueDictionary()


def dense_block(matrix: Sparse, rows: Indices, columns: Indices) -> Array:
    """Return some rows of `matrix` over the sorted `columns`, which hold all of their entries.

    SciPy's own indexing takes time in proportion to the whole matrix.
    """
    block = np.zeros((len(rows), len(columns)))
    for k, row in enumerate(rows):
        stored = slice(matrix.indptr[row], matrix.indptr[row + 1])
        block[k, np.searchsorted(columns, matrix.indices[stored])] = matrix.data[stored]
    return block


class Assembler:
    """Adds neighbours' blocks of a network-wide matrix into the part of it that an agent keeps.

    Sender j's block lies at `rows_of(j)` by `columns_of(j)`, and the agent keeps `rows` by
    `columns`. Entries outside that are dropped, and entries that coincide are summed.
    """

    def __init__(
        self,
        senders: Indices,
        rows_of: Callable[[int], Indices],
        columns_of: Callable[[int], Indices],
        rows: Indices,
        columns: Indices,
    ) -> None:
        self._shape = (len(rows), len(columns))
        self._size = len(rows) * len(columns)
        row_lists = [rows_of(j) for j in senders.tolist()]
        column_lists = [columns_of(j) for j in senders.tolist()]
        columns_by_row = [c for r, c in zip(row_lists, column_lists, strict=True) for _ in r]
        row, row_kept = _locate(np.concatenate(row_lists), rows)
        column, kept = _locate(np.concatenate(columns_by_row or [columns[:0]]), columns)
        widths = np.array([len(c) for c in columns_by_row], dtype=int)
        kept &= np.repeat(row_kept, widths)
        target = np.where(kept, np.repeat(row, widths) * len(columns) + column, self._size)
        self._target = shared(target)

    def __call__(self, blocks: Sequence[Array]) -> Array:
        """Return the kept part of the sum of `blocks`, which come in the order of the senders."""
        sums: Any = np.bincount(self._target, np.concatenate(blocks, axis=None), self._size + 1)
        return sums[: self._size].reshape(self._shape)


def shared(indices: Indices) -> Indices:
    """Return one copy for all agents whose surroundings have the same shape, as on a grid."""
    return _IN_USE.setdefault(hashlib.blake2b(indices.tobytes()).digest(), indices)


def _locate(wanted: Indices, among: Indices) -> tuple[Indices, np.ndarray]:
    """Return the position of each of `wanted` in sorted `among`, and whether it is there."""
    position = np.searchsorted(among, wanted)
    return position, np.append(among, -1)[position] == wanted
