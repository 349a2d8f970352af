"""The agents of a network, one control step at a time. Their rounds of learning run beside it."""

from collections.abc import Mapping

import numpy as np

from netlqr_ros.live.mode import Mode
from netlqr_ros.live.trial import Event, Trial
from netlqr_ros.lq.adaptive.costs import CostMeter, Costs
from netlqr_ros.lq.adaptive.iteration import Outcome, Proposal
from netlqr_ros.lq.adaptive.law import ControlLaw
from netlqr_ros.lq.adaptive.log import Exploration
from netlqr_ros.lq.adaptive.problem import Problem
from netlqr_ros.lq.adaptive.referee import CLOSE, HALF, LOOSE, SMOOTHING, Referee
from netlqr_ros.lq.adaptive.supervisor import Fault, Supervisor
from netlqr_ros.network.matrices import Array

_WARM_UP = 4  # The first 1/4 of the first round is the plant's start, and so no standard.
_RECOVERY_STEPS = 50  # In which the cost must stop rising after a rollback, or K0 takes over.


class Agents:
    """Steps all agents at once. Every sum in a step runs over a neighbourhood, and no further.

    Whoever runs them starts a round when `account` says so, and passes its results to `offer`.
    """

    def __init__(self, problem: Problem, setpoint: Array) -> None:
        self.problem, network = problem, problem.network
        self.law, self.meter = ControlLaw(problem, setpoint), CostMeter(problem)
        self.supervisor = Supervisor(problem)
        self.referee = Referee(network.size, problem.round_steps)
        self._exploration = Exploration(problem)
        self._first = [self.law.first_gain(i) for i in range(network.size)]
        self.trials = [Trial(gain, gain) for gain in self._first]
        self.orders = np.zeros(problem.width, int)
        self.outcomes = np.full(network.size, Outcome.NOT_TRIED)
        self.undone = np.full(network.size, -np.inf)  # The step of the last rollback.
        self.undone_at = np.zeros(network.size)  # The smoothed cost at that step.
        self.on_trial, self.at_first = np.zeros((2, network.size), bool)
        self.mode, self.steps = Mode.LEARN, 0
        self.clock = 0  # The steps that count towards rounds, since the mode was set.
        self.steps_unheard = 0  # In a row, in `shadow` with no word of what was applied.
        self.sample: Array = np.full(problem.width, np.nan)  # Of the last step, as it was given.
        self._started = False
        for i in range(network.size):
            self.apply(i)

    def set_mode(self, mode: Mode) -> None:
        """Change the mode or begin it anew, which also clears the faults."""
        self.supervisor.clear()
        self._enter(Mode.HOLD if mode.learns and not self.problem.samples else mode)

    def act(self, y: Array, applied: Array | None) -> Array:
        """Return the inputs for the readings `y`. NaN marks what is lost or not known.

        This is all that the plant waits for. `account` must follow, before the next step.
        """
        law, supervisor, mode = self.law, self.supervisor, self.mode
        last = law.command if mode.commands else np.full_like(law.command, np.nan)
        if applied is not None:
            last = np.where(np.isnan(applied), last, applied)
        self.sample, known = np.concatenate([y, last]), ~np.isnan(last)
        if not self._started:
            self._started = True
            law.start(self.sample)
            self.meter.settled[:] = law.history[0, : len(y)]
        self.steps += 1
        self.steps_unheard = 0 if np.count_nonzero(known) else self.steps_unheard + 1

        if supervisor.read(y, controlling=mode.controls):
            self.end_experiment()
        silent = supervisor.silent
        law.observe(self.sample, silent)
        safe = supervisor.stopped(silent) if mode is not Mode.OFF else np.ones_like(known)
        if law.integrates:
            law.integrate(known & ~safe)
        law.follow_setpoint()
        noise = self._exploration.at(self.steps) if self.mode.learns else None
        return law.act(noise, safe, law.command if mode.commands else law.history[0, len(y) :])

    def account(self, skipped: int = 0) -> bool:
        """Measure the step's cost, and judge by it. Return whether a round is to begin.

        `skipped` steps count towards the round as well, to keep up with neighbours that had them.
        """
        law = self.law
        law.note_saturation()
        if self.mode.learns:
            self._exploration.at(self.steps + 1)  # It may have to be drawn, which takes a while.
        costs = self.meter.measure(law.history[0] - law.centre, law.setpoint)
        if self.mode.controls:
            self._guard(costs)
        elif self.learning:
            self.referee.count(costs)
        return (self.mode.controls or self.learning) and self._tick(1 + skipped)

    def safe_commands(self) -> Array:
        """Return the step's inputs again, if they are unsent and `account` has found a fault."""
        problem, law = self.problem, self.law
        faulty = self.supervisor.faults[problem.network.input_owner] > 0
        law.command = np.where(faulty, problem.safe_input, law.command)
        return law.command

    @property
    def learning(self) -> bool:
        """Whether the last step is one to learn from."""
        return self.mode.learns or (self.mode is Mode.SHADOW and not self.steps_unheard)

    @property
    def tried_learning(self) -> bool:
        """Whether a round has ended, or a run that was too short for one."""
        return bool(self.outcomes.any())

    def resume(self, steps: int, *, with_history: bool) -> None:
        """Go on after so many steps. With no history, the next step starts it as a first one."""
        self.steps, self._started = steps, with_history and steps > 0

    def offer(self, i: int, proposal: Proposal) -> None:
        """Take the result of agent i's round, and put its gain on trial if it has a new one."""
        trial, referee = self.trials[i], self.referee
        self.orders[self.problem.network.variables(i)] = proposal.orders
        if proposal.model:
            self.law.set_model(i, proposal.model)
        if proposal.outcome is not Outcome.PROPOSED:
            self.outcomes[i] = proposal.outcome
        elif referee.is_ready(i):
            self.outcomes[i] = proposal.outcome
            trial.begin(trial.gain + trial.step_scale * (proposal.gain - trial.gain))
            referee.begin_trial(i, CLOSE if self.mode.learns else LOOSE)
            self._record(i, Event.NEW_GAIN, referee.standard[i])

    def adopt(self, recording: Array, proposals: Mapping[int, Proposal]) -> None:
        """Take the result of a round on recorded samples, whose cost is then the standard."""
        law, referee, known = self.law, self.referee, ~np.isnan(recording)
        means = np.nansum(recording, axis=0) / np.where(
            known.any(axis=0), known.sum(axis=0), np.nan
        )
        steady = np.where(self.problem.integral, means[len(law.setpoint) :], self.problem.u0)
        spans = np.array_split(recording, max(len(recording) // SMOOTHING, 1))
        costs = np.array(
            [self.meter.mean(span - np.append(law.setpoint, steady)) for span in spans]
        )
        referee.first_cost[:] = costs.mean(axis=0)
        for i, proposal in proposals.items():
            trial = self.trials[i]
            referee.set_standard(i, referee.first_cost[i], costs[:, i].max())
            if proposal.outcome is Outcome.PROPOSED:
                trial.abort(self._first[i])
                trial.step_scale = 1.0
            self.offer(i, proposal)
        referee.margin[:] = LOOSE
        if not self.steps:
            law.settle(means)

    def apply(self, i: int) -> None:
        """Put the gain of agent i's trial in force."""
        trial = self.trials[i]
        self.law.set_gain(i, trial.gain)
        self.on_trial[i] = trial.running
        self.at_first[i] = np.array_equal(trial.gain, self._first[i])

    def _enter(self, mode: Mode) -> None:
        self.mode, self.clock = mode, 0
        for i in np.flatnonzero(self.on_trial & self.at_first).tolist():
            self._roll_back(i)  # K0 has not yet shown that it does better.
        self.referee.margin[:], self.referee.ceiling[:] = LOOSE, 0.0
        self.referee.restart(slice(None))

    def _guard(self, costs: Costs) -> None:
        """Undo a gain on trial that has done badly enough, and stop a plant that runs away."""
        referee, supervisor = self.referee, self.supervisor
        for i in np.flatnonzero(referee.count(costs) & self.on_trial).tolist():
            self._roll_back(i)
        # The gain before may not go with the new gains that neighbours have kept. K0 is stable.
        for i in np.flatnonzero(self.steps - self.undone == _RECOVERY_STEPS).tolist():
            if referee.smoothed[i] > self.undone_at[i] and referee.soars(costs)[i]:
                self._back_to_first(i)
        untested = self.at_first & self.mode.learns
        for i in np.flatnonzero(supervisor.runaways(costs, self.law.saturated, untested)).tolist():
            if not self.at_first[i]:
                self._back_to_first(i)
            elif not supervisor.faults[i]:
                supervisor.faults[i] = Fault.RUNAWAY
                self.end_experiment()

    def _tick(self, steps: int) -> bool:
        """Count steps of the round, and give the verdicts at its end. Return whether one begins."""
        length, before = self.problem.round_steps, self.clock
        self.clock += steps
        left = self.problem.samples - self.clock if self.mode.learns else np.inf
        if before < length // _WARM_UP <= self.clock and self.mode.learns:
            self.referee.restart(slice(None))
        # The last round has no fit, as no time would be left to try the gain. It may be longer.
        if left > 0 and (self.clock // length == before // length or left + steps <= length):
            return False
        for i in range(len(self.trials)):
            self._end_round(i)
        if left <= 0:
            self.outcomes[self.outcomes == Outcome.NOT_TRIED] = Outcome.NO_ROUND
            self._enter(Mode.HOLD)
        return self.learning

    def _end_round(self, i: int) -> None:
        """Give the verdict on agent i's trial, or put K0 on trial against a dear gain."""
        trial, referee = self.trials[i], self.referee
        judged = trial.running and self.mode.controls
        if judged and not referee.has_lasted(i):
            return
        if judged and referee.passes(i):
            trial.accept()
            trial.note(self.steps, referee.mean[i], Event.ACCEPTED)
            self.apply(i)
        elif judged:
            self._roll_back(i)
        referee.end_round(i, tried=judged, at_first=bool(self.at_first[i]))
        if self.mode is Mode.HOLD and referee.doubts(i) and not self.at_first[i]:
            # The plant may have changed, or only its disturbances. Running K0 tells them apart.
            trial.begin(self._first[i])
            referee.begin_trial(i, HALF)
            referee.first_cost[i], self.outcomes[i] = referee.standard[i], Outcome.ROLLED_BACK
            self._record(i, Event.BACK_TO_K0, referee.standard[i])

    def end_experiment(self) -> None:
        """Stop exploring, and undo every gain that has not yet passed its trial."""
        if self.mode.learns:
            self._enter(Mode.HOLD)
        for i in np.flatnonzero(self.on_trial).tolist():
            self._roll_back(i)

    def _roll_back(self, i: int) -> None:
        self.trials[i].roll_back()
        self.outcomes[i] = Outcome.ROLLED_BACK
        self.undone[i], self.undone_at[i] = self.steps, self.referee.smoothed[i]
        self._record(i, Event.ROLLED_BACK, self.referee.mean[i])

    def _back_to_first(self, i: int) -> None:
        if not self.at_first[i]:
            self.trials[i].abort(self._first[i])
            self.outcomes[i] = Outcome.ROLLED_BACK
            self._record(i, Event.BACK_TO_K0, self.referee.smoothed[i])

    def _record(self, i: int, event: Event, cost: float) -> None:
        """Note why agent i's gain has changed, and begin a span under it."""
        self.trials[i].note(self.steps, cost, event)
        self.apply(i)
        self.referee.restart(i)
