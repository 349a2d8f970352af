"""When nobody is at home: the file's dated spans, and the switch that overrules them."""

import math
import re
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netlqr_ros.network.matrices import Array
from netlqr_ros.room.setpoints.reckoning import EARLIEST, Reckoning
from netlqr_ros.room.settings.spans import check_band, setpoint_setting
from netlqr_ros.settings.declare import SettingError, Settings, setting
from netlqr_ros.units import DAY

MAX_SPANS = 1000
HOME, UNTIL_SWITCHED = -math.inf, math.inf  # The end of a stay that is over, and of an open one.
_COOLING = 26.0  # °C. It is the default of the safe warmth.
_EARLY = DAY  # A switch this long before a span is the start of the same journey.
_YEARS = range(1970, 2201)  # Any other is a slip of the hand.
_DATE = re.compile(
    r"(\d{4})-(\d\d?)-(\d\d?)(?:[ Tt]+(\d\d?):([0-5]\d)(?::([0-5]\d))? *(Z|[-+]\d\d:\d\d)?)?",
    re.ASCII,
)


def parse_date(text: str, zone: tzinfo) -> float:
    """Return the seconds since 1970 of `2026-01-24 18:00`, or raise `ValueError`."""
    wanted = f'must be a date and a time as in "2026-01-24 18:00", not "{text}"'
    if not (match := _DATE.fullmatch(text.strip())):
        raise ValueError(wanted)
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
    clock = timedelta(hours=hour, minutes=minute, seconds=second)
    try:
        offset = datetime.strptime(match[7], "%z").tzinfo if match[7] else zone
        midnight = datetime(year, month, day, tzinfo=offset)
    except ValueError as error:
        raise ValueError(f"{wanted}: {error}") from None
    if clock > timedelta(days=1) or year not in _YEARS:
        raise ValueError(wanted)
    return (midnight + clock).timestamp()


def format_date(time: float, zone: tzinfo) -> str:
    """Return what `parse_date` reads, or an empty text for a time that is not finite."""
    return f"{datetime.fromtimestamp(time, zone):%Y-%m-%d %H:%M}" if math.isfinite(time) else ""


@dataclass(frozen=True, kw_only=True)
class AwaySpan(Settings):
    """A planned absence, in the file's `timezone`. A date with no time means 00:00 on that day."""

    start: str = setting("When the building is left, as in `2026-01-19 08:00`.")
    end: str = setting("When people are back, and the rooms are to be warm.")


@dataclass(frozen=True, kw_only=True)
class Away(Settings):
    """What the whole building does while nobody is there."""

    setpoint: float = setpoint_setting("No room heats above this while away.", 12.0)
    cooling_setpoint: float | None = setpoint_setting(
        "No room cools under this while away. By default 26 °C.", None
    )
    spans: tuple[AwaySpan, ...] = setting("Planned absences, such as holidays.", ())

    def __post_init__(self) -> None:
        super().__post_init__()
        check_band(self.setpoint, self.cooling_setpoint)
        if len(self.spans) > MAX_SPANS:
            raise SettingError(f"there are over the limit of {MAX_SPANS:,} spans", "spans")

    @property
    def band(self) -> tuple[float, float]:
        """Both set-points, with the default filled in."""
        cooling = _COOLING if self.cooling_setpoint is None else self.cooling_setpoint
        return self.setpoint, max(cooling, self.setpoint)

    def times(self, zone: tzinfo) -> list[tuple[float, float]]:
        """Return each span's start and end, or raise `SettingError` with keys from the top."""
        found = []
        for k, span in enumerate(self.spans):
            ends = []
            for key in ("start", "end"):
                try:
                    ends.append(parse_date(getattr(span, key), zone))
                except ValueError as error:
                    raise SettingError(f"away: {key} {error}", "away", "spans", k, key) from None
            if ends[1] <= ends[0]:
                message = f"away: the span ends at {span.end}, which is not after {span.start}"
                raise SettingError(message, "away", "spans", k, "end")
            found.append((ends[0], ends[1]))
        return found


class Switch(NamedTuple):
    """The latest use of the switch. It takes the place of the spans that held then."""

    stamp: float = 0.0  # Puts the uses in order, on every host.
    at: float = -math.inf  # By the rooms' calendar. NaN stands for a room's next look at its clock.
    until: float = HOME
    since: float = math.inf  # When the building was left, if that was before.


class Absence:
    """The stays away that hold now. Only `advance` and `take` change them.

    The spans and the switch are in the time of the `reckoning`. Arguments and results are in that
    of the clock, which is the same unless the clock is behind.
    """

    def __init__(self, settings: Away, zone: tzinfo) -> None:
        self.band = settings.band
        self._spans = settings.times(zone)
        self.switch = Switch()
        self.position = False  # That of a switch on the wall. Only a change of it counts.
        self.reckoning = Reckoning()
        self.ended: frozenset[float] = frozenset()  # The ends of the spans that are over for good.
        self._made_for: object = None
        self._stays: list[tuple[float, float]] = []

    def advance(self, clock: float, begun: float) -> None:
        """Take a reading of the clock, and forget what has ended.

        `begun` is the start of anything else that holds and has an end.
        """
        before = self.reckoning
        if math.isnan(self.switch.at):
            self.take(self.switch._replace(at=clock), clock)
        for start, end in self._all(self.switch):
            switched = self._is_switched(start, end)
            if self._has_ended(start, end) or (switched and before.strands(start, end, clock)):
                self._forget(start, end)
            elif start <= before.time < end < math.inf:
                # A span may have begun only by a clock that was ahead, and has now been put right.
                begun = max(begun, start if switched else min(start, EARLIEST))
        self.reckoning = self.reckoning.after(clock, begun)
        for start, end in self._all(self.switch):
            if self._has_ended(start, end):
                self._forget(start, end)

    def take(self, switch: Switch, clock: float) -> None:
        """Obey a use of the switch, whose times are the clock's. `clock` may be NaN."""
        time = clock + self.reckoning.lag
        if switch.until != UNTIL_SWITCHED:
            self.ended |= {end for start, end in self._spans if start <= time < end}
        self.switch, self.reckoning = switch, self.reckoning._replace(lag=0.0)

    def stays(self, time: float) -> list[tuple[float, float]]:
        """Return the start and end of each stay that is not over at `time`, in order."""
        switch, lag = self.switch, self.reckoning.lag
        stays = self._all(switch._replace(at=time + lag) if math.isnan(switch.at) else switch)
        stays = [(start - lag, end - lag) for start, end in stays]
        if time + lag < switch.at < switch.until:  # By a clock that is ahead of this one.
            stays = _joined([*stays, (time, switch.until - lag)])
        return [stay for stay in stays if stay[1] > time]

    def during(self, times: Array) -> NDArray[np.bool_]:
        """Return whether the building is empty at each of some rising `times`."""
        return np.searchsorted(np.ravel(self.stays(times[0])), times, side="right") % 2 == 1

    def present(self, time: float) -> tuple[float, float]:
        """Return the start and the end of the present stay, or infinity and `HOME`."""
        return next((stay for stay in self.stays(time) if stay[0] <= time), (math.inf, HOME))

    def end(self, time: float) -> float:
        """Return the end of the present stay. NaN stands for the last reading of the clock."""
        time = self.reckoning.clock if math.isnan(time) else time
        return self.switch.until if math.isnan(time) else self.present(time)[1]

    def holds(self, time: float) -> bool:
        """Return whether the building is empty."""
        return self.end(time) != HOME

    def next_change(self, time: float) -> float:
        """Return when the building is next left or come back to, or infinity."""
        return next((edge for stay in self.stays(time) for edge in stay if edge > time), math.inf)

    def _all(self, switch: Switch) -> list[tuple[float, float]]:
        """Return every stay that is not over for good."""
        if self._made_for != (switch, self.ended):
            self._made_for, self._stays = (switch, self.ended), self._switched(*switch[1:])
        return self._stays

    def _switched(self, at: float, until: float, since: float) -> list[tuple[float, float]]:
        kept = [(start, end) for start, end in self._spans if end not in self.ended]
        if until == UNTIL_SWITCHED:
            near = (end for start, end in self._spans if start - _EARLY <= at < end)
            until = min(near, default=until)
        else:
            kept = [(start, end) for start, end in kept if not start <= at < end]
        return _joined([*kept, (min(at, since), until)] if until > at else kept)

    def _is_switched(self, start: float, end: float) -> bool:
        return start <= self.switch.at < min(end, self.switch.until)

    def _has_ended(self, start: float, end: float) -> bool:
        spared = self.reckoning.has_just_skipped(start, end) and not self._is_switched(start, end)
        return self.reckoning.has_ended(end) and not spared

    def _forget(self, start: float, end: float) -> None:
        self.ended |= {last for _, last in self._spans if start < last <= end}
        if self._is_switched(start, end):
            self.switch = self.switch._replace(until=HOME)


def _joined(spans: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Return spans in order, with those that touch made one."""
    stays: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        if stays and start <= stays[-1][1]:
            stays[-1] = stays[-1][0], max(stays[-1][1], end)
        else:
            stays.append((start, end))
    return stays
