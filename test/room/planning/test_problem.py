"""The solver of the plans, against SciPy's."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from netlqr_ros.room.planning.model.horizon import Horizon
from netlqr_ros.room.planning.model.physics import Dynamics, P, prior
from netlqr_ros.room.planning.mpc.problem import Problem, Running


def posed(seed, least=0.0, most=1.0, outdoor=0.0):
    random, parameters = np.random.default_rng(seed), prior(0)[0]
    parameters[P.LAG] = np.log(random.choice([0.1, 0.5, 4]))
    horizon = Horizon(Dynamics.of(parameters[None], 0.25), 0.25)
    inputs, ones = (
        np.outer([0, outdoor, 0, 21], np.ones(horizon.steps)),
        np.ones(len(horizon.hours)),
    )
    return Problem(
        free=horizon.free(np.array([21.0, 21, 0, 0, 0]), inputs),
        response=horizon.by_heat,
        least=least * ones,
        most=most * ones,
        price=random.uniform(0.3, 2, len(ones)) * horizon.hours,
        charge=0.01 * horizon.hours,
        reward=random.uniform(0, 0.02) * horizon.hours,
        moves=0.025 / horizon.hours,
        before=0.0,
        weight=1.6 * horizon.hours,
        low=np.where(horizon.edges[1:] % 96 < 40, 18.0, 21.0),
        high=23 * ones,
        softness=random.uniform(0.02, 0.15),
    )


def best(problem):
    """The cost, written out, and its least value. Heating and cooling are apart in it."""
    n = len(problem.free)

    def cost(both):
        heat = both[:n] - both[n:]
        T, s = problem.free + problem.response @ heat, problem.softness
        moved = np.diff(heat, prepend=problem.before)
        out = s * (np.logaddexp(0, (problem.low - T) / s) + np.logaddexp(0, (T - problem.high) / s))
        spent = problem.price @ (both[:n] + both[n:]) + problem.charge @ heat
        if running := problem.running:
            size, soft = both[:n] + both[n:], running.softness
            beyond = soft * np.log1p(np.exp((size - running.free) / soft))
            spent += running.weight @ (beyond - running.paid * size)
        return spent - problem.reward @ T + problem.moves @ moved**2 + problem.weight @ out

    bounds = [(0, most) for most in np.append(problem.most, -problem.least)]
    options = {"maxfun": 10**5, "ftol": 1e-8}
    return cost, optimize.minimize(cost, np.zeros(2 * n), bounds=bounds, options=options).fun


@pytest.mark.parametrize(
    ("seed", "least", "most", "outdoor"),
    [(0, 0, 1, 0), (1, 0, 1, -20), (2, 0, 0.3, 0), (3, -1, 0, 38), (4, -1, 1, 10), (5, -1, 1, 35)],
)
def test_it_finds_the_least_cost_from_any_start(seed, least, most, outdoor):
    problem = posed(seed, least, most, outdoor)
    cost, target = best(problem)
    for start in (problem.least, problem.most, 0.6 * (problem.least + problem.most)):
        heat = problem.solve(start).heat
        assert cost(np.maximum(np.append(heat, -heat), 0)) == pytest.approx(problem.cost(heat))
        assert problem.cost(heat) < target + 0.03


@pytest.mark.parametrize(("seed", "least", "most", "outdoor"), [(0, 0, 1, 0), (3, -1, 0, 38)])
def test_it_finds_the_least_cost_with_a_source_that_runs_for_others(seed, least, most, outdoor):
    problem = posed(seed, least, most, outdoor)
    free = np.where(np.arange(len(problem.free)) % 12 < 5, 0.9, 0.1)
    problem = replace(problem, running=Running(1.5 * problem.price, free, 0.2, 0.07))
    cost, target = best(problem)
    heat = problem.solve(problem.most).heat
    assert cost(np.maximum(np.append(heat, -heat), 0)) == pytest.approx(problem.cost(heat))
    assert problem.cost(heat) < target + 0.03


@given(st.integers(0, 10**6), st.floats(-30, 45), st.floats(-1, 0), st.floats(0, 1))
def test_a_plan_keeps_its_bounds_and_is_what_the_model_predicts(seed, outdoor, least, most):
    problem = posed(seed, least, most, outdoor)
    found = problem.solve(np.random.default_rng(seed).normal(size=len(problem.free)))
    assert least <= found.heat.min() <= found.heat.max() <= most
    assert found.temperatures == pytest.approx(problem.free + problem.response @ found.heat)


def test_the_pull_is_what_a_kelvin_is_worth():
    problem = posed(0)
    found, warmer = problem.solve(problem.least), 0.02 * np.linspace(0, 1, len(problem.free))
    moved = [replace(problem, free=problem.free + sign * warmer) for sign in (1, -1)]
    up, down = (each.cost(each.solve(found.heat).heat) for each in moved)
    assert found.by_temperature @ warmer == pytest.approx((up - down) / 2, rel=0.15)
