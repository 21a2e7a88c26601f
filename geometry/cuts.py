"""The eta, stable-set and bottleneck cuts of D'Ambrosio et al., in a form that holds for partial trees.

In every optimal tree, degenerate or not, the path from terminal i to terminal j has end edges of at most eta_i and
eta_j, and inner edges of at most beta_ij. A longer edge could be replaced: an end edge by the edge to the nearest
terminal, and an inner one by an edge of the spanning tree's path from i to j. So a path with k Steiner points has

    |i - j| <= eta_i + eta_j + (k - 1) beta_ij,

and the least such k is the pair's *need*. What a partial tree's path lacks of its need is its *shortfall*.
docs/smith.md, under "Cuts", matches the cuts with the paper's inequalities.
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

# Validity: |i - j| is shortened by this share, so that a path that is exactly long enough is never cut. Wherever the
# inequality is close, its terms are at most |i - j|, and each is rounded by about 1e-16 of itself for each dimension.
_TIE_ALLOWANCE = 1e-9

CUTS_TYPE = record_type(
    enabled=(np.uint8, len(CUT_NAMES)),
    need=(np.int64, MAX_CUT_TERMINALS, MAX_CUT_TERMINALS),  # of each pair of terminals
    to_root=(np.int64, 2 * MAX_CUT_TERMINALS),  # scratch: the set of edges between each node and node 0
)


def steiner_points_needed(points: np.ndarray) -> np.ndarray:
    """For each pair of terminals, the fewest Steiner points on its path in an optimal full topology.

    A need of 2 or more is an edge of the graph H of Theorem 14 and gives (17); 3 or more gives (19).
    """
    distances = distance_matrix(points)
    eta = nearest_distances(distances)
    beta = bottleneck_distances(distances)
    uncovered = distances * (1 - _TIE_ALLOWANCE) - eta[:, None] - eta[None]
    inner_edges = np.divide(uncovered, beta, out=np.zeros_like(beta), where=uncovered > 0)
    return 1 + np.ceil(inner_edges).astype(np.int64)


def fill_cuts(cuts: Record, points: np.ndarray, enabled: tuple[str, ...]) -> None:
    """Set up a record of CUTS_TYPE for these points, with the cuts that `enabled` names."""
    cuts.enabled[:] = [name in enabled for name in CUT_NAMES]
    cuts.need[: len(points), : len(points)] = steiner_points_needed(points)


@subroutine
def violated_cut(cuts: Record, tree: Record, out: int, allowed: np.ndarray) -> int:
    """The first enabled cut that no completion of `tree` can meet, or NO_CUT.

    `out` is the set of terminals still out, and `allowed[k]` the set of edges where terminal k may yet go. A terminal
    brings one Steiner point, into one edge. So for any paths that share no edge, an optimal completion needs

        the sum of their shortfalls <= the terminals still out that may go on one of their edges.

    This is tested for each path alone, and for two packings of paths that are chosen greedily: one of pairs that
    share a Steiner point, and one of any pairs.
    """
    _find_paths_to_root(tree, cuts.to_root)
    sibling_edges = sibling_shortfall = 0
    packed_edges = packed_shortfall = 0
    for a in range(2, tree.nodes, 2):
        need = cuts.need[tree.terminal[a]]
        for earlier in range(a // 2 + 1):
            b = earlier if earlier < 2 else 2 * earlier - 2  # the leaves before a: 0, 1, 2, 4, 6, ...
            path = cuts.to_root[a] ^ cuts.to_root[b]
            steiner_points = popcount(path) - 1
            shortfall = need[tree.terminal[b]] - steiner_points
            if shortfall <= 0:
                continue
            are_siblings = steiner_points == 1
            cut = ETA if are_siblings else BOTTLENECK
            if cuts.enabled[cut] and shortfall > _count_insertable(path, out, allowed):
                return cut
            if are_siblings and not path & sibling_edges:
                sibling_edges |= path
                sibling_shortfall += shortfall
            if not path & packed_edges:
                packed_edges |= path
                packed_shortfall += shortfall
    if cuts.enabled[STABLE_SET] and sibling_shortfall > _count_insertable(sibling_edges, out, allowed):
        return STABLE_SET
    if cuts.enabled[BOTTLENECK] and packed_shortfall > _count_insertable(packed_edges, out, allowed):
        return BOTTLENECK
    return NO_CUT


@inline
def _find_paths_to_root(tree: Record, to_root: np.ndarray) -> None:
    """Write each node's set of edges up to node 0. The path between two nodes is the XOR of their sets."""
    to_root[0] = 0
    to_root[1] = 1 << 1  # its own edge; stays so only in a tree without Steiner points
    for slot in range(steiner_count(tree) - 1, -1, -1):
        s = tree.order[slot]
        to_root[s] = to_root[tree.up[s]] | bit(s)
        to_root[tree.left[s]] = to_root[s] | bit(tree.left[s])
        to_root[tree.right[s]] = to_root[s] | bit(tree.right[s])


@inline
def _count_insertable(edges: int, out: int, allowed: np.ndarray) -> int:
    """How many of the terminals still out may yet go on one of these edges."""
    count = 0
    while out:
        count += (allowed[lowest_member(out)] & edges) != 0
        out &= out - 1
    return count
