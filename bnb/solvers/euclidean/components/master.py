"""The master problem: the subtour LP over a pool of full trees, and the levels that its dual gives."""

from typing import NamedTuple

import numpy as np

from bnb.engine.cutting_planes import cutting_rounds
from bnb.engine.run import Run
from bnb.solvers.hypertree.concatenation import HypertreeFormulation
from bounds.cut_pool import Rows
from bounds.levels import Levels
from bounds.linear_program import LinearProgram
from bounds.subtours import Hypergraph

# Tuning: chosen, not measured.
_NEGLIGIBLE = 1e-11  # a multiplier, in mean spanning edges

WeightedSets = list[tuple[np.ndarray, float]]  # sets of terminals, with the multipliers of their subtour constraints


class MasterSolution(NamedTuple):
    value: float
    shares: np.ndarray  # of the pool's trees
    levels: Levels
    binding: list[np.ndarray]  # the sets with a multiplier


def solve_master(trees: Hypergraph, lengths: np.ndarray, sets: list[np.ndarray], run: Run) -> MasterSolution | None:
    """Start with the subtour constraints of `sets`. None if the run stopped first, or the LP solver failed."""
    formulation = HypertreeFormulation(trees, lengths)
    program = LinearProgram(formulation.costs, formulation.rows, capped=False)
    cut_sets: list[np.ndarray] = []  # in the order of their rows, none of which is ever dropped

    def rows_of(new_sets: list[np.ndarray]) -> Rows:
        cut_sets.extend(new_sets)
        return Rows.of([formulation.cut(vertices) for vertices in new_sets])

    program.add(rows_of([vertices for vertices in sets if formulation.root not in vertices]))
    for solution in cutting_rounds(program, lambda point: rows_of(formulation.violated_sets(point, run)), run):
        last = solution
    if last.point is None or run.should_stop():
        return None

    # The rows are those of the trees, of the terminals, of the pairs, and then the cuts.
    n = trees.n_vertices
    potentials, of_pairs, of_cuts = np.split(program.multipliers()[len(lengths) :], [n, n + len(formulation.pairs)])
    cuts = _weighted(cut_sets, of_cuts)
    for vertices, weight in cuts:  # a directed cut is a subtour constraint less the rows of its terminals
        potentials[vertices] += weight
    levels = _uncrossed(potentials, cuts + _weighted(list(formulation.pairs), of_pairs), run)
    return MasterSolution(last.bound, last.point[: len(lengths)], levels, [vertices for vertices, _ in cuts])


def _weighted(sets: list[np.ndarray], multipliers: np.ndarray) -> WeightedSets:
    return [(vertices, weight) for vertices, weight in zip(sets, -multipliers, strict=True) if weight > _NEGLIGIBLE]


def _uncrossed(potentials: np.ndarray, weighted_sets: WeightedSets, run: Run) -> Levels:
    """Levels that are as good as a dual solution.

    They start as the greater potential of two terminals. Each set in turn, the largest first, lowers those within it
    by its weight. That takes no more off the total, and no less off any tree, than the set does in the LP.
    """
    order = np.argsort(potentials, kind="stable")
    levels = Levels.of_row(order, potentials[order[1:]])
    for vertices, weight in sorted(weighted_sets, key=lambda weighted: -len(weighted[0])):
        if run.should_stop():
            break
        links, deciding = levels.spanning_links(Hypergraph(len(order), np.array([0, len(vertices)]), vertices))
        levels = levels.with_links(links, levels.heights[deciding] - weight)
    return levels
