"""The top of the page: the outcome in a sentence, and what limits it."""

import math
from collections.abc import Iterator, Sequence

from netlqr_ros.formatting import count, duration, first_few
from netlqr_ros.live.mode import Mode
from netlqr_ros.report.agents.overview import agent_cautions, agent_outcome
from netlqr_ros.report.bill import read_bill
from netlqr_ros.report.faults import event_counts
from netlqr_ros.report.formatting import moment, number, percent
from netlqr_ros.report.history import MAX_BYTES, HistoryDigest
from netlqr_ros.report.results import Results
from netlqr_ros.report.rooms import UNHEATED, Row, building_figures, building_heat

_UNENDED = {True: "Running", False: "Killed", None: "Running, or killed"}
"""A run that has not said how it ended, by whether its folder is in use."""


def outcome(results: Results, history: HistoryDigest, rows: Sequence[Row]) -> str:
    """Return what came of the run."""
    status = results.status.capitalize() or "No summary"
    if results.status == "running" or (
        results.in_use and not (results.status and results.simulated)
    ):
        status = _UNENDED[results.in_use]
    if results.agents is not None:
        return f"{status}: {agent_outcome(results, results.agents)}."
    if results.lq:
        return f"{status}: {_lq(results)}."
    if results.fits:
        learned = sum(not fit.declined for fit in results.fits.values())
        rooms = count(len(results.fits), "room")
        return f"{status}: the log gave a controller for {learned:,} of {rooms}."
    return f"{status}: {_rooms(results, history, rows)}.{_bill(results, history)}"


def cautions(results: Results, history: HistoryDigest, rows: Sequence[Row]) -> Iterator[str]:
    """Yield what a reader must know before trusting the figures."""
    if results.error:
        yield results.error[0].upper() + results.error[1:]
    ends = [room.end for room in history.rooms.values()]
    end = f" The history ends at {moment(max(ends), results.zone)} {results.zone}." if ends else ""
    if not results.status:
        cause = "has only just started, or has" if results.in_use else "was killed, or had"
        yield (
            f"The folder has no summary.json: the run {cause} no monitor. This page is made from "
            f"its history and saved state.{end}"
        )
    elif results.status == "running" and not results.in_use:
        yield (
            "The run wrote no last summary, and nothing on this host is using its folder. If that "
            f"is a copy, the run may still be going where it came from.{end}"
        )
    elif results.in_use and results.simulated:
        yield "Another run is using the folder now. The summary is that of the one before it."
    yield from results.notes
    if results.agents is not None:
        yield from agent_cautions(results, results.agents)
        return
    if results.lq or results.fits:
        return
    yield from _about_rooms(results, history, rows)
    yield from _about_history(results, history)


def _lq(results: Results) -> str:
    first, last = results.scores[0], results.scores[-1]
    gain = "the gain" if results.status == "finished" else "the last stable gain"
    start = f"after {count(last.iteration, 'iteration')}, {gain} of "
    start += f"{count(len(results.names), results.noun)} costs"
    if last.cost_gap is None or first.cost_gap is None:
        text = f"{start} about {number(last.cost)} a step, from {number(first.cost)} at the start"
    else:
        text = f"{start} {percent(last.cost_gap)} more than the optimum, from "
        text += f"{percent(first.cost_gap)} at the start"
    return text + (", so learning made it worse" if last.cost > first.cost else "")


def _rooms(results: Results, history: HistoryDigest, rows: Sequence[Row]) -> str:
    heated = [row for row in rows if row.remark != UNHEATED]
    kind = "simulated " * bool(results.simulated) + "heated " * (len(heated) < len(rows)) + "room"
    rows = heated
    rms, energy = building_figures(rows, history)
    measured = sum(
        row.figures.rms_error_k is not None and (row.whole or not history.rooms) for row in rows
    )
    rooms = count(len(rows), kind)
    if rms is None:
        return f"the folder holds no temperature for its {rooms}"
    text = rooms
    if measured < len(rows):
        sampled = history.unread and not results.simulated
        text = f"the {measured:,} {'sampled' if sampled else 'measured'} of {rooms}"
    if history.rooms:
        text = f"over {duration(max(room.seconds for room in history.rooms.values()))}, {text}"
    elif not results.simulated:
        text = f"since the last start, {text}"
    text += f" had an RMS error of {number(rms)} K"
    if energy is not None:
        text += f" and used {number(energy)} kWh"
        if (heat := building_heat(rows, history)) is not None:
            text += f" for {number(heat)} kWh of heat"
    if history.only_shadow:
        text += " in shadow mode"
    counts = []
    if history.rooms and not history.unread:
        counts.append(count(sum(room.faults for room in history.rooms.values()), "sensor fault"))
    if results.gain_records and not history.only_shadow:
        counts.append(count(event_counts(results)["rolled_back"], "rollback"))
    return text + (", with " + " and ".join(counts) if counts else "")


def _bill(results: Results, history: HistoryDigest) -> str:
    if not (bill := read_bill(results, history)):
        priced = results.settings.get("tariff") or results.settings.get("prices")
        return " The bill is unknown: no step has both a power and a price." if priced else ""
    whose = f" of the {count(len(history.rooms), 'sampled room')}" * bool(history.unread)
    rest = f", without {number(bill.unpriced_kwh)} kWh that had no price" * (bill.unpriced_kwh > 0)
    return f" The bill{whose} is {number(bill.amount)} in the currency of the prices{rest}."


def _about_rooms(results: Results, history: HistoryDigest, rows: Sequence[Row]) -> Iterator[str]:
    failing = [name for name, room in history.rooms.items() if room.ends_in_fault]
    if failing:
        yield f"In a sensor fault when the history ends: {_some(failing)}."
    silent = [row.name for row in rows if row.remark.startswith("never")]
    if silent:
        yield f"Never heard from, or never with a reading: {_some(silent)}."
    extra = sorted(history.rooms.keys() - set(results.names))
    if extra and results.status:
        yield f"In the history, but not in the settings of the summary: {_some(extra)}."
    if history.only_shadow:
        yield "In mode “shadow” netlqr only watches: the figures are those of the existing control."
    elif history.modes.keys() - {Mode.LEARN}:
        total = history.modes.total()
        shares = (f"“{mode}” {percent(n / total)}" for mode, n in history.modes.most_common(4))
        yield f"The figures cover the steps in every mode: {', '.join(shares)}."


def _about_history(results: Results, history: HistoryDigest) -> Iterator[str]:
    if history.unread:
        yield (
            f"The history is over {MAX_BYTES / 2**20:.0f} MiB, so that of "
            f"{count(history.unread, 'room')} was not read. Faults and the charts through time are "
            f"those of the other {len(history.rooms):,}, spread evenly. The unread rooms have the "
            "summary’s figures, if any. To read it all, add --all-history."
        )
    damage = {"line": history.damaged_lines, "whole file": history.damaged_files}
    if skipped := [count(how_many, what) for what, how_many in damage.items() if how_many]:
        yield f"Skipped as damaged: {' and '.join(skipped)} of the history."
    if history.draw.unreadable:
        yield "The summary’s sources cannot be read, so the history’s heat is counted as drawn."
    if history.setbacks:
        yield (
            f"The clock went back {count(history.setbacks, 'time')}. Every step counts in the "
            "figures, and steps with the same date share a point in the charts."
        )
    if history.strangers:
        yield f"Ignored: the history of {count(history.strangers, 'room')} of another simulation."
    if results.simulated and any(_differs(results, history, name) for name in history.rooms):
        yield (
            "The history does not add up to the summary: part of it is gone, or a later run in "
            "this folder has replaced it. The table is the summary’s; faults and the charts "
            "through time are the history’s."
        )


def _differs(results: Results, history: HistoryDigest, name: str) -> bool:
    told = results.figures[name].rms_error_k if name in results.figures else None
    digest = history.rooms[name].figures.rms_error_k
    if told is None or digest is None:
        return False
    return not math.isclose(told, digest, rel_tol=0.01, abs_tol=1e-3)


def _some(names: Sequence[str]) -> str:
    return first_few([f"“{name}”" for name in names], 5)
