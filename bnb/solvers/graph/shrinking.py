"""Shrinks a node's graph by dual ascent, heuristics and reductions in turn, with more effort as they stall.

These are steps 1 to 3 of docs/graphs.md. They feed each other: a better tree or bound rules out more edges, and a
smaller graph gives better trees and bounds.
"""

import itertools
from functools import partial

import numpy as np

from bnb.engine.side_by_side import side_by_side
from bnb.engine.stopping import heed_stop
from bnb.solvers.graph.decomposition import split_at_cut_vertices
from bnb.solvers.graph.dp.attempts import solve_by_subsets
from bnb.solvers.graph.duals.ascent import AscentOptions, ascend
from bnb.solvers.graph.duals.dual import Dual, best_of
from bnb.solvers.graph.heuristics.construction import arcs_of, saturated_tree
from bnb.solvers.graph.heuristics.subgraphs import prune, recombine, restart_heuristic
from bnb.solvers.graph.node import Node
from bnb.solvers.graph.reductions.extended_tests import EFFORTS, Effort, ExtendedTests, extended_tests
from bnb.solvers.graph.reductions.voronoi_bound import voronoi_bounds

# Tuning: these trade time in this loop against the size of the graph that the relaxations get. Chosen, not measured.
_STALLED = (0.85, 0.93, 0.95)  # by effort: the extended tests have stalled if they leave more of the edges than this
_ENOUGH_DEAD = 0.25  # a pass needs no other test if bounds rule out this share of the edges
_ENOUGH_DEAD_AT_LAST = 0.05  # once no effort is left, they must rule out this share for another pass
_EDGES_PER_TERMINAL = 50  # with more, a relaxation is slower than every effort
_PRUNING_PASSES = (1, 4, 8, 12)  # these passes look harder for trees,
_WORTH_PRUNING = 600  # on graphs of more edges than this
_LARGE = 50_000  # edges: such a graph gets its best trees first, since it may never be proved
_PASS_WORK = 500_000  # about the nanoseconds of a pass, which the full table may take instead,
_PASS_WORK_PER_EDGE = 5000  # and what each edge adds to them


def shrink(node: Node) -> Dual:
    """Take passes until the greatest effort has stalled. Returns the best dual of the graph that is left."""
    level = 0  # of effort, as an index of EFFORTS
    node.reduce()
    for number in itertools.count():
        solve_by_subsets(node, _PASS_WORK + _PASS_WORK_PER_EDGE * node.problem.edge_count, in_passing=True)
        duals, dead = _ascend_from_two_roots(node)
        if number == 0 and node.is_root and "voronoi" in node.strategy.reductions:
            dead |= voronoi_bounds(node.problem) > node.limit
        if number in _PRUNING_PASSES and node.problem.edge_count > _WORTH_PRUNING and dead.mean() < _ENOUGH_DEAD:
            dead |= _look_for_better_trees(node, duals)

        heed_stop(node.run)
        node.require_room()
        has_effort_left = level < _effort_levels(node)
        if dead.mean() >= (_ENOUGH_DEAD if has_effort_left else _ENOUGH_DEAD_AT_LAST):
            node.problem = node.problem.without(dead)
            node.reduce()
        elif has_effort_left:
            level = _test_at_level(node, duals, dead, level)
        else:
            break
    return best_of(*duals)


def _effort_levels(node: Node) -> int:
    """How many of the EFFORTS the node's present graph is worth."""
    has_few_terminals = node.problem.edge_count > _EDGES_PER_TERMINAL * len(node.problem.terminals)
    return len(EFFORTS) if has_few_terminals and node.strategy.efforts > 1 else node.strategy.efforts


def _ascend_from_two_roots(node: Node) -> tuple[list[Dual], np.ndarray]:
    """A dual from one root, one from another that the best tree guides, and a mask of the arcs that they rule out.

    One thread leaves out the second ascent if the first rules out enough.
    """
    one, other = node.random.permutation(node.problem.terminals)[:2].tolist()
    jobs = [partial(_ascend, node, one, guided=False), partial(_ascend, node, other, guided=True)]
    duals: list[Dual] = []
    dead = np.zeros(2 * node.problem.edge_count, np.bool_)
    while jobs and dead.mean() < _ENOUGH_DEAD:
        threads = node.step_threads()
        for dual in side_by_side(node.run, jobs[:threads], threads):
            node.raise_bound(dual.bound)
            duals.append(dual)
            dead |= node.dead_arcs(dual)
        del jobs[:threads]
    return duals, dead


def _ascend(node: Node, root: int, guided: bool) -> Dual:
    """One dual ascent. It also offers a tree on the arcs that it has saturated."""
    network = node.problem.network
    heed_stop(node.run)
    guide = network.twin[arcs_of(node.best_tree(root))] if guided else None
    dual = ascend(node.problem, AscentOptions(root, node.limit, guide=guide), node.run.should_stop)
    node.note_bound(dual.bound)
    if dual.bound <= node.limit:
        node.keep(saturated_tree(network, dual), polish=not guided)
    return dual


def _look_for_better_trees(node: Node, duals: list[Dual]) -> np.ndarray:
    """Run the dearer heuristics. If they lower the limit, returns a mask of the arcs that the duals then rule out."""
    old_limit = node.limit
    prune(node, duals[-1])
    if node.problem.edge_count > _LARGE:
        restart_heuristic(node)
    else:
        recombine(node)
    dead = np.zeros(2 * node.problem.edge_count, np.bool_)
    if node.limit < old_limit:
        for dual in duals:
            node.raise_bound(dual.bound)
            dead |= node.dead_arcs(dual)
    return dead


def _test_at_level(node: Node, duals: list[Dual], dead: np.ndarray, level: int) -> int:
    """Apply the tests with one effort, and if they stall, solve the easy sides. Returns the next pass's level."""
    edges = node.problem.edge_count
    apply_tests(node, duals, dead, EFFORTS[level])
    if node.problem.edge_count <= _STALLED[level] * edges:
        return level
    has_split = split_at_cut_vertices(node, to_the_end=False)
    if has_split:
        node.reduce()
    return level + 1


def apply_tests(node: Node, duals: list[Dual], dead: np.ndarray, effort: Effort) -> None:
    """Drop the arcs in the mask `dead`, and apply the extended tests and then the basic ones."""
    of_edges = "extension" in node.strategy.reductions
    of_vertices = "elimination" in node.strategy.reductions
    if of_edges or of_vertices:
        tests = ExtendedTests(effort, of_edges, of_vertices, node.usable(duals), node.limit)
        verdict = extended_tests(node.problem, tests, node.context, node.random)
        heed_stop(node.run)
        node.problem = node.problem.bypassing(verdict.bypasses, verdict.dropped | dead)
    elif dead.any():
        node.problem = node.problem.without(dead)
    node.reduce()
