"""A Kalman filter on a room's grey-box model, which it fits again as the record grows."""

import math
from dataclasses import replace

import numpy as np

from netlqr_ros.network.matrices import Array, Indices
from netlqr_ros.room.planning.model import physics
from netlqr_ros.room.planning.model.greybox import RECORD_DAYS, Column, GreyBoxModel
from netlqr_ros.room.planning.model.heat_observer import HeatObserver
from netlqr_ros.room.planning.model.horizon import Horizon
from netlqr_ros.room.planning.model.identification import fit
from netlqr_ros.room.planning.model.payback import pays_back
from netlqr_ros.room.planning.model.physics import AIR, EMITTER, LASTING, MASS, PASSING, Dynamics, P
from netlqr_ros.room.spec import RoomSpec
from netlqr_ros.room.supervision.delivery import LOOK_BACK
from netlqr_ros.units import DAY, HOUR

_SURPRISE = 0.7  # K. On its first day, a model that is off by this much is fitted again at once.
_SETTLING = (1.5, 6.0)  # Hours in which nothing is learned: after a pause, and after a long gap.
_BIAS_HOURS = 2.0  # Innovations that keep their sign for so long are a load.
_BIAS_GAIN = 0.5  # The share of such a bias that goes into the air, and at most into the load.
_FOLLOWING = 0.05  # The share of the way to the estimate that the prior's mean goes each day.
_AIRED = np.array([1.0, 0.3])  # How far the air and the mass have moved, for a K of an airing.
_OUTLIER = 5  # Standard deviations. A larger innovation counts as no more.
_TRUSTED_DAYS = 1.5  # A younger model cannot tell a fault of the heater from its own.
_LARGEST_LOAD = 2.0  # In shares of full power.
_FITS = ((1, 8, 5), (3, 2, 5), (7, 1, 3), (math.inf, 1, 1))
"""Up to an age in days: the fits a day, and the iterations in each. A young model moves most."""
_LEAST_ROWS = (2, 4)  # For a fit after a surprise, and for a regular one.


class KalmanFilter:
    """`state` is the estimate at the start of the present row. A row lasts about 15 minutes."""

    def __init__(self, spec: RoomSpec, model: GreyBoxModel, stride: int) -> None:
        self._spec, self.stride = spec, stride  # The periods in a row.
        self.hours = self.stride * spec.pace / HOUR
        self._day = max(1, round(24 / self.hours))
        self.state = np.full(physics.ORDER, math.nan)
        self.row: Array = np.zeros(0)  # The present one, in the columns of a record.
        self._rows: list[Array] = []
        self._age, self._settling, self._lost = model.age, 0, False
        self._model: GreyBoxModel = model
        self._mean_square, self._bias = math.nan, 0.0  # Of the recent innovations.
        self.pays_back = False  # Whether stored heat comes back, so that it may follow prices.
        limits, rows = spec.limits, math.ceil(LOOK_BACK / HOUR / self.hours)
        bounds = (
            min(limits.low, 0.0) / (limits.full or 1),
            max(limits.high, 0.0) / (limits.full or 1),
        )
        self._observer = HeatObserver(self.hours, rows, bounds)
        self._heater_fails = False
        self._adopt(model)

    @property
    def model(self) -> GreyBoxModel:
        """All that has been learned, with the rows since the last fit."""
        record = np.vstack([self._model.record, *self._rows])[-RECORD_DAYS * self._day :]
        return replace(self._model, record=record, age=self._age)

    @property
    def days(self) -> float:
        """The days that it has learned from."""
        return self._age / self._day

    @property
    def innovation_ratio(self) -> float:
        """The recent innovations over the model's own, up to 1. Its record may be wilder."""
        return min(1.0, math.sqrt(self._mean_square) / self.innovation_std)

    @property
    def extra_heat(self) -> float:
        """The share of full power that comes beyond the command, or NaN in a young model."""
        return self._observer.extra if self.days >= _TRUSTED_DAYS else math.nan

    def doubt_heater(self, *, fails: bool, powerless: bool) -> None:
        """While the heater `fails`, record the heat that came in place of the command.

        The filter has taken the fault for a load. That gives a weak heater more power, and so is
        undone only while the room is `powerless`, and when the fault is over.
        """
        if fails and not self._heater_fails:
            self._model, self._rows = self.model, []
            for row, heat in zip(
                self._model.record[::-1], reversed(self._observer.came), strict=False
            ):
                self._rewrite(row, heat)
        if (powerless or self._heater_fails > fails) and np.isfinite(self._observer.state).all():
            self.state = self._observer.state
        self._heater_fails = fails

    def suspend_learning(self, *, lost: bool = False) -> None:
        """Learn nothing for a while. If the room is `lost`, the next reading is taken as it is."""
        self._settling = max(self._settling, round(_SETTLING[0] / self.hours))
        self._lost |= lost

    def advance(self, row: Array, power: float) -> None:
        """End the present row, in which the room had the share `power`, and begin `row`."""
        last, seconds = self.row, self.stride * self._spec.period
        if len(last):
            last[Column.POWER] = power
        elif len(self._model.record):
            last = self._model.record[-1]
        missed = round((row[Column.TIME] - last[Column.TIME]) / seconds) - 1 if len(last) else 0
        if len(self.row):
            self._close(self.row)
        if not 0 <= missed <= _SETTLING[1] / self.hours:
            self._settling, self._lost = round(_SETTLING[1] / self.hours), True
        elif missed:
            self.suspend_learning(lost=True)
            for _ in range(missed):
                last = last.copy()
                last[Column.TIME] += seconds
                last[Column.READING], last[Column.WEIGHT] = math.nan, 0.0
                self._close(last)
        self.row, y = row, row[Column.READING]
        row[Column.WEIGHT] *= not self._settling
        self._settling = max(self._settling - 1, 0)
        if math.isnan(y):
            return
        predicted = self.state.copy()
        if math.isnan(self.state[AIR]):
            self._start(y, power)
        elif self._lost:
            self._bias = 0.0
            self.state[[AIR, MASS]] += (y - self.state[AIR]) * _AIRED
        elif row[Column.WEIGHT] and self._fit_due(abs(y - self.state[AIR])):
            self._fit()
        self._observer.follow(predicted, self.state)
        self._observer.correct(y)
        innovation = y - self.state[AIR]
        variance = self.innovation_std**2
        before = variance if math.isnan(self._mean_square) else self._mean_square
        square = min(innovation**2, _OUTLIER**2 * variance)
        self._mean_square = before + (square - before) / self._day
        self.state += self._dynamics.gain[0] * innovation
        self._follow_bias(innovation)
        loads = self.state[PASSING:]
        loads[:] = np.minimum(np.maximum(loads, -_LARGEST_LOAD), _LARGEST_LOAD)
        self._lost = False

    def resize(self, strength: float) -> None:
        """Go on from the prior of a room that full power moves by `strength` K in 15 minutes."""
        mean = physics.resized(len(self.links), 4 * strength)
        self.state[PASSING:] = 0.0
        self._adopt(replace(self.model, parameters=mean, prior_mean=mean))

    def usual_outdoor(self, slots: Indices) -> Array:
        """Return the last week's mean outdoor temperature at some hours, or NaN if unknown."""
        return self._outdoor[slots % 24]

    def supply(self, outdoor: Array) -> Array:
        """Return the factor by which the weather changes the valve's heat."""
        return physics.supply(self.parameters, outdoor, self._model.usual_outdoor)

    def _start(self, y: float, power: float) -> None:
        self.state = np.array([y, y, power, 0.0, 0.0])
        record = self._model.record
        if np.isfinite(record[:, Column.READING]).any():
            replayed = fit(self.model, self.hours, 0)[1]
            self.state[LASTING] = replayed[LASTING]
            if (
                not self._lost
                or 0 < self.row[Column.TIME] - record[-1, Column.TIME] < _SETTLING[1] * HOUR
            ):
                self.state = replayed
        else:
            self._model = replace(self._model, ground=y)
            self.state[EMITTER] = power or physics.USUAL_HEAT * self._spec.direction
            self.ground = y

    def _close(self, row: Array) -> None:
        self._rows.append(row)
        self._age += int(row[Column.WEIGHT])
        others = np.where(
            np.isfinite(row[Column.NEIGHBOURS :]), row[Column.NEIGHBOURS :], self.state[AIR]
        )
        flow = self.links @ others + self.load[int(row[Column.SLOT])]
        (heat,) = self.valve.heat(row[Column.POWER]) * self.supply(row[Column.OUTDOOR])
        inputs = np.array([heat, row[Column.OUTDOOR], flow, self.ground])
        self._observer.predict(inputs, None if self._heater_fails else self.state[LASTING])
        if self._heater_fails:
            self._rewrite(row, self._observer.came[-1])
        self.state = self._dynamics.A[0] @ self.state + self._dynamics.B[0] @ inputs
        if len(self._rows) > self._day:  # A room that does not learn still notes the weather.
            self._adopt(self.model)

    def _rewrite(self, row: Array, heat: float) -> None:
        """Make a row say what `heat` came. It keeps the walls' state true, and teaches nothing."""
        if math.isfinite(heat):
            (row[Column.POWER],) = self.valve.command(heat / self.supply(row[Column.OUTDOOR]))
        row[Column.WEIGHT] = 0.0

    def _follow_bias(self, innovation: float) -> None:
        """Take errors that keep their sign for a lasting load, however sure the model is."""
        self._bias -= (innovation - self._bias) * math.expm1(-self.hours / _BIAS_HOURS)
        excess = math.copysign(max(abs(self._bias) - self.innovation_std, 0.0), self._bias)
        if excess * innovation > 0:
            self.state[AIR] += _BIAS_GAIN * min(excess, innovation, key=abs)
            gain = min(self.hours, _BIAS_GAIN)
            self.state[LASTING] += physics.stiffness(self.parameters) * excess * gain

    @property
    def _schedule(self) -> tuple[int, int]:
        return next((fits, iterations) for days, fits, iterations in _FITS if self.days < days)

    def _fit_due(self, innovation: float) -> bool:
        age, day = self._age, self._day
        if _LEAST_ROWS[0] <= age < day and innovation > _SURPRISE:
            return True
        # Rooms take turns, so that a process with many never fits them all in one step.
        every = max(day // self._schedule[0], 1)
        return age >= _LEAST_ROWS[1] and (age + self._spec.i) % every == 0

    def _fit(self) -> None:
        model, iterations = self.model, self._schedule[1]
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                fitted, state = fit(model, self.hours, iterations)
        except (np.linalg.LinAlgError, ValueError):
            return
        if np.isfinite(state.sum() + fitted.std.sum() + fitted.load.sum()):
            if self.days > RECORD_DAYS:
                prior_mean = model.prior_mean + _FOLLOWING * (fitted.parameters - model.prior_mean)
                fitted = replace(fitted, prior_mean=prior_mean)
            self.state = state
            self._adopt(fitted)

    def _adopt(self, model: GreyBoxModel) -> None:
        self._model, self._rows = model, []
        self._dynamics = Dynamics.of(model.parameters[None], self.hours)
        self._observer.adopt(self._dynamics)
        self.horizon = Horizon(self._dynamics, self.hours)
        self.parameters, self.std = model.parameters, model.std
        self.load, self.ground = physics.stiffness(model.parameters) * model.load, model.ground
        self.links: Array = np.exp(model.parameters[P.LINKS :])
        self.pays_back = pays_back(model.parameters, model.std, self.days, self.pays_back)
        self.valve = physics.Valve.of(model.parameters)
        self.innovation_std = float(self._dynamics.variance[0] ** 0.5)
        week = model.record[-7 * self._day :]
        week = week[week[:, Column.TIME] > week[-1:, Column.TIME] - 7 * DAY]
        hours = week[:, Column.SLOT].astype(int) % 24
        counts = np.bincount(hours, minlength=24)
        self._outdoor = np.full(24, math.nan)
        if counts.all():
            self._outdoor = np.bincount(hours, week[:, Column.OUTDOOR]) / counts
