"""The outer loop of a cascade: the set-point that makes a thermostat hold its room at the aim.

    set-point = aim + offset + band × share + proportional term + trim

`offset` is what the device's sensor reads too high, and `band × share` is the feedforward that a
proportional device needs to open by that share. An integrating or on-off device needs none, and a
wide band needs more. The trim is the integral action that takes up the difference, either way.
A device that holds the room at its set-point needs no help, and would swing with it. So the
feedforward and the proportional term are scaled by how loosely the device has been seen to hold.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from netlqr_ros.live.limits import clip
from netlqr_ros.room.supervision.delivery import LOOK_BACK
from netlqr_ros.units import HOUR

_MEMORY = 1.75 * HOUR  # A write may have to last so long. Faster answers make a light room swing.
_READY = 0.2  # The least share that it is set for, so that it holds the room between two writes.
_LITTLE = 0.02  # A share that counts as none.
_PROPORTIONAL, _RISE = 0.7, 0.6  # The K added for a K under the aim, and for a K that it has risen.
_FAR, _FAR_GAIN = 1.5, 2.0  # K from the aim, past which each K adds so many more.
_INTEGRAL_TIME = 4 * HOUR
_MOST_TRIM = 4.0  # K either way. It covers a band of 0 to 6 K, and a sensor that is not reported.
_ROUNDING = 0.45  # Of the device's step. One that needs no help is trimmed only for the rounding.
_ARRIVING = 3 * HOUR  # A room that is on its way to a higher aim winds nothing up for so long.
_NEW_AIM = 0.75  # K from the recent aim.
_HYSTERESIS = 1.0  # K from where it holds the room. No device takes more to shut.
_UNKNOWN_SHUT = 3.0  # K until that place is known. It may be half open at its set-point.
_USUAL_SHARES, _DROOP_TIME = (0.3, 0.6), 24 * HOUR
"""The droop is how many bands the set-point is over the reading while the room is held. It tells
the share only in a proportional device, so the estimate is shifted to have a usual mean."""
_DEADBAND = 0.1  # K over the aim that count as none, since a cold room costs more than a warm one.
_UNWINDING, _MOST_BIAS, _BIAS_TIME = 0.15, 0.06, 12 * HOUR
"""Sun and people pass, and a trim that they had wound down would leave the room cold. So it falls
at this share of its rate, unless the room has been so many K too warm over that time."""
SAVED_SIZES = (3, 5)  # Of `SetpointLaw.learned`, without the slack and with it.
_TIGHT, _LOOSE = 0.06, 0.12
"""The mean K between the room and where the set-point alone would put it, under which a device
gets no help, and over which it gets all. A sensor that sits on a radiator never comes so near."""
_MOST_SLACK, _SLACK_TIME = 0.5, 24 * HOUR  # The most K that count in that mean, and its time.


class _Means(NamedTuple):
    """Means over `_MEMORY`."""

    share: float
    short: float  # The K by which the room is under its aim.
    aim: float


class SetpointLaw:
    """A PI controller from the room's error to the K by which the set-point is over the aim."""

    def __init__(self, band: float, step: float, pace: float) -> None:
        """`update` is called once in `pace` seconds."""
        self._band, self._rounding, self._pace = band, _ROUNDING * step, pace
        self.fading = math.exp(-pace / _MEMORY)
        self._means = _Means(0.0, 0.0, math.nan)
        self._arriving = 0.0
        self.trim = 0.0
        self._bias = 0.0  # The mean K by which the room has been over its `_DEADBAND`.
        self._droop, self._held = _USUAL_SHARES[0], HOUR
        self._slack, self._settled = _LOOSE, HOUR  # That mean, and the s that it rests on.
        self._past = deque([(self.trim, self._droop)], maxlen=math.ceil(LOOK_BACK / pace))

    def update(
        self, share: float, aim: float, y: float, over: float, slack: float, *, fails: bool
    ) -> None:
        """Take a step. The device's set-point is `over` K above its reading, or that is NaN.

        The room is `slack` K from where that set-point alone would put it, or NaN if it is new.
        While the heater `fails`, the law goes back to what it knew before that began.
        """
        short = aim - y + clip(y - aim, 0.0, _DEADBAND)
        if math.isnan(self._means.aim):
            self._means = _Means(share, 0.0, aim)
        if aim > self._means.aim + _NEW_AIM:
            self._arriving = _ARRIVING
        self._arriving = max(self._arriving - self._pace, 0.0) * (short > 0)
        coasting = short < 0 and share <= _LITTLE and not over - max(self.trim, 0) > self.shut
        if fails:
            (self.trim, self._droop), self._arriving = self._past[0], _ARRIVING
            self._past.extend([self._past[0]] * len(self._past))
        elif not (coasting or self._arriving or math.isnan(over)):
            self._integrate(clip(short, -_FAR, _FAR), by_itself=self._known and share <= _LITTLE)
            if abs(short) < _FAR and share > _LITTLE:
                self._held = min(self._held + self._pace, _DROOP_TIME)
                self._droop += (over / self._band - self._droop) * self._pace / self._held
            if share > _LITTLE and not math.isnan(slack):
                self._weigh(min(abs(slack), _MOST_SLACK))
        most = self._rounding + self._help * (_MOST_TRIM - self._rounding)
        self.trim = clip(self.trim, -most, most)
        self._past.append((self.trim, self._droop))
        new = share, min(short + _FAR, 0.0) if coasting else short, aim
        pairs = zip(self._means, new, strict=True)
        self._means = _Means(*(new + (old - new) * self.fading for old, new in pairs))

    @property
    def learned(self) -> list[float]:
        """What it has found out about the device, to be saved."""
        return [self.trim, self._droop, self._held, self._slack, self._settled]

    def restore(self, learned: Sequence[float]) -> None:
        """Go on from what was `learned`."""
        self.trim, self._droop, self._held, *rest = learned
        self._slack, self._settled = rest or (_LOOSE, HOUR)
        self._past.clear()
        self._past.append((self.trim, self._droop))

    @property
    def shut(self) -> float:
        """The K of its set-point over its reading, under which the device has surely shut."""
        if not self._known:
            return -_UNKNOWN_SHUT
        return min(self._droop * self._band, 0.0) - _HYSTERESIS

    @property
    def share(self) -> float:
        """The share that the room has lately wanted, or 0 if that is next to none."""
        return self._means.share * (self._means.share > _LITTLE)

    def lift(self, aim: float, coming: float) -> float:
        """Return the K to add to the aim, apart from the offset of the device's sensor.

        A device that needs no help is sent the `coming` set-point from halfway up the ramp to it,
        since a last small raise might have to wait for a write.
        """
        share, short, before = self._means
        pull = _PROPORTIONAL * short + _FAR_GAIN * (short - clip(short, -_FAR, _FAR))
        rise = _RISE * (aim - before) if aim > before else 0.0  # Before the first step, it is NaN.
        helped = pull + rise + self._band * max(share, _READY)
        hurried = coming - aim if 0 < coming - aim < aim - before else 0.0
        return self._help * helped + (1 - self._help) * hurried + self.trim

    def opening(self, over: float) -> float:
        """Return the share that the device is taken to draw, if set `over` K above its reading."""
        return over / self._band + clip(self._droop, *_USUAL_SHARES) - self._droop

    @property
    def _help(self) -> float:
        return clip((self._slack - _TIGHT) / (_LOOSE - _TIGHT), 0.0, 1.0)

    def _weigh(self, slack: float) -> None:
        """Take how far the device is off. The trim takes over what the feedforward gives up."""
        before, self._settled = self._help, min(self._settled + self._pace, _SLACK_TIME)
        self._slack += (slack - self._slack) * min(self._pace / self._settled, 1.0)
        self.trim += (before - self._help) * self._band * max(self._means.share, _READY)

    @property
    def _known(self) -> bool:
        """Whether the device has held the room for long enough to show where it does so."""
        return self._held >= _DROOP_TIME / 2

    def _integrate(self, short: float, *, by_itself: bool) -> None:
        """A room that is warm `by_itself`, and wants no heat, says little about the trim."""
        if not by_itself:
            self._bias += (-short - self._bias) * min(self._pace / _BIAS_TIME, 1.0)
        passing = self._means.short < 0 and (by_itself or self._bias < _MOST_BIAS)
        step = short * self._pace / _INTEGRAL_TIME
        self.trim += step * (_UNWINDING if passing else 1.0)
