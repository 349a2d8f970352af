"""The `paper` plant: the paper's building, on any floor plan."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from netlqr_ros.analysis.system import LinearSystem
from netlqr_ros.plants.lq.base import LqPlant
from netlqr_ros.room.settings.room import Room, adjacency
from netlqr_ros.settings.declare import setting

WATTS_PER_INPUT = 1000.0  # The paper's input is in kW, and the `command` topic is in W.


@dataclass(frozen=True, kw_only=True)
class Paper(LqPlant):
    """The paper's model, v_i·ẋ_i = Σ_j (x_j − x_i)/ζ + u_i, in the paper's own units.

    x is a room's distance from its set-point in K, and u is its power in kW, with no limits.
    """

    capacitance: float = setting("The mean of v_i.", 200.0, least=1e-6)
    capacitance_spread: float = setting(
        "The standard deviation of v_i. No room gets under a tenth of the mean.", 20.0, least=0
    )
    resistance: float = setting("ζ, between any two neighbours.", 0.5, least=1e-6)
    time_step: float = setting(
        "Δt in the model's own time unit; see the page on the paper.", 15.0, above=0, most=1e6
    )
    state_cost: float = setting("s_i. The cost of a step is Σ s_i·x_i² + u_i².", 5.0, above=0)
    sigma_w: float = setting("σ_w, the noise on each temperature in a step.", 1.0, least=0)
    initial_gain: float = setting("K0 is this times the identity.", -3.0)
    seed: int = setting(
        "Draws the capacitances, so the seed of a run does not change the building.", 0, least=0
    )

    def system(self, rooms: Mapping[str, Room]) -> LinearSystem:
        """Return the model, discretised with a zero-order hold."""
        graph = adjacency(rooms)
        draws = np.random.default_rng(self.seed).standard_normal(len(rooms))
        v = np.maximum(self.capacitance + self.capacitance_spread * draws, self.capacitance / 10)
        G = sparse.diags(1 / v, format="csr")
        F = -G @ csgraph.laplacian(graph) / self.resistance
        eye = sparse.identity(len(rooms))
        return LinearSystem.from_matrices(
            F,
            G,
            self.state_cost * eye,
            eye,
            graph,
            self.initial_gain * eye,
            sigma_w=self.sigma_w,
            names=list(rooms),
            period=self.time_step,
        )
