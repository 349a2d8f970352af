"""Poses a room's problem, from its model and from all that it expects of the next 36 hours."""

import math
from dataclasses import dataclass, replace

import numpy as np

from netlqr_ros.network.matrices import Array
from netlqr_ros.room.planning.model.kalman import Observer
from netlqr_ros.room.planning.model.payback import doubted_leak
from netlqr_ros.room.planning.model.physics import EMITTER, FLOW, GROUND, INPUTS, OUTDOORS, P
from netlqr_ros.room.planning.mpc.neighbours import Surroundings
from netlqr_ros.room.planning.mpc.problem import Problem
from netlqr_ros.room.setpoints.schedule import Setpoints
from netlqr_ros.room.spec import RoomSpec

_HEADROOM = 2.0
"""K past its set-points within which a room with no `ceiling` or `precool` plans to stay."""
_MOVES = 0.1
"""The cost of a full stroke in a quarter of an hour, at the default `effort`."""
_COARSE = 8.0
"""What a `min_move` of full power adds to it. Else a plan answers each wait with a large move."""
_SOFTNESS, _MARGIN = 0.005, 0.6
"""The K over which the cost of discomfort sets in, and what each K of doubt adds to that."""
_DISCOMFORT, _OVER_HEAT = 1.6, 3.0
"""A kelvin-hour outside the band costs so many hours of full power, and at least so many times the
heat that it saves at the dearest hour. At 1, a room with a slow emitter is late each morning.
"""
_FINE, _WIDEST = 0.1, 0.25
"""K: the steps of a sensor that count as fine, and the most doubt that makes a margin."""


@dataclass(frozen=True, eq=False)
class Expected:
    """What a room expects. `edges` are the times between blocks, and the rest is by step."""

    edges: Array
    outdoor: Array
    load: Array
    around: Surroundings
    prices: Array
    """With a mean of 1."""
    threshold: float
    """The K under which its sensor reports no change."""


def pose(
    spec: RoomSpec,
    observer: Observer,
    setpoints: Setpoints,
    expected: Expected,
    bounds: Array,
    watts: float,
) -> tuple[Problem, Array]:
    """Return the problem of a room that has `watts` now, and the weather's factor on its heat.

    `bounds` has a row of the least W in each block, and one of the most.
    """
    horizon, valve, size = observer.horizon, observer.valve, np.exp(observer.parameters)
    inputs = np.zeros((INPUTS, horizon.steps))
    inputs[OUTDOORS], inputs[GROUND] = expected.outdoor, observer.ground
    inputs[FLOW] = expected.around.flow + expected.load
    supply = observer.supply(horizon.means(expected.outdoor))
    least, most = supply * valve.heat(bounds / spec.full)
    prices, (low, high) = horizon.means(expected.prices), _band(spec, setpoints, expected.edges)
    one_way = spec.limits[0] * spec.limits[1] >= 0
    side = np.sign(sum(spec.limits) if one_way else observer.state[EMITTER])
    weight = max(_DISCOMFORT, _OVER_HEAT * prices.max() * (size[P.LOSS] + size[P.COUPLING]))
    # The margin is what can go wrong before the emitter answers.
    spread = observer.unrest * horizon.spread(1 + round(size[P.LAG] / observer.hours))
    # The model takes the steps of a sensor that reports only changes for those of the room.
    spread = min(spread, _WIDEST) * _FINE / max(_FINE, expected.threshold)
    # A hinge that is soft holds the room some way inside it. Only doubt is a reason for that.
    shift = np.where(low < high, 3 * _SOFTNESS, 0.0)
    moves = _MOVES * (spec.effort / 0.1) ** 0.5 + _COARSE * spec.min_move / spec.full
    problem = Problem(
        free=horizon.free(observer.state, inputs),
        response=horizon.by_heat,
        least=np.minimum(least, most),
        most=most,
        price=prices * horizon.hours,
        charge=side * doubted_leak(observer.parameters, observer.doubt) * horizon.mass_by_heat,
        worth=observer.hours * horizon.sums(expected.around.worth),
        moves=moves / (4 * horizon.hours),
        before=float(supply[0] * valve.heat(watts / spec.full)[0]),
        weight=weight * horizon.hours,
        low=low - shift,
        high=high + shift,
        softness=_SOFTNESS + _MARGIN * spread,
    )
    return problem, supply


def widened(problem: Problem, spec: RoomSpec, setpoints: Setpoints, blind: Array | None) -> Problem:
    """Return the problem with the band that the room may use to save money.

    On a side with no `ceiling` or `precool`, that is the path that it would take if `blind` to
    prices.
    """
    (floor, ceiling), (least, most) = setpoints.storage, spec.limits
    low, high = np.fmin(problem.low, floor), np.fmax(problem.high, ceiling)
    if blind is not None:
        slack = 4 * problem.softness
        if most > 0 and math.isnan(ceiling):
            high = np.minimum(high, np.maximum(blind, problem.low) + slack)
        if least < 0 and math.isnan(floor):
            low = np.maximum(low, np.minimum(blind, problem.high) - slack)
    return replace(problem, low=low, high=high)


def _band(spec: RoomSpec, setpoints: Setpoints, edges: Array) -> tuple[Array, Array]:
    """Return the least and the most °C at the end of each block."""
    low, high = setpoints.to_aim_at(edges[1:] + spec.period / 100)
    (floor, ceiling), (lowest, highest) = setpoints.storage, setpoints.extremes
    # A thermometer with an offset moves the set-points past their extremes.
    floor = min(lowest, high.min()) - _HEADROOM if math.isnan(floor) else floor
    ceiling = max(highest, low.max()) + _HEADROOM if math.isnan(ceiling) else ceiling
    least, most = np.minimum(floor, high), np.maximum(ceiling, low)
    return np.where(np.isfinite(low), low, least), np.where(np.isfinite(high), high, most)
