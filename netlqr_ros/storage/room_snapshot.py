"""What is saved of one room, and the keys under which it is stored."""

import dataclasses
import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from netlqr_ros.building.room import RoomSetup
from netlqr_ros.live.mode import MODES
from netlqr_ros.live.trial import Trial
from netlqr_ros.room.agent import RoomAgent
from netlqr_ros.room.feedback.arx import ArxModel
from netlqr_ros.room.feedback.learner import Learned
from netlqr_ros.room.feedback.policy import Policy
from netlqr_ros.room.feedback.round_costs import RoundCosts
from netlqr_ros.room.planning.model.greybox import GreyBoxModel
from netlqr_ros.room.setpoints.away import Switch
from netlqr_ros.room.spec import RoomSpec
from netlqr_ros.storage import archive
from netlqr_ros.storage.state import StateFolder

FORMAT = 2  # Format 1 has no `physical`, and none of the `_WISHES`.
_WISHES = {"away": list(Switch()), "was_away": False, "away_switch": False, "dial": math.nan}
_HEADER = ["origin", "time", "period", "members", "adjacent", "mode", "file_mode", "override"]
_HEADER += ["file_setpoint", "power", "requests", *_WISHES]
_POLICY = ("K", "by_load", "by_reference", "by_outdoor", "by_jump", "rise", "ramp")
_LEARNED = archive.Layout(
    {
        "": Learned,
        "arx": ArxModel,
        "trial": Trial,
        "trial.gain": Policy,
        "trial.fallback": Policy,
        "costs": RoundCosts,
    },
    {
        "unit": "unit",
        "estimator.gram": "arx.gram",
        "estimator.samples": "arx.samples",
        "estimator.table": "arx.slot_sums",
        "estimator.count": "arx.slot_counts",
        "estimator.trust_gram": "arx.weight_gram",
        "estimator.trust": "arx.weights",
        "estimator.theta": "arx.theta",
        "estimator.b_error": "arx.b_std",
        "estimator.load": "arx.load",
        "estimator.batch": "arx.batch",
        **{f"policy.{key}": f"trial.gain.{key}" for key in _POLICY},
        **{f"fallback.{key}": f"trial.fallback.{key}" for key in _POLICY},
        "stride": "stride",
        "on_trial": "trial.running",
        "age": "age",
        "probe": "first_dither",
        "boldness": "trial.step_scale",
        "scores": "costs.means",
        "tally": "costs.totals",
        "diary": "trial.events",
    },
)
"""The keys on the left are released. A second `Learned` has them after "shelved."."""
_PHYSICAL = archive.Layout(
    {"": GreyBoxModel},
    {
        "physical.parameters": "parameters",
        "physical.centre": "prior_mean",
        "physical.doubt": "std",
        "physical.load": "load",
        "physical.load_spread": "load_std",
        "physical.ground": "ground",
        "physical.weather": "usual_outdoor",
        "physical.record": "record",
        "physical.age": "age",
    },
)


@dataclass
class Snapshot:
    """One room at one time."""

    name: str
    origin: str
    time: float
    period: float
    members: list[str]
    adjacent: list[str]
    mode: str
    file_mode: str  # If a later file has another, that edit wins over `mode`.
    override: list[float]
    file_setpoint: float
    power: float
    requests: list[str]  # The keys of the latest, which a restart must not obey again.
    away: list[float]  # The latest use of the switch for away.
    was_away: bool
    away_switch: bool
    dial: float  # With `away_switch`, the last position, to notice a turn while the room is down.
    learned: Learned
    shelved: Learned | None
    physical: GreyBoxModel

    @classmethod
    def of(
        cls,
        agent: RoomAgent,
        setup: RoomSetup,
        origin: str,
        time: float,
        requests: Iterable[str] = (),
    ) -> "Snapshot":
        """Return the agent's present state."""
        spec, absence = agent.spec, agent.setpoints.absence
        return cls(
            name=spec.name,
            origin=origin,
            time=time,
            period=spec.period,
            members=[setup.names[j] for j in spec.members],
            adjacent=[setup.names[j] for j in spec.adjacent],
            mode=agent.mode.value,
            file_mode=setup.settings.initial_mode.value,
            override=list(agent.setpoints.override),
            file_setpoint=setup.room(spec.i).setpoint,
            power=agent.limiter.base,
            requests=list(requests),
            away=list(absence.switch),
            was_away=absence.holds(time),
            away_switch=absence.position,
            dial=agent.setpoints.dial.position,
            learned=agent.learner.learned,
            shelved=agent.shelved,
            physical=agent.planner.filter.model,
        )

    def has_learned(self) -> bool:
        """Return whether it has taken a step in mode `learn`, or has a model from a log."""
        return bool(self.physical.age) or any(
            part.age or part.arx.samples for part in (self.learned, self.shelved) if part
        )

    def to_bytes(self) -> bytes:
        """Return the file."""
        header = {"has_shelved": bool(self.shelved), "room": self.name}
        header |= {key: getattr(self, key) for key in _HEADER}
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
        learned = _LEARNED.rebuild(arrays)
        shelved = _LEARNED.rebuild(arrays, "shelved.") if header["has_shelved"] else None
        model = _PHYSICAL.rebuild(arrays) if header["format"] > 1 else GreyBoxModel.blank(links)
        rest = {key: header[key] for key in _HEADER}
        saved = cls(header["room"], **rest, learned=learned, shelved=shelved, physical=model)
        sound = np.isfinite(learned.policy.K).all() and model.is_sound(links)
        if saved.mode not in MODES or not sound:
            raise ValueError("its values make no sense")
        return saved

    def objection(self, agent: RoomAgent) -> str:
        """Return why a room cannot go on from here, or an empty text."""
        if math.isclose(self.period, period := agent.spec.period):
            return ""
        return f"its state was learned at a period of {self.period:g} s, not {period:g} s"

    def restore(self, agent: RoomAgent) -> None:
        """Give a room what was learned. Its neighbours may have changed since."""
        if not self.learned.unit:  # It had no heater, and so has learned nothing.
            return
        agent.restore(self._regrouped(self.learned, agent.spec))
        agent.shelved = self.shelved and self._regrouped(self.shelved, agent.spec)
        adjacent = [agent.spec.network.names[j] for j in agent.spec.adjacent]
        agent.planner.restore(self.physical.regrouped(self.adjacent, adjacent))

    def _regrouped(self, learned: Learned, spec: RoomSpec) -> Learned:
        names = spec.network.names
        members = [names[j] for j in spec.members]
        arx, trial = dataclasses.replace(learned.arx), learned.trial
        arx.regroup(self.adjacent, [names[j] for j in spec.adjacent])
        gain, fallback = (p.regrouped(self.members, members) for p in (trial.gain, trial.fallback))
        trial = dataclasses.replace(trial, gain=gain, fallback=fallback)
        return dataclasses.replace(learned, arx=arx, trial=trial)


class RoomStates(StateFolder[Snapshot]):
    """The saved state of rooms."""

    kind, noun = Snapshot, "room"
