"""Everything that decides the outcome of a run."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from netlqr_ros.config.building import Building
from netlqr_ros.config.rooms import Room
from netlqr_ros.core.agent import Agent
from netlqr_ros.core.locality import Locality
from netlqr_ros.core.network import Network
from netlqr_ros.plants.system import LinearSystem, dense_block


@dataclass(frozen=True)
class Experiment:
    """The settings, with the system that their plant stands for."""

    settings: Building
    system: LinearSystem

    @property
    def network(self) -> Network:
        """The graph of the agents."""
        return self.system.network

    def room(self, i: int) -> Room | None:
        """Return the room of agent i, or None if the network is no building."""
        return self.settings.all_rooms.get(self.network.names[i])

    def locality(self, i: int) -> Locality:
        """Return what agent i is told. It holds nothing of A or B."""
        kappa, system = self.settings.radius, self.system
        cost = system.local_cost(i)
        return Locality(self.network, i, kappa, cost, system.sigma_w, system.input_units)

    def agent(self, i: int) -> Agent:
        """Return agent i, at the start of learning."""
        here = self.locality(i)
        gain = dense_block(self.system.K0, here.inputs(), here.states(here.kappa))
        return Agent(here, self.settings.learning, gain, self.settings.seed)

    def as_plain_data(self) -> dict[str, Any]:
        """Return the settings as a building file would give them, with every default filled in."""
        return dict(_plain(self.settings))

    @cached_property
    def fingerprint(self) -> str:
        """A short text that is equal on two hosts if they have the same file and seed."""
        data = self.as_plain_data()
        data.get("plant", {}).pop("file", None)
        digest = hashlib.sha256(json.dumps(data).encode())
        for matrix in (self.network.adjacency, self.system.S, self.system.R, self.system.K0):
            digest.update(np.concatenate([matrix.indices, matrix.data], dtype="<f8").tobytes())
        return digest.hexdigest()[:12]


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        plain = {}
        for field in dataclasses.fields(value):
            item, variants = getattr(value, field.name), field.metadata["rule"].variants or {}
            if item is not None:
                plain[field.name] = _plain(item)
            for name, kind in variants.items():
                if type(item) is kind:
                    plain[field.name] = {"type": name} | plain[field.name]
        return plain
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return value if isinstance(value, int | float | str) else str(value)
