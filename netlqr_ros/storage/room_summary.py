"""The summary of a run of the room agent: its learning curve and its figures."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from netlqr_ros.building.room import RoomSetup
from netlqr_ros.live.trial import Event
from netlqr_ros.network.matrices import Array
from netlqr_ros.room.spec import STATES
from netlqr_ros.storage.folder import RunFolder
from netlqr_ros.units import DAY


@dataclass(frozen=True)
class RoomOutcome:
    """One room's part."""

    gain: Array
    events: Array
    figures: Mapping[str, float]


@dataclass(frozen=True)
class GainRecord:
    """What became of a room's gain."""

    gains: int
    setbacks: tuple[tuple[float, str], ...]  # Each rejection, rollback or halving, with its time.

    @classmethod
    def of(cls, events: Array) -> "GainRecord":
        """Return the record that a room's events make."""
        setbacks = ((t, Event(int(e)).name.lower()) for t, _, e in events if e > Event.NEW_GAIN)
        return cls(int(np.sum(events[:, 2] == Event.NEW_GAIN)), tuple(setbacks))


@dataclass
class Fit:
    """How well a room's model, fitted to the first three quarters, does on the last quarter."""

    samples: int
    error_k: float | None = None  # The RMS error of its prediction one step ahead.
    change_k: float | None = None  # The RMS change in a step: the error of having no model.
    rise_k_per_kw: float | None = None
    """What 1 kW adds in a quarter of an hour, or in a step if that is longer."""
    declined: str = ""  # Why the room keeps its cautious starting controller, or an empty text.
    planner_only: bool = False  # Whether the log gave the planner its model, and the room no gain.

    @property
    def result(self) -> str:
        """What became of the room, in words."""
        learned = "learned, for the planner alone" if self.planner_only else "learned"
        return f"declined: {self.declined}" if self.declined else learned


def rise_seconds(period: float) -> float:
    """Return the time that a fit's `rise_k_per_kw` is for: the steps nearest to 15 minutes."""
    return max(1, round(900 / period)) * period


def learning_curve(events: Iterable[Array], period: float) -> Array:
    """Return rows of a time and the rooms' mean squared error in K² over the round up to it."""
    rows = np.concatenate([np.zeros((0, 3)), *events])
    times, costs, _ = rows[rows[:, 2] <= Event.REJECTED].T
    if not len(times):
        return np.zeros((0, 2))
    # Rooms drift apart when they pause, so rounds are grouped by the clock.
    day = DAY * min(1.0, period / 60)
    since = (times - times.min()) / day
    bins = np.unique(
        np.where(since < 1, np.round(4 * since) / 4, 1 + np.round(since + 0.25)),
        return_inverse=True,
    )[1]
    counts = np.bincount(bins)
    return np.column_stack([np.bincount(bins, times), np.bincount(bins, costs)]) / counts[:, None]


def write_room_summary(
    folder: RunFolder,
    setup: RoomSetup,
    outcomes: Mapping[int, RoomOutcome],
    status: str,
    **more: Any,
) -> str:
    """Write the gain and the summary, and return a sentence. A room not heard from has no gain."""
    network, kappa = setup.network, setup.settings.radius
    rows = [
        outcomes[i].gain
        if i in outcomes
        else np.zeros(STATES * len(network.neighbourhood(i, kappa)))
        for i in range(network.size)
    ]
    curve = learning_curve([room.events for room in outcomes.values()], setup.settings.period)
    rooms = {}
    for i, room in sorted(outcomes.items()):
        record = GainRecord.of(room.events)
        events = [{"time": time, "event": event} for time, event in record.setbacks]
        rooms[setup.names[i]] = {**room.figures, "events": events, "gains": record.gains}
    details = {
        "cost_gap": None,
        "curve": [{"time": time, "cost": cost} for time, cost in curve],
        "rooms": rooms,
    }
    folder.write(setup, status, network.stack_gain(rows, kappa), details | more)
    sentence = status.capitalize()
    heated = (room.figures for i, room in outcomes.items() if not setup.room(i).unheated)
    figures = [each for each in heated if each]
    if any(each["worst_error_k"] for each in figures):
        rms = np.sqrt(np.mean([room["rms_error_k"] ** 2 for room in figures]))
        span = (
            "the whole run, warming up included" if setup.simulated else "the time since this start"
        )
        sentence += f": RMS error {rms:.2f} K over {span}"
    return f"{sentence}. Results are in {folder.path}."
