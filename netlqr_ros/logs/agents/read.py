"""Reads CSV files and bags as the recording that `NetworkController.fit` takes."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from netlqr_ros.errors import InputError, file_error
from netlqr_ros.formatting import count
from netlqr_ros.logs.agents.bag import read_bag
from netlqr_ros.logs.agents.names import LoggedAgent, Wanted
from netlqr_ros.logs.agents.pairing import pair
from netlqr_ros.logs.agents.signals import DRIFT, Signal, spacing
from netlqr_ros.logs.agents.table import read_table
from netlqr_ros.logs.bag import is_bag
from netlqr_ros.logs.export import MAX_READINGS
from netlqr_ros.logs.settings import LogSettings
from netlqr_ros.logs.sources import find_files, listed
from netlqr_ros.logs.table import shown
from netlqr_ros.network.matrices import Array

__all__ = ["AgentLog", "LoggedAgent", "read_agent_log"]

LONG_GAP = 10  # Periods with no reading at all, past which drift leaves their number in doubt.


class AgentLog(NamedTuple):
    """A row a step: the readings, and the inputs that followed them. NaN is what was lost."""

    y: Array
    u: Array
    notes: list[str]  # Sentences for the user.


def read_agent_log(
    paths: Sequence[Path],
    agents: Sequence[LoggedAgent],
    period: float,
    *,
    commands: tuple[str, Sequence[str]] | None = None,
) -> AgentLog:
    """Return the steps in the files, with one row of NaN for a long gap and between two files.

    `commands` is a topic that carries all inputs as one array, and the agents' order in it.
    """
    wanted, outputs = Wanted(agents, commands), sum(agent.outputs for agent in agents)
    seam = np.full((1, outputs + sum(agent.inputs for agent in agents)), np.nan)
    tables: list[Array] = []
    notes: list[str] = []
    try:
        for path in find_files(paths, LogSettings()):
            room = MAX_READINGS // seam.size - sum(map(len, tables))
            runs = _read_runs(path, wanted, period, room, notes)
            tables += [part for run in runs for part in (seam, run)]
            lost = sum(np.isnan(run).astype(int).sum(axis=0) for run in runs) + np.zeros(seam.size)
            notes.append(
                f"{path}: {count(sum(map(len, runs)), 'step')} of {period:g} s, with "
                f"{count(len(runs) - 1, 'long gap')}, {count(int(lost[:outputs].sum()), 'reading')}"
                f" lost and {count(int(lost[outputs:].sum()), 'input')} unknown."
            )
    except OSError as error:
        raise file_error(error.filename, "cannot be read", error) from None
    table = np.vstack([seam[:0], *tables[1:]])
    return AgentLog(table[:, :outputs], table[:, outputs:], notes)


def _read_runs(
    path: Path, wanted: Wanted, period: float, room: int, notes: list[str]
) -> list[Array]:
    """Return a table for each stretch of one recording that has no long gap."""
    path.stat()
    signals, there = (
        read_bag(path, wanted, notes) if is_bag(path) else read_table(path, wanted, period, notes)
    )
    found = wanted.find(path, signals, there)
    notes += [_described(path, *key, each) for key, each in found.items() if each]
    used = {signal.name for each in found.values() for signal in each}
    if unused := [name for name in there if name not in used]:
        notes.append(f"{path}: not used: {listed(unused)}.")
    readings, inputs = list(found.values())[::2], list(found.values())[1::2]
    every = [signal for each in readings for signal in each]
    for signal in every:
        _check_rate(path, signal, period)
    times = np.unique(np.concatenate([signal.times for signal in every]))
    gaps = np.flatnonzero(np.diff(times) > (LONG_GAP + 1.5) * period)
    runs = np.column_stack([times[np.append(0, gaps + 1)], times[np.append(gaps, -1)]])
    if np.diff(runs).sum() / period + len(runs) > room:
        raise InputError(f"{path}: takes the steps past the limit of {MAX_READINGS:,} values")
    return pair(readings, inputs, runs, period)


def _check_rate(path: Path, signal: Signal, period: float) -> None:
    gap, place = spacing(signal.times), f'{path}: "{shown(signal.name)}"'
    if np.isnan(gap):
        raise InputError(f"{place} has readings at one time only")
    if gap <= (1 + DRIFT) * period:
        return
    if len(signal.times) > 1.5 * len(np.unique(signal.times)):
        raise InputError(f"{place} has many readings to one time. Save the times with more digits.")
    raise InputError(
        f"{place} has a reading every {gap:.3g} s, which is slower than the period of {period:g} s."
        f' Record faster, or set "period: {gap:.3g}".'
        + ' A column of times in ms is named "time_ms".'
        * (not is_bag(path))
    )


def _described(path: Path, agent: str, role: str, signals: list[Signal]) -> str:
    how = "each in force from its time on"
    if role == "reading":
        how = f"every {spacing(signals[0].times):.3g} s"
    elif signals[0].looks_back:
        how = "each in force up to its time"
    elif signals[0].stepwise:
        how = "each following the reading in its row"
    return f'{path}: the {role}s of "{agent}" are {listed(s.name for s in signals)}, {how}.'
