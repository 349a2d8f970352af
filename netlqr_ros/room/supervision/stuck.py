"""Finds out whether a reading that stays the same is stuck, by asking the room to move.

A reading may stand still for good reasons: the sensor is coarse or reports only changes, and the
room is steady. So stillness is no fault. It starts a test, which moves the power until the reading
answers. Only a reading that does not answer is stuck.

Power is in shares of the room's largest here, and a push is a change of it times its hours.
"""

import math

from netlqr_ros.live.limits import clip
from netlqr_ros.room.spec import RoomSpec
from netlqr_ros.units import DAY, HOUR

_JITTER, _FAR = 0.25, 1.0  # K. So far from the set-point, a reading that trembles has not answered.
_FIRST_HABIT, _FADING = 1.5, 0.97  # The push assumed to be needed, which fades at each answer.
_HABIT_HALF_LIFE = 14 * DAY  # Of the longest stillness, and the largest push, that were harmless.
_PATIENCE = (6 * HOUR, DAY)  # The least and the most stillness before a test.
_IDLE_PATIENCE = (DAY, 1.5 * DAY)  # Longer for an idle room: a test would heat it in summer.
_LEAST_PUSH, _LEAST_WAIT = 0.5, 1.5 * HOUR  # A push calls for a test after so much, and so long.
_VISIBLE = 0.5  # K beyond the resolution. Any sensor shows such a move.
_FIRST_STEP, _LEAST_STEP, _MOST_STEP = 0.05, 1 / 32, 0.35  # The shares that a test adds.
_DOUBLING, _DOUBLINGS = HOUR / 2, 5  # It starts gently, for a sensor that needs little.
_SOME = 0.25  # The least share from which a test can take power away.
_MUCH = 0.75  # The most to which it can add.
_MOST_PUSH = 0.5  # A test that has added so much to no effect goes on with less.
_SHORTEST_TEST = 3 * HOUR  # A slab takes as long to answer.
_PUSH_FOR_A_K = 4  # What a test must add for each K of the sensor's resolution.
_LEAST_RISE = 1e-3  # K, for a heater of unknown strength.


class StuckDetector:
    """Learns how long a reading usually stands still, and how much of a push it takes to move."""

    def __init__(self, spec: RoomSpec, now: float) -> None:
        self._spec = spec
        self._full = spec.limits.low if spec.limits.high <= 0 else spec.limits.high
        self._usual_push, self._usual_stillness, self._prior = 0.0, 0.0, _FIRST_HABIT
        self.slack = 0.0  # The seconds that a slow sensor may take to tell of a change.
        self._now, self._y, self._mean = now, math.nan, math.nan
        self.restart(now, math.nan)

    def restart(self, now: float, y: float) -> None:
        """Forget the present stillness, as after a time in which the room could not be tested."""
        self.reading = y  # The one that stands still.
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

        The sensor may be only coarse or slow, so a room first gets more power rather than less,
        unless that leads to the end of the safe range which it is `on_edge` of.
        """
        if self._tested is None:
            return None
        idle = self._spec.limits.idle / self._full
        grown = 2 ** min((now - self._tested) / (_DOUBLING + self.slack / 2), _DOUBLINGS)
        size = min(abs(self._from - self._level) + _FIRST_STEP * grown, self._plain_step * grown)
        enough = on_edge or self._answer + max(self._push, 0.0) / 2 > _MOST_PUSH
        if abs(self._from - idle) >= (_SOME if enough else _MUCH):
            share = self._from - math.copysign(min(size, abs(self._from - idle)), self._from - idle)
        else:
            share = min(self._from + size, max(self._from, self._level) + _MOST_STEP, 1.0)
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
        far = abs(error) > _FAR and resolution < _JITTER
        if not abs(y - self.reading) <= _JITTER * far:
            if not self.stuck:
                self._usual_push = self._habit(self._usual_push, abs(self._push), now)
                self._prior *= _FADING
            self.restart(now, y)
        elif self._tested is None:
            self._push += (share - self._level) * seconds / HOUR
            plain = abs(self._mean - self._level) * rise > _VISIBLE + resolution
            if self._should_have_moved(now, plain=plain, idle=watts == self._spec.limits.idle):
                self._tested, self._from = now, share
                visible = (_VISIBLE + resolution) / max(rise, _LEAST_RISE)
                self._plain_step = max(visible, _LEAST_STEP)
        else:
            step, length = abs(share - self._from), now - self._tested
            self._answer += step * seconds / HOUR
            enough = max(1 + _PUSH_FOR_A_K * resolution, 2 * max(self._usual_push, self._prior))
            plain = step * rise > 2 * _VISIBLE + 2 * resolution and self._answer > 1
            unanswered = self._answer > enough or plain or length > DAY
            self.stuck |= unanswered and length > _SHORTEST_TEST + self.slack

    def _should_have_moved(self, now: float, *, plain: bool, idle: bool) -> bool:
        pushed = plain or abs(self._push) > max(_LEAST_PUSH, 2 * max(self._usual_push, self._prior))
        pushed &= now - self.since > _LEAST_WAIT + self.slack
        least, most = _IDLE_PATIENCE if idle else _PATIENCE
        return pushed or now - self._changed > clip(2 * self._usual_stillness, least, most)

    def _habit(self, before: float, seen: float, now: float) -> float:
        """Return the largest of late."""
        age = now - self._changed + self._spec.period
        return max(before * 0.5 ** (age / _HABIT_HALF_LIFE), seen)
