"""The view of a file's agents."""

import numpy as np
import pytest
from gui.menus import answer, choose, question

from support import write_file

pytest.importorskip("rclpy", reason='needs ROS 2, or the "ros" extra')
from std_msgs.msg import Float64MultiArray, String

from netlqr_ros.gui.agent_tables import AgentTables
from netlqr_ros.gui.messages import BuildingInfo, ProgressInfo
from netlqr_ros.live.trial import Event
from netlqr_ros.nodes.messages import encode, latched

ODD = "<b>arm</b> & co"


@pytest.fixture
def agents_json(building_json):
    """Agents with two outputs. They have two inputs, none and one, in turns."""

    def make(n, **changes):
        inputs = [(2, 0, 1)[i % 3] for i in range(n)]
        fields = {
            "kind": "agents",
            "state_sizes": [2] * n,
            "input_sizes": inputs,
            "outputs": [["x", "v"]] * n,
            "inputs": [[f"u{k}" for k in range(m)] for m in inputs],
        }
        return building_json([f"a{i}" for i in range(n)], **fields | changes)

    return make


def test_a_band_holds_every_value_of_the_first_outputs(agents_json):
    tables, time = AgentTables(BuildingInfo.read(agents_json(2))), np.arange(1.0, 400)
    for i, width in enumerate((10, 6)):
        trace = np.column_stack([time, np.full((len(time), width - 1), 50.0)])
        trace[:, [1, width // 2]] = -1, 1
        trace[100 * i + 7, [1, width // 2]] = -3 - i, 5 + i
        tables.take(i, "trace", trace)
    for agents, ends in (([0], (-3, 5)), ([0, 1], (-4, 6))):
        band = tables.band(agents)
        assert (band[:, 1].min(), band[:, 1].max(), band[:, 0].max()) == (*ends, 399)
    with pytest.raises(ValueError, match="sizes of its agents"):
        BuildingInfo.read(agents_json(2, outputs=[["x"], ["x", "v"]]))


@pytest.mark.slow
def test_tables_are_shown_and_bad_ones_named(dashboard, observer, agents_json, building_json):
    until, panel, model = dashboard.until, dashboard.agent, dashboard.connection.model
    topics = {"building": observer.create_publisher(String, "building", latched())}
    for leaf in ("recent", "trace", "trials", "gain"):
        topics[leaf] = observer.create_publisher(Float64MultiArray, f"agents/a0/{leaf}", latched())
    events = [[1, 9, Event.NEW_GAIN], [2, 12, Event.ROLLED_BACK], [np.inf, np.nan, 77]]
    topics["trials"].publish(encode(0, np.array(events)))
    topics["gain"].publish(encode(0, np.arange(8.0).reshape(2, 4)))
    topics["recent"].publish(encode(0, np.arange(24.0).reshape(3, 8)))
    topics["trace"].publish(encode(0, np.zeros(3)))
    topics["building"].publish(String(data=agents_json(3)))
    until(lambda: panel.gain.rows and panel.trials.rows and panel.first.lines and model.complaints)
    assert "does not fit" in model.complaints["agents/a0/trace"]
    assert not dashboard.plan.isVisible() and not dashboard.controls.away.isVisible()
    assert panel.gain.rows[2] == ["a1", "x", "2", "6"]
    assert panel.trials.rows[1:] == [["2.0", "undone", "12"], ["1.0", "trial begins", "9"]]
    drawn = [n.points[0, 1] for c in (panel.first, panel.others, panel.commands) for n in c.lines]
    assert drawn == [1, 5, 2, 6, 3, 4]

    values = {"phase": "exploring", "on_trial": "1", "cost": "nan", "k0_cost": "4", "fault": ODD}
    model.take_status("netlqr: agent_a1", 2, ODD, values | {"late": "1200.0", "lost": "many"})
    curve = np.array([[1.0, 9.0], [2.0, 5.0], [3.0, 1.0]])
    model.take_progress(ProgressInfo("one", "hold", "", 0, curve, "", np.nan, "", 8.0, np.nan))
    listing = dashboard.overview.agents
    listing.setCurrentItem(listing.topLevelItem(1))
    dashboard.grab()
    assert listing.rows[1] == ["a1", "exploring, on trial", "–", "4", "1,200", "–", f"fault: {ODD}"]
    assert panel.status.text() == f"a1: {ODD}" and not panel.gain.rows
    lines = {line.name: line.points.tolist() for line in dashboard.overview.cost.lines}
    assert (lines["undone"], lines["under K0"]) == ([[2, 5]], [[0, 8], [3, 8]])

    # Other runs follow: of one agent, of many, and of rooms.
    for n in (1, 200):
        topics["building"].publish(String(data=agents_json(n, run=str(n))))
        until(lambda n=n: len(listing.rows) == n)
        assert dashboard.selected == 0 and not dashboard.overview.cost.lines
    until(lambda: panel.first.lines)
    topics["building"].publish(String(data=building_json()))
    until(dashboard.plan.isVisible)
    assert dashboard.controls.away.isVisible() and not panel.isVisible()


@pytest.mark.slow
def test_real_agents_are_shown_and_switched(dashboard, observer, processes, tmp_path):
    agent = {"S": [1], "R": 1, "K0": -0.5, "limits": [-1, 1], "exploration": 0.1}
    agents = {ODD: agent, "b": agent | {"neighbours": [ODD]}}
    sensors = [
        observer.create_publisher(Float64MultiArray, f"agents/{name}/measurement", 1)
        for name in ("b_arm_b_co", "b")
    ]
    observer.create_timer(0.1, lambda: [s.publish(Float64MultiArray(data=[0.5])) for s in sensors])
    processes.netlqr("run", write_file(tmp_path, period=0.1, agents=agents), "--out", "out")
    until, controls, overview = dashboard.until, dashboard.controls, dashboard.overview
    until(lambda: len(overview.outputs.lines) == 2 and dashboard.agent.gain.rows)
    until(lambda: controls.all_modes.text() == "All agents: shadow")
    assert dashboard.agent.gain.rows == [[ODD, "y0", "−0.5"], ["b", "y0", "0"]]
    until(lambda: dashboard.agent.first.lines[0].points[-1, 1] == 0.5)
    until(dashboard.connection._client.service_is_ready)
    choose(controls.room_mode, "hold")
    assert ODD in question(controls).text() and "real actuators" in question(controls).text()
    answer(controls, "Go live")
    until(lambda: [row[1] for row in overview.agents.rows] == ["hold", "shadow"])
