"""A quick sample of benchmarks/drill_faults.py."""

import importlib

import pytest

from support import ROOT, repeat

pytestmark = pytest.mark.slow


@pytest.fixture
def drill(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module("drill_faults")


# Each seed draws a stuck or dead thermometer, which is named however the run rounds.
@pytest.mark.parametrize("seed", [1, repeat(2), repeat(23)])
def test_no_single_fault_leaves_a_room_cold_or_hot_without_a_word(drill, seed):
    outcomes = drill.faults_in_a_home(seed, 5)
    assert any(each.named for each in outcomes)
    assert [each for each in outcomes if each.ended_unsaid] == []
    assert {each.fault.input for each in outcomes if each.left_range} <= {"thermometer"}


def test_the_drill_would_see_a_silent_failure(drill, monkeypatch):
    monkeypatch.setattr(drill.Home, "said", lambda home, room: "")
    home = drill.Home("panel", "cold", "fine", 1)
    home.step()
    assert drill.suffer(home, drill.Fault("thermometer", "dead", 0.5, 1)).ended_unsaid


@pytest.mark.parametrize(
    "home",
    [
        ("radiator", "bitter", "whole"),
        *map(repeat, [("panel", "mild", "quiet"), ("slab", "cold", "quiet")]),
    ],
)
def test_a_healthy_home_raises_no_alarm(drill, home):
    assert drill.false_alarms(*home, seed=0, days=7) == []


@pytest.mark.parametrize(
    ("home", "step", "size"),
    [
        repeat(("slab", "mild", "half", 76), 1023, 0.29),  # The slab's heat looks like a rebound.
        repeat(("slab", "mild", "quiet", 64), 1054, 0.55),  # Less power might explain the jump.
        (("panel", "mild", "whole", 72), 203, 0.39),  # The morning's heat looks like a jump back.
    ],
)
def test_the_heater_does_not_hide_an_offset(drill, home, step, size):
    home = drill.Home(*home)
    while home.steps < step:
        home.step()
    outcome = drill.suffer(home, drill.Fault("thermometer", "offset", size, -1))
    assert outcome.named
    assert outcome.hours_unsaid == 0
