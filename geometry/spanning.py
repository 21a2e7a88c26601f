"""The minimum spanning tree of points, and the distances between them."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from scipy.spatial import KDTree

# Tuning, chosen and not measured.
_DENSE_POINTS = 600  # up to here, Prim's method is done before SciPy would be imported
_KD_TREE_DIMENSIONS = 10  # beyond, a k-d tree looks at nearly every point anyway
_NEIGHBOURS = 12
_STRIDES = (1024, 256, 64, 16, 4, 1)  # of the scouts, from pass to pass; the last pass must ask all that are left
_SCOUTS_SIGHT = 2  # times the longest link of interest, so that a scout that finds nothing still rules out others

# Validity: a computed distance is off by a few units of 1e-16, relatively.
_ROUNDING = 1e-12


def distance_matrix(points: np.ndarray) -> np.ndarray:
    return np.linalg.norm(points[:, None] - points[None], axis=2)


def edge_lengths(points: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The lengths, computed so that very large and very small coordinates neither overflow nor vanish."""
    vectors = points[edges[:, 0]] - points[edges[:, 1]]
    unit = np.ldexp(1.0, np.frexp(np.abs(vectors).max(initial=0.0))[1] - 1)
    return np.linalg.norm(vectors / unit, axis=1) * unit


def spanning_edges(points: np.ndarray, poll: Callable[[], None] = lambda: None) -> np.ndarray:
    """The edges of a minimum spanning tree, as an array of shape (n - 1, 2). Memory is linear in n.

    `poll` is called before each round of Borůvka's method, and may raise.
    """
    if points.shape[1] == 1:
        order = np.argsort(points[:, 0])
        return np.column_stack([order[:-1], order[1:]])
    if len(points) <= _DENSE_POINTS or points.shape[1] > _KD_TREE_DIMENSIONS:
        return _prim(points)
    return _boruvka(points, poll)


def nearest_distances(distances: np.ndarray) -> np.ndarray:
    """Eta: each terminal's distance to the nearest other one."""
    return (distances + np.diag(np.full(len(distances), np.inf))).min(axis=1)


def farthest_first(points: np.ndarray) -> np.ndarray:
    """An order in which each point is the farthest from those before it, so a few need a long tree."""
    distances = distance_matrix(points)
    order = [int(distances.max(axis=1).argmax())]
    while len(order) < len(points):
        remoteness = distances[order].min(axis=0)
        remoteness[order] = -1
        order.append(int(remoteness.argmax()))
    return np.array(order)


def _prim(points: np.ndarray) -> np.ndarray:
    outside, position = np.arange(1, len(points)), points[1:].copy()
    reach = np.full(len(outside), np.inf)
    source = np.zeros(len(outside), np.int64)
    edges = np.empty((len(outside), 2), np.int64)
    newest = 0
    for left in range(len(outside), 0, -1):
        offsets = position[:left] - points[newest]
        squared = np.einsum("ij,ij->i", offsets, offsets)
        source[:left][squared < reach[:left]] = newest
        nearest = np.minimum(reach[:left], squared, out=reach[:left]).argmin()
        newest = outside[nearest]
        edges[-left] = source[nearest], newest
        for column in (outside, position, reach, source):
            column[nearest] = column[left - 1]
    return edges


def _boruvka(points: np.ndarray, poll: Callable[[], None]) -> np.ndarray:
    """Join each component to its nearest one, round by round. Needs no triangulation, so nothing degenerates."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
    from scipy.spatial import KDTree

    n = len(points)
    everyone = np.arange(n)
    tree = KDTree(points)
    distances, neighbours = tree.query(points, _NEIGHBOURS)
    edges = np.empty((0, 2), np.int64)
    count, component = n, everyone
    while count > 1:
        poll()
        foreign = np.where(component[neighbours] != component[:, None], distances, np.inf)
        column = foreign.argmin(axis=1)
        reach, target = foreign[everyone, column], neighbours[everyone, column]
        shortest = np.full(count, np.inf)
        np.minimum.at(shortest, component, reach)
        is_unsure = distances[:, -1] < shortest[component]
        unsure = tree.indices[is_unsure[tree.indices]]  # in an order that keeps near points together
        _look_past_neighbours(points, unsure, _Links(component, shortest, reach, target))
        order = np.lexsort((reach, component))
        leaders = order[np.searchsorted(component[order], np.arange(count))]
        edges = np.vstack([edges, np.column_stack([leaders, target[leaders]])])
        # Ties can close a cycle of equal edges. Rank by age, so that one of the new edges is dropped.
        ages = coo_matrix((np.arange(1.0, len(edges) + 1), edges.T), shape=(n, n))
        forest = minimum_spanning_tree(ages)
        edges = np.column_stack(forest.nonzero()).astype(np.int64)
        count, component = connected_components(forest, directed=False)
    return edges


class _Links(NamedTuple):
    """The shortest links to other components that a round of Borůvka's method knows so far."""

    component: np.ndarray  # of each point
    shortest: np.ndarray  # the length of each component's link
    reach: np.ndarray  # the length of each point's link
    target: np.ndarray  # and its other end


def _look_past_neighbours(points: np.ndarray, unsure: np.ndarray, links: _Links) -> None:
    """Shorten the links from points whose listed neighbours may hide a nearer component.

    Two components differ in some bit of their numbers, so one k-d tree per bit and value covers all pairs.
    """
    from scipy.spatial import KDTree

    for shift in range((len(links.shortest) - 1).bit_length()):
        side = links.component >> shift & 1
        for value in (0, 1):
            asking, others = unsure[side[unsure] == value], np.flatnonzero(side != value)
            if len(asking):
                _link_to(others, KDTree(points[others], balanced_tree=False), points, asking, links)


def _link_to(others: np.ndarray, tree: "KDTree", points: np.ndarray, asking: np.ndarray, links: _Links) -> None:
    """Shorten the links from the asking points to the others, which `tree` holds, where a component may gain by it.

    A k-d tree is slow to answer from far away, as from another cluster. So a few *scouts* ask first. No point is nearer
    to the others than its scout is, less the distance between the two. If that exceeds its component's link, it need
    not ask.
    """
    component, shortest, reach, target = links
    longest = shortest[component[asking]].max()
    for stride in _STRIDES:
        if stride > max(len(asking), 1):
            continue
        scouts = asking[::stride]
        sight = longest * (_SCOUTS_SIGHT if stride > 1 else 1)
        found, index = tree.query(points[scouts], distance_upper_bound=sight)
        closer = found < np.minimum(reach[scouts], longest)
        reach[scouts[closer]] = found[closer]
        target[scouts[closer]] = others[index[closer]]
        np.minimum.at(shortest, component[scouts], found)

        scout_of, place = np.divmod(np.arange(len(asking)), stride)
        from_scout = np.linalg.norm(points[asking] - points[scouts[scout_of]], axis=1)
        at_least = (1 - _ROUNDING) * np.minimum(found, sight)[scout_of] - from_scout
        asking = asking[(place > 0) & (at_least <= shortest[component[asking]])]
