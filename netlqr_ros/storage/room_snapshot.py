"""What is saved of one room, and the keys under which it is stored."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from netlqr_ros.building.room import RoomSetup
from netlqr_ros.room.agent import RoomAgent
from netlqr_ros.room.feedback.arx import Estimator
from netlqr_ros.room.feedback.learner import Learned
from netlqr_ros.room.feedback.policy import Policy
from netlqr_ros.room.planning.model.greybox import Model
from netlqr_ros.room.setpoints.away import Switch
from netlqr_ros.room.settings.room import MODES
from netlqr_ros.room.spec import RoomSpec
from netlqr_ros.storage import archive

FORMAT = 2
"""Format 1 has no `physical`, and none of the `_WISHES`."""
_WISHES = {"away": list(Switch()), "was_away": False, "away_switch": False, "dial": math.nan}
_HEADER: tuple[str, ...] = (
    "room",
    "origin",
    "time",
    "period",
    "members",
    "adjacent",
    "mode",
    "file_mode",
)
_HEADER += ("override", "file_setpoint", "power", "requests", *_WISHES)
_POLICY = ("K", "by_load", "by_reference", "by_outdoor", "by_jump", "rise", "ramp")
_LEARNED = archive.Layout(
    {"": Learned, "estimator": Estimator, "policy": Policy, "fallback": Policy},
    {
        "unit": "unit",
        "estimator.gram": "estimator.gram",
        "estimator.samples": "estimator.samples",
        "estimator.table": "estimator.table",
        "estimator.count": "estimator.count",
        "estimator.trust_gram": "estimator.trust_gram",
        "estimator.trust": "estimator.trust",
        "estimator.theta": "estimator.theta",
        "estimator.b_error": "estimator.b_error",
        "estimator.load": "estimator.load",
        "estimator.batch": "estimator.batch",
        **{f"policy.{key}": f"policy.{key}" for key in _POLICY},
        **{f"fallback.{key}": f"fallback.{key}" for key in _POLICY},
        "stride": "stride",
        "on_trial": "on_trial",
        "age": "age",
        "probe": "probe",
        "boldness": "step_scale",
        "scores": "scores",
        "tally": "tally",
        "diary": "events",
    },
)
"""The keys on the left are released. A second `Learned` has them after "shelved."."""
_PHYSICAL = archive.Layout(
    {"": Model},
    {
        "physical.parameters": "parameters",
        "physical.centre": "centre",
        "physical.doubt": "doubt",
        "physical.load": "load",
        "physical.load_spread": "load_spread",
        "physical.ground": "ground",
        "physical.weather": "weather",
        "physical.record": "record",
        "physical.age": "age",
    },
)


@dataclass(frozen=True)
class Snapshot:
    """One room at one time."""

    room: str
    origin: str
    time: float
    period: float
    members: list[str]
    adjacent: list[str]
    mode: str
    file_mode: str
    """The mode in the building file. If a later file has another, that edit wins over `mode`."""
    override: list[float]
    file_setpoint: float
    power: float
    requests: list[str]
    """The building's latest requests for a mode, which a restart must not obey again."""
    away: list[float]
    """The latest use of the switch for away."""
    was_away: bool
    away_switch: bool
    dial: float
    """With `away_switch`, the last position. A turn while the room is down is then obeyed."""
    learned: Learned
    shelved: Learned | None
    physical: Model
    """The planner's model."""

    @classmethod
    def of(
        cls, agent: RoomAgent, setup: RoomSetup, origin: str, time: float, requests: Sequence[str]
    ) -> "Snapshot":
        """Return the agent's present state."""
        spec, absence = agent.spec, agent.setpoints.absence
        return cls(
            room=spec.name,
            origin=origin,
            time=time,
            period=spec.period,
            members=[setup.names[j] for j in spec.members],
            adjacent=[setup.names[j] for j in spec.adjacent],
            mode=agent.mode,
            file_mode=setup.settings.initial_mode,
            override=list(agent.setpoints.override),
            file_setpoint=setup.room(spec.i).setpoint,
            power=agent.base,
            requests=list(requests),
            away=list(absence.switch),
            was_away=absence.holds(time),
            away_switch=absence.position,
            dial=agent.setpoints.dial.position,
            learned=agent.learner.learned,
            shelved=agent.shelved,
            physical=agent.cascade.planner.observer.model,
        )

    @property
    def has_learned(self) -> bool:
        """Whether the room has taken a step in mode `learn`, or has a model from a log."""
        return bool(self.physical.age) or any(
            part.age or part.estimator.samples for part in (self.learned, self.shelved) if part
        )

    def to_bytes(self) -> bytes:
        """Return the file."""
        header = {"has_shelved": bool(self.shelved)} | {key: getattr(self, key) for key in _HEADER}
        arrays = _LEARNED.flatten(self.learned) | _PHYSICAL.flatten(self.physical)
        arrays |= _LEARNED.flatten(self.shelved, "shelved.") if self.shelved else {}
        return archive.to_bytes(FORMAT, header, arrays)

    @classmethod
    def from_file(cls, path: Path) -> "Snapshot | None":
        """Read a file, if it exists. Only `DamagedError` means that it may be replaced."""
        return archive.read(path, FORMAT, cls._from_stored)

    @classmethod
    def _from_stored(cls, header: dict[str, Any], arrays: dict[str, Any]) -> "Snapshot":
        header, links = dict[str, Any](_WISHES) | header, len(header["adjacent"])
        saved = cls(
            **{key: header[key] for key in _HEADER},
            learned=_LEARNED.rebuild(arrays),
            shelved=_LEARNED.rebuild(arrays, "shelved.") if header["has_shelved"] else None,
            physical=_PHYSICAL.rebuild(arrays) if header["format"] > 1 else Model.blank(links),
        )
        sound = np.isfinite(saved.learned.policy.K).all() and saved.physical.is_sound(links)
        if saved.mode not in MODES or not sound:
            raise ValueError("its values make no sense")
        return saved

    def objection(self, spec: RoomSpec) -> str:
        """Return why a room cannot go on from here, or an empty text."""
        if math.isclose(self.period, spec.period):
            return ""
        return f"its state was learned at a period of {self.period:g} s, not {spec.period:g} s"

    def restore(self, agent: RoomAgent) -> None:
        """Give a room what was learned. Its neighbours may have changed since."""
        if not self.learned.unit:  # It had no heater, and so has learned nothing.
            return
        agent.restore(self._regrouped(self.learned, agent.spec))
        agent.shelved = self.shelved and self._regrouped(self.shelved, agent.spec)
        adjacent = [agent.spec.network.names[j] for j in agent.spec.adjacent]
        agent.cascade.planner.restore(self.physical.regrouped(self.adjacent, adjacent))

    def _regrouped(self, learned: Learned, spec: RoomSpec) -> Learned:
        names = spec.network.names
        members = [names[j] for j in spec.members]
        estimator = dataclasses.replace(learned.estimator)
        estimator.regroup(self.adjacent, [names[j] for j in spec.adjacent])
        return dataclasses.replace(
            learned,
            estimator=estimator,
            policy=learned.policy.regrouped(self.members, members),
            fallback=learned.fallback.regrouped(self.members, members),
        )
