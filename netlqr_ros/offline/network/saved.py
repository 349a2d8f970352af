"""The file `network.npz`: all that a `NetworkController` is, in the middle of a round too."""

from collections.abc import Sequence
from dataclasses import fields
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from netlqr_ros.building.agents.arguments import problem_of
from netlqr_ros.errors import InputError
from netlqr_ros.live.mode import Mode
from netlqr_ros.live.trial import Trial
from netlqr_ros.lq.adaptive.agents import Agents
from netlqr_ros.lq.adaptive.iteration import ONLINE
from netlqr_ros.lq.adaptive.law import Model
from netlqr_ros.lq.adaptive.log import SampleLog
from netlqr_ros.network.matrices import Array
from netlqr_ros.offline.network.round import Round
from netlqr_ros.storage import archive
from netlqr_ros.storage.files import make_folder
from netlqr_ros.storage.ledger import Ledger, set_aside

FORMAT = 1
_Saved = tuple[Agents, SampleLog, Round | None]
_NAME = "network.npz"
_MAX_BYTES = 4 * 2**30  # The largest network, with the longest log and a round under way.
_SETTINGS = ("u0", "exploration", "safe_input", "max_rate", "integral")
_NUMBERS = ("kappa", "samples", "seed", "critic")
_STATE = {
    "steps": "steps",
    "clock": "clock",
    "unheard": "steps_unheard",
    "orders": "orders",
    "outcomes": "outcomes",
    "undone": "undone",
    "undone_at": "undone_at",
    "setpoint": "law.setpoint",
    "centre": "law.centre",
    "history": "law.history",
    "command": "law.command",
    "eta": "law.eta",
    "saturated": "law.saturated",
    "settled": "meter.settled",
    "span.steps": "referee.steps",
    "span.total": "referee.total",
    "span.allowed": "referee.allowed",
    "span.peak": "referee.peak",
    "cost.smoothed": "referee.smoothed",
    "cost.standard": "referee.standard",
    "cost.alarm": "referee.alarm",
    "cost.ceiling": "referee.ceiling",
    "cost.margin": "referee.margin",
    "cost.age": "referee.age",
    "cost.first": "referee.first_cost",
    "cost.dear_rounds": "referee.dear_rounds",
    "lost": "supervisor.lost",
    "faults": "supervisor.faults",
    "culprits": "supervisor.culprits",
    "growth.level": "supervisor.level",
    "growth.doublings": "supervisor.doublings",
    "growth.calm": "supervisor.calm",
    "growth.peak": "supervisor.peak",
    "growth.watched": "supervisor.watched",
    "pinned": "supervisor.pinned",
}
"""The stored keys on the left are released. On the right is where each belongs in `Agents`."""


def save(
    folder: Path, agents: Agents, log: SampleLog, pending: Round | None, ledger: Ledger
) -> list[Path]:
    """Write the file, or leave the one before whole. Return another's that was set aside."""
    problem, network, trials = agents.problem, agents.problem.network, agents.trials
    arrays = {key: attrgetter(path)(agents) for key, path in _STATE.items()}
    arrays |= {key: getattr(problem, key) for key in _SETTINGS}
    arrays |= {"output_sizes": network.state_sizes, "input_sizes": network.input_sizes}
    arrays["limits"] = np.array([problem.low, problem.high])
    arrays["output_limits"] = np.array([problem.output_low, problem.output_high])
    matrices = {"adjacency": network.adjacency, "S": problem.S, "R": problem.R, "K0": problem.K0}
    for key, matrix in matrices.items():
        arrays[key] = np.array(sparse.find(matrix), dtype=float)
    arrays["trial.state"] = np.array([(trial.running, trial.step_scale) for trial in trials])
    arrays |= _joined("trial.gain", [trial.gain for trial in trials])
    arrays |= _joined("trial.fallback", [trial.fallback for trial in trials])
    arrays |= _joined("trial.events", [trial.events for trial in trials])
    for part in fields(Model):
        parts = [getattr(model, part.name) if model else np.zeros(0) for model in agents.law.models]
        arrays |= _joined(f"model.{part.name}", parts)
    arrays |= {"log": log.latest(), "window": log.window}
    if pending:
        arrays |= {"round.log": pending.log, "round.done": pending.done}
        arrays |= _joined("round.gain", pending.gains)
    header = {key: getattr(problem, key) for key in _NUMBERS}
    header |= {"names": network.names, "mode": agents.mode.value}
    make_folder(folder)
    data = archive.to_bytes(FORMAT, header, arrays)
    kept = [set_aside(path) for path in ledger.foreign([folder / _NAME])]
    ledger.write(folder / _NAME, data)
    return kept


def load(folder: Path, ledger: Ledger) -> _Saved:
    """Return what `save` was given. Raise `InputError` if the folder has no whole file."""
    try:
        found = archive.read(folder / _NAME, FORMAT, _rebuild, _MAX_BYTES)
    except archive.DamagedError as error:
        raise InputError(str(error)) from None
    if found is None:
        raise InputError(f"{folder} holds no {_NAME}. Name the folder that was given to save.")
    ledger.loaded([folder / _NAME])
    return found


def _rebuild(header: dict[str, Any], arrays: dict[str, Any]) -> _Saved:
    count, p, m = len(header["names"]), arrays["output_sizes"].sum(), arrays["input_sizes"].sum()
    shapes = {"adjacency": (count, count), "S": (p, p), "R": (m, m), "K0": (m, p)}
    given = {key: header[key] for key in (*_NUMBERS, "names")}
    given |= {key: arrays[key] for key in (*_SETTINGS, "limits", "output_limits")}
    given |= {key: arrays[key] for key in ("output_sizes", "input_sizes")}
    for key, shape in shapes.items():
        given[key] = sparse.csr_matrix((arrays[key][2], arrays[key][:2].astype(int)), shape=shape)
    agents = Agents(problem_of(**given), np.zeros(p))
    agents.mode = Mode(header["mode"])
    for key, path in _STATE.items():
        part, _, name = path.rpartition(".")
        owner = getattr(agents, part) if part else agents
        if np.shape(arrays[key]) != np.shape(getattr(owner, name)):
            raise ValueError(f"{key} has the wrong shape")
        setattr(owner, name, arrays[key])

    gains, fallbacks, events = (
        _split(arrays, f"trial.{key}") for key in ("gain", "fallback", "events")
    )
    models = zip(*(_split(arrays, f"model.{part.name}") for part in fields(Model)), strict=True)
    for i, (rows, offset, feedforward) in enumerate(models):
        (running, scale), shape = arrays["trial.state"][i], agents.trials[i].gain.shape
        gain, fallback = gains[i].reshape(shape), fallbacks[i].reshape(shape)
        agents.trials[i] = Trial(gain, fallback, bool(running), scale, events[i].reshape(-1, 3))
        agents.apply(i)
        if len(offset):
            agents.law.set_model(i, Model(rows.reshape(len(offset), -1), offset, feedforward))
    agents.resume(agents.steps, with_history=True)
    log = SampleLog(agents.problem, agents.problem.width)
    log.replace(arrays["log"], arrays["window"])
    if "round.log" not in arrays:
        return agents, log, None
    started = zip(_split(arrays, "round.gain"), agents.trials, strict=True)
    gains = [gain.reshape(trial.gain.shape) for gain, trial in started]
    pending = Round(agents.problem, arrays["round.log"], agents.orders, gains, ONLINE)
    pending.advance(arrays["round.done"])
    return agents, log, pending


def _joined(key: str, parts: Sequence[Array]) -> dict[str, Any]:
    """Return an array for each agent as two: all of their entries, and how many each has."""
    sizes = np.array([part.size for part in parts])
    return {key: np.concatenate(parts, axis=None), f"{key}.sizes": sizes}


def _split(arrays: dict[str, Any], key: str) -> list[Array]:
    return np.split(arrays[key], np.cumsum(arrays[f"{key}.sizes"])[:-1])
