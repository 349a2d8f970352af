import numpy as np
import pytest
from scipy import linalg, optimize

from netlqr_ros import LinearSystem, learn
from netlqr_ros.lq.critics.model import local_q
from netlqr_ros.lq.loop import Loop
from netlqr_ros.lq.regression import Regression
from netlqr_ros.plants.lq.paper import Paper
from netlqr_ros.room.settings.room import Grid

from support import dense, random_matrices, random_system, true_cost, true_gap


def test_local_q_is_the_q_function_and_covariance_of_its_model():
    system = random_system(0)
    (A, B, S, R), K = dense(system), system.K0.toarray()
    noise = np.diag(np.arange(1.0, len(A) + 1))
    loop = Loop(np.hstack([A, B]), S, R, noise.diagonal(), K)
    q = local_q(loop, np.array([1, 2]))
    P = linalg.solve_discrete_lyapunov((A + B @ K).T, S + K.T @ R @ K)
    assert np.allclose(q.H21, (B.T @ P @ A)[1:3], atol=1e-5)
    assert np.allclose(q.H22, (R + B.T @ P @ B)[1:3], atol=1e-5)
    assert np.allclose(loop.covariance, linalg.solve_discrete_lyapunov(A + B @ K, noise), atol=1e-5)


def test_an_unstable_local_model_still_points_towards_stability():
    one = np.eye(1)
    q = local_q(Loop(np.array([[1.5, 1.0]]), one, one, None, 0 * one), np.array([0]))
    assert abs(1.5 - q.H21[0, 0] / q.H22[0, 0]) < 1


@pytest.mark.parametrize(("spread", "most"), [(0.0, 0.5), (3.0, 1.02)])
def test_pooling_helps_like_agents_and_does_not_harm_unlike_ones(spread, most):
    random = np.random.default_rng(0)
    truth = 0.3 + spread * random.standard_normal((20, 1, 6))
    fits, plain = [], []
    for theta in truth:
        z = random.standard_normal((6, 200))
        data = np.vstack([z, theta @ z + random.standard_normal(200)])
        fits.append(Regression(data @ data.T, 200, np.array([[0, 1, 1, 2, 2, 2]])))
        plain.append(np.linalg.lstsq(z.T, data[6:].T, rcond=None)[0].T)
    pooled = sum(fit.report(3) for fit in fits)
    error = np.linalg.norm([fit.fit(pooled).rows for fit in fits] - truth)
    assert error < most * np.linalg.norm(plain - truth)


@pytest.mark.parametrize("spread", [0.0, 0.05, 3.0])
def test_the_stated_deviation_of_a_pooled_fit_covers_its_error(spread):
    """The input follows the states closely, so the errors of their coefficients move together."""
    random, G, scores = np.random.default_rng(0), np.array([[0.0, 0.0, 1.0]]), []
    for _ in range(300):
        truth, fits = 0.3 + spread * random.standard_normal((5, 1, 3)), []
        for theta in truth:
            z = random.standard_normal((3, 300))
            z[2] += 10 * (z[0] + z[1])
            data = np.vstack([z, theta @ z + random.standard_normal(300)])
            fits.append(Regression(data @ data.T, 300, np.array([[0, 1, 2]])))
        fit = fits[0].fit(sum(each.report(3) for each in fits))
        scores.append(np.vdot(G, fit.rows - truth[0]) / fit.deviation(G))
    assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.15


@pytest.mark.slow
@pytest.mark.parametrize(("samples", "target"), [(1344, 0.012), (672, 0.01)])
def test_the_papers_building_is_learned_in_two_weeks_and_in_one(samples, target):
    system = Paper().system(Grid(rows=5, columns=5).rooms())
    gaps = [true_gap(system, learn(system, seed=s, samples=samples).gain) for s in range(10)]
    assert np.median(gaps) < target


def test_with_enough_reach_the_best_gain_of_a_sparsity_is_found():
    system = Paper().system(Grid(rows=2, columns=3).rooms())
    best = optimize.minimize(lambda k: true_cost(system, np.diag(k)), np.full(6, -1.5)).fun
    assert true_cost(system, learn(system, kappa=1, reach=5, samples=50_000).gain) < 1.001 * best
    assert true_cost(system, learn(system, kappa=1, critic="exact").gain) > 1.02 * best


def test_the_units_of_the_states_do_not_matter_much():
    m = random_matrices(2, agents=7)
    T = np.diag(10.0 ** np.random.default_rng(0).integers(-2, 3, len(m["A"])))
    back = np.linalg.inv(T)
    m |= {"A": T @ m["A"] @ back, "B": T @ m["B"], "S": back @ m["S"] @ back, "K0": m["K0"] @ back}
    system = LinearSystem.from_matrices(**m)
    gain = learn(system, kappa=4, samples=20_000, exploration=100).gain
    assert true_gap(system, gain) < true_gap(system, system.K0) / 10
