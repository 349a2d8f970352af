"""What a room under control is after, read from its set-points, its plan and the prices."""

import math
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

import numpy as np

from netlqr_ros.network.matrices import Array
from netlqr_ros.room.agent import RoomAgent
from netlqr_ros.room.laws import PlannedLaw
from netlqr_ros.room.planning.plan import Plan
from netlqr_ros.room.setpoints.away import format_date
from netlqr_ros.room.setpoints.comfort import TOLERANCE
from netlqr_ros.units import DAY

_SOON = 1.0  # Hours. A plan is made for about so long, and a radiator answers within it.
_UNDER_WAY = 0.25  # Of a rise, at half of the time to it. Less is only the plan's safety margin.
_STORES = 8.0  # Hours. Heat from earlier than this is mostly gone when the price rises.
_SAVING = 0.5  # Of the power before a dear time. A plan that uses more in it has put little by.
_RESUMES = 2.0  # Hours. A room that rests for longer after the price has fallen did not wait.
_DEARER = 0.1  # Of the plan's mean price. No heat is moved for a smaller difference.
_AT_LIMIT = 0.9  # Of its share of the power limit. Loans move that by a little at each step.
_MINUTES = np.arange(60.0, DAY, 60.0)  # s ahead. Schedules and tariffs change on the minute.


class _Margins(NamedTuple):
    """How clearly a reason must hold."""

    at: float  # K from a set-point, within which the room is at it.
    off: float  # K from a set-point, past which it is not.
    works: float  # The share of full power over which it heats or cools.
    rests: float  # The share under which it does not.


TO_BEGIN = _Margins(at=TOLERANCE, off=TOLERANCE, works=0.03, rests=0.03)
TO_GO_ON = _Margins(at=1.5 * TOLERANCE, off=0.2 * TOLERANCE, works=0.0, rests=0.1)
"""The hysteresis between the two is wider than a sensor's noise and the dither."""


class _Side(NamedTuple):
    """Heating or cooling, with its words."""

    sign: int
    row: int  # Its place in a pair of set-points.
    moving: str
    good: str
    stuff: str
    beyond: str


_HEATING = _Side(1, 0, "warming", "warm", "heat", "above")
_COOLING = _Side(-1, 1, "cooling", "cool", "cold", "under")


class Purpose(NamedTuple):
    """What the controller is after."""

    text: str
    active: bool = False  # Whether the text is true only while power reaches the room.
    holds: bool = False  # Whether it is to stay at the set-point.


class Situation:
    """A room under control, seen from the side that it works on. Cooling mirrors heating."""

    def __init__(
        self, agent: RoomAgent, y: float, time: float, now: float, margins: _Margins
    ) -> None:
        assert agent.last_step
        self._agent, self._time, self._now, self._margins = agent, time, now, margins
        self._step, self._hour = agent.last_step, agent.spec.hour
        self._plan = agent.plan if isinstance(self._step.law, PlannedLaw) else None
        band = agent.setpoints.at(time)
        self._banded = math.isfinite(sum(band)) and band[0] < band[1]
        share = agent.power / agent.spec.limits.full
        inside = band[0] - margins.off <= y <= band[1] + margins.off
        heats = share > 0 if inside and share else y - band[0] < band[1] - y
        self._side = side = _HEATING if heats else _COOLING
        self._setpoint = band[side.row]
        self._spare = side.sign * (y - self._setpoint)  # K on the good side of the set-point.
        self._works, self._rests = side.sign * share > margins.works, abs(share) <= margins.rests

    def purposes(self) -> Iterator[Purpose]:
        """Yield all that is true, the most telling first. There is always one."""
        side, margins, plan = self._side, self._margins, self._plan
        setpoint = f"{self._setpoint:.1f} °C"
        behind = self._spare < -margins.off
        if behind and self._is_limited():
            yield Purpose("held back by the power limit", self._works)
        if behind and self._works:
            yield Purpose(f"{side.moving} to {setpoint}", True)
        if self._works and (when := self._early_for()):
            yield Purpose(f"{side.moving} for {when}", True)
        if plan and self._agent.cascade.follows_prices:
            if self._works and (when := self._stores_until(plan)):
                yield Purpose(f"storing {side.stuff} before the price rises at {when}", True)
            if self._rests and self._awaits_price(plan):
                yield Purpose("waiting for cheaper power")
        if abs(self._spare) <= margins.at:
            yield Purpose(f"holding {setpoint}", holds=True)
        if self._spare > margins.off and self._works:
            yield Purpose(f"keeping {side.beyond} {setpoint}", True)
        if self._spare > margins.off and self._rests:
            yield Purpose("between its set-points" if self._banded else f"{side.good} enough")
        if behind and not self._works:
            yield from self._why_behind(setpoint)

    def _why_behind(self, setpoint: str) -> Iterator[Purpose]:
        """Yield why a room that is short of its set-point uses no power against that."""
        side, plan, soon = self._side, self._plan, self._time + _SOON * self._hour
        later = self._agent.setpoints.over(np.array([soon]))[side.row, 0]
        if plan and side.sign * (later - self._setpoint) < -TOLERANCE:
            yield Purpose(f"coasting, as {setpoint} ends soon")
        if plan and side.sign * (plan.temperature(soon) - self._setpoint) > -self._margins.at:
            yield Purpose(f"expecting to reach {setpoint} soon")
        yield Purpose(f"not {side.good} enough, and not yet {side.moving}")

    def _is_limited(self) -> bool:
        agent, limits = self._agent, self._agent.spec.limits
        share = agent.share.watts(self._now, self._side.sign)
        most = abs((limits.high, limits.low)[self._side.row])
        return share < most and self._side.sign * agent.limiter.base >= _AT_LIMIT * share

    def _early_for(self) -> str:
        """Return the time of the set-point for which the room leaves its present one, if any."""
        setpoints, side, plan, time = self._agent.setpoints, self._side, self._plan, self._time
        aim = plan.temperature(time + _SOON * self._hour) if plan else self._step.reference.value
        away = setpoints.absence.holds(time)
        times = np.array([setpoints.absence.end(time)]) if away else self._minutes()
        if side.sign * (aim - self._setpoint) <= self._margins.off or times[0] == math.inf:
            return ""
        rises = side.sign * (setpoints.over(times)[side.row] - self._setpoint)
        # It is for the first set-point that the room has not passed.
        if not len(ahead := np.flatnonzero(rises > max(self._spare - self._margins.at, 0.0))):
            return ""
        due, rise = times[ahead[0]], rises[ahead[0]]
        if (
            plan
            and side.sign * (plan.temperature((time + due) / 2) - self._setpoint)
            < _UNDER_WAY * rise
        ):
            return ""
        return format_date(due, setpoints.zone) if away else self._clock(due)

    def _stores_until(self, plan: Plan) -> str:
        """Return when the price next rises, if the plan uses far less power from then."""
        times = np.append(self._time, self._minutes())
        times = times[times <= self._time + _STORES * self._hour]
        prices, step = self._agent.forecasts.price(times), _price_step(plan)
        if not len(dear := np.flatnonzero(prices > prices[0] + step)):
            return ""
        start, cheapest = times[dear[0]], (prices[: dear[0]] >= prices[0] - step).all()
        before = plan.watts[(plan.times >= self._time) & (plan.times < start)]
        usual = np.abs(np.append(before, self._agent.power)).mean()
        saves = abs(plan.power(start + _SOON * self._hour / 2)) < _SAVING * usual
        # A slab holds heat with the air no warmer. Any other room must be past its set-point.
        spare = self._side.sign * (plan.temperature(start) - self._setpoint)
        stores = spare > self._margins.off or not self._agent.cascade.quick
        return self._clock(start) if cheapest and saves and stores else ""

    def _awaits_price(self, plan: Plan) -> bool:
        """Return whether the plan takes up its work again as the price falls, and not before."""
        price = self._agent.forecasts.price(np.array([self._time]))[0]
        coming = plan.times > self._time
        cheap = coming & (plan.prices < price - _price_step(plan))
        least = self._margins.rests * self._agent.spec.limits.full
        works = coming & (self._side.sign * plan.watts > least)
        if not (cheap.any() and works.any()):
            return False
        return bool(0 <= plan.times[works][0] - plan.times[cheap][0] <= _RESUMES * self._hour)

    def _minutes(self) -> Array:
        return self._time // 60 * 60 + _MINUTES

    def _clock(self, time: float) -> str:
        return f"{datetime.fromtimestamp(time, self._agent.setpoints.zone):%H:%M}"


def _price_step(plan: Plan) -> float:
    """Return the least difference between two prices that counts."""
    return _DEARER * float(np.abs(np.nan_to_num(plan.prices)).mean())
