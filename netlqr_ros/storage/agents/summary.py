"""The `summary.json` and `gain.npz` of a run of agents."""

from collections.abc import Iterable, Mapping

import numpy as np

from netlqr_ros.building.agents.setup import AgentSetup
from netlqr_ros.live.trial import Event
from netlqr_ros.lq.adaptive.advice import in_sentences
from netlqr_ros.settings.plain import plain
from netlqr_ros.storage.agents.record import AgentRecord, column_names
from netlqr_ros.storage.folder import RunFolder


def total(records: Iterable[AgentRecord], figure: str) -> float:
    """Return the sum of a figure over the agents. It is NaN if one of them lacks it."""
    return sum(float(record.figures.get(figure, np.nan)) for record in records)


def write_agent_summary(
    folder: RunFolder, setup: AgentSetup, records: Mapping[int, AgentRecord], status: str
) -> str:
    """Write both files, and return some sentences about the run. An agent may have no record."""
    network, kappa, by_agent = setup.network, setup.settings.kappa, {}
    for i, record in sorted(records.items()):
        names = column_names(setup, i)
        tables = {k: {"columns": names[k], "rows": v.tolist()} for k, v in record.tables.items()}
        by_agent[setup.names[i]] = record.figures | tables
    gains = [
        records[i].tables["gain"]
        if i in records and "gain" in records[i].tables
        else np.zeros((network.input_sizes[i], len(network.states(i, kappa))))
        for i in range(network.size)
    ]
    cost, k0_cost, late = (total(records.values(), key) for key in ("cost", "k0_cost", "late"))
    details = {"cost": cost, "k0_cost": k0_cost, "by_agent": by_agent}
    folder.write(setup, status, network.stack_gain(gains, kappa), plain(details))

    events = [
        e for each in records.values() for e in each.tables.get("trials", np.zeros((0, 3)))[:, 2]
    ]
    sentences = []
    if np.isfinite(cost + k0_cost):
        sentences.append(f"A step now costs {cost:.3g}, and cost {k0_cost:.3g} under K0.")
    if events:
        kept, undone = events.count(Event.ACCEPTED), events.count(Event.ROLLED_BACK)
        sentences.append(f"{kept} new gains passed their trials, and {undone} were undone.")
    if late > 0:
        sentences.append(
            f"{late:,.0f} of the agents' {total(records.values(), 'step'):,.0f} steps were late."
        )
    for kind in ("fault", "warning"):
        texts = {name: str(each[kind]) for name, each in by_agent.items() if each.get(kind)}
        sentences += [in_sentences(texts)] * bool(texts)
    return " ".join([*sentences, f"The results are in {folder.path}."])
