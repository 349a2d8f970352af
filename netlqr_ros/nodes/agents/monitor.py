"""The monitor of a file's agents. It knows only what they report."""

import math
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus

from netlqr_ros.building.agents.setup import AgentSetup
from netlqr_ros.errors import NetlqrError
from netlqr_ros.network.matrices import Array
from netlqr_ros.nodes.messages import latched
from netlqr_ros.nodes.monitor import PLANT, MonitorNode
from netlqr_ros.progress import Stage
from netlqr_ros.storage.agents.record import TABLES, AgentRecord, column_names
from netlqr_ros.storage.agents.summary import total, write_agent_summary
from netlqr_ros.storage.folder import RunFolder

_WRITE_EVERY = 600.0  # Seconds, so that a run that is killed leaves a summary too.
_TEXTS = ("mode", "fault", "warning")
_NUMBERS = ("step", "explored", "on_trial", "cost", "k0_cost", "late", "lost")
_CURVE_POINTS = 100


class AgentMonitorNode(MonitorNode):
    """Gathers the agents' records into the summary."""

    setup: AgentSetup

    def __init__(self, setup: AgentSetup, namespace: str, folder: RunFolder) -> None:
        self._records: dict[int, AgentRecord] = {}
        self._columns = [column_names(setup, i) for i in range(setup.network.size)]
        self._writer = ThreadPoolExecutor(1)  # The agents may be in this process.
        self._write_at = time.monotonic() + 3.0
        super().__init__(setup, namespace, folder)
        for i in range(setup.network.size):
            for table in TABLES:
                self.hear(i, table, self._on_table, latched())
        if not setup.settings.plant:
            self.every(1.0, self._write_now_and_then)

    @property
    def done(self) -> bool:
        """Whether a simulation has ended, and each agent has been heard."""
        plant = self._statuses.get(PLANT)
        heard = all(i in self._statuses for i in range(self.setup.network.size))
        return bool(plant and plant["step"] == plant["steps"] and heard)

    def _layout(self) -> dict[str, Any]:
        agents = self.setup.settings.agents.values()
        return {
            "samples": self.setup.settings.learning.samples,
            "outputs": [agent.output_names for agent in agents],
            "inputs": [agent.input_names for agent in agents],
        }

    def _write(self, error: NetlqrError | None) -> str:
        self._writer.shutdown()
        if not self._records:
            return "No agent was heard from, so the summary was left as it was."
        ended = "interrupted" if self.setup.settings.plant else "stopped"
        status = "failed" if error else "finished" if self.done else ended
        return self._write_as(status, self._records)

    def _write_as(self, status: str, records: dict[int, AgentRecord]) -> str:
        try:
            return write_agent_summary(self._folder, self.setup, records, status)
        except NetlqrError as error:
            if self.setup.settings.plant:
                raise
            self.warn(str(error))
            return "The summary could not be written."

    def _write_now_and_then(self) -> None:
        if self._records and time.monotonic() > self._write_at:
            self._write_at = time.monotonic() + _WRITE_EVERY
            copies = {i: AgentRecord(dict(r.tables), r.figures) for i, r in self._records.items()}
            self._writer.submit(self._write_as, "running", copies)

    def _on_status(self, node: int, status: DiagnosticStatus) -> None:
        values = self._statuses[node]
        if node != PLANT and values.keys() >= {*_TEXTS, *_NUMBERS}:
            figures: dict[str, str | float] = {key: values[key] for key in _TEXTS}
            figures |= {key: float(values[key]) for key in _NUMBERS}
            self._records.setdefault(node, AgentRecord()).figures = figures

    def _on_table(self, table: str, i: int, step: int, values: Array) -> None:
        rows = self.setup.network.input_sizes[i] if table == "gain" else len(values)
        if values.shape == (rows, len(self._columns[i][table])) and np.isfinite(values).all():
            self._records.setdefault(i, AgentRecord()).tables[table] = values
        else:
            self.warn(f"ignored the {table} of {self.names([i])}, which has another file")

    def _stage(self) -> Stage:
        records, samples = self._records.values(), self.setup.settings.learning.samples
        phases = Counter(
            values["phase"] for node, values in self._statuses.items() if node != PLANT
        )
        phase, cost, first = (
            phases.most_common()[0][0],
            total(records, "cost"),
            total(records, "k0_cost"),
        )
        text = f"cost {cost:.3g}" * math.isfinite(cost) + f", {first:.3g} under K0" * math.isfinite(
            first
        )
        faults = sum(bool(record.figures.get("fault")) for record in records)
        change = ", ".join(f"{count} {name}" for name, count in phases.most_common())
        change += f", {faults} with a fault" * bool(faults)
        explored = max((float(record.figures.get("explored", 0)) for record in records), default=0)
        place = f"agents: {change}" + f"; step {explored:,.0f} of {samples:,}" * bool(explored)
        return Stage(phase, place, explored / samples if explored else None, text, change=change)

    def _learning(self) -> tuple[dict[str, float | None], dict[str, Any]]:
        traces = [r.tables["trace"] for r in self._records.values() if "trace" in r.tables]
        curve: list[list[float]] = []
        if len(traces) == self.setup.network.size and min(map(len, traces)) > 1:
            edges = np.linspace(0, min(trace[-1, 0] for trace in traces), _CURVE_POINTS + 1)
            spent = np.zeros(len(edges))
            for ends, means in (trace[:, [0, -1]].T for trace in traces):
                spent += np.interp(edges, ends, np.cumsum(means * np.gradient(ends)))
            curve = np.column_stack([edges[1:], np.diff(spent) / np.diff(edges)]).tolist()
        cost, first = (total(self._records.values(), key) for key in ("cost", "k0_cost"))
        return {"cost": cost if cost > 0 else None}, {
            "curve": curve,
            "x_label": "seconds",
            "x_end": None,
            "cost_label": "cost of a step",
            "start_cost": first if first > 0 else None,
            "optimal_cost": None,
        }
