"""Gives a room's planner its physical model from a log, and tests that model on held-out days."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netlqr_ros.logs.read import Log
from netlqr_ros.room.agent import RoomAgent
from netlqr_ros.room.planning.model.greybox import RECORD_DAYS, Column, GreyBoxModel
from netlqr_ros.room.planning.model.identification import fit, prediction_errors
from netlqr_ros.room.planning.model.physics import AIR, HEAT, Dynamics
from netlqr_ros.units import DAY

HELD_OUT = 0.25
_ITERATIONS = 12


class Trial(NamedTuple):
    """How a model that is fitted to the first part of a record does on the rest."""

    error: float  # The RMS error of its prediction one row ahead, in K.
    change: float  # The RMS change of the temperature in a row.
    evidence: float  # The log-likelihood ratio against a model that is told no power.


def follow(agent: RoomAgent, log: Log) -> None:
    """Let the planner follow the last weeks in which the room's power was in use."""
    planner, spec = agent.planner, agent.spec
    y, watts = log.temperature[:, spec.i], log.power[:, spec.i]
    steps = 1 + np.flatnonzero(np.isfinite(y[1:] + watts[:-1]))
    last = steps[watts[steps - 1] != spec.limits.idle][-1]
    for k in steps[(steps <= last) & (steps > last - spec.steps(RECORD_DAYS * DAY))].tolist():
        planner.neighbours.temperatures = log.temperature[k, spec.adjacent]
        planner.observe(
            log.times[k], y[k], watts[k - 1], log.outdoor[k], stepping=True, learning=True
        )


def try_model(model: GreyBoxModel, hours: float) -> Trial | None:
    """Return the trial on the record of `model`, or None if no model can be fitted to it."""
    record, blank = model.record, GreyBoxModel.blank(model.record.shape[1] - Column.WEIGHT - 1)
    used = np.flatnonzero(record[:, Column.WEIGHT] > 0)
    held = used[int(len(used) * (1 - HELD_OUT)) :]
    if len(held) < 20:
        return None
    unpowered = record.copy()
    unpowered[:, Column.POWER] = record[:, Column.POWER].mean()
    squares = []
    for rows in (record, unpowered):
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                early = fit(replace(blank, record=rows[: held[0]]), hours, _ITERATIONS)[0]
                errors = prediction_errors(replace(early, record=rows), hours)[held]
        except (np.linalg.LinAlgError, ValueError):
            return None
        squares.append(float(np.mean(errors**2)) + 1e-12)
    change = math.sqrt(
        np.nanmean((record[held, Column.READING] - record[held - 1, Column.READING]) ** 2)
    )
    evidence = len(held) / 2 * math.log(squares[1] / squares[0])
    return Trial(math.sqrt(squares[0]), change, evidence) if math.isfinite(evidence) else None


def warming(model: GreyBoxModel, hours: float) -> float:
    """Return the K that full power adds in so many hours."""
    return float(Dynamics.of(model.parameters[None], hours).B[0, AIR, HEAT])
