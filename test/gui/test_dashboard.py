"""The widget, off the screen, against running nodes."""

import math
import signal

import numpy as np
import pytest
from gui.menus import answer, choose, question

from support import random_matrices, read_gain, read_summary, write_file, write_linear

pytest.importorskip("rclpy", reason='needs ROS 2, or the "ros" extra')
from sensor_msgs.msg import Temperature
from std_msgs.msg import Float64, String

from netlqr_ros.gui import model as models
from netlqr_ros.nodes.messages import latched

KITCHEN = "<b>Küche</b> & co"


def click(plan, i):
    from netlqr_ros.gui.qt import Qt, QtCore, QtGui, QtWidgets

    point, left = plan.boxes()[i].center(), Qt.MouseButton.LeftButton
    for kind in (QtCore.QEvent.Type.MouseButtonPress, QtCore.QEvent.Type.MouseButtonRelease):
        event = QtGui.QMouseEvent(kind, point, point, left, left, Qt.KeyboardModifier.NoModifier)
        QtWidgets.QApplication.sendEvent(plan, event)


def warmth(plan, i):
    """Red less blue, at the edge of a room on the screen."""
    box = plan.boxes()[i]
    colour = plan.grab().toImage().pixelColor(int(box.left() + 4), int(box.center().y()))
    return colour.red() - colour.blue()


def test_a_real_house_is_shown_and_controlled(
    dashboard, observer, processes, tmp_path, monkeypatch
):
    rooms = {
        KITCHEN: {"neighbours": ["hall"], "setpoint": 21, "power": [0, 2000], "timeout": 2},
        "hall": {"setpoint": 19, "power": [-1500, 1500]},
    }
    readings = {"b_Kuche_b_co": 17.0, "hall": 23.0}
    sensors = {
        room: observer.create_publisher(Temperature, f"home/rooms/{room}/temperature", 1)
        for room in readings
    }
    observer.create_timer(
        0.1, lambda: [sensors[r].publish(Temperature(temperature=y)) for r, y in readings.items()]
    )
    commands = observer.listen(Float64, "home/rooms/b_Kuche_b_co/command")
    proposals = observer.listen(Float64, "home/rooms/hall/proposed")
    file = write_file(tmp_path, period=0.25, rooms=rooms)
    run = processes.netlqr("run", file, "--out", "out", "--namespace", "home")
    until, controls = dashboard.until, dashboard.controls

    # It joins late, and from the wrong namespace.
    until(lambda: len(proposals) > 3 and dashboard.connection.namespaces() == ["/home"])
    assert "Waiting" in dashboard.headline.text()
    dashboard.watch("no good")
    assert '"/no good" cannot be used' in dashboard.problems.item(0).text()
    dashboard.watch("home")
    model = dashboard.connection.model
    until(lambda: model.building and dashboard.plan.boxes())
    until(lambda: warmth(dashboard.plan, 0) < -50 and warmth(dashboard.plan, 1) > 50)
    click(dashboard.plan, 1)
    until(lambda: model.history(1)[1])
    early = [message.data for message in proposals[:3]]
    until(lambda: set(early) <= set(model.history(1)[0][:, 3]))
    assert "23.0 °C, set-point 19.0 °C, error +4.0 K" in dashboard.room.status.text()
    until(lambda: "W proposed\nproposed: cooling to 19.0 °C" in dashboard.room.status.text())
    until(lambda: "RMS error now 4.00 K" in dashboard.headline.text())
    assert dashboard.plan._values(1, model.reports[1])[:2] == ["23.0 °C", "set 19.0 °C"]

    # Going live asks first, even to `off`.
    click(dashboard.plan, 0)
    assert dashboard.room.choice.currentText() == KITCHEN
    choose(controls.all_modes, "off")
    assert "2 rooms" in question(controls).text()
    answer(controls, "Cancel")
    assert not dashboard.connection.notice
    choose(controls.room_mode, "hold")
    assert KITCHEN in question(controls).text()
    assert not commands
    answer(controls, "Go live")
    until(lambda: commands and controls.all_modes.text() == "All rooms: mixed")
    assert [model.reports[i].mode for i in range(2)] == ["hold", "shadow"]
    choose(controls.all_modes, "shadow")
    assert question(controls) is None
    until(lambda: model.reports[0].mode == "shadow")

    from netlqr_ros.gui.qt import QtCore, QtWidgets

    choose(controls.away, "Away until")
    dialog = controls.away.findChild(QtWidgets.QDialog)
    dialog.findChild(QtWidgets.QDateTimeEdit).setDateTime(QtCore.QDateTime(2150, 1, 2, 3, 4, 0))
    dialog.accept()
    until(lambda: controls.away.text() == "Away until 2150-01-02 03:04")
    until(lambda: "set-point at least 12.0 °C, on target" in dashboard.room.status.text())
    choose(controls.away, "At home")
    until(lambda: controls.away.text() == "At home")

    controls.setpoint.setValue(23.5)
    controls.apply.click()
    until(lambda: model.reports[0].setpoint == 23.5)
    controls.schedule.click()
    del readings["b_Kuche_b_co"]
    until(lambda: model.reports[0].setpoint == 21 == controls.setpoint.value())
    until(lambda: dashboard.problems.item(0).text().startswith(f"{KITCHEN}: no reading"))
    assert warmth(dashboard.plan, 0) == 0

    run.send_signal(signal.SIGINT)
    monkeypatch.setattr(models, "STALE", 1.0)
    until(lambda: "STALE" in dashboard.headline.text() and not controls.all_modes.isEnabled())
    assert "STALE" in dashboard.room.status.text()
    assert warmth(dashboard.plan, 1) == 0
    run.finish()


def test_a_simulation_leaves_its_result(dashboard, processes, tmp_path):
    matrices = random_matrices(3)
    file = write_linear(tmp_path, matrices, critic="model", samples=600, iterations=3)
    run = processes.netlqr("run", file, "--out", "out", "--speed", 900 * 200)
    model, room = dashboard.connection.model, dashboard.room
    dashboard.until(dashboard.plan.boxes)
    click(dashboard.plan, 0)
    dashboard.until(lambda: dashboard.headline.text().startswith("Finished"))
    dashboard.until(lambda: run.poll() is not None)
    run.finish()
    assert np.allclose(np.diff(model.history(0)[0][-20:, 0]).min(), model.building.period)

    summary, K = read_summary(tmp_path / "out"), read_gain(tmp_path / "out")
    assert f"{summary['cost_gap']:.2%} above optimal" in dashboard.headline.text()
    lines = {line.name: line.points[:, 1] for line in dashboard.curve.lines}
    assert lines["learned"][0] == lines["start"][0]
    assert lines["learned"][-1] / lines["optimum"][0] - 1 == pytest.approx(summary["cost_gap"])

    # A room that was never selected while its node ran.
    x, u = (np.repeat(range(5), matrices[key]) for key in ("state_sizes", "input_sizes"))
    near = [2, *np.flatnonzero(matrices["adjacency"][2])]
    norms = {j: np.linalg.norm(K[np.ix_(u == 2, x == j)]) for j in near}
    dashboard.until(lambda: {m.room: m.weight for m in model.members(2)} == pytest.approx(norms))
    click(dashboard.plan, 2)
    assert room.weights.topLevelItemCount() == len(near)
    assert room.weights.topLevelItem(0).text(2) == f"{norms[2]:.3f}"
    assert "linear plant" in dashboard.controls.notice.text()
    assert not (dashboard.controls.apply.isEnabled() or dashboard.controls.all_modes.isEnabled())


def test_bad_messages_are_named_and_odd_values_are_drawn(dashboard, observer, building_json):
    building = observer.create_publisher(String, "building", latched())
    building.publish(String(data="not JSON"))
    dashboard.until(dashboard.problems.count)
    assert 'ignored a message on "building"' in dashboard.problems.item(0).text()
    building.publish(String(data=building_json([f"r{i}" for i in range(400)])))
    dashboard.until(lambda: len(dashboard.plan.boxes()) == 400)
    click(dashboard.plan, 399)
    assert dashboard.selected == 399
    for at, odd in enumerate(["inf", "nan", "", "1e99", "-1e-300", "0"]):
        values = dict.fromkeys(("temperature", "setpoint", "error", "power", "reason"), odd)
        values |= {"room": "r399", "time": str(100 * at)}
        dashboard.connection.model.take_status("netlqr: room_r399", 0, "", values)
        dashboard.refresh()
        dashboard.grab()
    assert len(dashboard.room.power.lines[0].points) == 6
    dashboard.connection.send_mode(None, "hold")
    assert "Nothing was switched" in dashboard.connection.notice
    dashboard.connection.send_setpoint(0, math.nan)
    assert "follow its schedule" in dashboard.connection.notice


def test_a_plan_is_shown_with_its_prices_and_the_limit(dashboard, processes, tmp_path):
    rooms = {"a": {"power": [0, 2000], "ceiling": 23}, "b": {"power": [0, 2000], "neighbours": "a"}}
    terms = {"power_limit": 3000, "tariff": {"price": 0.2}, "plant": {"type": "thermal"}}
    file = write_file(tmp_path, period=900, rooms=rooms, **terms)
    processes.netlqr("run", file, "--out", "out", "--speed", 20_000)
    model = dashboard.connection.model
    dashboard.until(lambda: model.building and dashboard.plan.boxes())
    click(dashboard.plan, 0)
    dashboard.until(lambda: dashboard.room.price.isVisible() and len(model.plan(0)) > 50)
    dashboard.until(lambda: "of 3 kW" in dashboard.headline.text())
    plan, now = model.plan(0), model.history(0)[0][-1, 0]
    assert plan[0, 0] < now < plan[-1, 0] - 20 * 3600
    assert (np.diff(plan[:, 0]) > 0).all()
    assert set(plan[:, 3]) == {0.2} and 0 < plan[:, 4].min() <= plan[:, 4].max() <= 3000


@pytest.mark.parametrize(
    ("values", "line"),
    [
        ({"target": "at least 19.0 °C"}, "set-point at least 19.0 °C, on target, 600 W"),
        ({}, "set-point 19.0 °C, on target, 600 W"),  # An earlier release tells no target.
        ({"target": "19.0 °C", "error": "1.1"}, "set-point 19.0 °C, error +1.1 K, 600 W"),
        (
            {"target": "21.0 to 24.0 °C", "error": "-0.9", "delivered": "0"},
            "set-point 21.0 to 24.0 °C, 0.9 K too cold, 0 W, wants 600 W",
        ),
        ({"mode": "shadow", "delivered": "nan"}, "set-point 19.0 °C, on target, 600 W proposed"),
    ],
)
def test_a_room_s_line_adds_up(application, values, line):
    from netlqr_ros.gui.paint import summary

    usual = {"temperature": "20.1", "setpoint": "19", "error": "0", "power": "600"}
    assert summary(models.Status.read(0.0, 0, "", usual | values)) == f"20.1 °C, {line}"
