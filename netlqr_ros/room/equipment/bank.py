"""Divides a room's power among its heaters, and works out what the room really gets."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from netlqr_ros.live.held import HeldInput
from netlqr_ros.live.limits import clip
from netlqr_ros.live.mode import Mode
from netlqr_ros.room.equipment.heat_cost import HeatCost
from netlqr_ros.room.equipment.heater import TRICKLE, Heater, HeaterSettings, RoomStatus, share_of
from netlqr_ros.room.equipment.levels import Curve, Levels
from netlqr_ros.room.equipment.power_share import PowerShare
from netlqr_ros.room.equipment.source import URGENT, USUAL, Demand, SourceSettings
from netlqr_ros.room.equipment.thermostat import Thermostat
from netlqr_ros.room.setpoints.schedule import Setpoints
from netlqr_ros.room.settings.spans import SETPOINTS
from netlqr_ros.room.spec import RoomSpec
from netlqr_ros.room.supervision.supervisor import Supervisor

_MOST_TURN = 3.0  # K past the set-points of its week, to which a thermostat can take a room.
_SOON = np.arange(0.0, 4.0, 0.5)  # Hours ahead, for whose set-points a thermostat may be raised.
_SATURATED = 0.95  # Of the most that the room may ask for.
_LEAST_SILENCE = 10.0  # s. A source that starts a little after its rooms is no cause for a warning.


class Equipment(NamedTuple):
    """What a room's power goes through."""

    share: PowerShare
    heaters: Mapping[str, HeaterSettings]  # A room with a source and no `heaters` has one named "".
    sources: Mapping[str, SourceSettings]
    bridged: frozenset[str]  # The heaters whose commands a bridge confirms.
    timeout: float  # The seconds after which a source or a bridge counts as gone.
    costs: Mapping[int, HeatCost]  # Of heating at 1, and of cooling at −1.


class Pulse(NamedTuple):
    """What a room commands in place of its smooth power."""

    watts: float
    need: float  # As in a `Demand`.


class HeaterBank:
    """All give the same share of their sizes. A room that names none and has no source has none."""

    def __init__(
        self,
        spec: RoomSpec,
        equipment: Equipment,
        setpoints: Setpoints,
        supervisor: Supervisor,
        curve: Callable[[], Curve],
        now: float,
    ) -> None:
        self._limits, self._setpoints, self._supervisor = spec.limits, setpoints, supervisor
        self.equipment, sources, timeout = equipment, equipment.sources, equipment.timeout
        self.named = {
            name: each.heater(spec, timeout if name in equipment.bridged else None)
            for name, each in equipment.heaters.items()
        }
        self.thermostats = {n: h for n, h in self.named.items() if isinstance(h, Thermostat)}
        self._supplies = {name: HeldInput(timeout, (0.0, 1.0)) for name in sources}
        self.levels = Levels(sources, timeout, curve)
        self._heard = dict.fromkeys(sources, now)
        self._started = dict.fromkeys(sources, -math.inf)
        self._ran = dict(self._started)  # When each was last known to run.
        self._pulse: Pulse | None = None
        self._got = HeldInput(math.inf, (-math.inf, math.inf))
        self._need, self._shadow, self._unsure = USUAL, True, False
        self._time = self._target = self._coming = math.nan
        self._soon = spec.hour * _SOON
        self._wishes: object = None
        self._away = False
        self._last_turn = math.nan, math.nan, setpoints.held  # The dial, the wish, and before.
        self._watts, self._began = 0.0, now
        self._late_joules = 0.0  # What `_watts` would have given over the period, and did not.
        self.mean = math.nan  # The W that it got in the last period, or NaN if just its command.

    def follow(
        self,
        watts: float,
        mode: Mode,
        time: float,
        now: float,
        *,
        aim: float = math.nan,
        stepping: bool = False,
        pulse: Pulse | None = None,
    ) -> None:
        """Bring the commands up to date. The controller's `aim` is the °C that it wants soon."""
        self._late_joules += (watts - self._watts) * (now - self._began)
        self._watts, self._pulse = watts, pulse
        if not self.named or math.isnan(time):
            return
        supervisor, setpoints = self._supervisor, self._setpoints
        least, most = self._limits.low, self._limits.high
        self._shadow, allowed = not mode.commands, self.equipment.share.watts(now, watts)
        self._time, wishes = time, setpoints.user_inputs
        if stepping or wishes != self._wishes:  # It is called at each input, so this is saved.
            self._target, self._away = setpoints.at(time)[0], setpoints.absence.holds(time)
            self._wishes = wishes
            if self.thermostats:
                self._coming = float(setpoints.to_aim_at(time + self._soon)[0].max())
        room = RoomStatus(
            y=supervisor.temperature(now),
            edge=supervisor.edge,
            aim=self._target if stepping and math.isnan(aim) else aim,
            setpoint=self._target,
            coming=self._coming,
            safe_range=setpoints.safe_range,
            mode=mode,
            pause=supervisor.pause,
            user_inputs=wishes,
            away=self._away,
            heater_fails=supervisor.heater_fails,
        )
        # With no feedback to ask for more, or no more to ask for, a threshold would starve it.
        reach = min(most if watts > 0 else -least, allowed)
        saturated = abs(watts) >= _SATURATED * reach > 0
        urgent = bool(room.pause) or room.edge < room.safe_range[0] or saturated
        self._need = (pulse and pulse.need) or (URGENT if urgent else USUAL)
        watts = pulse.watts if pulse else watts
        for heater in self.named.values():
            side = most if heater.size > 0 else least
            share = share_of(watts, least, most, heater.size)
            share = self.levels.open_for(heater, share, allowed / abs(side), room, now)
            if share < TRICKLE and watts * side >= 0 and self._must_stay_open(heater, room, now):
                fits = heater.asked * abs(side) <= self.equipment.share.watts(now, side)
                share = heater.asked * fits
            heater.follow(share, room, now, stepping=stepping)
        self._account(now)

    def leave(self) -> None:
        """Command the safe power, and leave the thermostats at the room's set-point."""
        limits = self._limits
        for heater in self.named.values():
            heater.leave(share_of(limits.safe, limits.low, limits.high, heater.size), self._target)

    def read(self, name: str, role: str, value: float, now: float) -> bool:
        """Take a heater's report. Return whether it has changed the room's set-point."""
        setpoints, thermostat = self._setpoints, self.thermostats.get(name)
        before, known = setpoints.held, thermostat and thermostat.dial.resets_to
        kelvin = self.named[name].read(role, value, self._supervisor.temperature(now), now)
        self._account(now)
        if thermostat and kelvin:
            self._turn(thermostat, kelvin, now)
        elif thermostat and thermostat.dial.resets_to is not known:
            turned_to, result, undone = self._last_turn
            if (turned_to, result) == (thermostat.dial.resets_to, before.celsius):
                setpoints.held = undone  # That turn was its first reset.
        return setpoints.held is not before

    def confirm(self, name: str, command: float, now: float) -> None:
        """Take the command that has reached a heater, or NaN if none is known to have."""
        if confirmed := self.named[name].confirmed:
            confirmed.read(now, command)
        self._account(now)

    def command(self, watts: float) -> float:
        """Return the room's own command, when it wants `watts`. Its only valve may stay open."""
        only, watts = self.named.get(""), self._pulse.watts if self._pulse else watts
        return watts if only is None or math.isnan(only.command) else only.command

    def hear_supply(self, source: str, supply: float, now: float) -> None:
        """Take whether a source runs: 1, 0, or NaN if that is not known."""
        if supply > 0 and self.supply(source, now) == 0:
            self._started[source] = now
        if self.supply(source, now) > 0:
            self._ran[source] = now
        self._supplies[source].read(now, supply)
        self._heard[source] = now
        self._account(now)

    def hear_level(self, source: str, level: float, now: float) -> None:
        """Take the level of a source that has one. The valves answer at the next `follow`."""
        self.levels.hear(source, level, now)
        self._account(now)

    def needed_level(self, source: str) -> float:
        """Return the level that the room needs of a source, or NaN in mode `shadow`."""
        return math.nan if self._shadow else self.levels.need(source)

    def supply(self, source: str, now: float) -> float:
        """Return what `hear_supply` last took, or NaN if that is stale."""
        return self._supplies[source].value(now)

    def next_start(self, sources: Iterable[str], now: float) -> float:
        """Return the first time at which all of some sources can start, if they stop now."""
        times = [now]
        for name in sources:
            settings, ran = self.equipment.sources[name], self._ran[name]
            stopped = now if self.supply(name, now) > 0 else ran
            times += [stopped + settings.min_off, self._started[name] + settings.spacing]
        return max(times)

    def take_runs(self, now: float) -> dict[str, float]:
        """Return the share of the time since the last call for which each source ran, or NaN."""
        return {name: supply.take_mean(now) for name, supply in self._supplies.items()}

    def end_period(self, commanded: float, now: float) -> tuple[float, bool]:
        """Return the mean W that the room got, and whether that is too unsure to learn from."""
        late, seconds = self._late_joules, now - self._began
        self._late_joules, self._began = 0.0, now
        if not self.named:
            return commanded - (late and seconds and late / seconds), False
        watts, unsure, self._unsure = self._got.take_mean(now), self._unsure, False
        self.mean = math.nan if self._shadow else watts
        return (0.0 if math.isnan(watts) else watts), unsure

    def demand(self, source: str, now: float) -> Demand:
        """Return what the room asks of a source."""
        if self._shadow:
            return Demand(math.nan)
        served = [heater for heater in self.named.values() if source in heater.sources]
        run = self._started[source] if self._runs_its_minimum(source, now) else math.inf
        watts = sum(abs(h.size) * self.levels.demand(h, now, run) for h in served)
        return Demand(watts, self._need if watts > 0 else USUAL)

    def warnings(self, now: float) -> list[str]:
        """Return all that is wrong."""
        found = [
            f'the source "{name}" has gone silent'
            for name, heard in self._heard.items()
            if now - heard > max(self.equipment.timeout, _LEAST_SILENCE)
        ]
        for name, heater in self.named.items():
            found += [f'the heater "{name}" {text}' for text in heater.warnings(now)]
        return found

    def _turn(self, thermostat: Thermostat, kelvin: float, now: float) -> None:
        """Change the room's set-point by as much as a thermostat was turned, within a bound."""
        setpoints = self._setpoints
        before, (lowest, highest) = setpoints.at(self._time)[0], setpoints.scheduled_range
        low, high = min(lowest - _MOST_TURN, before), max(highest + _MOST_TURN, before)
        wish = clip(round(before + kelvin, 1), max(low, SETPOINTS[0]), min(high, SETPOINTS[1]))
        if not low <= before + kelvin <= high:
            thermostat.notice(f"was turned too far, so the room aims at {wish:g} °C", now)
        self._last_turn = thermostat.dial.position, wish, setpoints.held
        setpoints.set_override(wish)

    def _account(self, now: float) -> None:
        """Note what the room gets from now on."""
        watts = 0.0
        for heater in self.named.values():
            supplies = [self.supply(name, now) for name in heater.sources]
            drawn = heater.size * self.levels.given(heater, now)
            if heater.sources and heater.demand(now, math.inf):
                heater.last_open = now
            self._unsure |= bool(drawn) and any(map(math.isnan, supplies))
            watts += drawn * math.prod(each for each in supplies if not math.isnan(each))
        self._got.read(now, watts)

    def _must_stay_open(self, heater: Heater, room: RoomStatus, now: float) -> bool:
        """Return whether shutting it could cut a source's `min_on` short."""
        if room.pause or not room.mode.controls or isinstance(heater, Thermostat):
            return False
        return any(self._runs_its_minimum(name, now) for name in heater.sources)

    def _runs_its_minimum(self, source: str, now: float) -> bool:
        return now - self._started[source] < self.equipment.sources[source].min_on
