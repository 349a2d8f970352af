"""One quantity's readings, between the files and the grid."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np

from netlqr_ros.formatting import count
from netlqr_ros.logs.cure import Doubt
from netlqr_ros.logs.scoring import Meaning
from netlqr_ros.network.matrices import Array

_COMPARED = 20  # A file is compared with at most so many that it overlaps.


@dataclass(frozen=True)
class Series:
    """Readings in the file's unit. A NaN says that there was no valid reading from then on."""

    name: str
    meaning: Meaning
    files: tuple[str, ...]
    times: Array
    values: Array
    until: float
    """The last time in its files, up to which a value that is logged on change still holds."""
    switch: bool = False  # Whether the cells say on and off.
    stamp: str = "start"
    own: bool = False  # Whether it is a room's history, which needs no interpretation.

    @property
    def place(self) -> str:
        """The file and the column, to begin a message."""
        more = f" and {count(len(self.files) - 1, 'more file')}" if len(self.files) > 1 else ""
        return f'{self.files[0]}{more}: "{self.name}"'

    def refuse(self, problem: str, remedy: str, **proposal: object) -> Doubt:
        """Return the error for a doubt that the settings in `remedy` remove, as `proposal` may."""
        keys = self.meaning.keys
        message = f'{self.place} {problem}. Set {remedy} under "log: {": ".join(keys)}".'
        return Doubt(message, keys, **proposal)


def when(seconds: float) -> str:
    """Return a time for a message."""
    return f"{np.datetime64(int(seconds), 's')} UTC".replace("T", " ", 1)


def by_sensor(parts: Sequence[Series]) -> list[list[Series]]:
    """Sort columns of one name by their sensor. Readings that take turns are of two sensors."""
    starts, ends = np.array([(part.times.min(), part.times.max()) for part in parts]).T

    def take_turns(j: int, k: int) -> bool:
        start, end = max(starts[j], starts[k]), min(ends[j], ends[k])
        x, y = (t[(t >= start) & (t <= end)] for t in (parts[j].times, parts[k].times))
        fewer = min(len(x), len(y))
        return fewer > 2 and 2 * len(np.intersect1d(x, y)) < fewer

    sensors: dict[int, list[Series]] = {}
    owners = np.zeros(len(parts), int)
    for k, part in enumerate(parts):
        overlapping = np.flatnonzero((starts[:k] < ends[k]) & (ends[:k] > starts[k]))[-_COMPARED:]
        others = {owners[j] for j in overlapping if take_turns(j, k)}
        owners[k] = min(set(range(len(others) + 1)) - others)
        sensors.setdefault(owners[k], []).append(part)
    return list(sensors.values())


def join(parts: Sequence[Series], remarks: list[str]) -> Series:
    """Return the parts of one column as a series in which each time occurs once, in order.

    Of neighbouring rows with one time, the later is an update. Other rows that disagree cancel.
    """
    times = np.concatenate([part.times for part in parts])
    values = np.concatenate([part.values for part in parts])
    joined = dataclasses.replace(
        parts[0],
        files=tuple(dict.fromkeys(file for part in parts for file in part.files)),
        until=max(part.until for part in parts),
        switch=all(part.switch for part in parts),
    )
    order = np.argsort(times, kind="stable")
    times, values = times[order], values[order]
    first = np.flatnonzero(np.diff(times, prepend=-np.inf))
    if len(first) < len(times):
        last = np.append(first[1:], len(times)) - 1
        low, high = np.fmin.reduceat(values, first), np.fmax.reduceat(values, first)
        differ = high - low > 1e-6 * np.abs(high)
        surplus = (last - first)[differ].sum()
        if surplus > max(12, len(first) // 5) and not joined.own:
            k = np.argmax(differ)
            raise joined.refuse(
                f"has different values for one time {surplus:,} times, first {low[k]:g} and "
                f"{high[k]:g} at {when(times[first[k]])}. Either it is two sensors, or its times "
                "lack the time of day or AM and PM",
                '"file" or "column" to choose one sensor',
                file=PurePath(joined.files[0]).name,
            )
        remarks.append(f"{count(len(times) - len(first), 'repeated time')} merged")
        update = order[last] - order[first] == last - first
        if (differ & ~update).any():
            remarks.append(f"{count((differ & ~update).sum(), 'time')} in conflict dropped")
        times, values = times[first], np.where(differ, np.where(update, values[last], np.nan), low)
    return dataclasses.replace(joined, times=times, values=values)
