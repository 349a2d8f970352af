import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

from netlqr_ros import InputError
from netlqr_ros.analysis import (
    ClosedLoop,
    Decay,
    agent_bounds,
    best_gain,
    premises,
    profile,
    stability,
    truncate,
)
from netlqr_ros.analysis.bounds import Premises, corollary_3, corollary_4, lemma_1, theorem_2
from netlqr_ros.analysis.exponential_stability import Stability
from netlqr_ros.network.graph import Network

from support import random_system

seeds = st.integers(0, 10**6)


@pytest.mark.slow
@given(seeds, st.integers(1, 10), st.sampled_from([None, 0.2, 3.0]), st.booleans())
def test_every_bound_holds_on_random_systems(seed, agents, gamma, optimised):
    system = random_system(seed, agents=agents, min_inputs=0)
    loop = best_gain(system, 2) if optimised else ClosedLoop(system)
    constants = premises(loop, gamma)
    for i in {0, agents // 2, agents - 1}:
        found = agent_bounds(loop, i, [1, 2, 4], constants)
        assert 0 < found.theorem_2.share <= found.lemma_1.share * (1 + 1e-9) <= 1
        assert 0 < found.corollary_3.share <= 1
        assert all(row.error <= row.bound for row in found.corollary_4)


@given(seeds, st.floats(0.3, 4), st.floats(0.05, 0.97))
def test_lemma_1_holds_for_any_lyapunov_equation(seed, gamma, radius):
    random, N, i = np.random.default_rng(seed), 30, seed % 30
    hops = np.abs(np.subtract.outer(np.arange(N), np.arange(N)))
    away = np.maximum.outer(hops[i], hops[i])
    L = random.uniform(-1, 1, (N, N)) * np.exp(-gamma * hops)
    L *= radius / np.abs(np.linalg.eigvals(L)).max()
    M = random.uniform(-1, 1, (N, N)) * np.exp(-gamma * away)
    c_L = max(1, np.max(np.abs(L) * np.exp(gamma * hops)))
    bound = lemma_1(N, stability(L), Decay(c_L, gamma), 1.0, np.linalg.norm(M, 2))
    assert (np.abs(linalg.solve_discrete_lyapunov(L.T, M)) <= bound.at(away)).all()


def test_the_formulas_are_the_papers():
    """The bounds are loose, so that they hold says little about a slip in a constant."""
    constants = Premises(4, 1.5, c_A=2, c_B=3, c_K=5, c_L=7, stability=Stability(2, 0.25, 0.7))
    P = theorem_2(constants, norm_S=11, norm_R=13, norm_M=17)
    assert P.c == pytest.approx(17 * 2**2 / (1 - np.exp(-0.5)) + 2 * (11 + 13 * 5**2))
    assert P.gamma == pytest.approx(0.25 * 1.5 / (0.25 + np.log(4 * 2 + 4**2 * 3 * 5)))
    assert corollary_3(constants, 11, 13, Decay(10, 0.1)) == Decay(13 + 4**2 * 3**2 * 10, 0.1)
    assert corollary_3(constants, 999, 13, Decay(10, 0.1)).c == 999 + 4**2 * 2**2 * 10


def test_decay_gives_a_truncation_error_of_order_n_and_not_its_root():
    N, decay = 50, Decay(1.0, 0.5)
    links = np.zeros((N, N))
    links[0, 1:] = links[1:, 0] = 1
    star = Network(links, [1] * N, [1] * N)
    X = np.full((N, N), np.exp(-0.5))
    X[0, 0] = 1
    assert profile(X, star, away_from=0).share_of(decay) == pytest.approx(1)
    error = np.linalg.norm(X - truncate(X, star, 1, away_from=0), 2)
    assert 0.99 * corollary_4(N, decay, 1) < error <= corollary_4(N, decay, 1)
    assert error > 7 * np.sqrt(N) * decay.at(1)


def test_the_measured_error_is_that_of_the_q_function_that_the_exact_critic_gets():
    system = random_system(2, agents=8)
    loop, n, near = ClosedLoop(system), system.network.n, system.network.variables(3, 2)
    lost = loop.H_i(3)
    lost[np.ix_(near, near)] -= list(loop.truncated_qs(2))[3]
    error = max(np.linalg.norm(X, 2) for X in (lost[:n, :n], lost[:n, n:], lost[n:, n:]))
    some, none = agent_bounds(loop, 3, [2, 8]).corollary_4
    assert some.error == pytest.approx(error)
    assert some.bound == pytest.approx(some.printed_bound * np.sqrt(8))
    assert none.error == 0


def test_an_unknown_agent_is_refused():
    with pytest.raises(InputError, match="from 0 to 4"):
        agent_bounds(ClosedLoop(random_system(0)), -1)
