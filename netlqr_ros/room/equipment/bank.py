"""Divides a room's power among its heaters, and works out what the room really gets."""

import math

import numpy as np

from netlqr_ros.live.held import HeldInput
from netlqr_ros.room.equipment.heater import TRICKLE, Heater, Valve, Wish, share_of
from netlqr_ros.room.equipment.power_share import PowerShare
from netlqr_ros.room.equipment.settings import HeaterSettings, ThermostatSettings, ValveSettings
from netlqr_ros.room.equipment.source import Demand
from netlqr_ros.room.equipment.thermostat import Thermostat
from netlqr_ros.room.setpoints.schedule import Setpoints
from netlqr_ros.room.spec import RoomSpec
from netlqr_ros.room.supervision.supervisor import Supervisor
from netlqr_ros.units import HOUR

_COASTING = 0.5
"""K. A plan that falls by this, or gives no heat, aims only at the coming set-points."""
_COMING = HOUR * np.linspace(0.0, 1.5, 7)


class Heaters:
    """All give the same share of their sizes. A room that names none and has no source has none."""

    def __init__(
        self,
        spec: RoomSpec,
        setpoints: Setpoints,
        supervisor: Supervisor,
        share: PowerShare,
        now: float,
    ) -> None:
        self._spec, self._setpoints, self._supervisor, self._share = (
            spec,
            setpoints,
            supervisor,
            share,
        )
        self.named = {name: _heater(spec, name, each) for name, each in spec.heaters.items()}
        self.thermostats = {n: h for n, h in self.named.items() if isinstance(h, Thermostat)}
        self._supplies = {name: HeldInput(spec.patience, (0.0, 1.0)) for name in spec.sources}
        self._heard = dict.fromkeys(spec.sources, now)
        self._started = dict.fromkeys(spec.sources, -math.inf)
        self._got = HeldInput(math.inf, (-math.inf, math.inf))
        self._urgent, self._shadow, self._unsure = False, True, False
        self._target = math.nan
        self.mean = math.nan
        """The W that the room got in the last period, or NaN if that is just its command."""

    def follow(
        self, watts: float, mode: str, time: float, now: float, aim: float | None = None
    ) -> None:
        """Bring the commands up to date. A step has an `aim`: the °C wanted soon, or NaN."""
        if not self.named or math.isnan(time):
            return
        supervisor, setpoints, (least, most) = self._supervisor, self._setpoints, self._spec.limits
        self._shadow, allowed = mode == "shadow", self._share.watts(now)
        if aim is not None or math.isnan(self._target):  # Between steps, `time` is not the present.
            self._target = setpoints.at(time)[0]
        y = supervisor.temperature(now)
        if aim is not None and self.thermostats and (not watts or aim < y - _COASTING):
            aim = min(aim, setpoints.over(time + _COMING)[0].max())
        wish = Wish(
            y=y,
            edge=supervisor.edge,
            aim=self._target if aim is None or math.isnan(aim) else aim,
            setpoint=self._target,
            safe_range=setpoints.safe_range,
            mode=mode,
            pause=supervisor.pause,
            wishes=setpoints.wishes,
        )
        # With no feedback to ask for more, or no more to ask for, a threshold would starve it.
        reach = min(most if watts > 0 else -least, allowed)
        self._urgent = (
            bool(wish.pause) or wish.edge < wish.safe_range[0] or abs(watts) >= 0.95 * reach > 0
        )
        for heater in self.named.values():
            side = most if heater.size > 0 else least
            share = share_of(watts, self._spec.limits, heater.size)
            if share < TRICKLE and watts * side >= 0 and self._must_stay_open(heater, wish, now):
                share = heater.asked * (heater.asked * abs(side) <= allowed)
            heater.follow(share, wish, now, stepping=aim is not None)
        self._account(now)

    def leave(self) -> None:
        """Command the safe power, and leave the thermostats at the room's set-point."""
        for heater in self.named.values():
            heater.leave(share_of(self._spec.safe, self._spec.limits, heater.size))

    def read_thermostat(self, name: str, celsius: float, now: float) -> None:
        """Take a thermostat's own temperature."""
        self.thermostats[name].read(celsius, self._supervisor.temperature(now), now)
        self._account(now)

    def read_opening(self, name: str, percent: float, now: float) -> None:
        """Take the opening that a thermostat reports."""
        self.thermostats[name].opening.read(percent)
        self._account(now)

    def read_dial(self, name: str, celsius: float, now: float) -> bool:
        """Take the set-point that a thermostat reports. Return whether a person has set it."""
        if turned := self.thermostats[name].turned(celsius, now) and not self._shadow:
            self._setpoints.set_override(celsius)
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
            if now - heard > max(self._spec.patience, 10.0)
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

    def _must_stay_open(self, heater: Heater, wish: Wish, now: float) -> bool:
        """Return whether shutting it could cut a source's `min_on` short."""
        if wish.pause or wish.mode not in ("learn", "hold") or isinstance(heater, Thermostat):
            return False
        sources = self._spec.sources
        return any(now - self._started[name] < sources[name].min_on for name in heater.sources)


def _heater(spec: RoomSpec, name: str, settings: HeaterSettings) -> Heater:
    patience = spec.patience if name in spec.bridged else None
    if isinstance(settings, ThermostatSettings):
        return Thermostat(settings, patience, spec)
    return (
        Valve(settings, patience)
        if isinstance(settings, ValveSettings)
        else Heater(settings, patience)
    )
