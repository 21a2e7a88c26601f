"""The Gilmore-Lawler bound of a subproblem, and the levelling that raises it.

Each pair's cost is split into two *shares*: edge e pays s_ef, and edge f pays s_fe. A tree T then costs

    sum over e in T of (c_e + sum over the other f in T of s_ef).

The *price* p_e is the least that e's term can be in any tree that holds e. So every tree costs at least the sum of its
prices, and the minimum spanning tree under the prices is a lower bound, however the costs were split.
"""

from typing import NamedTuple

import numpy as np

from bnb.solvers.qmst.lagrangian.spanning import add_edge, clear, entry_of, find_bottlenecks, tree_weights
from geometry.jit import subroutine
from geometry.jit.lanes import LANES, load, store

# Tuning: a half would even out what the two edges of a pair leave unused, and more overshoots. Measured on four random
# instances each of two kinds: 12 vertices at density 67% with positive costs on all pairs, and 18 at 33% with negative
# costs on those that meet. A step of 0.5 takes 1.03 and 1.06 times as many bounds as this, and 1 takes 1.25 and 0.84.
_PAIR_STEP = 0.75


class Minor(NamedTuple):
    """A subproblem's graph: its chosen edges are contracted, and its *free* edges are numbered from 0."""

    shares: np.ndarray  # s_ef is at [f * stride + e], so that one load gives the shares of LANES edges e with f
    stride: int  # a multiple of LANES
    linear: np.ndarray  # c_e, with the costs of e's pairs with the chosen edges
    tails: np.ndarray
    heads: np.ndarray
    edges: np.ndarray  # their numbers in the instance


class BoundScratch(NamedTuple):
    """The arrays in which one thread computes bounds. Levelling and branching read what the last bound left there."""

    triangle: np.ndarray  # the graph's weights, as in spanning.py
    entry: np.ndarray  # of each edge in `triangle`
    prices: np.ndarray
    surplus: np.ndarray  # a tree that holds the edge costs at least the bound plus this
    unused: np.ndarray  # laid out like `shares`: how far each could fall without changing a price
    forcing: float  # a weight so low that the edge is in the tree. Were it not, the price would only be too low
    share_limit: float  # on the size of a share, which limits the rounding error


@subroutine
def gilmore_lawler(minor: Minor, scratch: BoundScratch, n: int, m: int) -> float:
    """The bound on a minor of n vertices and m edges, or infinity if it is disconnected. It fills `scratch`.

    An edge that is forced into a minimum spanning tree displaces the heaviest edge on the path between its ends. So its
    weight less that bottleneck is what it adds. Under the prices that is its surplus, and under another edge's shares
    it is the unused part of its share.
    """
    triangle = scratch.triangle
    entry = scratch.entry
    shares = minor.shares
    stride = minor.stride
    for edge in range(m):
        entry[edge] = entry_of(minor.tails[edge], minor.heads[edge])
        shares[edge * stride + edge] = scratch.forcing

    # The prices of LANES edges at a time: in the lane of e, each edge f weighs s_ef, and e is forced into the tree.
    for first in range(0, m, LANES):
        clear(triangle, n)
        for edge in range(m):
            add_edge(triangle, entry[edge], load(shares, edge * stride + first))
        least_shares = tree_weights(triangle, n) - scratch.forcing
        store(scratch.prices, first, least_shares + load(minor.linear, first))
        find_bottlenecks(triangle, n)
        for edge in range(m):
            place = edge * stride + first
            store(scratch.unused, place, load(shares, place) - load(triangle, entry[edge]))

    # The tree under the prices, the same in every lane. Its weight passes through `surplus` to become a number.
    clear(triangle, n)
    for edge in range(m):
        add_edge(triangle, entry[edge], scratch.prices[edge])
    store(scratch.surplus, 0, tree_weights(triangle, n))
    bound = scratch.surplus[0]
    if bound < np.inf:
        find_bottlenecks(triangle, n)
        for edge in range(m):
            scratch.surplus[edge] = scratch.prices[edge] - triangle[entry[edge]]
    return bound


@subroutine
def level_costs(minor: Minor, scratch: BoundScratch, n: int, m: int) -> None:
    """After `gilmore_lawler` on at least three vertices, split each pair's cost anew.

    s_ef + s_fe stays the same, so no tree's cost changes and every bound stays valid. Two things move from e to f:

    - Assad and Xu's step. A tree that holds e has n - 2 other edges, so e's surplus is spread over its pairs.
    - What e leaves unused of its share, which it can give up without lowering its price.
    """
    shares = minor.shares
    unused = scratch.unused
    surplus = scratch.surplus
    limit = scratch.share_limit
    stride = np.uint64(minor.stride)  # unsigned, so that no index is tested for its sign
    per_pair = 1 / (n - 2)
    for e in range(np.uint64(m)):
        for f in range(e):
            of_e, of_f = f * stride + e, e * stride + f
            moved = _PAIR_STEP * (unused[of_e] - unused[of_f]) + per_pair * (surplus[e] - surplus[f])
            pair_cost = shares[of_e] + shares[of_f]
            share = min(max(shares[of_e] - moved, -limit), limit)
            shares[of_e], shares[of_f] = share, pair_cost - share
