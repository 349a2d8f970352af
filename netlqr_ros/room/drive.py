"""The last stage of a room's controller: from the power that a law wants to its heaters."""

import math

from netlqr_ros.live.limits import Bounds, Limiter, clip
from netlqr_ros.live.mode import Mode
from netlqr_ros.room.equipment.bank import HeaterBank, Pulse
from netlqr_ros.room.laws import PlannedLaw, Step
from netlqr_ros.room.planning.cascade import Cascade
from netlqr_ros.room.spec import RoomSpec
from netlqr_ros.room.supervision.supervisor import Supervisor


class Drive:
    """Applies the safe range, the limits and the room's share, and then makes any pulses."""

    def __init__(
        self,
        spec: RoomSpec,
        supervisor: Supervisor,
        cascade: Cascade,
        limiter: Limiter,
        heaters: HeaterBank,
    ) -> None:
        self._spec, self._supervisor, self._cascade = spec, supervisor, cascade
        self._limiter, self._heaters = limiter, heaters

    def bounds(self, step: Step) -> Bounds:
        """Return the least and the most W that a step may command."""
        low, high = self._supervisor.narrowed(*step.reference.bounds)
        past = step.error if low >= 0 else -step.error if high <= 0 else 0.0
        if past > self._spec.comfort_band and self._limiter.base == (
            idle := self._spec.limits.idle
        ):
            return idle, idle  # Sensor noise must not heat a room that is far too warm.
        return low, high

    def move_to(self, wanted: float, bounds: Bounds, now: float) -> float:
        """Command what can be had of `wanted`, and return how far that has moved the power."""
        side = clip(wanted, *bounds) or self._limiter.command
        cap = self._heaters.equipment.share.watts(now, side)
        return self._limiter.move_to(wanted, bounds, cap, now)

    def follow(self, step: Step | None, mode: Mode, time: float, now: float) -> None:
        """Bring the heaters' commands up to date, under the controller's latest `step`."""
        pulse = self._pulse(step, mode, now)
        self._heaters.follow(self._limiter.command, mode, time, now, pulse=pulse)

    def steer(
        self, step: Step | None, mode: Mode, time: float, now: float, *, stepping: bool
    ) -> None:
        """As `follow`, after the controller has acted. A thermostat is also told what to hold."""
        aim, pulse, watts = math.nan, self._pulse(step, mode, now), self._limiter.command
        if self._heaters.thermostats and step and not self._supervisor.pause:
            aim = self._cascade.aim(time, step.reference)
        self._heaters.follow(watts, mode, time, now, aim=aim, stepping=stepping, pulse=pulse)

    def _pulse(self, step: Step | None, mode: Mode, now: float) -> Pulse | None:
        pulser = self._cascade.pulser
        if not (step and pulser.shape):
            return None
        leads = mode.controls and isinstance(step.law, PlannedLaw) and self._cascade.planner.plan
        return pulser.pulse(self._limiter.command, self.bounds(step) if leads else None, now)
