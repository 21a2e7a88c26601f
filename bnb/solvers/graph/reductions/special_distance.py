"""Upper bounds on the special distance of any two vertices, found when first asked for.

A walk falls into stretches at its terminals. The special distance s(u, v) is the least, over all walks from u to v, of
the longest stretch. If a tree falls into two parts, with u in one and v in the other, each terminal of the walk lies
in one of them, so some stretch joins them again.

Every value here is the longest stretch of some real walk, or infinite. So it is at least s(u, v), which is all that
the tests need. Two kinds of walk are tried: a short path, and a way from each end to one of its nearest terminals and
between those along a minimum spanning tree of the terminals' distances.
"""

from typing import NamedTuple

import numpy as np

from bnb.solvers.graph.heap import Heap, clear, new_heap, pop, push
from bnb.solvers.graph.network import Network, Paths
from geometry.jit import inline, kernel, new_records, record_type, subroutine
from geometry.jit.primitives import as_int

# Tuning: these trade time and memory against how tight the bounds are. Chosen, not measured.
_NEAR_TERMINALS = 4  # that are kept for a vertex
_MOST_NEAR = 90  # vertices that are kept for a vertex
_SLOTS = 128  # of the hash table of those: a power of two above their number
_MOST_SURROUNDINGS = 2**14  # the sizes of the two caches, which are powers of two
_MOST_PAIRS = 2**16
_PAIRS_PER_VERTEX = 32

_VERTEX_BITS = 31  # a pair's key is its two vertices side by side
_PAIR_HASH = 40503  # odd factors near 2**16 and 2**32 over the golden ratio, which spread neighbouring numbers
_VERTEX_HASH = 0x9E3779B1

_SURROUNDINGS = record_type(
    owner=np.int64,  # 1 + the vertex that this is of; 0 while it is empty
    terminals=np.int64,  # how many the next two hold
    terminal=(np.int64, _NEAR_TERMINALS),  # the nearest first
    to_terminal=(np.float64, _NEAR_TERMINALS),
    near=(np.int32, _SLOTS),  # a hash table of 1 + the vertex
    to_near=(np.float64, _SLOTS),
)
_PAIR = record_type(key=np.int64, distance=np.float64)


class TerminalBottlenecks(NamedTuple):
    """The merges of Kruskal's method on the terminals' distances, with union by size.

    `geometry.kruskal` gives the same distances, but does not suit here, since every pass of every node builds these
    anew. With its row and its table, building took three times as long on a cube of 64 vertices and twice as long on
    SteinLib's e18, and searches that branch on small cubes took a tenth to a third more CPU time.
    """

    regions: Paths  # from the terminals
    above: np.ndarray  # by terminal: the leader that it was merged under, or itself
    joined_at: np.ndarray  # by terminal: the distance at which that happened, or infinity


class SpecialDistances(NamedTuple):
    """One thread's bounds on s. It has two caches, in which a new entry replaces an old one."""

    bottlenecks: TerminalBottlenecks
    surroundings: np.ndarray  # of _SURROUNDINGS, by the low bits of a vertex
    pairs: np.ndarray  # of _PAIR, by a hash
    effort: int  # arcs that are scanned round each vertex
    # Scratch for that scan.
    heap: Heap
    distance: np.ndarray
    search_of: np.ndarray  # by vertex: the search that `distance` is from; one more entry counts the searches


def terminal_bottlenecks(network: Network, regions: Paths) -> TerminalBottlenecks:
    """As Mehlhorn showed, the paths over the edges between Voronoi regions hold a minimum spanning tree."""
    n = len(network.is_terminal)
    tail, head = network.head[network.twin], network.head
    one, other = regions.source[tail], regions.source[head]
    links = np.flatnonzero((one >= 0) & (one < other))
    lengths = regions.distance[tail[links]] + network.cost[links] + regions.distance[head[links]]
    order = np.argsort(lengths)
    merges = TerminalBottlenecks(regions, np.arange(n), np.full(n, np.inf))
    _merge(one[links[order]], other[links[order]], lengths[order], merges.above, merges.joined_at, np.ones(n))
    return merges


@kernel
def _merge(
    one: np.ndarray, other: np.ndarray, lengths: np.ndarray, above: np.ndarray, joined_at: np.ndarray, size: np.ndarray
) -> None:
    for link in range(len(lengths)):
        a, b = one[link], other[link]
        while above[a] != a:
            a = above[a]
        while above[b] != b:
            b = above[b]
        if a != b:
            if size[a] > size[b]:
                a, b = b, a
            above[a] = b
            joined_at[a] = lengths[link]
            size[b] += size[a]


@inline
def through_terminals(bottlenecks: TerminalBottlenecks, a: int, b: int, longest: float, within: float) -> float:
    """The longest stretch from terminal a to terminal b, but at least `longest` and at most `within`."""
    while a != b and longest < within:
        if bottlenecks.joined_at[a] > bottlenecks.joined_at[b]:
            a, b = b, a
        longest = max(longest, bottlenecks.joined_at[a])
        a = bottlenecks.above[a]
    return min(longest, within)


def cache_bytes(vertex_count: int) -> int:
    """Of one thread's two caches."""
    surroundings, pairs = _cache_sizes(vertex_count)
    return surroundings * _SURROUNDINGS.itemsize + pairs * _PAIR.itemsize


def _cache_sizes(vertex_count: int) -> tuple[int, int]:
    power_of_two = 1 << vertex_count.bit_length()
    return min(power_of_two, _MOST_SURROUNDINGS), min(_PAIRS_PER_VERTEX * power_of_two, _MOST_PAIRS)


def new_special_distances(bottlenecks: TerminalBottlenecks, effort: int) -> SpecialDistances:
    n = len(bottlenecks.regions.source)
    surroundings, pairs = _cache_sizes(n)
    return SpecialDistances(
        bottlenecks,
        surroundings=new_records(_SURROUNDINGS, surroundings),
        pairs=new_records(_PAIR, pairs),
        effort=effort,
        heap=new_heap(n),
        distance=np.empty(n),
        search_of=np.zeros(n + 1, np.int64),
    )


@inline
def special_distance(network: Network, known: SpecialDistances, u: int, v: int) -> float:
    """An upper bound on s(u, v), from the cache if it is there."""
    low, high = min(u, v), max(u, v)
    key = (low << _VERTEX_BITS) + high
    pair = known.pairs[(low * _PAIR_HASH + high) & (len(known.pairs) - 1)]
    if pair.key != key:
        pair.key = key
        pair.distance = _best_walk(network, known, u, v)
    return 0.0 if u == v else pair.distance


@inline
def _slot(near: np.ndarray, v: int) -> int:
    """Where a table of near vertices has v, or would have it."""
    slot = (v * _VERTEX_HASH >> 16) & (_SLOTS - 1)
    while near[slot] and near[slot] != v + 1:
        slot = (slot + 1) & (_SLOTS - 1)
    return slot


@subroutine
def _best_walk(network: Network, known: SpecialDistances, u: int, v: int) -> float:
    """The least longest stretch of the walks that the surroundings of u and v show."""
    low_bits = len(known.surroundings) - 1
    best = np.inf
    for _ in range(2):  # is either in the other's surroundings?
        around = known.surroundings[u & low_bits]
        if around.owner != u + 1:
            _survey(network, known, u)
        slot = _slot(around.near, v)
        if around.near[slot]:
            best = min(best, around.to_near[slot])
        u, v = v, u
    one, other = known.surroundings[u & low_bits], known.surroundings[v & low_bits]
    if one.owner == u + 1:  # or else v has taken its place
        for i in range(one.terminals):
            for j in range(other.terminals):
                at_ends = max(one.to_terminal[i], other.to_terminal[j])
                best = through_terminals(known.bottlenecks, one.terminal[i], other.terminal[j], at_ends, best)
    return best


@subroutine
def _survey(network: Network, known: SpecialDistances, origin: int) -> None:
    """Fill a vertex's surroundings: the nearest vertices and terminals, by paths that pass no terminal."""
    heap = known.heap
    distance = known.distance
    search_of = known.search_of
    regions = known.bottlenecks.regions

    around = known.surroundings[origin & (len(known.surroundings) - 1)]
    around.owner = origin + 1
    for slot in range(_SLOTS):
        around.near[slot] = 0
    # The nearest terminal is known, even if the search ends before it.
    around.terminals = regions.source[origin] >= 0
    around.terminal[0] = regions.source[origin]
    around.to_terminal[0] = regions.distance[origin]

    search_of[-1] += 1
    search = search_of[-1]
    search_of[origin] = search
    distance[origin] = 0.0
    size = push(heap, as_int(0), origin, 0.0)
    effort_left = known.effort
    found = 0
    while size and found < _MOST_NEAR:
        u, size = pop(heap, size)
        slot = _slot(around.near, u)
        around.near[slot] = u + 1
        around.to_near[slot] = distance[u]
        found += 1
        if network.is_terminal[u] and u != origin:
            if u != around.terminal[0] and around.terminals < _NEAR_TERMINALS:
                around.terminal[around.terminals] = u
                around.to_terminal[around.terminals] = distance[u]
                around.terminals += 1
        elif effort_left > 0:
            effort_left -= network.first[u + 1] - network.first[u]
            for arc in range(network.first[u], network.first[u + 1]):
                v = network.head[arc]
                further = distance[u] + network.cost[arc]
                if search_of[v] != search or further < distance[v]:
                    search_of[v] = search
                    distance[v] = further
                    size = push(heap, size, v, further)
    clear(heap, size)
