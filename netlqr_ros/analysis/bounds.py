"""The paper's bounds, and the measured values that they bound.

The paper numbers its results in one sequence: Lemma 1, Theorem 2, Corollaries 3 and 4.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netlqr_ros.analysis.decay import Decay, Profile, check_agent, profile, truncate
from netlqr_ros.analysis.exponential_stability import Stability, stability
from netlqr_ros.analysis.lqr import ClosedLoop
from netlqr_ros.network.matrices import Array


@dataclass(frozen=True)
class Premises:
    """The constants that the results assume. A, B, K and L share one rate, γ_sys."""

    N: int
    gamma: float
    c_A: float
    c_B: float
    c_K: float
    c_L: float
    """Of L = A + BK as it is. Theorem 2 puts c_A + N·c_B·c_K in its place."""
    stability: Stability


@dataclass(frozen=True)
class Comparison:
    """A bound on the decay of a matrix away from an agent, beside the matrix's own decay."""

    bound: Decay
    fitted: Decay
    share: float
    """The largest ratio of a block's norm to the bound. The bound holds if this is at most 1."""


@dataclass(frozen=True)
class Truncation:
    """The error of truncating H_i to N_i^κ: the largest over H_i11, H_i12 and H_i22."""

    kappa: int
    error: float
    bound: float
    """N·c_H·e^(−γ_P·κ), which is what the proof of Corollary 4 gives."""
    printed_bound: float
    """The same with √N, as the paper states it."""


@dataclass(frozen=True)
class AgentBounds:
    """Every result of the paper's Section III, for one agent."""

    agent: int
    lemma_1: Comparison
    """P_i, from the measured constants of L and of the agent's stage cost."""
    theorem_2: Comparison
    """P_i, from the constants of A, B and K."""
    corollary_3: Comparison
    """The largest of the blocks of H_i11, H_i12 and H_i22."""
    corollary_4: tuple[Truncation, ...]


def premises(loop: ClosedLoop, gamma: float | None = None) -> Premises:
    """Return the constants that the paper's bounds assume, measured on a stable loop.

    The fields are `N`, `gamma`, `c_A`, `c_B`, `c_K`, `c_L` and `stability`. `gamma` is γ_sys, by
    default the slowest fitted rate of A, B and K.
    """
    network = loop.system.network
    A, B, K, L = (
        profile(X, network, blocks)
        for X, blocks in ((loop.A, "xx"), (loop.B, "xu"), (loop.K, "ux"), (loop.L, "xx"))
    )
    if gamma is None:
        # A block-diagonal matrix decays at every rate, so it has no say.
        coupling = [X for X in (A, B, K) if X.norms[X.distances > 0].any()]
        gamma = min((X.fit().gamma for X in coupling), default=1.0)
    c_A, c_B, c_L = (max(X.fit(gamma).c, 1.0) for X in (A, B, L))
    return Premises(network.size, gamma, c_A, c_B, K.fit(gamma).c, c_L, stability(loop.L))


def lemma_1(N: int, stable: Stability, L: Decay, c_M: float, norm_M: float) -> Decay:
    """Return the decay away from i of P = LᵀPL + M, if M is (c_M, L.gamma)-SED away from i."""
    tau, rho = stable.tau, stable.rho
    c_P = norm_M * tau * tau / -np.expm1(-2 * rho) + 2 * c_M
    return Decay(float(c_P), float(rho * L.gamma / (rho + np.log(N * L.c))))


def theorem_2(given: Premises, norm_S: float, norm_R: float, norm_M: float) -> Decay:
    """Return the decay of P_i, from the norms of [S]_ii, [R]_ii and the agent's stage cost."""
    L = Decay(given.c_A + given.N * given.c_B * given.c_K, given.gamma)
    return lemma_1(given.N, given.stability, L, norm_S + norm_R * given.c_K * given.c_K, norm_M)


def corollary_3(given: Premises, norm_S: float, norm_R: float, P: Decay) -> Decay:
    """Return the decay of H_i11, H_i12 and H_i22, from that of P_i."""
    a, b = given.N * given.c_A, given.N * given.c_B
    return Decay(max(norm_S + a * a * P.c, a * b * P.c, norm_R + b * b * P.c), P.gamma)


def corollary_4(N: int, H: Decay, kappa: int) -> float:
    """Return a bound on the error of κ-truncating a matrix that decays as H away from an agent.

    The paper has √N for N. Its proof takes (Σ‖x_r‖)² ≤ Σ‖x_r‖², which lacks a factor of N.
    """
    return N * float(H.at(kappa))


def agent_bounds(
    loop: ClosedLoop, i: int, kappas: Sequence[int] = (), given: Premises | None = None
) -> AgentBounds:
    """Return the paper's bounds for agent i, each with the measured value that it bounds.

    The fields are `lemma_1`, `theorem_2`, `corollary_3`, and `corollary_4` with an entry for each
    of `kappas`. To save time over many agents, pass `premises(loop)` as `given`.
    """
    network, n = loop.system.network, len(loop.A)
    check_agent(i, network)
    M, P, H = loop.stage_cost(i), profile(loop.P_i(i), network, away_from=i), loop.H_i(i)
    given = given or premises(loop)
    inputs = network.input_slice(i)
    norm_R, norm_M = _norm(loop.R[inputs, inputs]), _norm(M)
    # The proofs use ‖[S]_ii‖ only as the constant of S_i's decay, which a coupled S has too.
    norm_S = profile(loop.S_i(i), network, away_from=i).fit(given.gamma).c

    c_M = profile(M, network, away_from=i).fit(given.gamma).c
    direct = lemma_1(given.N, given.stability, Decay(given.c_L, given.gamma), c_M, norm_M)
    of_P = theorem_2(given, norm_S, norm_R, norm_M)
    of_H = corollary_3(given, norm_S, norm_R, of_P)

    parts = {"xx": H[:n, :n], "xu": H[:n, n:], "uu": H[n:, n:]}
    norms = [profile(X, network, blocks, away_from=i).norms for blocks, X in parts.items()]
    truncations = []
    for kappa in kappas:
        error = max(
            _norm(X - truncate(X, network, kappa, blocks, away_from=i))
            for blocks, X in parts.items()
        )
        bound = corollary_4(given.N, of_H, kappa)
        truncations.append(Truncation(kappa, error, bound, bound / given.N**0.5))
    return AgentBounds(
        i,
        _compare(P, direct),
        _compare(P, of_P),
        _compare(Profile(np.max(norms, axis=0), P.distances), of_H),
        tuple(truncations),
    )


def _compare(measured: Profile, bound: Decay) -> Comparison:
    return Comparison(bound, measured.fit(), measured.share_of(bound))


def _norm(X: Array) -> float:
    return float(np.linalg.norm(X, 2)) if X.any() else 0.0
