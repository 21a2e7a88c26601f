"""Runs SCIP on a model under a run's limits, and turns its answers into verified trees and valid bounds."""

import math
import threading
from typing import Any

import numpy as np

from bnb.base.status import Status
from bnb.engine.run import Run
from bnb.minlp.building import Built, build
from bnb.minlp.choice import EXACT_MODELS, FALSE_CUT, ModelChoice
from bnb.minlp.scaling import paper_scaled
from bnb.problems.euclidean.instance import PointSet
from bnb.problems.euclidean.tree import EuclideanTree
from bnb.problems.euclidean.verify import verify
from geometry.topology import edges_from_matching
from geometry.tree import SteinerTree

# SCIP's default of 1e-6 would show in the fifth digit of a squared-norm relaxation, whose terms are small.
_RELAXED_FEASIBILITY = 1e-8
_EXACT_FEASIBILITY = 1e-7
_LEAST_GAP = 2e-7  # that SCIP is asked for; its tolerances prove no less
_MARGIN = 1e-7  # relative; taken off SCIP's bounds, which hold only to its tolerances
_TICK = 0.02  # seconds between looks at the limits
_GRACE = 0.2  # seconds that a stopped SCIP has to hand in its last bound
_LIMITS = {"timelimit": Status.TIME_LIMIT, "memlimit": Status.MEMORY_LIMIT}


class ModelSolver:
    """A `problems.Solver` whose incumbent holds only what SCIP finds, in the paper's units.

    SCIP's search uses one thread. Where more are asked for, as many copies race with different seeds.
    """

    def __init__(self, instance: PointSet, run: Run, choice: ModelChoice) -> None:
        self._instance, self._run, self._choice = instance, run, choice
        self._exact = choice.name in EXACT_MODELS
        self.scaled = paper_scaled(instance.points)
        self._best: tuple[float, SteinerTree | None] = math.inf, None  # by the model's own objective
        self._model_bound = 0.0
        self._ended, self._lock = threading.Event(), threading.Lock()
        self._failures: list[Exception] = []
        run.method, run.incumbent.unit = "scip", self.scaled.scale
        run.incumbent.raise_bound(0.0)
        if len(self.scaled.points) < 3:  # no Steiner point, so no model
            spanning = self.scaled.spanning_tree
            run.incumbent.offer(spanning.length, spanning)
            run.incumbent.raise_bound(spanning.length)
        if FALSE_CUT in choice.cuts:
            run.reporter.notice("Cut (12) can exclude the shortest tree, so SCIP's bound is not used.")

    def late_kernels(self) -> None:
        """SCIP needs none."""

    def search(self) -> None:
        run = self._run
        if run.proved:
            return
        with run.clock.paused():
            import pyscipopt  # noqa: F401

            import bounds.socp  # noqa: F401
        racers = [threading.Thread(target=self._race, args=(index,)) for index in range(run.options.threads or 1)]
        for racer in racers:
            racer.start()
        # SCIP can spend long in a heuristic without an event, so this thread hands in what there is.
        while not self._ended.wait(_TICK) and not run.should_stop():
            pass
        self._ended.set()
        for racer in racers:
            racer.join(_GRACE / len(racers))
        value, tree = self._best
        if tree is not None:
            self._offer(tree)
            run.count(model_value=value * self.scaled.scale)
        run.count(model_bound=self._model_bound * self.scaled.scale)
        if self._failures:
            raise self._failures[0]

    def restore(self, solution: SteinerTree) -> EuclideanTree:
        tree = self.scaled.restore(solution)
        mst_length = self.scaled.spanning_tree.length * self.scaled.scale
        return EuclideanTree.on(self._instance, tree, mst_length)

    def _race(self, index: int) -> None:
        try:
            self._solve(build(self.scaled, self._choice), index)
        except Exception as failure:
            self._failures.append(failure)
        finally:
            self._ended.set()

    def _solve(self, built: Built, index: int) -> None:
        from pyscipopt import SCIP_EVENTTYPE as EVENT

        run, scip = self._run, built.formulation.scip
        counted = 0

        def on_event(_: Any, event: Any) -> None:
            nonlocal counted
            if event.getType() == EVENT.BESTSOLFOUND:
                self._take_solution(built)
            elif event.getType() != EVENT.PRESOLVEROUND:
                self._take_bound(built)
                run.count(scip.getNTotalNodes() - counted)
                counted = scip.getNTotalNodes()
            if self._ended.is_set() or run.proved:
                scip.interruptSolve()

        events = [EVENT.BESTSOLFOUND, EVENT.PRESOLVEROUND, EVENT.LPEVENT, EVENT.NODESOLVED]
        scip.attachEventHandlerCallback(on_event, events)
        scip.setParams(
            {
                "limits/time": min(run.seconds_left, scip.infinity()),
                "limits/memory": max(run.memory_left(), 0) / 2**20 / (run.options.threads or 1),
                "limits/gap": max(run.options.gap / 2, _LEAST_GAP),
                "numerics/feastol": _EXACT_FEASIBILITY if self._exact else _RELAXED_FEASIBILITY,
                "randomization/randomseedshift": index,
                "misc/catchctrlc": False,
            }
        )
        try:
            scip.optimizeNogil()
        except MemoryError:
            run.stop(Status.MEMORY_LIMIT)
        except Exception as cause:  # PySCIPOpt has no narrower class for numerical trouble
            run.reporter.notice(f"{self._instance.name}: {self._choice.name} ended early: {cause}")
        else:
            if scip.getNSols():
                self._take_solution(built)
            self._take_bound(built)
            run.count(scip.getNTotalNodes() - counted)
            if scip.getStatus() in _LIMITS:
                run.stop(_LIMITS[scip.getStatus()])
        # The handler and the model refer to each other, so the search tree would otherwise outlive this run.
        self._ended.set()
        scip.freeProb()

    def _take_solution(self, built: Built) -> None:
        from bounds.socp import locate_socp

        model, scip = built.formulation, built.formulation.scip
        solution = scip.getBestSol()
        y = np.zeros((len(model.x),) * 2)
        for edge, variable in model.y.items():
            y[edge] = scip.getSolVal(solution, variable)
        steiner = [[scip.getSolVal(solution, variable) for variable in model.x[q]] for q in model.S]
        tree = SteinerTree(np.vstack([model.terminals, steiner]), edges_from_matching(y), len(model.P))
        with self._lock:
            self._best = min(self._best, (scip.getSolObjVal(solution), tree), key=lambda found: found[0])
        # A relaxation's tree is that of its best solution, as in the paper. An exact model gets the benefit of
        # the best Steiner points for its topology, which SCIP places only to its tolerances.
        if self._exact:
            self._offer(locate_socp(model.terminals, tree.edges).tree)

    def _offer(self, tree: SteinerTree) -> None:
        verify(self._instance, self.restore(tree).json_fields())
        self._run.incumbent.offer(tree.length, tree)

    def _take_bound(self, built: Built) -> None:
        scip = built.formulation.scip
        bound = scip.getDualbound()
        if scip.isInfinity(abs(bound)):
            return
        with self._lock:
            self._model_bound = max(self._model_bound, bound)
        bound = bound * (1 - _MARGIN) - built.excess
        # A bound above a verified tree shows that SCIP has erred; cut down to that tree, it would "prove" it.
        if FALSE_CUT not in self._choice.cuts and bound <= self._run.incumbent.length:
            self._run.incumbent.raise_bound(bound)
