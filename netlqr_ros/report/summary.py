"""Reads `summary.json` and `gain.npz`, and trusts neither."""

import contextlib
import dataclasses
import io
import json
import math
import zipfile
import zlib
from datetime import timezone, tzinfo
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from netlqr_ros.analysis.score import Score
from netlqr_ros.errors import InputError
from netlqr_ros.network.graph import Network, undirected
from netlqr_ros.network.matrices import Array, Sparse
from netlqr_ros.report.results import AgentResults, Figures, Results
from netlqr_ros.room.spec import STATES
from netlqr_ros.settings.text import read_text
from netlqr_ros.settings.timezones import find_zone
from netlqr_ros.storage.agents.record import TABLES
from netlqr_ros.storage.files import read_bytes
from netlqr_ros.storage.folder import FORMAT
from netlqr_ros.storage.room_summary import Fit, GainRecord

_MAX_SUMMARY_BYTES = 256 * 2**20
_MAX_GAIN_BYTES = 2**30
_LARGEST = 1e300
_LARGEST_DRAWN = 1e100  # Sums and differences of an agent's values must stay finite.
_KINDS = {str: "text", int: "a whole number", float: "a number", list: "a list", dict: "a section"}


class _Damaged(Exception):
    """A value of the summary is missing, or is not what it should be."""


def read_summary(folder: Path) -> Results:
    """Return what the two files in `folder` say. Raise `InputError` if one cannot be used."""
    path = folder / "summary.json"
    text = read_text(path, _MAX_SUMMARY_BYTES)
    try:
        summary = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}:{error.lineno}: is damaged: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: is damaged: it cannot be read as JSON") from None
    try:
        version = _get(summary, "format", int)
        if version != FORMAT:
            raise InputError(
                f"{path}: has format {version}, and this release reads format {FORMAT}. "
                "Make the report with the release that made the run."
            )
        return _results(folder, summary)
    except _Damaged as error:
        raise InputError(f"{path}: is damaged, or is not netlqr's: {error}") from None


def _results(folder: Path, summary: dict[str, Any]) -> Results:
    kind, period = _get(summary, "kind", str), _get(summary, "period", float)
    if kind not in ("linear", "rooms", "agents"):
        raise _Damaged(f'"kind" must be "linear", "rooms" or "agents", not "{kind[:40]}"')
    if not 1e-6 <= period <= 86_400:
        raise _Damaged(f'"period" cannot be {period:g}')
    settings = _get(summary, "settings", dict)
    network, gain = _network_and_gain(folder / "gain.npz", summary)
    if kind == "rooms" and set(network.state_sizes) != {STATES}:
        raise _Damaged(f'"state_sizes" must be {STATES} for each room')
    if kind == "agents":
        details = _agents(summary, network)
    else:
        details = _lq(summary, network.size) if kind == "linear" else _rooms(summary)
    return Results(
        folder=folder,
        lq=kind == "linear",
        status=_get(summary, "status", str) or "unknown",
        simulated=bool(summary.get("simulated")),
        sim_time=summary.get("use_sim_time") is True,
        error=_maybe(summary, "error", str) or "",
        runner=_get(summary, "runner", str),
        start_from=_maybe(summary, "start_from", str) or "",
        logs=tuple(_each(summary, "logs", str)),
        version=_get(summary, "version", str),
        seed=_get(summary, "seed", int),
        seconds=_maybe(summary, "seconds", float),
        period=period,
        kappa=_get(summary, "kappa", int),
        zone=_zone(settings),
        settings=settings,
        network=network,
        gain=gain,
        **details,
    )


def _lq(summary: dict[str, Any], size: int) -> dict[str, Any]:
    scores = tuple(
        Score(
            _get(row, "iteration", int),
            _get(row, "cost", float),
            _maybe(row, "cost_gap", float),
            *(_maybe(row, key, int) or 0 for key in ("step", "shortened", "kept")),
        )
        for row in _get(summary, "history", list)
    )
    if not scores:
        raise _Damaged('"history" is empty')
    stationary = None
    if summary.get("rms_state") is not None:
        columns = [_each(summary, key, float, size) for key in ("rms_state", "rms_input")]
        stationary = np.column_stack(columns)
    optimal_cost = _maybe(summary, "optimal_cost", float)
    return {"scores": scores, "optimal_cost": optimal_cost, "stationary": stationary}


def _rooms(summary: dict[str, Any]) -> dict[str, Any]:
    rooms, keys = _get(summary, "rooms", dict), [f.name for f in dataclasses.fields(Figures)]
    curve = [
        (_get(row, "time", float), _get(row, "cost", float)) for row in _get(summary, "curve", list)
    ]
    return {
        "curve": np.array(curve).reshape(-1, 2),
        "gain_records": {name: _gain_record(room) for name, room in rooms.items()},
        "figures": {
            name: Figures(*(_maybe(room, key, float) for key in keys))
            for name, room in rooms.items()
        },
        "fits": {name: _fit(fit) for name, fit in (_maybe(summary, "fits", dict) or {}).items()},
        "log_notes": tuple(_each(summary, "notes", str)) if "notes" in summary else (),
    }


def _agents(summary: dict[str, Any], network: Network) -> dict[str, Any]:
    heard, agents = _get(summary, "by_agent", dict), {}
    for i, name in enumerate(network.names):
        if name not in heard:
            continue
        record, p, m = _get(heard, name, dict), network.state_sizes[i], network.input_sizes[i]
        columns = {k: _each(record[k], "columns", str) for k in TABLES if k in record}
        widths = {"recent": 2 * p + m + 2, "trace": 2 * (p + m) + 2, "trials": 3}
        widths["gain"] = len(columns.get("gain", ()))
        if wrong := [key for key, names in columns.items() if len(names) != widths[key]]:
            raise _Damaged(f'the "{wrong[0]}" of "{name[:40]}" does not fit its outputs and inputs')
        numbers = ("step", "on_trial", "cost", "k0_cost", "late", "lost")
        agents[name] = AgentResults(
            outputs=int(p),
            inputs=int(m),
            texts={key: _maybe(record, key, str) or "" for key in ("mode", "fault", "warning")},
            numbers={key: _drawable(record.get(key), key) for key in numbers},
            columns=columns,
            tables={key: _rows(record, key, widths[key]) for key in TABLES},
        )
    return {"agents": agents}


def _rows(record: dict[str, Any], key: str, width: int) -> Array:
    rows = _each(record[key], "rows", list) if key in record else []
    if any(len(row) != width for row in rows):
        raise _Damaged(f'a row of "{key}" does not have {width} values')
    return np.reshape([_drawable(value, key) for row in rows for value in row], (len(rows), width))


def _drawable(value: Any, key: str) -> float:
    found: float = math.nan if value is None else _checked(value, key, float)
    return found if abs(found) < _LARGEST_DRAWN else math.nan


def _gain_record(room: Any) -> GainRecord:
    events = [(_get(e, "time", float), _get(e, "event", str)) for e in _get(room, "events", list)]
    return GainRecord(_get(room, "gains", int), tuple(events))


def _fit(fit: Any) -> Fit:
    error, change, rise = (
        _maybe(fit, key, float) for key in ("error_k", "change_k", "rise_k_per_kw")
    )
    samples, declined = _get(fit, "samples", int), _get(fit, "declined", str)
    return Fit(samples, error, change, rise, declined, fit.get("planner_only") is True)


def _zone(settings: dict[str, Any]) -> tzinfo:
    with contextlib.suppress(InputError):
        return find_zone(_maybe(settings, "timezone", str) or "UTC")
    return timezone.utc


def _network_and_gain(path: Path, summary: dict[str, Any]) -> tuple[Network, Sparse]:
    names = _each(summary, "agents", str)
    if not names:
        raise _Damaged('"agents" is empty')
    neighbours = _each(summary, "neighbours", list, len(names))
    if not all(type(j) is int and 0 <= j < len(names) for near in neighbours for j in near):
        raise _Damaged('"neighbours" must hold places in "agents"')
    states, inputs = (_each(summary, k, int, len(names)) for k in ("state_sizes", "input_sizes"))
    if min(states + inputs) < 0 or sum(states + inputs) > 2**25:
        raise _Damaged('"state_sizes" and "input_sizes" must be the sizes of the agents')
    gain = _read_gain(path, (sum(inputs), sum(states)))
    return Network(undirected(neighbours), states, inputs, names), gain


def _read_gain(path: Path, shape: tuple[int, int]) -> Sparse:
    data = read_bytes(path, _MAX_GAIN_BYTES)
    if data is None:
        raise InputError(f"{path}: cannot be read: there is no such file")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        gain = sparse.load_npz(io.BytesIO(data)) if size <= _MAX_GAIN_BYTES else None
        if gain is not None and gain.shape == shape:
            gain = sparse.csr_matrix(gain, dtype=float)
            gain.check_format()
    except (
        *(OSError, EOFError, ValueError, KeyError, TypeError, AttributeError, RuntimeError),
        *(MemoryError, zipfile.BadZipFile, zlib.error),
    ) as error:
        raise InputError(f"{path}: is damaged ({error})") from None
    if gain is None:
        raise InputError(f"{path}: unpacks to over the limit of {_MAX_GAIN_BYTES // 2**20} MiB")
    if gain.shape != shape:
        raise InputError(
            f"{path}: has shape {gain.shape}, and summary.json says {shape}. Is it of another run?"
        )
    if not (np.abs(gain.data) < 1e150).all():
        raise InputError(f"{path}: is damaged (it holds values that no gain has)")
    return gain


def _get(section: Any, key: str, kind: type) -> Any:
    if not isinstance(section, dict) or key not in section:
        raise _Damaged(f'"{key}" is missing')
    return _checked(section[key], key, kind)


def _maybe(section: Any, key: str, kind: type) -> Any:
    value = section.get(key) if isinstance(section, dict) else None
    return None if value is None or value != value else _checked(value, key, kind)


def _each(section: Any, key: str, kind: type, count: int | None = None) -> list[Any]:
    values = _get(section, key, list)
    if count not in (None, len(values)):
        raise _Damaged(f'"{key}" has {len(values):,} entries for {count:,} agents')
    return [_checked(value, key, kind) for value in values]


def _checked(value: Any, key: str, kind: type) -> Any:
    number = type(value) in (int, float)
    fits = number if kind is float else type(value) is kind
    if not fits or (number and not abs(value) < (_LARGEST if kind is float else 2**63)):
        raise _Damaged(f'"{key}" holds {json.dumps(value)[:40]} in place of {_KINDS[kind]}')
    return float(value) if kind is float else value
