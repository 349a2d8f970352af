"""The agents' latest tables, whose columns `storage.agents.record` defines. No Qt and no ROS."""

from collections.abc import Iterable

import numpy as np

from netlqr_ros.gui.messages import BuildingInfo
from netlqr_ros.network.matrices import Array

_MAX_ROWS = 2000  # No agent publishes more.
_HUGE = 1e100
_BINS = 100  # Of a band. A trace has 200 to 400 spans, so each bin has some of every agent.


class AgentTables:
    """Each table replaces the one before it, so an agent that restarts needs no care."""

    def __init__(self, building: BuildingInfo) -> None:
        self.building = building
        self._tables: dict[tuple[int, str], Array] = {}

    def take(self, i: int, name: str, rows: Array) -> None:
        """Keep a table of agent i, or raise `ValueError`."""
        count = len(self.building.inputs[i]) if name == "gain" else min(len(rows), _MAX_ROWS)
        if rows.shape != (count, self.get(i, name).shape[1]):
            raise ValueError("it does not fit the agent")
        self._tables[i, name] = np.where(np.abs(rows) < _HUGE, rows, np.nan)

    def get(self, i: int, name: str) -> Array:
        """Return a table of agent i, which has no rows until it is heard."""
        if (i, name) not in self._tables:
            p, m = len(self.building.outputs[i]), len(self.building.inputs[i])
            widths = {"recent": 2 * p + m + 2, "trace": 2 * (p + m) + 2, "trials": 3}
            self._tables[i, name] = np.zeros((0, widths.get(name) or len(self.heard_outputs(i))))
        return self._tables[i, name]

    def heard_outputs(self, i: int) -> list[tuple[str, str]]:
        """Return the agent and the output of each column of agent i's gain."""
        network, outputs = self.building.network, self.building.outputs
        near = network.neighbourhood(i, self.building.kappa).tolist()
        return [(network.names[j], output) for j in near for output in outputs[j]]

    def band(self, agents: Iterable[int]) -> Array:
        """Return an outline through time, around all values of some agents' first outputs."""
        traces = (self.get(i, "trace") for i in agents if self.building.outputs[i])
        spans = np.vstack([np.zeros((0, 3)), *(t[:, [0, 1, t.shape[1] // 2]] for t in traces)])
        spans = spans[np.isfinite(spans).all(axis=1)]
        if not len(spans):
            return np.zeros((0, 2))
        time, least, most = spans[np.argsort(spans[:, 0])].T
        starts = np.unique(np.searchsorted(time, np.linspace(time[0], time[-1], _BINS, False)))
        ends = np.maximum.reduceat(time, starts)
        below = np.column_stack([ends, np.minimum.reduceat(least, starts)])
        return np.vstack([np.column_stack([ends, np.maximum.reduceat(most, starts)]), below[::-1]])

    def events(self) -> Array:
        """Return the rows of all agents' `trials`."""
        return np.vstack([self.get(i, "trials") for i in range(self.building.network.size)])
