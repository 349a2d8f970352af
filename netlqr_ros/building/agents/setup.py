"""Hands the agents of a file their problem, and the simulated plant its agents."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import linalg

from netlqr_ros.building.agents.arguments import problem_of
from netlqr_ros.building.agents.file import AgentFile
from netlqr_ros.errors import InputError
from netlqr_ros.lq.adaptive.member import Member
from netlqr_ros.lq.adaptive.problem import Problem
from netlqr_ros.network.graph import Network
from netlqr_ros.network.matrices import Array
from netlqr_ros.plants.joints.mujoco import Driver, MujocoPlant
from netlqr_ros.room.settings.room import adjacency
from netlqr_ros.settings.declare import SettingError
from netlqr_ros.settings.plain import fingerprint

_AFTER_LEARNING = 1.2  # A simulation lasts this many times its learning, to show what it holds.
_LEAST_STEPS = 200


@dataclass(frozen=True)
class AgentSetup:
    """The settings of a file with `agents`."""

    noun: ClassVar[str] = "agent"
    settings: AgentFile
    sim_time: bool = False  # Whether the agents have no plant, and follow another's `/clock`.

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the agents, in order."""
        return tuple(self.settings.agents)

    @property
    def network(self) -> Network:
        """The graph. Its states are the outputs."""
        return self.problem.network

    @property
    def real(self) -> bool:
        """Whether the plant is real, and on its time."""
        return not (self.settings.plant or self.sim_time)

    @property
    def steps(self) -> int:
        """How long the simulated plant runs."""
        settings = self.settings
        if settings.plant and settings.plant.duration:
            return math.ceil(settings.plant.duration / settings.period)
        return max(round(_AFTER_LEARNING * settings.learning.samples), _LEAST_STEPS)

    @cached_property
    def fingerprint(self) -> str:
        """A short text that is equal on two hosts if they have the same file and seed."""
        return fingerprint(self.settings)

    @cached_property
    def problem(self) -> Problem:
        """What the agents are told. Over ROS 2, a neighbour's reading is a step late."""
        settings, given = self.settings, self._arguments
        whole = {key: linalg.block_diag(*(each[key] for each in given)) for key in ("S", "R", "K0")}
        whole |= {key: np.hstack([each[key] for each in given]) for key in given[0].keys() - whole}
        try:
            return problem_of(
                adjacency(settings.agents),
                **whole,
                output_sizes=[agent.outputs for agent in settings.agents.values()],
                input_sizes=[len(agent.R) for agent in settings.agents.values()],
                names=self.names,
                kappa=settings.kappa,
                samples=settings.learning.samples,
                seed=settings.seed,
                critic=settings.learning.critic,
                late=True,
            )
        except InputError as error:
            # The text begins with the setting, and names the agent.
            text, key = str(error), str(error).split()[0].partition("[")[0]
            named = [name for name in self.names if f'"{name}"' in text or f"of {name} " in text]
            raise SettingError(text, "agents", *named[:1], key) from None

    @cached_property
    def setpoint(self) -> Array:
        """The file's, for all outputs."""
        return np.concatenate([each["setpoint"] for each in self._arguments])

    def member(self, i: int) -> Member:
        """Return agent i, which has learned nothing."""
        member = Member(self.problem, i, self.setpoint, self.settings.period)
        member.set_mode(self.settings.initial_mode)
        return member

    def simulate(self) -> MujocoPlant:
        """Return the plant at its start."""
        settings = self.settings
        assert settings.plant
        drivers = {name: Driver(each.joints, len(each.R)) for name, each in settings.agents.items()}
        return MujocoPlant(settings.plant, drivers, settings.period, settings.seed)

    def needs_bridge(self, chosen: Sequence[int]) -> bool:
        """Return whether the host of some agents is to join all commands into one array."""
        return bool(self.settings.commands) and 0 in chosen

    @cached_property
    def _arguments(self) -> list[dict[str, Any]]:
        return [agent.arguments() for agent in self.settings.agents.values()]


def checked_agent_setup(settings: AgentFile, *, check: bool = True) -> AgentSetup:
    """Return the setup, or raise `SettingError`. With `check`, the plant's model is loaded too."""
    setup = AgentSetup(settings)
    _ = setup.problem
    if check and settings.plant:
        setup.simulate()
    return setup
