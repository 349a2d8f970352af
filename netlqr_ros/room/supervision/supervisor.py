"""Checks a room's inputs, names one that fails, and overrules the controller outside a safe range.

Only the thermometer is trusted with the heater, so only it is tested: it must be plausible, alive,
free of jumps, and answer to the power. If it is not, that is a fault, and the room gets its safe
power. A window or a set-point can lower the room to `minimum` and no further, the meter never sets
the power, and the agent bounds what neighbours and the weather may add. Their failures are
warnings. docs/theory/fault-handling.md says which failures can still take a room out of range.
"""

import math
from collections import deque
from datetime import datetime
from typing import NamedTuple

from netlqr_ros.live.limits import clip
from netlqr_ros.live.mode import Mode
from netlqr_ros.room.sensing.sensors import Sensors
from netlqr_ros.room.setpoints.schedule import Setpoints, band_error
from netlqr_ros.room.spec import QUARTER, RoomSpec
from netlqr_ros.room.supervision.delivery import DeliveryMonitor, Sample
from netlqr_ros.room.supervision.hunting import HuntingDetector
from netlqr_ros.room.supervision.offset import OffsetDetector
from netlqr_ros.room.supervision.strength import HeaterStrength
from netlqr_ros.room.supervision.stuck import StuckDetector
from netlqr_ros.units import DAY, HOUR

WINDOW_OPEN = "the window is open"
STARTING = "waiting for the first reading"
TESTING = "testing a reading that has not moved"
PAUSES = ("", WINDOW_OPEN, STARTING, TESTING)
"""The values of `Supervisor.pause` that do not mean that something is broken."""

_OVERSHOOT = 0.25  # K past the safe range, so that a room held at its edge does not chatter.
_GUARD_BAND = 2.0  # The least K over which the power goes from idle to full at that edge.
_GUARD_MARGIN = 0.75 * _GUARD_BAND  # K inside the edge at which a paused room starts to get power.
_TEST_MARGIN = 3.0  # K from the end of the safe range. A test could take the room past it.
_MUCH = 0.5  # Of full power. A heater is blamed only if it is asked for more.
_LEAST_PERIODS = 3  # In which a change of power may explain a change of the reading.
_TOO_WARM, _FAR_TOO_WARM = 1.5, 10  # K over the safe warmth: a warning, and one even with no heat.
_WEATHER, _NOT_WEATHER = 8, 15  # K over the outdoors that the sun can explain, and cannot.
_DAYLIGHT = range(9, 20)  # The hours in which a room may have had the sun for four of them.
_HYSTERESIS = (0.5, 1.0)  # K by which a room must return to end the warning of cold, and of heat.


class Heating(NamedTuple):
    """What a room's heating did in a period."""

    asked: float  # The W that the controller wanted.
    got: float  # The W that went out, as far as heaters and sources have told.
    cap: float  # The room's W of the power limit.
    rise: float  # The K that full power adds in a quarter of an hour, or 0 while that is unknown.
    quick: bool  # Whether the heat comes within an hour or so.
    extra: float  # The share of full power that came on top of `got` by the room's model, or NaN.


class Supervisor:
    """Decides whether the controller may act, and what the room gets while it may not."""

    def __init__(self, spec: RoomSpec, setpoints: Setpoints, sensors: Sensors, now: float) -> None:
        self._spec, self._setpoints, self._sensors = spec, setpoints, sensors
        self.pause = STARTING  # Why the room is not under control, or an empty text.
        self.power = spec.limits.safe  # The W to command during the pause.
        self.starting_power = spec.limits.safe  # After a quick restart, it is what the room had.
        self.unpowered = False  # The meter shows too little power, and the room bears it out.
        self.delivery = DeliveryMonitor(spec)
        self._stuck, self._offset = StuckDetector(spec, now), OffsetDetector()
        self._hunting, self.strength = HuntingDetector(), HeaterStrength(spec)
        self._shares: deque[float] = deque()
        self.expect_readings_every(spec.period)
        self._y = math.nan
        self.edge = math.nan  # The temperature, or that of a sensor out of the safe range.
        self._heated = -math.inf
        self._cold = self._warm = False

    @property
    def heater_fails(self) -> bool:
        """Whether the room does not get the power that it commands."""
        return self.unpowered or self.delivery.fails

    def temperature(self, now: float) -> float:
        """Return the room's temperature, or NaN during a fault."""
        return self._sensors.temperature.value(now) if self.pause in PAUSES else math.nan

    def expect_readings_every(self, seconds: float) -> None:
        """Allow for a sensor that reports less often than the period."""
        self._slowness = seconds - self._spec.period
        periods = max(self._spec.steps(HOUR), round(2 * seconds / self._spec.period))
        self._shares = deque(self._shares, maxlen=max(periods, _LEAST_PERIODS))

    def reset(self, now: float) -> None:
        """Take the thermometer at its word again. Someone has switched the mode, and so knows."""
        self._offset, self._setpoints.offset = OffsetDetector(), 0.0
        self._stuck.restart(now, math.nan)
        self._sensors.reset()
        self.delivery = DeliveryMonitor(self._spec)
        self._y = math.nan

    def end_period(self, time: float, now: float, mode: Mode, heating_was: Heating) -> bool:
        """Weigh the inputs after a period. Return whether the reading has jumped."""
        watts, rise = heating_was.got, heating_was.rise
        sensors, spec, y = self._sensors, self._spec, self._sensors.temperature.value(now)
        sensors.meter.end_period(now, watts if mode.commands else None)
        self._shares.append(watts / spec.limits.full)
        self._heated = now if watts > spec.limits.idle and mode.commands else self._heated
        if spec.sensors and not math.isnan(y):
            low, high = sensors.temperature.bounds(now)
            wide = high - low > _GUARD_BAND
            self._setpoints.spread = max(y - low, 0.0) * wide, max(high - y, 0.0) * wide
        heating, cooling = self._setpoints.at(time)
        error = float(band_error(y, heating, cooling))
        if mode.controls and not (math.isnan(y) or sensors.window.open):
            self._stuck.slack = max(2 * self._slowness, sensors.temperature.odd_gap)
            self._stuck.watch(now, y, error, watts, sensors.temperature.resolution, rise)
        elif not (self._stuck.stuck and (math.isnan(y) or y == self._stuck.reading)):
            self._stuck.restart(now, y)
        if self.pause or not mode.controls:
            self._hunting.excuse()
        elif not math.isnan(y):
            aim = self._aim(y, heating, cooling)
            limit = int(watts >= spec.limits.high) - int(watts <= spec.limits.low)
            self._hunting.watch(now, spec.period / HOUR, y, aim, limit)
            self._watch_delivery(time, now, y, error, heating_was)
        short = sensors.meter.disagrees and sensors.meter.too_low and abs(self._shares[-1]) > _MUCH
        self.unpowered = short and error * watts < 0 and abs(error) > spec.comfort_band
        self.watch_range(time, now, mode)
        if not mode.commands:
            return False
        jumped = self._watch_offset(now, sensors.temperature.plausible, rise)
        self.strength.watch(sensors.temperature.plausible, self._shares)
        return jumped

    def check(self, now: float) -> None:
        """Bring `pause` and `power` up to date. It may be called at any time."""
        spec, thermometer, stuck = self._spec, self._sensors.temperature, self._stuck
        y, (minimum, warmth) = thermometer.value(now), self._setpoints.safe_range
        self.pause, self.power = thermometer.fault(now), spec.limits.safe
        if self.pause:
            return
        low, high = thermometer.bounds(now)
        self.edge = low if low < minimum else high if high > warmth else y
        on_edge = y > warmth - _TEST_MARGIN if spec.limits.high > 0 else y < minimum + _TEST_MARGIN
        if math.isnan(y):
            self.pause = WINDOW_OPEN if self._sensors.window.open else STARTING
            self.power = spec.limits.idle if self._sensors.window.open else self.starting_power
        elif abs(self._offset.offset) > warmth - minimum:  # No temperature is safe either way.
            self.pause = f"the reading jumped by {self._offset.offset:+.0f} K, and has stayed there"
        elif high - low > warmth - minimum:
            self.pause = "the sensors are so far apart that no temperature is safe by both"
        elif stuck.stuck and self._awaits_timeout():
            self.pause, self.power = TESTING, stuck.steady_power
        elif stuck.stuck:
            self.pause = f"the reading has stayed at {stuck.reading:.6g} °C whatever the power"
        elif self._sensors.window.open:
            self.pause, self.power = WINDOW_OPEN, self._guard_power(low, high)
        elif (watts := stuck.test_power(now, on_edge=on_edge)) is not None:
            self.pause, self.power = TESTING, watts
        self.power = clip(self.power, spec.limits.low, spec.limits.high)

    def narrowed(self, low: float, high: float) -> tuple[float, float]:
        """Narrow the controller's bounds outside the safe range, whatever it has learned."""
        (minimum, warmth), band, y = self._setpoints.safe_range, self._guard_band, self.edge
        if y < minimum and high > 0:
            return max(low, high * min((minimum - y) / band, 1.0)), high
        if y > warmth and low < 0:
            return low, min(high, low * min((y - warmth) / band, 1.0))
        if y > warmth:
            return low, low
        # A reading with an offset must not be driven past what is safe without that offset.
        offset, idle = self._setpoints.offset, clip(self._spec.limits.idle, low, high)
        if y - offset > warmth + _OVERSHOOT:
            return low, idle
        return (idle, high) if y - offset < minimum - _OVERSHOOT else (low, high)

    def warnings(self, time: float, now: float, mode: Mode) -> list[str]:
        """Return all that is wrong, short of a fault. A text stays the same while it holds."""
        sensors, meter, setpoints = self._sensors, self._sensors.meter, self._setpoints
        minimum, asked = setpoints.safe_range[0], setpoints.override
        found = [
            self._out_of_range,
            self.delivery.warning,
            self._offset.warning(now) if self.pause in PAUSES else "",
            *sensors.warnings(now),
        ]
        if self._hunting.hunting(now):
            found.append("the room swings widely: its sensor may be late, or its heater too slow")
        if self._stuck.stuck and self.pause == TESTING:
            found.append("the sensor is silent whatever the power, but its timeout is not over")
        if asked[0] < minimum and not asked[1] <= time:
            found.append(f"the set-point {asked[0]:g} °C is under the minimum, which is held")
        if self.unpowered:
            found.append("the meter shows that the power is not applied, and the room agrees")
        elif meter.silent:
            found.append("the meter has gone silent, and is not used")
        elif meter.disagrees and mode.commands:
            way = "less" if meter.too_low else "more"
            found.append(f"the meter shows {way} power than is commanded, and is not used")
        return [text for text in found if text]

    def _aim(self, y: float, heating: float, cooling: float) -> float:
        """Return the temperature nearest to `y` that the controller may have meant."""
        low, high = (heating, cooling)
        if cooling - heating == math.inf:
            low = high = min(heating, cooling, key=abs)
        if self._spec.plans:  # It may be hours early for a set-point, or be storing heat.
            (floor, ceiling), (lowest, highest) = self._setpoints.storage, self._setpoints.extremes
            low = min(low, lowest, floor) if self._spec.limits.low < 0 else low
            high = max(high, highest, ceiling) if self._spec.limits.high > 0 else high
        return clip(y, low, high)

    def _watch_delivery(
        self, time: float, now: float, y: float, error: float, heating: Heating
    ) -> None:
        limits, setpoints = self._spec.limits, self._setpoints
        (lowest, highest), (floor, ceiling) = setpoints.extremes, setpoints.storage
        beyond = y - clip(y, min(lowest, floor), max(highest, ceiling))
        powers = heating.asked, max(limits.low, -heating.cap), min(limits.high, heating.cap)
        asked, low, high = (each / limits.full for each in powers)
        outdoor = self._sensors.outdoor.value(now)
        daylight = datetime.fromtimestamp(time, setpoints.zone).hour in _DAYLIGHT
        sample = Sample(
            y, error, beyond, asked, low, high, heating.extra, outdoor, daylight, heating.quick
        )
        self.delivery.watch(sample, self._sensors.temperature.threshold)

    def _awaits_timeout(self) -> bool:
        """Return whether the sensor is silent, and the file says for how long it may be."""
        silent = not self._sensors.temperature.heard_since(self._stuck.since + self._spec.period)
        return silent and self._spec.timeout_stated

    def _watch_offset(self, now: float, y: float, rise: float) -> bool:
        before, self._y, shares = self._y, y, self._shares
        if y == before or math.isnan(y):
            return False
        strength = max(2 * rise or self.strength.at_most, 2 * self.strength.kelvin)
        reach = strength * max(1.0, self._spec.period / QUARTER) ** 0.5
        leeway = reach * (shares[-1] - (min(shares) if y > before else max(shares)))
        if self._sensors.window.open or self.pause == WINDOW_OPEN:
            leeway = math.copysign(math.inf, y - before)
        blind = self._sensors.temperature.blind
        jumped = self._offset.watch(now, y, blind, shares[-1], rise, leeway)
        self._setpoints.offset = self._offset.offset
        return jumped

    @property
    def _guard_band(self) -> float:
        """Wide enough that a strong heater is not thrown from one edge past the other."""
        return max(_GUARD_BAND, self.strength.kelvin)

    def _guard_power(self, coldest: float, warmest: float) -> float:
        """Return the power that just keeps a paused room in range. It needs no learned model."""
        limits, (minimum, warmth) = self._spec.limits, self._setpoints.safe_range
        heat = (minimum + _GUARD_MARGIN - coldest) / self._guard_band
        cool = (warmest - warmth + _GUARD_MARGIN) / self._guard_band
        return max(limits.high, 0.0) * max(heat, 0.0) + min(limits.low, 0.0) * max(cool, 0.0)

    def watch_range(self, time: float, now: float, mode: Mode) -> None:
        """Note whether the room has left its safe range."""
        y, (minimum, warmth) = self.temperature(now), self._setpoints.safe_range
        least = minimum
        if mode is not Mode.OFF and not self._sensors.window.open and not math.isnan(time):
            # A room whose set-point is its minimum is as often just under it as just over.
            aim = min(filter(math.isfinite, self._setpoints.at(time)), default=math.inf)
            least = min(minimum, aim - self._spec.comfort_band)
        self._cold = y < least + _HYSTERESIS[0] * self._cold
        over = y - self._sensors.outdoor.value(now)
        ours = now - self._heated < DAY or y > warmth + _FAR_TOO_WARM or over > _NOT_WEATHER
        warm = y > warmth + _TOO_WARM - _HYSTERESIS[1] * self._warm
        self._warm = warm and ours and not over < _WEATHER

    @property
    def _out_of_range(self) -> str:
        minimum, warmth = self._setpoints.safe_range
        if self._cold:
            return f"the room is under its minimum of {minimum:g} °C"
        return f"the room is over {warmth:g} °C, and not from the weather" if self._warm else ""
