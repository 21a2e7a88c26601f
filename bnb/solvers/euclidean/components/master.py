"""The master problem: the subtour LP over a pool of full trees, and the levels that its dual gives."""

from typing import Any, NamedTuple

import highspy
import numpy as np

from bnb.engine.run import Run
from bnb.solvers.hypertree.concatenation import HypertreeFormulation
from bounds.cut_pool import Rows
from bounds.levels import Levels
from bounds.linear_program import LinearProgram
from bounds.subtours import Hypergraph

_NEGLIGIBLE = 1e-11  # a multiplier, in mean spanning edges
_TIE = 1e-7  # levels so close are told apart by the terminals' distances
_CENTRING: dict[str, Any] = {
    "output_flag": False,
    "solver": "ipm",
    "run_crossover": "off",
    "presolve": "off",
    "ipm_optimality_tolerance": 1e-11,
}


class MasterSolution(NamedTuple):
    value: float
    shares: np.ndarray  # of the pool's trees
    levels: Levels
    binding: list[np.ndarray]  # the sets with a multiplier


def solve_master(trees: Hypergraph, lengths: np.ndarray, sets: list[np.ndarray], run: Run) -> MasterSolution | None:
    """Start with the subtour constraints of `sets`. None if the run stopped first, or the LP solver failed."""
    formulation, (m, n) = HypertreeFormulation(trees, lengths), (len(lengths), trees.n_vertices)
    program = LinearProgram(formulation.costs, formulation.rows, capped=False)
    new, sets = [vertices for vertices in sets if formulation.root not in vertices], []
    while True:
        program.add(Rows.of([formulation.cut(vertices) for vertices in new]))
        sets += new
        solution = program.solve(run.should_stop)
        run.count(lps=1)
        if solution.point is None or run.should_stop():
            return None
        if not (new := formulation.violated_sets(solution.point, run)):
            break
    potentials, of_pairs, of_sets = np.split(program.multipliers()[m:], [n, n + len(formulation.pairs)])
    cuts = [(vertices, -dual) for vertices, dual in zip(sets, of_sets, strict=True) if -dual > _NEGLIGIBLE]
    pairs = [(pair, -dual) for pair, dual in zip(formulation.pairs, of_pairs, strict=True) if -dual > _NEGLIGIBLE]
    for vertices, weight in cuts:
        potentials[vertices] += weight
    levels = uncrossed(potentials, cuts + pairs, run)
    return MasterSolution(solution.bound, solution.point[:m], levels, [vertices for vertices, _ in cuts])


def uncrossed(potentials: np.ndarray, weighted_sets: list[tuple[np.ndarray, float]], run: Run) -> Levels:
    """Levels as good as a dual solution. They start as the greater potential of two terminals, and each set in turn
    lowers those within it by its weight. That takes no more off the total, and no less off any tree, than in the LP."""
    order = np.argsort(potentials, kind="stable")
    levels = Levels.of_row(order, potentials[order[1:]])
    for vertices, weight in sorted(weighted_sets, key=lambda item: -len(item[0])):
        if run.should_stop():
            break
        links, deciding = levels.spanning_links(Hypergraph(len(order), np.array([0, len(vertices)]), vertices))
        levels = levels.with_links(links, levels.heights[deciding] - weight)
    return levels


def centred(levels: Levels, trees: Hypergraph, lengths: np.ndarray, points: np.ndarray, run: Run) -> Levels:
    """Keep the hierarchy, and move its heights to the middle of the best that the trees allow. Fewer trees are then
    near their worth, in the pool and outside it."""
    links, deciding = levels.spanning_links(trees)
    distances = np.linalg.norm(points[links[:, 0]] - points[links[:, 1]], axis=1)
    nudged = levels.heights[deciding] * (1 + _TIE * distances / (1 + distances))
    hierarchy = levels.scaled(1 + _TIE).with_links(links, nudged)
    ranks = np.argsort(np.argsort(hierarchy.heights, kind="stable"))
    hierarchy = Levels.of_row(hierarchy.order, ranks + 0.0)
    children, parents = _parents(ranks)

    count, highs = len(ranks), highspy.Highs()
    for name, value in {**_CENTRING, "time_limit": min(run.seconds_left, 1e9)}.items():
        highs.setOptionValue(name, value)
    highs.addVars(count, np.zeros(count), np.full(count, np.inf))
    highs.changeColsCost(count, np.arange(count, dtype=np.int32), -np.ones(count))
    columns = np.concatenate([hierarchy.spanning_links(trees)[1], np.column_stack([children, parents]).ravel()])
    sizes = np.concatenate([np.diff(trees.starts) - 1, np.full(len(children), 2)])
    values = np.concatenate([np.ones(len(links)), np.tile([1.0, -1.0], len(children))])
    upper, starts = np.concatenate([lengths, np.zeros(len(children))]), np.cumsum(sizes) - sizes
    highs.addRows(len(upper), np.full(len(upper), -np.inf), upper, len(columns), starts, columns, values)
    highs.run()
    heights = np.nan_to_num(np.array(highs.getSolution().col_value), posinf=0.0)
    vertex = levels.feasible_for(trees, lengths)
    if len(heights) != count:  # the solver failed
        return vertex
    middle = Levels.of_row(hierarchy.order, heights).feasible_for(trees, lengths)
    return middle if middle.total >= vertex.total * (1 - _TIE) else vertex


def _parents(ranks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The hierarchy of a row: each height but the greatest, and the one directly above it."""
    parents, rising, values = np.full(len(ranks), -1), list[int](), ranks.tolist()
    for k, rank in enumerate(values):
        last = -1
        while rising and values[rising[-1]] < rank:
            last = rising.pop()
        if last >= 0:
            parents[last] = k
        if rising:
            parents[k] = rising[-1]
        rising.append(k)
    children = np.flatnonzero(parents >= 0)
    return children, parents[children]
