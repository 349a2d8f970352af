"""Follows a room with its physical model, a row at a time, and keeps that model fitted."""

import math
from dataclasses import replace

import numpy as np

from netlqr_ros.network.matrices import Array, Indices
from netlqr_ros.room.planning.model.greybox import (
    NEIGHBOURS,
    OUTDOOR,
    POWER,
    READING,
    RECORD_DAYS,
    SLOT,
    TIME,
    WEIGHT,
    Model,
)
from netlqr_ros.room.planning.model.horizon import Horizon
from netlqr_ros.room.planning.model.identification import fit
from netlqr_ros.room.planning.model.payback import pays_back
from netlqr_ros.room.planning.model.physics import (
    AIR,
    EMITTER,
    LASTING,
    MASS,
    PASSING,
    Dynamics,
    P,
    Valve,
    resized,
    stiffness,
    supply,
)
from netlqr_ros.room.spec import RoomSpec
from netlqr_ros.units import DAY, HOUR

_SURPRISE = 0.7
"""K. On its first day, a model that is off by this much is fitted again at once."""
_SETTLING = (1.5, 6.0)
"""The hours in which nothing is learned after a pause, and after a time with no rows."""
_BIAS_HOURS = 2.0
_FOLLOWING = 0.05
"""The share of the way to the estimate that the prior's mean goes each day."""


class Observer:
    """`state` is the estimate at the start of the present row. A row lasts about 15 minutes."""

    def __init__(self, spec: RoomSpec, model: Model, stride: int) -> None:
        self._spec, self.stride = spec, stride
        """The periods in a row."""
        self.hours = self.stride * spec.pace / HOUR
        self._day = max(1, round(24 / self.hours))
        self.state = np.full(5, math.nan)
        self.row: Array = np.zeros(0)
        """The present row, in the columns of a record."""
        self._rows: list[Array] = []
        self._age, self._settling, self._lost = model.age, 0, False
        self._model: Model = model
        self._misses = math.nan
        """The mean square of the last day's errors of prediction."""
        self._bias = 0.0
        """The mean of those of the last hours."""
        self.pays_back = False
        """Whether the room has shown that stored heat comes back, and so may follow prices."""
        self._adopt(model)

    @property
    def model(self) -> Model:
        """All that has been learned, with the rows since the last fit."""
        record = np.vstack([self._model.record, *self._rows])[-RECORD_DAYS * self._day :]
        return replace(self._model, record=record, age=self._age)

    @property
    def days(self) -> float:
        """The days that it has learned from."""
        return self._age / self._day

    @property
    def unrest(self) -> float:
        """The recent errors over the model's own, up to 1. Its record may hold wilder weeks."""
        return min(1.0, math.sqrt(self._misses) / self.noise)

    def distrust(self, *, lost: bool = False) -> None:
        """Learn nothing for a while. If the room is `lost`, the next reading is taken as it is."""
        self._settling = max(self._settling, round(_SETTLING[0] / self.hours))
        self._lost |= lost

    def advance(self, row: Array, power: float) -> None:
        """End the present row, in which the room had the share `power`, and begin `row`."""
        last, seconds = self.row, self.stride * self._spec.period
        if len(last):
            last[POWER] = power
        elif len(self._model.record):
            last = self._model.record[-1]
        missed = round((row[TIME] - last[TIME]) / seconds) - 1 if len(last) else 0
        if len(self.row):
            self._close(self.row)
        if not 0 <= missed <= _SETTLING[1] / self.hours:
            self._settling, self._lost = round(_SETTLING[1] / self.hours), True
        elif missed:
            self.distrust(lost=True)
            for _ in range(missed):
                last = last.copy()
                last[[TIME, READING, WEIGHT]] = last[TIME] + seconds, math.nan, 0.0
                self._close(last)
        self.row, y = row, row[READING]
        row[WEIGHT] *= not self._settling
        self._settling = max(self._settling - 1, 0)
        if math.isnan(y):
            return
        if math.isnan(self.state[AIR]):
            self._start(y, power)
        elif self._lost:
            self._bias = 0.0
            # Air that was aired comes back to its walls, so they have moved by less.
            self.state[[AIR, MASS]] += (y - self.state[AIR]) * np.array([1.0, 0.3])
        elif row[WEIGHT] and self._fit_due(abs(y - self.state[AIR])):
            self._fit()
        miss = y - self.state[AIR]
        self._misses = self.noise**2 if math.isnan(self._misses) else self._misses
        self._misses += (min(miss**2, 25 * self.noise**2) - self._misses) / self._day
        self.state += self._dynamics.gain[0] * miss
        self._follow_bias(miss)
        self.state[PASSING:] = np.minimum(np.maximum(self.state[PASSING:], -2.0), 2.0)
        self._lost = False

    def resize(self, strength: float) -> None:
        """Go on from the prior of a room that full power moves by `strength` K in 15 minutes."""
        mean = resized(len(self.links), 4 * strength)
        self.state[PASSING:] = 0.0
        self._adopt(replace(self.model, parameters=mean, centre=mean))

    def usual_outdoor(self, slots: Indices) -> Array:
        """Return the last week's mean outdoor temperature at some hours, or NaN if unknown."""
        return self._outdoor[slots % 24]

    def supply(self, outdoor: Array) -> Array:
        """Return the factor by which the weather changes the valve's heat."""
        return supply(self.parameters, outdoor, self._model.weather)

    def _start(self, y: float, power: float) -> None:
        self.state = np.array([y, y, power, 0.0, 0.0])
        record = self._model.record
        if np.isfinite(record[:, READING]).any():
            replayed = fit(self.model, self.hours, 0)[1]
            self.state[LASTING] = replayed[LASTING]
            if not self._lost or 0 < self.row[TIME] - record[-1, TIME] < _SETTLING[1] * HOUR:
                self.state = replayed
        else:
            self._model = replace(self._model, ground=y)
            self.state[EMITTER] = power or 0.25 * np.sign(sum(self._spec.limits))
            self.ground = y

    def _close(self, row: Array) -> None:
        self._rows.append(row)
        self._age += int(row[WEIGHT])
        others = np.where(np.isfinite(row[NEIGHBOURS:]), row[NEIGHBOURS:], self.state[AIR])
        flow = self.links @ others + self.load[int(row[SLOT])]
        (heat,) = self.valve.heat(row[POWER]) * self.supply(row[OUTDOOR])
        inputs = [heat, row[OUTDOOR], flow, self.ground]
        self.state = self._dynamics.A[0] @ self.state + self._dynamics.B[0] @ inputs
        if len(self._rows) > self._day:  # A room that does not learn still notes the weather.
            self._adopt(self.model)

    def _follow_bias(self, miss: float) -> None:
        """Take errors that keep their sign for a lasting load, however sure the model is."""
        self._bias -= (miss - self._bias) * math.expm1(-self.hours / _BIAS_HOURS)
        excess = math.copysign(max(abs(self._bias) - self.noise, 0.0), self._bias)
        if excess * miss > 0:
            self.state[AIR] += 0.5 * math.copysign(min(abs(excess), abs(miss)), miss)
            self.state[LASTING] += stiffness(self.parameters) * excess * min(self.hours, 0.5)

    def _fit_due(self, miss: float) -> bool:
        age, day = self._age, self._day
        if age < day and age >= 2 and miss > _SURPRISE:
            return True
        # Rooms take turns, so that a process with many never fits them all in one step.
        every = max(day // 8 if age < day else day // 2 if age < 3 * day else day, 1)
        return age >= 4 and (age + self._spec.i) % every == 0

    def _fit(self) -> None:
        model, iterations = self.model, 5 if self.days < 3 else 3 if self.days < 7 else 1
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                fitted, state = fit(model, self.hours, iterations)
        except (np.linalg.LinAlgError, ValueError):
            return
        if np.isfinite(state.sum() + fitted.doubt.sum() + fitted.load.sum()):
            if self.days > RECORD_DAYS:
                centre = model.centre + _FOLLOWING * (fitted.parameters - model.centre)
                fitted = replace(fitted, centre=centre)
            self.state = state
            self._adopt(fitted)

    def _adopt(self, model: Model) -> None:
        self._model, self._rows = model, []
        self._dynamics = Dynamics.of(model.parameters[None], self.hours)
        self.horizon = Horizon(self._dynamics, self.hours)
        self.parameters, self.doubt = model.parameters, model.doubt
        self.load, self.ground = stiffness(model.parameters) * model.load, model.ground
        self.links: Array = np.exp(model.parameters[P.LINKS :])
        self.pays_back = pays_back(model.parameters, model.doubt, self.days, self.pays_back)
        self.valve = Valve.of(model.parameters)
        self.noise = float(self._dynamics.variance[0] ** 0.5)
        """The K by which a reading is usually off its prediction."""
        week = model.record[-7 * self._day :]
        week = week[week[:, TIME] > week[-1:, TIME] - 7 * DAY]
        hours = week[:, SLOT].astype(int) % 24
        counts = np.bincount(hours, minlength=24)
        self._outdoor = np.full(24, math.nan)
        if counts.all():
            self._outdoor = np.bincount(hours, week[:, OUTDOOR]) / counts
