"""A room's set-points through the week, as people change them, and within its safe range."""

import math
from datetime import datetime, tzinfo
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from netlqr_ros.network.matrices import Array
from netlqr_ros.room.setpoints.away import Absence, Away, Switch, format_date
from netlqr_ros.room.setpoints.dial import Dial
from netlqr_ros.room.settings.room import Room
from netlqr_ros.units import DAY, HOUR

WEEK = 7 * DAY
_FIRST_MONDAY = 4 * DAY  # 1970 began on a Thursday.
_MINIMUM, _SAFE_WARMTH = 10.0, 26.0  # °C: well clear of frost, and not yet oppressive.
_OVER_HIGHEST = 5.0  # K over its highest set-point that are safe for a room which is to be warm.
_RECOVERY_SHARE, _LONGEST_RECOVERY, _RECOVERY_PACE = 0.4, DAY, 1.15
"""The part of a stay away in which its set-points return. At this pace they are there early."""
_MOST_SLOWNESS = 3.0  # Times as long that this may take under a power limit.
_ARRIVAL = HOUR * np.arange(4)  # The times after a return, whose warmest set-point is aimed at.


def week_seconds(times: Array, zone: tzinfo) -> Array:
    """Return the local seconds since Monday 00:00 of rising `times` within a few days."""

    def offset(time: float) -> float:
        difference = datetime.fromtimestamp(time, zone).utcoffset()
        return difference.total_seconds() if difference else 0.0

    first = offset(times[0])
    local = times + (first if first == offset(times[-1]) else np.array([*map(offset, times)]))
    return (local - _FIRST_MONDAY) % WEEK


def band_error(temperatures: ArrayLike, heating: ArrayLike, cooling: ArrayLike) -> Array:
    """Return the K above the cooling set-point, or minus the K under the heating one."""
    return np.subtract(temperatures, np.minimum(np.maximum(temperatures, heating), cooling))


class Override(NamedTuple):
    """A set-point from outside. Its times are those of the room's `Reckoning`."""

    celsius: float = math.nan
    until: float = math.inf  # NaN until the room next looks at its clock.
    since: float = -math.inf


class Setpoints:
    """A room's heating and cooling set-points through the week, and while nobody is at home.

    They are equal if there is no dead band, and infinite on a side for which there is no power.
    """

    def __init__(
        self, room: Room, zone: tzinfo, away: Away | None = None, share: float = math.inf
    ) -> None:
        """`share` is the W of heat that the room's own part of a power limit is sure to give."""
        # Only what is left after the losses warms it, and that falls faster than the share.
        self._slowness = max(room.full / share if share else math.inf, 1.0) ** 2
        self.zone, self.absence = zone, Absence(away or Away(), zone)
        week = np.empty((2, 7 * 24 * 60 if room.schedule else 1))
        week[:] = _band(room.setpoint, room.cooling_setpoint)
        for span in room.schedule:
            own = span.cooling_setpoint
            cooling = room.cooling_setpoint if own is None else own
            week[:, span.minutes()] = _band(span.setpoint, cooling)
        low, high = room.power or (-np.inf, np.inf)
        if high <= 0:
            week[0] = -np.inf
        if low >= 0:
            week[1] = np.inf
        minutes = np.flatnonzero(np.append(True, (week[:, 1:] != week[:, :-1]).any(axis=0)))
        self._starts, self._table = 60.0 * minutes, week[:, minutes]
        self._unheated = room.unheated
        asked = week[np.isfinite(week)]
        self._lowest = asked.min(initial=math.inf)
        usual = min(_MINIMUM, self._lowest, self.absence.band[0] if high > 0 else math.inf)
        usual = -math.inf if room.unheated else usual
        self._minimum = usual if room.minimum is None else room.minimum
        self._highest = math.inf if room.unheated else asked.max(initial=self._minimum)
        self._warmth = max(_SAFE_WARMTH, self.absence.band[1] if low < 0 else -math.inf)
        self._storage = [math.nan if t is None else t for t in (room.precool, room.ceiling)]
        self.offset = 0.0  # K by which the thermometer may read too high.
        self.spread = (0.0, 0.0)  # K from the mean of several sensors to the coldest and warmest.
        self.held = Override()
        self.dial = Dial()
        self._last: tuple[object, tuple[float, float]] = None, (math.nan, math.nan)

    @property
    def scheduled(self) -> bool:
        """Whether the set-points change during the week."""
        return len(self._starts) > 1

    @property
    def override(self) -> tuple[float, float]:
        """The set-point from outside that holds, or NaN, and when it ends by the clock."""
        (celsius, until, _), reckoning = self.held, self.absence.reckoning
        return Override()[:2] if until <= reckoning.time else (celsius, until - reckoning.lag)

    @property
    def clock_warning(self) -> str:
        """What is wrong with the clock, or an empty text."""
        if not (reckoning := self.absence.reckoning).set_back:
            return ""
        latest = format_date(reckoning.latest, self.zone)
        return f"the clock has gone back from {latest}, so the schedule may be off"

    @property
    def safe_range(self) -> tuple[float, float]:
        """The room's `minimum`, and the most that is a safe warmth."""
        warmth = max(self._warmth, self.extremes[1] + _OVER_HIGHEST, self._storage[1])
        return float(self._minimum), warmth

    @property
    def extremes(self) -> tuple[float, float]:
        """The lowest and the highest set-point of the week."""
        asked = self.override[0]  # NaN changes neither.
        return float(min(self._lowest, asked)), float(max(self._highest, asked))

    @property
    def scheduled_range(self) -> tuple[float, float]:
        """As `extremes`, but with no set-point from outside."""
        return float(self._lowest), float(self._highest)

    @property
    def storage(self) -> tuple[float, float]:
        """`precool` and `ceiling`, or NaN. They give way to a set-point from outside."""
        (floor, ceiling), (least, most), asked = self._storage, self._robust_range, self.override[0]
        return max(min(floor, asked), least), min(max(ceiling, asked), most)

    @property
    def _robust_range(self) -> tuple[float, float]:
        """The readings that are safe by every sensor, and with or without the `offset`."""
        (least, most), (under, over) = self.safe_range, self.spread
        return least + max(self.offset, under), most + min(self.offset, -over)

    def advance(self, time: float) -> None:
        """Take the present time. What has ended by then is gone, even if the clock goes back."""
        if math.isnan(time):
            return
        absence, (_, until, since) = self.absence, self.held
        if absence.reckoning.has_ended(until) or absence.reckoning.strands(since, until, time):
            self.held = Override()
        absence.advance(time, since if absence.reckoning.time < until < math.inf else -math.inf)
        self.held = self.held_from(time)
        if absence.reckoning.has_ended(self.held.until):
            self.held = Override()

    def held_from(self, time: float) -> Override:
        """Return `held`. If it has no end yet, it gets that of one given at `time`."""
        if not math.isnan(self.held.until) or math.isnan(time):
            return self.held
        lag = self.absence.reckoning.lag
        return Override(self.held.celsius, self._next_change(time) + lag, time + lag)

    def set_override(self, setpoint: float) -> None:
        """Hold `setpoint` until the schedule's next change. NaN returns to the schedule at once."""
        if not self._unheated:
            self.held = Override() if math.isnan(setpoint) else Override(setpoint, math.nan)

    def read_dial(self, celsius: float) -> bool:
        """Take the position of the room's dial, and return whether it is new and so counts."""
        if moved := self.dial.moved(celsius):
            self.set_override(celsius)
        return moved

    def switch_away(self, switch: Switch, time: float) -> bool:
        """Take a use of the switch, and return whether it is the latest. `time` may be NaN.

        Leaving and coming back are changes of the schedule, so they end a set-point from outside.
        """
        absence = self.absence
        if switch.stamp <= absence.switch.stamp:
            return False
        self.advance(time)
        was_away, lag = absence.holds(time), absence.reckoning.lag
        if not math.isnan(time):
            switch = switch._replace(since=min(max(absence.present(time)[0], 0.0), switch.since))
        absence.take(switch, absence.reckoning.clock)
        self.held = Override(self.held.celsius, self.held.until - lag, self.held.since - lag)
        self.expire_override(was_away, time)
        return True

    def expire_override(self, was_away: bool, time: float) -> None:
        """Cut a set-point from outside short, after the stays or the schedule may have changed."""
        if was_away != self.absence.holds(time):
            self.held = Override()
        elif not (math.isnan(self.held.celsius) or math.isnan(time) or self.absence.reckoning.lag):
            until = self._next_change(max(time, self.held.since))
            self.held = self.held._replace(until=min(self.held.until, until))

    @property
    def user_inputs(self) -> object:
        """All that people can change while the room runs, to compare with what it was."""
        return str(self.override[0]), self.absence.switch.stamp

    def at(self, time: float) -> tuple[float, float]:
        """Return the heating and the cooling set-point."""
        if self._last[0] != self._facts(time):  # A step asks several times.
            heating, cooling = self.over(np.array([time]))[:, 0].tolist()
            self._last = self._facts(time), (heating, cooling)
        return self._last[1]

    def error(self, y: float, time: float) -> float:
        """Return the `band_error` of a temperature, or NaN in a room that has no set-point."""
        return math.nan if self._unheated else float(band_error(y, *self.at(time)))

    def over(self, times: Array) -> Array:
        """Return the heating set-points above the cooling ones, at `times`."""
        table = self._weekly(times)
        if self.absence.stays(times[0]):
            away, (heating, cooling) = self.absence.during(times), self.absence.band
            table[0, away] = np.minimum(table[0, away], heating)
            table[1, away] = np.maximum(table[1, away], cooling)
        setpoint, until = self.override
        if not math.isnan(setpoint):
            until = self._next_change(times[0]) if math.isnan(until) else until
            heating, cooling = table[:, times < until]
            banded = np.isfinite(heating) & (heating < cooling)
            table[0, times < until] = np.where(np.isfinite(heating), setpoint, heating)
            table[1, times < until] = np.where(banded, np.maximum(cooling, setpoint), setpoint)
        least, most = self._robust_range
        return np.where(np.isfinite(table), np.minimum(np.maximum(table, least), most), table)

    def to_aim_at(self, times: Array) -> Array:
        """As `over`, but the set-points of a stay away return step by step in its last part.

        Walls that have cooled for days take far longer than any night has shown the room's model.
        """
        table, slowness = self.over(times), min(self._slowness, _MOST_SLOWNESS)
        for start, end in self.absence.stays(times[0])[:2]:
            lead = slowness * min(_RECOVERY_SHARE * (end - start), _LONGEST_RECOVERY)
            lead = min(lead, end - start)
            near = (end - lead < times) & (times < end)
            if near.any():
                done = np.minimum(_RECOVERY_PACE * (1 - (end - times[near]) / lead), 1.0)
                home, away = self._weekly(end + _ARRIVAL), self.absence.band
                for side, sign in enumerate((1, -1)):  # Heating rises, and cooling falls.
                    if math.isfinite(last := sign * (sign * home[side]).max()):
                        ramp = np.clip(away[side] + done * (last - away[side]), *self._robust_range)
                        ramp = np.minimum(sign * ramp, sign * last)
                        table[side, near] = sign * np.maximum(sign * table[side, near], ramp)
                table[1, near] = np.maximum(table[0, near], table[1, near])
        return table

    def _weekly(self, times: Array) -> Array:
        """Return the schedule's set-points."""
        week = week_seconds(times, self.zone) if self.scheduled else np.zeros(len(times))
        return self._table[:, np.searchsorted(self._starts, week, side="right") - 1]

    def _facts(self, time: float) -> object:
        absence = self.absence
        stays = absence.switch, absence.ended, absence.reckoning
        return time, self.held, self.offset, self.spread, stays

    def _next_change(self, time: float) -> float:
        """Return when the schedule next changes, or the building is left or come back to."""
        changes = self._starts[(self._table != np.roll(self._table, 1, axis=1)).any(axis=0)]
        since = (week_seconds(np.array([time]), self.zone) - changes) % WEEK
        change = time + np.min(WEEK - since, initial=math.inf)
        return float(min(change, self.absence.next_change(time)))


def _band(heating: float, cooling: float | None) -> list[list[float]]:
    return [[heating], [heating if cooling is None else max(heating, cooling)]]
