"""Textbook networks, as the keywords of `LinearSystem.from_matrices`."""

import numpy as np
from scipy import signal
from scipy.sparse import csgraph

SPRING = [[0, 0], [-1, 0]]


def path(agents):
    return np.eye(agents, k=1) + np.eye(agents, k=-1)


def ring(agents):
    return path(agents) + np.eye(agents, k=agents - 1) + np.eye(agents, k=1 - agents)


def first_order(graph, own, coupling, K0):
    eye = np.eye(len(graph))
    A = own * eye + coupling * graph
    return {"A": A, "B": eye, "S": eye, "R": eye, "adjacency": graph, "K0": K0 * eye}


def masses(graph, own, stiffness, period, K0, R=1.0):
    """Agents with a position and a speed, and a spring on each edge."""
    eye = np.eye(len(graph))
    F = np.kron(eye, own) + stiffness * np.kron(csgraph.laplacian(graph), SPRING)
    A, B, *_ = signal.cont2discrete((F, np.kron(eye, [[0], [1]]), np.eye(len(F)), 0), period)
    matrices = {"A": A, "B": B, "S": np.eye(len(A)), "R": R * eye, "K0": np.kron(eye, [K0])}
    return matrices | {"adjacency": graph, "state_sizes": [2] * len(eye)}


def pendulums(agents=10):
    return masses(path(agents), [[0, 1], [9.8, 0]], 2, 0.05, [-30, -10], R=0.1)


def free_masses(graph, stiffness, period, K0, speed_weight):
    """Nothing but K0 ties these to the ground, so all of them can drift together."""
    matrices = masses(graph, [[0, 1], [0, -0.1]], stiffness, period, K0)
    return matrices | {"S": np.diag([1.0, speed_weight] * len(graph)), "sigma_w": 0.01}


def oscillators(agents=12):
    """A chain whose cost is its energy, most of which is in the springs between neighbours."""
    graph = path(agents)
    S = np.kron(csgraph.laplacian(graph), np.diag([5.0, 0.0])) + np.eye(2 * agents) / 2
    return masses(graph, [[0, 1], [-1, -0.05]], 1, 0.2, [0, -0.3]) | {"S": S}
