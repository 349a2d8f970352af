"""Closes a patch at its rim: the agents on the rim stand in for the states beyond it.

Dropping those states would tie the rim to ground, and hide a mode in which the whole network
drifts. So each agent regresses its neighbours' states on its own. Plain least squares would
shrink that regression by the fast vibrations between them, and a stiff link would turn the
shrinkage into a spring to ground again. So it uses the long-run covariance, by batch means.
"""

import numpy as np

from netlqr_ros.lq.locality import Locality
from netlqr_ros.lq.requests import Procedure, Share
from netlqr_ros.network.blocks import shared
from netlqr_ros.network.matrices import Array, Indices

_BATCH = 50
"""Steps. Long beside a vibration between neighbours, and short beside a run of 5,000 samples."""
_AS_GOOD = 4.0
"""A copy of a state stands in for it if it errs by at most twice what the regression does."""
_BY_CHANCE = 4.0
"""Standard errors. Noise gives a larger coefficient once in 16,000 times."""
_EVIDENT = 3 * _BY_CHANCE
"""Standard errors. A link that shows this one way and only chance the other way is one-way."""


class StandIn:
    """The regression of the states within `radius` on the agent's own."""

    def __init__(self, here: Locality, radius: int) -> None:
        self._here, self._radius = here, radius
        self._products: Array | float = 0.0
        self._squares: Array | float = 0.0
        self._unfinished: Array | float = 0.0  # The sum over the batch that has begun.
        self._count = 0

    def gather(self, x: Array) -> None:
        """Add a block of those states, a column a step, to the plain and the long-run moments."""
        ends = np.arange(_BATCH - self._count % _BATCH, x.shape[1] + 1, _BATCH)
        starts = np.concatenate([[0], ends[ends < x.shape[1]]])
        sums = np.add.reduceat(x, starts, axis=1)
        sums[:, 0] += self._unfinished
        self._unfinished = sums[:, len(ends) :].sum(axis=1)
        self._count += x.shape[1]
        for part in (x, sums[:, : len(ends)] / np.sqrt(_BATCH)):
            self._products = self._products + part[self._own] @ part.T
            self._squares = self._squares + np.einsum("ij,ij->i", part, part)

    def regression(self) -> Array:
        """Return a row for each own state, with a column for each state within `radius`."""
        products, squares = np.asarray(self._products), np.asarray(self._squares)
        slopes = np.linalg.solve(products[:, self._own], products)
        explained = (slopes * products).sum(axis=0) / squares
        # Least squares shrinks a slope by the correlation ρ. Where two agents move as one, this
        # factor is 1/ρ, as in geometric mean regression. It fades where they move apart.
        slopes *= 1 + explained * (1 - explained) / 2
        # Between like agents the slope is 1, and no estimate is as good as that exact figure.
        same = self._same_kind()
        gap = squares + squares[self._own] @ same - 2 * (same * products).sum(axis=0)
        follows = gap < squares * np.minimum(_AS_GOOD * (1 - explained), 1)
        return np.where(follows & same.any(axis=0), same, slopes)

    def share(self, significance: Array, reach: int) -> Procedure[list[Array]]:
        """Return the regressions of the agents within `reach`.

        `significance` says how clearly each state acts on the agent, in standard errors. A
        neighbour that acts on the agent and is not acted on, as the car in front, may move with
        it. But it would not follow it, so the agent does not stand in for it.
        """
        here, network, radius = self._here, self._here.network, self._radius
        members = here.members(radius)
        sizes = network.state_sizes[members]
        inward = np.maximum.reduceat(significance, np.cumsum(sizes) - sizes)
        heard = here.nearer((yield Share("rim", inward)), reach, radius)
        leads = inward > _EVIDENT
        for k in np.flatnonzero(leads).tolist():
            outward = heard[k][np.searchsorted(network.neighbourhood(members[k], radius), here.i)]
            leads[k] = outward < _BY_CHANCE
        return (yield Share("rim", self.regression() * np.repeat(~leads, sizes)))

    def _same_kind(self) -> Array:
        """Return 1 where an own state has the place that a state has in an agent of that size."""
        here = self._here
        sizes = here.network.state_sizes[here.members(self._radius)]
        place = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        own = np.arange(len(here.states()))
        return np.asarray((own[:, None] == place) & np.repeat(sizes == len(own), sizes), float)

    @property
    def _own(self) -> Indices:
        return np.searchsorted(self._here.states(self._radius), self._here.states())


class Closure:
    """Maps the states within `reach` to `states`: themselves, and those up to `depth` hops beyond.

    An outer state is the mean of its estimates by the agents on the rim that are nearest to it.
    Each of those has regressed the states within `radius`.
    """

    def __init__(self, here: Locality, reach: int, radius: int, depth: int) -> None:
        network, members, inside = here.network, here.members(reach), here.states(reach)
        on_rim = inside[network.hops(here.i, reach)[: len(inside)] == reach - 1]
        owners = network.state_owner[on_rim]
        heard = [network.states(j, radius) for j in owners.tolist()]
        hops = [network.hops(j, radius)[: len(h)] for j, h in zip(owners, heard, strict=True)]
        # An entry for each state within, which stands for itself, and for each weight of the rim.
        distance = np.concatenate([np.full(len(inside), -1), *hops])
        entries = np.flatnonzero(distance <= depth)
        source = np.concatenate([inside, on_rim.repeat([len(h) for h in heard] or 0)])[entries]
        self.states, row = np.unique(np.concatenate([inside, *heard])[entries], return_inverse=True)
        """Their positions in x."""
        least = np.full(len(self.states), depth)
        np.minimum.at(least, row, distance[entries])
        nearest = distance[entries] == least[row]
        entries, row, source = entries[nearest], row[nearest], source[nearest]
        estimates = np.bincount(row, 1 / network.state_sizes[network.state_owner[source]])
        self._estimates = shared(np.maximum(estimates.round().astype(int), 1)[row])
        self._senders = shared(np.searchsorted(members, np.unique(owners)))
        self._entries = shared(np.maximum(entries - len(inside) + 1, 0))
        self._places = shared(row * len(inside) + np.searchsorted(inside, source))
        self._shape = len(self.states), len(inside)
        self._weights: Array = (self._entries == 0).astype(float)

    def hear(self, regressions: list[Array]) -> None:
        """Take what the agents within `reach` have shared."""
        rim = [regressions[k] for k in self._senders.tolist()]
        self._weights = np.concatenate([np.ones(1), *rim], axis=None)[self._entries]
        self._weights /= self._estimates

    def matrix(self) -> Array:
        """Return the map, which is too large to keep."""
        matrix = np.zeros(self._shape)
        matrix.ravel()[self._places] = self._weights
        return matrix
