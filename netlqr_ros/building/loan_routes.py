"""The spanning trees along which rooms lend each other their shares of the power limit.

Every host finds the same trees from the file. Rooms with a relay are one pool and the other heated
rooms another, since a relay draws its full power whatever its command. A tree joins the rooms of
one pool, through rooms that only pass loans on where it has to.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from netlqr_ros.building.file import Building
from netlqr_ros.building.planning import relay_rooms
from netlqr_ros.network.graph import Network
from netlqr_ros.room.equipment.power_share import Route, Routes

_Tree = dict[int, int | None]
"""The parent of each room. A parent comes before its children."""


def loan_routes(settings: Building, network: Network, shares: Mapping[str, float]) -> list[Routes]:
    """Return each room's place in its tree. A room that is in none has no edges."""
    routes, rooms = [Routes({})] * network.size, list(settings.draws.values())
    own = [shares[name] for name in network.names]
    if not settings.plans or settings.radius < 2 or math.inf in own:
        return routes
    relays = relay_rooms(settings)
    heated = [i for i, room in enumerate(rooms) if room.full]
    pools = [{i for i in heated if (network.names[i] in relays) == side} for side in (False, True)]
    pools.sort(key=lambda pool: -sum(rooms[i].full for i in pool))
    taken: set[int] = set()  # A room is in one tree at most, and the larger pool chooses first.
    for pool, others in (pools, pools[::-1]):
        for tree in list(_trees(network, pool - taken, others, taken)):
            takes = {i: (rooms[i].full - own[i]) * (i in pool) for i in tree}
            gives = {i: (own[i] - rooms[i].safe) * (i in pool) for i in tree}
            for i, edges in _edges(tree, takes, gives).items():
                places = {j: k for k, j in enumerate(_adjacent(network, i))}
                parent = None if (j := tree[i]) is None else places[j]
                routes[i] = Routes({places[j]: edges[j] for j in edges}, parent, i in pool)
            taken |= tree.keys()
    return routes


def _adjacent(network: Network, i: int) -> list[int]:
    return [j for j in network.neighbourhood(i, 2).tolist() if j != i]


def _trees(network: Network, pool: set[int], others: set[int], taken: set[int]) -> Iterator[_Tree]:
    """Yield a shortest-path tree for each part of the building that has several rooms of `pool`.

    It avoids the `others` where it can, never enters a room that is `taken`, and has its root in
    the middle.
    """
    doors = network.adjacency.tocoo()
    usable = ~np.isin(doors.row, [*taken]) & ~np.isin(doors.col, [*taken])
    a, b = doors.row[usable], doors.col[usable]
    lengths = 1.0 + network.size * (np.isin(a, [*others]) | np.isin(b, [*others]))
    graph = sparse.csr_matrix((lengths, (a, b)), shape=doors.shape)
    parts, degrees = csgraph.connected_components(graph)[1], graph.getnnz(axis=1)
    for part in np.unique(parts[[*pool]]):
        members = sorted(i for i in pool if parts[i] == part)
        if len(members) < 2:
            continue
        sweeps = [csgraph.dijkstra(graph, indices=members[0])[members]]
        for _ in range(2):  # Each sweep starts where the last one ended, so these find both ends.
            sweeps.append(csgraph.dijkstra(graph, indices=members[sweeps[-1].argmax()])[members])
        root = members[np.lexsort((-degrees[members], np.maximum(*sweeps[1:])))[0]]
        yield _shortest_paths(graph, root, members)


def _shortest_paths(graph: sparse.csr_matrix, root: int, members: Sequence[int]) -> _Tree:
    """Return the tree from `root` to the `members`. Of equal ways, the first room's is taken."""
    distances = csgraph.dijkstra(graph, indices=root)
    parents: _Tree = {root: None}
    for i in members:
        while i not in parents:
            row = graph[i]
            _, parent = min(zip(distances[row.indices] + row.data, row.indices, strict=True))
            parents[i] = i = int(parent)
    return dict(sorted(parents.items(), key=lambda item: distances[item[0]]))


def _edges(
    tree: _Tree, takes: Mapping[int, float], gives: Mapping[int, float]
) -> dict[int, dict[int, Route]]:
    """Return each room's route to each of its neighbours in the tree."""
    edges: dict[int, dict[int, Route]] = {i: {} for i in tree}

    def beyond(i: int, j: int) -> Route:
        further = [route for k, route in edges[j].items() if k != i]
        return Route(
            1 + max((route.hops for route in further), default=0),
            takes[j] + sum(route.takes for route in further),
            gives[j] + sum(route.gives for route in further),
        )

    pairs = [(parent, child) for child, parent in tree.items() if parent is not None]
    for parent, child in reversed(pairs):
        edges[parent][child] = beyond(parent, child)
    for parent, child in pairs:
        edges[child][parent] = beyond(child, parent)
    return edges
