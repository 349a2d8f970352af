"""An agent's file in the folder `state`: what it has learned, and how far its run has come."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from netlqr_ros.building.agents.setup import AgentSetup
from netlqr_ros.errors import InputError
from netlqr_ros.live.mode import Mode, is_edited
from netlqr_ros.lq.adaptive.law import Model
from netlqr_ros.lq.adaptive.member import Member
from netlqr_ros.lq.adaptive.referee import LOOSE
from netlqr_ros.storage import archive
from netlqr_ros.storage.state import StateFolder

FORMAT = 1
_ANY_FORMAT = 1000  # The kind is checked first, as rooms have formats of their own.
_KIND = "agent"  # In the header, to tell the file from a room's.
_STANDARDS = ("standard", "alarm", "first_cost")
_HEADER = ("name", "origin", "period", "members", "mode", "file_mode", "requests", "k0_cost")
_ARRAYS = ["gain", "fallback", "learned", "running", "step_scale", "events", "orders", "outcome"]
_ARRAYS += ("rows", "offset", "feedforward", "b", "setpoint", "file_setpoint", "fault", "culprit")
_ARRAYS += ("steps", "clock", "log", *_STANDARDS)


@dataclass
class AgentSnapshot:
    """One agent at one time. The agent changes none of its arrays, so any thread may write it."""

    name: str
    origin: str
    values: dict[str, Any]  # By the stored keys, which are released.

    @classmethod
    def of(
        cls, member: Member, setup: AgentSetup, origin: str, requests: Iterable[str], k0_cost: float
    ) -> "AgentSnapshot":
        """Return the state of an agent. Of a gain on a close trial, it keeps the one before."""
        agents, k = member.agents, member.k
        trial, model, first = agents.trials[k], agents.law.models[k], agents.law.first_gain(k)
        untried = trial.running and agents.referee.margin[k] == LOOSE
        gain = trial.gain if untried else trial.fallback
        values = {
            "name": member.name,
            "origin": origin,
            "period": member.period,
            "members": _members(member),
            "mode": member.mode.value,
            "file_mode": setup.settings.mode or "",
            "requests": list(requests),
            "k0_cost": k0_cost,
            "gain": gain,
            "fallback": trial.fallback,
            "learned": np.array(
                [not np.array_equal(each, first) for each in (gain, trial.fallback)]
            ),
            "running": untried,
            "step_scale": trial.step_scale,
            "events": trial.events,
            "orders": agents.orders[member.signals],
            "outcome": agents.outcomes[k],
            "b": agents.law.centre[member.signals][len(setup.network.states(member.i)) :],
            "setpoint": agents.law.setpoint[member.outputs].copy(),
            "file_setpoint": setup.setpoint[setup.network.states(member.i)],
            "fault": agents.supervisor.faults[k],
            "culprit": agents.supervisor.culprits[k].copy(),
            "steps": agents.steps,
            "clock": agents.clock,
            "log": member.log.latest(),
        }
        values |= {
            key: getattr(model, key, np.zeros(0)) for key in ("rows", "offset", "feedforward")
        }
        values |= {key: getattr(agents.referee, key)[k] for key in _STANDARDS}
        return cls(member.name, origin, values)

    @classmethod
    def from_file(cls, path: Path) -> "AgentSnapshot | None":
        """Return what a file holds, or None if there is none."""
        found = archive.read(path, _ANY_FORMAT, lambda header, arrays: header | arrays)
        if found is None:
            return None
        if found.get("kind") != _KIND:
            raise InputError(f"{path}: is the state of a room. Give the agents another folder.")
        if found["format"] > FORMAT:
            version = found["format"]
            raise InputError(f"{path}: has format {version}, and this release reads up to {FORMAT}")
        if lacking := {*_HEADER, *_ARRAYS} - found.keys():
            raise archive.DamagedError(f"{path} is damaged (it has no {min(lacking)})")
        return cls(found["name"], found["origin"], found)

    def to_bytes(self) -> bytes:
        """Return the file."""
        header = {key: self.values[key] for key in _HEADER} | {"kind": _KIND}
        return archive.to_bytes(FORMAT, header, {key: self.values[key] for key in _ARRAYS})

    def has_learned(self) -> bool:
        """Return whether its gain is another than K0."""
        return bool(self.values["learned"][0])

    def objection(self, agent: Member) -> str:
        """Return why an agent cannot go on from here, or an empty text."""
        if self.values["period"] != agent.period:
            return (
                f"it has learned at a period of {self.values['period']:g} s, not {agent.period:g} s"
            )
        if self.values["members"] != _members(agent):
            return "it has learned with another kappa, other neighbours, or other outputs or inputs"
        return ""

    def restore(self, agent: Member) -> None:
        """Give an agent what was learned. The plant may be another, so the gain is on trial."""
        values, agents, k = self.values, agent.agents, agent.k
        if self.has_learned():
            agents.trials[k].begin(values["gain"])
            agents.apply(k)
        agents.orders[agent.signals], agents.outcomes[k] = values["orders"], values["outcome"]
        if len(values["offset"]):
            agents.law.set_model(k, Model(values["rows"], values["offset"], values["feedforward"]))
        for key in _STANDARDS:
            getattr(agents.referee, key)[k] = values[key]
        inputs = agent.signals[len(values["setpoint"]) :]
        integrating = agents.problem.integral[agent.inputs] > 0
        agents.law.centre[inputs[integrating]] = values["b"][integrating]

    def resume(self, agent: Member, setup: AgentSetup) -> None:
        """After `restore`, go on with the agent's own run. What the file has changed since wins."""
        values, agents, k = self.values, agent.agents, agent.k
        agents.resume(values["steps"], with_history=False)
        trial = agents.trials[k]
        trial.events = values["events"]
        if not values["running"]:
            trial.accept()
        elif values["learned"][1]:  # A gain that was still K0 is today's K0.
            trial.fallback = values["fallback"]
        trial.step_scale = values["step_scale"]
        agents.apply(k)
        agent.log.replace(values["log"], agent.log.window)
        if not is_edited(values["file_mode"], setup.settings.mode, setup.settings.initial_mode):
            agent.set_mode(Mode(values["mode"]))
            agents.clock, agents.referee.ceiling[k] = values["clock"], values["first_cost"]
            agents.supervisor.faults[k] = values["fault"]
            agents.supervisor.culprits[k] = values["culprit"]
        if np.array_equal(values["file_setpoint"], setup.setpoint[setup.network.states(agent.i)]):
            agent.set_setpoint(values["setpoint"])


class AgentStates(StateFolder[AgentSnapshot]):
    """The saved agents of a run folder."""

    kind, noun = AgentSnapshot, "agent"


def _members(member: Member) -> list[list[object]]:
    """Return what the shapes of an agent's gain and model rest on."""
    problem = member.agents.problem
    network = problem.network
    sizes = zip(
        network.names, network.state_sizes.tolist(), network.input_sizes.tolist(), strict=True
    )
    return [[problem.kappa, problem.critic], *map(list, sizes)]
