"""The patch: an agent's model of the agents around it, from the rows that each has fitted."""

from functools import cached_property

import numpy as np

from netlqr_ros.lq.locality import Extent, Locality
from netlqr_ros.lq.loop import Loop
from netlqr_ros.lq.regression import Fit, Regression
from netlqr_ros.lq.requests import BLOCK, Procedure, Share
from netlqr_ros.lq.rim import Closure, StandIn
from netlqr_ros.lq.transitions import Transitions, too_little_excitation
from netlqr_ros.network.blocks import Assembler
from netlqr_ros.network.matrices import Array, Indices


class Patch:
    """Fits the agent's rows of [A B], and joins those of the agents at a distance under `reach`.

    It keeps the messages and not the joined matrices, which are several times larger.
    """

    def __init__(self, here: Locality, reach: int) -> None:
        self.here, self.reach = here, reach
        self.fit_radius = max(1, reach - 1)
        self.channels = {"samples": self.fit_radius, "model": reach}
        self._stand_in: StandIn | None = None
        self._moments: Array | float = 0.0
        self._count = 0

    def close(self) -> None:
        """Let the rim stand in for the states beyond it, which are otherwise taken as zero."""
        self._stand_in = StandIn(self.here, self.fit_radius)
        self.channels["rim"] = self.reach

    def unknowns(self, extent: Extent) -> int:
        """Return the length of one row of [A B] over the neighbourhood that is fitted."""
        return sum(extent(self.fit_radius))

    def memory(self, extent: Extent) -> tuple[int, int]:
        """Return the numbers that are kept, and those that are needed only during the work."""
        n, fitted = extent(self.reach)[0], self.unknowns(extent)
        return fitted * (extent(1)[0] * fitted + n // 2), 24 * n * n + 3 * BLOCK * fitted

    def gather(self, samples: list[Array], *, resumed: bool) -> None:
        """Add a block to the second moments of (z(t), x_i(t+1))."""
        data = np.concatenate(self._transitions(samples, resumed))
        self._moments = self._moments + data @ data.T
        self._count += data.shape[1]
        if self._stand_in:
            self._stand_in.gather(data[: len(self.here.states(self.fit_radius))])

    def refit(self, *, last: bool) -> Procedure[None]:
        """Fit all samples so far, and hear everyone's rows. `last` lets the samples go."""
        roles, role_count = self._roles()
        try:
            regression = Regression(np.asarray(self._moments), self._count, roles)
        except np.linalg.LinAlgError:
            raise too_little_excitation(self.here) from None
        if last:
            self._moments = 0.0
        reports = yield Share("model", regression.report(role_count))
        self.fit: Fit = regression.fit(np.sum(reports, axis=0))
        del regression, reports
        self._rows = yield Share("model", self.fit.rows)
        self._costs = yield Share("model", self.here.cost_rows)
        noises = yield Share("model", np.diag(self.fit.noise))
        self._noise = np.concatenate([noise.diagonal() for noise in noises])
        if not self._stand_in:
            return
        significance = self.fit.significance[: len(self.here.states(self.fit_radius))]
        heard = yield from self._stand_in.share(significance, self.reach)
        self._closure.hear(heard)
        self._inner.hear(self.here.nearer(heard, self.reach, self.fit_radius))

    def gain(self, rows: list[Array]) -> Array:
        """Join the members' rows of K, over the states within the patch."""
        return self._join_gains(rows) @ self._closure.matrix()

    def loop(self, K: Array) -> Loop:
        """Return the patch under K, which is its inputs by its states."""
        AB, n = self._join_rows(self._rows), len(self._closure.states)
        return self._loop(AB[:, :n] @ self._closure.matrix(), AB[:, n:], K)

    def cut(self, rows: list[Array]) -> Loop:
        """Return the patch under the members' rows of K, without all that lies beyond its rim."""
        inside = np.searchsorted(self._closure.states, self.here.states(self.reach))
        AB, n = self._join_rows(self._rows), len(self._closure.states)
        return self._loop(AB[:, inside], AB[:, n:], self._join_gains(rows)[:, inside])

    def without_rim(self, L: Array) -> Array:
        """Return the patch's closed loop L on a patch that is smaller by a hop, closed likewise."""
        states = self.here.states(self.reach)
        inner = np.searchsorted(states, self.here.states(self.fit_radius))
        return L[inner][:, np.searchsorted(states, self._inner.states)] @ self._inner.matrix()

    def _loop(self, A: Array, B: Array, K: Array) -> Loop:
        cost, n = self._join_costs(self._costs), len(A)
        return Loop(np.concatenate([A, B], axis=1), cost[:n, :n], cost[n:, n:], self._noise, K)

    @cached_property
    def _closure(self) -> Closure:
        depth = self.fit_radius - 1 if self._stand_in else 0
        return Closure(self.here, self.reach, self.fit_radius, depth)

    @cached_property
    def _inner(self) -> Closure:
        return Closure(self.here, self.fit_radius, self.fit_radius, self.reach - self.fit_radius)

    @cached_property
    def _join_rows(self) -> Assembler:
        here, network = self.here, self.here.network
        return Assembler(
            here.members(self.reach),
            network.states,
            lambda j: network.variables(j, self.fit_radius),
            here.states(self.reach),
            np.concatenate([self._closure.states, network.n + here.inputs(self.reach)]),
        )

    @cached_property
    def _join_gains(self) -> Assembler:
        return self.here.gain_assembler(self.reach, self._closure.states)

    @cached_property
    def _join_costs(self) -> Assembler:
        here, network = self.here, self.here.network
        variables = here.variables(self.reach)
        return Assembler(
            here.members(self.reach),
            network.variables,
            lambda j: network.variables(j, here.cost_radius),
            variables,
            variables,
        )

    def _roles(self) -> tuple[Indices, int]:
        """Number each coefficient by its row, the kind of its regressor, and that one's distance.

        Return the numbers, which mean the same to every agent, and how many there are.
        """
        here, network, radius = self.here, self.here.network, self.fit_radius
        members = here.members(radius)
        sizes = np.concatenate([network.state_sizes[members], network.input_sizes[members]])
        most_states, most_inputs = network.largest_agent
        first_kind = np.repeat([0, most_states], len(members)) - (np.cumsum(sizes) - sizes)
        kind = np.arange(sizes.sum()) + np.repeat(first_kind, sizes)
        per_row = (most_states + most_inputs) * radius
        columns = kind * radius + network.hops(here.i, radius)
        return per_row * np.arange(len(here.states()))[:, None] + columns, per_row * most_states

    @cached_property
    def _transitions(self) -> Transitions:
        here = self.here
        return Transitions(here, self.fit_radius, here.variables(self.fit_radius), here.states())
