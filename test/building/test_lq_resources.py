import runpy
import tracemalloc

import numpy as np
import pytest

from netlqr_ros import InputError, learn, load_system
from netlqr_ros.nodes.discovery import discovery_environment
from netlqr_ros.plants.lq.paper import Paper
from netlqr_ros.room.settings.room import Grid

from support import ROOT, lq_setup, true_gap


def peak_bytes(action):
    tracemalloc.start()
    try:
        return action(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.long
def test_nothing_dense_is_made_for_a_large_network():
    rooms = Grid(rows=1, columns=2600).rooms()
    settings = {"kappa": 2, "samples": 100, "iterations": 1, "exploration": 100}
    result, peak = peak_bytes(lambda: learn(Paper().system(rooms), **settings))
    assert peak < 8 * 2600**2
    assert result.cost_gap is None
    assert result.cost < result.history[0].cost


@pytest.mark.parametrize("critic", ["lstdq", "model"])
@pytest.mark.slow
def test_the_estimate_of_memory_is_within_a_factor_of_three(critic):
    system, settings = (
        Paper().system(Grid(rows=7, columns=7).rooms()),
        {"samples": 2000, "iterations": 1},
    )
    _, peak = peak_bytes(lambda: learn(system, critic=critic, **settings))
    assert 1 / 3 < lq_setup(system, 3, critic=critic, **settings).resources.memory / peak < 3


def test_a_kappa_that_cannot_fit_is_refused_with_the_estimate():
    with pytest.raises(
        InputError, match=r"kappa 30 .* need about [\d,.]+ TB of memory.*lower kappa"
    ):
        learn(Paper().system(Grid(rows=30, columns=30).rooms()), kappa=30, critic="lstdq")


def test_many_processes_get_a_profile_or_a_refusal(monkeypatch):
    for name in ("FASTRTPS_DEFAULT_PROFILES_FILE", "ROS_STATIC_PEERS", "RMW_IMPLEMENTATION"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    assert discovery_environment(40)["FASTRTPS_DEFAULT_PROFILES_FILE"].endswith(
        "many_processes.xml"
    )
    with pytest.raises(InputError, match="the limit is 112"):
        discovery_environment(402)
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_cyclonedds_cpp")
    with pytest.raises(InputError, match="the limit is 28"):
        discovery_environment(40)


@pytest.mark.slow
@pytest.mark.parametrize("critic", ["lstdq", "model"])
def test_both_learned_critics_control_the_shipped_power_grid(critic):
    system = load_system(ROOT / "config/power_grid.npz")
    built = runpy.run_path(str(ROOT / "examples/power_grid.py"))["power_grid"]()
    assert np.allclose(system.A.toarray(), built.A.toarray())
    assert true_gap(system, learn(system, critic=critic, exploration=0.3).gain) < 0.02
