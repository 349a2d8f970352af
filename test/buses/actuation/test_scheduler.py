"""Relays under a power limit take turns."""

import json
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netlqr_ros.buses.actuation.actuator import Actuator
from netlqr_ros.buses.actuation.scheduler import RelayScheduler
from netlqr_ros.buses.bridge import Bridge
from netlqr_ros.buses.modbus import Modbus
from netlqr_ros.buses.points.conversion import Conversion
from netlqr_ros.buses.points.roles import ROLES

from servers import building, until

CYCLE = 100


def simulate(sizes, watts, budget, answers=lambda k, now: True):
    """Return whether each relay is on at each second. One that does not answer may yet obey."""
    scheduler, on, rows = RelayScheduler(budget), [False] * len(sizes), []
    point = Modbus(host="plc", register=0, unit="relay")
    relays = [
        Actuator(Conversion(point, ROLES["actuator"], (0, size)), 0, CYCLE, scheduler)
        for size in sizes
    ]
    for now in range(30 * CYCLE):
        for k, relay in enumerate(relays):
            relay.command(watts[k], now)
        for k, relay in enumerate(relays):
            command = relay.due(now)
            relay.attempted(command, now)
            if answers(k, now):
                relay.delivered(command, now)
            on[k] = bool(command.raw) or (on[k] and not answers(k, now))
        rows.append(on.copy())
    return np.array(rows), relays


@pytest.mark.parametrize(
    ("sizes", "watts", "budget"),
    [
        ([2000, 2000], [900, 900], 2000),
        ([1000, 1000, 1000], [600, 600, 600], 2000),
        ([2000, 1000, 500], [700, 500, 250], 2500),
    ],
)
def test_they_never_overlap_past_the_budget_and_each_gives_its_command(sizes, watts, budget):
    on, relays = simulate(sizes, watts, budget)
    assert (on @ sizes).max() <= budget
    assert on.mean(axis=0) * sizes == pytest.approx(watts, rel=0.07)
    assert not any(relay.held_back(30 * CYCLE) for relay in relays)


def test_relays_that_cannot_all_be_served_share_alike_and_say_so():
    on, relays = simulate([2000, 2000], [1400, 1400], 2900)
    assert on.mean(axis=0) == pytest.approx([0.5, 0.5], abs=0.04)
    assert any(relay.held_back(30 * CYCLE) for relay in relays)


@pytest.mark.slow
@given(st.integers(0, 10**6))
def test_lost_answers_never_take_them_over_the_budget(seed):
    random = np.random.default_rng(seed)
    sizes, silent = random.integers(500, 2000, 3), random.random((3, 100)) < 0.2
    watts = sizes * random.uniform(0.1, 1, 3)
    on, _ = simulate(sizes, watts, 2200, lambda k, now: not silent[k, now // 30])
    assert (on @ sizes).max() <= 2200
    assert on.any(axis=0).all()


@pytest.mark.slow
def test_two_plugs_on_a_real_broker_are_never_on_together(broker, tmp_path):
    point = {"field": "state", "unit": "relay", "cycle": 0.5}
    rooms = {n: {"power": [0, 2000], "actuator": broker.point(f"plug/{n}", **point)} for n in "ab"}
    heard = []
    broker.watch("plug/+")
    broker.watcher.on_message = lambda _, __, m: heard.append(
        (m.topic, json.loads(m.payload)["state"])
    )
    bridge = Bridge(building(tmp_path, period=60, **rooms).wires(), 60, print, relay_budget=2000)
    bridge.start()
    try:
        for actuator in (writer.actuator for writer in bridge.writers):
            actuator.command(900, time.monotonic())
        until(lambda: min(heard.count((f"plug/{n}", "ON")) for n in "ab") >= 3)
    finally:
        bridge.stop()
    states = {}
    for topic, state in heard:
        states[topic] = state
        assert [*states.values()].count("ON") <= 1
