import numpy as np
import pytest
from scipy import linalg

from netlqr_ros import LearningError
from netlqr_ros.network.matrices import project_psd

from support import dense, lq_setup, random_system


def svec(M):
    n = len(M)
    return np.array([M[a, b] * (1 if a == b else 2**0.5) for a in range(n) for b in range(a, n)])


def smat(v, n):
    M, entries = np.zeros((n, n)), iter(v)
    for a in range(n):
        for b in range(a, n):
            M[a, b] = M[b, a] = next(entries) / (1 if a == b else 2**0.5)
    return M


def trajectory(system, steps, exploration=2.0):
    A, B, _, _ = dense(system)
    random, x, u = np.random.default_rng(1), [np.zeros(len(A))], []
    for _ in range(steps + 1):
        u.append(system.K0 @ x[-1] + exploration * random.standard_normal(B.shape[1]))
        x.append(A @ x[-1] + B @ u[-1] + system.sigma_w * random.standard_normal(len(A)))
    return np.array(x[:-1]), np.array(u)


def the_papers_estimate(system, i, kappa, K, x, u):
    """The LSTDQ estimator, sample by sample and symbol by symbol."""
    network, (_, _, S, R) = system.network, dense(system)
    xs, us = network.states(i, kappa), network.inputs(i, kappa)
    own_x, own_u = network.state_slice(i), network.input_slice(i)

    def phi(state, action):
        z = np.concatenate([state[xs], action[us]])
        return svec(np.outer(z, z))

    stacked = np.vstack([np.eye(network.n)[xs], K[us]])
    f = svec(system.sigma_w**2 * stacked @ stacked.T)
    left = right = 0
    for t in range(len(x) - 1):
        features, psi = phi(x[t], u[t]), phi(x[t + 1], K @ x[t + 1])
        c = (
            x[t, own_x] @ S[own_x, own_x] @ x[t, own_x]
            + u[t, own_u] @ R[own_u, own_u] @ u[t, own_u]
        )
        left = left + np.outer(features, features - psi + f)
        right = right + features * c
    return smat(np.linalg.pinv(left) @ right, len(xs) + len(us))


def finish(procedure):
    with pytest.raises(StopIteration) as stop:
        next(procedure)
    return stop.value.value


def our_estimate(system, i, kappa, K, x, u, cuts):
    network = system.network
    critic = lq_setup(system, kappa, critic="lstdq").agent(i).parts.critics[0]
    z = np.hstack([x, u]).T
    for block in np.split(z, cuts, axis=1):
        heard = [block[network.variables(j)] for j in network.neighbourhood(i, critic.span)]
        critic.gather(heard, resumed=False)
    finish(critic.prepare(last=True))
    local = K[np.ix_(network.inputs(i, critic.span), network.states(i, critic.reach))]
    return finish(critic.individual_q(local))


@pytest.mark.parametrize(
    ("seed", "kappa", "i"), [(0, 1, 2), (1, 2, 0), (2, 2, 7), (3, 2, 4), (4, 3, 8)]
)
def test_sums_gathered_in_blocks_give_the_papers_estimate(seed, kappa, i):
    system = random_system(seed, agents=9, extra_edges=0, min_inputs=0)
    pattern = system.network.gain_pattern(kappa).toarray()
    K = system.K0.toarray() + 0.05 * pattern * np.random.default_rng(seed).standard_normal(
        pattern.shape
    )
    x, u = trajectory(system, 700)
    expected = project_psd(the_papers_estimate(system, i, kappa, K, x, u))
    assert np.allclose(our_estimate(system, i, kappa, K, x, u, [1, 250, 251]), expected, atol=1e-8)


@pytest.mark.slow
def test_the_estimate_tends_to_the_true_individual_q_function():
    system = random_system(5, agents=3, max_states=1, max_inputs=1)
    A, B, S, R = dense(system)
    K, own = system.K0.toarray(), np.diag([1.0, 0, 0])
    P = linalg.solve_discrete_lyapunov((A + B @ K).T, own @ S + K.T @ own @ R @ K)
    expected = linalg.block_diag(own @ S, own @ R) + np.hstack([A, B]).T @ P @ np.hstack([A, B])
    found = our_estimate(system, 0, 3, K, *trajectory(system, 40_000), [])
    assert np.abs(found - expected).max() < 0.03 * np.abs(expected).max()


def test_samples_with_no_exploration_are_refused():
    system = random_system(0)
    with pytest.raises(LearningError, match=r"too little excitation.*learning\.exploration"):
        our_estimate(system, 0, 2, system.K0.toarray(), *trajectory(system, 600, exploration=0), [])
