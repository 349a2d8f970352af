"""All agents together: the outcome, the first outputs, the cost, and a row for each."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np

from netlqr_ros.formatting import count, first_few
from netlqr_ros.network.matrices import Array
from netlqr_ros.report.agents.trials import ACCEPTED, OPEN, trials
from netlqr_ros.report.chart import Axis, Line, chart, range_axis, value_axis
from netlqr_ros.report.formatting import UNKNOWN, number
from netlqr_ros.report.markup import Html, aside, join, section, table
from netlqr_ros.report.results import AgentResults, Results
from netlqr_ros.report.rooms import MAX_ROWS

Agents = Mapping[str, AgentResults]
MAX_DRAWN = 12  # Agents that have charts of their own.
_MAX_CAUTIONS = 5
_POINTS = 100


def agent_outcome(results: Results, agents: Agents) -> str:
    """Return the sentence at the top of the page, less its status."""
    rows = [row for agent in agents.values() for row in trials(agent.tables["trials"])]
    if results.runner == "log":
        learned = sum(len(agent.tables["trials"]) > 0 for agent in agents.values())
        return f"the log gave a gain for {learned:,} of {count(len(results.names), 'agent')}"
    cost, k0_cost, who = _total(agents, "cost"), _total(agents, "k0_cost"), len(agents)
    text = f"a step of {count(who, 'agent')} costs {number(cost)}"
    if math.isnan(cost):
        text = "the cost of a step is not known"
    elif not math.isnan(k0_cost):
        text += f", against {number(k0_cost)} under K0 (exploration included)"
    verdicts = Counter(row.verdict for row in rows if not math.isnan(row.began))
    if total := verdicts.total():
        text += f", and {verdicts[ACCEPTED]:,} of {count(total, 'new gain')} passed on trial"
    return text


def agent_cautions(results: Results, agents: Agents) -> Iterator[str]:
    """Yield what is wrong with the agents. Those with one trouble share a line."""
    troubles: dict[str, list[str]] = {}
    for name in results.names:
        if name not in agents:
            troubles.setdefault("never heard from", []).append(f"“{name}”")
    for kind in ("fault", "warning"):
        for name, agent in agents.items():
            if agent.texts[kind]:
                troubles.setdefault(f"{kind}: {agent.texts[kind]}", []).append(f"“{name}”")
    for text, names in list(troubles.items())[:_MAX_CAUTIONS]:
        yield f"{first_few(names, 5)}: {text}."
    if len(troubles) > _MAX_CAUTIONS:
        yield "The other faults and warnings are in summary.json."
    if results.runner == "log":
        yield "No gain from a log has run on the plant yet. Its trial begins when it does."


def overview(agents: Agents) -> Html:
    """Return the sections on all agents."""
    traces = [trace for agent in agents.values() if len(trace := trace_of(agent))]
    return (
        join([_outputs(agents), _cost(agents, traces), _table(agents)])
        if traces
        else _table(agents)
    )


def by_need(agents: Agents) -> list[str]:
    """Return the names in the file's order, but those with a fault or a warning first."""
    return sorted(agents, key=lambda n: [not agents[n].texts[key] for key in ("fault", "warning")])


def trace_of(agent: AgentResults) -> Array:
    """Return the spans of an agent's run whose values are all known."""
    trace = agent.tables["trace"]
    return trace[np.isfinite(trace).all(axis=1)]


def seconds_axis(times: Array) -> Axis:
    """Return an axis that begins and ends where the times do."""
    axis, low, high = range_axis("seconds", times), np.fmin.reduce(times), np.fmax.reduce(times)
    ticks = [tick for tick in axis.ticks if low <= tick[0] <= high]
    return Axis(axis.label, low, high, ticks) if ticks and low < high else axis


def band(title: str, trace: Array, signal: int) -> Html:
    """Return a chart of the least and the most of an output or an input, through the run."""
    time, least, most = trace[:, [0, 1 + signal, trace.shape[1] // 2 + signal]].T
    outline = Line("", np.append(time, time[::-1]), np.append(most, least[::-1]), "band")
    return chart(seconds_axis(time), range_axis(title, outline.y), [outline], height=90)


def _outputs(agents: Agents) -> Html:
    names = [n for n in by_need(agents) if agents[n].outputs and len(trace_of(agents[n]))]
    charts = (
        band(f"{n}: {agents[n].columns['trace'][1].removeprefix('least ')}", trace_of(agents[n]), 0)
        for n in names[:MAX_DRAWN]
    )
    return section(
        "The first outputs",
        *charts,
        aside(
            "A band reaches from the least to the most that the agent read. ",
            f"These are {MAX_DRAWN} of {len(names):,} agents." if len(names) > MAX_DRAWN else "",
        ),
    )


def _cost(agents: Agents, traces: list[Array]) -> Html:
    start, end = max(t[0, 0] for t in traces), min(t[-1, 0] for t in traces)
    if not start < end:
        return Html()
    edges = np.linspace(start, end, _POINTS + 1)
    sums = (np.cumsum(t[:, -1] * np.diff(t[:, 0], prepend=t[0, 0])) for t in traces)
    spent = np.sum([np.interp(edges, t[:, 0], s) for t, s in zip(traces, sums, strict=True)], 0)
    time, k0_cost = edges[1:], _total(agents, "k0_cost")
    cost = np.diff(spent) * _POINTS / (end - start)
    rows = [row for agent in agents.values() for row in trials(agent.tables["trials"])]
    marks = {
        ("trial begins", "began"): [row.began for row in rows],
        ("accepted", "accepted"): [row.ended for row in rows if row.verdict == ACCEPTED],
        ("undone", "undone"): [row.ended for row in rows if row.verdict not in (ACCEPTED, OPEN)],
    }
    lines = []
    for (name, style), times in marks.items():
        at = np.unique(np.searchsorted(time, [t for t in times if start <= t <= end]))
        apart = np.column_stack([cost[at], np.full(len(at), np.nan)]).ravel()
        lines += [Line(name, time[at].repeat(2), apart, f"mark {style}")] * bool(len(at))
    lines.append(Line("measured", time, cost))
    lines += [Line("under K0", [start, end], [k0_cost] * 2, "reference")] * math.isfinite(k0_cost)
    y = value_axis("Cost of a step, all agents", [*cost, k0_cost], log=True)
    return section("The cost", chart(seconds_axis(edges), y, lines))


def _table(agents: Agents) -> Html:
    rows = []
    for name in by_need(agents)[:MAX_ROWS]:
        texts, numbers = agents[name].texts, agents[name].numbers
        trouble = next((f", {kind}" for kind in ("fault", "warning") if texts[kind]), "")
        state = (texts["mode"] or UNKNOWN) + ", on trial" * (numbers["on_trial"] > 0) + trouble
        steps = (numbers[key] for key in ("step", "late", "lost"))
        costs = (number(numbers[key]) for key in ("cost", "k0_cost"))
        rows.append(
            [name, state, *costs, *(UNKNOWN if math.isnan(n) else f"{n:,.0f}" for n in steps)]
        )
    return section(
        "The agents",
        table(("Agent", "Mode", "Cost", "Under K0", "Steps", "Late", "Lost"), rows, prose=[1]),
        aside(
            "The cost is the agent’s own mean over about the last half of a round. The cost under "
            "K0 is measured before the first trial. In mode “learn” that is while exploring, "
            "which adds to it, so the difference is not all the gain’s. A late step came late or "
            "not at all, and a lost one had no reading. ",
            f"These are {MAX_ROWS} of {len(agents):,} agents." if len(agents) > MAX_ROWS else "",
        ),
    )


def _total(agents: Agents, figure: str) -> float:
    return sum(agent.numbers[figure] for agent in agents.values()) if agents else math.nan
