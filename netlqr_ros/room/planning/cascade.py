"""The planner above the learned gain: the plan's power, plus the gain's answer to deviations."""

import math

import numpy as np

from netlqr_ros.network.matrices import Array
from netlqr_ros.room.equipment.power_share import PowerShare
from netlqr_ros.room.feedback.lags import Lags
from netlqr_ros.room.planning.forecasts import Outlook
from netlqr_ros.room.planning.model.physics import P
from netlqr_ros.room.planning.mpc.plan import PlannedStep
from netlqr_ros.room.planning.mpc.planner import UNTRIED_DAYS, Planner
from netlqr_ros.room.sensing.thermometer import Thermometer
from netlqr_ros.room.setpoints.schedule import Reference, Setpoints
from netlqr_ros.room.spec import RoomSpec
from netlqr_ros.units import HOUR

_OFF_PLAN = 4.0
"""A room that misses its plan by so many times its usual error of prediction plans again."""
_QUICK_HOURS = 1.25
_SOON = 0.75 * HOUR


class Cascade:
    """Decides when to plan again, and keeps the state's deviation from the plan."""

    def __init__(
        self, spec: RoomSpec, setpoints: Setpoints, outlook: Outlook, thermometer: Thermometer
    ) -> None:
        self._spec, self._setpoints, self._outlook = spec, setpoints, outlook
        self.planner = Planner(spec, setpoints, outlook, thermometer)
        self._lags = Lags(spec)
        self._made_for: object = None
        self._rows = 0
        self._planned = self._expected = math.nan
        self._measured = False
        self._miss = 0.0
        self._correction = 0.0
        """The W that the gain has added since the plan was made."""

    @property
    def deviation(self) -> Array:
        """The room's state less the planned one, without what the sensor's noise explains."""
        return self._lags.x

    @property
    def quick(self) -> bool:
        """Whether a move is made at once, and gives its heat in the hour that the gain knows."""
        lag = self.planner.observer.parameters[P.LAG]
        return bool(lag < math.log(_QUICK_HOURS)) and not self._spec.min_move

    @property
    def untried(self) -> bool:
        """Whether the room is in its first hours."""
        return self.planner.observer.days < UNTRIED_DAYS

    @property
    def follows_prices(self) -> bool:
        """Whether there are prices, and the room has shown that it can use them."""
        return self._outlook.has_prices and self.planner.observer.pays_back

    def planned(self, time: float, share: float) -> PlannedStep:
        """Return what was planned for the step that has just been taken."""
        price = float(self._outlook.price(np.array([time]))[0])
        if not self.planner.plan:
            return PlannedStep(time, math.nan, math.nan, price, share)
        return PlannedStep(time, self._expected, self._planned, price, share)

    def measure(self, time: float, y: float, watts: float, unit: float) -> None:
        """Take a step's reading, after a step at `watts`. The gain counts power in `unit`s."""
        plan = self.planner.plan
        if plan:
            self._miss, noise = y - plan.temperature(time), self.planner.observer.noise
            error = self._miss - min(max(self._miss, -noise), noise)
            self._lags.advance(error, (watts - self._planned) / unit, math.nan)
            self._lags.x[0], self._measured = error, True

    def update(
        self, time: float, new_row: bool, watts: float, off: bool, share: PowerShare, now: float
    ) -> None:
        """Plan again if that is due. The room has `watts`, and a row may have begun."""
        planner, spec = self.planner, self._spec
        self._rows += new_row
        allowed, middle = share.watts(now), time + spec.period / 2
        plan, observer = planner.plan, planner.observer
        self._expected = plan.temperature(time) if plan else math.nan
        due = plan is None or self._facts(off) != self._made_for
        if plan and new_row and not due:
            on_the_hour = round(time / spec.period) % spec.steps(HOUR) == 0
            due = on_the_hour or self._rows * observer.hours > 0.99 or self.untried
            due |= abs(self._miss) > _OFF_PLAN * observer.noise
            due |= abs(plan.power(middle)) > allowed + 0.05 * spec.full
        if due:
            self._outlook.forget(time)
            limits = (spec.idle, spec.idle) if off else spec.limits
            planner.replan(watts, limits, allowed, share.spare)
            self._made_for = self._facts(off)
            self._rows, self._miss, self._correction, self._measured = 0, 0.0, 0.0, False
            self._lags.rest()
        if planner.plan:
            self._planned = planner.plan.power(middle)

    def _facts(self, off: bool) -> object:
        """Return what a plan rests on, such that a change of it calls for a new one."""
        prices = self._outlook.prices.version * self.planner.observer.pays_back
        setpoints = str(self._setpoints.override), self._setpoints.wishes, self._setpoints.offset
        return prices, self._outlook.forecast.version, setpoints, off

    @property
    def power(self) -> float:
        """The W that the plan and the gain want together."""
        return self._planned + self._correction

    @property
    def correctable(self) -> bool:
        """Whether the gain can act on the deviation before the next plan will."""
        low, high = self._spec.limits
        inside = low < self._planned < high and self._planned != self._spec.idle
        return self.quick and inside and self._measured

    def correct(self, watts: float) -> None:
        """Add a step of the gain."""
        self._correction += watts

    def aim(self, time: float, reference: Reference | None) -> float:
        """Return the temperature that is planned for a little later, or else the `reference`."""
        if plan := self.planner.plan:
            return plan.temperature(time + self._spec.steps(_SOON) * self._spec.period)
        return reference.value if reference else math.nan

    def pinned(self, time: float) -> bool:
        """Return whether the room has one temperature to keep, and so nothing to choose."""
        heating, cooling = self._setpoints.at(time)
        if heating != cooling:
            return False
        return not self.follows_prices or all(map(math.isnan, self._setpoints.storage))

    def reference(self, time: float, y: float) -> Reference:
        """Return the planned temperature, and the power that may be used to hold it."""
        plan, (low, high) = self.planner.plan, self._spec.limits
        assert plan
        (heating, cooling), (floor, ceiling) = self._setpoints.at(time), self._setpoints.storage
        if heating < cooling:
            heats = low >= 0 or (high > 0 and (self._planned or heating + cooling - 2 * y) > 0)
            low, high = (max(low, 0.0), high) if heats else (low, min(high, 0.0))
        # Whatever the model says, nothing is stored past the bounds that the file gives.
        if y > max(ceiling, heating + 0.5):
            high = min(high, self._spec.idle)
        if y < min(floor, cooling - 0.5):
            low = max(low, self._spec.idle)
        miss = y - min(max(y, heating), cooling)
        return Reference(plan.temperature(time), None, (low, high), miss)

    def interrupt(self) -> None:
        """Drop the plan, as the room is not being followed."""
        self.planner.observer.distrust(lost=True)
        if self.planner.plan:
            self.planner.drop()
            self._lags.rest()
