"""What a run folder says, apart from its history."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import timezone, tzinfo
from pathlib import Path
from typing import Any

import numpy as np

from netlqr_ros.analysis.score import Score
from netlqr_ros.network.graph import Network
from netlqr_ros.network.matrices import Array, Sparse
from netlqr_ros.storage.room_summary import Fit, GainRecord


@dataclass(frozen=True)
class Figures:
    """A room's comfort and energy, as `Comfort` defines them. None is unknown."""

    rms_error_k: float | None = None
    worst_error_k: float | None = None
    discomfort_kh: float | None = None
    energy_kwh: float | None = None
    peak_kw: float | None = None
    heat_kwh: float | None = None  # Only where the energy drawn for it can be another.


@dataclass(frozen=True, kw_only=True)
class AgentResults:
    """One of a file's `agents`, as `AgentRecord` describes it. An unknown number is NaN."""

    outputs: int
    inputs: int
    texts: Mapping[str, str]
    numbers: Mapping[str, float]
    columns: Mapping[str, list[str]]
    tables: Mapping[str, Array]
    """All of the `TABLES`. One that the monitor never heard has no rows and no `columns`."""


@dataclass(frozen=True, kw_only=True)
class Results:
    """A run of any kind. What a kind does not have stays empty."""

    folder: Path  # The folder of `summary.json`, which may be `unfinished`.
    lq: bool = False
    status: str = ""  # Empty if the folder has no summary.
    in_use: bool | None = None
    """Whether a process on this host is writing to the folder. None if the system cannot tell."""
    simulated: bool | None = None
    sim_time: bool = False
    error: str = ""
    runner: str = ""
    start_from: str = ""
    logs: tuple[str, ...] = ()
    version: str = ""
    seed: int | None = None
    seconds: float | None = None
    period: float | None = None
    kappa: int | None = None
    zone: tzinfo = timezone.utc
    settings: Mapping[str, Any] = field(default_factory=dict)
    """As stored, since they may be those of another release."""
    network: Network | None = None
    gain: Sparse | None = None
    notes: tuple[str, ...] = ()  # What the reader of the page must know about the folder.

    scores: tuple[Score, ...] = ()
    optimal_cost: float | None = None
    stationary: Array | None = None  # A row for each agent: its RMS state and its RMS input.

    curve: Array = field(default_factory=lambda: np.zeros((0, 2)))
    figures: Mapping[str, Figures] = field(default_factory=dict)
    gain_records: Mapping[str, GainRecord] = field(default_factory=dict)
    fits: Mapping[str, Fit] = field(default_factory=dict)
    log_notes: tuple[str, ...] = ()

    agents: Mapping[str, AgentResults] | None = None  # Those heard from, of a file with `agents`.

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the agents."""
        return self.network.names if self.network else ()

    @property
    def plant(self) -> str:
        """The type of the plant, or an empty text."""
        plant = self.settings.get("plant")
        return str(plant.get("type", "")) if isinstance(plant, dict) else ""

    @property
    def noun(self) -> str:
        """What one agent is called."""
        return "agent" if self.plant == "linear" or self.agents is not None else "room"
