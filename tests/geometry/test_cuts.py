import itertools

import numpy as np
import pytest

from geometry import cuts
from geometry.jit import new_record
from geometry.prepare import prepare
from geometry.rooted import insert, start, tree_type
from geometry.topology import insertions_from_edges
from scripts.families import sample
from tests import naive


def first_violation(points, insertions, enabled=cuts.CUT_NAMES, allowed=-1):
    """The first cut that fires while the terminals are inserted in their order."""
    table, tree = new_record(cuts.CUTS_TYPE), new_record(tree_type(points.shape[1]))
    cuts.fill_cuts(table, points, enabled)
    start(tree, points, 0, 1)
    for terminal, edge in enumerate(insertions, start=2):
        insert(tree, points, terminal, edge + 1)
        out = 2 ** len(points) - 2 ** (terminal + 1)
        cut = cuts.violated_cut(table, tree, out, np.full(len(points), allowed))
        if cut != cuts.NO_CUT:
            return cuts.CUT_NAMES[cut]
    return None


@pytest.mark.parametrize("family", ["uniform", "lattice", "clustered", "collinear", "nearly duplicate", "regular"])
@pytest.mark.parametrize("d", [2, 3])
def test_no_optimal_topology_is_cut_even_in_a_tie(family, d):
    points = prepare(sample(family, 6, d)).points
    need, topologies = cuts.steiner_points_needed(points), naive.full_topologies(6)
    lengths = np.array([naive.located_length(points, edges) for edges in topologies])
    verdicts = []
    for index in np.flatnonzero(lengths <= lengths.min() * (1 + 1e-11)):
        edges = topologies[index]
        pairs = itertools.combinations(range(6), 2)
        long_enough = all(len(naive.path_edges(edges, i, j)) > need[i, j] for i, j in pairs)
        verdicts.append(long_enough and first_violation(points, insertions_from_edges(np.array(edges))) is None)
    # Topologies that differ inside a pair of near-duplicates tie only to the precision of the cone solver.
    assert any(verdicts) if family == "nearly duplicate" else all(verdicts)


def test_on_full_trees_the_cuts_are_exactly_the_path_condition():
    points = sample("nearly collinear", 6, 2)
    need = cuts.steiner_points_needed(points)
    for edges in naive.full_topologies(6):
        short = any(len(naive.path_edges(edges, i, j)) <= need[i, j] for i, j in itertools.combinations(range(6), 2))
        assert (first_violation(points, insertions_from_edges(np.array(edges))) is not None) == short


def test_equally_spaced_points_need_exactly_the_points_between():
    need = cuts.steiner_points_needed(np.arange(6.0)[:, None] * 0.1)
    assert need[0].tolist() == [1, 1, 1, 2, 3, 4]


def test_a_short_path_is_cut_when_no_terminal_may_go_on_it():
    points = np.array([[0.0, 0], [9, 0], [9, 1], [0, 1], [0, 2], [9, 2]])
    assert first_violation(points, (0,), ("eta",)) is None
    assert first_violation(points, (0,), ("eta",), allowed=0) == "eta"
