"""`bnb bound` for graphs: one volume algorithm on the preprocessed graph, without the rest of the search.

This is the experiment of Bahiense, Maculan and Sagastizábal, "The volume algorithm revisited: relation with bundle
methods", section 7. docs/volume.md describes it.
"""

import math

import numpy as np

from bnb.base.status import Status
from bnb.engine.run import Run
from bnb.problems.graph.instance import GraphInstance
from bnb.solvers.graph.context import REDUCTIONS
from bnb.solvers.graph.duals.ascent import AscentOptions, ascend
from bnb.solvers.graph.duals.flow_oracle import MOST_SHRINKING, FlowOracle, potentials_fit
from bnb.solvers.graph.heuristics.construction import VOLUMETRIC, arcs_of
from bnb.solvers.graph.heuristics.local_search import improved
from bnb.solvers.graph.memory import require_room_for_root
from bnb.solvers.graph.prepare import prepare
from bnb.solvers.graph.reductions.basic import reduced
from bnb.solvers.graph.subproblem import Subproblem, root_problem
from bounds.volume import MAX_CALLS, Stop, Volume, maximize

# Tuning: these trade time against how fresh and how high the bound is. Chosen, not measured.
_STAGE_POTENTIALS = 100_000_000  # potentials times calls between two certified bounds: a fraction of a second
_STAGE_CALLS = 1000  # at most
_FIRST_CHECK = 4000  # calls before the first test for a stall; each later one comes after twice as many
_STALL_OF_GAP = 0.01  # the least gain between two such tests, as a share of the gap
_STALL_OF_BOUND = 1e-5  # and as a share of the bound


def relax(instance: GraphInstance, name: str, run: Run) -> None:
    """Give the run's incumbent the bound of the volume algorithm of this name, and the best tree on its way."""
    prepared = prepare(instance)
    incumbent = run.incumbent
    incumbent.unit = prepared.unit
    incumbent.offer(prepared.first_cost, prepared.first_tree)
    incumbent.raise_bound(0.0)
    if not prepared.first_cost:
        return

    require_room_for_root(instance, prepared, run)
    problem = reduced(root_problem(instance, prepared), REDUCTIONS, run.should_stop)
    run.count(vertices=problem.vertex_count, edges=problem.edge_count, terminals=len(problem.terminals))
    if len(problem.terminals) == 1:
        incumbent.offer(problem.fixed_cost, problem.fixed)
    incumbent.raise_bound(problem.fixed_cost)
    if not potentials_fit(problem, run.memory_left):
        run.stop(Status.MEMORY_LIMIT)
    if len(problem.terminals) > 1 and not run.should_stop():
        _experiment(problem, name, prepared.step, run)


def _experiment(problem: Subproblem, name: str, step: float, run: Run) -> None:
    """Run the paper's loop in stages, from a dual ascent's potentials, and publish a certified bound after each."""
    start = ascend(problem, AscentOptions(int(problem.terminals[0]), with_potentials=True), run.should_stop)
    oracle = FlowOracle(problem.network, start.root, start.targets, one_parent=False)
    volume = Volume(oracle, (1 - MOST_SHRINKING) * start.potentials, run.incumbent.length - problem.fixed_cost, name)
    heuristics = _VolumetricHeuristics(problem, run)
    stage_calls = min(_STAGE_POTENTIALS // volume.multipliers.size, _STAGE_CALLS)

    next_check = _FIRST_CHECK
    bound_at_last_check = 0.0
    ending = ""
    while not ending:
        until = min(volume.calls + stage_calls, MAX_CALLS)
        stop = maximize(volume, heuristic=heuristics, granularity=step, max_calls=until, should_stop=run.should_stop)
        run.incumbent.raise_bound(problem.fixed_cost + oracle.certify(volume.multipliers).bound)
        if stop != Stop.LIMIT or until == MAX_CALLS or run.stop_reason:
            ending = stop.value
        elif volume.calls >= next_check:
            ending = "stall" if _has_stalled(volume, bound_at_last_check) else ""
            next_check *= 2
            bound_at_last_check = volume.bound

    primal_value = (problem.fixed_cost + volume.primal_value) * run.incumbent.unit
    run.count(oracle_calls=volume.calls, serious_steps=volume.serious_steps, primal_value=primal_value)
    run.count(0, **{f"stopped_by_{ending}": 1})


def _has_stalled(volume: Volume, earlier_bound: float) -> bool:
    least_gain = max(_STALL_OF_GAP * (volume.upper_bound - volume.bound), _STALL_OF_BOUND * volume.bound)
    return volume.bound - earlier_bound < least_gain


class _VolumetricHeuristics:
    """The paper's three heuristics as one `heuristic` for `maximize`.

    A tree that is the best of its heuristic so far gets the local search.
    """

    def __init__(self, problem: Subproblem, run: Run) -> None:
        self._problem = problem
        self._run = run
        self._least_cost = dict.fromkeys(VOLUMETRIC, math.inf)
        self._random = np.random.default_rng(run.options.seed)

    def __call__(self, volume: Volume) -> float:
        problem = self._problem
        run = self._run
        root = int(self._random.choice(problem.terminals))
        for name, heuristic in VOLUMETRIC.items():
            tree = heuristic(problem.network, volume.primal, root)
            if tree.cost < self._least_cost[name]:
                self._least_cost[name] = tree.cost
                tree = improved(problem.network, tree, run.should_stop)
                is_best = run.incumbent.offer(problem.fixed_cost + tree.cost, problem.user_edges(arcs_of(tree)))
                if is_best:
                    run.count(0, **{f"improved_by_{name}": 1})
        return run.incumbent.length - problem.fixed_cost
