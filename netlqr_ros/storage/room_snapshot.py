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
from netlqr_ros.room.equipment.steering import SAVED_SIZES
from netlqr_ros.room.feedback.arx import ArxModel
from netlqr_ros.room.feedback.learner import Learned
from netlqr_ros.room.feedback.policy import UNITS, Policy
from netlqr_ros.room.feedback.round_costs import RoundCosts
from netlqr_ros.room.planning.model.greybox import GreyBoxModel
from netlqr_ros.room.setpoints.away import HOME, Switch
from netlqr_ros.room.setpoints.reckoning import Reckoning
from netlqr_ros.room.setpoints.schedule import Override, Setpoints
from netlqr_ros.room.spec import RoomSpec
from netlqr_ros.storage import archive
from netlqr_ros.storage.rescale import power_ratio, rescaled
from netlqr_ros.storage.state import StateFolder
from netlqr_ros.units import HOUR

_SAME_LOAD = HOUR  # For so long past a sensor's timeout, a room needs about the power that it did.
FORMAT = 2  # Format 1 has no `physical`, and none of the `_WISHES`.
_WISHES = {"away": list(Switch()), "was_away": False, "away_switch": False, "dial": math.nan}
_OPTIONAL = {"reckoning": [], "ended": [], "override_since": -math.inf, "full_powers": {}}
_OPTIONAL |= {"thermostats": {}}
"""Keys that a file of either format may lack."""
_HEADER = ["origin", "time", "period", "members", "adjacent", "mode", "file_mode", "override"]
_HEADER += ["file_setpoint", "power", "requests", *_WISHES, *_OPTIONAL]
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
    reckoning: list[float]
    ended: list[float]  # The ends of the file's spans that are over for good.
    override_since: float
    full_powers: dict[str, float]  # The W of each member, in whose tenths the gain takes its moves.
    thermostats: dict[str, list[float]]  # What has been learned of each.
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
        held = agent.setpoints.held_from(time + spec.period)  # As the next step would have it.
        return cls(
            name=spec.name,
            origin=origin,
            time=time,
            period=spec.period,
            members=[setup.names[j] for j in spec.members],
            adjacent=[setup.names[j] for j in spec.adjacent],
            mode=agent.mode.value,
            file_mode=setup.settings.mode or "",
            override=[held.celsius, held.until],
            file_setpoint=setup.room(spec.i).setpoint,
            power=agent.power if agent.fault else agent.limiter.base,
            requests=list(requests),
            away=list(absence.switch),
            was_away=absence.holds(time),
            away_switch=absence.position,
            dial=agent.setpoints.dial.position,
            reckoning=list(absence.reckoning),
            ended=sorted(absence.ended),
            override_since=held.since,
            full_powers=_full_powers(spec),
            thermostats={name: t.law.learned for name, t in agent.heaters.thermostats.items()},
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
        header, links = dict[str, Any](_WISHES | _OPTIONAL) | header, len(header["adjacent"])
        learned = _LEARNED.rebuild(arrays)
        shelved = _LEARNED.rebuild(arrays, "shelved.") if header["has_shelved"] else None
        model = _PHYSICAL.rebuild(arrays) if header["format"] > 1 else GreyBoxModel.blank(links)
        rest = {key: header[key] for key in _HEADER}
        saved = cls(header["room"], **rest, learned=learned, shelved=shelved, physical=model)
        sound = np.isfinite(learned.policy.K).all() and model.is_sound(links)
        for each in saved.thermostats.values():
            sound &= np.ndim(each) == 1 and len(each) in SAVED_SIZES and np.isfinite(each).all()
        if saved.mode not in MODES or not sound or len(saved.reckoning) > len(Reckoning._fields):
            raise ValueError("its values make no sense")
        return saved

    def objection(self, agent: RoomAgent) -> str:
        """Return why a room cannot go on from here, or an empty text."""
        if math.isclose(self.period, period := agent.spec.period):
            return ""
        return f"its state was learned at a period of {self.period:g} s, not {period:g} s"

    def restore(self, agent: RoomAgent) -> None:
        """Give a room what was learned. Its neighbours and its `power` may have changed since."""
        spec, full = agent.spec, UNITS * self.learned.unit
        for name in self.thermostats.keys() & agent.heaters.thermostats.keys():
            agent.heaters.thermostats[name].law.restore(self.thermostats[name])
        same = math.isclose(full, spec.limits.full)
        if not (full and (same or self.has_learned())):
            return
        agent.restore(self._fitted(self.learned, spec))
        agent.shelved = self.shelved and self._fitted(self.shelved, spec)
        ratio = power_ratio(full, spec.limits.full)
        physical = self.physical if ratio == 1 else self.physical.rescaled(ratio)
        adjacent = [spec.network.names[j] for j in spec.adjacent]
        agent.planner.restore(physical.regrouped(self.adjacent, adjacent))

    def restore_away(self, setpoints: Setpoints) -> None:
        """Give a room the switch for away, and what is known of the clock and of ended stays."""
        absence, switch = setpoints.absence, Switch(*self.away)
        if not self.was_away and switch.at <= self.time and not self.reckoning:
            switch = switch._replace(until=HOME)
        if switch.stamp > absence.switch.stamp:
            absence.switch = switch
        absence.ended |= frozenset(self.ended)
        absence.reckoning = Reckoning(*self.reckoning)
        if not (self.reckoning or math.isnan(self.time)):
            absence.reckoning = Reckoning(self.time, latest=self.time)

    def restore_override(self, agent: RoomAgent, setup: RoomSetup) -> None:
        """After `restore_away`, give a room its set-point from outside. An edit of its own wins."""
        room, setpoints = setup.room(agent.spec.i), agent.setpoints
        if self.file_setpoint == room.setpoint and not room.unheated:
            since = self.override_since if self.reckoning else self.time
            setpoints.held = Override(self.override[0], self.override[1], since)
            # The file's spans and its schedule may be new.
            setpoints.expire_override(self.was_away, setpoints.absence.reckoning.clock)

    def restore_power(self, agent: RoomAgent, time: float) -> bool:
        """Let a room go on from its last W, within today's limits. Say whether that is recent."""
        recent = 0 <= time - self.time < agent.spec.timeout + _SAME_LOAD
        if resumes := recent and agent.mode == self.mode:
            agent.limiter.resume(self.power)
            agent.supervisor.starting_power = agent.limiter.base
        return resumes

    def _fitted(self, learned: Learned, spec: RoomSpec) -> Learned:
        now = _full_powers(spec).items()
        ratios = [power_ratio(self.full_powers.get(name, 0.0), full) for name, full in now]
        return rescaled(self._regrouped(learned, spec), spec, ratios)

    def _regrouped(self, learned: Learned, spec: RoomSpec) -> Learned:
        names = spec.network.names
        members = [names[j] for j in spec.members]
        arx, trial = dataclasses.replace(learned.arx), learned.trial
        arx.regroup(self.adjacent, [names[j] for j in spec.adjacent])
        gain, fallback = (p.regrouped(self.members, members) for p in (trial.gain, trial.fallback))
        trial = dataclasses.replace(trial, gain=gain, fallback=fallback)
        return dataclasses.replace(learned, arx=arx, trial=trial)


def _full_powers(spec: RoomSpec) -> dict[str, float]:
    return {spec.network.names[j]: spec.full_powers[j] for j in spec.members}


class RoomStates(StateFolder[Snapshot]):
    """The saved state of rooms."""

    kind, noun = Snapshot, "room"
