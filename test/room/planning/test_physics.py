"""The physical model and its fit, against SciPy and against rooms whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg
from scipy.integrate import solve_ivp

from netlqr_ros.room.planning.model.greybox import GreyBoxModel
from netlqr_ros.room.planning.model.horizon import Horizon
from netlqr_ros.room.planning.model.identification import fit
from netlqr_ros.room.planning.model.payback import pays_back, returned
from netlqr_ros.room.planning.model.physics import AIR, Dynamics, P, Valve, prior, stiffness

seeds = st.integers(0, 10**6)


def drawn(seed, links=1):
    parameters = np.random.default_rng(seed).multivariate_normal(*prior(links))
    parameters[[P.LEAK, P.DEAD]] = np.abs(parameters[[P.LEAK, P.DEAD]])
    return parameters


def rates(parameters, x, heat, outdoor, flow, ground):
    """The room's heat balances, written out."""
    air, mass, emitter, passing, lasting = x
    loss, coupling, c_air, c_mass = np.exp(parameters[:4])
    lost, given = 1 / (1 + np.exp(-parameters[[P.MASS_LOSS_SHARE, P.MASS_HEAT_SHARE]]))
    into_air = (1 - lost) * loss * (outdoor - air) + coupling * (mass - air) + (1 - given) * emitter
    into_air += passing + lasting + flow - np.exp(parameters[P.LINKS :]).sum() * air
    into_mass = lost * loss * (outdoor - mass) + coupling * (air - mass) + given * emitter
    into_mass += parameters[P.LEAK] * coupling * (ground - mass)
    lag = np.exp(parameters[P.LAG])
    return [
        into_air / c_air,
        into_mass / c_mass,
        (heat - emitter) / lag,
        -passing / 1.5,
        -lasting / 2000,
    ]


@given(seeds)
def test_a_step_solves_the_heat_balances(seed):
    parameters, x, inputs = drawn(seed), [21.0, 19.0, 0.4, 0.1, -0.1], [0.8, -5.0, 0.6, 12.0]
    model = Dynamics.of(parameters[None], 0.25)
    exact = solve_ivp(
        lambda _, x: rates(parameters, x, *inputs), (0, 0.25), x, "LSODA", rtol=1e-10, atol=1e-10
    )
    assert model.A[0] @ x + model.B[0] @ inputs == pytest.approx(exact.y[:, -1], abs=1e-6)


@given(seeds)
def test_the_filter_is_the_steady_kalman_filter(seed):
    parameters = drawn(seed)
    model, C = Dynamics.of(parameters[None], 0.25), np.eye(1, 5)
    r = np.exp(2 * parameters[P.SENSOR_NOISE])
    X = linalg.solve_discrete_are(model.A[0].T, C.T, model.noise[0], r)
    assert model.gain[0] == pytest.approx(X[:, AIR] / (X[AIR, AIR] + r), rel=1e-4, abs=1e-7)


@given(seeds, st.sampled_from([0.25, 1 / 3, 1.0]))
def test_the_horizon_predicts_what_stepping_gives(seed, hours):
    model, random = Dynamics.of(drawn(seed)[None], hours), np.random.default_rng(seed)
    horizon = Horizon(model, hours)
    x, inputs = random.normal(size=5), random.normal(size=(4, horizon.steps))
    heat, flow = random.normal(size=(2, len(horizon.lengths)))
    predicted = horizon.free(x, inputs) + horizon.by_heat @ heat + horizon.by_flow @ flow
    inputs[[0, 2]] += np.repeat([heat, flow], horizon.lengths, axis=1)
    air = [(x := model.A[0] @ x + model.B[0] @ column)[AIR] for column in inputs.T]
    assert predicted == pytest.approx(np.array(air)[horizon.edges[1:] - 1], abs=1e-8)
    assert horizon.steps * hours == pytest.approx(36)


@given(seeds, st.floats(0.01, 1), st.sampled_from([-1, 1]))
def test_a_valve_gives_the_heat_that_it_is_asked_for(seed, heat, sign):
    valve = Valve.of(drawn(seed))
    command = valve.command(np.array([sign * heat]))
    assert abs(command[0]) <= 1 + 1e-12
    assert valve.heat(command) == pytest.approx(sign * heat)


def recorded(parameters, days=14):
    """A room with those parameters under random power, as its record."""
    random, rows = np.random.default_rng(1), 96 * days
    model, x, record = Dynamics.of(parameters[None], 0.25), np.array([20, 20, 0.4, 0, 0]), []
    powers = np.repeat(random.uniform(0, 0.9, rows // 12), 12)
    for k, power in enumerate(powers):
        outdoor = 5 * np.sin(k / 70) + 3 * np.sin(k * np.pi / 48)
        record.append([900 * k, x[AIR] + 0.04 * random.normal(), power, outdoor, k // 4 % 24, 1])
        x = model.A[0] @ x + model.B[0] @ [power, outdoor, 0, 20]
        x[3] += 0.05 * stiffness(parameters) * random.normal()
    return replace(GreyBoxModel.blank(0), record=np.array(record))


def step_response(parameters):
    horizon = Horizon(Dynamics.of(parameters[None], 0.25), 0.25)
    return horizon.by_heat.sum(axis=1)[[7, 16, 25]]  # After 2, 5.5 and 12 hours.


@pytest.mark.parametrize(("lag", "size"), [(0.15, 1.0), (4.0, 1.0), (0.5, 3.0)])
def test_the_fit_finds_a_panel_a_slab_and_an_oversized_heater(lag, size):
    truth = prior(0)[0]
    truth[P.LAG], truth[: P.LEAK] = np.log(lag), truth[: P.LEAK] - np.log(size)
    model, _ = fit(recorded(truth), 0.25, 30)
    assert step_response(model.parameters) == pytest.approx(step_response(truth), rel=0.15)
    # A short lag can hardly be told from more air. What counts is whether it is a slab.
    assert np.exp(model.parameters[P.LAG]) == pytest.approx(lag, abs=0.7)


def test_wild_readings_hardly_move_the_fit():
    truth = prior(0)[0]
    model = recorded(truth)
    model.record[100::200, 1] += 3
    fitted, _ = fit(model, 0.25, 30)
    assert step_response(fitted.parameters) == pytest.approx(step_response(truth), rel=0.2)


def test_only_evidence_lets_a_room_store_heat():
    blank = GreyBoxModel.blank(0)
    assert not pays_back(blank.parameters, blank.std, days=100, before=False)
    for leak, pays in ((0.0, True), (1.0, False)):
        truth = prior(0)[0]
        truth[P.LEAK] = leak
        model, _ = fit(recorded(truth), 0.25, 30)
        assert pays_back(model.parameters, model.std, days=14, before=not pays) == pays
        assert not pays_back(model.parameters, model.std, days=1, before=False)


def test_a_sealed_room_gives_all_back():
    parameters = prior(0)[0]
    parameters[[P.LOSS, P.LEAK]] = -30, 0
    assert returned(parameters, 0 * parameters) == pytest.approx(1)
