"""Checks that the cost matrices are sums of local costs, and takes the rounding out of them."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from netlqr_ros.errors import InputError
from netlqr_ros.network.blocks import dense_block
from netlqr_ros.network.graph import Network
from netlqr_ros.network.matrices import Array, Indices, Sparse

_ROUNDING = 1e-2
"""An entry may be off by this share of √(M_ii·M_jj), in any units: three digits, or float16."""
_WEAK = 1e-3
"""The share under which all of S between agents is rounding, and no cost that someone meant."""
_DECIMALS = 5e-4
"""Three decimals are off by this share of the largest weight that a state is coupled with."""
_SINGLE = 1e-6
"""Arithmetic in float32 leaves this share of the largest weight where a zero belongs."""
_DOUBLE = 1e-9
"""A negative eigenvalue of this share needs no repair."""


def state_cost(S: Sparse, network: Network) -> Sparse:
    """Return S without its rounding: symmetric, semidefinite and coupling only adjacent agents."""
    owner, dust = network.state_owner, _SINGLE * abs(S).max()
    rows, columns = couplings(S, owner)
    if len(rows) and _significant(S, S, _WEAK, dust)[rows, columns].any():
        apart = ~np.ravel(network.adjacency[owner[rows], owner[columns]])
        rows, columns = rows[apart], columns[apart]
    advice = ", which are not adjacent. Link them in adjacency, or set that entry to zero."
    S = _symmetric("S", _without("S", S, (rows, columns), owner, network, dust, advice), dust)
    if _is_definite(S + sparse.diags(_DOUBLE * S.diagonal() + 1e-300)):
        return S
    weights = np.abs(S.diagonal())
    largest = np.ravel((S.astype(bool) @ sparse.diags(weights)).max(axis=1).toarray())
    slack = _ROUNDING * weights + _DECIMALS * largest + dust
    if (repaired := _shifted(S, slack)) is None:
        _check_blocks("S", S, slack, owner, network, "semidefinite")
        raise InputError(
            "S must be positive semidefinite, but its entries between agents are too large for "
            "its diagonal. A cost of w·(x_i − x_j)² has w at [i, i] and [j, j], and −w between."
        )
    return repaired


def input_cost(R: Sparse, network: Network) -> Sparse:
    """Return R without its rounding: symmetric, definite and block-diagonal."""
    owner, advice = network.input_owner, ". R must be block-diagonal, a block an agent."
    R = _symmetric("R", _without("R", R, couplings(R, owner), owner, network, 0.0, advice), 0.0)
    if _is_definite(R):
        return R
    slack = _ROUNDING * np.abs(R.diagonal())
    if (repaired := _shifted(R, slack)) is None:
        _check_blocks("R", R, slack, owner, network, "definite")
        raise InputError("R must be positive definite")
    return repaired


def couplings(matrix: Sparse, owner: Indices) -> tuple[Indices, Indices]:
    """Return the rows and the columns of the entries that lie between two agents."""
    rows, columns = matrix.nonzero()
    between = owner[rows] != owner[columns]
    return rows[between], columns[between]


def _significant(entries: Sparse, cost: Sparse, share: float, dust: float) -> Sparse:
    """Return the mask of the `entries` that are more than rounding, by the diagonal of `cost`."""
    entries, size = entries.tocoo(), np.sqrt(np.abs(cost.diagonal()))
    least = np.maximum(share * size[entries.row] * size[entries.col], dust + 1e-300)
    return sparse.csr_matrix(
        (np.abs(entries.data) >= least, (entries.row, entries.col)), cost.shape
    )


def _without(
    name: str,
    matrix: Sparse,
    places: tuple[Indices, Indices],
    owner: Indices,
    network: Network,
    dust: float,
    advice: str,
) -> Sparse:
    """Return `matrix` without its entries at `places`, which may only be rounding."""
    stray = matrix.multiply(sparse.csr_matrix((np.ones(len(places[0])), places), matrix.shape))
    for row, column in zip(*_significant(stray, matrix, _ROUNDING, dust).nonzero(), strict=True):
        first, second = network.names[owner[row]], network.names[owner[column]]
        raise InputError(
            f"{name}[{row}, {column}] couples the costs of {first} and {second}{advice}"
        )
    return matrix - stray


def _symmetric(name: str, matrix: Sparse, dust: float) -> Sparse:
    uneven = _significant(matrix - matrix.T, matrix, _ROUNDING, dust)
    for i, j in zip(*uneven.nonzero(), strict=True):
        raise InputError(
            f"{name} is not symmetric: {name}[{i}, {j}] is {matrix[i, j]:.4g}, "
            f"and {name}[{j}, {i}] is {matrix[j, i]:.4g}"
        )
    return sparse.csr_matrix((matrix + matrix.T) / 2)


def _shifted(matrix: Sparse, slack: Array) -> Sparse | None:
    """Add to the diagonal about the least share of `slack` that makes `matrix` definite."""
    for share in 4.0 ** np.arange(-8, 1):
        if _is_definite(shifted := sparse.csr_matrix(matrix + sparse.diags(share * slack))):
            return shifted
    return None


def _check_blocks(
    name: str, matrix: Sparse, slack: Array, owner: Indices, network: Network, kind: str
) -> None:
    """Name the first agent whose own block is further from definite than `slack`."""
    entries = matrix.tocoo()
    entries.data = entries.data * (owner[entries.row] == owner[entries.col])
    blocks = entries.tocsr()
    blocks.eliminate_zeros()
    for agent in np.unique(owner[_dominance(blocks) <= 0]):
        own = np.arange(*np.searchsorted(owner, [agent, agent + 1]))
        block = dense_block(blocks, own, own)
        if np.linalg.eigvalsh(block + np.diag(slack[own]))[0] <= 0:
            raise InputError(
                f"{name} must be positive {kind}, but the block of {network.names[agent]} has "
                f"the eigenvalue {np.linalg.eigvalsh(block)[0]:.3g}"
            )


def _dominance(matrix: Sparse) -> Array:
    """Return by how much each diagonal entry outweighs the rest of its row."""
    return np.asarray(2 * matrix.diagonal() - np.ravel(abs(matrix).sum(axis=1)))


def _is_definite(matrix: Sparse) -> bool:
    """By Gershgorin's theorem if that will do, and else by the signs of the pivots."""
    if (_dominance(matrix) > 0).all():
        return True
    try:
        factors = splu(
            matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
    except RuntimeError:
        return False
    return bool((factors.perm_r == factors.perm_c).all() and (factors.U.diagonal() > 0).all())
