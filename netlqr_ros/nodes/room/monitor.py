"""The monitor of the room agents. It knows only what they report."""

import time
from collections import Counter
from typing import Any

import numpy as np

from netlqr_ros.building.room import RoomSetup
from netlqr_ros.errors import NetlqrError
from netlqr_ros.network.matrices import Array
from netlqr_ros.nodes.messages import latched
from netlqr_ros.nodes.monitor import PLANT, MonitorNode
from netlqr_ros.progress import Stage, room_stage
from netlqr_ros.room.setpoints.comfort import Comfort
from netlqr_ros.room.unheated import MEASURING
from netlqr_ros.storage.folder import RunFolder
from netlqr_ros.storage.room_summary import RoomOutcome, learning_curve, write_room_summary
from netlqr_ros.units import DAY

_FIGURES = (*Comfort([""], 1.0).by_room()[""], "heat_kwh")
_WRITE_EVERY = 600.0


class RoomMonitorNode(MonitorNode):
    """Draws the learning curve from the rooms' events, and keeps the summary up to date."""

    setup: RoomSetup

    def __init__(self, setup: RoomSetup, namespace: str, folder: RunFolder) -> None:
        self._latest: dict[str, dict[int, tuple[int, Array]]] = {"gain": {}, "learning": {}}
        self._curve: Array | None = None
        self._write_at = time.monotonic() + 3.0
        super().__init__(setup, namespace, folder)
        for i in range(len(setup.names)):
            for channel in self._latest:
                self.hear(i, channel, self._on_learning, latched())
        if not setup.simulated:
            self.every(1.0, self._write_now_and_then)

    @property
    def done(self) -> bool:
        """Whether a simulation has ended, and each room's last word is in."""
        plant = self._statuses.get(PLANT)
        if not plant or plant["step"] != plant["steps"]:
            return False
        return all(
            i in self._statuses
            and self._statuses[i]["step"] == plant["steps"]
            and str(heard.get(i, (-1,))[0]) == self._statuses[i]["iteration"]
            for heard in self._latest.values()
            for i in range(len(self.setup.names))
        )

    def _write(self, error: NetlqrError | None) -> str:
        ended = "interrupted" if self.setup.simulated else "stopped"
        return self._write_as("failed" if error else "finished" if self.done else ended)

    def _write_as(self, status: str) -> str:
        gains, events = self._latest.values()
        heard = [i for i in gains if i in events]
        outcomes = {i: RoomOutcome(gains[i][1], events[i][1], self._figures(i)) for i in heard}
        if not outcomes:
            return "No room was heard from, so the summary was left as it was."
        try:
            return write_room_summary(self._folder, self.setup, outcomes, status)
        except NetlqrError as error:
            if self.setup.simulated:
                raise
            self.warn(str(error))
            return "The summary could not be written."

    def _write_now_and_then(self) -> None:
        if time.monotonic() > self._write_at:
            self._write_at = time.monotonic() + _WRITE_EVERY
            self._write_as("running")

    def _figures(self, i: int) -> dict[str, float]:
        values = self._statuses.get(i, {})
        return {key: float(values[key]) for key in _FIGURES if key in values}

    def _stage(self) -> Stage:
        rooms = [values for node, values in self._statuses.items() if node != PLANT]
        phases = Counter(values["phase"] for values in rooms)
        phase = max(phases, key=lambda each: (each != MEASURING, phases[each]))
        errors = np.array([float(values["error"]) for values in rooms])
        errors = errors[np.isfinite(errors)]
        error = f"RMS error now {np.sqrt(np.mean(errors**2)):.2f} K" if len(errors) else ""
        if self.setup.simulated:
            plant = self._statuses[PLANT]
            step, steps = int(plant["step"]), int(plant["steps"])
            return room_stage(phase, step, steps, self.setup.settings.period, error)
        faults = sum(bool(values["fault"]) for values in rooms)
        place = ", ".join(f"{count} {name}" for name, count in phases.most_common())
        change = f"{place}, {faults} with a fault"
        return Stage(phase, f"rooms: {change}", None, error, change=change)

    def _learning(self) -> tuple[dict[str, float | None], dict[str, Any]]:
        curve = self._learning_curve()
        days = (curve[:, 0] - curve[:1, 0]) / DAY
        first, last = curve[[0, -1], 1] if len(curve) else (None, None)
        return {"cost": last}, {
            "curve": np.column_stack([days, curve[:, 1]]).tolist(),
            "x_label": "days since the first round",
            "x_end": None,
            "cost_label": "mean squared error, K²",
            "start_cost": first,
            "optimal_cost": None,
        }

    def _learning_curve(self) -> Array:
        if self._curve is None:
            events = [rows for _, rows in self._latest["learning"].values()]
            self._curve = learning_curve(events, self.setup.settings.period)
        return self._curve

    def _on_learning(self, channel: str, sender: int, index: int, values: Array) -> None:
        width = len(self.setup.network.states(sender, self.setup.settings.radius))
        fits = values.shape[1:] == ((width,) if channel == "gain" else (3,))
        if fits and np.isfinite(values).all():
            self._latest[channel][sender], self._curve = (index, values), None
        else:
            self.warn(f"ignored the {channel} of {self.names([sender])}, which has another file")
