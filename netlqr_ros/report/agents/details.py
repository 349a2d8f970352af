"""Each agent by itself, folded: its trials, its gain, its commands and its last steps."""

from collections.abc import Iterator

import numpy as np

from netlqr_ros.report.agents.overview import (
    MAX_DRAWN,
    Agents,
    band,
    by_need,
    seconds_axis,
    trace_of,
)
from netlqr_ros.report.agents.trials import trials
from netlqr_ros.report.chart import Line, chart, range_axis
from netlqr_ros.report.formatting import number
from netlqr_ros.report.markup import Html, aside, section, table, tag
from netlqr_ros.report.results import AgentResults
from netlqr_ros.report.rooms import MAX_ROWS

_MAX_TRIALS = 50
_MAX_SIGNALS = 6  # Outputs, and inputs, of one agent that are drawn.


def each_agent(agents: Agents) -> Html:
    """Return the section. Its first agent is unfolded."""
    folds = (
        tag(
            "details",
            tag("summary", tag("bdi", name)),
            *_trials(agents[name]),
            *_gain(agents[name]),
            *(_charts(agents[name]) if k < MAX_DRAWN else ()),
            **({} if k else {"open": ""}),
        )
        for k, name in enumerate(by_need(agents)[:MAX_ROWS])
    )
    limit = f"Only the first {MAX_DRAWN} have charts." if len(agents) > MAX_DRAWN else ""
    text = (
        "A trial’s costs are means over the agent’s neighbourhood. The gain is that from each "
        "output to each of the agent’s inputs, summed over the lags. "
    )
    return section("Each agent", aside(text, limit), *folds)


def _trials(agent: AgentResults) -> Iterator[Html]:
    rows = [
        [*map(number, (row.began, row.ended, row.cost_before, row.cost)), row.verdict]
        for row in trials(agent.tables["trials"])
    ]
    yield tag("h3", "Trials")
    heads = ("Began, s", "Ended, s", "Cost before", "Cost on trial", "Verdict")
    yield table(heads, rows[-_MAX_TRIALS:], prose=[4]) if rows else tag("p", "It has had none.")
    if len(rows) > _MAX_TRIALS:
        yield aside(f"These are the last {_MAX_TRIALS} of {len(rows):,}.")


def _gain(agent: AgentResults) -> Iterator[Html]:
    gain = agent.tables["gain"]
    yield tag("h3", "Gain by neighbour")
    if not gain.size:
        yield tag("p", "Its gain was never heard." if agent.inputs else "It has no input.")
        return
    columns = zip(agent.columns["gain"], gain.T.tolist(), strict=True)
    rows = ([name, *map(number, values)] for name, values in columns)
    yield table(["Agent and output", *(f"u{k}" for k in range(len(gain)))], rows)


def _charts(agent: AgentResults) -> Iterator[Html]:
    p, m, recent, trace = agent.outputs, agent.inputs, agent.tables["recent"], trace_of(agent)
    outputs, inputs = range(p)[:_MAX_SIGNALS], range(p, p + m)[:_MAX_SIGNALS]
    if len(trace) and m:
        yield tag("h3", "Commands through the run")
        yield from (band(f"u{k - p}", trace, k) for k in inputs)
    if len(recent):
        yield tag("h3", "The last steps")
        time = recent[:, 0]
        for k in (*outputs, *inputs):
            name = agent.columns["recent"][1 + k]
            lines = [Line("measured", time, recent[:, 1 + k], "main thin")]
            if k < p:
                lines.append(Line("set-point", time, recent[:, 1 + p + m + k], "second thin"))
            y = range_axis(name, np.array([line.y for line in lines]))
            yield chart(seconds_axis(time), y, lines, height=90)
