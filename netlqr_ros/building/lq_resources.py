"""What the lq agents of a file would need: parameters to fit, messages and memory."""

import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from netlqr_ros.lq.locality import Locality
from netlqr_ros.lq.parts import Parts
from netlqr_ros.lq.requests import block_length
from netlqr_ros.lq.settings import Learning
from netlqr_ros.threads import worker_threads

_SAMPLE = 128
_SAMPLES_PER_UNKNOWN = 2
_OBJECTS = 1200  # What Python's own objects take for each agent, in numbers of eight bytes.


@dataclass(frozen=True)
class Resources:
    """Exact up to 128 agents. Above, estimated from that many, the best connected among them."""

    unknowns: int  # The most parameters that an agent fits in one regression.
    busiest: str  # The agent that fits them.
    reach: int  # No agent hears from this distance or beyond.
    memory: float  # Bytes, with all of the agents in one process.

    @property
    def least_samples(self) -> int:
        """The samples under which a fit is not tried."""
        return _SAMPLES_PER_UNKNOWN * self.unknowns


def required_resources(here: Locality, learning: Learning) -> Resources:
    """Return the needs of the network of `here`, in a time that does not depend on their size."""
    network, critics = here.network, Parts(here, learning).critics
    reach, span = max(each.reach for each in critics), max(each.span for each in critics)
    spread = np.unique(np.linspace(0, network.size - 1, _SAMPLE).astype(int))
    hubs = np.argsort(np.diff(network.adjacency.indptr), kind="stable")[-8:]
    agents = np.concatenate([spread, hubs])
    extents = [partial(network.extent, row) for row in network.distances(agents, reach)]

    unknowns = [max(critic.unknowns(extent) for critic in critics) for extent in extents]
    needs = np.array([[critic.memory(extent) for critic in critics] for extent in extents], float)
    kept, working = needs.sum(axis=1).T
    tables = [
        extent(span)[1] * extent(here.kappa)[0] / 2 + 4 * sum(extent(reach)) + _OBJECTS
        for extent in extents
    ]
    block = 3 * min(block_length(network), learning.steps) * (network.n + network.m)
    numbers = (
        network.size * (kept + tables)[: len(spread)].mean()
        + worker_threads() * working.max()
        + block
    )
    busiest = network.names[agents[np.argmax(unknowns)]]
    return Resources(max(unknowns), busiest, reach, 8 * numbers)


def machine_memory() -> float:
    """Return the bytes of memory that this machine, or this container, has."""
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if os.name == "posix" else 0
    try:
        return min(memory, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return memory or np.inf
