"""Plans a room's next day: once an hour, and whenever something changes."""

import math
from dataclasses import replace

import numpy as np

from netlqr_ros.network.matrices import Array
from netlqr_ros.room.planning.forecasts import Outlook
from netlqr_ros.room.planning.model.greybox import Model, slots
from netlqr_ros.room.planning.model.kalman import Observer
from netlqr_ros.room.planning.model.physics import AIR
from netlqr_ros.room.planning.model.resampler import Rows
from netlqr_ros.room.planning.mpc.formulation import Expected, pose, widened
from netlqr_ros.room.planning.mpc.message import HOURS, Summary
from netlqr_ros.room.planning.mpc.neighbours import Neighbours
from netlqr_ros.room.planning.mpc.plan import Plan
from netlqr_ros.room.planning.mpc.problem import Problem, Solution
from netlqr_ros.room.planning.mpc.soft_start import Reach
from netlqr_ros.room.sensing.thermometer import Thermometer
from netlqr_ros.room.setpoints.schedule import Setpoints, band_error, week_seconds
from netlqr_ros.room.spec import RoomSpec

UNTRIED_DAYS = 1 / 8
"""For so long a new room plans at every row, and with care."""
_DAMPING = 0.5
"""The part of its last worths that a room keeps. Undamped, neighbours' plans take turns."""


class Planner:
    """Holds the model, the neighbours' plans and the room's own."""

    def __init__(
        self, spec: RoomSpec, setpoints: Setpoints, outlook: Outlook, thermometer: Thermometer
    ) -> None:
        self._spec, self._setpoints, self._outlook = spec, setpoints, outlook
        self.neighbours = Neighbours(spec)
        self._thermometer, self._sensor_stride = thermometer, 1
        self.restore(Model.blank(len(spec.adjacent)))

    def restore(self, model: Model) -> None:
        """Go on from what was learned before."""
        self._rows = Rows(self._spec, self._sensor_stride)
        self.observer = Observer(self._spec, model, self._rows.stride)
        self._measured = math.nan
        self._reach = Reach(1.01 * self._spec.min_move / (self._spec.full or math.inf))
        self._heat = self._blind_heat = self._worth = np.zeros((2, 1))
        self.drop()

    def keep_pace(self, sensor_stride: int) -> None:
        """Allow for a sensor that reports once in so many periods."""
        self._sensor_stride, rows = sensor_stride, Rows(self._spec, sensor_stride)
        if rows.stride == self._rows.stride:
            self._rows, rows.outdoor = rows, self._rows.outdoor
        elif self.observer.days < 1:  # It has taken held readings for new ones.
            self.restore(Model.blank(len(self._spec.adjacent)))
        else:
            self.restore(self.observer.model.without_record())

    def drop(self) -> None:
        """Give up the plan."""
        self.plan: Plan | None = None
        self.summary = Summary.none(len(self._spec.adjacent)).vector()

    def observe(
        self, time: float, y: float, watts: float, outdoor: float, *, stepping: bool, learning: bool
    ) -> bool:
        """End a period at `watts`. `y` is NaN if unknown. Return whether a row has begun."""
        observer, rows = self.observer, self._rows
        first = not len(observer.row)
        power, y = rows.end_period(time, watts, stepping, first), rows.reading(y, stepping or first)
        known = observer.state[AIR] if math.isnan(y) else y
        if power is None or math.isnan(known):
            return False
        rows.follow_weather(outdoor)
        self._measured = outdoor
        # With no outdoor sensor, the lasting load makes up for a wrong guess.
        guess = known - 10.0 * np.sign(sum(self._spec.limits))
        rows.outdoor = guess if math.isnan(rows.outdoor) else rows.outdoor
        slot = slots(week_seconds(np.array([time]), self._setpoints.zone))[0]
        weight = learning and not math.isnan(y)
        row = [time, y, 0.0, rows.outdoor, slot, weight, *self.neighbours.near(known)]
        observer.advance(np.array(row), power)
        self._reach.watch(y, power)
        return True

    def allow_for(self, strength: float) -> None:
        """Start again if a new room's full power moves it by `strength` K, and that is news."""
        if self.observer.days < UNTRIED_DAYS and self._reach.narrow(strength):
            self.observer.resize(strength)
            self.drop()

    def replan(self, watts: float, limits: tuple[float, float], share: float, spare: float) -> None:
        """Plan from the start of this row.

        The room has `watts`, and `share` of the limit now. It could lend `spare`.
        """
        observer, spec = self.observer, self._spec
        expected = self._expect()
        edges, starts = expected.edges, observer.horizon.edges[:-1]
        shares = np.maximum(np.minimum.reduceat(expected.around.share, starts), 0.0)
        shares[0] = share
        bounds = np.clip(np.array(limits)[:, None], -shares, shares)
        if observer.days < UNTRIED_DAYS:
            miss = band_error(observer.state[AIR], *self._setpoints.at(edges[0]))
            reach = spec.full * self._reach.share(float(miss))
            bounds[:, :2] = np.clip(bounds[:, :2], min(watts, -reach), max(watts, reach))
        problem, supply = pose(spec, observer, self._setpoints, expected, bounds, watts)
        if np.ptp(expected.prices) > 1e-6:
            problem = widened(problem, spec, self._setpoints, self._blind_path(problem, expected))
        solution = problem.solve(np.interp(edges[:-1], *self._heat))
        if not np.isfinite(solution.temperatures).all():
            self.drop()
            return
        self._heat = np.array([edges[:-1], solution.heat])
        planned = np.clip(spec.full * observer.valve.command(solution.heat / supply), *limits)
        path, slack = np.append(observer.state[AIR], solution.temperatures), spec.period / 2
        day = slice(int(np.searchsorted(edges, edges[0] + 24 * self.neighbours.hour - slack)) + 1)
        prices = self._outlook.price(edges[day] + slack)
        self.plan = Plan(edges[day], path[day], planned[day], prices, shares[day])
        need = None
        if spare > 0:
            pressed = np.log2(1 + np.maximum(-solution.slope / observer.horizon.hours, 0.0))
            unused = (shares - np.abs(planned)) / spec.full
            need = np.where(unused < 0.01, pressed * (shares < spec.full), -unused)
        self._publish(edges, path, solution, need, spare)

    def _expect(self) -> Expected:
        observer, horizon = self.observer, self.observer.horizon
        step = observer.stride * self._spec.period
        times = observer.row[0] + step * np.arange(horizon.steps + 1)
        middles = times[:-1] + step / 2
        hours = slots(week_seconds(middles, self._setpoints.zone))
        usual, guess = observer.usual_outdoor(hours), np.full(len(hours), self._rows.outdoor)
        if not math.isnan(usual[0]):  # Today's difference from a usual day fades over one.
            fading = np.exp(-observer.hours / 24 * np.arange(len(hours)))
            guess = usual + (self._rows.outdoor - usual[0]) * fading
        flat = np.ones(len(middles))
        return Expected(
            edges=times[horizon.edges],
            outdoor=self._outlook.outdoor(middles, guess, self._measured),
            load=observer.load[hours],
            around=self.neighbours.surroundings(middles, observer.state[AIR], observer.links),
            prices=self._outlook.relative_prices(middles) if observer.pays_back else flat,
            threshold=self._thermometer.threshold,
        )

    def _blind_path(self, problem: Problem, expected: Expected) -> Array | None:
        """Return the temperatures at a flat price, if the file leaves it to them how far to go."""
        (floor, ceiling), (least, most) = self._setpoints.storage, self._spec.limits
        if not ((most > 0 and math.isnan(ceiling)) or (least < 0 and math.isnan(floor))):
            return None
        prices, starts = self.observer.horizon.means(expected.prices), expected.edges[:-1]
        blind = replace(problem, price=problem.price / prices, worth=problem.worth / prices)
        solution = blind.solve(np.interp(starts, *self._blind_heat))
        self._blind_heat = np.array([starts, solution.heat])
        return solution.temperatures

    def _publish(
        self, edges: Array, path: Array, solution: Solution, need: Array | None, spare: float
    ) -> None:
        """Sum the plan up for the neighbours, and trade with them if it has a `need`."""
        horizon, neighbours = self.observer.horizon, self.neighbours
        start = edges[0] // neighbours.hour * neighbours.hour
        hours = start + neighbours.hour * np.arange(HOURS)

        def hourly(values: Array) -> Array:
            return np.interp(hours + neighbours.hour / 2, (edges[1:] + edges[:-1]) / 2, values)

        worth = hourly(-solution.pull @ horizon.by_flow / horizon.hours)
        if self._worth.shape[1] > 1:
            worth += _DAMPING * (np.interp(hours, *self._worth) - worth)
        self._worth = np.array([hours, worth])
        needs = np.zeros(HOURS) if need is None else hourly(need)
        if need is not None:
            neighbours.trade(start, needs, spare)
        links, temperatures = self._spec.full * self.observer.links, np.interp(hours, edges, path)
        self.summary = Summary(start, links, temperatures, worth, needs, neighbours.loans).vector()
