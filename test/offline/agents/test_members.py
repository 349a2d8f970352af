"""The agents of the nodes, with messages that are late, lost or missing."""

from dataclasses import replace

import numpy as np
import pytest

from netlqr_ros import InputError
from netlqr_ros.building.load import load
from netlqr_ros.live.mode import Mode
from netlqr_ros.live.trial import Event
from netlqr_ros.offline.agents.loop import MemberLoop
from netlqr_ros.storage.agents.keeper import agent_states, keepers
from netlqr_ros.storage.agents.snapshot import AgentSnapshot

from lab import agent_file, heaters
from lab_baselines import lqg
from lab_rigs import Plant
from support import ROOT

RIG = heaters(gusts=0.04)


def started(folder, samples=600, arrives=lambda *_: True, **settings):
    setup = load(agent_file(folder, mode="learn", learning={"samples": samples}, **settings))
    return setup, MemberLoop([setup.member(i) for i in range(3)], arrives)


def run(loop, plant, steps):
    return np.array([plant.apply(np.concatenate(loop.step(plant.read()))) for _ in range(steps)])


def accepted(member):
    return np.count_nonzero(member.agents.trials[member.k].events[:, 2] == Event.ACCEPTED)


@pytest.mark.slow
def test_they_learn_as_well_with_a_twentieth_of_all_messages_lost(tmp_path):
    random = np.random.default_rng(0)
    _, loop = started(tmp_path, 1200, lambda *_: random.random() > 0.05)
    run(loop, Plant(replace(RIG, loss=0.05), 0), 1200)
    assert [each.mode for each in loop.members] == ["hold"] * 3
    cost = RIG.score(lambda y: np.concatenate(loop.step(y)), 600)
    assert cost < 1.15 * RIG.score(lqg(RIG), 600)


def test_a_step_is_the_whole_networks_law_with_the_neighbours_a_step_late(tmp_path):
    _, loop = started(tmp_path, 600, agent={"u0": 1.0, "setpoint": 0.5})
    plant = Plant(RIG, 0)
    run(loop, plant, 350)
    for member in loop.members:
        member.set_mode(Mode.HOLD)
    middle, y, u = loop.members[1].agents, [], []
    for _ in range(150):
        y.append(plant.read() - 0.5)
        u.append(plant.apply(np.concatenate(loop.step(y[-1] + 0.5))) - 1.0)
    K = middle.trials[1].gain.reshape(41, 6)
    samples = np.hstack([y[1:], u[:-1]])[::-1]
    x = np.vstack([samples[:40], 0.1 * 0.9 ** np.arange(len(samples)) @ samples])
    assert u[-1][1] == pytest.approx(np.vdot(K, x), abs=1e-4)
    assert (K[0, 0], K[0, 2]) == (0, 0) != (K[1, 0], K[1, 2])


def test_the_agents_noises_are_independent(tmp_path):
    setup = load(agent_file(tmp_path, size=4, mode="learn", agent={"K0": 0}))
    loop = MemberLoop([setup.member(i) for i in range(4)])
    u = np.array([np.concatenate(loop.step(np.zeros(4))) for _ in range(300)])
    assert np.abs(np.corrcoef(u.T) - np.eye(4)).max() < 0.2


@pytest.mark.slow
def test_a_silent_neighbour_stops_nobody_and_learning_goes_on_when_it_is_back(tmp_path):
    down = {2}
    setup, loop = started(tmp_path, 1200, lambda a, b: not {a, b} & down)
    plant = Plant(RIG, 0)
    assert run(loop, plant, 450).std(axis=0).min() > 1
    assert (loop.members[1].silent, loop.exchanges[1].missed) == ([2], [2])
    assert not any(map(accepted, loop.members))
    down.clear()
    again = MemberLoop([*loop.members[:2], setup.member(2)])
    again.time = loop.time
    run(again, plant, 750)
    assert all(map(accepted, again.members))
    assert [each.mode for each in again.members] == ["hold"] * 3  # The new one has caught up.


@pytest.mark.slow
def test_an_agent_that_holds_keeps_its_gain_and_lets_its_neighbours_learn(tmp_path):
    _, loop = started(tmp_path)
    loop.members[2].set_mode(Mode.HOLD)
    run(loop, Plant(RIG, 0), 600)
    assert [accepted(each) > 0 for each in loop.members] == [True, True, False]
    assert loop.members[2].agents.at_first.all()


def test_a_fault_ends_the_experiment_of_all_and_stops_only_its_agent(tmp_path):
    _, loop = started(tmp_path, agent={"output_limits": [-9, 9], "safe_input": 3})
    run(loop, Plant(RIG, 0), 30)
    loop.step(np.array([10.0, 0, 0]))
    inputs = [np.concatenate(loop.step(np.ones(3))) for _ in range(3)]
    assert [(each.mode, bool(each.fault)) for each in loop.members] == [
        ("hold", True),
        ("hold", False),
        ("hold", False),
    ]
    assert inputs[-1].tolist() == [3, -0.5, -0.5]


def test_messages_of_another_file_do_no_harm(tmp_path):
    _, loop = started(tmp_path)
    member, plant = loop.members[0], Plant(RIG, 0)
    assert not member.hear(1, 0.0, np.zeros(7))
    assert not member.hear(1, 0.0, np.full_like(member.state(), np.nan))
    run(loop, plant, 100)
    for number in range(1000, 1020):
        loop.exchanges[0].hear(1, number, np.ones((2, 3)), loop.time)
    assert np.isfinite(run(loop, plant, 60)).all()


def kept(setup, folder, start_from=None):
    with agent_states(setup, folder) as states:
        return keepers(setup, range(3), states, start_from)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """A folder that was saved during a trial, and the agents of that run."""
    folder = tmp_path_factory.mktemp("saved")
    setup = started(folder)[0]
    before = kept(setup, folder / "run")
    loop = MemberLoop([keeper.member for keeper in before])
    run(loop, Plant(RIG, 0), 350)
    loop.members[0].set_setpoint(np.array([2.0]))
    for keeper in before:
        keeper.close()
    return folder / "run", loop.members


def test_a_restart_goes_on_with_the_accepted_gain_and_the_rest_of_the_exploration(saved, tmp_path):
    folder, members = saved
    for old, keeper in zip(members, kept(started(tmp_path)[0], folder), strict=True):
        new, trial = keeper.member.agents, old.agents.trials[old.k]
        assert np.array_equal(new.trials[old.k].gain, trial.fallback)
        assert (new.mode, new.clock, new.on_trial.any(), new.at_first[old.k]) == (
            "learn",
            350,
            False,
            False,
        )
        assert new.law.setpoint[old.outputs] == old.agents.law.setpoint[old.outputs]
    assert any(each.agents.on_trial[each.k] for each in members)


def test_a_gain_from_another_folder_is_on_trial_with_k0_behind_it(saved, tmp_path):
    member = kept(load(agent_file(tmp_path)), tmp_path / "new", saved[0])[0].member
    trial = member.agents.trials[0]
    assert (member.mode, trial.running, trial.fallback.min()) == ("shadow", True, -0.5)
    assert trial.gain.min() < -2


@pytest.mark.parametrize(
    ("change", "why"), [({"period": 0.1}, "period of 0.05 s"), ({"kappa": 3}, "another kappa")]
)
def test_what_was_learned_on_another_file_is_refused(saved, tmp_path, change, why):
    with pytest.raises(InputError, match=f'agent "a0".*{why}'):
        kept(load(agent_file(tmp_path, **change)), tmp_path / "new", saved[0])


def test_a_rooms_state_is_not_taken_for_an_agents():
    path = next((ROOT / "test/data/release_c66ad23").rglob("state/*.npz"))
    with pytest.raises(InputError, match="is the state of a room"):
        AgentSnapshot.from_file(path)
