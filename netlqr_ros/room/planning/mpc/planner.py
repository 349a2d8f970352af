"""A room's MPC: it solves for the next day, and tells the neighbours of its plan."""

import math
from dataclasses import replace

import numpy as np

from netlqr_ros.live.limits import Bounds
from netlqr_ros.network.matrices import Array
from netlqr_ros.room.equipment.power_share import PowerShare
from netlqr_ros.room.planning.forecasts import Forecasts
from netlqr_ros.room.planning.model.greybox import GreyBoxModel, slots
from netlqr_ros.room.planning.model.kalman import KalmanFilter
from netlqr_ros.room.planning.model.physics import AIR
from netlqr_ros.room.planning.model.resampler import Resampler
from netlqr_ros.room.planning.mpc import formulation
from netlqr_ros.room.planning.mpc.allowance import Allowance
from netlqr_ros.room.planning.mpc.claim import Claim
from netlqr_ros.room.planning.mpc.formulation import Disturbances, SharedRun
from netlqr_ros.room.planning.mpc.loans import Loans
from netlqr_ros.room.planning.mpc.message import HOURS, PlanSummary
from netlqr_ros.room.planning.mpc.neighbours import Neighbours, prices_vary
from netlqr_ros.room.planning.mpc.problem import Problem, Solution
from netlqr_ros.room.planning.mpc.soft_start import SoftStart
from netlqr_ros.room.planning.plan import Plan
from netlqr_ros.room.planning.pulses.pulser import Pulser
from netlqr_ros.room.sensing.thermometer import Thermometer
from netlqr_ros.room.setpoints.schedule import Setpoints, band_error, week_seconds
from netlqr_ros.room.spec import RoomSpec

_UNTRIED_DAYS = 1 / 8  # For so long a new room plans at every row, and with a soft start.
_DAMPING = 0.5  # The part of its last value of heat that a room keeps, or plans would take turns.
_OVER_MIN_MOVE = 1.01  # The soft start must allow a move that passes the deadband.
_OUTDOOR_GUESS = 10.0  # K from the room, with no sensor. The lasting load makes up for the error.


class Planner:
    """Holds the model, the neighbours' plans and the room's own."""

    def __init__(
        self,
        spec: RoomSpec,
        setpoints: Setpoints,
        forecasts: Forecasts,
        thermometer: Thermometer,
        pulser: Pulser,
    ) -> None:
        self._pulser = pulser
        self._spec, self._setpoints, self._forecasts = spec, setpoints, forecasts
        self.neighbours, self._loans = Neighbours(spec), Loans(spec)
        self.plan: Plan | None = None
        self.stores = False  # Whether heat costs less in some hours of the plan than in others.
        self._thermometer, self._sensor_stride = thermometer, 1
        self.restore(GreyBoxModel.blank(len(spec.adjacent)))

    @property
    def untried(self) -> bool:
        """Whether the room is in its first hours."""
        return self.filter.days < _UNTRIED_DAYS

    @property
    def outdoor(self) -> float:
        """The outdoor °C that the model works with."""
        return self._resampler.outdoor

    def restore(self, model: GreyBoxModel) -> None:
        """Go on from what was learned before."""
        self._resampler = Resampler(self._spec, self._sensor_stride)
        self.filter = KalmanFilter(self._spec, model, self._resampler.stride)
        self._measured, limits = math.nan, self._spec.limits
        self._soft_start = SoftStart(_OVER_MIN_MOVE * limits.min_move / (limits.full or math.inf))
        self._heat = self._blind_heat = self._heat_value = np.zeros((2, 1))
        self.drop()

    def keep_pace(self, sensor_stride: int) -> None:
        """Allow for a sensor that reports once in so many periods."""
        self._sensor_stride, rows = sensor_stride, Resampler(self._spec, sensor_stride)
        if rows.stride == self._resampler.stride:
            self._resampler, rows.outdoor = rows, self._resampler.outdoor
        elif self.filter.days < 1:  # It has taken held readings for new ones.
            self.restore(GreyBoxModel.blank(len(self._spec.adjacent)))
        else:
            self.restore(self.filter.model.without_record())

    def drop(self) -> None:
        """Give up the plan."""
        if self.plan:
            self._loans.drop_claim()
        self.plan, self._summary = None, PlanSummary.none(len(self._spec.adjacent))

    def summary(self, *, followed: bool) -> Array:
        """Return what the neighbours are told. A plan that is not `followed` would mislead them."""
        summary = self._summary if followed else PlanSummary.none(len(self._spec.adjacent))
        return self._loans.added_to(summary).vector()

    def lend(self, time: float, share: PowerShare, watts: float | None, now: float) -> None:
        """Set the next offers. The room has `watts` of heat, or None if it commands nothing."""
        if share.routes.edges:
            plans = self.neighbours.plans(time)
            share.lend(*self._loans.settle(time, share, watts, plans, now), now)

    def observe(
        self, time: float, y: float, watts: float, outdoor: float, *, stepping: bool, learning: bool
    ) -> bool:
        """End a period at `watts`. `y` is NaN if unknown. Return whether a row has begun."""
        kalman, rows = self.filter, self._resampler
        first = not len(kalman.row)
        power, y = rows.end_period(time, watts, stepping, first), rows.reading(y, stepping or first)
        known = kalman.state[AIR] if math.isnan(y) else y
        if power is None or math.isnan(known):
            return False
        rows.follow_weather(outdoor)
        self._measured = outdoor
        guess = known - _OUTDOOR_GUESS * self._spec.direction
        rows.outdoor = guess if math.isnan(rows.outdoor) else rows.outdoor
        slot = slots(week_seconds(np.array([time]), self._setpoints.zone))[0]
        weight = learning and not math.isnan(y)
        row = [time, y, 0.0, rows.outdoor, slot, weight, *self.neighbours.near(known)]
        kalman.advance(np.array(row), power)
        self._soft_start.watch(y, power)
        return True

    def allow_for(self, strength: float) -> None:
        """Start again if a new room's full power moves it by `strength` K, and that is news."""
        if self.untried and self._soft_start.narrow(strength):
            self.filter.resize(strength)
            self.drop()

    def replan(self, watts: float, limits: Bounds, share: PowerShare, now: float) -> None:
        """Plan from the start of this row. The room has `watts`, and its `share` of the limit."""
        kalman, spec = self.filter, self._spec
        expected = self._predict()
        edges = expected.edges
        counted = self._loans.shares((edges[1:] + edges[:-1]) / 2)
        outdoor = kalman.horizon.means(expected.outdoor)
        allowance = Allowance.of(share, now, counted, outdoor)
        bounds = allowance.bounds(limits)
        if self.untried:
            miss = band_error(kalman.state[AIR], *self._setpoints.at(edges[0]))
            reach = spec.limits.full * self._soft_start.share(float(miss))
            bounds[:, :2] = np.clip(bounds[:, :2], min(watts, -reach), max(watts, reach))
        setpoints = self._setpoints
        problem, supply = formulation.formulate(spec, kalman, setpoints, expected, bounds, watts)
        self.stores = prices_vary(expected.prices) or bool(expected.shared)
        if self.stores:
            blind = self._blind_path(problem, expected)
            problem = formulation.widened(problem, spec, setpoints, blind)
        solution = problem.solve(np.interp(edges[:-1], *self._heat))
        if not np.isfinite(solution.temperatures).all():
            self.drop()
            return
        self._heat = np.array([edges[:-1], solution.heat])
        planned = np.clip(spec.limits.full * kalman.valve.command(solution.heat / supply), *limits)
        path, slack = np.append(expected.state[AIR], solution.temperatures), spec.period / 2
        day = slice(int(np.searchsorted(edges, edges[0] + 24 * self.neighbours.hour - slack)) + 1)
        prices = self._forecasts.price(edges[day] + slack)
        regret, shares = solution.by_heat / kalman.horizon.hours, allowance.heat(planned)
        self.plan = Plan(edges[day], path[day], planned[day], prices, shares[day], regret[day])
        controls = limits[0] < limits[1]
        if math.isfinite(share.own):
            saving = -regret * controls
            low, high = setpoints.to_aim_at(edges[1:])
            ahead = np.where(planned > 0, path[1:] - low, high - path[1:])
            rates = allowance.rates(planned)
            claim = Claim.of_plan(spec.limits, planned, counted / rates, saving, ahead)
            self._loans.claim(edges, claim.drawing(rates))
        self._sum_up(edges, path, solution, controls=controls)

    def _predict(self) -> Disturbances:
        kalman, horizon = self.filter, self.filter.horizon
        step = kalman.stride * self._spec.period
        times = kalman.row[0] + step * np.arange(horizon.steps + 1)
        middles = times[:-1] + step / 2
        hours = slots(week_seconds(middles, self._setpoints.zone))
        usual, guess = kalman.usual_outdoor(hours), np.full(len(hours), self._resampler.outdoor)
        if not math.isnan(usual[0]):  # Today's difference from a usual day fades over one.
            fading = np.exp(-kalman.hours / 24 * np.arange(len(hours)))
            guess = usual + (self._resampler.outdoor - usual[0]) * fading
        outdoor, pulser = self._forecasts.outdoor(middles, guess, self._measured), self._pulser
        prices = self._prices(middles, outdoor) if kalman.pays_back else np.ones(len(middles))
        own = np.interp(middles - self._spec.hour / 2, *self._heat_value)
        return Disturbances(
            edges=times[horizon.edges],
            outdoor=outdoor,
            load=kalman.load[hours],
            around=self.neighbours.surroundings(
                middles, kalman.state[AIR], kalman.links, prices, own
            ),
            prices=prices,
            threshold=self._thermometer.threshold,
            state=kalman.state - pulser.ripple.state,
            ripple=pulser.shape.ripple if pulser.shape else 0.0,
            shared=self._shared_run(middles) if kalman.pays_back else None,
        )

    def _shared_run(self, times: Array) -> SharedRun | None:
        pulser, cost = self._pulser, self._pulser.cost
        if not (pulser.shape and cost.running and cost.size < 1):
            return None
        others = pulser.duty.of_others(cost.main, times)
        part = cost.running / float(cost.mean(self.outdoor))
        return None if others is None else SharedRun(others, cost.size, part)

    def _prices(self, times: Array, outdoor: Array) -> Array:
        """Return the prices of heat, with a mean of 1. It is cheaper where the COP is higher."""
        prices, cost = self._forecasts.relative_prices(times), self._pulser.cost
        if not cost.varies:
            return prices
        prices = prices * cost.mean(outdoor)
        return prices / prices.mean()

    def _blind_path(self, problem: Problem, expected: Disturbances) -> Array | None:
        """Return the temperatures at a flat price, if the file leaves it to them how far to go."""
        if not any(formulation.unbounded_sides(self._spec, self._setpoints)):
            return None
        horizon, starts = self.filter.horizon, expected.edges[:-1]
        reward = self.filter.hours * horizon.sums(expected.around.flat_value)
        blind = replace(problem, price=horizon.hours, reward=reward, running=None)
        solution = blind.solve(np.interp(starts, *self._blind_heat))
        self._blind_heat = np.array([starts, solution.heat])
        return solution.temperatures

    def _sum_up(self, edges: Array, path: Array, solution: Solution, *, controls: bool) -> None:
        """Sum the plan up. Its neighbours' heat saves a room nothing unless it `controls`."""
        horizon, hour = self.filter.horizon, self.neighbours.hour
        start = edges[0] // hour * hour
        hours = start + hour * np.arange(HOURS)
        value = -solution.by_temperature @ horizon.by_flow / horizon.hours
        value = np.interp(hours + hour / 2, (edges[1:] + edges[:-1]) / 2, value)
        if self._heat_value.shape[1] > 1:
            value += _DAMPING * (np.interp(hours, *self._heat_value) - value)
        self._heat_value = np.array([hours, value])
        self._summary = self._summary._replace(
            start=start,
            links=self._spec.limits.full * self.filter.links,
            temperatures=np.interp(hours, edges, path),
            heat_value=value * controls,
        )
