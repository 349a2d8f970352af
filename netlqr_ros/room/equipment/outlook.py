"""When a source will run anyway, and so when its heat costs a room no running power.

Each room tells its source its duty: the share of each coming hour for which it needs it to run.
The source runs for as long as its neediest room needs it. So it answers with the largest duty in
each hour, and with the second largest, which is what the neediest room itself has to know.
Place k of a row is the next hour that begins at k o'clock UTC, so the source needs no calendar.
"""

from collections.abc import Collection

import numpy as np

from netlqr_ros.network.matrices import Array, Indices

HOURS, ROWS = 24, 2


class Outlook:
    """The source's end."""

    def __init__(self) -> None:
        self._duties: dict[str, Array] = {}

    def hear(self, room: str, duty: Array) -> None:
        """Keep a room's duty. Raise `ValueError` if it cannot be one."""
        (self._duties[room],) = _checked(duty, 1)

    def rows(self, silent: Collection[str]) -> Array:
        """Return the largest duty in each hour, and the next. `silent` rooms have none."""
        duties = [duty for room, duty in self._duties.items() if room not in silent]
        return np.sort(np.vstack([np.zeros((ROWS, HOURS)), *duties]), axis=0)[::-1][:ROWS]


class Duty:
    """A room's end. An hour lasts `hour` seconds."""

    def __init__(self, hour: float) -> None:
        self._hour = hour
        self._rows: dict[str, Array] = {}
        self._heard: dict[str, Array] = {}

    def plan(self, sources: Collection[str], times: Array, shares: Array) -> None:
        """Take the shares that the room needs at some `times`, which cover a day evenly."""
        places = self._places(times)
        row = np.bincount(places, shares, HOURS) / np.bincount(places, minlength=HOURS)
        self._rows = dict.fromkeys(sources, row)

    def clear(self) -> None:
        """Need nothing, as the room follows no plan."""
        self._rows = {}

    def row(self, source: str) -> Array:
        """Return what a source is told."""
        return self._rows.get(source, np.zeros(HOURS))

    def hear(self, source: str, rows: Array) -> None:
        """Keep a source's `Outlook.rows`. Raise `ValueError` if they cannot be that."""
        self._heard[source] = _checked(rows, ROWS)

    def of_others(self, source: str, times: Array) -> Array | None:
        """Return the share for which a source runs without this room, if it has said."""
        if source not in self._heard:
            return None
        largest, second = self._heard[source]
        return np.where(self.row(source) >= largest, second, largest)[self._places(times)]

    def _places(self, times: Array) -> Indices:
        return (times // self._hour % HOURS).astype(int)


def _checked(values: Array, rows: int) -> Array:
    if values.size != rows * HOURS or not ((values >= 0) & (values <= 1)).all():
        raise ValueError(f"it must hold {rows * HOURS} shares from 0 to 1")
    return values.reshape(rows, HOURS).copy()
