"""One agent by itself, as a node runs it: it hears its neighbours late, and waits for none."""

from collections import deque

import numpy as np

from netlqr_ros.live.mode import Mode
from netlqr_ros.lq.adaptive import advice
from netlqr_ros.lq.adaptive.agents import Agents
from netlqr_ros.lq.adaptive.iteration import ONLINE, Proposal, iterate
from netlqr_ros.lq.adaptive.lags import AVERAGE, DEPTH
from netlqr_ros.lq.adaptive.log import SampleLog
from netlqr_ros.lq.adaptive.problem import LARGEST, Problem
from netlqr_ros.lq.adaptive.samples import Work
from netlqr_ros.lq.adaptive.supervisor import SILENT_STEPS
from netlqr_ros.network.matrices import Array

STATE_LAYOUT = "mode, steps in it, alarm, reference and b, command, past samples"
_MODES = tuple(Mode)
_HEAD = 3  # The values of a state message before the reference.
_GAP = 1.75  # Periods between two steps. More is no jitter, but a step that was missed.
_SLACK = 3  # Steps by which a neighbour may be ahead in a round, which jitter accounts for.
_SPREADING = 20  # Steps in which a new mode, or the end of an experiment, reaches the neighbours.


class Member:
    """Runs `Agents` on its own neighbourhood, with the neighbours' part taken from messages.

    A message holds all of the sender's past samples, so a lost one leaves no hole. Its time says
    which step it is of, so the clocks of all hosts must agree to within a quarter of a period.
    """

    def __init__(self, problem: Problem, i: int, setpoint: Array, period: float) -> None:
        self.problem, self.i, self.period = problem, i, period
        part, self.name = problem.part(i), problem.network.names[i]
        self.agents = Agents(part, setpoint[problem.network.states(i, problem.step_radius)])
        self.k, network = part.numbers.index(i), part.network  # Its own number in the part.
        self.outputs, self.inputs = network.state_slice(self.k), network.input_slice(self.k)
        self.signals = network.variables(self.k)
        self.log = SampleLog(problem, 1 + len(self.signals))  # Each sample comes after its time.
        self._places = {j: k for k, j in enumerate(part.numbers) if j != i}
        self._inbox = {j: deque[tuple[float, Array]](maxlen=_SLACK) for j in self._places}
        self._unheard = dict.fromkeys(self._places, SILENT_STEPS)
        self._y, self._u = self.agents.law.setpoint.copy(), part.u0.copy()
        self._time, self._behind, self._alarm, self._in_mode = 0.0, 0, 0, 0
        self._accounted = False  # Whether it is between two steps.

    @property
    def neighbours(self) -> list[int]:
        """The agents whose states it hears."""
        return list(self._places)

    @property
    def silent(self) -> list[int]:
        """The neighbours that it has not heard for some steps. It does without them."""
        return [j for j, steps in self._unheard.items() if steps >= SILENT_STEPS]

    @property
    def mode(self) -> Mode:
        """The mode, which goes from `learn` to `hold` by itself."""
        return self.agents.mode

    @property
    def safe_input(self) -> Array:
        """What the plant is to have with nobody in control."""
        return self.agents.problem.safe_input[self.inputs]

    @property
    def fault(self) -> str:
        """Why it sends its safe input, if it does."""
        return advice.faults(self.agents).get(self.name, "")

    @property
    def warning(self) -> str:
        """What is wrong, short of a fault."""
        return advice.warnings(self.agents).get(self.name, "")

    def set_mode(self, mode: Mode, now: float = 0.0) -> None:
        """Change the mode or begin it anew."""
        self.agents.set_mode(mode)
        self._in_mode = self._behind = self._alarm = 0

    def set_setpoint(self, values: Array) -> None:
        """Take a set-point for each of its outputs."""
        self.agents.law.setpoint[self.outputs] = values

    def hear(self, j: int, time: float, state: Array) -> bool:
        """Keep what neighbour j's `state` gave at `time`. Return whether it makes sense."""
        network, k = self.agents.problem.network, self._places[j]
        size = _HEAD + (DEPTH + 1) * len(network.variables(k)) + network.input_sizes[k]
        if fits := bool(state.shape == (size,) and np.abs(state).max() <= LARGEST):
            self._inbox[j].append((time, state))
            if self._accounted:  # This saves time in the next step, for which the plant waits.
                self._take_due(j, self._time + self.period)
        return fits

    def act(self, time: float, y: Array, applied: Array | None) -> Array:
        """Return the agent's inputs for its readings. `account` must follow."""
        agents, self._time = self.agents, time
        self._accounted = False
        for j in self._inbox:
            self._take_due(j, time)
            self._unheard[j] += 1
            if self._unheard[j] >= SILENT_STEPS:
                self._forget(self._places[j])
        self._y[self.outputs], self._u[self.inputs] = y, np.nan if applied is None else applied
        # In shadow, the neighbours' inputs are nothing to learn from without the agent's own.
        told = agents.mode.commands or not np.isnan(self._u[self.inputs]).any()
        learned = agents.mode.learns
        u = agents.act(self._y, self._u if told else None)[self.inputs]
        if learned and not agents.mode.learns:
            self._alarm = _SPREADING
        return u

    def account(self) -> int | None:
        """Finish the step. Return the number of the round that is to begin, if one is."""
        agents, self._in_mode = self.agents, self._in_mode + 1
        if len(self.log.rows) and not 0 < self._time - self.log.rows[-1, 0] < _GAP * self.period:
            self._mark_gap()
        self.log.add(np.append(self._time, agents.sample[self.signals]))
        self._accounted = True
        learned, behind, self._behind = agents.mode.learns, self._behind, 0
        due = agents.account(behind)
        stopped = learned and not agents.mode.learns and agents.supervisor.faults.any()
        self._alarm = _SPREADING if stopped else max(self._alarm - 1, 0)
        for j in self._inbox:
            self._take_due(j, self._time + self.period)
        return agents.clock // self.problem.round_steps if due else None

    def state(self) -> Array:
        """Return the message for the neighbours, as `STATE_LAYOUT` names it."""
        agents, law = self.agents, self.agents.law
        head = _MODES.index(agents.mode), agents.clock, self._alarm
        own = law.centre[self.signals], law.command[self.inputs], law.history[:, self.signals]
        return np.concatenate([head, *own], axis=None)

    def round(self) -> tuple[Array, Work[Proposal]]:
        """Return the times of the samples, and a round on them that has not begun."""
        agents, log = self.agents, self.log.latest()
        orders, gain = agents.orders[self.signals], agents.trials[self.k].gain
        work = iterate(self.problem, self.i, log[:, 1:], orders, gain, ONLINE, agents.learning)
        return log[:, 0], work

    def offer(self, proposal: Proposal) -> None:
        """Take the result of a round, unless the agent took part only for its neighbours' sake."""
        if self.agents.learning and not (self.mode.learns and self.agents.on_trial[self.k]):
            self.agents.offer(self.k, proposal)

    def _mark_gap(self) -> None:
        """Note in the log that steps are missing. Its times must rise, whatever the clock does."""
        rows = self.log.rows
        if rows[-1, 0] >= self._time:
            self.log.replace(rows[:0], self.log.window)
        else:
            self.log.add(
                np.append((rows[-1, 0] + self._time) / 2, np.full(len(self.signals), np.nan))
            )

    def _take_due(self, j: int, time: float) -> None:
        """Take those of neighbour j's messages that are of a step before the one at `time`."""
        inbox = self._inbox[j]
        while inbox and (lag := round((time - inbox[0][0]) / self.period)) > 0:
            self._take(j, lag, inbox.popleft()[1])

    def _take(self, j: int, lag: int, state: Array) -> None:
        """Put a neighbour's samples of `lag` steps ago in their place, before they age a step."""
        if lag >= SILENT_STEPS:
            return
        agents, law, k = self.agents, self.agents.law, self._places[j]
        network = agents.problem.network
        signals, outputs = network.variables(k), network.state_slice(k)
        width, p = len(signals), outputs.stop - outputs.start
        history = state[-DEPTH * width :].reshape(DEPTH, width)
        law.history[lag - 1 : AVERAGE, signals] = history[: AVERAGE - lag + 1]
        law.history[AVERAGE, signals] = history[AVERAGE]
        law.centre[signals] = state[_HEAD : _HEAD + width]
        law.setpoint[outputs], self._y[outputs] = state[_HEAD : _HEAD + p], history[0, :p]
        self._u[network.input_slice(k)] = state[_HEAD + width : -DEPTH * width]
        self._unheard[j] = -1
        if self._in_mode < _SPREADING:
            return
        mode, clock, alarm = state[:_HEAD].tolist()
        ahead = int(clock) + lag - 1 - agents.clock
        if mode == _MODES.index(agents.mode) and agents.learning and ahead >= _SLACK:
            self._behind = max(self._behind, ahead)
        if alarm and agents.mode.learns:
            agents.end_experiment()
            self._alarm = _SPREADING

    def _forget(self, k: int) -> None:
        """Take a silent neighbour to be at its set-point."""
        law, network = self.agents.law, self.agents.problem.network
        signals, outputs = network.variables(k), network.state_slice(k)
        law.history[:, signals] = centre = law.centre[signals]
        self._y[outputs], self._u[network.input_slice(k)] = np.split(
            centre, [network.state_sizes[k]]
        )
