"""How often learning makes a network worse, with the guard and without. See docs/evaluation.md.

Usage: python benchmarks/harm.py [CRITIC ...]
"""

import itertools
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from common import verdict
from scipy import signal
from scipy.sparse import csgraph

from netlqr_ros import InputError, LearningError, LinearSystem, learn
from netlqr_ros.network.matrices import Array

DATA = ((300, 4), (2000, 2), (2000, 20))
"""Samples and exploration. The last pair, at κ = 3, is the good data."""
RUNS = [*itertools.product(DATA, (1, 2, 3), range(3))]


def row_of(agents: int) -> Array:
    """Return the adjacency of agents in a row."""
    return np.eye(agents, k=1) + np.eye(agents, k=-1)


def scalars(own: float, coupling: float, K0: float, S: float) -> LinearSystem:
    """Return 20 agents in a row, with one state each."""
    graph, eye = row_of(20), np.eye(20)
    A = own * eye + coupling * graph
    return LinearSystem.from_matrices(A, eye, S * eye, eye, graph, K0 * eye)


def bodies(F: Array, period: float, K0: list[float], R: float = 1.0) -> LinearSystem:
    """Return agents in a row with ẋ = Fx, each with a position, and a speed that it pushes."""
    agents, eye = len(F) // 2, np.eye(len(F) // 2)
    A, B, *_ = signal.cont2discrete((F, np.kron(eye, [[0], [1]]), np.eye(len(F)), 0), period)
    costs = np.eye(len(F)), R * eye
    return LinearSystem.from_matrices(
        A, B, *costs, row_of(agents), np.kron(eye, [K0]), state_sizes=[2] * agents
    )


def networks() -> dict[str, LinearSystem]:
    """Return five textbook networks."""
    pull = [[0, 0], [-1, 0]]
    springs = np.kron(np.eye(20), [[0, 1], [-2, -0.02]]) - np.kron(row_of(20), pull)
    cars = np.kron(np.eye(10), [[0, -1], [0, -0.2]]) + np.kron(np.eye(10, k=-1), [[0, 1], [0, 0]])
    upright = np.kron(np.eye(10), [[0, 1], [9.8, 0]])
    upright += 2 * np.kron(csgraph.laplacian(row_of(10)), pull)
    return {
        "barely unstable chain": scalars(1.01, 0.01, -0.3, 1e-3),
        "unstable chain": scalars(1.1, 0.3, -0.9, 1),
        "masses on springs": bodies(springs, 0.2, [0, -0.1]),
        "cars that follow": bodies(cars, 0.2, [0.5, -1.5]),
        "inverted pendulums": bodies(upright, 0.05, [-30, -10], R=0.1),
    }


def survey(
    system: LinearSystem, critic: str, guard: bool, rounds: int = 1
) -> tuple[int, int, float]:
    """Return the runs that did harm, those that were refused, and the gap with good data."""
    harmed, refused, gaps = 0, 0, []
    for (samples, exploration), kappa, seed in RUNS:
        settings = {"critic": critic, "guard": guard, "exploration": exploration, "rounds": rounds}
        try:
            result = learn(system, kappa=kappa, seed=seed, samples=samples, **settings)
        except InputError:
            refused += 1
            continue
        except LearningError:
            harmed, gap = harmed + 1, np.inf
        else:
            costs, gap = [score.cost for score in result.history], result.cost_gap
            harmed += max(costs) > 1.05 * costs[0]
        if ((samples, exploration), kappa) == (DATA[-1], 3):
            gaps.append(gap)
    return harmed, refused, float(np.median(gaps))


def main(critics: list[str]) -> int:
    """Print a table for each critic, and return 1 if the guarded `model` critic misses a target."""
    met, systems = True, networks()
    with ProcessPoolExecutor() as pool:
        for critic in critics or ["model", "lstdq"]:
            jobs = [
                [pool.submit(survey, s, critic, g) for g in (False, True)] for s in systems.values()
            ]
            found = np.array([[job.result() for job in pair] for pair in jobs])
            print(f"| {critic} | harm, no guard | guard | gap with good data, no guard | guard |")
            for name, (plain, guarded) in zip(systems, found, strict=True):
                gaps = f"{plain[2]:.2%} | {guarded[2]:.2%}"
                print(f"| {name} | {plain[0]:.0f} | {guarded[0]:.0f} | {gaps} |")
            harm, refused = found[:, :, :2].sum(axis=0).T.astype(int)
            runs = len(RUNS) * len(systems) - refused
            print(f"harm in {harm[0]} of {runs[0]} runs, and guarded in {harm[1]} of {runs[1]}")
            if critic == "model":
                met = harm[1] <= 3 and (found[:, 1, 2] <= 1.25 * found[:, 0, 2] + 0.005).all()
                print(f"at most 3, with gaps within a quarter and half a point: {verdict(met)}")
                in_rounds = [pool.submit(survey, s, critic, True, 8) for s in systems.values()]
                print(f"guarded, in 8 rounds: harm in {sum(job.result()[0] for job in in_rounds)}")
    return int(not met)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
