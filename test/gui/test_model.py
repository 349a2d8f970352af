import json
import math

import numpy as np
import pytest

from netlqr_ros.gui.messages import ERROR, OK, WARN, BuildingInfo, ProgressInfo
from netlqr_ros.gui.model import STALE, DashboardModel, Trace


@pytest.fixture
def now():
    return [0.0]


@pytest.fixture
def model(now, building_json, monkeypatch):
    monkeypatch.setattr("netlqr_ros.gui.model.monotonic", lambda: now[0])
    model = DashboardModel()
    model.take_building(BuildingInfo.read(building_json()))
    return model


def report(model, room, level=OK, message="", **values):
    values = {"room": room, "temperature": "20", "time": "0"} | values
    model.take_status(f"netlqr: room_{room}", level, message, values)


def progress(phase, run="one"):
    fields = dict.fromkeys(["done", "x_end", "start_cost", "optimal_cost", "x_label", "cost_label"])
    fields |= {"format": 1, "run": run, "phase": phase, "text": "", "curve": []}
    return ProgressInfo.read(json.dumps(fields))


def test_silence_makes_a_room_stale_unless_the_run_is_over(model, now):
    report(model, "a")
    now[0] = STALE + 1
    report(model, "b")
    assert [model.current(i) is not None for i in range(3)] == [False, True, False]
    assert model.problems() == [(ERROR, 0, "a, c, d: not reporting")]
    model.take_progress(progress("finished", run="another"))
    assert model.silence(0) == STALE + 1
    model.take_progress(progress("finished"))
    assert model.current(0).temperature == 20
    assert not model.problems()


def test_problems_come_worst_first_and_leave_out_other_programs(model):
    for room in "abc":
        report(model, room, WARN, "shadow")
    model.take_status("netlqr: bridge: mqtt", ERROR, "refused", {})
    model.take_status("lidar", ERROR, "dirty", {"room": "d"})
    assert model.problems() == [
        (ERROR, None, "bridge: mqtt: refused"),
        (WARN, 0, "a, b, c: shadow"),
    ]


def test_weights_are_the_norms_of_the_neighbours_blocks(model, building_json):
    sizes = {"state_sizes": [2, 1, 3, 1], "input_sizes": [1, 2, 1, 1]}
    model.take_building(BuildingInfo.read(building_json(run="two", **sizes)))
    assert all(math.isnan(member.weight) for member in model.members(1))
    K = np.arange(12.0).reshape(2, 6) - 2
    model.take_gain(1, K)
    norms = np.array([np.linalg.norm(block) for block in (K[:, 2:3], K[:, 3:], K[:, :2])])
    expected = np.column_stack([[1, 2, 0], [0, 1, 1], norms, norms / norms.sum()])
    assert np.allclose(model.members(1), expected)
    with pytest.raises(ValueError, match="does not fit"):
        model.take_gain(0, K)


@pytest.mark.parametrize(
    ("simulated", "run", "kept"),
    [(False, "one", True), (False, "two", False), (True, "one", False)],
)
def test_only_the_same_real_building_keeps_its_history(model, building_json, simulated, run, kept):
    model.take_building(BuildingInfo.read(building_json(simulated=simulated)))
    report(model, "a")
    model.take_building(BuildingInfo.read(building_json(simulated=simulated, run=run)))
    assert len(model.history(0)[0]) == kept


def test_a_trace_is_thinned_and_bounded_and_ends_with_the_latest():
    trace = Trace(5, spacing=10)
    for at in range(104):
        trace.add(at, 0, 0, 0)
    assert trace.rows()[:, 0].tolist() == [70, 80, 90, 100, 103]
    trace.add(7, 1, 2, 3)
    assert trace.rows().tolist() == [[7, 1, 2, 3]]


def test_a_source_is_shown_until_it_falls_silent_and_only_heat_that_comes_counts(model, now):
    values = {"source": "<b>", "state": "off", "reason": "no demand"}
    model.take_status("netlqr: source_b", OK, "off", values)
    report(model, "a", power="500", delivered="0")
    report(model, "b", power="300", delivered="nan", mode="shadow")
    assert (model.sources(), model.total_power) == (["<b>: off (no demand)"], 300)
    report(model, "a", power="900", delivered="900", drawn="425")
    assert model.total_power == 725
    running = values | {"state": "running", "reason": "", "flow_temperature": "38.0"}
    model.take_status("netlqr: source_b", OK, "on", running)
    assert model.sources() == ["<b>: running at 38 °C"]
    now[0] += STALE + 1
    assert model.sources() == ["<b>: not reporting"]
