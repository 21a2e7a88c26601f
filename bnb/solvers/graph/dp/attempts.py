"""Tries a dynamic program on a node, within a budget of work."""

from bnb.solvers.graph.dp.guided import MAX_TERMINALS, LabelBudget, label_trees
from bnb.solvers.graph.dp.subsets import shortest_tree_vertices, subset_bytes, subset_work
from bnb.solvers.graph.duals.dual import Dual
from bnb.solvers.graph.heuristics.construction import span
from bnb.solvers.graph.node import Node, NodeClosed

# Tuning: chosen, not measured.
_FEW_BYTES = 2**20  # so few that asking for the free memory would cost more
_MOST_BYTES = 2**30  # for one table or one store of labels


def solve_by_subsets(node: Node, most_work: float, in_passing: bool = False) -> None:
    """Close the node with the full table, if that fits and takes no more than about `most_work` nanoseconds.

    `in_passing` is for the last crumbs of another method's work, which should not give the run another name.
    """
    problem = node.problem
    if not node.strategy.subsets or subset_work(problem) > most_work:
        return
    if subset_bytes(problem) > _FEW_BYTES and subset_bytes(problem) > _memory_for(node):
        return
    if not in_passing or node.run.method == "reductions":
        node.announce("dp", "dynamic program")
    inside = shortest_tree_vertices(problem, node.run.should_stop)
    if inside is not None:
        node.context.offer(problem, span(problem.network, inside, problem.network.cost, int(problem.terminals[0])))
        raise NodeClosed
    node.raise_bound()


def can_label(node: Node, dual: Dual) -> bool:
    return node.strategy.labelling and len(node.problem.terminals) <= MAX_TERMINALS and dual.potentials.size > 0


def label(node: Node, dual: Dual, work: int) -> None:
    """Run the labelling search, if it can run. It raises the bound even where its work runs out."""
    if not can_label(node, dual):
        return
    network = node.problem.network
    node.raise_bound(dual.bound)
    budget = LabelBudget(work, _memory_for(node))
    found = label_trees(network, dual, node.limit, node.context.step, budget, node.run.should_stop)
    node.run.count(labels=found.labels)
    if found.arcs is not None:
        inside = network.is_terminal.copy()
        inside[network.head[found.arcs]] = True
        node.keep(span(network, inside, network.cost, dual.root))
    node.raise_bound(found.bound)  # it holds only below that tree's cost, so the tree must lower the cutoff first


def _memory_for(node: Node) -> int:
    return min(node.memory_left() // 2, _MOST_BYTES)
