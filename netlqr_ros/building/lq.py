"""Hands the lq agents their settings, from a file with a `paper` or `linear` plant."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from netlqr_ros.analysis.system import LinearSystem
from netlqr_ros.building.file import Building
from netlqr_ros.building.lq_resources import Resources, required_resources
from netlqr_ros.building.lq_start import exploration, first_gain
from netlqr_ros.lq.agent import LqAgent
from netlqr_ros.lq.locality import Locality
from netlqr_ros.lq.schedule import Schedule
from netlqr_ros.network.blocks import dense_block
from netlqr_ros.network.graph import Network
from netlqr_ros.network.matrices import Array, Sparse
from netlqr_ros.room.settings.room import Room
from netlqr_ros.settings.plain import fingerprint


@dataclass(frozen=True)
class LqSetup:
    """The settings, with the system that their plant stands for."""

    noun: ClassVar[str] = "room"
    settings: Building
    system: LinearSystem

    def needs_bridge(self, chosen: Sequence[int]) -> bool:
        """A linear plant has no bus."""
        return False

    @property
    def network(self) -> Network:
        """The graph of the agents."""
        return self.system.network

    def room(self, i: int) -> Room | None:
        """Return the room of agent i, or None if the network is no building."""
        return self.settings.all_rooms.get(self.network.names[i])

    def locality(self, i: int) -> Locality:
        """Return what agent i is told."""
        return self.system.locality(i, self.settings.radius)

    @cached_property
    def resources(self) -> Resources:
        """What the agents need."""
        return required_resources(self.locality(0), self.settings.learning)

    @cached_property
    def schedule(self) -> Schedule:
        """The rounds."""
        learning = self.settings.learning
        return Schedule(learning, self.resources.least_samples if learning.rounds > 1 else 0)

    @cached_property
    def first_gain(self) -> Sparse:
        """K0, without the rounding that lies outside the agents' neighbourhoods."""
        return first_gain(self.system, self.settings.radius)

    @cached_property
    def exploration(self) -> Array:
        """σ_η for each input, in the plant's units."""
        return exploration(self.system, self.settings.learning)

    def agent(self, i: int) -> LqAgent:
        """Return agent i, at the start of learning."""
        here = self.locality(i)
        gain = dense_block(self.first_gain, here.inputs(), here.states(here.kappa))
        shaking = self.exploration[self.network.input_slice(i)]
        return LqAgent(here, self.schedule, gain, shaking, self.settings.seed)

    @cached_property
    def fingerprint(self) -> str:
        """A short text that is equal on two hosts if they have the same file and seed."""
        known = (self.network.adjacency, self.system.S, self.system.R, self.system.K0)
        parts = (np.concatenate([M.indices, M.data], dtype="<f8").tobytes() for M in known)
        return fingerprint(self.settings, *parts)
