"""One point's share of a connection: when it is due, and how it has fared."""

import enum
import math
import time
from collections.abc import Callable
from typing import Any

from netlqr_ros.buses.actuation.actuator import Actuator, Command, SetpointActuator
from netlqr_ros.buses.mqtt.payloads import AbsentError
from netlqr_ros.buses.mqtt.series_point import MqttSeries
from netlqr_ros.buses.mqtt.spans import FOREVER, Ledger, Series
from netlqr_ros.buses.mqtt.timeseries import read_series
from netlqr_ros.buses.points.device_unit import reconcile
from netlqr_ros.buses.points.wiring import Wire
from netlqr_ros.buses.session import PointError, Sample, Session
from netlqr_ros.buses.stamps import Stamps
from netlqr_ros.formatting import duration
from netlqr_ros.units import HOUR

FIRST_RETRY = 0.1
_LATE, _LATE_OUTDOORS = HOUR / 4, 2 * HOUR
"""The age at which a reading is old. A weather service reports the hour before."""
_REFRESH = 60.0  # s at most between two writes to a device that may have a watchdog.
_SPARING = HOUR / 4, HOUR
"""The waits for the later repeats to a device on batteries. The first makes good a lost radio
frame, the next a gateway's restart, and the rest a device that has reset itself."""

Deliver = Callable[[Wire, float | Series], None]


class Level(enum.IntEnum):
    """How well something is, numbered as in REP 107."""

    OK = 0
    WARN = 1
    ERROR = 2


_Verdict = tuple[Level, str] | None


class Backoff:
    """The time of the next attempt. The wait doubles, up to a period or 5 s."""

    def __init__(self, period: float) -> None:
        self._longest = min(max(period, 2 * FIRST_RETRY), 5.0)
        self._delay = FIRST_RETRY
        self.due = -math.inf

    def failed(self) -> None:
        """Put the next attempt off."""
        self.due = time.monotonic() + self._delay
        self._delay = min(2 * self._delay, self._longest)

    def reset(self) -> None:
        """Allow an attempt at once."""
        self._delay, self.due = FIRST_RETRY, -math.inf


class Job:
    """What reading and writing have in common."""

    def __init__(self, wire: Wire, period: float) -> None:
        self.wire, self.conversion, self.point = wire, wire.conversion, wire.conversion.point
        self.backoff = Backoff(period)
        self.fault = ""

    def start(self, session: Session[Any]) -> None:
        """Begin on a new connection."""

    def run(self, session: Session[Any]) -> bool:
        """Do what is due, and return whether anything was."""
        raise NotImplementedError

    def health(self) -> tuple[Level, str]:
        """Return how the point is, and its value or its trouble."""
        raise NotImplementedError


class Reader(Job):
    """Gives each fresh value of a point, in °C or W, to `deliver`."""

    def __init__(self, wire: Wire, period: float, deliver: Deliver) -> None:
        super().__init__(wire, period)
        self._deliver = deliver
        self._interval = self.point.poll or min(period / 2, 10.0)
        self._due = -math.inf
        outdoors = self.conversion.role.name == "outdoor"
        self.stamps = Stamps(_LATE_OUTDOORS if outdoors else _LATE)
        self.value: float | None = None  # The latest fresh value.
        self.stored: float | None = None  # The latest retained value. It was not passed on.
        self.stored_age: float | None = None  # Its age in seconds, if its stamp tells.

    def start(self, session: Session[Any]) -> None:
        """Listen, on a bus that is not polled."""
        if not self.point.polled:
            session.listen(self.point, self.conversion.switch, self.take)

    def run(self, session: Session[Any]) -> bool:
        """Poll the point if that is due."""
        now = time.monotonic()
        if not self.point.polled or now < self._due:
            return False
        sample = session.read(self.point)
        # At every poll, since a thermostat's unit can be changed on its panel.
        self.conversion = reconcile(self.wire.conversion, session.unit(self.point))
        self.take(sample)
        self._due = now + self._interval
        return True

    def take(self, sample: Sample | PointError) -> None:
        """Convert a sample, and pass it on if it is fresh."""
        if isinstance(sample, PointError):
            self.fault = str(sample)
            return
        role = self.conversion.role
        old = not role.held and not self._fresh(sample)
        value = self.conversion.from_device(sample.raw)
        if not (math.isfinite(sample.raw) and math.isfinite(value)):
            self.fault = f"the device reports {sample.raw}"
            if role.name == "sensor" and not old:
                self._deliver(self.wire, math.nan)  # The room need not wait for its timeout.
        elif not old:
            self.value, self.fault = value, ""
            self._deliver(self.wire, value)
        elif sample.retained:
            self.stored = value

    def health(self) -> tuple[Level, str]:
        """Return how the point is, and its value or its trouble."""
        if self.fault:
            return Level.ERROR, self.fault
        if self.stamps.trouble:
            return Level.WARN, self.stamps.trouble
        if self.value is None:
            return Level.WARN, "no fresh reading yet"
        return Level.OK, self.shown(self.value)

    def shown(self, value: float) -> str:
        """Return a value with its unit."""
        return self.conversion.shown(value)

    def _fresh(self, sample: Sample) -> bool:
        if sample.stamp is None:
            return not sample.retained
        if sample.retained:
            self.stored_age = self.stamps.stored(sample.stamp, time.monotonic(), time.time())
            return False
        return self.stamps.fresh(sample.stamp, time.monotonic(), time.time())


class SeriesReader(Reader):
    """Gives each message's series to `deliver`. A retained one is as good, as it has its times."""

    def __init__(self, wire: Wire, period: float, deliver: Deliver) -> None:
        super().__init__(wire, period, deliver)
        self._ledger = Ledger()

    def take(self, sample: Sample | PointError) -> None:
        """Pass the series on, with what earlier ones add. `value` becomes the time of its end."""
        assert isinstance(self.point, MqttSeries)
        try:
            if isinstance(sample, PointError):
                raise sample
            news = read_series(sample.payload, self.point, self.wire.label, self.wire.zone)
        except PointError as error:
            if self.value is None or not isinstance(error, AbsentError):
                self.fault = str(error)
            return
        series = self._ledger.add(news, time.time())
        self.value, self.fault = series.spans[-1].end, ""
        self._deliver(self.wire, series)

    @property
    def run_out(self) -> bool:
        """Whether all that has come is about the past."""
        return self.value is not None and self.value < time.time()

    def health(self) -> tuple[Level, str]:
        """Return how the point is. Rooms do without it, so nothing is worse than a warning."""
        level, text = super().health()
        return Level.WARN if level or self.run_out else Level.OK, text

    def shown(self, value: float) -> str:
        """Return how far the series reaches."""
        if value >= FOREVER:
            return "known until further notice"
        ahead = value - time.time()
        span = duration(abs(ahead), rough=True)
        return f"known for {span} more" if ahead > 0 else f"the last value is {span} old"


def reader_of(wire: Wire, period: float, deliver: Deliver) -> Reader:
    """Return the reader that suits a point."""
    kind = SeriesReader if isinstance(wire.conversion.point, MqttSeries) else Reader
    return kind(wire, period, deliver)


class Writer(Job):
    """Keeps a device at its actuator's present command."""

    def __init__(self, wire: Wire, period: float, actuator: Actuator) -> None:
        super().__init__(wire, period)
        self.actuator = actuator
        self._waits = self._refresh_waits(period)
        self._repeats = 0  # Of the command that was last written.
        self.reached = math.nan  # The command that the device is known to have, or NaN.
        self._written: Command | None = None
        self._wanted: Command | None = None
        self._unanswered = False
        self._due = -math.inf
        self._unit_agreed = False
        self._verdict: _Verdict = None  # What was found wrong on reading back.

    def start(self, session: Session[Any]) -> None:
        """Stop assuming that the device still has what was last written."""
        self._written = None

    def changed(self) -> bool:
        """Return whether the command is another than at the last call."""
        before, self._wanted = self._wanted, self.actuator.due(time.monotonic())
        return self._wanted != before

    def run(self, session: Session[Any]) -> bool:
        """Write the command if it has changed, or is due to be repeated."""
        now = time.monotonic()
        command = self.actuator.due(now)
        if command is None or (command == self._written and now < self._due):
            return False
        self._repeats = self._repeats + 1 if command == self._written else 0
        self._written = None
        try:
            self._write(session, command, now)
        except PointError:
            self.reached = math.nan
            # A refused safe value, or one in the wrong unit, is no reason to keep the old one.
            if command.last or not self._unit_agreed:
                session.release(self.point)
            raise
        if command.last:
            session.release(self.point)
        self.actuator.delivered(command, time.monotonic())
        raw = command.raw
        self._verdict, raw = (None, raw) if command.last else self._read_back(session, raw)
        self.reached = raw if math.isnan(raw) else self.conversion.from_device(raw)
        self.fault = ""
        return True

    def health(self) -> tuple[Level, str]:
        """Return how the point is, and its command or its trouble."""
        now = time.monotonic()
        summary = self.actuator.summary(now)
        if self.fault:
            return Level.ERROR, self.fault
        level, text = self._verdict or (Level.OK, summary)
        if level < Level.ERROR and self.actuator.starved(now):
            if self.wire.source:
                return Level.WARN, f"its commands have stopped, so it is {summary}"
            return Level.WARN, f"the room's commands have stopped, so it is at the safe {summary}"
        if level == Level.OK and self.actuator.held_back(now):
            return Level.WARN, "the relay gets too few turns under the power_limit for its command"
        return level, text

    def _refresh_waits(self, period: float) -> tuple[float, ...]:
        """Return the seconds before each repeat of an unchanged command. The last goes on."""
        if refresh := self.point.refresh or self.conversion.role.refresh:
            return (refresh,)
        if isinstance(self.actuator, SetpointActuator):  # Its room decides when to repeat.
            return (math.inf,)
        first = min(period, _REFRESH)
        return (first, *_SPARING) if self.point.on_batteries(self.conversion.role) else (first,)

    def _write(self, session: Session[Any], command: Command, now: float) -> None:
        if not self._unit_agreed:  # Later it is read back, so that no command has to wait for it.
            self._check_unit(session)
        wait = self._waits[min(self._repeats, len(self._waits) - 1)]
        # A write that got no answer may yet arrive, and overtake this one. So repeat this one soon.
        interval = min(wait, self.point.reply_timeout if self._unanswered else math.inf)
        self._unanswered = True
        self.actuator.attempted(command, now)
        session.write(self.point, command.raw, self.conversion.switch)
        self._unanswered = False
        if not command.last:
            self._written, self._due = command, now + interval

    def _check_unit(self, session: Session[Any]) -> None:
        unit = session.unit(self.point)
        self._unit_agreed = False
        reconcile(self.conversion, unit)
        self._unit_agreed = True

    def _read_back(self, session: Session[Any], raw: float) -> tuple[_Verdict, float]:
        """Return what is wrong, and the number that the device has."""
        try:
            self._check_unit(session)
            present = session.read_back(self.point)
        except PointError as error:
            if not self._unit_agreed:
                self._written = None  # So that the next turn releases the point.
            return (Level.ERROR, str(error)), math.nan
        if present is None or self.conversion.matches(present, raw):
            return None, raw
        found = f"wrote {raw:.6g}, but the value is {present:.6g}"
        return (Level.WARN, f"{found}. A higher priority may be overriding it."), present
