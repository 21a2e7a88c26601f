"""Repeats the reductions that need no bound."""

from collections.abc import Callable, Collection

from bnb.solvers.graph.network import editable
from bnb.solvers.graph.reductions.degree_tests import reduce_degrees
from bnb.solvers.graph.reductions.distance_tests import drop_by_near_walks, drop_by_terminal_walks, fix_nearest
from bnb.solvers.graph.reductions.special_distance import terminal_bottlenecks
from bnb.solvers.graph.subproblem import Subproblem

# Tuning: these trade time against the edges that are left. Chosen, not measured.
_WORTH_REPEATING = 0.97  # a test is repeated if it leaves at most this share of the edges, or of the terminals
_FEW_DEGREE_CHANGES = (1 - _WORTH_REPEATING) / 10  # per edge; after fewer, the degree tests are not repeated
_WALK_EFFORT = 12  # vertices of average degree that each search for walks scans
_ARCS_PER_CALL = 5_000_000  # between two looks at the run's limits


def reduced(problem: Subproblem, tests: Collection[str], should_stop: Callable[[], bool]) -> Subproblem:
    """A subproblem with the same optimum, by those basic tests that are named in `tests`."""
    problem = _by_degree(problem, tests)
    while len(problem.terminals) > 1 and problem.edge_count and not should_stop():
        edges = problem.edge_count
        if "special-distance" in tests:
            problem = _by_special_distance(problem, should_stop)
            if should_stop():
                break
            problem = _by_degree(problem, tests)
        if "nearest-vertex" in tests:
            problem = _by_nearest_vertex(problem, tests, should_stop)
        if problem.edge_count > _WORTH_REPEATING * edges:
            break
    return problem


def _by_degree(problem: Subproblem, tests: Collection[str]) -> Subproblem:
    """Apply the degree tests, and again if rebuilding has dropped parallel edges, which lowers degrees further."""
    if "degree" not in tests:
        return problem
    while True:
        edges = problem.edge_count
        edits = editable(problem.network)
        changes = reduce_degrees(problem.network, edits, may_fix=True)
        if changes:
            problem = problem.edited(edits)
        has_lost_parallels = edges - problem.edge_count > changes
        if not has_lost_parallels or changes < _FEW_DEGREE_CHANGES * edges:
            return problem


def _by_special_distance(problem: Subproblem, should_stop: Callable[[], bool]) -> Subproblem:
    network = problem.network
    n = problem.vertex_count
    edits = editable(network)
    dropped = drop_by_terminal_walks(network, terminal_bottlenecks(network, problem.voronoi_regions()), edits.fate)
    effort = _WALK_EFFORT * (len(network.head) // n + 1)
    batch = _ARCS_PER_CALL // effort + 1
    for start in range(0, n, batch):
        if not should_stop():
            dropped += drop_by_near_walks(network, edits.fate, start, min(start + batch, n), effort)
    return problem.edited(edits) if dropped and not should_stop() else problem


def _by_nearest_vertex(problem: Subproblem, tests: Collection[str], should_stop: Callable[[], bool]) -> Subproblem:
    """The nearest-vertex and short-link tests in turn with the degree tests, for as long as they fix many edges."""
    while not should_stop():
        edits = editable(problem.network)
        fixed = fix_nearest(problem.network, problem.voronoi_regions(), edits)
        if fixed:
            problem = _by_degree(problem.edited(edits), tests)
        if fixed <= (1 - _WORTH_REPEATING) * len(problem.terminals):
            break
    return problem
