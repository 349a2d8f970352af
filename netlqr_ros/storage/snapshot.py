"""The stored form of one room's state: an .npz file of plain arrays, with a JSON header."""

import dataclasses
import io
import json
import math
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from netlqr_ros.building.room import RoomSetup
from netlqr_ros.errors import InputError, NetlqrError, file_error
from netlqr_ros.room.agent import RoomAgent
from netlqr_ros.room.away import Switch
from netlqr_ros.room.learner import Learned
from netlqr_ros.room.planning.model import Model
from netlqr_ros.room.settings import MODES
from netlqr_ros.room.spec import RoomSpec
from netlqr_ros.storage.files import read_bytes

FORMAT = 2
"""Format 1 has no `physical`, and none of the `_WISHES`."""
_WISHES = {"away": list(Switch()), "was_away": False, "away_switch": False, "dial": math.nan}
_SHELVED, _PHYSICAL = "shelved.", "physical."
_KEYS = {"step_scale": "boldness", "events": "diary"}
"""The fields that the format stores under another name."""
_MAX_BYTES = 64 * 2**20


class DamagedError(NetlqrError):
    """A state file does not read back whole."""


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
        header = {f.name: getattr(self, f.name) for f in dataclasses.fields(self)[:-3]}
        text = json.dumps(
            {"format": FORMAT, "has_shelved": bool(self.shelved)} | header, default=float
        )
        file, arrays = io.BytesIO(), _flatten(self.learned) | _flatten(self.physical, _PHYSICAL)
        if self.shelved:
            arrays |= _flatten(self.shelved, _SHELVED)
        np.savez(file, header=np.frombuffer(text.encode(), np.uint8), **arrays)
        return file.getvalue()

    @classmethod
    def from_file(cls, path: Path) -> "Snapshot | None":
        """Read a file, if it exists. Only `DamagedError` means that it may be replaced."""
        # All is read first, since zipfile reports a disk that fails as a bad file.
        data = read_bytes(path, _MAX_BYTES)
        if data is None:
            return None
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if sum(member.file_size for member in archive.infolist()) > _MAX_BYTES:
                    raise ValueError("it is too large")
                # Reading a member to its end is what checks its CRC.
                arrays = {
                    name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)))
                    for name in archive.namelist()
                }
            header = json.loads(arrays.pop("header").tobytes())
            version = header.pop("format")
            if version in (1, FORMAT):
                shelved = _rebuild(Learned, arrays, _SHELVED) if header.pop("has_shelved") else None
                learned, links = _rebuild(Learned, arrays), len(header["adjacent"])
                physical = _rebuild(Model, arrays, _PHYSICAL) if version > 1 else Model.blank(links)
                saved = cls(**_WISHES | header, learned=learned, shelved=shelved, physical=physical)
                sound = np.isfinite(learned.policy.K).all() and physical.is_sound(links)
                if saved.mode not in MODES or not sound:
                    raise ValueError("its values make no sense")
                return saved
        except (
            *(OSError, EOFError, ValueError, KeyError, TypeError, AttributeError, RuntimeError),
            *(zipfile.BadZipFile, zlib.error, OverflowError),
        ) as error:
            if isinstance(error, OSError) and error.errno:  # A module could not be loaded.
                raise file_error(path, "cannot be read", error) from None
            raise DamagedError(f"{path} is damaged ({error})") from None
        raise InputError(f"{path}: has format {version}, and this release reads up to {FORMAT}")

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


def _flatten(value: Any, prefix: str = "") -> dict[str, Any]:
    arrays: dict[str, Any] = {}
    for field in dataclasses.fields(value):
        item, key = getattr(value, field.name), prefix + _KEYS.get(field.name, field.name)
        arrays |= _flatten(item, f"{key}.") if dataclasses.is_dataclass(item) else {key: item}
    return arrays


def _rebuild(kind: Any, arrays: Mapping[str, Any], prefix: str = "") -> Any:
    values = {}
    for field in dataclasses.fields(kind):
        key = prefix + _KEYS.get(field.name, field.name)
        if dataclasses.is_dataclass(field.type):
            values[field.name] = _rebuild(field.type, arrays, f"{key}.")
        else:
            values[field.name] = arrays[key] if arrays[key].ndim else arrays[key].item()
    return kind(**values)
