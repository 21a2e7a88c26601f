"""What all nodes of one search share."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bnb.engine.memory import jobs_that_fit, require_room
from bnb.engine.run import Run
from bnb.solvers.graph.heuristics.construction import RootedTree, arcs_of
from bnb.solvers.graph.subproblem import Subproblem

REDUCTIONS = (
    "degree",
    "special-distance",
    "nearest-vertex",
    "voronoi",
    "reduced-cost",
    "extension",
    "elimination",
    "decomposition",
)


@dataclass(frozen=True)
class Strategy:
    """The choice of steps that a search runs. Any choice with `branching` gives the same optimum, as the tests check.

    The default numbers were chosen, not measured.
    """

    reductions: tuple[str, ...] = REDUCTIONS
    efforts: int = 2  # how many of the extended tests' EFFORTS are tried before a relaxation
    local_search: bool = True
    recombination: bool = True  # and rounding
    restarts: int = 12  # of the shortest-path heuristic; 0 also turns off pruning and the plateau search
    subsets: bool = True  # the dynamic program that fills the whole table
    labelling: bool = True  # the dynamic program that a dual guides
    cuts: bool = True  # the directed cut relaxation
    volume: str = "va"  # the variant of the volume algorithm, or "" for none
    branching: bool = True


@dataclass(frozen=True)
class Context:
    """The run that a search reports to, and how it searches. Costs here are those of whole trees of that run."""

    run: Run
    step: float  # every tree's cost is a multiple of this
    strategy: Strategy
    search: Callable[[Any], None]  # `search.search_node`, for the steps that recur and so cannot import it
    threads: int = 1

    def round_up(self, bound: float) -> float:
        """The least cost that a tree can have at or above a bound."""
        return math.ceil(bound / self.step) * self.step if math.isfinite(bound) else bound

    @property
    def cutoff(self) -> float:
        """Trees that cost this much or more are of no interest."""
        return self.round_up(self.run.cutoff)

    def has_room(self, step_bytes: int) -> bool:
        return jobs_that_fit(self.run, step_bytes, 1, self.threads) > 0

    def require_room(self, step_bytes: int) -> None:
        """Raise MemoryError unless a step fits. That ends the search, whose tree and bound stay valid."""
        require_room(self.run, step_bytes, 1, self.threads)

    def threads_with_room(self, job_bytes: int) -> int:
        """How many threads can each take a job. Raises MemoryError if not even one can."""
        return require_room(self.run, job_bytes, self.threads, self.threads)

    def offer(self, problem: Subproblem, tree: RootedTree) -> None:
        """Offer the incumbent a tree of a subproblem's network, together with that subproblem's fixed edges."""
        cost = problem.fixed_cost + tree.cost
        if cost < self.run.incumbent.length:
            self.run.incumbent.offer(cost, problem.user_edges(arcs_of(tree)))
