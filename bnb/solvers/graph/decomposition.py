"""Solves the small sides of separators by themselves, and keeps of each only what its best trees need.

This is step 3 of docs/graphs.md. `reductions/separators.py` finds the sides.
"""

import dataclasses
from functools import partial
from typing import NamedTuple

import numpy as np

from bnb.engine.side_by_side import side_by_side
from bnb.solvers.graph.context import Context
from bnb.solvers.graph.network import DROPPED, FIXED, Edits, Network, editable
from bnb.solvers.graph.node import Node
from bnb.solvers.graph.reductions.separators import Side, sides_of_cut_vertices, sides_of_terminal_pairs
from bnb.solvers.graph.subproblem import Subproblem, new_problem
from geometry.ranges import joined_ranges

# Validity: a closed node's bound is the cutoff, but its best tree may be dearer than its optimum by the loss. So the
# loss must stay within the gap, which any share below 1 ensures, since the node's bound is at most the incumbent.
_LOSS_SHARE = 0.5

# Tuning: these keep a step that may gain nothing from holding up the search. Chosen, not measured.
_MOST_PAIR_WORK = 50_000_000  # terminals times edges, for finding the pairs
_EASY_WORK = 200  # nodes, rounds of cuts and LPs of a search on a budget


class _SolvedSide(NamedTuple):
    """What is known of a side, in edges of the node's network."""

    edges: np.ndarray  # all of the side
    needed: np.ndarray  # those of its best trees
    loss: float  # by which a tree may be dearer for using only those


def split_at_cut_vertices(node: Node, to_the_end: bool) -> bool:
    """Replace each side of one vertex by its shortest tree, and say whether the graph has shrunk.

    A tree reaches the side's terminals only through that vertex, so its part in the side is a tree of its own. Unless
    `to_the_end`, a side that takes long is left as it is.
    """
    if "decomposition" not in node.strategy.reductions:
        return False
    sides = sides_of_cut_vertices(node.problem, node.random_terminal())
    if to_the_end:
        return _replace_sides(node, sides, np.inf)
    return _replace_sides(node, [side for side in sides if len(side.vertices) <= node.largest_side], _EASY_WORK)


def split_at_terminal_pairs(node: Node) -> bool:
    """Replace each side of two terminals by the edges of two shortest trees, and say whether the graph has shrunk.

    A tree joins the two either within the side or outside it. In the second case its part in the side is a tree of
    the graph in which the two are one vertex. Either part can be swapped for the shortest of its kind.
    """
    problem = node.problem
    if "decomposition" not in node.strategy.reductions or len(problem.terminals) * problem.edge_count > _MOST_PAIR_WORK:
        return False
    sides = sides_of_terminal_pairs(problem, node.random_terminal(), node.run.should_stop)
    return _replace_sides(node, sides, np.inf)


def _replace_sides(node: Node, sides: list[Side], most_work: float) -> bool:
    """Drop the edges that the solved sides do not need, and fix the trees of those that hang from one vertex."""
    if not sides:
        return False
    node.require_room()
    edits = editable(node.problem.network)
    loss = node.problem.loss
    has_shrunk = False
    for side, solved in zip(sides, _solve_sides(node, sides, most_work), strict=True):
        if solved is None:
            node.largest_side = min(node.largest_side, len(side.vertices) // 2)
        elif loss + solved.loss <= node.run.search_gap * node.bound * _LOSS_SHARE:
            has_one_tree = len(side.separator) == 1
            edits.fate[solved.edges] = DROPPED
            edits.fate[solved.needed] = FIXED if has_one_tree else solved.needed
            loss += solved.loss
            has_shrunk |= has_one_tree or len(solved.needed) < len(solved.edges)
    if has_shrunk:
        node.problem = dataclasses.replace(node.problem.edited(edits), loss=loss)
    node.raise_bound()
    return has_shrunk


def _solve_sides(node: Node, sides: list[Side], most_work: float) -> list[_SolvedSide | None]:
    context = dataclasses.replace(node.context, threads=max(node.context.threads // len(sides), 1))
    randoms = node.random.spawn(len(sides))
    jobs = [
        partial(_solve_side, node, context, side, most_work, random)
        for side, random in zip(sides, randoms, strict=True)
    ]
    return side_by_side(node.run, jobs, node.context.threads)


def _solve_side(
    node: Node, context: Context, side: Side, most_work: float, random: np.random.Generator
) -> _SolvedSide | None:
    """Search each graph of a side. None if one of them is not proved.

    A graph that has no tree within the node's limit needs no edge, since no whole tree of interest has such a part.
    """
    edges, graphs = _graphs_of(node.problem.network, side)
    needed = [edges[:0]]
    loss = 0.0
    for graph in graphs:
        run = node.child_run(node.network_cutoff, most_work)
        context.search(Node(dataclasses.replace(context, run=run), graph, 0.0, random))
        node.run.count(parts=1)
        length, bound, solution = run.incumbent.snapshot()
        if not run.proved or (solution is None and bound < length):
            return None
        if solution is not None:
            needed.append(solution)
            loss = max(loss, length - bound)
    return _SolvedSide(edges, np.unique(np.concatenate(needed)), loss)


def _graphs_of(network: Network, side: Side) -> tuple[np.ndarray, list[Subproblem]]:
    """The edges at a side's vertices, and the graphs on them that must be solved.

    In the first graph the separator's vertices are terminals. If there are two, a second graph has them as one
    terminal. The "user's edges" of these graphs are the edges of `network`.
    """
    starts = network.first[side.vertices]
    arcs = joined_ranges(starts, network.first[side.vertices + 1] - starts)
    edges, one_arc_each = np.unique(network.edge[arcs], return_index=True)
    arcs = arcs[one_arc_each]

    vertices = np.append(side.separator, side.vertices)  # in the order of their new numbers
    order = np.argsort(vertices)
    old_ends = network.head[np.column_stack([arcs, network.twin[arcs]])]
    ends = order[np.searchsorted(vertices, old_ends, sorter=order)]

    graphs = []
    for lowest in range(len(side.separator)):  # with 1, the edges of vertex 0 move to vertex 1
        is_terminal = network.is_terminal[vertices]
        is_terminal[:lowest] = False
        is_terminal[lowest : len(side.separator)] = True
        edits = Edits(np.maximum(ends, lowest), network.cost[arcs], np.arange(len(arcs)), is_terminal)
        graphs.append(new_problem(edits, edges))
    return edges, graphs
