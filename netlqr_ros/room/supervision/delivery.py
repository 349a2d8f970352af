"""Compares the heat that a room has asked for with what has happened, and names a mismatch.

A room is named only while it is off its set-point and not on its way there. Then either its model
shows that the heat is far from the command, or the command has sat at its limit for hours.
"""

import enum
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from netlqr_ros.room.spec import QUARTER, RoomSpec
from netlqr_ros.units import HOUR

LOOK_BACK = 6 * HOUR  # A fault is named within this, so what was learned in it is suspect.
_MUCH = 0.35  # Of full power. Less that is missing, or comes unasked, is the model's own error.
_SHORT = (2.0, 0.55)  # For so many hours, under this share of the command has come.
_SURPLUS = (4.0, 0.7)  # For so many hours, so much of full power comes unasked.
_LEVEL, _ONSET = 0.6, 1.5  # By day it must also stay over this, and have set in within these hours.
_AT_LIMIT, _LIMIT_HOURS = 0.9, 4.0  # Of the most that it may ask for, and for how long.
_IDLE, _IDLE_HOURS = 0.05, 12.0  # A room that drifts off with no power, for longer than the sun.
_NEAR, _OFF, _FAR_OFF = (
    0.3,
    1.0,
    2.0,
)  # K from the set-point: at it, on the way back, and far over it.
_WELL_OFF = 1.5  # K at full power. The coldest nights may take a sound room nearly so far.
_ARRIVAL_HOURS = 24.0  # A room that would take longer to its set-point is not on its way.
_NOT_WEATHER = (8.0, 15.0)  # K past the outdoors, to blame a heater with a model and with none.
_PLEASANT = (18.0, 24.0)  # °C. People and the next room can take an idle room anywhere in this.
_RECOVERY = (3.0, 0.25)  # Within so many hours, a mended room makes up so much of its error.
_CALM_HOURS = 12.0  # At its set-point, after which a lower one counts as reached.


class Mismatch(enum.Enum):
    """What a room is told. `{heat}` is heat or cooling, and `{cold}` the way that it is off."""

    SHORT = (
        "the room gets far less {heat} than it asks for: a valve may be stuck, a thermostat or "
        "the source off, a window open, or the sensor another room's"
    )
    SURPLUS = (
        "the room gets far more {heat} than it asks for: a valve or a relay may be stuck open, or "
        "the sensor another room's"
    )
    LIMIT = (
        "the room stays too {cold} at full power: its heater may be too small or get no {heat}, "
        "a window may be open, or the sensor another room's"
    )
    SHARE = "the room stays too {cold} on all that it can have of the power_limit"


class Sample(NamedTuple):
    """One period. Powers are in shares of the room's largest."""

    y: float
    error: float  # The K outside the set-points.
    beyond: float  # The K outside all that the room may have aimed at lately.
    asked: float
    low: float
    high: float  # With `low`, what it could have asked for.
    extra: float  # What has come beyond the command, by a model that is trusted; or else NaN.
    outdoor: float
    daylight: bool
    quick: bool  # Behind a slow heater, the morning sun looks like a sudden heat.


class DeliveryMonitor:
    """`mismatch` holds until the room is back at its set-point, or plainly on its way."""

    def __init__(self, spec: RoomSpec) -> None:
        self._spec, self._stride = spec, spec.steps(QUARTER)
        self._hours = self._stride * spec.pace / HOUR
        self._periods: list[Sample] = []
        self._rows: deque[Sample] = deque(maxlen=self._count(_IDLE_HOURS))
        self.mismatch: Mismatch | None = None
        self._side = 0.0  # 1 if the room is too cold, and −1 if it is too warm.
        self._missed = math.nan

    @property
    def warning(self) -> str:
        """The mismatch in words, or an empty text."""
        heats = (self._side > 0) != (self.mismatch is Mismatch.SURPLUS)
        heat, cold = "heat" if heats else "cooling", "cold" if self._side > 0 else "warm"
        return self.mismatch.value.format(heat=heat, cold=cold) if self.mismatch else ""

    @property
    def fails(self) -> bool:
        """Whether the command says little of the heat, so that nothing may be learned from it."""
        return self.mismatch not in (None, Mismatch.SHARE)

    @property
    def powerless(self) -> bool:
        """Whether the heater `fails`, and the room can ask for nothing better."""
        return self.fails and (self.mismatch is Mismatch.SURPLUS or self._at_limit(self._side, 0))

    def watch(self, sample: Sample, coarse: float) -> None:
        """Take a period under control. The room may move by `coarse` K with its reading still."""
        self._periods.append(sample)
        if len(self._periods) < self._stride:
            return
        asked = sum(each.asked for each in self._periods) / self._stride
        self._periods.clear()
        self._rows.append(sample._replace(asked=asked))
        if self.mismatch and self._mended():
            self.mismatch = None
            self._rows.clear()
        elif abs(off := sample.error or sample.beyond) > _NEAR:
            side = -math.copysign(1.0, off)
            found = self._lacks(side, coarse) or self._overrun(side)
            if found and not (found is Mismatch.LIMIT and self.fails):
                self.mismatch, self._side, self._missed = found, side, sample.y - sample.error

    def _lacks(self, side: float, coarse: float) -> Mismatch | None:
        """Judge a room that asks for heat and is cold, or asks for cooling and is warm."""
        last, (hours, share) = self._rows[-1], _SHORT
        if side * last.asked <= _IDLE or -side * last.error <= _NEAR or not self._covers(hours):
            return None
        rows = self._latest(hours)
        short = all(-side * r.extra > max(_MUCH, (1 - share) * side * r.asked) for r in rows)
        if short and not self._on_its_way(side, hours):
            return Mismatch.SHORT
        stalled = self._covers(_LIMIT_HOURS) and self._at_limit(side, _LIMIT_HOURS)
        if not stalled or self._on_its_way(side, _LIMIT_HOURS - 1):
            return None
        limits, most = self._spec.limits, last.high if side > 0 else -last.low
        whole = most * limits.full >= _AT_LIMIT * (limits.high if side > 0 else -limits.low)
        if whole and math.isnan(last.extra) and self._did_with_little(side, coarse):
            return Mismatch.SHORT
        if all(-side * each.error > _WELL_OFF + coarse for each in rows):
            return Mismatch.LIMIT if whole else Mismatch.SHARE
        return None

    def _did_with_little(self, side: float, coarse: float) -> bool:
        """With no model, return whether far less power held the room better half a day ago."""
        before, last = list(self._rows)[: len(self._rows) // 2], self._rows[-1]
        little = all(_IDLE < side * each.asked < _MUCH for each in before)
        better = all(side * (each.y - last.y) > 2 * _NEAR + coarse for each in before)
        return self._covers(_IDLE_HOURS) and little and better

    def _overrun(self, side: float) -> Mismatch | None:
        """Judge a room that is warm and asks for no heat, or cold and asks for no cooling."""
        last, limits = self._rows[-1], self._spec.limits
        if -side * last.beyond < _FAR_OFF or not (limits.low < 0 if side > 0 else limits.high > 0):
            return None
        # A valve that sticks open has been opened. A room that has long been idle may just float.
        opened = any(-side * each.asked > _IDLE for each in self._rows)
        found = self._gets_more(side) if opened else self._drifts(side)
        return Mismatch.SURPLUS if found else None

    def _gets_more(self, side: float) -> bool:
        last, (hours, unasked) = self._rows[-1], _SURPLUS
        if -side * (last.y - last.outdoor) < _NOT_WEATHER[0] or not self._covers(hours):
            return False
        extra = -side * np.array([each.extra for each in self._latest(hours)])
        # The sun can give as much as a heater, but it does not set in at once and stay level.
        sudden = extra.min() > _LEVEL and -side * self._latest(hours + _ONSET)[0].extra < _MUCH / 2
        not_sun = (sudden and last.quick) or not last.daylight
        return bool(extra.min() > _MUCH and extra.mean() > unasked and not_sun)

    def _drifts(self, side: float) -> bool:
        rows, last = self._rows, self._rows[-1]
        uncomfortable = last.y < _PLEASANT[0] if side > 0 else last.y > _PLEASANT[1]
        against_weather = all(-side * (last.y - each.outdoor) > _NOT_WEATHER[1] for each in rows)
        thirds = np.diff([rows[k * (len(rows) - 1) // 3].y for k in range(4)])
        steadily = self._covers(_IDLE_HOURS) and (-side * thirds > _NEAR / 2).all()
        return bool(uncomfortable and against_weather and steadily)

    def _mended(self) -> bool:
        side, last, (hours, share) = self._side, self._rows[-1], _RECOVERY
        gained = side * (last.y - self._latest(hours)[0].y)
        if self.mismatch is Mismatch.SURPLUS:
            return -side * last.beyond < _OFF or gained > max(_OFF, share * abs(last.beyond))
        calm = all(-side * each.error < _NEAR for each in self._latest(_CALM_HOURS))
        back = side * (self._missed - last.y) < _NEAR and -side * last.error < _NEAR
        return calm or back or gained > max(_OFF, share * side * (self._missed - last.y))

    def _at_limit(self, side: float, hours: float) -> bool:
        rows = self._latest(hours)
        most = sum(each.high if side > 0 else -each.low for each in rows)
        return side * sum(each.asked for each in rows) >= _AT_LIMIT * most

    def _on_its_way(self, side: float, hours: float) -> bool:
        rows = self._latest(hours)
        return side * (rows[-1].y - rows[0].y) / hours > abs(rows[-1].error) / _ARRIVAL_HOURS

    def _covers(self, hours: float) -> bool:
        return len(self._rows) >= self._count(hours)

    def _latest(self, hours: float) -> list[Sample]:
        return list(self._rows)[-self._count(hours) :]

    def _count(self, hours: float) -> int:
        return max(round(hours / self._hours), 1) + bool(hours)
