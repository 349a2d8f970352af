"""Divides a room's power among its heaters, and works out what the room really gets."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from netlqr_ros.live.held import HeldInput
from netlqr_ros.live.mode import Mode
from netlqr_ros.room.equipment.heater import TRICKLE, Heater, HeaterSettings, RoomStatus, share_of
from netlqr_ros.room.equipment.power_share import PowerShare
from netlqr_ros.room.equipment.source import Demand, SourceSettings
from netlqr_ros.room.equipment.thermostat import Thermostat
from netlqr_ros.room.setpoints.schedule import Setpoints
from netlqr_ros.room.spec import RoomSpec
from netlqr_ros.room.supervision.supervisor import Supervisor
from netlqr_ros.units import HOUR

_COASTING = 0.5  # K. A plan that falls by this, or gives no heat, aims at the `_COMING` set-points.
_COMING = HOUR * np.linspace(0.0, 1.5, 7)  # As long as a thermostat's write may have to last.
_SATURATED = 0.95  # Of the most that the room may ask for.
_LEAST_SILENCE = 10.0  # s. A source that starts a little after its rooms is no cause for a warning.


class Equipment(NamedTuple):
    """What a room's power goes through."""

    share: PowerShare
    heaters: Mapping[str, HeaterSettings]  # A room with a source and no `heaters` has one named "".
    sources: Mapping[str, SourceSettings]
    bridged: frozenset[str]  # The heaters whose commands a bridge confirms.
    timeout: float  # The seconds after which a source or a bridge counts as gone.


class HeaterBank:
    """All give the same share of their sizes. A room that names none and has no source has none."""

    def __init__(
        self,
        spec: RoomSpec,
        equipment: Equipment,
        setpoints: Setpoints,
        supervisor: Supervisor,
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
        self._heard = dict.fromkeys(sources, now)
        self._started = dict.fromkeys(sources, -math.inf)
        self._got = HeldInput(math.inf, (-math.inf, math.inf))
        self._urgent, self._shadow, self._unsure = False, True, False
        self._target = math.nan
        self.mean = math.nan  # The W that it got in the last period, or NaN if just its command.

    def follow(
        self, watts: float, mode: Mode, time: float, now: float, aim: float | None = None
    ) -> None:
        """Bring the commands up to date. A step has an `aim`: the °C wanted soon, or NaN."""
        if not self.named or math.isnan(time):
            return
        supervisor, setpoints = self._supervisor, self._setpoints
        least, most = self._limits.low, self._limits.high
        self._shadow, allowed = not mode.commands, self.equipment.share.watts(now)
        if aim is not None or math.isnan(self._target):  # Between steps, `time` is not the present.
            self._target = setpoints.at(time)[0]
        y = supervisor.temperature(now)
        if aim is not None and self.thermostats and (not watts or aim < y - _COASTING):
            aim = min(aim, setpoints.over(time + _COMING)[0].max())
        room = RoomStatus(
            y=y,
            edge=supervisor.edge,
            aim=self._target if aim is None or math.isnan(aim) else aim,
            setpoint=self._target,
            safe_range=setpoints.safe_range,
            mode=mode,
            pause=supervisor.pause,
            user_inputs=setpoints.user_inputs,
        )
        # With no feedback to ask for more, or no more to ask for, a threshold would starve it.
        reach = min(most if watts > 0 else -least, allowed)
        saturated = abs(watts) >= _SATURATED * reach > 0
        self._urgent = bool(room.pause) or room.edge < room.safe_range[0] or saturated
        for heater in self.named.values():
            side = most if heater.size > 0 else least
            share = share_of(watts, least, most, heater.size)
            if share < TRICKLE and watts * side >= 0 and self._must_stay_open(heater, room, now):
                share = heater.asked * (heater.asked * abs(side) <= allowed)
            heater.follow(share, room, now, stepping=aim is not None)
        self._account(now)

    def leave(self) -> None:
        """Command the safe power, and leave the thermostats at the room's set-point."""
        limits = self._limits
        for heater in self.named.values():
            heater.leave(share_of(limits.safe, limits.low, limits.high, heater.size), self._target)

    def read(self, name: str, role: str, value: float, now: float) -> bool:
        """Take a heater's report. Return whether it is a set-point that a person has made."""
        turned = self.named[name].read(role, value, self._supervisor.temperature(now), now)
        if turned := turned and not self._shadow:
            self._setpoints.set_override(value)
        self._account(now)
        return turned

    def confirm(self, name: str, command: float, now: float) -> None:
        """Take the command that has reached a heater, or NaN if none is known to have."""
        if confirmed := self.named[name].confirmed:
            confirmed.read(now, command)
        self._account(now)

    def command(self, watts: float) -> float:
        """Return the room's own command, when it wants `watts`. Its only valve may stay open."""
        only = self.named.get("")
        return watts if only is None or math.isnan(only.command) else only.command

    def hear_supply(self, source: str, supply: float, now: float) -> None:
        """Take whether a source runs: 1, 0, or NaN if that is not known."""
        if supply > 0 and self._supplies[source].value(now) == 0:
            self._started[source] = now
        self._supplies[source].read(now, supply)
        self._heard[source] = now
        self._account(now)

    def end_period(self, commanded: float, now: float) -> tuple[float, bool]:
        """Return the mean W that the room got, and whether that is too unsure to learn from."""
        if not self.named:
            return commanded, False
        watts, unsure, self._unsure = self._got.take_mean(now), self._unsure, False
        self.mean = math.nan if self._shadow else watts
        return (0.0 if math.isnan(watts) else watts), unsure

    def demand(self, source: str, now: float) -> Demand:
        """Return what the room asks of a source."""
        if self._shadow:
            return Demand(math.nan)
        served = [heater for heater in self.named.values() if source in heater.sources]
        watts = sum(abs(heater.size) * heater.share(now) for heater in served)
        return Demand(watts, self._urgent and watts > 0)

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

    def _account(self, now: float) -> None:
        """Note what the room gets from now on."""
        watts = 0.0
        for heater in self.named.values():
            supplies = [self._supplies[name].value(now) for name in heater.sources]
            drawn = heater.size * heater.share(now)
            self._unsure |= bool(drawn) and any(map(math.isnan, supplies))
            watts += drawn * math.prod(each for each in supplies if not math.isnan(each))
        self._got.read(now, watts)

    def _must_stay_open(self, heater: Heater, room: RoomStatus, now: float) -> bool:
        """Return whether shutting it could cut a source's `min_on` short."""
        if room.pause or not room.mode.controls or isinstance(heater, Thermostat):
            return False
        sources = self.equipment.sources
        return any(now - self._started[name] < sources[name].min_on for name in heater.sources)
