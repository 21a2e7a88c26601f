"""Branching on vertices, which is step 7 of docs/graphs.md.

A node that `node_work` leaves open has two children: a non-terminal becomes a terminal in one, and is deleted in the
other. Every tree of the node is a tree of one of them. The engine keeps the frontier and the threads.
"""

import dataclasses
import itertools
from typing import NamedTuple

import numpy as np

from bnb.engine.branch_and_bound import Explorer, Outcome, branch_and_bound
from bnb.engine.run import Run
from bnb.solvers.graph.context import Context, Strategy
from bnb.solvers.graph.heuristics.construction import arcs_of, shortest_path_tree
from bnb.solvers.graph.heuristics.plateau_search import PlateauSearch
from bnb.solvers.graph.memory import STEP_BYTES
from bnb.solvers.graph.node import Node
from bnb.solvers.graph.node_work import work_on
from bnb.solvers.graph.subproblem import Subproblem

# Tuning: these trade the time of a child against its trees and its bound. Chosen, not measured.
_FEW_TERMINALS = 20  # a quick child runs the labelling search only up to here
_PLATEAU_NODES = 200  # so many children take a step of the plateau search, and later ones ever fewer
_POLISHING_SHARE = 0.1  # of the quick children run the local search


class _WaitingChild(NamedTuple):
    """A child in the frontier. Its graph is built only when its turn comes, so that two children share one."""

    parent: Subproblem
    vertex: int
    is_required: bool  # the vertex becomes a terminal; otherwise it is deleted
    with_volume: bool  # the volume algorithm paid in the parent; otherwise this is a *quick* child

    def problem(self) -> Subproblem:
        if self.is_required:
            return self.parent.requiring(self.vertex)
        return self.parent.without(self.parent.network.head == self.vertex)


def search(run: Run, step: float, strategy: Strategy, problem: Subproblem) -> None:
    """Search a whole graph. Trees and bounds go to the run's incumbent."""
    run.stage = "reducing and bounding"
    run.count(nodes=1)
    context = Context(run, step, strategy, search_node, run.threads)
    root = Node(context, problem, run.incumbent.lower_bound, np.random.default_rng(run.options.seed))
    del problem  # so that its memory is freed once the root has a smaller graph
    search_node(root)


def search_node(root: Node) -> None:
    """Close the root of a run, as far as its strategy and the run's limits allow."""
    is_open = work_on(root)
    if is_open and root.strategy.branching and not root.run.should_stop():
        _branch(root)


def _branch(root: Node) -> None:
    """Explore the root's descendants on threads, and between them look for better trees of the root's graph."""
    context = root.context
    randoms = root.random.spawn(context.threads)
    plateau = PlateauSearch(root)
    numbers = itertools.count(1)  # of the children, over all threads

    def new_explorer() -> Explorer:
        random = randoms.pop()

        def explore(taken: list[tuple[float, _WaitingChild]]) -> Outcome:
            ((bound, child),) = taken
            if random.random() < _PLATEAU_NODES / next(numbers):
                plateau.step(random)
            return _explore(context, child, bound, random)

        return explore

    root.run.stage = "branching"
    children = _children(root)
    branch_and_bound(root.run, children, new_explorer, subproblem_bytes=root.problem.nbytes, threads=context.threads)


def _explore(context: Context, child: _WaitingChild, bound: float, random: np.random.Generator) -> Outcome:
    """Build a child and work on it. Then it is closed, or split in two."""
    context = dataclasses.replace(context, threads=1)
    context.require_room(STEP_BYTES * child.parent.size)
    problem = child.problem()
    strategy = _child_strategy(context.strategy)
    if not child.with_volume:
        strategy = _quick_strategy(strategy, problem, random)
    node = Node(dataclasses.replace(context, strategy=strategy), problem, bound, random, is_root=False)
    context.run.count(nodes=1)

    is_open = work_on(node)
    if not is_open:
        return Outcome(open=[], closed_bound=node.bound)
    if context.run.should_stop():
        return Outcome(open=[(node.bound, child)], closed_bound=np.inf)
    return Outcome(open=_children(node), closed_bound=np.inf)


def _child_strategy(strategy: Strategy) -> Strategy:
    """A child leaves out the dearest steps, and its own children go to the root's frontier."""
    return dataclasses.replace(strategy, restarts=0, cuts=False, branching=False)


def _quick_strategy(strategy: Strategy, problem: Subproblem, random: np.random.Generator) -> Strategy:
    """Where the LP is little better than dual ascent, many quick nodes do best."""
    labelling = strategy.labelling and len(problem.terminals) <= _FEW_TERMINALS
    local_search = strategy.local_search and random.random() < _POLISHING_SHARE
    return dataclasses.replace(strategy, volume="", labelling=labelling, efforts=1, local_search=local_search)


def _children(node: Node) -> list[tuple[float, _WaitingChild]]:
    """Both children, each with the node's bound."""
    vertex = _branching_vertex(node)
    return [
        (node.bound, _WaitingChild(node.problem, vertex, is_required, node.volume_pays))
        for is_required in (True, False)
    ]


def _branching_vertex(node: Node) -> int:
    """The non-terminal with the most edges in a good tree, and of those the one with the most edges in the graph."""
    network = node.problem.network
    tree = node.keep(shortest_path_tree(network, network.cost, node.random_terminal()))
    tree_degree = np.bincount(network.head[arcs_of(tree)], minlength=len(tree.inside)) + tree.inside
    degree = np.diff(network.first)
    score = tree_degree * (degree.max() + 1) + degree
    return int(np.argmax(np.where(network.is_terminal, -1, score)))
