"""Learning on networks that can drift as a whole, with the guard on. See docs/evaluation.md.

The reactances of the IEEE 39-bus grid, and its generators' inertia, are those of the case
ieee39_full.xlsx of ANDES 2.0.0. The damping and the inertia of the load buses are made up.
"""

import itertools
import sys
import warnings
from collections.abc import Iterable

import numpy as np
from common import verdict
from scipy import signal
from scipy.sparse import csgraph

from netlqr_ros import LearningError, LinearSystem, learn
from netlqr_ros.errors import LearningWarning
from netlqr_ros.network.matrices import Array

REACTANCES = {
    1: {2: 0.0411, 39: 0.025},
    2: {3: 0.0151, 25: 0.0086, 30: 0.0181},
    3: {4: 0.0213, 18: 0.0133},
    4: {5: 0.0128, 14: 0.0129},
    5: {6: 0.0026, 8: 0.0112},
    6: {7: 0.0092, 11: 0.0082, 31: 0.025},
    7: {8: 0.0046},
    8: {9: 0.0363},
    9: {39: 0.025},
    10: {11: 0.0043, 13: 0.0043, 32: 0.02},
    12: {11: 0.0435, 13: 0.0435},
    13: {14: 0.0101},
    14: {15: 0.0217},
    15: {16: 0.0094},
    16: {17: 0.0089, 19: 0.0195, 21: 0.0135, 24: 0.0059},
    17: {18: 0.0082, 27: 0.0173},
    19: {20: 0.0138, 33: 0.0142},
    20: {34: 0.018},
    21: {22: 0.014},
    22: {23: 0.0096, 35: 0.0143},
    23: {24: 0.035, 36: 0.0272},
    25: {26: 0.0323, 37: 0.0232},
    26: {27: 0.0147, 28: 0.0474, 29: 0.0625},
    28: {29: 0.0151},
    29: {38: 0.0156},
}
"""Per unit, from bus to bus."""
GENERATORS = (87.4, 50.7, 60.4, 67.2, 56.2, 75.6, 54.1, 47.2, 116.2, 1199.0)
"""The inertia 2H at buses 30 to 39, in seconds."""


def swinging(
    springs: Array, mass: Array, period: float, weights: Iterable[float], K0: Iterable[float]
) -> LinearSystem:
    """Return masses that springs tie to each other, and that only K0 ties to the ground."""
    eye = np.eye(len(mass))
    F = np.kron(eye, [[0, 1], [0, 0]]) - np.kron(eye / mass, [[0, 0], [0, 0.1]])
    F -= np.kron(csgraph.laplacian(springs) / mass[:, None], [[0, 0], [1, 0]])
    model = signal.StateSpace(F, np.kron(eye / mass, [[0], [1]]), np.eye(len(F)), None)
    S, gain = np.kron(eye, np.diag([*weights])), np.kron(eye, [[*K0]])
    return LinearSystem.from_state_space(
        model, S, eye, springs, gain, period=period, state_sizes=2, sigma_w=0.01
    )


def ieee39(period: float, frequency_weight: float) -> LinearSystem:
    """Return the swing equations of the grid."""
    lines = np.zeros((39, 39))
    for bus, ends in REACTANCES.items():
        lines[bus - 1, np.array([*ends]) - 1] = 1 / np.array([*ends.values()])
    mass = np.array([20.0] * 29 + [*GENERATORS]) / 377
    return swinging(lines + lines.T, mass, period, (1, frequency_weight), (-0.1, -0.1))


def ring(agents: int, stiffness: float, period: float) -> LinearSystem:
    """Return a ring of equal masses."""
    links = np.roll(np.eye(agents), 1, axis=1)
    return swinging(stiffness * (links + links.T), np.ones(agents), period, (1, 10), (-0.1, -0.5))


def gap(system: LinearSystem, kappa: int, seed: int) -> float:
    """Return the gap at the end of a run, or inf if it diverges."""
    try:
        return learn(system, kappa=kappa, seed=seed, exploration=1).cost_gap
    except LearningError:
        return np.inf


def main() -> int:
    """Print the gaps of three seeds for each network and κ, and return 1 if a run diverges."""
    warnings.simplefilter("ignore", LearningWarning)
    networks = {
        "IEEE 39-bus grid, 20 ms": ieee39(0.02, 100),
        "IEEE 39-bus grid, 40 ms": ieee39(0.04, 1),
        "a ring of 24 free masses": ring(24, 50, 0.1),
    }
    stable = True
    for (name, system), kappa in itertools.product(networks.items(), (1, 2, 3)):
        gaps = [gap(system, kappa, seed) for seed in range(3)]
        print(f"| {name} | {kappa} | {', '.join(f'{g:.1%}' for g in gaps)} |", flush=True)
        stable &= max(gaps) < np.inf
    print(f"no run diverges: {verdict(stable)}")
    return int(not stable)


if __name__ == "__main__":
    sys.exit(main())
