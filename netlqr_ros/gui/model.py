"""All that the dashboard has heard of a run, and how old it is. It needs neither Qt nor ROS."""

import array
import math
from collections.abc import Mapping
from time import monotonic
from typing import NamedTuple

import numpy as np

from netlqr_ros.formatting import duration, first_few
from netlqr_ros.gui.agent_tables import AgentTables
from netlqr_ros.gui.messages import ERROR, OK, WARN, BuildingInfo, ProgressInfo, Status, number
from netlqr_ros.network.matrices import Array
from netlqr_ros.room.activity import RUNNING
from netlqr_ros.room.equipment.output import OUTPUTS

STALE = 5.0  # Seconds of silence after which a value is no longer shown as current.
_STEPS = 200
_REPORTS = 1500
_MAX_OTHERS = 200
_PLAN_WIDTH = 5


class Trace:
    """The latest rows, each with its time first. It starts again if time goes back."""

    def __init__(self, length: int, spacing: float = 0.0, width: int = 4) -> None:
        self._length, self._spacing, self._width = width * length, spacing, width
        self._data = array.array("d")

    def add(self, at: float, *values: float) -> None:
        """Add a row. It replaces the last, until that is `spacing` after the one before it."""
        data, width = self._data, self._width
        if math.isnan(at):
            return
        crowded = len(data) > width and data[-width] < data[-2 * width] + self._spacing
        if data and at < data[-width]:
            del data[:]
        elif crowded or (data and at == data[-width]):
            del data[-width:]
        data.extend((at, *values))
        del data[: -self._length]

    def rows(self) -> Array:
        """Return a copy of the rows."""
        return np.array(self._data).reshape(-1, self._width)


class Member(NamedTuple):
    """A room j in the κ-neighbourhood of a room i."""

    room: int
    distance: int
    weight: float  # The Frobenius norm of the block K_ij; NaN until the gain is known.
    share: float  # The weight over the sum of the neighbourhood's weights.


class Problem(NamedTuple):
    """Something that needs attention."""

    level: int
    room: int | None
    text: str


class DashboardModel:
    """Takes what the topics carry, and answers the widgets' questions."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        """Forget the run."""
        self.building: BuildingInfo | None = None
        self.reports: dict[int, Status] = {}
        self.thermal = False
        self.tables: AgentTables | None = None  # Only a file with `agents` has them.
        self.complaints: dict[str, str] = {}
        """What the dashboard itself could not use, by the topic or field that it came from."""
        self._progress: ProgressInfo | None = None
        self._progress_heard = self._building_heard = monotonic()
        self._index: dict[str, int] = {}
        self._others: dict[str, Status] = {}
        self._gains: dict[int, Array] = {}
        self._sampled: dict[int, Trace] = {}
        self._steps: dict[int, Trace] = {}
        self._planned: dict[int, Trace] = {}
        self._plans: dict[int, Array] = {}

    def take_building(self, building: BuildingInfo) -> None:
        """Begin a run. Real rooms whose monitor has only restarted keep their history."""
        if self.building and self.building.run == building.run and not building.simulated:
            return
        early = None if self.building else self._progress
        self.clear()
        self.building, self._progress, self.thermal = building, early, not building.lq
        self._index = {name: i for i, name in enumerate(building.network.names)}
        if building.noun == "agent":
            self.tables, self.thermal = AgentTables(building), False
            self._index = {f"netlqr: agent_{topic}": i for i, topic in enumerate(building.topics)}

    def take_progress(self, progress: ProgressInfo) -> None:
        """Take the monitor's progress."""
        self._progress, self._progress_heard = progress, monotonic()

    def take_status(self, name: str, level: int, message: str, values: Mapping[str, str]) -> None:
        """Take a status of a room, the plant or a bridge. Other programs' are ignored."""
        building = self.building
        if not (building and name.startswith("netlqr: ")):
            return
        # Real hosts are updated one at a time, so their files may differ for a while.
        if building.simulated and values.get("run", building.run) != building.run:
            return
        report = Status.read(monotonic(), level, message, values)
        i = self._index.get(name if self.tables else values.get("room", ""))
        if i is None:
            source = name.removeprefix("netlqr: ")
            if source in self._others or len(self._others) < _MAX_OTHERS:
                self._others[source] = report
            return
        self.reports[i] = report
        if self.tables:
            return
        self.thermal |= report.thermal
        if i not in self._sampled:
            self._sampled[i] = Trace(_REPORTS, building.period / 15)
        value = report.temperature if report.thermal else report.error
        self._sampled[i].add(report.time, value, report.setpoint, report.power)

    def take_gain(self, i: int, rows: Array) -> None:
        """Take room i's rows of K."""
        assert self.building
        network = self.building.network
        if rows.shape != (network.input_sizes[i], len(network.states(i, self.building.kappa))):
            raise ValueError("it does not fit the building")
        self._gains[i] = rows

    def take_step(self, i: int, row: Array) -> None:
        """Take the time, value, set-point and power of one of room i's steps."""
        if row.shape != (4,):
            raise ValueError("it does not have four values")
        self._steps.setdefault(i, Trace(_STEPS)).add(*map(number, row))

    def take_planned(self, i: int, row: Array) -> None:
        """Take the time, temperature, power, price and share that room i planned for a step."""
        if row.shape != (_PLAN_WIDTH,):
            raise ValueError("it does not have five values")
        self._planned.setdefault(i, Trace(_STEPS, width=_PLAN_WIDTH)).add(*map(number, row))

    def take_plan(self, i: int, rows: Array) -> None:
        """Take such rows for room i's next day."""
        if rows.shape[1:] != (_PLAN_WIDTH,) or len(rows) > _REPORTS:
            raise ValueError("it is not a plan with five columns")
        self._plans[i] = np.reshape([*map(number, rows.flat)], rows.shape)

    def forget_steps(self, i: int) -> None:
        """Drop room i's steps, which would have a gap once it is followed again."""
        if not self.over:
            for kept in (self._steps, self._planned, self._plans):
                kept.pop(i, None)

    @property
    def progress(self) -> ProgressInfo | None:
        """The latest progress of this run."""
        progress = self._progress
        return (
            progress if progress and self.building and progress.run == self.building.run else None
        )

    @property
    def over(self) -> bool:
        """Whether a simulation has ended, so that its last values are its result."""
        return self.progress is not None and self.progress.phase in ("finished", "failed")

    def silence(self, i: int | None = None) -> float:
        """Return for how long room i, or the monitor, has been silent; 0 if it is not stale."""
        heard = self._progress_heard
        if i is not None:
            heard = self.reports[i].heard if i in self.reports else self._building_heard
        age = monotonic() - heard
        return age if age > STALE and not self.over else 0.0

    def current(self, i: int) -> Status | None:
        """Return room i's report, unless it is stale."""
        return None if self.silence(i) else self.reports.get(i)

    def members(self, i: int) -> list[Member]:
        """Return the κ-neighbourhood of room i: the nearest first, and of those the heaviest."""
        assert self.building
        network, kappa = self.building.network, self.building.kappa
        rooms = network.neighbourhood(i, kappa)
        distances = network.distances(np.array([i]), kappa)[0, rooms].astype(int)
        weights = np.full(len(rooms), np.nan)
        with np.errstate(all="ignore"):
            if i in self._gains:
                owners = np.searchsorted(rooms, network.state_owner[network.states(i, kappa)])
                squares = np.square(self._gains[i]).sum(axis=0)
                weights = np.sqrt(np.bincount(owners, squares, len(rooms)))
            shares = weights / (weights.sum() or 1.0)
        columns = (column.tolist() for column in (rooms, distances, weights, shares))
        return sorted(map(Member, *columns), key=lambda m: (m.distance, -m.weight))

    def history(self, i: int) -> tuple[Array, bool]:
        """Return room i's trace, and whether it has every step, and not only the reports."""
        sampled, steps = (traces.get(i, Trace(0)).rows() for traces in (self._sampled, self._steps))
        if len(steps) < 2:
            return sampled, False
        # A real room's reading moves between its steps.
        live = self.building is not None and not self.building.simulated
        return np.vstack([steps, sampled[live & (sampled[:, 0] > steps[-1, 0])]]), True

    def plan(self, i: int) -> Array:
        """Return what room i planned for its last steps, and then what it plans now."""
        past = self._planned.get(i, Trace(0, width=_PLAN_WIDTH)).rows()
        coming = self._plans.get(i, past[:0])
        return np.vstack([past, coming[coming[:, 0] > past[:, 0].max(initial=-math.inf)]])

    @property
    def total_power(self) -> float:
        """The W that the rooms draw by their latest reports, or would for what they propose."""
        powers = (
            number(r.values.get("drawn", r.power if r.proposes else r.delivered))
            for r in self.reports.values()
        )
        return sum(abs(power) for power in powers if not math.isnan(power))

    def sources(self) -> list[str]:
        """Return a line for each shared source."""
        lines = []
        for node, report in sorted(self._others.items()):
            if node.startswith("source_") and (name := report.values.get("source")):
                state = report.values.get("state", report.message)
                for output in OUTPUTS if state == RUNNING else ():
                    if math.isfinite(sent := number(report.values.get(output.role, "nan"))):
                        state += f" at {sent:g} {output.unit}"
                state += f" ({report.reason})"
                silent = monotonic() - report.heard > STALE and not self.over
                lines.append(f"{name}: {'not reporting' if silent else state.removesuffix(' ()')}")
        return lines

    def problems(self) -> list[Problem]:
        """Return what needs attention, the worst first. Rooms with one trouble share a line."""
        found = [Problem(WARN, None, text) for text in self.complaints.values()]
        for source, report in self._others.items():
            age = monotonic() - report.heard
            if age > STALE and not self.over:
                found.append(
                    Problem(WARN, None, f"{source}: no report for {duration(age, rough=True)}")
                )
            elif report.level != OK:
                found.append(Problem(report.level, None, f"{source}: {report.message}"))
        names = self.building.network.names if self.building else ()
        groups: dict[tuple[int, str], list[int]] = {}
        for i in range(len(names)):
            if self.silence(i):
                groups.setdefault((ERROR, "not reporting"), []).append(i)
            elif i in self.reports and self.reports[i].level != OK:
                groups.setdefault((self.reports[i].level, self.reports[i].message), []).append(i)
        for (level, message), rooms in groups.items():
            who = first_few([names[i] for i in rooms], 3)
            found.append(Problem(level, rooms[0], f"{who}: {message}"))
        return sorted(found, key=lambda problem: -problem.level)
