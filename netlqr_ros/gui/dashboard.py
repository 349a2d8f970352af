"""The whole widget. It needs Qt and rclpy, and no rqt."""

import math
import time
from typing import Any

import numpy as np

from netlqr_ros.errors import InputError
from netlqr_ros.formatting import duration
from netlqr_ros.gui import paint
from netlqr_ros.gui.agents.overview import Overview
from netlqr_ros.gui.agents.panel import AgentPanel
from netlqr_ros.gui.chart import Chart, Line
from netlqr_ros.gui.connection import Connection
from netlqr_ros.gui.controls import Controls
from netlqr_ros.gui.floor_plan import FloorPlan
from netlqr_ros.gui.legend import Legend
from netlqr_ros.gui.messages import ERROR, BuildingInfo, ProgressInfo
from netlqr_ros.gui.model import DashboardModel, Problem
from netlqr_ros.gui.qt import Qt, QtCore, QtWidgets, label
from netlqr_ros.gui.room_panel import RoomPanel

_POLL_MS = 100
_REDRAW = 0.5
_MAX_PROBLEMS = 100
_MAX_SOURCES = 6  # More would crowd the plan out.


class Dashboard(QtWidgets.QWidget):  # type: ignore[misc]
    """Shows the building in a namespace of a ROS context. Call `shutdown` when done."""

    def __init__(self, context: Any, namespace: str = "") -> None:
        connection = Connection(context, namespace)
        super().__init__()
        self.setObjectName("NetlqrDashboard")
        self.setWindowTitle("netlqr dashboard")
        self._context, self.connection = context, connection
        self._building: BuildingInfo | None = None
        self._problems: list[Problem] = []
        self._redraw_at = 0.0

        self.namespace = QtWidgets.QLineEdit(connection.namespace)
        self.namespace.setAccessibleName("Namespace")
        self.namespace.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 14))
        self.namespace.returnPressed.connect(lambda: self.watch(self.namespace.text()))
        self.headline = label(bold=True, wrap=True)
        self.progress = QtWidgets.QProgressBar()
        self.progress.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 22))
        self.plan, self._legend, self.curve = FloorPlan(), Legend(), Chart(decades=True)
        self.sources = label(wrap=True)
        self.sources.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.problems = QtWidgets.QListWidget()
        self.problems.setAccessibleName("Problems")
        self.problems.setWordWrap(True)
        self.problems.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.problems.setFixedHeight(5 * self.fontMetrics().height())
        self.problems.hide()
        self.room, self.controls = RoomPanel(), Controls(connection)
        self.overview, self.agent = Overview(), AgentPanel()
        self._lay_out()
        self._choose_view(agents=False)
        self.overview.chosen.connect(self.select)
        self.plan.setFocus()
        self.room.choice.addItem("no room")
        self.plan.clicked.connect(self.select)
        self.problems.itemClicked.connect(self._on_problem)
        self.room.choice.currentIndexChanged.connect(self._on_choice)

        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._tick)
        self._timer.start(_POLL_MS)
        self.refresh()

    def _lay_out(self) -> None:
        top = QtWidgets.QHBoxLayout()
        top.addWidget(self.headline, 1)
        for widget in (self.progress, label("Namespace"), self.namespace):
            top.addWidget(widget)
        left = QtWidgets.QWidget()
        column = QtWidgets.QVBoxLayout(left)
        column.setContentsMargins(0, 0, 6, 0)
        column.addWidget(self.plan, 1)
        column.addWidget(self.sources)
        column.addWidget(self._legend)
        column.addWidget(self.overview, 1)
        column.addWidget(self.problems)
        right = QtWidgets.QSplitter(Qt.Orientation.Vertical)
        both = QtWidgets.QSplitter(Qt.Orientation.Horizontal)
        for splitter, parts, sizes in (
            (right, (self.curve, self.room, self.agent), [3600, 6400, 10_000]),
            (both, (left, right), [4800, 5200]),
        ):
            for part in parts:
                splitter.addWidget(part)
            splitter.setSizes(sizes)
        layout = QtWidgets.QVBoxLayout(self)
        layout.addLayout(top)
        layout.addWidget(both, 1)
        layout.addWidget(self.controls)

    def _choose_view(self, *, agents: bool) -> None:
        if self.plan.hasFocus() and agents:
            self.overview.agents.setFocus()  # It would else go to the namespace.
        for part in (self.plan, self._legend, self.curve, self.room):
            part.setHidden(agents)
        for part in (self.overview, self.agent):
            part.setHidden(not agents)

    def sizeHint(self) -> Any:
        """Return a size at which the demo's rooms have space for their text."""
        return QtCore.QSize(1200, 700)

    def shutdown(self) -> None:
        """Stop listening."""
        if self._timer.isActive():
            self._timer.stop()
            self.connection.close()

    def watch(self, namespace: str) -> None:
        """Show the building in another namespace."""
        namespace = "/" + namespace.strip().strip("/")
        self.connection.model.complaints.pop("namespace", None)
        if namespace != self.connection.namespace and self._timer.isActive():
            try:
                connection = Connection(self._context, namespace)
            except InputError as error:
                self.connection.model.complaints["namespace"] = str(error)
            else:
                self.connection.close()
                self.connection = connection
            self.refresh()
        self.namespace.setText(self.connection.namespace)

    def select(self, i: int) -> None:
        """Select room i, or none if it is -1."""
        self.room.choice.setCurrentIndex(i + 1)

    @property
    def selected(self) -> int | None:
        """The selected room."""
        index = self.room.choice.currentIndex()
        return index - 1 if index > 0 else None

    def refresh(self) -> None:
        """Bring every part up to date."""
        self._redraw_at = time.monotonic() + _REDRAW
        model = self.connection.model
        if model.building is not self._building:
            self._list_rooms(model.building)
        i = self.selected
        if model.tables:
            self.overview.display(model, model.tables, i or 0)
            self.agent.display(model, model.tables, i or 0)
        else:
            self._show_rooms(model, i)
        self.controls.display(self.connection, i)
        self._show_headline(model)
        sources = model.sources()
        more = [f"and {len(sources) - _MAX_SOURCES} more"] * (len(sources) > _MAX_SOURCES)
        self.sources.setText("\n".join(sources[:_MAX_SOURCES] + more))
        self.sources.setVisible(bool(self.sources.text()))
        self._show_problems(model.problems()[:_MAX_PROBLEMS])

    def _show_rooms(self, model: DashboardModel, i: int | None) -> None:
        members = [] if i is None else model.members(i)
        self.plan.display(model, members, "" if model.building else self._advice())
        self._legend.display(self.plan.error_range, model.thermal or not model.building)
        self.room.display(model, i, members)
        self._show_curve(model.progress, bool(model.building and model.building.lq))

    def _tick(self) -> None:
        self._timer.setInterval(1 if self.connection.poll() else _POLL_MS)
        if (
            time.monotonic() > self._redraw_at
            or self.connection.model.building is not self._building
        ):
            self.refresh()

    def _list_rooms(self, building: BuildingInfo | None) -> None:
        """Offer another run's rooms, and keep the selection if the room is still there."""
        choice, names = self.room.choice, building.network.names if building else ()
        before = None if self.selected is None else choice.currentText()
        self._building = building
        agents = building is not None and building.noun == "agent"
        self._choose_view(agents=agents)
        choice.blockSignals(True)
        choice.clear()
        choice.addItems(["no room", *names])
        choice.setCurrentIndex(names.index(before) + 1 if before in names else int(agents))
        choice.blockSignals(False)
        self.connection.follow(self.selected)

    def _on_choice(self, _: int) -> None:
        self.connection.follow(self.selected)
        self.refresh()

    def _on_problem(self, item: Any) -> None:
        room = self._problems[self.problems.row(item)].room
        if room is not None:
            self.select(room)

    def _advice(self) -> str:
        others = [
            name for name in self.connection.namespaces() if name != self.connection.namespace
        ]
        if others:
            return f"There is a building in {', '.join(others)}.\nEnter its namespace above."
        return (
            "No monitor has been heard.\n\nCheck the namespace and ROS_DOMAIN_ID.\n"
            "For another machine, discovery must be\n“subnet” both there and here."
        )

    def _show_headline(self, model: DashboardModel) -> None:
        progress, silence = model.progress, model.silence()
        if progress is None:
            awaited = "the nodes to start" if model.building else "a building"
            text = f"Waiting for {awaited} in {self.connection.namespace}"
        elif progress.phase == "finished":
            noun = model.building.noun if model.building else "room"
            text = f"Finished{_result(progress)}. The {noun}s show their last reports."
        elif progress.phase == "failed":
            text = f"Failed: {progress.text}"
        else:
            text = progress.text.replace(" | ", "  ·  ")
            if model.building and (limit := model.building.power_limit) > 0:
                text += f"  ·  {model.total_power / 1000:.1f} of {limit / 1000:.3g} kW"
            if silence:
                since = duration(silence, rough=True)
                text = f"STALE: the monitor has been silent for {since}. Last: {text}"
        self.headline.setText(text)
        done = progress.done if progress else math.nan
        self.progress.setVisible(not (math.isnan(done) or model.over))
        self.progress.setEnabled(not silence)
        self.progress.setValue(0 if math.isnan(done) else round(100 * min(max(done, 0), 1)))

    def _show_curve(self, progress: ProgressInfo | None, lq: bool) -> None:
        if progress is None:
            self.curve.display("Learning curve", "", [])
            return
        x = progress.curve[:, 0]
        ends = [0.0, np.fmax.reduce(x, initial=np.fmax(progress.x_end, 1.0))]
        if not lq:  # The first round is of other weather, and of warming up, so it is no baseline.
            kelvin = np.column_stack([x, np.sqrt(np.abs(progress.curve[:, 1]))])
            title = "RMS error in each round of learning, K"
            self.curve.display(title, progress.x_label, [Line("", kelvin)], ends[1])
            return
        lines = [Line("learned", progress.curve)]
        for name, cost, style in (
            ("start", progress.start_cost, "DashLine"),
            ("optimum", progress.optimal_cost, "DotLine"),
        ):
            lines.append(Line(name, np.column_stack([ends, [cost, cost]]), style))
        title = f"{progress.cost_label[:1].upper()}{progress.cost_label[1:]}, in model units"
        self.curve.display(title, progress.x_label, lines, ends[1])

    def _show_problems(self, problems: list[Problem]) -> None:
        if problems == self._problems:
            return
        self._problems = problems
        while self.problems.count() > len(problems):
            self.problems.takeItem(len(problems))
        self.problems.addItems([""] * (len(problems) - self.problems.count()))
        for row, problem in enumerate(problems):
            self.problems.item(row).setText(problem.text)
            self.problems.item(row).setIcon(paint.alarm_icon(min(problem.level, ERROR)))
        self.problems.setVisible(bool(problems))


def _result(progress: ProgressInfo) -> str:
    if not (len(progress.curve) and progress.optimal_cost > 0):
        return ""
    first, last = np.array([progress.start_cost, progress.curve[-1, 1]]) / progress.optimal_cost - 1
    return f": the cost went from {first:.1%} to {max(last, 0):.2%} above optimal"
