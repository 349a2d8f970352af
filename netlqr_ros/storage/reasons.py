"""Writes a room's reason log, which has a row for each change and not for each step."""

import math
from pathlib import Path

from netlqr_ros.logs.history import REASON_LOG
from netlqr_ros.room.activity import Activity
from netlqr_ros.storage.history import History
from netlqr_ros.units import HOUR

REPEAT = HOUR  # An unchanged row is written again, so that a reader can tell a killed run.


class ReasonLog(History):
    """A row with no `source` is the room's own. An empty reason marks the end of a run."""

    def __init__(self, run_folder: Path, room: str) -> None:
        super().__init__(run_folder / "reasons", room, REASON_LOG)
        self._written: dict[str, tuple[float, str]] = {}
        self._latest: tuple[float, float, str, Activity] | None = None
        self.trouble = ""  # What kept the last row from being written.

    def note(self, time: float, y: float, mode: str, activity: Activity) -> None:
        """Write what is new or due, of a room at `y`."""
        if self._latest and math.isnan(self._latest[1]) and not math.isnan(y):
            self._written.pop("", None)  # A first reading is news, whatever the reason.
        self._latest = time, y, mode, activity
        for source, reason in {"": activity.reason, **activity.sources}.items():
            at, before = self._written.get(source, (-math.inf, ""))
            if reason != before or not 0 <= time - at < REPEAT:
                values = y, activity.power, activity.delivered, mode, activity.target
                self._add(time, source, reason, None if source else values)

    def close(self) -> None:
        """Write the last that was noted, and that it ends there."""
        if self._latest:
            time = self._latest[0]
            self._written.clear()
            self.note(*self._latest)
            for source in list(self._written):
                self._add(time, source, "", None)

    def _add(
        self, time: float, source: str, reason: str, values: tuple[object, ...] | None
    ) -> None:
        values = values or (math.nan, math.nan, math.nan, "", "")
        self.trouble = self.append((time, *values, source, reason))
        if not self.trouble:
            self._written[source] = time, reason
