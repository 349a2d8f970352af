"""Tells a person's turn of a dial from a repeat, from an echo, and from a device's own reset."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

from netlqr_ros.room.settings.spans import SETPOINTS

_TREMBLE = 0.15  # K. An analogue dial may wander by this with nobody near.
_EXACT, _NEAREST, _ROUNDING = 0.05, 0.3, 0.6
"""K by which an echo differs from its write: not at all, in whole °F, and in whole °C."""
_MOST_WRITES = 32  # Remembered, for a device that never answers.
_CLICKS = 1.05  # K. A change of no more is a click or two, and never a reset.
_FLIGHT, _LATEST = 0.25, 6.0  # Hours in which a stale report may come, and a write may yet show.
_UNDONE = 2.0  # Hours. A gateway may echo a lost write, until the device reports what it still has.
_SAME_RESET = 12.0  # Hours between two jumps to one value. A person has such a habit once a day.
_ONE_TURN = 1 / 60  # Hours between the reports of clicks that are one turn.
_LEAST_FLIGHT = 3.0  # s. However fast a lab rig lives, its network is no faster.
_NEVER = (math.nan, -math.inf)


class Dial:
    """A set-point that a device reports again and again. Only a change of it can be a wish."""

    def __init__(self) -> None:
        self.position = math.nan

    def moved(self, celsius: float) -> bool:
        """Take a report, and return whether it is a new position."""
        if _same(celsius, self.position) or not SETPOINTS[0] <= celsius <= SETPOINTS[1]:
            return False
        self.position = celsius
        return True


@dataclass
class _Write:
    celsius: float
    at: float
    answered: bool = False  # By a value too far from it to be sure that its own echo has come.


class WrittenDial(Dial):
    """One that is also written to. Each write explains one change of it, however late that comes.

    An echo that passed for a turn would raise the room's set-point, and so the next write, without
    end. So in doubt it is an echo, and a turn is lost.
    """

    def __init__(self, hour: float) -> None:
        """`hour` is the seconds that count as one."""
        super().__init__()
        self._hour, self._flight = hour, max(_FLIGHT * hour, _LEAST_FLIGHT)
        self._pending: deque[_Write] = deque(maxlen=_MOST_WRITES)
        self._stale: deque[tuple[float, float]] = deque(maxlen=_MOST_WRITES)  # °C, and until when.
        self._echo = math.nan  # The last position that a write or a turn explains.
        self._moved_at = -math.inf
        self._jump = _NEVER  # Where the latest large turn ended, and when.
        self._undone = _NEVER  # What it showed before the last echo, and until when it may again.
        self.latest = math.nan  # What it should show: the last write, or a later turn.
        self.resets_to = math.nan  # A value that it has been seen to return to by itself.

    @property
    def awaited(self) -> bool:
        """Whether the device has yet to report the last write."""
        roughly = self._pending and self._pending[-1].answered and _same(self.position, self._echo)
        return not (math.isnan(self.latest) or roughly or self._shows(self.latest, _NEAREST))

    @property
    def deaf(self) -> bool:
        """Whether it reports a value that no rounding of the last write explains."""
        return self.awaited and abs(self.position - self.latest) >= _ROUNDING

    def was_reset(self, before: float) -> bool:
        """Return whether it has just gone from `before` to its own value, with no write."""
        return _same(self.position, self.resets_to) and self.position not in (before, self._echo)

    def wrote(self, celsius: float, now: float) -> None:
        """Expect the device to report a set-point that it has been sent."""
        self._pending.append(_Write(celsius, now))
        self.latest = celsius

    def turned(self, celsius: float, fallback: float, now: float) -> float:
        """Take a report, and return the K by which a person has turned it, or 0.

        A bridge or a broker writes the `fallback` when it loses touch, and then the last write.
        """
        before, pending = self.position, self._pending
        if not self.moved(celsius):
            if pending and self._shows(pending[0].celsius, _EXACT):
                self._echo = self.position
                pending.popleft()
            while pending and not self.awaited and now - pending[0].at > _LATEST * self._hour:
                pending.popleft()
            return 0.0
        clicking, self._moved_at = now - self._moved_at < _ONE_TURN * self._hour, now
        if self._answers(before, fallback, now):
            self._stale.append((before, now + self._flight))
            self._echo, self._undone = celsius, (before, now + _UNDONE * self._hour)
            return 0.0
        # Until a write is answered, the device may show what an earlier run has sent.
        if math.isnan(self._echo) or self._shows(fallback, _NEAREST):
            return 0.0
        standing = (self._echo, math.inf), (self.latest, math.inf)
        if self._among((*standing, *self._stale), now):
            return 0.0
        if self._is_reset(before, now) or self._among([self._undone], now):
            return 0.0
        if clicking and (before - self._echo) * (celsius - before) > 0:
            before = self._echo  # The turn has passed a value that was in doubt.
        self.latest, self._echo, self._undone = celsius, celsius, _NEVER
        self._stale.clear()
        return celsius - before

    def _answers(self, before: float, fallback: float, now: float) -> bool:
        """Return whether a write explains the new position. The oldest that can is struck off."""
        pending, celsius = self._pending, self.position
        for k, write in enumerate(pending):
            if self._shows(write.celsius, _EXACT if math.isnan(before) else _NEAREST):
                lost = [pending.popleft() for _ in range(k + 1)][:-1]
                self._stale.extend((each.celsius, now + self._flight) for each in lost)
                return True
            # A device may round what it is sent, or stop short of it at the end of its range.
            short = (celsius - before) * (write.celsius - celsius) > 0
            short &= not _same(celsius, fallback)
            rounded = self._shows(write.celsius, _ROUNDING) and not math.isnan(before)
            if not write.answered and (short or rounded):
                write.answered = True
                return True
        return False

    def _is_reset(self, before: float, now: float) -> bool:
        """Return whether the device has gone back to a value by itself."""
        celsius, (landed, when) = self.position, self._jump
        if _same(celsius, landed) and now - when < _SAME_RESET * self._hour:
            self.resets_to = landed
        elif abs(celsius - before) <= _CLICKS:
            return False
        self._jump = celsius, now
        return _same(celsius, self.resets_to)

    def _among(self, values: Iterable[tuple[float, float]], now: float) -> bool:
        return any(_same(self.position, celsius) and now < until for celsius, until in values)

    def _shows(self, celsius: float, within: float) -> bool:
        return abs(self.position - celsius) < within


def _same(one: float, other: float) -> bool:
    return abs(one - other) < _TREMBLE
