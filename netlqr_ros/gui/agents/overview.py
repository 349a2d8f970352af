"""All agents: their first outputs and their cost over the whole run, and a line for each."""

import numpy as np

from netlqr_ros.gui import paint
from netlqr_ros.gui.agent_tables import AgentTables
from netlqr_ros.gui.agents.listing import Listing
from netlqr_ros.gui.chart import Chart, Line
from netlqr_ros.gui.messages import ProgressInfo, number
from netlqr_ros.gui.model import DashboardModel
from netlqr_ros.gui.qt import QtWidgets, Signal, label
from netlqr_ros.live.trial import Event

_HEADS = ("Agent", "Phase", "Cost", "Under K0", "Late", "Lost", "Trouble")
_MARKS = (
    ("trial", "▼", "#808080", 9, [Event.NEW_GAIN]),
    ("accepted", "●", "#009e73", 0, [Event.ACCEPTED]),
    ("undone", "✖", "#d55e00", 20, [Event.ROLLED_BACK, Event.BACK_TO_K0]),
)
_NOTE = (
    "The cost under K0 is measured before the first trial. In mode learn that is while "
    "exploring, which adds to it."
)


class Overview(QtWidgets.QWidget):  # type: ignore[misc]
    """The left half of the view."""

    chosen = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.outputs, self.cost, self.agents = Chart(), Chart(decades=True), Listing("Agents")
        self.agents.currentItemChanged.connect(self._on_choice)
        layout = QtWidgets.QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        parts = (self.outputs, self.cost, label(_NOTE, wrap=True), self.agents)
        for part, stretch in zip(parts, (5, 4, 0, 3), strict=True):
            layout.addWidget(part, stretch)
        self.agents.setMinimumHeight(9 * self.fontMetrics().height())

    def display(self, model: DashboardModel, tables: AgentTables, selected: int) -> None:
        """Show the agents of `model`."""
        names = tables.building.network.names
        groups = [(name, [i]) for i, name in enumerate(names)]
        if len(names) > len(paint.COLOURS):
            groups = [(names[selected], [selected]), ("all", list(range(len(names))))]
        bands = [
            Line(name, tables.band(agents), colour=colour, filled=True)
            for (name, agents), colour in zip(groups, paint.COLOURS, strict=False)
        ]
        self.outputs.display("First output of each agent", "seconds", bands)
        self.cost.display("Cost of a step, all agents", "seconds", _costs(model.progress, tables))
        rows = [[name, *_figures(model, i)] for i, name in enumerate(names)]
        self.agents.display(_HEADS, rows, numbers=range(2, 6))
        if self.agents.currentIndex().row() != selected:
            self.agents.setCurrentItem(self.agents.topLevelItem(selected))

    def _on_choice(self, item: object, _: object) -> None:
        if item is not None:
            self.chosen.emit(self.agents.indexOfTopLevelItem(item))


def _costs(progress: ProgressInfo | None, tables: AgentTables) -> list[Line]:
    """Return the cost and its level under K0. A mark stands on the curve's next point."""
    if progress is None or not len(progress.curve):
        return []
    curve, events, lines = progress.curve, tables.events(), []
    for name, mark, colour, lift, kinds in _MARKS:
        times = events[np.isin(events[:, 2], kinds), 0]
        places = np.unique(np.searchsorted(curve[:-1, 0], times))
        lines.append(Line(name, curve[places], colour=colour, mark=mark, lift=lift))
    level = np.array([[0.0, progress.start_cost], [curve[-1, 0], progress.start_cost]])
    return [*lines, Line("under K0", level, "DashLine"), Line("", curve)]


def _figures(model: DashboardModel, i: int) -> list[str]:
    values = model.reports[i].values if i in model.reports else {}
    phase = values.get("phase", "no report") + ", on trial" * (values.get("on_trial") == "1")
    forms = {"cost": ".3g", "k0_cost": ".3g", "late": ",.0f", "lost": ",.0f"}
    trouble = next((kind for kind in ("fault", "warning") if values.get(kind)), "")
    return [
        "stale" if values and model.silence(i) else phase,
        *(paint.figure(number(values.get(key)), form) for key, form in forms.items()),
        trouble and f"{trouble}: {values[trouble]}",
    ]
