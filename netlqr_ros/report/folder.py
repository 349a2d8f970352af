"""Finds the run in a folder. The rooms' saved states stand in for a stale or missing summary."""

import math
from dataclasses import replace
from pathlib import Path

from scipy import sparse

from netlqr_ros.errors import InputError
from netlqr_ros.formatting import count
from netlqr_ros.network.graph import Network, undirected
from netlqr_ros.network.matrices import Sparse
from netlqr_ros.report.results import Results
from netlqr_ros.report.summary import read_summary
from netlqr_ros.room.spec import STATES
from netlqr_ros.storage.agents.snapshot import AgentStates
from netlqr_ros.storage.room_snapshot import RoomStates, Snapshot
from netlqr_ros.storage.room_summary import GainRecord, learning_curve

_MAX_STATES = 1000  # The most rooms whose saved states are read.


def read_folder(folder: Path) -> Results:
    """Return the run in `folder`. Raise `InputError` if there is none, or if it is damaged."""
    return replace(_read(folder), in_use=RoomStates(folder, "program").in_use())


def _read(folder: Path) -> Results:
    if not folder.is_dir():
        cause = (
            "is a file. Give the run's folder." if folder.exists() else "there is no such folder"
        )
        raise InputError(f"{folder}: {cause}")
    unfinished = folder / "unfinished"
    if (folder / "summary.json").exists():
        results = read_summary(folder)
        if (unfinished / "summary.json").exists():
            note = (
                "The folder also holds a run that did not finish, which may be the later one. "
                "For its report, give the subfolder “unfinished”."
            )
            results = replace(results, notes=(note,))
        stale = results.status == "running" and len(results.names) <= _MAX_STATES
        return _with_states(results) if stale and results.agents is None else results
    if (unfinished / "summary.json").exists():
        return read_summary(unfinished)
    if not (RoomStates(folder, "program").stems() or any(folder.glob("history/*.csv"))):
        raise InputError(
            f"{folder}: holds no run: it has no summary.json, no saved state and no history. "
            "Give the folder that was the run's --out."
        )
    if _has_saved_agents(folder):
        raise InputError(
            f"{folder}: holds saved agents, but no summary.json, which their report is made from. "
            "The run has only just started, was killed early, or had no monitor."
        )
    return _with_states(Results(folder=folder))


def _has_saved_agents(folder: Path) -> bool:
    states = AgentStates(folder, "program")
    try:
        return any(states.read(stem)[0] for stem in states.stems()[:1])
    except InputError:  # A room's state has a format that no agent's has.
        return False


def _with_states(results: Results) -> Results:
    saved, notes = _read_states(RoomStates(results.folder, "program"))
    results = replace(results, notes=(*results.notes, *notes))
    if results.network:
        saved = {name: saved[name] for name in results.names if name in saved}
        if not saved.keys() >= results.gain_records.keys():
            return results  # The summary knows more rooms, as it does with several hosts.
    if not saved:
        return results
    first, network = next(iter(saved.values())), results.network or _network(saved)
    period = results.period or first.period
    events = {name: room.learned.trial.events for name, room in saved.items()}
    return replace(
        results,
        simulated=results.simulated if results.status else first.origin == "simulation",
        period=period,
        network=network,
        gain=_gain(network, saved),
        curve=learning_curve(events.values(), period),
        gain_records={name: GainRecord.of(rows) for name, rows in events.items()},
    )


def _read_states(state: RoomStates) -> tuple[dict[str, Snapshot], list[str]]:
    stems = state.stems()
    chosen = stems[:: math.ceil(len(stems) / _MAX_STATES) or 1]
    found = [state.read(stem)[0] for stem in chosen]
    saved, lost = {room.name: room for room in found if room}, found.count(None)
    notes = [f"The saved state of {count(lost, 'room')} is damaged."] if lost else []
    if len(chosen) < len(stems):
        notes.append(
            f"The learning curve, the gain and the rollbacks are those of {len(chosen):,} of the "
            f"{len(stems):,} rooms, spread evenly."
        )
    return saved, notes


def _network(saved: dict[str, Snapshot]) -> Network:
    names = sorted({name for room in saved.values() for name in (room.name, *room.members)})
    index = {name: i for i, name in enumerate(names)}
    neighbours = [
        [index[n] for n in saved[name].adjacent] if name in saved else [] for name in names
    ]
    return Network(undirected(neighbours), [STATES] * len(names), [1] * len(names), names)


def _gain(network: Network, saved: dict[str, Snapshot]) -> Sparse:
    index = {name: i for i, name in enumerate(network.names)}
    gain = sparse.lil_matrix((network.m, network.n))
    for name, room in saved.items():
        blocks = room.learned.unit * room.learned.policy.K.reshape(-1, STATES)
        for member, block in zip(room.members, blocks, strict=True):
            if member in index:
                gain[index[name], network.state_slice(index[member])] = block
    return gain.tocsr()
