"""The paper's agents for a whole network, as one Python object."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from netlqr_ros.building.agents.arguments import Signals, as_recording, problem_of
from netlqr_ros.errors import InputError, LearningWarning, suggest
from netlqr_ros.live.mode import MODES, Mode
from netlqr_ros.live.trial import Event
from netlqr_ros.lq.adaptive import advice
from netlqr_ros.lq.adaptive.agents import Agents
from netlqr_ros.lq.adaptive.iteration import ONLINE
from netlqr_ros.lq.adaptive.log import SampleLog
from netlqr_ros.network.matrices import Array
from netlqr_ros.offline.network import export, saved
from netlqr_ros.offline.network.fit import fit_recording
from netlqr_ros.offline.network.round import Round
from netlqr_ros.storage.ledger import Ledger


class TrialEvent(NamedTuple):
    """A change of an agent's gain, or the verdict on one."""

    step: int
    agent: str
    event: str  # new_gain, accepted, rolled_back or back_to_k0.
    cost: float  # The neighbourhood's mean for a step, under the gain that ran until then.


class NetworkController:
    """Learns a distributed gain on a plant that it has no model of, while it controls that plant.

    Call `step` once a period. It starts from u = u0 + K0·(y − setpoint), which must be stable, and
    lowers the mean of eᵀSe + vᵀRv, with e = y − setpoint and v = u − u0. It needs no ROS, and is
    not thread-safe. docs/reference/network-controller.md explains each argument.
    """

    def __init__(
        self,
        adjacency: Any,
        S: Any,
        R: Any,
        K0: Any,
        *,
        output_sizes: ArrayLike = 1,
        input_sizes: ArrayLike = 1,
        u0: ArrayLike = 0.0,
        setpoint: ArrayLike = 0.0,
        exploration: ArrayLike = 0.0,
        limits: tuple[ArrayLike | None, ArrayLike | None] | None = None,
        output_limits: tuple[ArrayLike | None, ArrayLike | None] | None = None,
        safe_input: ArrayLike | None = None,
        max_rate: ArrayLike | None = None,
        integral: ArrayLike = False,
        kappa: int = 2,
        samples: int = 6000,
        seed: int = 0,
        critic: str = "model",
        names: Sequence[str] | None = None,
    ) -> None:
        problem = problem_of(
            adjacency,
            S,
            R,
            K0,
            output_sizes=output_sizes,
            input_sizes=input_sizes,
            u0=u0,
            exploration=exploration,
            limits=limits,
            output_limits=output_limits,
            safe_input=safe_input,
            max_rate=max_rate,
            integral=integral,
            kappa=kappa,
            samples=samples,
            seed=seed,
            critic=critic,
            names=names,
        )
        self._begin(
            Agents(problem, np.zeros(problem.network.n)), SampleLog(problem, problem.width), None
        )
        self._ledger = Ledger()
        self.setpoint = setpoint
        self.mode = Mode.LEARN

    def _begin(self, agents: Agents, log: SampleLog, pending: Round | None) -> None:
        self._agents, self._log, self._round = agents, log, pending
        network = agents.problem.network
        self._outputs, self._inputs = Signals(network, "output"), Signals(network, "input")

    def step(self, y: ArrayLike, applied: ArrayLike | None = None) -> Array:
        """Return the inputs for the readings `y`, agent after agent. NaN is a lost reading.

        `applied` is the input that the plant really had over the last period, if that was not the
        one returned. In `shadow`, the agents learn from it, and what they return is a proposal.
        """
        agents, y = self._agents, self._outputs.measured("y", y)
        had = None if applied is None else self._inputs.measured("applied", applied)
        mode, faults = agents.mode, np.count_nonzero(agents.supervisor.faults)
        if (
            mode.learns
            and not agents.clock
            and had is None
            and not agents.problem.exploration.any()
        ):
            _warn("With an exploration of 0, no agent can learn. Set it, or set the mode hold.")
        u = agents.act(y, had).copy()
        self._log.add(agents.sample if agents.learning else None)
        if agents.account():
            self._round = Round.of(agents, self._log.latest(), ONLINE)
        if agents.mode is not mode:
            self._round = None
        if self._round:
            self._round.advance(self._round.pace)
            if self._round.finished:
                for i, proposal in enumerate(self._round.proposals):
                    agents.offer(i, proposal)
                self._round = None
        if np.count_nonzero(agents.supervisor.faults) > faults:
            u = agents.safe_commands().copy()
            _warn(f"A fault: {advice.in_sentences(self.faults)}")
        elif agents.mode is not mode and agents.at_first.all():
            _warn(f"The gain is still K0. {advice.in_sentences(advice.unimproved(agents))}")
        return u

    def fit(self, y_log: ArrayLike, u_log: ArrayLike) -> None:
        """Learn from a recording. Row t of `u_log` is the input that followed row t of `y_log`.

        The fitted gain is in force at once, on trial, with K0 as its fallback. A recording from
        which no agent can learn raises `InputError`, and changes nothing.
        """
        recording = as_recording(self._outputs, self._inputs, y_log, u_log)
        proposals, shortfall = fit_recording(self._agents, recording)
        self._agents.adopt(recording, dict(enumerate(proposals)))
        self._round, window = None, self._agents.problem.window(len(recording))
        self._log.replace(recording[-window:], window)
        self._log.add(None)
        if shortfall:
            _warn(shortfall)

    @property
    def mode(self) -> str:
        """One of shadow, learn, hold and off. Setting it clears faults and restarts the mode."""
        return self._agents.mode.value

    @mode.setter
    def mode(self, mode: str) -> None:
        if not (isinstance(mode, str) and mode in MODES):
            raise InputError(f"there is no mode {mode!r}. {suggest(str(mode), MODES)}")
        self._agents.set_mode(Mode(mode))
        self._round = None

    @property
    def setpoint(self) -> Array:
        """A value for each output. It can be set, as a whole, while the plant runs."""
        view = self._agents.law.setpoint.view()
        view.flags.writeable = False  # A change in place would pass no check.
        return view

    @setpoint.setter
    def setpoint(self, setpoint: ArrayLike) -> None:
        self._agents.law.setpoint = self._outputs.setting("setpoint", setpoint)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the agents."""
        return self._agents.problem.network.names

    @property
    def faults(self) -> dict[str, str]:
        """The agents that are at their safe input because of a fault, each with the reason."""
        return advice.faults(self._agents)

    @property
    def warnings(self) -> dict[str, str]:
        """The agents that have a warning, each with its text."""
        return advice.warnings(self._agents)

    @property
    def trials(self) -> list[TrialEvent]:
        """Each new gain and what became of it, in the order of the steps."""
        events = [
            TrialEvent(int(step), name, Event(int(event)).name.lower(), cost)
            for name, trial in zip(self.names, self._agents.trials, strict=True)
            for step, cost, event in trial.events.tolist()
        ]
        return sorted(events, key=lambda event: event.step)

    @property
    def gain(self) -> Array:
        """The gain in force: K0 at first, and later a gain over the state of `model`."""
        return export.gain(self._agents)

    @property
    def model(self) -> export.FittedModel | None:
        """The agents' models as one, with arrays `A`, `B` and `C`. None until they are fitted."""
        return export.model(self._agents)

    def to_control(self, period: float | bool = True) -> Any:
        """Return the controller as a python-control system, from setpoint − y to u − u0.

        That is python-control's sign convention, so `control.feedback(plant * controller, I)`
        closes the loop. The system includes the integral action, but none of the limits. This
        needs the extra `control`.
        """
        return export.control_system(self._agents, period)

    def save(self, folder: Path | str) -> None:
        """Write the settings and all that has been learned into a folder.

        Another controller's file in that folder is renamed with a warning, and not overwritten.
        """
        for kept in saved.save(Path(folder), self._agents, self._log, self._round, self._ledger):
            _warn(f"{folder} held a controller that this one has not loaded. It is kept as {kept}.")

    @classmethod
    def load(cls, folder: Path | str) -> "NetworkController":
        """Return the controller that was saved. It continues exactly where it left off."""
        net = cls.__new__(cls)
        net._ledger = Ledger()
        net._begin(*saved.load(Path(folder), net._ledger))
        return net


def _warn(text: str) -> None:
    warnings.warn(text, LearningWarning, stacklevel=3)
