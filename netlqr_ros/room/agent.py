"""The agent of a real room. Readings and neighbours' messages go in; a command comes out."""

import math
from collections.abc import Mapping

import numpy as np

from netlqr_ros.live.limits import Limiter
from netlqr_ros.live.mode import Mode
from netlqr_ros.network.matrices import Array
from netlqr_ros.room.drive import Drive
from netlqr_ros.room.equipment.bank import Equipment, HeaterBank
from netlqr_ros.room.equipment.levels import Curve
from netlqr_ros.room.equipment.power_share import PowerShare
from netlqr_ros.room.feedback.lags import Lags
from netlqr_ros.room.feedback.learner import Learned, Learner, repaced
from netlqr_ros.room.feedback.local_model import model_size
from netlqr_ros.room.laws import FeedbackLaw, Period, PlannedLaw, Step, choose_law
from netlqr_ros.room.planning.cascade import Cascade
from netlqr_ros.room.planning.forecasts import Forecasts
from netlqr_ros.room.planning.mpc.message import PlanMessage
from netlqr_ros.room.planning.plan import Plan, PlannedStep
from netlqr_ros.room.sensing.decimation import Decimator
from netlqr_ros.room.sensing.sensors import Sensors
from netlqr_ros.room.setpoints.schedule import Setpoints, week_seconds
from netlqr_ros.room.spec import DY, LARGEST, STATES, RoomSpec
from netlqr_ros.room.supervision.delivery import LOOK_BACK
from netlqr_ros.room.supervision.supervisor import (
    PAUSES,
    WINDOW_OPEN,
    Heating,
    Supervisor,
)
from netlqr_ros.units import HOUR

_SHORT_PAUSE = 4 * HOUR  # The load is much as it was, so control resumes from the power before.
_ON_TIME = (0.5, 1.5)  # Periods since the last one began. Any other time is a gap in the samples.


class RoomAgent:
    """A period is `observe`, the exchange of states and models with the members, and then `act`.

    `time` is the calendar's, in seconds since 1970. `now` is on a clock that never jumps.
    """

    def __init__(
        self,
        spec: RoomSpec,
        setpoints: Setpoints,
        forecasts: Forecasts,
        equipment: Equipment,
        mode: Mode,
        seed: int,
        now: float,
    ) -> None:
        self.spec, self.setpoints, self.forecasts, self.mode = spec, setpoints, forecasts, mode
        self.share: PowerShare = equipment.share
        self.sensors = Sensors(spec, now)
        self.share.follow(self.sensors.outdoor)
        self.supervisor = Supervisor(spec, setpoints, self.sensors, now)
        self.heaters = HeaterBank(
            spec, equipment, setpoints, self.supervisor, self._valve_curve, now
        )
        self.cascade = Cascade(spec, setpoints, forecasts, self.sensors.temperature, self.heaters)
        self.planner, self.duty = self.cascade.planner, self.cascade.pulser.duty
        first = spec.limits.idle if mode is Mode.OFF else spec.limits.safe
        self.limiter = Limiter(spec.limits, spec.period, first, now)
        self._drive = Drive(spec, self.supervisor, self.cascade, self.limiter, self.heaters)
        self.period = Period()
        self.model_round = 0  # Goes up whenever there is a new `learner.model()` to share.
        self.shelved: Learned | None = None  # Of another pace: a sensor may be slow for a while.
        self._seed, self._decimator = seed, Decimator()
        self._models: dict[int, Array] = {}
        self._last_step: Step | None = None
        self._answered: object = None  # The `_wishes` that the command is for. None within a step.
        self.restore(Learned.nothing(spec))

    def observe(self, time: float, now: float) -> Array:
        """Begin a period, and return the state to share."""
        self.setpoints.advance(time)
        self._check_clock(now)
        self._answered = None
        watts = self._review(time, now)
        self.period = Period(time, now, watts)
        self.supervise(now)
        y, step = math.nan, None
        if self.pause:
            self._lags.note_power(watts / self.learner.learned.unit)
        else:
            y = self.sensors.temperature.value(now)
            if (fresh := self._decimate(y)) is not None:
                step = self._last_step = self._begin_step(y, fresh)
        self.period = Period(time, now, watts, self.pause, y, step)
        return self._lags.x if step else np.zeros(STATES)

    def act(self, states: Mapping[int, Array]) -> float:
        """End the period, and return the command. A member missing from `states` counts as 0."""
        period, last = self.period, self._last_step
        if self.pause:  # It may have begun since `observe`.
            period = period._replace(pause=self.pause, y=math.nan, step=None)
        if self.spec.plans:
            self._plan(period)
        if last and not period.pause and self.mode is not Mode.OFF:
            if period.step:
                last = self._last_step = self._control(last, self.spec.stack(states, self._lags.x))
            elif isinstance(last.law, PlannedLaw) and self.plan:
                self._drive.move_to(self.cascade.power, self._drive.bounds(last), period.now)
        self.supervise(period.now)
        self._drive.steer(self._last_step, self.mode, period.time, period.now, stepping=True)
        self._answered = self._wishes(period.pause)
        self.share.obey()
        self.planner.neighbours.end_period()
        return self.power

    def react(self, now: float) -> bool:
        """Between two steps, supervise, and answer a person. Return whether one was answered."""
        self.supervise(now)
        if self._answered in (None, wishes := self._wishes(self.pause)):
            return False
        self._answered, last, time = wishes, self._last_step, self.period.time_at(now)
        if self.pause or not (last and self.mode.controls):
            return False
        if self.spec.plans and len(self.planner.filter.row):
            self.cascade.update(
                self.period.time, False, self.limiter.base, self.mode, self.share, now
            )
        law = choose_law(self._feedback, self.cascade, self.mode, time)
        y = self.supervisor.temperature(now)
        step = last._replace(y=y, law=law, reference=law.reference(time, y, self.limiter.base))
        watts = law.answer(last.reference.value - step.reference.value, self.limiter.base)
        self._drive.move_to(watts, self._drive.bounds(step), now)
        self._last_step = step._replace(y=last.y)
        self._lags.suspend_learning()
        self._drive.steer(self._last_step, self.mode, time, now, stepping=False)
        return True

    def supervise(self, now: float) -> None:
        """Give way to the supervisor if need be."""
        self.supervisor.check(now)
        if self.pause:
            self._interrupt()
            self.learner.forget_dither()
            self.limiter.command = self.supervisor.power
        if self.mode is Mode.OFF:
            self.limiter.command = self.spec.limits.idle
        self.limiter.cut_to(self.share.watts(now, self.power))
        self._drive.follow(self._last_step, self.mode, self.period.time_at(now), now)

    def hear_supply(self, source: str, supply: float, now: float) -> bool:
        """Take whether a source runs. Return whether the room has joined its run, or left it."""
        before = self.heaters.supply(source, now)
        self.heaters.hear_supply(source, supply, now)
        if answers := self.cascade.pulser.possible and str(supply) != str(before):
            self.supervise(now)
        return answers

    def set_mode(self, mode: Mode, now: float) -> None:
        """Switch mode. Control goes on from the power that the room has, so there is no bump."""
        if mode is self.mode:
            return
        if mode.commands != self.mode.commands:
            self.limiter.command = self.sensors.meter.typical(now)
            self.limiter.resume(self.power, repeat=self.spec.plans)  # A plan knows no bumps.
            self._interrupt()
        elif self.mode is Mode.OFF:
            self.limiter.base = self.power
        self.mode = mode
        self.supervisor.reset(now)
        self.learner.forget_dither()
        self.supervise(now)

    def restore(self, learned: Learned) -> None:
        """Go on from what was learned before."""
        self.learner = Learner(self.spec, learned, self._seed)
        self._lags = Lags(self.learner.spec)
        self._feedback = FeedbackLaw(self.learner, self._lags, self.setpoints)
        self.supervisor.expect_readings_every(self.learner.spec.period)
        self.planner.keep_pace(learned.stride)
        self.model_round += 1

    def hear_model(self, sender: int, model: Array) -> None:
        """Keep a member's latest model. Raise `ValueError` if it cannot be one."""
        if model.shape != (model_size(self.spec, sender),) or not np.abs(model).max() < LARGEST**2:
            raise ValueError("it does not fit this building file")
        self._models[sender] = model

    def plan_message(self, now: float) -> Array | None:
        """Return this period's message for the adjacent rooms, if rooms plan. Call it once."""
        if not self.spec.plans:
            return None
        y, offers = self.supervisor.temperature(now), self.share.offers(now)
        summary = self.planner.summary(followed=self.mode.commands)
        return PlanMessage.vector(y, self.cascade.deviation, offers, summary)

    def hear_plan(self, sender: int, values: Array) -> None:
        """Keep an adjacent room's `plan_message`. Raise `ValueError` if it cannot be one."""
        self.share.hear(*self.planner.neighbours.hear(sender, values))

    @property
    def power(self) -> float:
        """The command in W. In mode `shadow`, what it would be."""
        return self.limiter.command

    @property
    def gain(self) -> Array:
        """The room's row of K, from the members' states to the change of its power in W."""
        return self.learner.learned.unit * self.learner.learned.policy.K[None]

    @property
    def plan(self) -> Plan | None:
        """The next day, unless the planner is off or the room is paused."""
        return self.planner.plan

    @property
    def last_step(self) -> Step | None:
        """The controller's latest step, with its law and its reference."""
        return self._last_step

    @property
    def pause(self) -> str:
        """Why the room is not under control, or an empty text."""
        return self.supervisor.pause

    @property
    def fault(self) -> str:
        """The pause, if it means that something is broken."""
        return "" if self.pause in PAUSES else self.pause

    @property
    def applied(self) -> float:
        """The last period's mean power, by a meter that is believed or by the heaters; or NaN."""
        meter = self.sensors.meter
        dropped = meter.disagrees and self.mode.commands and not self.supervisor.heater_fails
        return self.heaters.mean if dropped or math.isnan(meter.mean) else meter.mean

    @property
    def phase(self) -> str:
        """The mode, with `learn` told apart into `exploring` and `learning`."""
        planned = self._last_step and isinstance(self._last_step.law, PlannedLaw)
        exploring = self.learner.young if planned else self.learner.exploring
        return ("exploring" if exploring else "learning") if self.mode.learns else self.mode.value

    def setpoint(self, time: float) -> float:
        """Return the set-point on the side of the dead band that the room works on."""
        heating, cooling = self.setpoints.at(time)
        cools = self._last_step and self._last_step.reference.bounds[1] <= 0
        return cooling if (cools and cooling < math.inf) or heating == -math.inf else heating

    def planned(self) -> PlannedStep:
        """Return what was planned for the latest period."""
        return self.cascade.planned(self.period.time, self.share.watts(self.period.now, self.power))

    def warnings(self, time: float, now: float) -> list[str]:
        """Return all that is wrong, short of a fault."""
        found = self.supervisor.warnings(time, now, self.mode) + self.heaters.warnings(now)
        indoors = self.supervisor.temperature(now) if self.spec.limits.low >= 0 else math.nan
        return found + self.forecasts.warnings(time, self.sensors.outdoor.value(now), indoors)

    def _valve_curve(self) -> Curve:
        return self.planner.filter.valve

    def _wishes(self, pause: str) -> object:
        """Return all that people do to a room and expect an answer to at once."""
        return self.setpoints.user_inputs, pause == WINDOW_OPEN, self.mode is Mode.OFF

    def _check_clock(self, now: float) -> None:
        early, late = (share * self.spec.period for share in _ON_TIME)
        if (self._last_step or self.spec.unheated) and not early < now - self.period.now < late:
            self._interrupt()

    def _review(self, time: float, now: float) -> float:
        """Judge the period that has ended, and return the mean W that the room got in it."""
        learned, supervisor = self.learner.learned, self.supervisor
        rise = learned.policy.rise * self.spec.limits.full / learned.unit
        watts, unsure = self.heaters.end_period(self.power, now)
        self.cascade.account(self.power, watts)
        kalman, delivery = self.planner.filter, supervisor.delivery
        cap = self.share.watts(now, self.power)
        heating = Heating(self.power, watts, cap, rise, self.cascade.quick, kalman.extra_heat)
        failed = delivery.fails
        if supervisor.end_period(time, now, self.mode, heating):
            self._interrupt()
        kalman.doubt_heater(fails=delivery.fails, powerless=delivery.powerless)
        if delivery.fails and not failed:
            learned.arx.forget(self.learner.spec.steps(LOOK_BACK))
        if unsure or self.sensors.meter.surprised or supervisor.heater_fails:
            self._lags.suspend_learning()
            kalman.suspend_learning()
        if self.mode.learns and (strength := supervisor.strength.kelvin) > 1:
            self.learner.allow_for(strength)
            self.planner.allow_for(strength)
        return watts if self.mode.commands else self.sensors.meter.typical(now)

    def _decimate(self, y: float) -> bool | None:
        """Keep to the sensor's pace. Return None for no step, or else whether `y` is new."""
        learned, thermometer = self.learner.learned, self.sensors.temperature
        self._decimator.tick(y, thermometer.take_fresh(), thermometer.changes_of_habit)
        stride = self._decimator.best_stride(learned.stride, self.learner.exploring)
        if stride != learned.stride and self.mode is not Mode.HOLD:
            learned, self.shelved = repaced(self.spec, learned, self.shelved, stride)
            self.restore(learned)
        return self._decimator.take_step(learned.stride)

    def _begin_step(self, y: float, fresh: bool) -> Step:
        """Update the state, and choose the law and the reference."""
        spec, learned, (time, now, watts, *_) = self.learner.spec, self.learner.learned, self.period
        outdoor = self.sensors.outdoor.value(now)
        learned.arx.add(self._lags.advance(y, watts / learned.unit, outdoor, fresh))
        self.limiter.begin_step(now, max(_SHORT_PAUSE, 2 * spec.period))
        if not self.mode.commands:
            self.limiter.base = self.sensors.meter.typical(now)
        self.cascade.measure(time, y, watts, learned.unit)
        law = choose_law(self._feedback, self.cascade, self.mode, time)
        reference = law.reference(time, y, self.limiter.base)
        error = self._lags.x[0] = y - reference.value
        jump = error - (self._last_step.error if self._last_step else 0.0) - self._lags.x[DY]
        if ends_round := self.mode.learns and self.learner.round_due:
            learned.arx.fit(spec)
            self.model_round += 1
        return Step(time, y, law, reference, jump, ends_round)

    def _plan(self, period: Period) -> None:
        """Update the Kalman filter, and solve the MPC's problem again if that is due."""
        time, now, watts, pause, y, step = period
        outdoor, learning = self.sensors.outdoor.value(now), self.mode.learns
        new = self.planner.observe(time, y, watts, outdoor, stepping=bool(step), learning=learning)
        if self._last_step and not pause:
            self.cascade.update(time, new, self.limiter.base, self.mode, self.share, now)
        self.planner.lend(time, self.share, self.power if self.mode.commands else None, now)

    def _control(self, step: Step, x: Array) -> Step:
        """Command the law's power and learn from it. Return the step with its final reference."""
        learner, limiter = self.learner, self.limiter
        if step.ends_round:
            learner.finish_round(step.time, self._models)
        proposal = step.law.propose(step, x, limiter.base)
        step, repeat = step._replace(reference=proposal.reference), limiter.take_repeat()
        wanted, (low, high) = limiter.base if repeat else proposal.watts, self._drive.bounds(step)
        if self.mode.learns:
            free = abs(step.error) < self.spec.comfort_band and low < proposal.nominal < high
            free &= not (repeat and proposal.planned)
            wanted += learner.learned.unit * learner.dither_change(free, gently=proposal.gentle)
        moved = self._drive.move_to(wanted, (low, high), self.period.now)
        if self.mode.commands and learner.halve_if_ringing(step.time, step.error):
            self.cascade.rang = not self.mode.learns
        if self.mode.learns:
            week = week_seconds(np.array([step.time]), self.setpoints.zone)
            self._lags.open_sample(int(learner.learned.arx.slots(week)[0]), x.ravel())
            saturated = self.power >= high if step.error < 0 else self.power <= low
            learner.count(step.time, 0.0 if saturated else step.error, step.reference.miss, moved)
        return step

    def _interrupt(self) -> None:
        self._lags.interrupt()
        self.cascade.interrupt()
        self._decimator.interrupt()
