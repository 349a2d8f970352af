"""Cascade control: the MPC gives the power, and the learned gain answers deviations from it."""

import math

import numpy as np

from netlqr_ros.live.limits import clip
from netlqr_ros.live.mode import Mode
from netlqr_ros.network.matrices import Array
from netlqr_ros.room.equipment.bank import HeaterBank
from netlqr_ros.room.equipment.power_share import PowerShare
from netlqr_ros.room.feedback.lags import Lags
from netlqr_ros.room.planning.forecasts import Forecasts
from netlqr_ros.room.planning.model.physics import P
from netlqr_ros.room.planning.mpc.planner import Planner
from netlqr_ros.room.planning.plan import Plan, PlannedStep
from netlqr_ros.room.planning.pulses.pulser import Pulser
from netlqr_ros.room.sensing.thermometer import Thermometer
from netlqr_ros.room.setpoints.reference import Reference
from netlqr_ros.room.setpoints.schedule import Setpoints
from netlqr_ros.room.spec import RoomSpec
from netlqr_ros.units import HOUR

_OFF_PLAN = 4.0  # Standard deviations of the innovation. A room that is further off plans again.
_REPLAN_HOURS = 0.99  # Once an hour, with a margin for rounding.
_OVER_SHARE = 0.05  # Of full power. A plan that overdraws the room's share by more is made again.
_QUICK_HOURS = 1.25  # The slowest emitter whose heat the gain's hour of lags can see.
_SOON = 0.75 * HOUR  # How far ahead a thermostat is aimed, as a radiator takes that long.
_EARLY = HOUR * np.arange(0, 24, 0.5)  # The times ahead whose set-points a plan may heat for.
_STORING = 0.5  # K past a set-point. Any more is storing heat, which needs a `ceiling`.


class Cascade:
    """Decides when to plan again, and keeps the state's deviation from the plan."""

    def __init__(
        self,
        spec: RoomSpec,
        setpoints: Setpoints,
        forecasts: Forecasts,
        thermometer: Thermometer,
        heaters: HeaterBank,
    ) -> None:
        self._spec, self._setpoints, self._forecasts = spec, setpoints, forecasts
        self.pulser = Pulser(spec, heaters)
        self.planner = Planner(spec, setpoints, forecasts, thermometer, self.pulser)
        self._put_off = 0.0  # The W that pulses have put off in the last period.
        self._lags = Lags(spec)
        self._made_for: object = None
        self._rows = 0
        self._planned = self._expected = math.nan
        self._measured = False
        self._miss = 0.0
        self._correction = 0.0  # The W that the gain has added since the plan was made.
        self.rang = False  # Whether the room last rang while it did not learn.

    @property
    def deviation(self) -> Array:
        """The room's state less the planned one, without what the sensor's noise explains."""
        return self._lags.x

    @property
    def quick(self) -> bool:
        """Whether a move is made at once, and gives its heat in the hour that the gain knows."""
        lag = self.planner.filter.parameters[P.LAG]
        return bool(lag < math.log(_QUICK_HOURS)) and not self._spec.limits.min_move

    @property
    def proven(self) -> bool:
        """Whether the model has learned for a day, and has not made a held room ring."""
        return self.planner.filter.days >= 1 and not self.rang

    @property
    def follows_prices(self) -> bool:
        """Whether there are prices, and the room has shown that it can use them."""
        return self._forecasts.has_prices and self.planner.filter.pays_back

    @property
    def _may_store(self) -> bool:
        """Whether a plan may move heat to the hours in which it is cheap, by price or by COP."""
        return self.follows_prices or (self.pulser.cost.varies and self.planner.filter.pays_back)

    def account(self, wanted: float, got: float) -> None:
        """End a period, in which the room has `wanted` and `got` some W."""
        self._put_off = self.pulser.account(wanted, got, self.planner.filter)

    def planned(self, time: float, share: float) -> PlannedStep:
        """Return what was planned for the step that has just been taken."""
        price = float(self._forecasts.price(np.array([time]))[0])
        if not self.planner.plan:
            return PlannedStep(time, math.nan, math.nan, price, share)
        return PlannedStep(time, self._expected, self._planned, price, share)

    def measure(self, time: float, y: float, watts: float, unit: float) -> None:
        """Take a step's reading, after a step at `watts`. The gain counts power in `unit`s."""
        plan = self.planner.plan
        if plan:
            self._miss, noise = y - self._aimed_at(plan, time), self.planner.filter.innovation_std
            error = self._miss - clip(self._miss, -noise, noise)
            self._lags.advance(error, (watts + self._put_off - self._planned) / unit, math.nan)
            self._lags.x[0], self._measured = error, True

    def update(
        self, time: float, new_row: bool, watts: float, mode: Mode, share: PowerShare, now: float
    ) -> None:
        """Plan again if that is due. The room has `watts`, and a row may have begun."""
        planner, spec, off = self.planner, self._spec, mode is Mode.OFF
        self._rows += new_row
        middle = time + spec.period / 2
        plan, kalman = planner.plan, planner.filter
        self._expected = self._aimed_at(plan, time) if plan else math.nan
        due = plan is None or self._facts(off) != self._made_for
        if plan and new_row and not due:
            on_the_hour = round(time / spec.period) % spec.steps(HOUR) == 0
            due = on_the_hour or self._rows * kalman.hours > _REPLAN_HOURS or planner.untried
            due |= abs(self._miss) > _OFF_PLAN * kalman.innovation_std
            power = plan.power(middle)
            due |= abs(power) > share.watts(now, power) + _OVER_SHARE * spec.limits.full
        if due:
            self._forecasts.forget(time)
            limits = spec.limits
            bounds = (limits.idle, limits.idle) if off else (limits.low, limits.high)
            planner.replan(watts, bounds, share, now)
            self._made_for = self._facts(off)
            self._rows, self._miss, self._correction, self._measured = 0, 0.0, 0.0, False
            self._lags.rest()
        if planner.plan:
            self._planned = planner.plan.power(middle)
        if not planner.plan or planner.untried or not mode.controls:
            self.pulser.stop()
        elif due or new_row:
            self.pulser.decide(planner.plan, kalman, planner.outdoor, now)

    def _aimed_at(self, plan: Plan, time: float) -> float:
        return plan.temperature(time) + self.pulser.ripple.air

    def _facts(self, off: bool) -> object:
        """Return what a plan rests on, such that a change of it calls for a new one."""
        prices = self._forecasts.prices.version * self.planner.filter.pays_back
        setpoints = self._setpoints
        aims = str(setpoints.override), setpoints.user_inputs, setpoints.offset
        return prices, self._forecasts.weather.version, aims, off

    @property
    def power(self) -> float:
        """The W that the plan and the gain want together."""
        return self._planned + self._correction

    @property
    def correctable(self) -> bool:
        """Whether the gain can act on the deviation before the next plan will."""
        limits = self._spec.limits
        inside = limits.low < self._planned < limits.high and self._planned != limits.idle
        return self.quick and inside and self._measured

    def correct(self, watts: float) -> None:
        """Add a step of the gain."""
        self._correction += watts

    def aim(self, time: float, reference: Reference) -> float:
        """Return the temperature for a thermostat to hold. With no plan, it is the `reference`.

        A plan starts from where the room is, so a thermostat that followed it would keep any error.
        It is followed only where it has a reason to leave the set-point.
        """
        plan, setpoints = self.planner.plan, self._setpoints
        if not plan:
            return reference.value
        soon = time + self._spec.steps(_SOON) * self._spec.period
        heats, now = self._planned > 0 or plan.power(soon) > 0, setpoints.at(time)[0]
        highest = setpoints.to_aim_at(time + _EARLY)[0].max() if heats else now
        if heats and self.planner.stores:
            highest = max(highest, setpoints.storage[1])
        return clip(plan.temperature(soon), now, max(float(highest), now))

    def single_setpoint(self, time: float) -> bool:
        """Return whether the room has one temperature to keep, and so nothing to choose."""
        heating, cooling = self._setpoints.at(time)
        if heating != cooling:
            return False
        return not self._may_store or all(map(math.isnan, self._setpoints.storage))

    def reference(self, time: float, y: float) -> Reference:
        """Return the planned temperature, and the power that may be used to hold it."""
        plan, low, high = self.planner.plan, self._spec.limits.low, self._spec.limits.high
        assert plan
        (heating, cooling), (floor, ceiling) = self._setpoints.at(time), self._setpoints.storage
        if heating < cooling:
            heats = low >= 0 or (high > 0 and (self._planned or heating + cooling - 2 * y) > 0)
            low, high = (max(low, 0.0), high) if heats else (low, min(high, 0.0))
        # Whatever the model says, nothing is stored past the bounds that the file gives.
        if y > max(ceiling, heating + _STORING):
            high = min(high, self._spec.limits.idle)
        if y < min(floor, cooling - _STORING):
            low = max(low, self._spec.limits.idle)
        miss = y - clip(y, heating, cooling)
        return Reference(self._aimed_at(plan, time), None, (low, high), miss)

    def interrupt(self) -> None:
        """Drop the plan, as the room is not being followed."""
        self.planner.filter.suspend_learning(lost=True)
        self.pulser.stop()
        if self.planner.plan:
            self.planner.drop()
            self._lags.rest()
