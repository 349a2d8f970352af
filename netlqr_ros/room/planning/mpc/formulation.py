"""Formulates the MPC's problem, from the model and the disturbances of the next 36 hours."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from netlqr_ros.network.matrices import Array
from netlqr_ros.room.planning.model.kalman import KalmanFilter
from netlqr_ros.room.planning.model.payback import leak_margin
from netlqr_ros.room.planning.model.physics import EMITTER, FLOW, GROUND, INPUTS, OUTDOORS, P
from netlqr_ros.room.planning.mpc.neighbours import Surroundings, prices_vary
from netlqr_ros.room.planning.mpc.problem import Problem, Running
from netlqr_ros.room.setpoints.schedule import Setpoints
from netlqr_ros.room.spec import QUARTER, RoomSpec

_HEADROOM = 2.0  # K past its set-points within which a room with no `ceiling` plans to stay.
_MOVES, _EFFORT = 0.1, 0.1  # The cost of a full stroke in a quarter of an hour, at that `effort`.
_COARSE = 8.0  # What a `min_move` of full power adds. Else each wait ends in a large move.
_SOFTNESS, _MARGIN = 0.005, 0.6  # K over which discomfort sets in, and more for each K of error.
_SHIFT, _SLACK = 3, 4  # In such K: to undo the soft hinge's own margin, and to leave a path free.
_JUST_AFTER = 100  # A block's end has the set-point of this fraction of a period later.
_DISCOMFORT, _OVER_HEAT = 1.6, 3.0
"""A kelvin-hour outside the band costs so many hours of full power, and at least so many times the
heat that it saves at the dearest hour. At 1, a room with a slow emitter is late each morning.
"""
_FINE, _WIDEST = 0.1, 0.25  # K: a sensor's step that is fine, and the most error to allow for.
_SMALL_RIPPLE = 0.08  # K that the soft hinge's own margin covers. More narrows the band.
_ALIKE = 0.07  # Of full power. Rooms whose needs differ by less share the running power.
_LEAST_SIZE = 0.1  # A smaller room counts as so much of its source, which bounds its price.
_STORING_MARGIN = 0.3
"""The part of the leak's margin that a room pays while it follows prices. It may follow them only
if storing pays with all of that margin, and paying all of it again leaves cheap heat unstored."""


class SharedRun(NamedTuple):
    """A source with a running power, which also runs for other rooms."""

    others: Array  # The share of each step for which it does.
    size: float  # The room's part of all that the source can heat.
    cost: float  # The part of the heat's price that is running power, if all rooms run alike.


@dataclass(frozen=True, eq=False)
class Disturbances:
    """What a room expects. `edges` are the times between blocks, and the rest is by step."""

    edges: Array
    outdoor: Array
    load: Array
    around: Surroundings
    prices: Array  # With a mean of 1.
    threshold: float  # The K under which its sensor reports no change.
    state: Array  # The model's, without the ripple of pulses.
    ripple: float  # The K by which pulses will swing the air either way.
    shared: SharedRun | None


def formulate(
    spec: RoomSpec,
    kalman: KalmanFilter,
    setpoints: Setpoints,
    expected: Disturbances,
    bounds: Array,
    watts: float,
) -> tuple[Problem, Array]:
    """Return the problem of a room that has `watts` now, and the weather's factor on its heat.

    `bounds` has a row of the least W in each block, and one of the most.
    """
    horizon, valve, size = kalman.horizon, kalman.valve, np.exp(kalman.parameters)
    inputs = np.zeros((INPUTS, horizon.steps))
    inputs[OUTDOORS], inputs[GROUND] = expected.outdoor, kalman.ground
    inputs[FLOW] = expected.around.flow + expected.load
    supply = kalman.supply(horizon.means(expected.outdoor))
    least, most = supply * valve.heat(bounds / spec.limits.full)
    prices = horizon.means(expected.prices)
    unseen = max(kalman.stride - spec.steps(QUARTER), 0) * spec.period
    low, high = _band(spec, setpoints, expected.edges, unseen)
    one_way = spec.limits.low * spec.limits.high >= 0
    side = spec.direction if one_way else np.sign(expected.state[EMITTER])
    running, dearest = None, prices.max()
    if shared := expected.shared:
        full = np.maximum(most, -least)
        running = _running(shared, horizon.means(shared.others) * full, prices * horizon.hours)
        dearest *= 1 + shared.cost * (1 / running.paid - 1)
    weight = max(_DISCOMFORT, _OVER_HEAT * dearest * (size[P.LOSS] + size[P.COUPLING]))
    # The margin is what can go wrong before the emitter answers.
    std = kalman.innovation_ratio * horizon.prediction_std(1 + round(size[P.LAG] / kalman.hours))
    # The model takes the steps of a sensor that reports only changes for those of the room.
    std = min(std, _WIDEST) * _FINE / max(_FINE, expected.threshold)
    shift = np.where(low < high, _SHIFT * _SOFTNESS, 0.0)
    shift -= np.minimum(max(expected.ripple - _SMALL_RIPPLE, 0.0), (high - low) / 2)
    moves = _MOVES * (spec.effort / _EFFORT) ** 0.5
    moves += _COARSE * spec.limits.min_move / spec.limits.full
    leak = leak_margin(kalman.parameters, kalman.std)
    leak *= _STORING_MARGIN if prices_vary(expected.prices) else 1.0
    problem = Problem(
        free=horizon.free(expected.state, inputs),
        response=horizon.by_heat,
        least=np.minimum(least, most),
        most=most,
        price=prices * horizon.hours,
        charge=side * leak * horizon.mass_by_heat,
        reward=kalman.hours * horizon.sums(expected.around.heat_value),
        moves=moves / (4 * horizon.hours),
        before=float(supply[0] * valve.heat(watts / spec.limits.full)[0]),
        weight=weight * horizon.hours,
        low=low - shift,
        high=high + shift,
        softness=_SOFTNESS + _MARGIN * std,
        running=running,
    )
    return problem, supply


def _running(shared: SharedRun, free: Array, price: Array) -> Running:
    """Rooms that need the source alike pay by their sizes, and one that needs it more pays all."""
    paid = max(shared.size, _LEAST_SIZE)
    free = free + _ALIKE * math.log((1 - paid) / paid)
    return Running(price * shared.cost / paid, free, paid, _ALIKE)


def unbounded_sides(spec: RoomSpec, setpoints: Setpoints) -> tuple[bool, bool]:
    """Return whether the room cools and has no `precool`, and heats and has no `ceiling`."""
    (floor, ceiling), limits = setpoints.storage, spec.limits
    return limits.low < 0 and math.isnan(floor), limits.high > 0 and math.isnan(ceiling)


def widened(problem: Problem, spec: RoomSpec, setpoints: Setpoints, blind: Array | None) -> Problem:
    """Return the problem with the band that the room may use to save money.

    On a side with no `ceiling` or `precool`, that is the path that it would take if `blind` to
    prices.
    """
    (floor, ceiling), (below, above) = setpoints.storage, unbounded_sides(spec, setpoints)
    low, high = np.fmin(problem.low, floor), np.fmax(problem.high, ceiling)
    if blind is not None:
        slack = _SLACK * problem.softness
        if above:
            high = np.minimum(high, np.maximum(blind, problem.low) + slack)
        if below:
            low = np.maximum(low, np.minimum(blind, problem.high) - slack)
    return replace(problem, low=low, high=high)


def _band(spec: RoomSpec, setpoints: Setpoints, edges: Array, unseen: float) -> tuple[Array, Array]:
    """Return the least and the most °C at the end of each block.

    A slow sensor makes long blocks, so an end also answers for the `unseen` seconds around it.
    """
    ends = edges[1:] + spec.period / _JUST_AFTER
    low, high = setpoints.to_aim_at(ends)
    for shift in (-unseen, unseen) if unseen else ():
        near = setpoints.to_aim_at(ends + shift)
        low, high = np.clip(near[0], low, high), np.clip(near[1], low, high)
    (floor, ceiling), (lowest, highest) = setpoints.storage, setpoints.extremes
    # A thermometer with an offset moves the set-points past their extremes.
    floor = min(lowest, high.min()) - _HEADROOM if math.isnan(floor) else floor
    ceiling = max(highest, low.max()) + _HEADROOM if math.isnan(ceiling) else ceiling
    least, most = np.minimum(floor, high), np.maximum(ceiling, low)
    return np.where(np.isfinite(low), low, least), np.where(np.isfinite(high), high, most)
