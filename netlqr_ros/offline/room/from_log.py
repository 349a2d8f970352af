"""Starts the room agents from recorded temperatures and powers."""

import copy
import math

import numpy as np

from netlqr_ros.building.room import RoomSetup
from netlqr_ros.live.trial import Event
from netlqr_ros.logs.read import Log
from netlqr_ros.logs.retry import Verdict
from netlqr_ros.network.matrices import Array
from netlqr_ros.offline.room.log_physics import HELD_OUT, follow, try_model, warming
from netlqr_ros.room.agent import RoomAgent
from netlqr_ros.room.feedback.arx import POWER, ArxModel
from netlqr_ros.room.feedback.lags import Lags
from netlqr_ros.room.feedback.learner import Learned
from netlqr_ros.room.feedback.local_model import LocalModel, model_message
from netlqr_ros.room.feedback.policy import Policy
from netlqr_ros.room.planning.model.greybox import GreyBoxModel
from netlqr_ros.room.setpoints.schedule import week_seconds
from netlqr_ros.room.spec import STATES, RoomSpec
from netlqr_ros.storage.room_summary import Fit, rise_seconds
from netlqr_ros.units import DAY, HOUR

_LEAST_SAMPLES = 200
_LEAST_FREEDOM = 0.02  # The least share of the power's moves that the room's past leaves open.
_DISAGREEMENT = 2.5
_ITERATIONS = 4
_LEAST_EVIDENCE = 6.0
_STRONGEST, _SMALLEST_ROOM = 60.0, 8.0
"""The most K in a quarter of an hour: from full power, and from a kW whose unit nobody stated."""
WRONG_UNIT = "its power would warm it more than a room can be warmed; is that in kW, and not in W?"
_CLOSED_LOOP = (
    "the power only ever answers the temperature, so cause and effect cannot be told apart; a log "
    "with changes of set-point, or a thermostat's, can"
)
_UNHEATED = "it has no heater; its temperature serves its neighbours"
_DIFFERS = "the effect of the power differs too much between the parts of the log"


def learn_from_log(setup: RoomSetup, log: Log) -> tuple[list[RoomAgent], list[Fit]]:
    """Return each room's agent, and its fit. A declined room's agent has learned nothing."""
    agents = [setup.agent(i, 0.0) for i in range(len(setup.names))]
    fits = [
        _identify(agent, log, *rows)
        for agent, rows in zip(agents, _samples(agents, log), strict=True)
    ]
    accepted = [agent for agent, fit in zip(agents, fits, strict=True) if not fit.declined]
    for _ in range(_ITERATIONS):
        models = {agent.spec.i: agent.learner.model() for agent in accepted}
        for agent in accepted:
            if (
                agent.learner.improve(models) != Event.NEW_GAIN
                and not agent.learner.learned.trial.running
            ):
                fits[agent.spec.i].declined = "no gain passes the check of stability on its model"
    for agent, fit in zip(agents, fits, strict=True):
        if fit.declined:
            agent.restore(Learned.nothing(agent.spec))
        if agent.spec.plans and fit.error_k is not None and fit.declined != WRONG_UNIT:
            follow(agent, log)
        if agent.planner.filter.days and fit.declined:
            _try_planner_alone(agent, log, fit)
        if fit.declined:
            agent.planner.restore(GreyBoxModel.blank(len(agent.spec.adjacent)))
    return agents, fits


def verdict(log: Log, fits: list[Fit]) -> Verdict:
    """Return which rooms were learned, and which may be declined for how the log was read."""
    rooms = dict(zip(log.rooms, fits, strict=True))
    # A controller's own answer would pass for its effect, once the power is moved in time. And a
    # power that is logged late passes for that of a slab.
    final = ("", _CLOSED_LOOP, _UNHEATED)
    return Verdict(
        {room: not fit.planner_only for room, fit in rooms.items() if not fit.declined},
        {
            room: fit.error_k
            for room, fit in rooms.items()
            if fit.error_k is not None and fit.declined != WRONG_UNIT
        },
        {
            room: fit.declined == WRONG_UNIT
            for room, fit in rooms.items()
            if fit.declined not in final or (fit.planner_only and not fit.declined)
        },
    )


def _try_planner_alone(agent: RoomAgent, log: Log, fit: Fit) -> None:
    """Accept the room if the planner's model holds. The gain's hour of lags cannot see a slab."""
    kalman, spec = agent.planner.filter, agent.spec
    model = kalman.model
    slow = warming(model, 0.5) < 0.1 * warming(model, 6.0)
    if fit.declined in (_CLOSED_LOOP, _DIFFERS) and not slow:
        return
    trial = try_model(model, kalman.hours)
    if trial and trial.evidence >= _LEAST_EVIDENCE and trial.error < trial.change:
        fit.error_k, fit.change_k, fit.planner_only = trial.error, trial.change, True
        fit.rise_k_per_kw = (
            1000 * warming(model, rise_seconds(spec.period) / HOUR) / spec.limits.full
        )
        # A slab hides a wrong unit in its first hour. Half a day shows it.
        too_strong = _is_too_strong(spec, log, 1000 * warming(model, 12.0) / spec.limits.full / 12)
        fit.declined = WRONG_UNIT * too_strong


def _is_too_strong(spec: RoomSpec, log: Log, k_per_kw: float) -> bool:
    unstated = spec.name in log.unstated and k_per_kw > _SMALLEST_ROOM
    tiny = np.nanmax(np.abs(log.power[:, spec.i])) < spec.limits.full / 100
    return bool(unstated or tiny or k_per_kw * spec.limits.full / 1000 > _STRONGEST)


def _lack(spec: RoomSpec, log: Log, samples: int) -> str:
    """Return what the log lacks for a room, or an empty text."""
    tables = {"temperature": log.temperature, "power": log.power}
    if missing := [name for name, table in tables.items() if np.isnan(table[:, spec.i]).all()]:
        return f"the log has no {' and no '.join(missing)} for it"
    if (spacing := log.spacing[spec.i]) > 1.5 * spec.period:  # Steps would be made up.
        return f"it is logged only every {spacing:g} s; set period to that"
    if samples < _LEAST_SAMPLES:
        return f"only {samples} steps have temperature and power; {_LEAST_SAMPLES} are needed"
    return ""


def _samples(agents: list[RoomAgent], log: Log) -> list[tuple[Array, Array]]:
    """Return each room's samples, made as they are when it runs, and its y and u at each."""
    lags = [Lags(agent.spec) for agent in agents]
    units = [agent.learner.learned.unit for agent in agents]
    found: list[list[Array]] = [[] for _ in agents]
    levels: list[list[tuple[float, float]]] = [[] for _ in agents]
    for step in range(1, len(log.times)):
        known = np.isfinite(log.temperature[step] + log.power[step - 1]).tolist()
        for i, lag in enumerate(lags):
            if not known[i]:
                lag.interrupt()
                lag.note_power(math.nan)
                continue
            u = log.power[step - 1, i] / (units[i] or 1.0)
            for sample in lag.advance(log.temperature[step, i], u, log.outdoor[step]):
                found[i].append(sample)
                levels[i].append((log.temperature[step - 1, i], u))
        week = week_seconds(log.times[step : step + 1], agents[0].setpoints.zone)
        slot = int(agents[0].learner.learned.arx.slots(week)[0])
        states = np.array([lag.x for lag in lags])
        for i, agent in enumerate(agents):
            if known[i]:
                lags[i].open_sample(slot, states[agent.spec.members].ravel())
    return [(np.array(rows), np.array(level)) for rows, level in zip(found, levels, strict=True)]


def _identify(agent: RoomAgent, log: Log, rows: Array, levels: Array) -> Fit:
    """Fit the agent's ARX model, unless the log cannot support a gain."""
    spec, learned = agent.spec, agent.learner.learned
    if spec.unheated:
        return Fit(0, declined=_UNHEATED)
    if lack := _lack(spec, log, len(rows)):
        return Fit(len(rows), declined=lack)
    # A summer of no heating says nothing about the heater, and would make the model forget it.
    days = np.arange(len(rows)) // spec.steps(DAY)
    active = (np.bincount(days, np.abs(rows[:, POWER - 1])) > 1e-6)[days]
    if not active.any():
        return Fit(len(rows), declined="the power never changes, so its effect cannot be seen")
    if active.sum() < _LEAST_SAMPLES:
        few = f"only {active.sum()} steps lie on days with heating or cooling that changes"
        return Fit(len(rows), declined=f"{few}; {_LEAST_SAMPLES} are needed")
    rows, levels = rows[active], levels[active]
    cut = int(len(rows) * (1 - HELD_OUT))
    early = _fitted(spec, ArxModel.blank(spec), rows[:cut])
    late = _fitted(spec, ArxModel.blank(spec), rows[cut:])
    whole = _fitted(spec, copy.deepcopy(early), rows[cut:])
    held = rows[cut:]
    predicted = held[:, 1:-1] @ early.theta + early.load[held[:, 0].astype(int)]
    error, change = (float(np.sqrt(np.mean(e**2))) for e in (held[:, -1] - predicted, held[:, -1]))
    first, last, model = (_alone(spec, arx) for arx in (early, late, whole))
    fit = Fit(len(rows), error, change, 1000 * model.rise / learned.unit)

    margin = 2 * math.hypot(early.b_std, late.b_std)
    per_quarter = 1000 * model.rise / learned.unit * 900 / rise_seconds(spec.period)
    if model.knows_heater and _is_too_strong(spec, log, per_quarter):
        fit.declined = WRONG_UNIT
    elif _freedom(rows, levels) < _LEAST_FREEDOM:
        fit.declined = _CLOSED_LOOP
    elif not model.knows_heater:
        fit.declined = "more power is not clearly followed by a warmer room"
    elif error >= change:
        fit.declined = "its model predicts the held-out data no better than no model"
    elif max(first.rise, last.rise) > _DISAGREEMENT * min(first.rise, last.rise) + margin:
        fit.declined = _DIFFERS
    else:
        learned.arx = whole
    return fit


def _fitted(spec: RoomSpec, arx: ArxModel, rows: Array) -> ArxModel:
    for start in range(0, len(rows), spec.steps(DAY)):
        arx.add(rows[start : start + spec.steps(DAY)])
        arx.fit(spec)
    return arx


def _alone(spec: RoomSpec, arx: ArxModel) -> LocalModel:
    return LocalModel(spec, arx, {spec.i: model_message(spec, arx, Policy.cautious(spec))})


def _freedom(rows: Array, levels: Array) -> float:
    """Return the share of Δu that is not a linear function of the room's own past.

    It leaves out the steps at the power's extremes, where any linear controller departs from its
    law with no news in that. A thermostat is nearly always there, and is far from linear.
    """
    y, u = levels.T
    margin, before = 1e-3 * np.ptp(u), u - rows[:, POWER - 1]
    inside = (np.minimum(u, before) > u.min() + margin) & (np.maximum(u, before) < u.max() - margin)
    moves = rows[inside, POWER - 1]
    if inside.mean() < 0.25 or not moves.any():
        return 1.0
    known = np.column_stack([rows[inside, 1:STATES], y[inside], np.ones(len(moves))])
    rest = moves - known @ np.linalg.lstsq(known, moves, rcond=None)[0]
    return float(rest @ rest / (moves @ moves))
