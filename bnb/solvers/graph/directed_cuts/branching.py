"""Branch-and-cut on a node's graph, with the simplex method. It branches on the non-terminals."""

import numpy as np

from bnb.engine.branch_and_cut import branch_and_cut
from bnb.engine.cutoff import Objective
from bnb.engine.cutting_planes import CutModel
from bnb.solvers.graph.directed_cuts.relaxation import Relaxation
from bnb.solvers.graph.heuristics import Tree, span, tmv
from bnb.solvers.graph.node import Node
from bnb.solvers.graph.plateau_search import PlateauSearch

_CREEP = 1e-6
_TOLERANCE = 1e-4
_CUTS_PER_ROUND = 500
_WORTH_POLISHING = 1.02  # times the cutoff
_FINEST_STEP = 1e-10  # of the dearest edge: the simplex method's tolerances hide less


def _can_close(node: Node) -> bool:
    """Whether a linear program in floating point can tell an optimal tree from the next best."""
    margin = node.run.incumbent.length - node.context.cutoff + node.context.step
    return margin > _FINEST_STEP * max(node.problem.network.cost.max(), node.limit / 100)


def _cutoff(node: Node) -> float:
    """In the costs of the node's own network."""
    return node.limit + node.context.step


def cut_and_branch(node: Node, relaxation: Relaxation) -> None:
    """Close the node, unless the run stops or the costs are too fine. It goes back to the graph of the cuts."""
    if not _can_close(node):
        return
    node.starts("cuts", "branching")
    model = relaxation.model
    node.problem = model.problem
    run = node.run.child(0.0, _cutoff(node), on_bound=node.note_bound, nodes_as="nodes")
    network, plateau = node.problem.network, PlateauSearch(node)

    def offer(tree: Tree) -> float:
        plateau.adopt(tree := node.keep(tree, polish=tree.cost <= _WORTH_POLISHING * run.incumbent.length))
        plateau.step(node.random)
        run.incumbent.offer(_cutoff(node), None)
        return tree.cost

    def settle(chosen: np.ndarray) -> float:
        allowed = network.is_terminal.copy()
        allowed[model.steiner[chosen]] = True
        return offer(span(network, allowed, network.cost, model.root))

    program = CutModel(
        model.costs,
        model.degree_rows(),
        n_decisions=len(model.steiner),
        separate=lambda point: model.separate(point, _TOLERANCE, _CREEP, model.targets, run.should_stop)[0],
        offer_near=lambda point: offer(tmv(network, model.arc_values(point), model.root)),
        settle=settle,
        objective=Objective(node.context.step),
        cuts_per_round=_CUTS_PER_ROUND,
        first_cuts=relaxation.binding_cuts(),
        steepest_edge=True,
    )
    branch_and_cut(program, run, node.context.threads)
    node.raise_bound()
