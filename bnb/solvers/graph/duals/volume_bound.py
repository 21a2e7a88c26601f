"""Raises a node's bound with the volume algorithm, from a dual ascent's potentials: step 6 of docs/graphs.md."""

from collections.abc import Callable

import numpy as np

from bnb.solvers.graph.duals.dual import Dual, best_of
from bnb.solvers.graph.duals.flow_oracle import MOST_SHRINKING, FlowOracle
from bnb.solvers.graph.heuristics.construction import VOLUMETRIC
from bnb.solvers.graph.network import DROPPED, editable
from bnb.solvers.graph.node import Node, NodeClosed
from bnb.solvers.graph.reductions.degree_tests import reduce_degrees
from bounds.volume import Stop, Volume, maximize

# Tuning: these trade time against the height of the bound. Chosen, not measured.
_FIRST_STAGE = 200  # oracle calls between two looks at the trees and reduced costs,
_STAGE_GROWTH = 1 / 3  # or this share of the calls so far, if that is more
_WARM_UP = 500  # calls before which little progress means nothing
_STALL = 0.1  # a stage stalls if it closes no more than this share of the gap
_PATIENCE = 2  # the run ends after so many stalls in a row
_WORTH_RESTARTING = 0.25  # the share of edges that must be ruled out, since a restart loses the averages
_CALL_WORK = 10_000  # what a call costs beyond its potentials, in the labelling search's units


def climb(node: Node, dual: Dual, after_stage: Callable[[Dual, np.ndarray, int], None]) -> Dual:
    """Run until the bound stalls, dropping edges on the way, and return the best dual of the graph that is left.

    `after_stage` gets that dual, the primal estimate by arc, and the work so far.
    """
    oracle, volume = _start(node, dual)
    stalls = 0
    work = 0
    while stalls < _PATIENCE:
        calls_before = volume.calls
        stalls = _run_stage(node, volume, stalls)
        work += (volume.calls - calls_before) * (dual.potentials.size + _CALL_WORK)

        dual = best_of(oracle.certify(volume.multipliers), dual)
        node.raise_bound(dual.bound)
        _offer_tree_near(node, volume.primal)
        after_stage(dual, volume.primal, work)

        dead = node.dead_arcs(dual)
        if dead.mean() > _WORTH_RESTARTING and stalls < _PATIENCE:
            dual = _drop_edges(node, dual, dead)
            oracle, volume = _start(node, dual)
    return dual


def _start(node: Node, dual: Dual) -> tuple[FlowOracle, Volume]:
    """A good dual sits in a kink that no step leaves. Shrunk by about twice its gap, it has slack on every arc."""
    upper_bound = node.network_cutoff
    relative_gap = 1 - dual.bound / max(upper_bound, dual.bound, 1.0)
    kept = 1 - min(MOST_SHRINKING, 2 * relative_gap)
    oracle = FlowOracle(node.problem.network, dual.root, dual.targets, one_parent=True)
    return oracle, Volume(oracle, kept * dual.potentials, upper_bound, node.strategy.volume)


def _run_stage(node: Node, volume: Volume, stalls: int) -> int:
    """Take a stage's steps, and return the new number of stalls in a row. A run that has ended has no patience left."""
    volume.upper_bound = node.network_cutoff
    bound_before = volume.bound
    calls_before = volume.calls
    until = calls_before + max(_FIRST_STAGE, int(_STAGE_GROWTH * calls_before))
    stop = maximize(volume, granularity=node.context.step, max_calls=until, should_stop=node.run.should_stop)
    node.run.count(oracle_calls=volume.calls - calls_before)
    if stop != Stop.LIMIT:
        return _PATIENCE
    is_slow = volume.bound - bound_before <= _STALL * (volume.upper_bound - bound_before)
    return stalls + 1 if is_slow and calls_before > _WARM_UP else 0


def _offer_tree_near(node: Node, primal: np.ndarray) -> None:
    """Keep the best tree that the paper's three heuristics make of the primal estimate."""
    root = node.random_terminal()
    trees = [heuristic(node.problem.network, primal, root) for heuristic in VOLUMETRIC.values()]
    node.keep(min(trees, key=lambda tree: tree.cost))
    node.raise_bound()


def _drop_edges(node: Node, dual: Dual, dead: np.ndarray) -> Dual:
    """Drop the arcs in a mask, and return the dual on what is left. Contracting none keeps the potentials as good."""
    edits = editable(node.problem.network)
    edits.fate[node.problem.network.edge[dead]] = DROPPED
    if "degree" in node.strategy.reductions:
        reduce_degrees(node.problem.network, edits, may_fix=False)
    node.problem = node.problem.edited(edits)
    if node.problem.has_isolated_terminal:
        raise NodeClosed
    number = node.problem.vertex_number
    oracle = FlowOracle(node.problem.network, int(number[dual.root]), number[dual.targets], one_parent=True)
    return oracle.certify(dual.potentials[number >= 0])
