"""What one actuator should be told at this moment: arming, limits, the watchdog and the relay.

Commands are never queued. A connection asks for the present command just before each write, so
nothing old can reach a device. The caller gives the time, from a monotonic clock.
"""

import math
import threading
from typing import NamedTuple

from netlqr_ros.buses.actuation.relay import Relay
from netlqr_ros.buses.actuation.scheduler import RelayScheduler, Turn
from netlqr_ros.buses.points.conversion import Conversion
from netlqr_ros.live.limits import clip

_OVERTAKING = 1.0  # s by which a room's first command may overtake the news that it is live.


class Command(NamedTuple):
    """A number to write. After a `last` one, the point is released and left alone."""

    raw: float
    last: bool = False
    serial: int = 0  # Differs if the same number is to be written again.


class Actuator:
    """One actuator. Any thread may call it. A relay is on only when its `scheduler` allows.

    Its commands are called watts, but are percent for a valve, and 1 or 0 for a source.
    """

    def __init__(
        self,
        conversion: Conversion,
        safe: float,
        period: float,
        scheduler: RelayScheduler | None = None,
        cop: float = 1.0,
    ) -> None:
        assert conversion.limits and conversion.role.watchdog
        self.conversion, self._limits = conversion, conversion.limits
        self._safe, self._watchdog = safe, conversion.role.watchdog(period)
        self._lock = threading.Lock()
        self._armed = self._shadow = self._stopped = self._final_due = False
        self._watts: float | None = None
        self._heard = -math.inf  # When the watchdog was fed: by `_watts`, or else by arming.
        self._relay: Relay | None = None
        self._duty: float | None = None
        self._counted: float | None = None
        self._scheduler: tuple[RelayScheduler, Turn] | None = None
        self._behind = -math.inf
        if conversion.pulsed:
            point = conversion.point
            cycle = point.cycle or period
            on, off = (cycle / 10 if t is None else t for t in (point.min_on, point.min_off))
            self._relay = Relay(cycle, on, off, delay=2 * point.reply_timeout)
            if scheduler:
                self._scheduler = scheduler, scheduler.join(abs(conversion.full) / cop, cycle)

    @property
    def final_command(self) -> Command:
        """What it is left at. With nobody left to switch it, a relay is safe only when off."""
        return Command(self.conversion.to_device(0.0 if self._relay else self._safe), last=True)

    @property
    def engaged(self) -> bool:
        """Whether the actuator is under command, or is still owed its final command."""
        with self._lock:
            return self._armed or self._final_due

    def command(self, watts: float, now: float) -> bool:
        """Take a command, which arms it outside shadow. Return False if that is no number."""
        if not math.isfinite(watts):
            return False
        with self._lock:
            self._watts, self._heard = clip(watts, *self._limits), now
            # A room's final command can arrive after its mode, and must not arm it again.
            if not (self._shadow or self._stopped):
                self._take_over()
        return True

    def recall(self, watts: float, sent: float) -> None:
        """Take a latched command, unless a newer one has come.

        It arms nothing, since the room may have gone into shadow since. The watchdog counts from
        when it was `sent`, so one that is stale gives the safe power.
        """
        with self._lock:
            newest = self._watts is None or sent > self._heard
            if newest and math.isfinite(watts) and not self._shadow:
                self._watts, self._heard = clip(watts, *self._limits), sent

    def arm(self, now: float) -> None:
        """Start the watchdog. Arming again does not feed it."""
        with self._lock:
            if not (self._armed or self._stopped):
                self._take_over()
                if self._watts is None or (self._shadow and now - self._heard > _OVERTAKING):
                    self._watts, self._heard = None, now
            self._shadow = False

    def disarm(self, *, for_good: bool = False) -> None:
        """Owe the final command, if the actuator was armed, and follow no command until `arm`."""
        with self._lock:
            self._final_due |= self._armed
            self._stopped |= for_good
            self._armed, self._shadow = False, True
            self._watts, self._heard, self._duty = None, -math.inf, None

    def due(self, now: float) -> Command | None:
        """Return what the device should have now, or None to leave it alone."""
        with self._lock:
            watts = self._power(now)
            if watts is None:
                self._in_turn(False, now)
                return self.final_command if self._final_due else None
            self._final_due = False
            if self._relay:
                self._count(self._relay, now)
                self._duty = watts / self.conversion.full
                watts = self._in_turn(self._relay.wanted(self._duty), now) * self.conversion.full
            return Command(self.conversion.to_device(watts))

    def attempted(self, command: Command, now: float) -> None:
        """Record that `command` is on its way. From now on the device may have it."""
        with self._lock:
            if self._relay:
                self._count(self._relay, now)
                self._relay.attempted(bool(self.conversion.from_device(command.raw)))
                if self._scheduler and self._relay.on:
                    self._scheduler[0].may_be_on(self._scheduler[1])

    def delivered(self, command: Command, now: float) -> None:
        """Record that the device has received `command`."""
        with self._lock:
            if command.last:
                self._final_due = False
            if self._relay:
                self._count(self._relay, now)
                self._relay.switched(bool(self.conversion.from_device(command.raw)))
                if self._scheduler and not self._relay.on:
                    self._scheduler[0].is_off(self._scheduler[1], now)

    def starved(self, now: float) -> bool:
        """Return whether the watchdog has taken over."""
        with self._lock:
            return self._armed and now - self._heard > self._watchdog

    def held_back(self, now: float) -> bool:
        """Return whether the scheduler has of late kept a relay from giving its command."""
        with self._lock:
            return self._scheduler is not None and now - self._behind < 3 * self._scheduler[1].cycle

    def summary(self, now: float) -> str:
        """Return the actuator's state in a few words."""
        with self._lock:
            watts = self._power(now)
            if watts is not None:
                return self.conversion.shown(watts)
            if self._final_due:
                return "the safe command is still to be delivered"
            return "waiting for a command" if self._armed else "not commanded"

    def _take_over(self) -> None:
        if self._scheduler and not self._armed:  # Whoever had the relay may have left it on.
            self._scheduler[0].may_be_on(self._scheduler[1])
        self._armed = True

    def _in_turn(self, wanted: bool, now: float) -> bool:
        if not (self._scheduler and self._relay):
            return wanted
        (scheduler, turn), relay = self._scheduler, self._relay
        least = math.inf if relay.on and relay.locked else (self._duty or 0.0) * turn.cycle
        permitted = scheduler.permits(turn, wanted, least, now)
        if wanted and not permitted and relay.far_behind:
            self._behind = now
        return permitted

    def _power(self, now: float) -> float | None:
        if not self._armed:
            return None
        return self._safe if now - self._heard > self._watchdog else self._watts

    def _count(self, relay: Relay, now: float) -> None:
        """Bring the relay up to `now`."""
        if self._counted is not None:
            relay.advance(now - self._counted, self._duty or 0.0)
        if self._duty is None:
            relay.forget()
        self._counted = now


class SetpointActuator(Actuator):
    """A thermostat. Each command is one write, so another message must feed the watchdog."""

    _serial = 0
    _commanded = _recalled = -math.inf

    def command(self, watts: float, now: float) -> bool:
        """Take a set-point, to be written even if it is the one before."""
        twin = watts == self._watts and now - self._recalled < _OVERTAKING
        if taken := super().command(watts, now):
            self._serial, self._commanded = self._serial + (not twin), now
        return taken

    def recall(self, watts: float, sent: float) -> None:
        """Take a latched set-point, unless a newer one has come. It holds while its room lives."""
        if sent > self._commanded:
            self._recalled = sent
            super().recall(watts, math.nextafter(max(sent, self._heard), math.inf))

    def fall_back_to(self, celsius: float, now: float) -> None:
        """Take the room's own set-point as the safe one, and feed the watchdog."""
        with self._lock:
            if math.isfinite(celsius):
                self._safe = clip(celsius, *self._limits)
                self._heard = self._heard if self._shadow else now

    def due(self, now: float) -> Command | None:
        """Return what the device should have now, or None to leave it alone."""
        command = super().due(now)
        return command if not command or command.last else command._replace(serial=self._serial)
