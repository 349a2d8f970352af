"""Learning that never ends: exploration, a round a day, and a trial for each new gain."""

import enum
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from netlqr_ros.network.matrices import Array
from netlqr_ros.room.feedback.arx import POWER, Estimator
from netlqr_ros.room.feedback.local_model import LocalModel, model_message
from netlqr_ros.room.feedback.policy import UNITS, Policy
from netlqr_ros.room.feedback.ringing import OscillationDetector
from netlqr_ros.room.spec import RoomSpec
from netlqr_ros.units import DAY, HOUR

EXPLORING_DAYS = 4
"""The dither is at its full size for this long, and then halves each day."""
_DITHER = (0.15, 0.01)
"""K that the dither moves the room in a quarter of an hour: at first, and in the long run."""
_GENTLE = 0.3
_FIRST_ROUND = 24
_MAX_EVENTS = 2000


class Event(enum.IntEnum):
    """What became of the gain. The numbers are stored."""

    KEPT = 0
    NEW_GAIN = 1
    REJECTED = 2
    ROLLED_BACK = 3
    CALMED = 4


@dataclass(eq=False)
class Learned:
    """All that a room has learned. It is what is saved."""

    unit: float
    """W in a unit of power."""
    estimator: Estimator
    policy: Policy
    fallback: Policy
    """The policy to return to. It is `policy` unless that is on trial."""
    stride: int = 1
    """The periods in a step of the controller. It is above 1 for a sensor that is slow."""
    on_trial: bool = False
    age: int = 0
    """Steps of learning so far."""
    probe: float = 0.3
    """The dither in units of power, while the heater's effect is unknown."""
    step_scale: float = 1.0
    """The share of the next policy step to take. It halves at each rollback."""
    scores: Array = field(default_factory=lambda: np.zeros(0))
    """The mean score of each of the last seven rounds."""
    tally: Array = field(default_factory=lambda: np.zeros(3))
    """Of this round: the steps, the sum of the score, and the sum of the squared miss."""
    events: Array = field(default_factory=lambda: np.zeros((0, 3)))
    """A row an event: its time, the mean squared miss since the last round, and the `Event`."""

    @classmethod
    def nothing(cls, spec: RoomSpec, stride: int = 1) -> "Learned":
        """Return the state of a room that has only just started."""
        paced, unit = spec.slowed(stride), max(map(abs, spec.limits)) / UNITS
        policy = Policy.cautious(paced)
        return cls(unit, Estimator.blank(paced), policy, policy, stride)


def repaced(
    spec: RoomSpec, learned: Learned, shelved: Learned | None, stride: int
) -> tuple[Learned, Learned]:
    """Return what to go on from at another stride, and what to keep for the pace before."""
    if shelved and shelved.stride == stride:
        return replace(shelved, events=learned.events), learned
    kept = shelved if shelved and shelved.age > learned.age else learned
    return replace(Learned.nothing(spec, stride), events=learned.events), kept


class Learner:
    """Keeps `learned` up to date."""

    def __init__(self, spec: RoomSpec, learned: Learned, seed: int) -> None:
        self.spec = spec.slowed(learned.stride)
        """The room at the controller's own pace."""
        self.learned = learned
        self._random = np.random.default_rng(
            np.random.SeedSequence(seed, spawn_key=(1, spec.i, learned.age))
        )
        self.dither = 0.0
        self._oscillation = OscillationDetector(self.spec)

    @property
    def young(self) -> bool:
        """Whether the room is in its first days of learning."""
        return self._days < EXPLORING_DAYS

    @property
    def exploring(self) -> bool:
        """Whether the dither is still at its full size."""
        return self.young or not self.learned.policy.rise

    @property
    def round_due(self) -> bool:
        """Whether a round is due: every six hours on the first day, and then once a day."""
        age, day = self.learned.age, self.spec.steps(DAY)
        length = day if age > day else self.spec.steps(6 * HOUR)
        return age >= _FIRST_ROUND and age % length == 0

    def model(self) -> Array:
        """Return the message for the neighbours."""
        return model_message(self.spec, self.learned.estimator, self.learned.policy)

    def largest_move(self, error: float) -> float:
        """Return the most units that a step may change the power by.

        A model from its first day can be wild in directions that it has not seen. So its gain
        may not aim to move the room by much more than the error.
        """
        rise, young = (
            self.learned.policy.rise,
            self.learned.estimator.samples < self.spec.steps(DAY),
        )
        return (abs(error) + 1.0) / rise if rise and young else np.inf

    def allow_for(self, strength: float) -> None:
        """Keep the first dither to half a K, in a room that full power moves by `strength` K."""
        self.learned.probe = min(self.learned.probe, 0.5 * UNITS / strength)

    def dither_change(self, allowed: bool, *, gently: bool = False) -> float:
        """Return the change of the dither in this step, in units. It is at most a unit in size.

        A room that follows a plan dithers `gently`: less, more slowly, and only while it is young.
        """
        before, learned = self.dither, self.learned
        if not allowed or (gently and not self.young):
            self.dither = 0.0
        elif learned.age % self.spec.steps(HOUR / 2 if gently else HOUR / 4) == 0:
            rise = learned.policy.rise
            size = min(self._dither_kelvin / rise, 1.0) if rise else learned.probe
            size = min(size, _GENTLE) if gently else size
            self.dither = size if self._random.random() < 0.5 else -size
        return self.dither - before

    def forget_dither(self) -> None:
        """Let the command keep the dither that it has, so that stopping makes no bump."""
        self.dither = 0.0

    def watch(self, time: float, error: float, miss: float, moved: float, at_fault: bool) -> None:
        """Count a step in which the power `moved` by some W.

        The gain is not `at_fault` for the error while the heater is at the limit that opposes it.
        """
        learned = self.learned
        effort = self.spec.effort * (learned.estimator.theta[POWER] * moved / learned.unit) ** 2
        learned.age += 1
        learned.tally += (1, error**2 * at_fault + effort, miss**2)
        if learned.on_trial and learned.tally[1] > self._worst_allowed * self.spec.steps(DAY):
            learned.policy, learned.on_trial = learned.fallback, False
            learned.step_scale /= 2
            self._note(time, Event.ROLLED_BACK)

    def halve_if_oscillating(self, time: float, error: float) -> bool:
        """Halve the gain if the room oscillates, and say so. This guards a held gain too."""
        learned = self.learned
        count = 6 if learned.policy.rise else 4  # People who come and go can fake four swings.
        if rings := self._oscillation.watch(error, 0.5 + 2 * self._dither_kelvin, count):
            # The gain before this one may ring too, so there is no going back. The model was
            # wrong, so it gives way to new samples sooner.
            learned.policy = learned.fallback = learned.policy.halved()
            learned.on_trial = False
            learned.estimator.gram /= 2
            learned.estimator.samples /= 2
            self._note(time, Event.CALMED)
        return rings

    def finish_round(self, time: float, models: Mapping[int, Array]) -> None:
        """End the trial, and put the next gain on trial. The estimator has been fitted."""
        learned = self.learned
        if learned.on_trial:
            learned.step_scale = min(1.0, 2 * learned.step_scale)
        learned.fallback, learned.on_trial = learned.policy, False
        self._note(time, self.improve(models))
        learned.scores = np.append(learned.scores, learned.tally[1] / max(learned.tally[0], 1))[-7:]
        learned.tally = np.zeros(3)

    def improve(self, models: Mapping[int, Array]) -> Event:
        """Take one iteration from the members' `models`, and say what came of it."""
        learned, spec = self.learned, self.spec
        if not learned.estimator.samples:
            return Event.KEPT
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                local = LocalModel(spec, learned.estimator, {**models, spec.i: self.model()})
                if not local.knows_heater:
                    learned.probe = min(1.0, 2 * learned.probe)
                    return Event.KEPT
                better = local.improve(learned.step_scale)
        except (np.linalg.LinAlgError, FloatingPointError):
            better = None
        if better is None:
            return Event.REJECTED
        learned.policy, learned.on_trial = better, True
        return Event.NEW_GAIN

    @property
    def _days(self) -> float:
        return self.learned.age * self.spec.pace / DAY

    @property
    def _dither_kelvin(self) -> float:
        if self.learned.estimator.b_error > self.learned.policy.rise / 6:
            return _DITHER[0]  # After a summer of no heating, the heater must be learned again.
        return max(_DITHER[1], _DITHER[0] * 2 ** min(0.0, EXPLORING_DAYS - self._days))

    @property
    def _worst_allowed(self) -> float:
        """Days differ far more than good gains do, so only what no recent day came near fails."""
        scores = self.learned.scores
        return 3 * float(scores.max()) + 0.01 if len(scores) >= 4 else np.inf

    def _note(self, time: float, event: Event) -> None:
        steps, _, missed = self.learned.tally
        row = [time, missed / max(steps, 1), event]
        self.learned.events = np.vstack([self.learned.events, row])[-_MAX_EVENTS:]
