"""Learning that never ends: a dither, a round a day, and a trial for each new gain."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from netlqr_ros.live.trial import Event, Trial
from netlqr_ros.network.matrices import Array
from netlqr_ros.room.feedback.arx import POWER, ArxModel
from netlqr_ros.room.feedback.local_model import LocalModel, model_message
from netlqr_ros.room.feedback.policy import UNITS, Policy
from netlqr_ros.room.feedback.ringing import RingingDetector
from netlqr_ros.room.feedback.round_costs import RoundCosts
from netlqr_ros.room.spec import QUARTER, RoomSpec
from netlqr_ros.units import DAY, HOUR

EXPLORING_DAYS = 4  # The dither is at its full size for this long, and then halves each day.
_DITHER = (0.15, 0.01)  # K that it moves the room in a quarter of an hour: at first, and later.
_FIRST_DITHER = 0.5  # The most K for that while there is no model. People would feel more.
_GENTLE = 0.3  # The most units of dither under a plan.
_LEAST_SIGMAS = 6  # Standard errors. With a less certain b, as after a summer, the dither returns.
_FIRST_ROUNDS, _FIRST_STEPS = 6 * HOUR, 24  # A round of the first day, and the least to fit.
_SWING = 0.5  # K of error, beyond the dither's, that count as a swing.
_SWINGS = (6, 4)  # That make ringing, with a model and before. People can fake four.


@dataclass(eq=False)
class Learned:
    """All that a room's feedback has learned. It is what is saved."""

    unit: float  # W in a unit of power.
    arx: ArxModel
    trial: Trial[Policy]
    stride: int = 1  # The periods in a step of the controller. It is above 1 for a slow sensor.
    age: int = 0  # Steps of learning so far.
    first_dither: float = 0.3  # In units of power, while the heater's effect is unknown.
    costs: RoundCosts = field(default_factory=RoundCosts)

    @classmethod
    def nothing(cls, spec: RoomSpec, stride: int = 1) -> "Learned":
        """Return the state of a room that has only just started."""
        policy = Policy.cautious(paced := spec.slowed(stride))
        return cls(spec.limits.full / UNITS, ArxModel.blank(paced), Trial(policy, policy), stride)

    @property
    def policy(self) -> Policy:
        """The gains in force."""
        return self.trial.gain


def repaced(
    spec: RoomSpec, learned: Learned, shelved: Learned | None, stride: int
) -> tuple[Learned, Learned]:
    """Return what to go on from at another stride, and what to keep for the pace before."""
    if shelved and shelved.stride == stride:
        new, kept = shelved, learned
    else:
        new = Learned.nothing(spec, stride)
        kept = shelved if shelved and shelved.age > learned.age else learned
    return replace(new, trial=replace(new.trial, events=learned.trial.events)), kept


class Learner:
    """Keeps `learned` up to date. Its `spec` is the room at the controller's own pace."""

    def __init__(self, spec: RoomSpec, learned: Learned, seed: int) -> None:
        self.spec, self.learned, self.dither = spec.slowed(learned.stride), learned, 0.0
        seeds = np.random.SeedSequence(seed, spawn_key=(1, spec.i, learned.age))
        self._random, self._ringing = np.random.default_rng(seeds), RingingDetector(self.spec)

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
        """Whether a round is due: several on the first day, and then one a day."""
        age, day = self.learned.age, self.spec.steps(DAY)
        length = day if age > day else self.spec.steps(_FIRST_ROUNDS)
        return age >= _FIRST_STEPS and age % length == 0

    def model(self) -> Array:
        """Return the message for the neighbours."""
        return model_message(self.spec, self.learned.arx, self.learned.policy)

    def max_move(self, error: float) -> float:
        """Return the most units that a step may change the power by.

        A model from its first day can be wild in directions that it has not seen. So its gain
        may not aim to move the room by over a K more than the error.
        """
        rise, young = self.learned.policy.rise, self.learned.arx.samples < self.spec.steps(DAY)
        return (abs(error) + 1.0) / rise if rise and young else np.inf

    def allow_for(self, strength: float) -> None:
        """Keep the first dither small, in a room that full power moves by `strength` K."""
        self.learned.first_dither = min(self.learned.first_dither, _FIRST_DITHER * UNITS / strength)

    def dither_change(self, allowed: bool, *, gently: bool = False) -> float:
        """Return the change of the dither, a random binary signal of at most one unit.

        A room that follows a plan dithers `gently`: less, more slowly, and only while it is young.
        """
        before, learned = self.dither, self.learned
        if not allowed or (gently and not self.young):
            self.dither = 0.0
        elif learned.age % self.spec.steps(2 * QUARTER if gently else QUARTER) == 0:
            rise = learned.policy.rise
            size = min(self._dither_kelvin / rise, 1.0) if rise else learned.first_dither
            size = min(size, _GENTLE) if gently else size
            self.dither = size if self._random.random() < 1 / 2 else -size
        return self.dither - before

    def forget_dither(self) -> None:
        """Let the command keep the dither that it has, so that stopping makes no bump."""
        self.dither = 0.0

    def count(self, time: float, error: float, miss: float, moved: float) -> None:
        """Count a step that `moved` the power by some W. The gain is to blame for `error`."""
        learned = self.learned
        effort = self.spec.effort * (learned.arx.theta[POWER] * moved / learned.unit) ** 2
        learned.age += 1
        learned.costs.add(error**2 + effort, miss)
        if learned.trial.running and learned.costs.too_high(self.spec.steps(DAY)):
            learned.trial.roll_back()
            self.note(time, Event.ROLLED_BACK)

    def halve_if_ringing(self, time: float, error: float) -> bool:
        """Halve the gain if the room oscillates, and say so. This guards a held gain too."""
        learned, threshold = self.learned, _SWING + 2 * self._dither_kelvin
        if rings := self._ringing.watch(error, threshold, _SWINGS[not learned.policy.rise]):
            # The gain before this one may ring too, so there is no going back. The model was
            # wrong, so it gives way to new samples sooner.
            learned.trial.abort(learned.policy.halved())
            self.note(time, Event.HALVED)
            learned.arx.gram /= 2
            learned.arx.samples /= 2
        return rings

    def finish_round(self, time: float, models: Mapping[int, Array]) -> None:
        """End the trial, and put the next gain on trial. The ARX model has been fitted."""
        self.learned.trial.accept()
        self.note(time, self.improve(models))
        self.learned.costs.end_round()

    def note(self, time: float, event: Event) -> None:
        """Record what has become of the gain."""
        self.learned.trial.note(time, self.learned.costs.squared_error, event)

    def improve(self, models: Mapping[int, Array]) -> Event:
        """Take one iteration from the members' `models`, and say what came of it."""
        learned, spec = self.learned, self.spec
        if not learned.arx.samples:
            return Event.KEPT
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                local = LocalModel(spec, learned.arx, {**models, spec.i: self.model()})
                if not local.knows_heater:
                    learned.first_dither = min(1.0, 2 * learned.first_dither)
                    return Event.KEPT
                better = local.improve(learned.trial.step_scale)
        except (np.linalg.LinAlgError, FloatingPointError):
            better = None
        if better is None:
            return Event.REJECTED
        learned.trial.begin(better)
        return Event.NEW_GAIN

    @property
    def _days(self) -> float:
        return self.learned.age * self.spec.pace / DAY

    @property
    def _dither_kelvin(self) -> float:
        if self.learned.arx.b_std > self.learned.policy.rise / _LEAST_SIGMAS:
            return _DITHER[0]
        return max(_DITHER[1], _DITHER[0] * 2 ** min(0.0, EXPLORING_DAYS - self._days))
