"""Chooses among a list of full trees: greedily at first, and then by branch-and-cut on one part after another."""

import math
from collections.abc import Callable

import numpy as np

from bnb.engine.branch_and_cut import branch_and_cut
from bnb.engine.run import Run
from bnb.solvers.hypertree.concatenation import hypertree_model
from bnb.solvers.hypertree.full_trees import FullTrees
from bnb.solvers.hypertree.parts import Part, biconnected_parts
from bnb.solvers.hypertree.rounding import greedy_forest

# Tuning, chosen and not measured: a part of fewer full trees is over before a second thread could help.
_SHARED_PART = 400


def greedy_choice(trees: FullTrees, n: int) -> np.ndarray:
    """A mask of trees that span the n terminals. Those are taken first that cost least for what they replace.

    The spanning edges tie in that, and the shortest go first, so that the full trees do replace the longest.
    """
    return greedy_forest(trees.hypergraph(n), np.lexsort((trees.lengths, trees.ratios)))


class PartwiseSearch:
    """The search for the shortest choice among full trees on n terminals, whose first n - 1 must be spanning edges.

    It starts from the greedy choice, which the caller is taken to know. Each better choice in a part goes to
    `on_choice`, as a mask of all the trees. Each bound on the length of a whole choice goes to `on_bound`.
    """

    def __init__(
        self,
        trees: FullTrees,
        n: int,
        run: Run,
        on_choice: Callable[[np.ndarray], None],
        on_bound: Callable[[float], None],
    ) -> None:
        self._run = run
        self._on_choice = on_choice
        self._on_bound = on_bound
        self._lengths = trees.lengths
        self._ratios = trees.ratios
        self._chosen = greedy_choice(trees, n)
        self._parts = biconnected_parts(trees.hypergraph(n), trees.lengths)

    def close_gap(self, gap: float, ratio_bound: Callable[[float], float]) -> None:
        """Solve each part to this relative gap, until the run is proved or stops.

        The bound is the sum of the parts' bounds. A part that is still to come counts with `ratio_bound` of the
        length of its spanning edges, which must be a bound on any choice in it.
        """
        run = self._run
        run.count(parts=len(self._parts))
        first_bounds = [ratio_bound(part.spanning_length) for part in self._parts]
        settled = self._length_outside_parts()
        self._on_bound(settled + math.fsum(first_bounds))
        for index, part in enumerate(self._parts):
            if run.proved or run.should_stop():
                return
            run.stage = f"choosing among {len(part.trees):,} full trees"
            bound_elsewhere = settled + math.fsum(first_bounds[index + 1 :])
            settled += self._solve_part(part, gap, first_bounds[index], bound_elsewhere)

    def _length_outside_parts(self) -> float:
        """Of the spanning edges that lie on no cycle, and so are in every choice."""
        forced = np.ones(len(self._lengths), np.bool_)
        for part in self._parts:
            forced[part.trees] = False
        return math.fsum(self._lengths[forced])

    def _solve_part(self, part: Part, gap: float, first_bound: float, bound_elsewhere: float) -> float:
        """Run branch-and-cut on a part, and return the bound that it proves for that part."""

        def choose(chosen_in_part: np.ndarray) -> None:
            self._chosen[part.trees] = chosen_in_part
            self._on_choice(self._chosen)

        first_choice = self._chosen[part.trees]
        child = self._run.child(
            gap,
            math.fsum(part.lengths[first_choice]),
            first_choice,
            on_solution=choose,
            on_bound=lambda bound: self._on_bound(bound_elsewhere + bound),
            nodes_as="nodes",
        )
        child.incumbent.raise_bound(first_bound)
        model = hypertree_model(part.graph, part.lengths, self._ratios[part.trees], child)
        branch_and_cut(model, child, threads=None if len(part.trees) > _SHARED_PART else 1)
        return child.incumbent.lower_bound
