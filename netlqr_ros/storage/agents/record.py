"""What there is to see of an agent's run. The topics, the summary and the report all have this."""

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from netlqr_ros.building.agents.setup import AgentSetup
from netlqr_ros.lq.adaptive.lags import DEPTH
from netlqr_ros.lq.adaptive.member import Member
from netlqr_ros.network.matrices import Array

TABLES = ("recent", "trace", "trials", "gain")
_RECENT_STEPS, _MOST_SPANS = 200, 400  # As many as a chart has room for.
_WARM_UP = 4  # The first 1/4 of a round is the plant's start, and no part of the cost under K0.


def column_names(setup: AgentSetup, i: int) -> dict[str, list[str]]:
    """Return the names of the columns of each of agent i's `TABLES`."""
    agents = list(setup.settings.agents.values())
    outputs, inputs = agents[i].output_names, agents[i].input_names
    near = setup.network.neighbourhood(i, setup.settings.kappa).tolist()
    extremes = [f"{end} {name}" for end in ("least", "most") for name in outputs + inputs]
    return {
        "recent": ["seconds", *outputs, *inputs, *(f"set-point of {n}" for n in outputs), "cost"],
        "trace": ["seconds", *extremes, "mean cost"],
        "trials": ["seconds", "cost of the neighbourhood", "event"],
        "gain": [f"{setup.names[j]}: {name}" for j in near for name in agents[j].output_names],
    }


@dataclass
class AgentRecord:
    """Seconds count the agent's steps. `column_names` names the columns of the `tables`.

    `recent` has a row for each of the last steps, and `trace` one for each span of the whole run.
    `trials` has a row for each `live.trial.Event`. `gain` has a row for each input: the gain on
    each output within κ, added up over the lags.
    """

    tables: dict[str, Array] = field(default_factory=dict)
    figures: dict[str, str | float] = field(default_factory=dict)
    """As `Recorder.figures` gives them."""


class Recorder:
    """Keeps the record of one agent, in a memory that does not grow."""

    def __init__(self, member: Member) -> None:
        self._member = member
        self._cost = member.agents.problem.cost_among(member.signals)
        self._recent: deque[Array] = deque(maxlen=_RECENT_STEPS)
        self._open: list[Array] = []
        self._spans: Array = np.zeros((0, 2 * len(member.signals) + 2))
        self._span_steps, self._steps, self._under_k0 = 1, 0, 0
        self.cost = self.k0_cost = math.nan
        self.late = self.lost = 0  # Steps that came late or not at all, and that had no reading.

    def add(self) -> None:
        """Take the step that the agent has just made."""
        member, agents, law = self._member, self._member.agents, self._member.agents.law
        values = np.append(law.history[0, member.outputs], law.command[member.inputs])
        errors = values - law.centre[member.signals]
        cost = float(errors @ self._cost @ errors)
        row = np.concatenate(
            [[agents.steps * member.period], values, law.setpoint[member.outputs], [cost]]
        )
        self._recent.append(row)
        self._open.append(row)
        self._steps += 1
        self.lost += bool(agents.supervisor.lost[member.outputs].any())
        length = member.problem.round_steps
        self.cost = _mean(self.cost, cost, min(self._steps, length // 2))
        untouched = agents.at_first[member.k] and not agents.outcomes[member.k]
        if untouched and member.mode.controls and self._steps > length // _WARM_UP:
            self._under_k0 += 1
            self.k0_cost = _mean(self.k0_cost, cost, self._under_k0)
        if len(self._open) >= self._span_steps:
            self._close_span()

    def figures(self) -> dict[str, str | float]:
        """Return how the agent stands. `cost` is its own, over the last half of a round."""
        member, agents = self._member, self._member.agents
        return {
            "mode": member.mode.value,
            "step": agents.steps,
            "explored": agents.clock if member.mode.learns else 0,
            "on_trial": int(agents.on_trial[member.k]),
            "cost": self.cost,
            "k0_cost": self.k0_cost,
            "late": self.late,
            "lost": self.lost,
            "fault": member.fault,
            "warning": member.warning,
        }

    def table(self, name: str) -> Array:
        """Return one of the `TABLES`."""
        member, agents, k = self._member, self._member.agents, self._member.k
        if name == "trials":
            return agents.trials[k].events * [member.period, 1, 1]
        if name == "gain":
            network, kappa = agents.problem.network, agents.problem.kappa
            shape = (network.input_sizes[k], DEPTH, len(network.variables(k, kappa)))
            return (
                agents.trials[k].gain.reshape(shape).sum(axis=1)[:, : len(network.states(k, kappa))]
            )
        if name == "trace":
            return self._spans
        outputs = member.outputs.stop - member.outputs.start
        return np.reshape(self._recent, (-1, len(member.signals) + outputs + 2))

    def record(self) -> AgentRecord:
        """Return all of it."""
        return AgentRecord({name: self.table(name) for name in TABLES}, self.figures())

    def _close_span(self) -> None:
        rows, width = np.array(self._open), len(self._member.signals)
        values, self._open = rows[:, 1 : 1 + width], []
        span = [rows[-1, 0], *values.min(axis=0), *values.max(axis=0), rows[:, -1].mean()]
        self._spans = spans = np.vstack([self._spans, span])
        if len(spans) == _MOST_SPANS:
            pairs, self._span_steps = spans.reshape(-1, 2, 2 * width + 2), 2 * self._span_steps
            least, most = (
                pairs[:, :, 1 : 1 + width].min(axis=1),
                pairs[:, :, 1 + width : -1].max(axis=1),
            )
            self._spans = np.column_stack(
                [pairs[:, 1, 0], least, most, pairs[:, :, -1].mean(axis=1)]
            )


def _mean(before: float, value: float, count: int) -> float:
    return value if math.isnan(before) else before + (value - before) / count
