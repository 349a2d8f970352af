"""What the public topics say, as frozen values. A reader raises `ValueError` for anything else."""

import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from netlqr_ros.live.mode import Mode
from netlqr_ros.network.graph import Network, undirected
from netlqr_ros.network.matrices import Array
from netlqr_ros.network.names import topic_name

FORMAT = 1
MAX_ROOMS = 2000
OK, WARN, ERROR = range(3)  # The levels of `diagnostic_msgs`.
_MAX_SIZE = 1000
_HUGE = 1e100

Pair = tuple[float, float]


def number(value: Any) -> float:
    """Return a number that can be drawn, or NaN."""
    try:
        result = float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
    return result if abs(result) < _HUGE else math.nan


@contextmanager
def _fields(text: str) -> Iterator[Any]:
    try:
        fields = json.loads(text)
        if fields["format"] != FORMAT:
            raise ValueError(f"it has format {fields['format']}, and this version reads {FORMAT}")
        yield fields
    except KeyError as error:
        raise ValueError(f"it has no {error}") from None
    except (TypeError, IndexError, OverflowError, RecursionError, json.JSONDecodeError):
        raise ValueError("it is not the JSON that the monitor publishes") from None


def _pair(value: Any) -> Pair | None:
    if value is None:
        return None
    first, second = map(number, value)
    return None if math.isnan(first + second) else (first, second)


def _signals(fields: Any, key: str, sizes: list[int]) -> tuple[tuple[str, ...], ...]:
    if [len(names) for names in fields[key]] != sizes:
        raise ValueError(f'its "{key}" do not have the sizes of its agents')
    return tuple(tuple(map(str, names)) for names in fields[key])


@dataclass(frozen=True)
class BuildingInfo:
    """The topic `building`."""

    run: str
    lq: bool
    simulated: bool
    kappa: int
    period: float
    network: Network
    topics: tuple[str, ...]
    positions: tuple[Pair | None, ...]
    limits: tuple[Pair | None, ...]  # Each room's least and most power.
    power_limit: float  # NaN if there is none.
    noun: str = "room"  # "agent" for a file with `agents`.
    outputs: tuple[tuple[str, ...], ...] = ()  # The names of each such agent's outputs.
    inputs: tuple[tuple[str, ...], ...] = ()

    @classmethod
    def read(cls, text: str) -> "BuildingInfo":
        """Return the building that a message describes."""
        with _fields(text) as fields:
            names = [str(name) for name in fields["agents"]]
            if not 0 < len(names) <= MAX_ROOMS:
                raise ValueError(f"it has {len(names):,} rooms; the limits are 1 and {MAX_ROOMS:,}")
            agents = fields["kind"] == "agents"
            if agents:
                fields |= dict.fromkeys(("positions", "power"), [None] * len(names))
            for key in ("topics", "neighbours", "positions", "power", "state_sizes", "input_sizes"):
                if len(fields[key]) != len(names):
                    raise ValueError(f'its "{key}" does not have one entry a room')
            sizes = fields["state_sizes"], fields["input_sizes"]
            sized = np.ndim(sizes) == 2 and 0 <= np.min(sizes) <= np.max(sizes) <= _MAX_SIZE
            if not (sized and fields["period"] > 0 and fields["kappa"] >= 1):
                raise ValueError("its sizes, its period or its kappa are out of range")
            rooms = range(len(names))
            graph = undirected([[rooms[j] for j in near] for near in fields["neighbours"]])
            return cls(
                run=str(fields["run"]),
                lq=fields["kind"] not in ("rooms", "agents"),
                simulated=bool(fields["simulated"]),
                kappa=int(fields["kappa"]),
                period=float(fields["period"]),
                network=Network(graph, *sizes, names),
                topics=tuple(topic_name(str(topic)) for topic in fields["topics"]),
                positions=tuple(map(_pair, fields["positions"])),
                limits=tuple(map(_pair, fields["power"])),
                power_limit=number(fields.get("power_limit")),
                noun="agent" if agents else "room",
                outputs=_signals(fields, "outputs", sizes[0]) if agents else (),
                inputs=_signals(fields, "inputs", sizes[1]) if agents else (),
            )


@dataclass(frozen=True)
class ProgressInfo:
    """The topic `progress`. What is not known is NaN."""

    run: str
    phase: str
    text: str
    done: float
    curve: Array
    x_label: str
    x_end: float
    cost_label: str
    start_cost: float
    optimal_cost: float

    @classmethod
    def read(cls, text: str) -> "ProgressInfo":
        """Return the progress that a message describes."""
        with _fields(text) as fields:
            texts = ("run", "phase", "text", "x_label", "cost_label")
            numbers = ("done", "x_end", "start_cost", "optimal_cost")
            values: dict[str, Any] = {key: str(fields[key]) for key in texts}
            values |= {key: number(fields[key]) for key in numbers}
            points = [(number(x), number(cost)) for x, cost in fields["curve"]]
            return cls(curve=np.reshape(points, (-1, 2)), **values)


@dataclass(frozen=True)
class Status:
    """A status on `diagnostics`. What it leaves out is empty, or NaN."""

    heard: float
    """When it came, by the dashboard's steady clock: another host's clock may be wrong."""
    level: int
    message: str
    mode: str
    fault: str
    away: bool
    away_until: str
    thermal: bool  # Whether the values are in °C and W, and not in a linear plant's own units.
    time: float
    temperature: float
    setpoint: float
    error: float
    power: float
    delivered: float  # The W that can reach the room. It is `power` if the room does not say.
    target: str
    reason: str
    values: Mapping[str, str]  # All of the pairs, which hold an agent's figures.

    @property
    def proposes(self) -> bool:
        """Whether `power` is only a proposal."""
        return self.mode == Mode.SHADOW

    @classmethod
    def read(cls, heard: float, level: int, message: str, values: Mapping[str, str]) -> "Status":
        """Return the report with a status's key-value pairs."""
        numbers = ("time", "temperature", "setpoint", "error", "power")
        return cls(
            heard,
            level,
            message,
            values.get("mode", ""),
            values.get("fault", ""),
            values.get("away") == "True",
            values.get("away_until", ""),
            "temperature" in values,
            delivered=number(values.get("delivered", values.get("power"))),
            target=values.get("target", ""),
            reason=values.get("reason", ""),
            values=values,
            **{key: number(values.get(key)) for key in numbers},
        )
