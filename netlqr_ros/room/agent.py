"""The agent of a real room. Readings and neighbours' messages go in; a command comes out."""

import math
from collections.abc import Mapping

import numpy as np

from netlqr_ros.live.limits import rested, within_share
from netlqr_ros.network.matrices import Array
from netlqr_ros.room.equipment.bank import Heaters
from netlqr_ros.room.equipment.power_share import PowerShare
from netlqr_ros.room.feedback.lags import Lags
from netlqr_ros.room.feedback.learner import Learned, Learner, repaced
from netlqr_ros.room.feedback.local_model import model_size
from netlqr_ros.room.planning.cascade import Cascade
from netlqr_ros.room.planning.forecasts import Outlook
from netlqr_ros.room.planning.mpc.message import Bulletin
from netlqr_ros.room.planning.mpc.plan import Plan, PlannedStep
from netlqr_ros.room.sensing.decimation import Decimator
from netlqr_ros.room.sensing.sensors import Sensors
from netlqr_ros.room.setpoints.schedule import (
    Reference,
    ReferenceGenerator,
    Setpoints,
    week_seconds,
)
from netlqr_ros.room.spec import DY, LARGEST, STATES, RoomSpec
from netlqr_ros.room.supervision.supervisor import PAUSES, STARTING, Supervisor
from netlqr_ros.units import HOUR

_SHORT_PAUSE = 4 * HOUR
"""After a pause up to this long, control resumes from the power that it had before."""


class RoomAgent:
    """A step is `observe`, the exchange of states and models with the members, and then `act`.

    `time` is the calendar's, in seconds since 1970. `now` is on a clock that never jumps.
    """

    def __init__(
        self,
        spec: RoomSpec,
        setpoints: Setpoints,
        outlook: Outlook,
        share: PowerShare,
        mode: str,
        seed: int,
        now: float,
    ) -> None:
        self.spec, self.setpoints, self.mode = spec, setpoints, mode
        self.outlook, self.share = outlook, share
        self.sensors = Sensors(spec, now)
        self.cascade = Cascade(spec, setpoints, outlook, self.sensors.temperature)
        self.power = spec.idle if mode == "off" else spec.safe
        """The command in W. In mode `shadow`, what it would be."""
        self.base = self.power
        """The power that the next change is added to."""
        self.supervisor = Supervisor(spec, setpoints, self.sensors, now)
        self.heaters = Heaters(spec, setpoints, self.supervisor, share, now)
        self.skipped = STARTING
        """The pause at the start of this period. It may have ended since, too late for a step."""
        self.reference: Reference | None = None
        self.model_round = 0
        """Goes up whenever there is a new `learner.model()` to share."""
        self.shelved: Learned | None = None
        """What was learned at another pace. A bad link slows a sensor only for a while."""
        self._seed = seed
        self._decimator = Decimator()
        self._models: dict[int, Array] = {}
        self._time = self._now = math.nan
        self._controlled_at, self._moved_at = now, -math.inf
        self._y = self._error = self._jump = self._before = 0.0
        self._pinned = self._held_plan_rings = False
        self._stepping = self._round_open = self._resumed = self._follows_plan = False
        self.restore(Learned.nothing(spec))

    @property
    def gain(self) -> Array:
        """The room's row of K, from the members' states to the change of its power in W."""
        learned = self.learner.learned
        return learned.unit * learned.policy.K[None]

    @property
    def plan(self) -> Plan | None:
        """The next day, unless the planner is off or the room is paused."""
        return self.cascade.planner.plan

    @property
    def pause(self) -> str:
        """Why the room is not under control, or an empty text."""
        return self.supervisor.pause

    @property
    def applied(self) -> float:
        """The last period's mean power, by a meter that is believed or by the heaters; or NaN."""
        meter = self.sensors.meter
        dropped = meter.disagrees and self.mode != "shadow" and not self.supervisor.heater_fails
        return self.heaters.mean if dropped or math.isnan(meter.mean) else meter.mean

    @property
    def fault(self) -> str:
        """The pause, if it means that something is broken."""
        return "" if self.pause in PAUSES else self.pause

    @property
    def phase(self) -> str:
        """The mode, with `learn` told apart into `exploring` and `learning`."""
        if self.mode != "learn":
            return self.mode
        learner = self.learner
        exploring = learner.young if self._follows_plan else learner.exploring
        return "exploring" if exploring else "learning"

    def setpoint(self, time: float) -> float:
        """Return the set-point on the side of the dead band that the room works on."""
        heating, cooling = self.setpoints.at(time)
        cools = self.reference is not None and self.reference.limits[1] <= 0
        return cooling if (cools and cooling < math.inf) or heating == -math.inf else heating

    def planned(self) -> PlannedStep:
        """Return what was planned for the latest step."""
        return self.cascade.planned(self._time, self.share.watts(self._now))

    def restore(self, learned: Learned) -> None:
        """Go on from what was learned before."""
        self.learner = Learner(self.spec, learned, self._seed)
        paced = self.learner.spec
        self._references, self._lags = ReferenceGenerator(paced, self.setpoints), Lags(paced)
        self.supervisor.expect_readings_every(paced.period)
        self.cascade.planner.keep_pace(learned.stride)
        self.model_round += 1

    def resume(self, watts: float) -> None:
        """Go on from the power that the room had before a restart. The first step repeats it."""
        self.base, self._resumed = min(max(watts, self.spec.limits[0]), self.spec.limits[1]), True

    def warnings(self, time: float, now: float) -> list[str]:
        """Return all that is wrong, short of a fault."""
        return self.supervisor.warnings(time, now, self.mode) + self.heaters.warnings(now)

    def set_mode(self, mode: str, now: float) -> None:
        """Switch mode. Control goes on from the power that the room has, so there is no bump."""
        if mode == self.mode:
            return
        if "shadow" in (mode, self.mode):
            self.power = self.base = self.sensors.meter.typical(now)
            self._resumed = self.spec.plans  # A plan knows nothing of bumps.
            self._interrupt()
        elif self.mode == "off":
            self.base = self.power
        self.mode = mode
        self.supervisor.forgive(now)
        self.learner.forget_dither()
        self.supervise(now)

    def hear_model(self, sender: int, model: Array) -> None:
        """Keep a member's latest model. Raise `ValueError` if it cannot be one."""
        if model.shape != (model_size(self.spec, sender),) or not np.abs(model).max() < LARGEST**2:
            raise ValueError("it does not fit this building file")
        self._models[sender] = model

    def bulletin(self, now: float) -> Array | None:
        """Return this period's message for the adjacent rooms, if rooms plan. Call it once."""
        if not self.spec.plans:
            return None
        cascade, y = self.cascade, self.supervisor.temperature(now)
        return Bulletin.vector(y, cascade.deviation, self.share.notes(now), cascade.planner.summary)

    def hear_bulletin(self, sender: int, values: Array) -> None:
        """Keep an adjacent room's bulletin. Raise `ValueError` if it cannot be one."""
        self.share.hear(*self.cascade.planner.neighbours.hear(sender, values))

    def supervise(self, now: float) -> None:
        """Give way to the supervisor if need be. Call it at any time between steps too."""
        self.supervisor.check(now)
        if self.pause:
            self._interrupt()
            self.learner.forget_dither()
            self.power = self.supervisor.power
        if self.mode == "off":
            self.power = self.spec.idle
        if abs(self.power) > (share := self.share.watts(now)):
            self.power = rested(self.spec, self.power, self.power, share)
        self.heaters.follow(self.power, self.mode, self._time, now)

    def observe(self, time: float, now: float) -> Array:
        """Begin a period, and return the state to share."""
        spec, thermometer, learned = self.spec, self.sensors.temperature, self.learner.learned
        self._keep_time(time, now)
        rise = learned.policy.rise * max(map(abs, spec.limits)) / learned.unit
        got, unsure = self.heaters.end_period(self.power, now)
        if self.supervisor.end_period(time, now, self.mode, got, rise):
            self._interrupt()
        if unsure or self.sensors.meter.surprised or self.supervisor.heater_fails:
            self._lags.distrust()
            self.cascade.planner.observer.distrust()
        if self.mode == "learn" and (strength := self.supervisor.strength.kelvin) > 1:
            self.learner.allow_for(strength)
            self.cascade.planner.allow_for(strength)
        before = self._before = self.sensors.meter.typical(now) if self.mode == "shadow" else got
        self.supervise(now)
        self.skipped = self.pause
        if self.pause:
            self._lags.note_power(before / learned.unit)
            return np.zeros(STATES)
        y = self._y = thermometer.value(now)
        self._decimator.tick(y, thermometer.fresh)
        thermometer.fresh = False
        self._keep_pace()
        fresh = self._decimator.take_step(self.learner.learned.stride)
        if fresh is None:
            return np.zeros(STATES)
        self._stepping = True
        self._begin_step(y, before, fresh)
        return self._lags.x

    def act(self, states: Mapping[int, Array]) -> float:
        """End the step, and return the command. A member missing from `states` counts as still."""
        stepping, self._stepping = self._stepping and not self.pause, False
        if self.spec.plans:
            self._plan(stepping)
        if not (self.pause or self.mode == "off" or self.reference is None):
            if stepping:
                self._step(self.reference, self.spec.stack(states, self._lags.x))
            elif self._follows_plan and self.plan:
                self._move_to(self.cascade.power, *self._limits(self.reference))
        self.supervise(self._now)
        if self.spec.heaters:
            aim = math.nan if self.pause else self.cascade.aim(self._time, self.reference)
            self.heaters.follow(self.power, self.mode, self._time, self._now, aim)
        self.share.obey()
        self.cascade.planner.neighbours.end_period()
        return self.power

    def _keep_time(self, time: float, now: float) -> None:
        period, begun = self.spec.period, self.reference or self.spec.unheated
        if begun and not 0.5 * period < now - self._now < 1.5 * period:
            self._interrupt()
        self._time, self._now, self._stepping = time, now, False

    def _plan(self, stepping: bool) -> None:
        planner, time, now = self.cascade.planner, self._time, self._now
        self.share.lend(planner.neighbours.loans_at(time + self.spec.period))
        y, outdoor = self._y if not self.pause else math.nan, self.sensors.outdoor.value(now)
        learning = self.mode == "learn"
        new_row = planner.observe(
            time, y, self._before, outdoor, stepping=stepping, learning=learning
        )
        if not self.pause and self.reference:
            self.cascade.update(time, new_row, self.base, self.mode == "off", self.share, now)

    def _step(self, reference: Reference, x: Array) -> None:
        learner, time, error = self.learner, self._time, self._error
        spec, learned, cascade = learner.spec, learner.learned, self.cascade
        if self._round_open:
            self._round_open = False
            learner.finish_round(time, self._models)
        planned = self._follows_plan and self.plan is not None
        ahead = time + spec.period * np.arange(1 if planned else spec.horizon)
        slots = learned.estimator.slots(week_seconds(ahead, self.setpoints.zone))
        most = learner.largest_move(error)
        if planned:
            reference = self.reference = cascade.reference(time, self._y)
            self._error = self._lags.x[0] = error = self._y - reference.value
            if cascade.correctable:
                x_off = spec.stack(cascade.planner.neighbours.deviations(), cascade.deviation)
                cascade.correct(
                    learned.unit * min(max(learned.policy.feedback(spec, x_off), -most), most)
                )
            wanted = cascade.power + learner.dither * learned.unit
        else:
            change = learned.policy.feedback(spec, x, self._lags.outdoor_trend)
            change += learned.policy.feedforward(
                learned.estimator.load[slots], reference, self._jump
            )
            wanted = self.base + learned.unit * min(max(change, -most), most)
        resumed, self._resumed = self._resumed, False
        wanted = self.base if resumed else wanted
        low, high = self._limits(reference)
        if self.mode == "learn":
            gently = planned and not self._pinned
            free = (
                abs(error) < spec.comfort_band
                and low < (cascade.power if planned else self.base) < high
            )
            free &= not (planned and (resumed or cascade.untried))
            wanted += learned.unit * learner.dither_change(free, gently=gently)
        moved = self._move_to(wanted, low, high)
        if self.mode != "shadow" and learner.halve_if_oscillating(time, error):
            self._held_plan_rings = self.mode == "hold"
        if self.mode == "learn":
            self._lags.open_sample(int(slots[0]), x.ravel())
            helpless = self.power >= high if error < 0 else self.power <= low
            learner.watch(time, error, reference.miss, moved, not helpless)

    def _move_to(self, wanted: float, low: float, high: float) -> float:
        """Command what can be had of `wanted`, and return by how many W that has moved `base`."""
        spec, share, before = self.spec, self.share.watts(self._now), self.base
        power = min(max(wanted, low), high) if math.isfinite(wanted) else spec.safe
        if spec.max_rate is not None:
            most = spec.max_rate * min(spec.period, self._now - self._moved_at)
            power, self._moved_at = min(max(power, self.power - most), self.power + most), self._now
        self.base, self.power = within_share(power, share), rested(spec, self.power, power, share)
        return self.base - before

    def _keep_pace(self) -> None:
        learned = self.learner.learned
        stride = self._decimator.best_stride(learned.stride, self.learner.exploring)
        if stride != learned.stride and self.mode != "hold":
            learned, self.shelved = repaced(self.spec, learned, self.shelved, stride)
            self.restore(learned)

    def _begin_step(self, y: float, watts: float, fresh: bool) -> None:
        spec, learned, time, now = self.learner.spec, self.learner.learned, self._time, self._now
        u = watts / learned.unit
        samples = self._lags.advance(y, u, self.sensors.outdoor.value(now), fresh)
        if samples:
            learned.estimator.add(samples)
        if self.mode == "shadow":
            self.base = self.sensors.meter.typical(now)
        elif now - self._controlled_at > max(_SHORT_PAUSE, 2 * spec.period):
            self.base = self.power
        self._controlled_at = now
        self.cascade.measure(time, y, watts, learned.unit)
        self._pinned = self.cascade.pinned(time)
        gain_leads = self._pinned and self.cascade.quick and not self.learner.exploring
        if self.mode == "hold":  # A model that is wrong would stay so.
            gain_leads |= self._held_plan_rings or self.cascade.planner.observer.days < 1
        self._follows_plan = self.spec.plans and not gain_leads
        if self._follows_plan and self.plan:
            self.reference = self.cascade.reference(time, y)
        else:
            self.reference = self._references.reference(time, y, self.base, learned.policy.ramp)
        error = self._lags.x[0] = y - self.reference.value
        self._jump, self._error = error - self._error - self._lags.x[DY], error
        self._round_open = self.mode == "learn" and self.learner.round_due
        if self._round_open:
            learned.estimator.fit(spec)
            self.model_round += 1

    def _limits(self, reference: Reference) -> tuple[float, float]:
        low, high = self.supervisor.limits(*reference.limits)
        past = self._error if low >= 0 else -self._error if high <= 0 else 0.0
        if past > self.spec.comfort_band and self.base == self.spec.idle:
            return self.base, self.base  # Sensor noise must not heat a room that is far too warm.
        return low, high

    def _interrupt(self) -> None:
        self._lags.interrupt()
        self.cascade.interrupt()
        self._decimator.interrupt()
