"""What a room is doing and why, in the words of the dashboard, the report and Home Assistant.

It only reads the agent, so nothing here can change what the room does.
"""

import math
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import NamedTuple

import numpy as np

from netlqr_ros.live.mode import Mode
from netlqr_ros.network.matrices import Array
from netlqr_ros.room.agent import RoomAgent
from netlqr_ros.room.equipment.source import HeatSource
from netlqr_ros.room.laws import PlannedLaw
from netlqr_ros.room.planning.mpc.plan import Plan
from netlqr_ros.room.setpoints.away import format_date
from netlqr_ros.room.setpoints.comfort import TOLERANCE
from netlqr_ros.room.supervision.delivery import Mismatch
from netlqr_ros.units import DAY

RUNNING, STOPPED, UNKNOWN = "running", "off", "not known to run"  # The states of a source.
_DWELL = 2.0  # Hours for which a reason that is still true is kept, though another fits better.
_SWING = 1.5  # K about its mean, by which a room that is heated in pulses may swing.
_SOON = 1.0  # Hours. A plan is made for about so long, and a radiator answers within it.
_UNDER_WAY = 0.25  # Of a rise, at half of the time to it. Less is only the plan's safety margin.
_STORES = 8.0  # Hours. Heat from earlier than this is mostly gone when the price rises.
_SAVING = 0.5  # Of the power before a dear time. A plan that uses more in it has put little by.
_RESUMES = 2.0  # Hours. A room that rests for longer after the price has fallen did not wait.
_DEARER = 0.1  # Of the plan's mean price. No heat is moved for a smaller difference.
_AT_LIMIT = 0.9  # Of its share of the power limit. Loans move that by a little at each step.
_MINUTES = np.arange(60.0, DAY, 60.0)  # s ahead. Schedules and tariffs change on the minute.


class Activity(NamedTuple):
    """A room at one moment."""

    power: float  # The W that it asks for, which in mode `shadow` is a proposal.
    delivered: float  # The W that can reach it, as far as is known. NaN in mode `shadow`.
    target: str  # Such as "at least 19.0 °C".
    reason: str
    sources: Mapping[str, str]  # The state of each source that it needs.


class _Margins(NamedTuple):
    """How clearly a reason must hold."""

    at: float  # K from a set-point, within which the room is at it.
    off: float  # K from a set-point, past which it is not.
    works: float  # The share of full power over which it heats or cools.
    rests: float  # The share under which it does not.


_TO_BEGIN = _Margins(at=TOLERANCE, off=TOLERANCE, works=0.03, rests=0.03)
_TO_GO_ON = _Margins(at=1.5 * TOLERANCE, off=0.2 * TOLERANCE, works=0.0, rests=0.1)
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


class _Purpose(NamedTuple):
    """What the controller is after."""

    text: str
    active: bool = False  # Whether the text is true only while power reaches the room.
    holds: bool = False  # Whether it is to stay at the set-point.


class Explainer:
    """Call `step` after each of the agent's steps, and `activity` at any time."""

    def __init__(self, agent: RoomAgent) -> None:
        self._agent = agent
        self._purpose, self._since = _Purpose(""), -math.inf
        self._mean = math.nan  # The temperature, filtered over `_DWELL`, since the purpose began.
        self._made_for: object = None
        self._asked = self._starved = False

    def step(self, time: float, now: float) -> None:
        """Choose the purpose that is shown until the next step, or until somebody intervenes."""
        agent, y = self._agent, self._temperature(now)
        # A relay or an on-off thermostat is shut for a part of most periods, and that is no news.
        self._starved, self._asked = self._asked and agent.heaters.mean == 0, bool(agent.power)
        purpose = _Purpose("") if self._halt() else self._choose(time, now)
        if purpose != self._purpose:
            self._purpose, self._since, self._mean = purpose, now, y
        self._mean += (self._mean - y) * math.expm1(-agent.spec.period / (_DWELL * agent.spec.hour))
        self._made_for = self._facts(time)

    def activity(self, time: float, now: float) -> Activity:
        """Return what the room is doing. `time` is NaN until the room has a clock."""
        agent, heaters = self._agent, self._agent.heaters
        sources = {
            name: source_state(heaters.supply(name, now)) for name in heaters.equipment.sources
        }
        delivered = self._delivered(sources, now)
        if math.isnan(time):
            return Activity(agent.power, delivered, "", "waiting for the clock", sources)
        reason = self._halt() or self._reason(time, now, delivered, sources)
        return Activity(agent.power, delivered, _target(*agent.setpoints.at(time)), reason, sources)

    def _delivered(self, sources: Mapping[str, str], now: float) -> float:
        agent = self._agent
        if not agent.mode.commands:
            return math.nan
        if agent.supervisor.unpowered and not math.isnan(agent.sensors.meter.mean):
            return agent.sensors.meter.mean
        if not agent.heaters.named:
            return agent.power
        supplied = (
            heater.size * heater.share(now)
            for heater in agent.heaters.named.values()
            if all(sources[name] == RUNNING for name in heater.sources)
        )
        return sum(supplied, 0.0)

    def _halt(self) -> str:
        """Return why the controller is not in charge, or an empty text."""
        agent = self._agent
        if agent.spec.unheated:
            return "only measuring"
        if agent.mode is Mode.OFF:
            return "switched off"
        if not agent.fault:
            return agent.pause or "waiting for its first step" * (agent.last_step is None)
        if not agent.mode.commands:
            return "no usable reading"
        left = "left to its thermostat" if agent.heaters.thermostats else "at its safe power"
        return f"no usable reading, so {left}"

    def _reason(self, time: float, now: float, delivered: float, sources: Mapping[str, str]) -> str:
        """Return what keeps the room from its purpose, or else that purpose."""
        agent, supervisor = self._agent, self._agent.supervisor
        purpose, mismatch = self._purpose, supervisor.delivery.mismatch
        if not purpose.text or self._made_for != self._facts(time):
            purpose = self._choose(time, now)
        if not agent.mode.commands:
            return f"proposed: {purpose.text}"
        if purpose.active and not delivered and (awaited := self._awaited(sources, now)):
            return f"waiting for {awaited}"
        if mismatch is Mismatch.SURPLUS:
            return "getting more than it asks for"
        if purpose.active and (supervisor.unpowered or mismatch is Mismatch.SHORT):
            return "getting less than it asks for"
        return purpose.text + ", while away" * agent.setpoints.absence.holds(time)

    def _awaited(self, sources: Mapping[str, str], now: float) -> str:
        """Return what keeps power from the room. A source is not to blame for a shut valve."""
        agent = self._agent
        for heater in agent.heaters.named.values():
            opens = not self._starved or now - heater.last_open <= agent.spec.period
            stopped = [name for name in heater.sources if sources[name] != RUNNING]
            if stopped and opens and heater.size * agent.power > 0:
                return stopped[0]
        return "its heater to open" * self._starved

    def _facts(self, time: float) -> object:
        """Return all that can outdate a purpose between two steps."""
        agent = self._agent
        return agent.power, agent.pause, agent.mode, agent.setpoints.at(time), agent.plan

    def _temperature(self, now: float) -> float:
        """Return the reading, or the last step's if it has timed out in this very moment."""
        y, step = self._agent.supervisor.temperature(now), self._agent.last_step
        return step.y if step and math.isnan(y) else y

    def _choose(self, time: float, now: float) -> _Purpose:
        """Keep the purpose while it is true. After `_DWELL`, a more telling one may replace it."""
        agent, y = self._agent, self._temperature(now)
        best = next(_Situation(agent, y, time, now, _TO_BEGIN).purposes())
        if best == self._purpose:
            return best
        # An on-off thermostat, or a source that pulses, holds a room only in the mean.
        swings = agent.heaters.named and self._purpose.holds and abs(y - self._mean) < _SWING
        if (
            swings
            and next(_Situation(agent, self._mean, time, now, _TO_BEGIN).purposes())
            == self._purpose
        ):
            return self._purpose
        true = list(_Situation(agent, y, time, now, _TO_GO_ON).purposes())
        if self._purpose not in true:
            return best
        old = now - self._since >= _DWELL * self._agent.spec.hour
        return best if old and best in true[: true.index(self._purpose)] else self._purpose


class _Situation:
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

    def purposes(self) -> Iterator[_Purpose]:
        """Yield all that is true, the most telling first. There is always one."""
        side, margins, plan = self._side, self._margins, self._plan
        setpoint = f"{self._setpoint:.1f} °C"
        behind = self._spare < -margins.off
        if behind and self._is_limited():
            yield _Purpose("held back by the power limit", self._works)
        if behind and self._works:
            yield _Purpose(f"{side.moving} to {setpoint}", True)
        if self._works and (when := self._early_for()):
            yield _Purpose(f"{side.moving} for {when}", True)
        if plan and self._agent.cascade.follows_prices:
            if self._works and (when := self._stores_until(plan)):
                yield _Purpose(f"storing {side.stuff} before the price rises at {when}", True)
            if self._rests and self._awaits_price(plan):
                yield _Purpose("waiting for cheaper power")
        if abs(self._spare) <= margins.at:
            yield _Purpose(f"holding {setpoint}", holds=True)
        if self._spare > margins.off and self._works:
            yield _Purpose(f"keeping {side.beyond} {setpoint}", True)
        if self._spare > margins.off and self._rests:
            yield _Purpose("between its set-points" if self._banded else f"{side.good} enough")
        if behind and not self._works:
            yield from self._why_behind(setpoint)

    def _why_behind(self, setpoint: str) -> Iterator[_Purpose]:
        """Yield why a room that is short of its set-point uses no power against that."""
        side, plan, soon = self._side, self._plan, self._time + _SOON * self._hour
        later = self._agent.setpoints.over(np.array([soon]))[side.row, 0]
        if plan and side.sign * (later - self._setpoint) < -TOLERANCE:
            yield _Purpose(f"coasting, as {setpoint} ends soon")
        if plan and side.sign * (plan.temperature(soon) - self._setpoint) > -self._margins.at:
            yield _Purpose(f"expecting to reach {setpoint} soon")
        yield _Purpose(f"not {side.good} enough, and not yet {side.moving}")

    def _is_limited(self) -> bool:
        agent, limits = self._agent, self._agent.spec.limits
        share, most = agent.share.watts(self._now), abs((limits.high, limits.low)[self._side.row])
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


def _target(heating: float, cooling: float) -> str:
    """Return the temperatures at which a room has no error."""
    if math.isinf(heating):
        return "" if math.isinf(cooling) else f"at most {cooling:.1f} °C"
    if math.isinf(cooling):
        return f"at least {heating:.1f} °C"
    return f"{heating:.1f} to " * (heating < cooling) + f"{cooling:.1f} °C"


def source_state(supply: float) -> str:
    """Return what a source's `supply` means to its rooms."""
    return UNKNOWN if math.isnan(supply) else RUNNING if supply > 0 else STOPPED


def source_reason(source: HeatSource, now: float) -> str:
    """Return why a source is in its state."""
    if not source.live:
        return "in shadow, it is not commanded"
    if source.disobeys(now):
        return "it does not do as it is told"
    if source.on != (source.supply(now) > 0):
        return "it has been told to " + ("run" if source.on else "stop")
    if source.on:
        return "rooms ask for heat"
    return (
        "it rests, or the demand is too small to start it"
        if source.demand
        else "no open valve asks for heat"
    )
