"""The two control laws of a room, the choice between them, and the records of a period."""

import math
from typing import NamedTuple

import numpy as np

from netlqr_ros.live.limits import clip
from netlqr_ros.live.mode import Mode
from netlqr_ros.network.matrices import Array
from netlqr_ros.room.feedback.lags import Lags
from netlqr_ros.room.feedback.learner import Learner
from netlqr_ros.room.planning.cascade import Cascade
from netlqr_ros.room.setpoints.reference import Reference, ReferenceGenerator
from netlqr_ros.room.setpoints.schedule import Setpoints, week_seconds
from netlqr_ros.room.spec import STATES
from netlqr_ros.room.supervision.supervisor import STARTING


class Step(NamedTuple):
    """A step of the controller. With a slow sensor, not every period has one."""

    time: float
    y: float
    law: "FeedbackLaw | PlannedLaw"
    reference: Reference
    jump: float  # K by which the error has changed and the reading has not, as for a new set-point.
    ends_round: bool

    @property
    def error(self) -> float:
        """The K over the reference."""
        return self.y - self.reference.value


class Period(NamedTuple):
    """What `observe` has found, for `act`."""

    time: float = math.nan
    now: float = math.nan
    watts: float = 0.0  # The mean that the room got in the period before.
    pause: str = STARTING  # It holds for the whole period, even if its cause ends.
    y: float = math.nan
    step: Step | None = None

    def time_at(self, now: float) -> float:
        """Return the calendar's time at a later `now`."""
        return self.time + (now - self.now)


class Proposal(NamedTuple):
    """What a law wants, before the limits and the next change of the dither."""

    watts: float
    reference: Reference
    nominal: float  # W about which to dither, or NaN for no dither.
    planned: bool = False
    gentle: bool = False


class FeedbackLaw:
    """The learned gain alone: Δu = K·x, plus the feedforward of loads and set-points."""

    def __init__(self, learner: Learner, lags: Lags, setpoints: Setpoints) -> None:
        self.learner, self._lags, self._zone = learner, lags, setpoints.zone
        self._references = ReferenceGenerator(learner.spec, setpoints)

    def reference(self, time: float, y: float, base: float) -> Reference:
        """Return the set-point, with a ramp ahead of its changes."""
        return self._references.reference(time, y, base, self.learner.learned.policy.ramp)

    def propose(self, step: Step, x: Array, base: float) -> Proposal:
        """Return `base` plus the gain's change. `x` has the state of each member."""
        spec, learned = self.learner.spec, self.learner.learned
        ahead = week_seconds(step.time + spec.period * np.arange(spec.horizon), self._zone)
        loads, most = learned.arx.load[learned.arx.slots(ahead)], self.learner.max_move(step.error)
        change = learned.policy.feedback(spec, x, self._lags.outdoor_trend)
        change += learned.policy.feedforward(loads, step.reference, step.jump)
        return Proposal(base + learned.unit * clip(change, -most, most), step.reference, base)

    def answer(self, jump: float, base: float) -> float:
        """Return the W between two steps, after a new set-point has made the error `jump`."""
        learned, most = self.learner.learned, self.learner.max_move(jump)
        on_error = float(learned.policy.K[STATES * self.learner.spec.own])
        return base + learned.unit * clip((on_error + learned.policy.by_jump) * jump, -most, most)


class PlannedLaw(NamedTuple):
    """The MPC's power, plus the gain's answer to deviations. With no plan, it is `feedback`."""

    cascade: Cascade
    feedback: FeedbackLaw
    gentle: bool  # Whether to dither only as much as the grey-box model needs.

    def reference(self, time: float, y: float, base: float) -> Reference:
        """Return the planned temperature."""
        if self.cascade.planner.plan:
            return self.cascade.reference(time, y)
        return self.feedback.reference(time, y, base)

    def propose(self, step: Step, x: Array, base: float) -> Proposal:
        """Return the corrected plan's power. The plan may be newer than the step's reference."""
        cascade, learner = self.cascade, self.feedback.learner
        if not cascade.planner.plan:
            return self.feedback.propose(step, x, base)
        spec, learned, most = learner.spec, learner.learned, learner.max_move(step.error)
        if cascade.correctable:
            deviations = spec.stack(cascade.planner.neighbours.deviations(), cascade.deviation)
            change = learned.policy.feedback(spec, deviations)
            cascade.correct(learned.unit * clip(change, -most, most))
        watts = cascade.power + learner.dither * learned.unit
        nominal = math.nan if cascade.planner.untried else cascade.power
        return Proposal(watts, cascade.reference(step.time, step.y), nominal, True, self.gentle)

    def answer(self, jump: float, base: float) -> float:
        """Return the W between two steps, from a plan that has just been made."""
        return self.cascade.power if self.cascade.planner.plan else self.feedback.answer(jump, base)


def choose_law(
    feedback: FeedbackLaw, cascade: Cascade, mode: Mode, time: float
) -> FeedbackLaw | PlannedLaw:
    """Return the MPC, unless it has nothing to choose, or a poor model that cannot improve."""
    learner, choiceless = feedback.learner, cascade.single_setpoint(time)
    gain_suffices = (
        choiceless and cascade.quick and not (learner.exploring or cascade.pulser.possible)
    )
    if not learner.spec.plans or gain_suffices or (mode is Mode.HOLD and not cascade.proven):
        return feedback
    return PlannedLaw(cascade, feedback, gentle=not choiceless)
