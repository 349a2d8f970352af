"""The selected agent: its last steps, its trials and its gain."""

from collections.abc import Sequence

from netlqr_ros.formatting import duration
from netlqr_ros.gui import paint
from netlqr_ros.gui.agent_tables import AgentTables
from netlqr_ros.gui.agents.listing import Listing
from netlqr_ros.gui.chart import Chart, Line
from netlqr_ros.gui.model import DashboardModel
from netlqr_ros.gui.qt import QtWidgets, label
from netlqr_ros.live.trial import Event
from netlqr_ros.network.matrices import Array

_MAX_EVENTS = 100
_EVENTS: dict[float, str] = {
    Event.NEW_GAIN: "trial begins",
    Event.ACCEPTED: "accepted",
    Event.ROLLED_BACK: "undone",
    Event.BACK_TO_K0: "back to K0",
}


class AgentPanel(QtWidgets.QWidget):  # type: ignore[misc]
    """The right half of the view. The first output has a chart to itself, as units differ."""

    def __init__(self) -> None:
        super().__init__()
        self.status = label(bold=True, wrap=True)
        self.first, self.others, self.commands = Chart(), Chart(), Chart()
        self.trials, self.gain = Listing("Trials"), Listing("Gain")
        lists = QtWidgets.QGridLayout()
        for column, (title, listing, stretch) in enumerate(
            (
                ("Trials, with the neighbourhood's cost", self.trials, 4),
                ("Gain by neighbour, summed over the lags", self.gain, 5),
            )
        ):
            listing.setSelectionMode(QtWidgets.QAbstractItemView.SelectionMode.NoSelection)
            lists.addWidget(label(title, wrap=True), 0, column)
            lists.addWidget(listing, 1, column)
            lists.setColumnStretch(column, stretch)
        layout = QtWidgets.QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.status)
        for chart in (self.first, self.others, self.commands):
            layout.addWidget(chart, 3)
        layout.addLayout(lists, 4)

    def display(self, model: DashboardModel, tables: AgentTables, i: int) -> None:
        """Show agent i."""
        building, report = tables.building, model.reports.get(i)
        outputs, inputs = building.outputs[i], building.inputs[i]
        text = report.message if report else "no report yet"
        if report and (silence := model.silence(i)):
            text = f"STALE, no report for {duration(silence, rough=True)}"
        self.status.setText(f"{building.network.names[i]}: {text}")

        rows, p, m = tables.get(i, "recent"), len(outputs), len(inputs)
        for chart, names, start in ((self.first, outputs[:1], 1), (self.others, outputs[1:], 2)):
            lines = _lines(rows, names, start)
            lines += [
                Line("" if k else "set-point", rows[:, [0, start + p + m + k]], "DashLine", True)
                for k in range(len(lines))
            ]
            chart.display(names[0] if len(names) == 1 else "Other outputs", "", lines)
            chart.setVisible(bool(names))
        title = "Proposed commands" if report and report.mode == "shadow" else "Commands"
        title = title if inputs else "Commands: it has no input"
        self.commands.display(title, "seconds", _lines(rows, inputs, 1 + p, held=True))

        events = [
            [paint.figure(at, ",.1f"), _EVENTS.get(kind, "unknown"), paint.figure(cost, ".3g")]
            for at, cost, kind in tables.get(i, "trials")[::-1][:_MAX_EVENTS].tolist()
        ]
        self.trials.display(("Seconds", "Event", "Cost"), events, numbers=(0, 2))
        gain = tables.get(i, "gain")
        entries = [
            [*source, *(paint.figure(value, ".3g") for value in values)]
            for source, values in zip(tables.heard_outputs(i), gain.T.tolist(), strict=True)
            if values
        ]
        self.gain.display(("Agent", "Output", *inputs), entries, numbers=range(2, 2 + m))


def _lines(rows: Array, names: Sequence[str], start: int, *, held: bool = False) -> list[Line]:
    """Return a line for each of the columns from `start` on, as far as the colours last."""
    if len(names) == 1:
        return [Line("", rows[:, [0, start]], held=held)]
    return [
        Line(name, rows[:, [0, start + k]], held=held, colour=colour)
        for k, (name, colour) in enumerate(zip(names, paint.COLOURS, strict=False))
    ]
