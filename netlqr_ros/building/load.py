"""From a path to a setup that can run. An error names the file and the line."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from netlqr_ros.building.agents.file import AgentFile
from netlqr_ros.building.agents.setup import AgentSetup, checked_agent_setup
from netlqr_ros.building.file import Building, read_building, read_file
from netlqr_ros.building.lq import LqSetup
from netlqr_ros.building.lq_preflight import preflight
from netlqr_ros.building.planning import check_planning
from netlqr_ros.building.room import RoomSetup, checked_room_setup
from netlqr_ros.plants.lq.base import LqPlant
from netlqr_ros.settings.declare import SettingError
from netlqr_ros.settings.reader import Document

Setup: TypeAlias = LqSetup | RoomSetup | AgentSetup
"""Each has `settings`, `network`, `fingerprint`, `noun` and `needs_bridge`."""


@contextlib.contextmanager
def open_building(path: Path, seed: int | None = None) -> Iterator[Building]:
    """Yield a file's settings. A `SettingError` that is raised meanwhile gets its line."""
    document = Document(path)
    with document.placing():
        yield read_building(document, seed)


def has_agents(path: Path) -> bool:
    """Return whether a file lists `agents` in place of rooms."""
    return Document(path).has("agents")


def checked_setup(settings: Building, *, check: bool = True) -> LqSetup | RoomSetup:
    """Return the setup of the agent that suits the plant. `check` is for `preflight`."""
    if not isinstance(settings.plant, LqPlant):
        return checked_room_setup(settings)
    return checked_lq_setup(settings, check=check)


def checked_lq_setup(settings: Building, *, check: bool = True) -> LqSetup:
    """Return the setup, or raise `SettingError` if the lq agent cannot run it."""
    if not isinstance(settings.plant, LqPlant):
        raise SettingError('this needs a plant of type "paper" or "linear"', "plant")
    if not settings.initial_mode.learns:
        raise SettingError('a plant of this type runs only in mode "learn"', "mode")
    check_planning(settings)
    setup = LqSetup(settings, settings.plant.system(settings.all_rooms))
    if check:
        preflight(setup)
    return setup


def load(
    path: Path, seed: int | None = None, *, check: bool = True, sim_time: bool = False
) -> Setup:
    """Read any building file. One with a plant runs on its time, whatever `sim_time` is."""
    document = Document(path)
    with document.placing():
        if document.has("agents"):
            agents = checked_agent_setup(read_file(document, AgentFile, seed), check=check)
            return replace(agents, sim_time=sim_time and not agents.settings.plant)
        setup = checked_setup(settings := read_building(document, seed), check=check)
    return RoomSetup(settings, sim_time=True) if sim_time and not settings.plant else setup


def load_lq(path: Path, *, check: bool = True) -> LqSetup:
    """Read a file that must be for the lq agent."""
    with open_building(path) as settings:
        return checked_lq_setup(settings, check=check)


def load_room(path: Path, seed: int | None = None) -> RoomSetup:
    """Read a file that must be for the room agent."""
    with open_building(path, seed) as settings:
        return checked_room_setup(settings)
