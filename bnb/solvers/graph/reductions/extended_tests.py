"""Drops edges and eliminates vertices by the search of `extension`.

Every test is strict under one set of costs, so all hold at once for every shortest tree under those, in any order
and on any number of threads. The costs are the true ones with ties broken.
"""

import itertools
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bnb.engine.run import Run
from bnb.engine.side_by_side import side_by_side
from bnb.solvers.graph.context import Context
from bnb.solvers.graph.duals.dual import Dual
from bnb.solvers.graph.memory import STEP_BYTES
from bnb.solvers.graph.network import Network, shortest_paths
from bnb.solvers.graph.reductions.extension import MOST_DEGREE, Evidence, is_ruled_out
from bnb.solvers.graph.reductions.special_distance import cache_bytes, new_special_distances, terminal_bottlenecks
from bnb.solvers.graph.reductions.subtree import SUBTREE, coarse_reduced_costs
from bnb.solvers.graph.subproblem import Subproblem
from geometry.jit import Record, inline, kernel, new_record, record_type
from geometry.jit.primitives import as_int, bit, highest_member, lowest_member, popcount


class Effort(NamedTuple):
    """How hard a pass tries to rule out each edge or star."""

    nodes: int  # of a subtree, at most; no more than `subtree.MOST_NODES`
    steps: int  # subtrees that one search may try
    arcs: int  # that are scanned round each vertex for special distances


# Tuning: these trade time against the edges that are left. Chosen, not measured.
EFFORTS = (
    Effort(nodes=6, steps=10, arcs=60),
    Effort(nodes=10, steps=40, arcs=120),
    Effort(nodes=18, steps=200, arcs=250),
)
_MOST_ELIMINATED_DEGREE = 5  # a vertex of degree d has about 2**d stars to rule out
_STEPS_PER_CALL = 50_000  # between two looks at the run's limits
_EDGES_PER_THREAD = 1000  # that each further thread needs

_PROGRESS = record_type(
    taken=np.int64,  # arcs from the ring
    added=np.int64,  # arcs to the ring
    vertex=np.int64,  # the next one to test
    last_vertex=np.int64,  # the end of the share's vertices
    bypasses=np.int64,  # that are written
)


class ExtendedTests(NamedTuple):
    """What a pass is asked for."""

    effort: Effort
    of_edges: bool = True  # it drops edges
    of_vertices: bool = True  # it eliminates vertices
    duals: Sequence[Dual] = ()
    limit: float = np.inf  # L: with duals, the trees that cost more than this need not be kept


class Verdict(NamedTuple):
    """What a pass has found, for `Subproblem.bypassing`."""

    dropped: np.ndarray  # a mask of arcs, with those into eliminated vertices
    bypasses: np.ndarray  # pairs of arcs out of an eliminated vertex, each of which becomes one edge


class _ThreadShare(NamedTuple):
    """One thread's part of a pass."""

    ring: np.ndarray  # a queue of the arcs to test
    is_waiting: np.ndarray  # by edge: it is in the ring
    is_locked: np.ndarray  # by vertex: it is a terminal, or beside one that is eliminated
    is_eliminated: np.ndarray  # by vertex
    bypasses: np.ndarray


def extended_tests(problem: Subproblem, tests: ExtendedTests, context: Context, random: np.random.Generator) -> Verdict:
    """One pass over all edges and then all vertices. Each thread that has room takes a range of the vertices."""
    threads = context.threads_with_room(STEP_BYTES * problem.size + cache_bytes(problem.vertex_count))
    network = _with_ties_broken(problem, context.step, random)
    bottlenecks = terminal_bottlenecks(network, shortest_paths(network, network.cost, problem.terminals, np.inf))
    if context.run.should_stop():
        return Verdict(np.zeros(len(network.head), np.bool_), np.zeros((0, 2), np.int64))
    reduced = coarse_reduced_costs(problem.network, tests.duals, tests.limit)
    is_dead = np.zeros(problem.edge_count, np.bool_)  # the threads share it

    def test_range(start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        evidence = Evidence(network, new_special_distances(bottlenecks, tests.effort.arcs), reduced, is_dead)
        return _test_range(evidence, tests, start, stop, context.run)

    shares = min(threads, problem.edge_count // _EDGES_PER_THREAD + 1)
    starts = np.linspace(0, problem.vertex_count, shares + 1).astype(int).tolist()
    jobs = [partial(test_range, start, stop) for start, stop in itertools.pairwise(starts)]
    is_eliminated, bypasses = _joined_eliminations(problem, side_by_side(context.run, jobs, threads))
    return Verdict(is_dead[network.edge] | is_eliminated[network.head], bypasses)


def _with_ties_broken(problem: Subproblem, step: float, random: np.random.Generator) -> Network:
    """Add a random whole amount below step / n to each cost.

    A tree has fewer than n edges, so it gains less than a step. Hence a shortest tree under the new costs is a
    shortest one under the old.
    """
    network = problem.network
    amounts = np.floor(random.random(problem.edge_count) * (step // problem.vertex_count))
    return network._replace(cost=network.cost + amounts[network.edge])


def _test_range(
    evidence: Evidence, tests: ExtendedTests, start: int, stop: int, run: Run
) -> tuple[np.ndarray, np.ndarray]:
    """Test the vertices start to stop - 1 and their edges. Returns a mask of the eliminated ones, and the bypasses."""
    network = evidence.network
    edges = len(evidence.is_dead)
    arcs = np.arange(network.first[start], network.first[stop if tests.of_edges else start])
    arcs = arcs[arcs < network.twin[arcs]]  # each edge belongs to its lower end
    share = _ThreadShare(
        ring=np.resize(arcs, edges),
        is_waiting=np.zeros(edges, np.bool_),
        is_locked=network.is_terminal.copy(),
        is_eliminated=np.zeros(len(network.is_terminal), np.bool_),
        bypasses=np.empty((2 * edges, 2), np.int64),
    )
    share.is_waiting[network.edge[arcs]] = True

    tree = new_record(SUBTREE)
    tree.most_nodes = tests.effort.nodes
    tree.most_steps = tests.effort.steps
    progress = new_record(_PROGRESS)
    progress.added = len(arcs)
    progress.vertex = start
    progress.last_vertex = stop if tests.of_vertices else start
    while (progress.taken < progress.added or progress.vertex < progress.last_vertex) and not run.should_stop():
        work_on_share(evidence, tree, share, progress)
    return share.is_eliminated, share.bypasses[: progress.bypasses]


def _joined_eliminations(
    problem: Subproblem, of_shares: list[tuple[np.ndarray, np.ndarray]]
) -> tuple[np.ndarray, np.ndarray]:
    """The eliminations of all shares, but for those beside one of an earlier share: a bypass needs both its ends."""
    is_eliminated, bypasses = of_shares[0]
    for more_eliminated, more_bypasses in of_shares[1:]:
        more_eliminated[problem.network.head[is_eliminated[problem.tail]]] = False
        is_eliminated |= more_eliminated
        centres = problem.tail[more_bypasses[:, 0]]
        bypasses = np.concatenate([bypasses, more_bypasses[more_eliminated[centres]]])
    return is_eliminated, bypasses


@kernel
def work_on_share(evidence: Evidence, tree: Record, share: _ThreadShare, progress: Record) -> None:
    """Work for a while: on the edges, and then on the vertices. An edge is dead if it is ruled out as a subtree."""
    network = evidence.network
    is_dead = evidence.is_dead
    until = tree.steps + _STEPS_PER_CALL
    while progress.taken < progress.added and tree.steps < until:
        arc = share.ring[progress.taken % len(share.ring)]
        progress.taken += 1
        edge = network.edge[arc]
        share.is_waiting[edge] = False
        tail, head = network.head[network.twin[arc]], network.head[arc]
        if not is_dead[edge] and is_ruled_out(evidence, tree, tail, arc, as_int(1)):
            is_dead[edge] = True
            for v in (head, tail):
                _test_again_at(network, is_dead, share, progress, v)
    while progress.vertex < progress.last_vertex and tree.steps < until:
        v = progress.vertex
        progress.vertex += 1
        if not share.is_locked[v] and network.first[v + 1] - network.first[v] <= MOST_DEGREE:
            _try_to_eliminate(evidence, tree, share, progress, v)


@inline
def _test_again_at(network: Network, is_dead: np.ndarray, share: _ThreadShare, progress: Record, v: int) -> None:
    """Queue the other edges of a vertex that has lost one, since trees have fewer ways to go on there."""
    if not network.is_terminal[v] and network.first[v + 1] - network.first[v] <= MOST_DEGREE:
        for out in range(network.first[v], network.first[v + 1]):
            edge = network.edge[out]
            if not (is_dead[edge] or share.is_waiting[edge]):
                share.is_waiting[edge] = True
                share.ring[progress.added % len(share.ring)] = out
                progress.added += 1


@inline
def _try_to_eliminate(evidence: Evidence, tree: Record, share: _ThreadShare, progress: Record, v: int) -> None:
    """Eliminate a non-terminal if every star of three or more of its edges is ruled out.

    Then a shortest tree has two of its edges or none. So each pair that is not ruled out can become one edge.
    """
    network = evidence.network
    first, end = network.first[v], network.first[v + 1]
    alive = as_int(0)  # like each star, a set of arcs that are counted from the first
    for out in range(first, end):
        alive |= 0 if evidence.is_dead[network.edge[out]] else bit(out - first)
    degree = popcount(alive)
    if not 3 <= degree <= _MOST_ELIMINATED_DEGREE:
        return

    star = as_int(0)
    while star != alive:  # through the subsets upwards, since small stars are the likeliest to stand
        star = (star - alive) & alive
        if popcount(star) >= 3 and not is_ruled_out(evidence, tree, v, first, star):
            return

    count = 0
    while star:  # and downwards again, for the pairs
        if popcount(star) == 2 and not is_ruled_out(evidence, tree, v, first, star):
            if count == degree:  # the graph must not grow
                return
            share.bypasses[progress.bypasses + count, 0] = first + lowest_member(star)
            share.bypasses[progress.bypasses + count, 1] = first + highest_member(star)
            count += 1
        star = (star - 1) & alive

    share.is_eliminated[v] = True
    progress.bypasses += count
    for out in range(first, end):
        share.is_locked[network.head[out]] |= not evidence.is_dead[network.edge[out]]
