"""Heuristics that cut a node's graph down to what good trees or a relaxation use, and search what is left.

Such a part may lack every shortest tree, so only its trees go back to the node, and never its bound.
"""

import contextlib
import dataclasses
from functools import partial

import numpy as np

from bnb.solvers.graph.context import Strategy
from bnb.solvers.graph.duals.ascent import AscentOptions, ascend
from bnb.solvers.graph.duals.dual import Dual, detours
from bnb.solvers.graph.heuristics.construction import RootedTree, arcs_of, saturated_tree, shortest_path_tree
from bnb.solvers.graph.memory import PART_BYTES
from bnb.solvers.graph.network import DROPPED, Network, editable
from bnb.solvers.graph.node import RECENT_TREES, Node, NodeClosed
from bnb.solvers.graph.subproblem import Subproblem

# Tuning: these trade time against the chance of a better tree. Chosen, not measured.
_NOISE = 0.3  # the greatest relative change of a cost in a restart
_PRUNED_TO = 0.5  # the share of the edges that a step of pruning keeps, apart from ties
_WORTH_PRUNING = 0.05  # the share that it must drop
_USED = 0.05  # rounding keeps a vertex where more than this enters it in the relaxation,
_SURE = 0.9  # and may make it a terminal above this
_MOST_LEFT = 0.8  # of the non-terminals; a larger part is about as hard as the whole
_WORTH_CUTS = 5000  # edges of the node: with fewer, reductions alone do well enough on the union of some trees
_WORTH_BRANCHING = 1500  # edges of a part: with more, it is not worth the simplex method
_PART_WORK = 24  # nodes, rounds of cuts and LPs of a search in a part


def restart_heuristic(node: Node) -> None:
    """Grow trees on costs with noise, and recombine them."""
    network = node.problem.network

    def restart(random: np.random.Generator) -> None:
        noise = 1 + _NOISE * random.random(node.problem.edge_count)[network.edge]
        root = int(random.choice(node.problem.terminals))
        node.keep(shortest_path_tree(network, network.cost * noise, root))
        node.raise_bound()

    for _ in range(node.strategy.restarts // RECENT_TREES):
        node.side_by_side([partial(restart, random) for random in node.random.spawn(RECENT_TREES)])
        recombine(node)


def prune(node: Node, dual: Dual) -> None:
    """Polzin and Vahdati Daneshmand's idea: drop the edges that a dual likes least, reduce, and ascend again."""
    if not node.strategy.restarts or not _has_room_for_a_part(node):
        return
    part = Node(node.context, node.problem, 0.0, node.random, is_root=False)
    tree = node.best_tree(dual.root)
    with contextlib.suppress(NodeClosed):  # only the part is closed
        while True:
            unlikely = _unlikely_arcs(part.problem.network, dual, tree)
            if unlikely.mean() < _WORTH_PRUNING:
                break
            part.problem = part.problem.without(unlikely)
            part.reduce()
            dual = ascend(part.problem, AscentOptions(part.random_terminal()), node.run.should_stop)
            part.raise_bound(dual.bound)
            tree = part.keep(saturated_tree(part.problem.network, dual))
    node.trees = [*part.trees[:1], *node.trees]
    node.raise_bound()


def _unlikely_arcs(network: Network, dual: Dual, tree: RootedTree) -> np.ndarray:
    """A mask of the arcs with the longest detours. The tree's edges are spared, so that the terminals stay joined."""
    detour = detours(network, dual, np.inf)
    detour[arcs_of(tree)] = 0.0
    detour[network.twin[arcs_of(tree)]] = 0.0
    return detour > np.quantile(detour, _PRUNED_TO, method="lower")


def recombine(node: Node, support: np.ndarray | None = None) -> None:
    """Search the subgraph on the vertices of the best and the recent trees, and on those in the mask `support`."""
    if not node.strategy.recombination or not node.trees or not _has_room_for_a_part(node):
        return
    problem = node.problem
    head = problem.network.head
    inside = node.best_tree(node.random_terminal()).inside
    inside[head[problem.usage(np.concatenate(node.trees)) == 1]] = True
    strategy = dataclasses.replace(node.strategy, cuts=node.strategy.cuts and problem.edge_count > _WORTH_CUTS)
    if support is not None:  # a relaxation's support is wide and comes often, so its search is light
        inside |= support
        strategy = dataclasses.replace(strategy, efforts=0, cuts=False)
    _search_part(node, problem.without(~inside[head]), strategy)


def round_point(node: Node, arc_values: np.ndarray) -> None:
    """Search the vertices that a relaxation or the best tree uses, with those on which they agree as terminals."""
    if not node.strategy.recombination or not _has_room_for_a_part(node):
        return
    network = node.problem.network
    in_tree = node.best_tree(node.random_terminal()).inside
    entering = np.bincount(network.head, arc_values, len(in_tree))
    is_kept = in_tree | (entering > _USED)
    edits = editable(network)
    edits.fate[network.edge[~is_kept[network.head]]] = DROPPED
    edits.is_terminal[in_tree & (entering > _SURE)] = True
    _search_part(node, node.problem.edited(edits), node.strategy)


def _search_part(node: Node, part: Subproblem, strategy: Strategy) -> None:
    """Search a part on a budget, if it is much easier than the node's graph, and take over its best tree."""
    if _non_terminals(part) < _MOST_LEFT * _non_terminals(node.problem):
        branching = strategy.cuts and strategy.branching and part.edge_count < _WORTH_BRANCHING
        light = dataclasses.replace(strategy, restarts=0, labelling=False, volume="", branching=branching)
        length, _, solution = node.run.incumbent.snapshot()
        run = node.child_run(length, _PART_WORK, solution)
        context = dataclasses.replace(node.context, run=run, strategy=light)
        with contextlib.suppress(MemoryError):  # the node can go on without this heuristic
            context.search(Node(context, part, 0.0, node.random))
        node.run.incumbent.offer(run.incumbent.length, run.incumbent.solution)
    node.raise_bound()


def _has_room_for_a_part(node: Node) -> bool:
    return node.context.has_room(PART_BYTES * node.problem.size)


def _non_terminals(problem: Subproblem) -> int:
    return problem.vertex_count - len(problem.terminals)
