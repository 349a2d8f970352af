"""Decides when a room takes its heat, so that the rooms of a source take theirs together.

A room asks for a start only when it owes itself enough heat to be worth one. While the source runs,
a start costs nothing, so every room joins in and gets ahead of its plan. One that has had enough
stays ahead on spare heat, which does not keep the source running. So the neediest room sets the
length of each run, and no room needs to hear of any other.
"""

import math

import numpy as np

from netlqr_ros.live.limits import Bounds, clip
from netlqr_ros.network.matrices import Array
from netlqr_ros.room.equipment.bank import HeaterBank, Pulse
from netlqr_ros.room.equipment.heat_cost import HeatCost
from netlqr_ros.room.equipment.heater import TRICKLE
from netlqr_ros.room.equipment.outlook import HOURS, Duty
from netlqr_ros.room.equipment.source import SPARE, URGENT, USUAL
from netlqr_ros.room.planning.model.kalman import KalmanFilter
from netlqr_ros.room.planning.plan import Plan
from netlqr_ros.room.planning.pulses.ripple import Ripple
from netlqr_ros.room.planning.pulses.rounding import Choice, choose
from netlqr_ros.room.planning.pulses.shape import Dwell, Shape, best_shape
from netlqr_ros.room.spec import RoomSpec
from netlqr_ros.units import HOUR

_DEMAND_HOURS = 4.0  # The shape suits the plan's mean power over so long.
_PREVIEW_HOURS, _PREVIEW_CYCLES = 6.0, 2.0  # The rounding looks at least so far ahead.
_LATE = 0.25  # Of a step. A source that can start so much late is not waited for.
_SAMPLES = 4  # Of a plan in each hour. Its shortest blocks last a quarter of an hour.


class Pulser:
    """Call `account` after each period, `decide` with each row or plan, and `pulse` at any time."""

    def __init__(self, spec: RoomSpec, heaters: HeaterBank) -> None:
        self._spec, self._heaters, self._hours = spec, heaters, spec.pace / HOUR
        self._costs = heaters.equipment.costs
        rate_limited = spec.limits.max_rate is not None
        self.possible = any(cost.pulsed for cost in self._costs.values()) and not rate_limited
        self.ripple, self.duty = Ripple(self._hours), Duty(spec.hour)
        self.shape: Shape | None = None  # None while the room makes no pulses.
        self._watts = 0.0  # The height of a pulse.
        self._choice = Choice(starts=False, goes_on=False, soon=False)
        self._side = 1 if spec.limits.high > 0 else -1
        self._owed = 0.0  # In hours of full power.
        self._asking = self._sated = False
        self._locks_out = False  # Whether a stop for low demand would cost more than a usual rest.
        self._last: Pulse | None = None

    @property
    def cost(self) -> HeatCost:
        """That of heating or of cooling, whichever the plan does first."""
        return self._costs[self._side]

    @property
    def awaited(self) -> str:
        """The source for whose next run the room puts its heat off, or an empty text."""
        return next(iter(self.cost.pulsed)) if self._last and self._last.need == SPARE else ""

    def account(self, wanted: float, got: float, kalman: KalmanFilter) -> float:
        """End a period. Return the W that were only put off, or if negative had in advance."""
        before, full = self._owed, self._spec.limits.full
        if self._last and self.shape:
            smooth, pulsed = kalman.valve.heat([wanted / full, got / full]).tolist()
            owed = before + self._side * (smooth - pulsed) * self._hours
            self._owed = clip(owed, -self.shape.swing, self.shape.swing)
        put_off = self._side * (self._owed - before) / self._hours
        self.ripple.advance(-put_off)
        return put_off * full

    def decide(self, plan: Plan, kalman: KalmanFilter, outdoor: float, now: float) -> None:
        """Choose whether to be on until the next row, and tell the source of the next day."""
        if not self._heaters.equipment.sources:
            return
        if len(used := plan.watts[plan.watts != 0]) and self._side * used[0] < 0:
            self.stop()
            self._side = -self._side
        limits, cap = self._spec.limits, self._heaters.equipment.share.watts(now, self._side)
        most = min(limits.high if self._side > 0 else -limits.low, cap)
        (highest,) = kalman.valve.heat(most / limits.full)
        if self.possible and self.cost.pulsed and highest > TRICKLE:
            self._round(plan, kalman, highest, outdoor, now)
        else:
            self.stop()
        if self.cost.running:
            times = self._times(kalman, HOURS * _SAMPLES, 1 / _SAMPLES)
            height = self.shape.height if self.shape else TRICKLE
            shares = np.minimum(self._heat(plan, kalman, times) / height, 1.0)
            self.duty.plan(self.cost.sources, times, shares)

    def pulse(self, wanted: float, bounds: Bounds | None, now: float) -> Pulse | None:
        """Return what to command in place of `wanted`, or None for no pulses.

        `bounds` are those of the controller's step, or None unless a plan is in command.
        """
        side, heaters = self._side, self._heaters
        supplies = [heaters.supply(name, now) for name in self.cost.pulsed]
        if not (self.shape and bounds and side * wanted >= 0) or any(map(math.isnan, supplies)):
            self._last, self._asking = None, False
            return None
        running, choice = all(supplies), self._choice
        begun = self._asking or (running and not self._sated)
        self._asking = choice.goes_on if begun else choice.starts
        self._sated = running and not self._asking
        unsafe = side * clip(0.0, *bounds) > 0  # The room is out of its safe range.
        # A valve opens ahead of a start, since the source waits for it.
        opens = self._asking or (choice.soon and not running)
        watts = side * max(self._watts, side * wanted) if opens else wanted * (running or unsafe)
        before = self._last.watts if self._last else wanted
        cap = heaters.equipment.share.watts(now, side)
        watts = self._spec.limits.deadband(before, clip(watts + 0.0, *bounds), cap)
        need = URGENT if running and self._locks_out else USUAL
        self._last = Pulse(watts, need if self._asking or unsafe else SPARE)
        return self._last

    def stop(self) -> None:
        """Make no pulses until the next `decide`, and owe nothing."""
        self.shape, self._watts, self._last, self._owed, self._asking = None, 0.0, None, 0.0, False
        self.ripple.clear()
        self.duty.clear()

    def _round(
        self, plan: Plan, kalman: KalmanFilter, highest: float, outdoor: float, now: float
    ) -> None:
        spec, cost, hours = self._spec, self.cost, kalman.hours
        seconds = [(each.min_on, each.min_off, each.spacing) for each in cost.pulsed.values()]
        run, pause, cycle = np.maximum(np.max(seconds, axis=0) / spec.hour, hours).tolist()
        dwell = Dwell(run, pause, cycle, all(each.max_starts for each in cost.pulsed.values()))
        steps = math.ceil(max(_PREVIEW_HOURS, _PREVIEW_CYCLES * dwell.cycle) / hours)
        planned = self._heat(plan, kalman, times := self._times(kalman, steps, hours))
        demand = float(planned[: math.ceil(_DEMAND_HOURS / hours)].mean())
        self.ripple.adopt(kalman.parameters)
        running = cost.running / float(cost.marginal(outdoor))
        self.shape = shape = best_shape(demand, highest, running, self.ripple.rise, dwell)
        rest = (self._heaters.next_start(cost.pulsed, now) - now) / (hours * spec.hour)
        self._locks_out = rest > dwell.rest / hours + _LATE
        regret = plan.regret[plan.blocks(times)]
        self._choice = choose(planned, regret, self._owed, shape, hours, math.ceil(rest - _LATE))
        self._watts = spec.limits.full * float(kalman.valve.command(np.array(shape.height))[0])

    def _times(self, kalman: KalmanFilter, steps: int, hours: float) -> Array:
        """Return the middles of some steps from the start of this row."""
        return kalman.row[0] + (np.arange(steps) + 0.5) * hours * self._spec.hour

    def _heat(self, plan: Plan, kalman: KalmanFilter, times: Array) -> Array:
        commands = plan.watts[plan.blocks(times)] / self._spec.limits.full
        return np.maximum(self._side * kalman.valve.heat(commands), 0.0)
