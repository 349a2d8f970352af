"""The agents come near the best controller, on plants of which they are told no model."""

import random
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from scipy import linalg

from netlqr_ros import InputError, LearningWarning

from lab import controller, drive, events, heaters, learned, record
from lab_baselines import lqg
from lab_rigs import RIGS, Plant, carts, chain, encoders, late_carts
from support import repeat

pytestmark = pytest.mark.filterwarnings("error", "default::ResourceWarning")


def over_lqg(rig, control, steps=1500):
    return rig.score(control, steps) / rig.score(lqg(rig), steps)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "samples", "most"),
    [
        ("pendulums", 1200, 1.1),
        ("tanks", 1200, 1.1),
        repeat("carts", 1200, 1.1),
        repeat("encoders", 1200, 1.1),
        repeat("free_ring", 1200, 1.1),
        repeat("four_tanks", 6000, 1.15),
        repeat("late_carts", 3000, 1.35),
    ],
)
def test_it_comes_near_centralised_lqg_and_does_no_harm_on_the_way(name, samples, most):
    rig = RIGS[name]()
    net = controller(rig, samples=samples)
    tenths = zip(*(np.split(each, 10) for each in rig.run(net.step, samples, seed=0)), strict=True)
    worst = max([rig.cost(y, u) for y, u in tenths][1:])  # The first is under K0 too.
    assert worst < 1.3 * rig.worst_tenth(rig.first(exploration=True), samples, seed=0)
    assert (net.mode, net.faults) == ("hold", {})
    assert over_lqg(rig, net.step) < most < over_lqg(rig, rig.first())


def test_on_a_linear_plant_the_model_and_the_gain_are_the_true_ones():
    rig = heaters(2, noise=0.0, gusts=0.02)
    net = controller(rig)
    net.fit(*record(rig, 3000))
    (A, B, _), model = rig.linearised(), net.model
    for k in range(0, 30, 5):
        response = model.C @ np.linalg.matrix_power(model.A, k) @ model.B
        assert response == pytest.approx(np.linalg.matrix_power(A, k) @ B, abs=0.002)
    P = linalg.solve_discrete_are(A, B, np.eye(2), 0.01 * np.eye(2))
    best = -np.linalg.solve(0.01 * np.eye(2) + B.T @ P @ B, B.T @ P @ A)
    assert net.gain[:, :2] == pytest.approx(best, abs=0.5)
    assert abs(best[0, 0]) > 7


@pytest.mark.slow
@pytest.mark.parametrize("delay", [0, 7, 25])
def test_the_state_grows_to_hold_the_delay(delay):
    rig = replace(heaters(2, gusts=0.03), delay=delay)
    net = controller(rig)
    net.fit(*record(rig, 2000))
    assert f"u[0](t-{delay + 1})" in net.model.labels
    assert f"u[0](t-{delay + 12})" not in net.model.labels
    net.mode = "hold"
    assert over_lqg(rig, net.step) < 1.2


@pytest.mark.slow
@pytest.mark.parametrize("rig", [carts(4), encoders(4), late_carts(4, delay=2)])
def test_fit_learns_from_a_recording(rig):
    net = controller(rig)
    net.fit(*record(rig, 2000))
    net.mode = "hold"
    assert over_lqg(rig, net.step) < 1.15
    assert not events(net, "rolled_back")


@pytest.mark.parametrize("excitation", ["feedback alone", "constant", "unrelated"])
def test_fit_refuses_a_recording_with_too_little_excitation(excitation):
    rig = heaters(exploration=0.0)
    y, u = record(rig, 500)
    u = {"constant": 0 * u + 1, "unrelated": np.random.default_rng(1).normal(size=u.shape)}.get(
        excitation, u
    )
    net = controller(rig)
    with pytest.raises(InputError, match=r'"agent_0".*too little excitation'):
        net.fit(y, u)
    assert net.model is None
    assert np.array_equal(net.gain, rig.settings["K0"])


def test_fit_names_the_agent_that_was_not_excited_and_improves_the_others():
    rig = heaters(exploration=np.array([2.0, 2.0, 0.0]))
    net = controller(rig, names=["a", "b", "c"])
    with pytest.warns(LearningWarning, match='At "c", there was too little excitation'):
        net.fit(*record(rig, 1000))
    assert net.gain[0, 0] < -3
    assert net.gain[2].tolist() == [0, 0, -0.5] + [0] * (net.gain.shape[1] - 3)


def test_glitches_and_lost_readings_do_not_spoil_the_fit():
    rig = heaters()
    y, u = record(rig, 1500)
    y[np.random.default_rng(0).random(y.shape) < 0.2] = np.nan
    y[[100, 700], [0, 1]], y[300, 2], u[900:903] = -999, np.inf, np.nan
    net = controller(rig)
    net.fit(y, u)
    net.mode = "hold"
    assert over_lqg(rig, net.step, 500) < 1.15


@pytest.mark.slow
def test_in_shadow_it_learns_beside_another_controller_and_explores_nothing():
    rig = heaters(gusts=0.04)
    net, plant, other, u = controller(rig, samples=1200), Plant(rig, 0), rig.first(True), None
    net.mode = "shadow"
    for step in range(1000):
        proposal = net.step(y := plant.read(), applied=u)
        assert step > 200 or proposal == pytest.approx(-0.5 * y)
        u = plant.apply(other(y))
    assert not events(net, "accepted")  # No gain has run yet.
    net.mode = "hold"
    assert over_lqg(rig, net.step, 500) < 1.1
    assert len(events(net, "accepted")) == 3


def test_in_shadow_it_says_that_it_needs_the_applied_input():
    net = controller(heaters(), samples=200)
    net.mode = "shadow"
    for _ in range(300):
        net.step(np.ones(3))
    assert "applied" in net.warnings["agent_1"]
    assert net.model is None


def test_the_units_of_the_signals_do_not_matter():
    rig = heaters()
    y, u = record(rig, 600)
    per_y, per_u = np.array([1e-3, 1.0, 1e3]), np.array([1e3, 1e-3, 1.0])
    plain = controller(rig, limits=None)
    scaled = controller(rig, S=per_y**-2, R=0.01 * per_u**-2, K0=-0.5 * per_u / per_y, limits=None)
    plain.fit(y, u)
    scaled.fit(y * per_y, u * per_u)
    plain.mode = scaled.mode = "hold"
    for reading in y[:20]:
        assert scaled.step(reading * per_y) / per_u == pytest.approx(plain.step(reading), abs=1e-3)
    assert plain.gain[0, 0] < -2


@pytest.mark.slow
def test_agents_may_differ_in_their_outputs_and_inputs():
    rig = heaters(5, adjacency=chain(3), output_sizes=[2, 1, 2], input_sizes=[2, 0, 1])
    driven, rate = np.eye(5)[:, [0, 1, 4]], rig.rate
    rig = replace(rig, rate=lambda x, u, w: rate(x, driven @ u, w), rest=(np.zeros(5), np.zeros(3)))
    rig = rig.told(R=0.01 * np.eye(3), K0=-0.5 * driven.T)
    net = controller(rig, samples=1200)
    rig.run(net.step, 1200, seed=0)
    assert over_lqg(rig, net.step) < 1.1


@pytest.mark.slow
def test_a_cost_between_neighbours_is_lowered_too():
    differences = np.diff(np.eye(3), axis=0)
    rig = heaters(S=differences.T @ differences + 0.01 * np.eye(3))
    net = controller(rig, samples=1200)
    rig.run(net.step, 1200, seed=0)
    assert over_lqg(rig, net.step) < 1.1


@pytest.mark.slow
def test_a_plant_with_no_noise_at_all_gives_a_gain_that_stands_noise():
    rig = encoders(3)
    quiet = replace(rig, gusts=0 * rig.gusts, noise=0 * rig.noise, rate=rig.smooth_rate)
    net = controller(quiet, samples=900)
    quiet.run(net.step, 900, seed=0)
    assert rig.score(net.step, 1000) < rig.score(rig.first(), 1000) / 3


@pytest.mark.slow
def test_under_a_tight_rate_limit_it_learns_a_gain_that_does_not_hunt():
    rig = carts(4)
    net = controller(rig, samples=2400, max_rate=0.15)
    assert np.abs(np.diff(rig.run(net.step, 2400, seed=0)[1], axis=0)).max() < 0.1501
    assert rig.score(net.step, 1500) < rig.score(rig.first(), 1500) / 2


@pytest.mark.slow
def test_lstdq_can_be_chosen():
    rig = heaters(noise=0.0)
    net = controller(rig, critic="lstdq", samples=6000)
    rig.run(net.step, 6000, seed=0)
    assert over_lqg(rig, net.step) < 1.25 < 2 < over_lqg(rig, rig.first())


@pytest.mark.slow
def test_learning_again_follows_a_plant_that_has_changed():
    _, net = learned("heaters")
    changed = replace(heaters(), delay=5)
    net.mode = "learn"
    changed.run(net.step, 600, seed=1)
    net.mode = "learn"
    changed.run(net.step, 600, seed=2)
    assert "u[1](t-6)" in net.model.labels
    assert over_lqg(changed, net.step) < 1.2


@pytest.mark.parametrize(
    ("changes", "told", "reason"),
    [
        ({}, {"samples": 150}, "Raise samples to 200"),
        ({}, {"exploration": 1e-2}, "too little excitation.*Raise exploration"),
        ({"loss": 0.75}, {}, "too few complete samples"),
    ],
)
def test_the_user_is_told_why_the_gain_is_still_k0(changes, told, reason):
    rig = replace(heaters(**{"samples": 300} | told), **changes)
    net = controller(rig)
    with pytest.warns(LearningWarning, match=f"still K0.*agent_0.*{reason}"):
        drive(net, Plant(rig, 0), 300)
    assert "still K0" in net.warnings["agent_2"]
    assert np.array_equal(net.gain, rig.settings["K0"])


def test_an_exploration_that_was_left_out_is_named_at_once():
    with pytest.warns(LearningWarning, match="exploration of 0"):
        controller(heaters(exploration=0)).step(np.zeros(3))


def test_a_networkx_graph_passes_for_the_adjacency_and_names_the_agents():
    rig = heaters()
    net = controller(rig, adjacency=nx.path_graph(["hall", "bath", "attic"]))
    plain = controller(rig)
    for each in (net, plain):
        each.fit(*record(rig, 300))
    assert net.names == ("hall", "bath", "attic")
    assert np.array_equal(net.gain, plain.gain)


@pytest.mark.slow
def test_the_simulator_of_the_temperature_control_lab():
    tclab = pytest.importorskip("tclab")
    random.seed(0)
    lab, errors = tclab.TCLabModel(synced=False), []
    net = controller(
        heaters(2),
        R=0.005,
        K0=-3,
        u0=30,
        setpoint=[45, 38],
        limits=(0, 100),
        exploration=8,
        integral=True,
        samples=1200,
    )
    for step in range(1600):
        lab.update(10.0 * step)
        errors.append(np.subtract(y := [lab.T1, lab.T2], [45, 38]))
        first, second = net.step(y)
        lab.Q1(first)
        lab.Q2(second)
    assert np.sqrt(np.mean(np.square(errors[-300:]))) < 0.25
