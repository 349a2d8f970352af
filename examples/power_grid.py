"""Frequency control of a power grid: a network that is no building, learned from Python.

Each of 30 buses follows the swing equation, with its phase angle θ and its frequency deviation ω
as states and an injection of power u as input:

    θ' = ω,    M·ω' = −D·ω − Σ_j b_j·(θ − θ_j) + u

The grid is made up. `python examples/power_grid.py FILE.npz` saves it for `netlqr`, and is how
config/power_grid.npz was made.
"""

import sys

import numpy as np
from scipy import linalg, signal, spatial
from scipy.sparse import csgraph

import netlqr_ros


def power_grid(buses: int = 30, seed: int = 1, period: float = 0.2) -> netlqr_ros.LinearSystem:
    """Return a grid on scattered buses: their shortest tree, and lines to near neighbours."""
    random = np.random.default_rng(seed)
    distance = spatial.distance.squareform(spatial.distance.pdist(random.random((buses, 2))))
    lines = csgraph.minimum_spanning_tree(distance).toarray() > 0
    lines[np.arange(buses), np.argsort(distance)[:, 2]] = True
    lines = np.triu(lines | lines.T)
    susceptance = lines * random.uniform(0.5, 1.5, lines.shape)
    laplacian = csgraph.laplacian(susceptance + susceptance.T)
    M, D = random.uniform(0.7, 1.5, buses), random.uniform(0.3, 0.8, buses)

    # The state is (θ_0, ω_0, θ_1, ω_1, ...), so that each bus owns two entries in a row.
    F = linalg.block_diag(*([[0, 1], [0, -d / m]] for m, d in zip(M, D, strict=True)))
    F[1::2, ::2] = -laplacian / M[:, None]
    G = np.kron(np.diag(1 / M), [[0], [1]])
    A, B, *_ = signal.cont2discrete((F, G, np.eye(2 * buses), 0), period)
    eye = np.eye(buses)
    return netlqr_ros.LinearSystem.from_matrices(
        A=A,
        B=B,
        S=np.kron(eye, np.diag([4.0, 4.0])),
        R=eye,
        adjacency=lines | lines.T,
        K0=np.kron(eye, [[-0.3, -0.5]]),  # Droop control with weak integral action.
        state_sizes=[2] * buses,
        sigma_w=0.01,
    )


if __name__ == "__main__":
    system = power_grid()
    result = netlqr_ros.learn(system, kappa=3, critic="model", samples=5000, exploration=0.3)
    for score in result.history[::2]:
        print(f"iteration {score.iteration:2}: {score.cost_gap:7.2%} above optimal")
    if len(sys.argv) > 1:
        netlqr_ros.save_system(sys.argv[1], system)
