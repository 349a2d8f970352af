"""Modes, limits, set-points, trials and faults."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netlqr_ros import LearningWarning

from lab import controller, drive, events, heaters, learned, record
from lab_rigs import Plant, pendulums

pytestmark = pytest.mark.filterwarnings("error", "default::ResourceWarning")


def test_it_begins_as_k0_with_the_exploration_that_it_was_given():
    rig = heaters(u0=[1, 2, 3], setpoint=0.5, exploration=np.array([1.0, 2.0, 0.0]))
    y, u = drive(controller(rig), Plant(rig, 0), 900)
    added = u - ([1, 2, 3] - 0.5 * (y - 0.5))
    assert added.std(axis=0) == pytest.approx([1, 2, 0], rel=0.1, abs=1e-9)


def test_hold_explores_and_learns_nothing_and_off_sends_the_safe_input():
    rig = heaters(safe_input=[1, 0, -1], samples=200)
    net, plant = controller(rig), Plant(rig, 0)
    net.mode = "hold"
    y, u = drive(net, plant, 300)
    assert u == pytest.approx(-0.5 * y)
    assert net.model is None
    net.mode = "off"
    assert (drive(net, plant, 5)[1] == [1, 0, -1]).all()
    net.mode = "learn"
    drive(net, plant, 199)
    assert net.mode == "learn"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LearningWarning)
        drive(net, plant, 1)
    assert net.mode == "hold"


def test_hold_in_the_middle_of_a_round_keeps_the_gain():
    rig = heaters(samples=1200)
    net, plant = controller(rig), Plant(rig, 0)
    drive(net, plant, 405)
    gain, net.mode = net.gain, "hold"
    drive(net, plant, 500)
    assert np.array_equal(net.gain, gain)
    assert gain[0, 0] < -2


ODD = st.sampled_from([np.nan, np.inf, -np.inf, 1e300, -1e99, 1e12, 0.0, 1.0, -3.0, 5e-324, None])
ACTIONS = st.one_of(
    st.tuples(st.lists(ODD, min_size=3, max_size=3), st.integers(1, 40)),
    st.sampled_from(["shadow", "learn", "hold", "off"]),
    st.floats(-1e6, 1e6),
)


@pytest.mark.slow
@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(ACTIONS, max_size=15))
def test_no_input_is_ever_nan_or_past_a_limit(actions):
    rig, net = learned("heaters", integral=True, limits=(-8.0, 9.0), max_rate=3.0)
    plant, before = Plant(rig, 0), None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LearningWarning)
        for action in [*actions, "learn", ([1.0] * 3, 130)]:
            if isinstance(action, str):
                net.mode, before = action, None
            elif isinstance(action, float):
                net.setpoint = action
            else:
                for _ in range(action[1]):
                    u = net.step(
                        [a if b == 1 else b for a, b in zip(plant.read(), action[0], strict=True)]
                    )
                    assert ((u >= -8) & (u <= 9)).all()
                    if before is not None and not net.faults:
                        assert np.abs(u - before).max() <= 3 + 1e-9
                    before = plant.apply(u)


def test_the_applied_input_is_what_is_learned_from():
    rig = heaters(gusts=0.02, samples=600)
    net, plant, u = controller(rig), Plant(rig, 0), None
    for _ in range(600):
        u = plant.apply(0.5 * net.step(plant.read(), applied=u))
    assert np.diag(net.model.B) == pytest.approx(0.02, rel=0.2)


@pytest.mark.slow
def test_a_steady_load_leaves_no_error_with_integral_action():
    rig, net = learned("heaters", integral=True, load=-10.0)
    assert np.abs(drive(net, Plant(rig, 1), 1000)[0][400:].mean(axis=0)).max() < 0.1
    assert np.abs(drive(learned("heaters")[1], Plant(rig, 1), 600)[0][400:].mean()) > 0.5


def settled_with_no_noise():
    rig, net = learned("heaters", integral=True, load=-10.0)
    plant = Plant(replace(rig, gusts=0 * rig.gusts, noise=0 * rig.noise), 0)
    drive(net, plant, 800)
    return net, plant


def test_a_new_set_point_is_reached_soon_and_with_no_kick():
    net, plant = settled_with_no_noise()
    before, gain = drive(net, plant, 1)[1], net.gain
    net.setpoint = [3.0, 0.0, -2.0]
    y, u = drive(net, plant, 1000)
    assert np.abs(np.diff([*before, *u], axis=0)).max() < 0.2 * 3 * abs(gain[0, 0])
    assert np.abs(y[100:] - [3, 0, -2]).max() < 0.35
    assert y[-1] == pytest.approx([3, 0, -2], abs=0.03)
    assert np.array_equal(net.gain, gain)


@pytest.mark.slow
def test_a_set_point_that_cannot_be_reached_winds_nothing_up():
    net, plant = settled_with_no_noise()
    net.setpoint = 70.0
    assert (drive(net, plant, 1500)[1][-1] == 50).all()
    assert "mostly at its limit" in net.warnings["agent_0"]
    assert not net.faults
    net.setpoint = 0.0
    y, u = drive(net, plant, 200)
    assert (u[15] < 0).all()
    assert np.abs(y[100:]).max() < 2  # Of a step of 40.


@pytest.mark.slow
def test_set_points_that_change_while_it_learns_undo_no_gain():
    rig = heaters(integral=True, samples=1200)
    net, plant = controller(rig), Plant(rig, 0)
    for setpoint in (0, 0, 0, 5, 5, -4, -4, 6, 0, 0):
        net.setpoint = setpoint
        drive(net, plant, 120)
    assert len(events(net, "accepted")) >= 6
    assert not events(net, "rolled_back")


def reversed_inputs(rig):
    return replace(rig, rate=lambda x, u, w: rig.rate(x, -u, w))


def test_a_gain_that_is_worse_on_the_plant_is_undone_within_steps():
    rig = heaters(samples=1800)
    net, plant = controller(rig), Plant(rig, 0)
    while not events(net, "new_gain"):
        drive(net, plant, 1)
    plant.rig = reversed_inputs(rig)
    drive(net, plant, 100)
    undone, begun = events(net, "rolled_back"), events(net, "new_gain")
    assert {each.agent for each in undone} == {each.agent for each in begun}
    assert max(each.step for each in undone) - begun[0].step < 60
    assert np.array_equal(net.gain, rig.settings["K0"])


def test_a_fitted_gain_falls_back_to_k0_and_a_cold_start_is_no_reason_to():
    rig = heaters()
    recording = record(rig, 600)
    for plant, kept in ((Plant(rig, 0), True), (Plant(reversed_inputs(rig), 0), False)):
        net = controller(rig)
        net.fit(*recording)
        net.mode = "hold"
        plant.x += 20 * kept
        drive(net, plant, 300)
        assert np.array_equal(net.gain, rig.settings["K0"]) is not kept


@pytest.mark.slow
@pytest.mark.parametrize("plant_changes", [True, False])
def test_a_held_gain_gives_way_to_k0_only_if_k0_then_does_better(plant_changes):
    rig, net = learned("heaters")
    gain = net.gain
    later = replace(rig, delay=14) if plant_changes else replace(rig, gusts=8 * rig.gusts)
    drive(net, Plant(later, 0), 1000)
    assert events(net, "back_to_k0")
    assert np.array_equal(net.gain, rig.settings["K0"] if plant_changes else gain)
    assert not net.faults


def test_an_output_past_its_limit_ends_the_experiment_until_the_mode_is_set():
    rig = heaters(output_limits=([-9, -9, -9], [9, 4, 9]), safe_input=-1.0, names=list("abc"))
    net = controller(rig)
    net.step([0, 3.9, 0])
    with pytest.warns(LearningWarning, match='At "b", its output 0 read 4.5'):
        assert net.step([1, 4.5, 2]).tolist() == [-0.5, -1, -1]
    assert net.step([1, 0, 0]).tolist() == [-0.5, -1, 0]
    assert (net.mode, list(net.faults)) == ("hold", ["b"])
    net.mode = "hold"
    assert (net.step([0, 1, 0])[1], net.faults) == (-0.5, {})


def test_an_agent_whose_readings_stop_is_named_and_the_others_go_on():
    rig, net = learned("heaters", safe_input=7.0)
    plant = Plant(rig, 0)
    drive(net, plant, 50)
    for step in range(1, 60):
        u = plant.apply(net.step(plant.read() * [1, np.nan, 1]))
        assert (u[1] == 7) == (step >= 10) == bool(net.faults)
    assert "its output 0 has had no reading" in net.faults["agent_1"]
    assert np.abs(plant.x[::2]).max() < 1
    assert drive(net, plant, 1)[1][0, 1] < 0
    assert not net.faults


@pytest.mark.slow
def test_a_lost_reading_is_predicted():
    rig, net = learned("pendulums")
    cost = rig.score(net.step, 500)
    assert replace(rig, loss=0.3).score(net.step, 500) < 1.6 * cost


@pytest.mark.parametrize(
    "rig",
    [
        heaters(K0=np.diag([-0.5, 6.0, -0.5]), limits=None),
        heaters(K0=np.diag([-0.5, 6.0, -0.5])),  # It ends at a limit.
        heaters(leak=-0.03, K0=np.diag([-9.0, 2.0, -9.0])),
    ],
)
def test_a_k0_under_which_the_plant_runs_away_is_a_fault_of_that_agent(rig):
    net, plant = controller(rig), Plant(rig, 0)
    with pytest.warns(LearningWarning, match="K0 does not stabilise"):
        for _ in range(900):
            u = drive(net, plant, 1)[1]
            if net.faults:
                break
    assert (list(net.faults), net.mode, u[0, 1]) == (["agent_1"], "hold", 0)


def test_a_large_disturbance_of_a_quiet_plant_is_no_runaway():
    rig = pendulums(2).told(exploration=1e-3)
    rig = replace(rig, gusts=0 * rig.gusts, noise=0 * rig.noise)
    net, plant = controller(rig), Plant(rig, 0)
    for push in (0.0, 0.3, -0.3):
        plant.x[1] += push
        drive(net, plant, 200)
    assert not net.faults
