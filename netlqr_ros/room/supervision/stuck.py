"""Finds out whether a reading that stays the same is stuck, by asking the room to move.

A reading may stand still for good reasons: the sensor is coarse or reports only changes, and the
room is steady. So stillness is no fault. It starts a test, which moves the power until the reading
answers. Only a reading that does not answer is stuck.

Power is in shares of the room's largest here, and a push is a change of it times its hours.
"""

import math

from netlqr_ros.room.spec import RoomSpec
from netlqr_ros.units import DAY, HOUR

_JITTER = 0.25
"""K. Far from the set-point, a reading that only trembles by this has not answered either."""
_FIRST_HABIT = 1.5
"""The push that a sensor is taken to need until it has shown what it does need."""
_PATIENCE = (6 * HOUR, DAY)
_STEP = 0.35
"""The most that a test adds. It takes power away instead, if the room has much."""


class StuckDetector:
    """Learns how long a reading usually stands still, and how much of a push it takes to move."""

    def __init__(self, spec: RoomSpec, now: float) -> None:
        self._spec = spec
        self._full = max(spec.limits, key=abs) if spec.limits[1] <= 0 else spec.limits[1]
        self._usual_push, self._usual_stillness, self._prior = 0.0, 0.0, _FIRST_HABIT
        self.slack = 0.0
        """The seconds that a slow sensor may take to tell of a change."""
        self._now, self._y, self._mean = now, math.nan, math.nan
        self.restart(now, math.nan)

    def restart(self, now: float, y: float) -> None:
        """Forget the present stillness, as after a time in which the room could not be tested."""
        self.reading = y
        """The reading that stands still."""
        self.since = self._changed = now
        self.stuck = False
        self._level, self._push = self._mean, 0.0
        self._tested: float | None = None
        self._from = self._answer = self._plain_step = 0.0

    @property
    def steady_power(self) -> float:
        """The W that the room had while its reading still moved."""
        return self._level * self._full

    def test_power(self, now: float, *, on_edge: bool) -> float | None:
        """Return the W to command for the test, or None if there is none.

        It starts gently, for a sensor that needs little, and doubles each half hour. A room
        that is `on_edge` of its safe range gets more power rather than less, if there is more.
        """
        if self._tested is None:
            return None
        idle = self._spec.idle / self._full
        grown = 2 ** min((now - self._tested) / 1800, 5)
        size = min(abs(self._from - self._level) + 0.05 * grown, self._plain_step * grown)
        if abs(self._from - idle) >= (0.75 if on_edge else 0.25):
            share = self._from - math.copysign(min(size, abs(self._from - idle)), self._from - idle)
        else:
            share = min(self._from + size, max(self._from, self._level) + _STEP, 1.0)
        return share * self._full

    def watch(
        self, now: float, y: float, error: float, watts: float, resolution: float, rise: float
    ) -> None:
        """Take a period in which the room had `watts`. Full power adds `rise` K in 15 minutes."""
        seconds, share = min(now - self._now, 2 * self._spec.period), watts / self._full
        self._now = now
        mean = share if math.isnan(self._mean) else self._mean
        self._mean = mean - (share - mean) * math.expm1(-seconds / HOUR)
        if y != self._y:
            self._usual_stillness = self._habit(self._usual_stillness, now - self._changed, now)
            self._y, self._changed = y, now
        far = abs(error) > 1.0 and resolution < _JITTER
        if not abs(y - self.reading) <= _JITTER * far:
            if not self.stuck:
                self._usual_push = self._habit(self._usual_push, abs(self._push), now)
                self._prior *= 0.97
            self.restart(now, y)
        elif self._tested is None:
            self._push += (share - self._level) * seconds / HOUR
            plain = abs(self._mean - self._level) * rise > 0.5 + resolution
            if self._should_have_moved(now, plain=plain, idle=watts == self._spec.idle):
                self._tested, self._from = now, share
                self._plain_step = max((0.5 + resolution) / max(rise, 1e-3), 1 / 32)
        else:
            step, length = abs(share - self._from), now - self._tested
            self._answer += step * seconds / HOUR
            enough = max(1 + 4 * resolution, 2 * max(self._usual_push, self._prior))
            plain = step * rise > 1 + 2 * resolution and self._answer > 1
            self.stuck |= length > 3 * HOUR + self.slack and (
                self._answer > enough or plain or length > DAY
            )

    def _should_have_moved(self, now: float, *, plain: bool, idle: bool) -> bool:
        most_push = max(0.5, 2 * max(self._usual_push, self._prior))
        pushed = (
            plain or abs(self._push) > most_push
        ) and now - self.since > 1.5 * HOUR + self.slack
        # An idle room may well be left alone for longer: a test would heat it in summer.
        least, most = (_PATIENCE[1], 1.5 * _PATIENCE[1]) if idle else _PATIENCE
        return pushed or now - self._changed > min(max(2 * self._usual_stillness, least), most)

    def _habit(self, before: float, seen: float, now: float) -> float:
        """Return the largest of late. It halves in two weeks."""
        return max(before * 0.5 ** ((now - self._changed + self._spec.period) / (14 * DAY)), seen)
