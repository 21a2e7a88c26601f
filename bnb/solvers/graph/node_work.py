"""What is tried on a node before it is split: the cheapest step first, and all again once its graph has shrunk.

The steps are numbered as in docs/graphs.md. Any of them may end the work by raising `NodeClosed` or `RunStopped`.
"""

import numpy as np

from bnb.engine.stopping import RunStopped
from bnb.solvers.graph.decomposition import split_at_cut_vertices, split_at_terminal_pairs
from bnb.solvers.graph.directed_cuts.relaxation import CutRelaxation, cuts_fit
from bnb.solvers.graph.dp.attempts import can_label, label, solve_by_subsets
from bnb.solvers.graph.duals.ascent import AscentOptions, ascend
from bnb.solvers.graph.duals.dual import Dual
from bnb.solvers.graph.duals.flow_oracle import potentials_fit
from bnb.solvers.graph.duals.volume_bound import climb
from bnb.solvers.graph.heuristics.plateau_search import PlateauSearch
from bnb.solvers.graph.heuristics.subgraphs import recombine, restart_heuristic
from bnb.solvers.graph.node import Node, NodeClosed
from bnb.solvers.graph.reductions.extended_tests import EFFORTS
from bnb.solvers.graph.shrinking import apply_tests, shrink

# Tuning: these choose among steps that are all valid, so they trade only time. Chosen, not measured.
_LEFT_AFTER_BOUNDS = 0.5  # a new round starts once a relaxation leaves at most this share of the edges
_LEFT_AFTER_SIDES = 0.8  # the same after sides have gone, which take their part of the gap with them
_TABLE_WORK_PER_EDGE = 100_000  # nanoseconds that the full table may take before a relaxation is tried
_MOST_TABLE_WORK = 5e9  # nanoseconds that it may take where the directed cuts leave a wide gap
_FEW_TERMINALS = 64  # with more, potentials add nothing to the directed cuts
_FEW_EDGES = 800  # with fewer, branch-and-cut is quick
_CUTS_PAY = 0.6  # the share of the dual ascent's gap that the directed cuts must close to be used in branching
_VOLUME_PAYS = 0.6  # the same for the volume algorithm
_LABELLING_WORK_PER_EDGE = 2000  # for the first labelling search
_VOLUME_OVER_LABELLING = 3  # the volume algorithm's work so far over that of a labelling search between its stages
_IN_SUPPORT = 0.1  # a vertex counts as used by the primal estimate where more than this enters it


def work_on(node: Node) -> bool:
    """Take rounds for as long as they pay, and say whether the node is still open. Its bound is valid either way."""
    try:
        has_shrunk = True
        while has_shrunk:
            has_shrunk = _take_round(node)
    except NodeClosed:
        node.note_bound(np.inf)
        return False
    except RunStopped:
        pass
    return True


def _take_round(node: Node) -> bool:
    """Try each step once. Returns True as soon as the graph has shrunk so much that the cheap steps should go again."""
    # Steps 1 to 3: dual ascent, heuristics, reductions and easy sides.
    dual = shrink(node)
    edges = node.problem.edge_count
    ascent_gap = node.gap(dual)
    solve_by_subsets(node, _TABLE_WORK_PER_EDGE * edges)

    # Step 4: the directed cut relaxation.
    relaxation = _bound_by_cuts(node, dual)
    if node.problem.edge_count <= _LEFT_AFTER_BOUNDS * edges:
        return True
    cuts_pay = relaxation is not None and relaxation.gap < (1 - _CUTS_PAY) * ascent_gap

    # Steps 5 and 6: the dynamic programs and the volume algorithm.
    if node.strategy.branching and not cuts_pay:
        solve_by_subsets(node, _MOST_TABLE_WORK)
    if relaxation is None:
        _bound_by_potentials(node, dual)
    elif _potentials_may_beat_cuts(node, cuts_pay):
        _bound_by_potentials(node, None)  # step 4 has changed the graph that `dual` is of
    if node.problem.edge_count <= _LEFT_AFTER_BOUNDS * edges:
        return True

    # Branching is near, so a better tree and the hard sides of step 3 are worth their time.
    _walk_plateau(node)
    if not node.strategy.branching:
        return False
    has_split = _solve_all_sides(node)
    if has_split and node.problem.edge_count <= _LEFT_AFTER_SIDES * edges:
        return True

    # The end of step 4. A node that stays open goes to step 7, in `search`.
    if relaxation is not None and _prefers_branch_and_cut(node, cuts_pay):
        _branch_and_cut(node, relaxation)
    return False


def _bound_by_cuts(node: Node, dual: Dual) -> CutRelaxation | None:
    """Tighten the directed cut relaxation, and reduce the graph with its dual. None if it is off or too large."""
    if not node.strategy.cuts or not cuts_fit(node):
        return None
    node.announce("cuts", "cutting")
    relaxation = CutRelaxation(node, dual)
    relaxation.tighten(few_edges=_LEFT_AFTER_BOUNDS * node.problem.edge_count)
    apply_tests(node, [relaxation.dual], node.dead_arcs(relaxation.dual), EFFORTS[-1])
    return relaxation


def _potentials_may_beat_cuts(node: Node, cuts_pay: bool) -> bool:
    cuts_will_do = cuts_pay and node.problem.edge_count < _FEW_EDGES
    return len(node.problem.terminals) <= _FEW_TERMINALS and not cuts_will_do


def _bound_by_potentials(node: Node, dual: Dual | None) -> None:
    """The labelling search and the volume algorithm, which both need a potential for each vertex and terminal.

    `dual` is a dual ascent's on the node's present graph, if there is one. Where the potentials do not fit, only the
    restarts of the heuristic and the reduced-cost test are left.
    """
    problem = node.problem
    strategy = node.strategy
    is_wanted = strategy.labelling or bool(strategy.volume)
    with_potentials = is_wanted and potentials_fit(problem, node.memory_left)
    if with_potentials or dual is None:
        node.require_room()
        root = node.random_terminal() if dual is None else dual.root
        dual = ascend(problem, AscentOptions(root, node.limit, with_potentials), node.run.should_stop)
        node.raise_bound(dual.bound)

    if can_label(node, dual):
        node.announce("dp", "dynamic program")
        label(node, dual, _LABELLING_WORK_PER_EDGE * problem.edge_count)
    restart_heuristic(node)
    if strategy.volume and with_potentials:
        dual = _bound_by_volume(node, dual)
    _drop_dead_edges(node, dual)


def _bound_by_volume(node: Node, dual: Dual) -> Dual:
    """The volume algorithm, with labelling searches on its duals that take about as long. Returns its best dual."""
    work_so_far = 0
    work_at_last_labelling = 0

    def after_stage(best: Dual, primal: np.ndarray, work: int) -> None:
        nonlocal work_so_far, work_at_last_labelling
        work_so_far = work
        entering = np.bincount(node.problem.network.head, primal, node.problem.vertex_count)
        recombine(node, support=entering > _IN_SUPPORT)
        if work > 2 * work_at_last_labelling:
            work_at_last_labelling = work
            label(node, best, work // _VOLUME_OVER_LABELLING)

    node.announce(node.strategy.volume, "volume algorithm")
    ascent_gap = node.gap(dual)
    dual = climb(node, dual, after_stage)
    label(node, dual, work_so_far)
    node.volume_pays |= node.gap(dual) < (1 - _VOLUME_PAYS) * ascent_gap
    return dual


def _drop_dead_edges(node: Node, dual: Dual) -> None:
    node.raise_bound(dual.bound)
    dead = node.dead_arcs(dual)
    if dead.any():
        node.require_room()
        node.problem = node.problem.without(dead)
        node.reduce()


def _walk_plateau(node: Node) -> None:
    if node.strategy.restarts:
        node.require_room()
        PlateauSearch(node).walk(node.random)
        node.raise_bound()


def _solve_all_sides(node: Node) -> bool:
    """Step 3 without a budget, and with pairs of terminals as separators too. Says whether the graph has shrunk."""
    at_vertices = split_at_cut_vertices(node, to_the_end=True)
    at_pairs = split_at_terminal_pairs(node)
    if at_vertices or at_pairs:
        node.reduce()
    return at_vertices or at_pairs


def _prefers_branch_and_cut(node: Node, cuts_pay: bool) -> bool:
    """Where both relaxations pay, it is left to step 7, whose children then run the volume algorithm too."""
    return node.run.options.method == "cuts" or (cuts_pay and not node.volume_pays)


def _branch_and_cut(node: Node, relaxation: CutRelaxation) -> None:
    with node.run.clock.paused():  # most searches never need HiGHS, so it is imported late
        from bnb.solvers.graph.directed_cuts.branching import cut_and_branch

    cut_and_branch(node, relaxation)
