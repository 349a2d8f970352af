"""A room's history, its logs of plans and of reasons, and the history's reader."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netlqr_ros.logs.records import RecordFormat
from netlqr_ros.network.matrices import Array, Indices

HISTORY = RecordFormat(
    "history",
    1,
    ("temperature [degC]", "setpoint [degC]", "error [K]", "power [W]", "outdoor [degC]"),
    ("mode", "fault"),
)
PLAN_LOG = RecordFormat(
    "plan log",
    1,
    (
        "planned temperature [degC]",
        "planned power [W]",
        "price",
        "share [W]",
        "temperature [degC]",
        "setpoint [degC]",
        "command [W]",
    ),
)
"""What was planned for a step, and then what happened in it."""
REASON_LOG = RecordFormat(
    "reason log",
    1,
    ("temperature [degC]", "command [W]", "delivered [W]"),
    ("mode", "target", "source", "reason"),
)
"""What a room does and why, or the state of a `source`. Each holds until its next row."""


class HistoryRow(NamedTuple):
    """One step of a room. NaN is a missing value."""

    time: float  # In Unix seconds.
    temperature: float
    setpoint: float
    error: float  # The distance from the set-points, which is 0 in a dead band.
    power: float  # What is applied from `time` on.
    outdoor: float
    mode: str
    fault: str


@dataclass(frozen=True, eq=False)
class RoomHistory:
    """One room's rows, as they were written. A missing number is NaN, and no fault is ""."""

    time: Array
    temperature: Array
    setpoint: Array
    error: Array
    power: Array
    outdoor: Array
    mode: tuple[str, ...]
    fault: tuple[str, ...]
    files: tuple[Path, ...]
    damaged: int  # The number of lines that could not be read.

    def timeline(self) -> tuple[Indices, NDArray[np.bool_]]:
        """Return rows in the order of time, and which of them come just before a seam.

        Where the clock was set back, the later rows replace those that they overlap.
        """
        runs = np.split(np.arange(len(self.time)), np.flatnonzero(np.diff(self.time) < 0) + 1)
        order = np.argsort(self.time, kind="stable")
        ordered, owner = self.time[order], np.zeros(len(order), int)
        for k, run in enumerate(runs):
            first = np.searchsorted(ordered, self.time[run[0]])
            owner[first : np.searchsorted(ordered, self.time[run[-1]], "right")] = k
        kept = np.repeat(np.arange(len(runs)), [len(run) for run in runs])[order] == owner
        return order[kept], np.append(np.diff(owner[kept]) != 0, False)


def read_files(paths: Iterable[Path]) -> dict[str, RoomHistory]:
    """Return the history of each room in these files."""
    rows: dict[str, list[Array]] = {}
    texts: dict[str, list[tuple[str, ...]]] = {}
    files: dict[str, list[Path]] = {}
    damaged: dict[str, int] = {}
    shared: dict[tuple[str, ...], tuple[str, ...]] = {}
    for path in sorted(paths, key=lambda path: (path.name, path)):
        parsed = HISTORY.read(path)
        found: dict[str, list[list[float]]] = {}
        for room, numbers, text in filter(None, parsed):
            found.setdefault(room, []).append(numbers)
            texts.setdefault(room, []).append(shared.setdefault(text, text))
        for room, table in found.items():
            rows.setdefault(room, []).append(np.array(table))
            files.setdefault(room, []).append(path)
            damaged[room] = damaged.get(room, 0) + parsed.count(None)
    histories = {}
    for room in rows:
        time, temperature, setpoint, error, power, outdoor = np.concatenate(rows[room]).T
        mode, fault = zip(*texts[room], strict=True)
        histories[room] = RoomHistory(
            time,
            temperature,
            setpoint,
            error,
            power,
            outdoor,
            mode,
            fault,
            tuple(files[room]),
            damaged[room],
        )
    return histories
