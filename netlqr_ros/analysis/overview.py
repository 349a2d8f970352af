"""All of the analysis of one system, ending in a recommended κ."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from netlqr_ros.analysis.bounds import AgentBounds, Premises, agent_bounds, premises
from netlqr_ros.analysis.decay import Decay, profile, truncate
from netlqr_ros.analysis.lqr import ClosedLoop
from netlqr_ros.analysis.sampling import LOOKS_CONTINUOUS, looks_continuous
from netlqr_ros.analysis.sparse_gain import best_gain, optimum
from netlqr_ros.analysis.system import LinearSystem
from netlqr_ros.errors import InputError, LearningWarning
from netlqr_ros.lq.critics import CRITICS
from netlqr_ros.lq.parts import Parts
from netlqr_ros.lq.settings import Learning
from netlqr_ros.network.graph import Network
from netlqr_ros.network.matrices import Array
from netlqr_ros.settings.declare import Settings, setting
from netlqr_ros.settings.plain import plain

FORMAT = 1
_PAPERS_KAPPA = 5
_WORK = 5e8
"""The agents whose bounds are measured, times the cube of the size of the system."""


@dataclass(frozen=True, kw_only=True)
class Scope(Settings):
    """What an analysis looks for."""

    tolerance: float = setting("The gap J/J* − 1 that is good enough.", 0.01, above=0)
    max_kappa: int = setting("The largest κ to try.", 12, least=1, most=1000)


@dataclass(frozen=True)
class Tradeoff:
    """What one κ gives and what it takes. A gap is J/J* − 1, and inf for no stable gain."""

    kappa: int
    truncated_gap: float
    """Of the Riccati gain with its far blocks set to zero."""
    best_gap: float
    """Of the best gain of this sparsity that was found."""
    features: dict[str, int]
    """For each critic that learns: the most parameters that an agent fits in one regression."""
    messages: int
    """States delivered in a control step, over the whole network."""
    most_messages: int
    """The most of them that go to one agent."""


@dataclass(frozen=True)
class Analysis:
    """The result of `analyse`.

    `recommended_kappa` is the smallest κ that meets the tolerance, or None. `tradeoffs` has each
    κ's `truncated_gap`, `best_gap`, `features` and `messages`. `decay`, `premises` and `bounds`
    hold the fitted decay rates and the paper's bounds.
    """

    names: tuple[str, ...]
    optimal_cost: float
    initial_gap: float
    """The gap of K0; inf if it is not stabilising."""
    gain: str
    """The gain that `premises` and `bounds` are about: "K0", or "optimal" if K0 is unstable."""
    decay: dict[str, Decay]
    """The fitted SED constants of A, B, the closed loop L and the optimal gain."""
    premises: Premises
    bounds: tuple[AgentBounds, ...]
    """For every agent of a small system, and for a few of a large one."""
    tradeoffs: tuple[Tradeoff, ...]
    tolerance: float
    least_kappa: int | None
    """The least κ whose neighbourhoods hold K0, or None if there is none."""
    recommended_kappa: int | None
    """The least κ whose best gap is within the tolerance, or None if none that was tried is."""

    def as_plain_data(self) -> dict[str, Any]:
        """Return the analysis for JSON, with None for each number that is not finite."""
        return {"format": FORMAT, **plain(self)}


def analyse(
    system: LinearSystem,
    *,
    tolerance: float = Scope.tolerance,
    max_kappa: int = Scope.max_kappa,
    progress: Callable[[str], object] = lambda _: None,
) -> Analysis:
    """Measure the spatial decay, compare it with the paper's bounds, and recommend a κ.

    κ runs from 1 to 5, and on until the best gap is within `tolerance`. It stops at `max_kappa`,
    and where a larger κ would add no neighbour. `progress` is called at each stage. It gives a
    `LearningWarning` if the model looks like a continuous-time one.
    """
    if not isinstance(system, LinearSystem):
        raise InputError("analyse takes a LinearSystem; build one with LinearSystem.from_matrices")
    scope, network = Scope(tolerance=tolerance, max_kappa=max_kappa), system.network
    first = ClosedLoop(system)
    if looks_continuous(system.A, system.B @ system.K0, stable=first.stable):
        warnings.warn(LOOKS_CONTINUOUS, LearningWarning, stacklevel=2)
    progress("solving for the optimal gain")
    best = optimum(system)
    if best.unit_cost <= (1e-20 * first.unit_cost if first.stable else 0):
        raise InputError("the optimal cost is zero, so no gain has a gap to it. Give S a weight.")
    tradeoffs = tuple(_tradeoffs(best, scope, progress))
    kappas = [row.kappa for row in tradeoffs]

    progress("fitting the decay")
    loop = first if first.stable else best
    matrices = {"A": (loop.A, "xx"), "B": (loop.B, "xu"), "L": (loop.L, "xx")}
    matrices["K_optimal"] = (best.K, "ux")
    given, bounds = premises(loop), []
    for i in _examined(network):
        progress(f"measuring the bounds of {network.names[i]}")
        bounds.append(agent_bounds(loop, i, kappas, given))
    initial = profile(first.K, network, "ux")
    reach = initial.distances[initial.norms > 0].max(initial=0)
    return Analysis(
        names=network.names,
        optimal_cost=best.cost,
        initial_gap=_gap(first, best),
        gain="K0" if first.stable else "optimal",
        decay={name: profile(X, network, blocks).fit() for name, (X, blocks) in matrices.items()},
        premises=given,
        bounds=tuple(bounds),
        tradeoffs=tradeoffs,
        tolerance=tolerance,
        least_kappa=int(reach) + 1 if reach < np.inf else None,
        recommended_kappa=next((t.kappa for t in tradeoffs if t.best_gap <= tolerance), None),
    )


def _tradeoffs(
    best: ClosedLoop, scope: Scope, progress: Callable[[str], object]
) -> Iterator[Tradeoff]:
    system, network = best.system, best.system.network
    distances = network.distances()
    whole = int(distances[np.isfinite(distances)].max()) + 1
    starts = [best.K]
    for kappa in range(1, min(scope.max_kappa, whole) + 1):
        progress(f"searching for the best gain with kappa {kappa}")
        truncated = ClosedLoop(system, truncate(best.K, network, kappa, "ux"))
        found = best_gain(system, kappa, starts)
        if found:
            starts = [best.K, found.K]
        heard = (distances < kappa).sum(axis=1) - 1
        row = Tradeoff(
            kappa=kappa,
            truncated_gap=_gap(truncated, best),
            best_gap=_gap(found, best) if found else np.inf,
            features=_features(system, distances, kappa),
            messages=int(heard.sum()),
            most_messages=int(heard.max()),
        )
        yield row
        if kappa >= _PAPERS_KAPPA and row.best_gap <= scope.tolerance:
            return


def _features(system: LinearSystem, distances: Array, kappa: int) -> dict[str, int]:
    network = system.network
    here = system.locality(0, kappa)
    critics = {name: Parts(here, Learning(critic=name)).critics[0] for name in CRITICS}
    return {
        name: max(critic.unknowns(partial(network.extent, row)) for row in distances)
        for name, critic in critics.items()
        if critic.uses_samples
    }


def _examined(network: Network) -> list[int]:
    """Return agents spread over the numbering, and the best connected one."""
    count = int(np.clip(_WORK / max(network.n, network.m) ** 3, 2, 64))
    spread = np.linspace(0, network.size - 1, min(count, network.size)).round().astype(int)
    return sorted({*spread.tolist(), int(np.diff(network.adjacency.indptr).argmax())})


def _gap(loop: ClosedLoop, best: ClosedLoop) -> float:
    return max(loop.unit_cost / best.unit_cost - 1, 0.0)
