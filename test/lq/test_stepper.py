import numpy as np
import pytest

from netlqr_ros import learn
from netlqr_ros.lq import requests
from netlqr_ros.lq.stepper import Stepper
from netlqr_ros.plants.lq.simulation import LqSimulation

from support import lq_setup, random_system


@pytest.mark.slow
@pytest.mark.parametrize("critic", ["lstdq", "model"])
@pytest.mark.parametrize("actor", ["natural", "gradient"])
@pytest.mark.parametrize("more", [{}, {"rounds": 2, "guard": True, "hold": 5}])
def test_messages_in_any_order_give_the_offline_gain(critic, actor, more, monkeypatch):
    monkeypatch.setattr(requests, "BLOCK", 150)
    system = random_system(2, agents=8, max_states=1, max_inputs=1, extra_edges=0, min_inputs=0)
    settings = {
        "critic": critic,
        "actor": actor,
        "samples": 500,
        "actor_samples": 40,
        "iterations": 3,
    } | more
    run, network = lq_setup(system, seed=4, **settings), system.network
    distance, random = network.distances(), np.random.default_rng(0)
    in_flight, actions = [], {}

    def sender(i):
        def send(channel, index, values):
            if channel == "action":
                actions[i] = values
                return
            for j in set(steppers[i].senders[channel]) - {i}:
                assert distance[i, j] < 3 * run.settings.radius - 2
                in_flight.append((steppers[j].receive, channel, i, index, values))

        return send

    steppers = [Stepper(run.agent(i), sender(i)) for i in range(network.size)]
    plant = LqSimulation(system, seed=4)
    for _ in range(run.settings.learning.steps + 1):
        in_flight += [(s.observe, plant.x[network.state_slice(i)]) for i, s in enumerate(steppers)]
        while len(actions) < network.size:
            deliver, *message = in_flight.pop(random.integers(len(in_flight)))
            deliver(*message)
        plant.step(np.concatenate([actions.pop(i) for i in range(network.size)]))

    assert {s.agent.phase for s in steppers} == {"finished"}
    gain = network.stack_gain([s.agent.gain for s in steppers], 2)
    assert abs(gain - learn(system, kappa=2, seed=4, **settings).gain).max() < 1e-10
    assert abs(gain - system.K0).max() > 1e-3
