"""The selected room: its values, its recent past, its plan and the weights of its gain."""

import math

import numpy as np

from netlqr_ros.formatting import duration
from netlqr_ros.gui import paint
from netlqr_ros.gui.chart import Chart, Line
from netlqr_ros.gui.model import DashboardModel, Member
from netlqr_ros.gui.qt import Qt, QtWidgets, label
from netlqr_ros.plants.lq.paper import WATTS_PER_INPUT

_UNITS = (("days", 86_400.0), ("hours", 3600.0), ("minutes", 60.0), ("seconds", 1.0))
_HINT = (
    "Click a room to see its neighbourhood and its history.\n"
    "The wheel zooms the plan, and a double click fits it."
)
_COLUMNS = {
    "Room": "The rooms whose states this room's gain uses.",
    "Hops": "The distance in the graph, which is less than κ.",
    "Weight": "The norm of the block of K that multiplies that room's states.",
    "Share": "The weight over the sum of the weights. The plan shows it too.",
}


class RoomPanel(QtWidgets.QWidget):  # type: ignore[misc]
    """Shows one room. `choice` lists the rooms after an entry for none."""

    def __init__(self) -> None:
        super().__init__()
        self.choice = QtWidgets.QComboBox()
        self.choice.setAccessibleName("Room")
        policy = QtWidgets.QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        self.choice.setSizeAdjustPolicy(policy)
        self.choice.setMinimumContentsLength(10)
        self.status = label(wrap=True)
        self.status.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        self.temperature, self.power, self.price = Chart(), Chart(), Chart()
        self._heading = label()
        self.weights = QtWidgets.QTreeWidget()
        self.weights.setRootIsDecorated(False)
        self.weights.setSelectionMode(QtWidgets.QAbstractItemView.SelectionMode.NoSelection)
        self.weights.setHeaderLabels(list(_COLUMNS))
        header, modes = self.weights.header(), QtWidgets.QHeaderView.ResizeMode
        header.setStretchLastSection(False)
        for column, tip in enumerate(_COLUMNS.values()):
            header.setSectionResizeMode(column, modes.ResizeToContents if column else modes.Stretch)
            self.weights.headerItem().setToolTip(column, tip)
        self.weights.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 40))
        self.price.setFixedWidth(self.weights.width())
        self._rows: list[list[str]] = []

        top = QtWidgets.QHBoxLayout()
        top.addWidget(self.choice)
        top.addWidget(self.status, 1)
        charts, table = QtWidgets.QVBoxLayout(), QtWidgets.QVBoxLayout()
        charts.addWidget(self.temperature, 1)
        charts.addWidget(self.power, 1)
        table.addWidget(self._heading)
        table.addWidget(self.weights, 1)
        table.addWidget(self.price, 1)
        self._details = QtWidgets.QWidget()
        details = QtWidgets.QHBoxLayout(self._details)
        details.addLayout(charts, 1)
        details.addLayout(table)
        self._hint = label(_HINT, wrap=True)
        self._hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._pages = QtWidgets.QStackedWidget()
        self._pages.addWidget(self._hint)
        self._pages.addWidget(self._details)
        layout = QtWidgets.QVBoxLayout(self)
        layout.addLayout(top)
        layout.addWidget(self._pages, 1)
        for part in (layout, details):
            part.setContentsMargins(0, 0, 0, 0)

    def display(self, model: DashboardModel, i: int | None, members: list[Member]) -> None:
        """Show room i, whose neighbourhood is `members`."""
        building = model.building
        self._pages.setCurrentWidget(self._hint if i is None else self._details)
        if building is None or i is None:
            self.status.setText("")
            return
        report, silence = model.reports.get(i), model.silence(i)
        text = paint.summary(report) if report else "No report yet."
        if report:
            message = "" if model.over else report.message
            remarks = [report.reason * (not (report.fault and message)), message]
            second = "  ·  ".join(filter(None, dict.fromkeys(remarks)))
            text += f"\n{second}" * bool(second)
        if report and silence:
            since = duration(silence, rough=True)
            text = f"STALE: no report for {since}\nlast: {paint.summary(report)}"
        self.status.setText(text)
        self._show_history(model, i, building.simulated)
        what = "No gain published yet" if math.isnan(members[0].weight) else "Gain by neighbour"
        self._heading.setText(f"{what}, κ = {building.kappa}")
        self.weights.headerItem().setText(2, "Weight, W/K" if model.thermal else "Weight")
        if model.thermal and building.lq:
            members = [m._replace(weight=WATTS_PER_INPUT * m.weight) for m in members]
        most = max(member.weight for member in members)
        form = ".3f" if 0.05 < most < 10 else ".1f" if 10 <= most < 1e5 else ".2g"
        rows = [
            [
                building.network.names[member.room],
                str(member.distance),
                paint.figure(member.weight, form),
                paint.figure(100 * member.share, ".1f", "%"),
            ]
            for member in members
        ]
        if rows != self._rows:
            self._rows, scroll = rows, self.weights.verticalScrollBar()
            place = scroll.value()
            self.weights.clear()
            for row in rows:
                item = QtWidgets.QTreeWidgetItem(self.weights, row)
                for column in range(1, len(row)):
                    item.setTextAlignment(column, Qt.AlignmentFlag.AlignRight)
            self.weights.doItemsLayout()
            scroll.setValue(place)

    def _show_history(self, model: DashboardModel, i: int, simulated: bool) -> None:
        rows, every_step = model.history(i)
        plan = model.plan(i)[: None if len(rows) else 0]
        for table in (plan, rows):
            table[:, 0] -= rows[-1:, 0].copy()
        span = plan[:, 0].max(initial=0.0) - rows[:, 0].min(initial=0.0)
        unit, seconds = next((u for u in _UNITS if span > 3 * u[1]), _UNITS[-1])
        rows[:, 0] /= seconds
        plan[:, 0] /= seconds
        x_label = f"simulated {unit}" if simulated else f"{unit} from the last report"
        if simulated and not every_step:
            x_label += ", sampled"
        titles = ("Temperature, °C", "Command, W")
        if not model.thermal:
            titles = ("First state, in model units", "First input, in model units")
        elif (abs(rows[:, 3]) >= 5000).any():
            titles, rows[:, 3] = (titles[0], "Command, kW"), rows[:, 3] / 1000
            plan[:, [2, 4]] /= 1000
        held = every_step or not simulated
        lines = [Line("", rows[:, :2]), Line("set-point", rows[:, ::2], "DashLine", held)]
        lines.append(Line("plan", plan[:, :2], "DotLine"))
        self.temperature.display(titles[0], x_label, lines)
        lines = [
            Line("", rows[:, ::3], held=held),
            Line("share of the limit", plan[:, ::4], "DashLine", held=True),
            Line("plan", plan[:, [0, 2]], "DotLine", held=True),
        ]
        self.power.display(titles[1], x_label, lines)
        self.price.setVisible(bool(np.isfinite(plan[:, 3]).any()))
        self.price.display("Price of a kWh", unit, [Line("", plan[:, ::3], held=True)])
