"""Branch-and-cut on a node's graph, with the simplex method. It branches on the non-terminals."""

import numpy as np

from bnb.engine.branch_and_cut import branch_and_cut
from bnb.engine.cutoff import Objective
from bnb.engine.cutting_planes import CutModel
from bnb.solvers.graph.directed_cuts.relaxation import CutRelaxation
from bnb.solvers.graph.heuristics.construction import RootedTree, span, tmv
from bnb.solvers.graph.heuristics.plateau_search import PlateauSearch
from bnb.solvers.graph.node import Node
from bounds.cut_pool import Rows

# Tuning: the engine's bounds are valid whatever these are, so they trade only time. Chosen, not measured.
_TOLERANCE = 1e-4  # by which a row must be violated to be separated
_CREEP = 1e-6
_CUTS_PER_ROUND = 500
_WORTH_POLISHING = 1.02  # times the cutoff: a dearer tree gets no local search
_FINEST_OF_EDGE = 1e-10  # the simplex method's tolerances hide differences below this share of the dearest edge,
_FINEST_OF_TREE = 1e-12  # and rounding hides those below this share of a tree


def cut_and_branch(node: Node, relaxation: CutRelaxation) -> None:
    """Close the node, unless the run stops or the costs are too fine.

    The node goes back to the graph that the relaxation's cuts are of, which later reductions may have left behind.
    """
    if not _can_close(node):
        return
    node.announce("cuts", "branching")
    formulation = relaxation.formulation
    node.problem = formulation.problem
    network = node.problem.network
    # This run counts costs in the network. It holds no trees, but only follows the node's cutoff.
    run = node.run.child(0.0, node.network_cutoff, on_bound=node.note_bound, nodes_as="nodes")
    plateau = PlateauSearch(node)

    def offer(tree: RootedTree) -> float:
        tree = node.keep(tree, polish=tree.cost <= _WORTH_POLISHING * run.incumbent.length)
        plateau.adopt(tree)
        plateau.step(node.random)
        run.incumbent.offer(node.network_cutoff, None)
        return tree.cost

    def separate(point: np.ndarray) -> Rows:
        rows, _ = formulation.separate(point, _TOLERANCE, _CREEP, formulation.targets, run.should_stop)
        return rows

    def offer_near(point: np.ndarray) -> None:
        offer(tmv(network, formulation.arc_values(point), formulation.root))

    def settle(is_chosen: np.ndarray) -> float:
        """Once the non-terminals are chosen, a spanning tree is shortest."""
        allowed = network.is_terminal.copy()
        allowed[formulation.non_terminals[is_chosen]] = True
        return offer(span(network, allowed, network.cost, formulation.root))

    model = CutModel(
        formulation.costs,
        formulation.degree_rows(),
        n_decisions=len(formulation.non_terminals),
        separate=separate,
        offer_near=offer_near,
        settle=settle,
        objective=Objective(node.context.step),
        cuts_per_round=_CUTS_PER_ROUND,
        first_cuts=relaxation.binding_cuts(),
        steepest_edge=True,
    )
    branch_and_cut(model, run, node.context.threads)
    node.raise_bound()


def _can_close(node: Node) -> bool:
    """Whether a linear program in floating point can tell the incumbent from the dearest tree of interest."""
    difference = node.run.incumbent.length - node.context.cutoff + node.context.step
    return difference > max(_FINEST_OF_EDGE * node.problem.network.cost.max(), _FINEST_OF_TREE * node.limit)
