import numpy as np
import pytest
from scipy import linalg

from netlqr_ros.room.feedback.arx import POWER, ArxModel
from netlqr_ros.room.feedback.local_model import LocalModel, model_message
from netlqr_ros.room.feedback.policy import Policy
from netlqr_ros.room.spec import BY_U, BY_Y, STATES

from rooms import room_setup

A1, B0, B1 = 0.6, 0.3, 0.2
"""Δy⁺ = A1·Δy + B0·Δu + B1·Δu⁻."""


@pytest.fixture
def converged():
    spec = room_setup().spec(0)
    estimator, policy = ArxModel.blank(spec), Policy.cautious(spec)
    estimator.theta[[0, 6, POWER]], estimator.b_std = (A1, B1, B0), 0.0
    estimator.samples = 1e4
    for _ in range(8):
        policy = LocalModel(spec, estimator, {0: model_message(spec, estimator, policy)}).improve()
    A = spec.shift + np.outer(BY_Y, np.append(0, estimator.theta[:POWER]))
    return policy, A, (BY_U + B0 * BY_Y)[:, None], np.array([[spec.effort * B0**2]])


def test_the_iterations_reach_the_riccati_gain(converged):
    policy, A, B, R = converged
    P = linalg.solve_discrete_are(A, B, np.diag(np.eye(STATES)[0]), R)
    assert np.allclose(policy.K, -np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A), atol=1e-5)


def test_the_preview_is_the_first_move_of_the_best_plan(converged):
    """The plan is found by least squares over all moves at once."""
    policy, A, B, R = converged
    steps, at = 80, 3
    powers = [np.linalg.matrix_power(A, k) for k in range(steps)]
    effect = linalg.toeplitz([(M @ B)[0, 0] for M in powers], np.zeros(steps))
    load = np.concatenate([np.zeros(at), [(M @ BY_Y)[0] for M in powers[: steps - at]]])
    plan = np.linalg.solve(effect.T @ effect + R[0, 0] * np.eye(steps), -effect.T @ load)
    assert policy.by_load[at] == pytest.approx(plan[0], abs=1e-5)


def test_the_estimator_finds_the_dynamics_and_trusts_only_a_load_that_repeats():
    spec, random = room_setup().spec(0), np.random.default_rng(0)
    daily = 0.2 * random.standard_normal(96)
    for repeats in (True, False):
        estimator = ArxModel.blank(spec)
        theta = np.linspace(-0.3, 0.4, len(estimator.theta))
        for day in range(21):
            z = random.standard_normal((96, len(theta)))
            load = daily if repeats else random.permutation(daily)
            y = z @ theta + load + 0.02 * random.standard_normal(96)
            estimator.add(np.column_stack([96 * (day % 7) + np.arange(96), z, y]))
            estimator.fit(spec)
        assert np.allclose(estimator.theta, theta, atol=0.02)
        assert np.std(estimator.load[:96] - repeats * daily) < 0.03
        assert estimator.batch.size == 0
