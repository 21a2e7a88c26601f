"""The eta, stable-set and bottleneck cuts of D'Ambrosio et al., in a form that holds for partial trees.

In every optimal tree, degenerate or not, the path from terminal i to terminal j has end edges of at most
eta_i and eta_j and inner edges of at most beta_ij. So it needs a least number of Steiner points. What a
partial tree's path lacks is its shortfall, and each terminal still out can make up for one.
"""

import numpy as np

from geometry.jit import Record, inline, record_type, subroutine
from geometry.jit.primitives import bit, lowest_member, popcount
from geometry.kruskal import bottleneck_distances
from geometry.rooted import steiner_count
from geometry.spanning import distance_matrix, nearest_distances

CUT_NAMES = ("eta", "stable-set", "bottleneck")
ETA, STABLE_SET, BOTTLENECK = range(3)
NO_CUT = -1
MAX_CUT_TERMINALS = 32  # a set of edges is one int64
_TIE_MARGIN = 1e-9  # relative; a path that is exactly long enough must never be cut

CUTS_TYPE = record_type(
    enabled=(np.uint8, len(CUT_NAMES)),
    need=(np.int64, MAX_CUT_TERMINALS, MAX_CUT_TERMINALS),
    to_root=(np.int64, 2 * MAX_CUT_TERMINALS),  # scratch: the edges between each node and node 0
)


def steiner_points_needed(points: np.ndarray) -> np.ndarray:
    """For each pair of terminals, the fewest Steiner points on its path in an optimal full topology.

    A need of 2 or more is an edge of the graph H of Theorem 14 and gives (17); 3 or more gives (19).
    """
    distances = distance_matrix(points)
    eta, beta = nearest_distances(distances), bottleneck_distances(distances)
    uncovered = distances * (1 - _TIE_MARGIN) - eta[:, None] - eta[None]
    inner_edges = np.divide(uncovered, beta, out=np.zeros_like(beta), where=uncovered > 0)
    return 1 + np.ceil(inner_edges).astype(np.int64)


def fill_cuts(cuts: Record, points: np.ndarray, enabled: tuple[str, ...]) -> None:
    cuts.enabled[:] = [name in enabled for name in CUT_NAMES]
    cuts.need[: len(points), : len(points)] = steiner_points_needed(points)


@inline
def _helpers(edges: int, out: int, allowed: np.ndarray) -> int:
    """How many of the terminals still out may yet go on one of these edges."""
    count = 0
    while out:
        count += (allowed[lowest_member(out)] & edges) != 0
        out &= out - 1
    return count


@subroutine
def violated_cut(cuts: Record, tree: Record, out: int, allowed: np.ndarray) -> int:
    """The first enabled cut that no completion of `tree` can meet, or NO_CUT.

    `out` is the set of terminals still out, and `allowed[k]` the set of edges where terminal k may yet go.
    """
    to_root = cuts.to_root
    to_root[0], to_root[1] = 0, 2
    for slot in range(steiner_count(tree) - 1, -1, -1):
        s = tree.order[slot]
        to_root[s] = to_root[tree.up[s]] | bit(s)
        to_root[tree.left[s]] = to_root[s] | bit(tree.left[s])
        to_root[tree.right[s]] = to_root[s] | bit(tree.right[s])

    # Shortfalls add up over paths that share no edge; these are packed greedily.
    pair_edges = pair_total = packed_edges = packed_total = 0
    for a in range(2, tree.nodes, 2):
        need = cuts.need[tree.terminal[a]]
        for earlier in range(a // 2 + 1):
            b = earlier if earlier < 2 else 2 * earlier - 2
            path = to_root[a] ^ to_root[b]
            steiner_points = popcount(path) - 1
            shortfall = need[tree.terminal[b]] - steiner_points
            if shortfall <= 0:
                continue
            single = ETA if steiner_points == 1 else BOTTLENECK
            if cuts.enabled[single] and shortfall > _helpers(path, out, allowed):
                return single
            if steiner_points == 1 and not path & pair_edges:
                pair_edges |= path
                pair_total += shortfall
            if not path & packed_edges:
                packed_edges |= path
                packed_total += shortfall
    if cuts.enabled[STABLE_SET] and pair_total > _helpers(pair_edges, out, allowed):
        return STABLE_SET
    if cuts.enabled[BOTTLENECK] and packed_total > _helpers(packed_edges, out, allowed):
        return BOTTLENECK
    return NO_CUT
