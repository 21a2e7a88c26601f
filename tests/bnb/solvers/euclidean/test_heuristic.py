import subprocess
import sys

import networkx
import numpy as np
import pytest

import bnb
from bnb.base.options import checked_options
from bnb.engine.run import Run
from bnb.solvers.euclidean.heuristic import annealing, editable_tree, recombination, rooting, search, steps, tiles
from bnb.solvers.euclidean.heuristic.pool import pool_of
from bnb.solvers.euclidean.heuristic.relaxation import settle
from geometry.prepare import prepare
from geometry.spanning import distance_matrix
from geometry.topology import parents
from geometry.tree import SteinerTree
from scripts.families import FAMILIES, sample
from tests import naive
from tests.checks import ENVIRONMENT, assert_valid


@pytest.fixture
def brief(monkeypatch):
    monkeypatch.setattr(search, "_CYCLES", 2)
    for module in (search, steps):
        monkeypatch.setattr(module, "FEW_TERMINALS", 1)
    monkeypatch.setattr(search, "_CHEAP", 0)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("n", "d"), [(4, 2), (70, 2), (150, 3)])
def test_the_tree_is_valid_and_never_longer_than_the_spanning_tree(brief, family, n, d):
    points = sample(family, n, d)
    result = bnb.solve(points, method="heuristic")
    assert_valid(points, result)
    spanning = naive.spanning_length(points)
    assert spanning / 3**0.5 * (1 - 1e-9) <= result.lower_bound <= result.length <= spanning * (1 + 1e-12)
    assert result.method == "heuristic"


def test_more_dimensions_than_any_kernel_stores(brief):
    points = sample("uniform", 70, 100)
    result = bnb.solve(points)
    assert_valid(points, result)
    assert (result.status, result.method) == ("heuristic", "heuristic")
    assert result.length < 0.85 * result.tree.mst_length


def test_annealing_alone_finds_small_optima(monkeypatch):
    monkeypatch.setattr("bnb.solvers.euclidean.heuristic.greedy.greedy_trees", lambda *_: None)
    for seed in range(3):
        points = sample("uniform", 14, 3, seed)
        assert bnb.solve(points, method="heuristic").length == pytest.approx(bnb.solve(points).length, rel=1e-6)


@pytest.mark.parametrize("tile", [60, 1000])
def test_the_seed_decides_the_tree_and_the_threads_do_not(brief, monkeypatch, tile):
    for module in (steps, annealing):
        monkeypatch.setattr(module, "TILE", tile)
    monkeypatch.setattr(recombination, "_WIDEST", 150)
    points = sample("uniform", 400, 3)
    one, three, other = (
        bnb.solve(points, method="heuristic", threads=threads, seed=seed) for threads, seed in ((1, 5), (3, 5), (1, 6))
    )
    assert_valid(points, three)
    assert np.array_equal(one.tree.points, three.tree.points)
    assert one.length != other.length
    assert one.length < 0.96 * one.tree.mst_length


def test_the_threads_have_no_say_where_the_first_cycle_has_several_chains(monkeypatch):
    """Such chains end in equally long trees. Threads may finish them in any order, and here do so backwards."""

    def backwards(_, count, work):
        for index in reversed(range(count)):
            work(0, index, index + 1)

    def first_cycle(spanning):
        run = Run(checked_options(threads=1))
        search.improve_tree(spanning, run, cycles=1)
        return run.incumbent.solution

    starts = [prepare(sample("sphere", n, 3, seed)).spanning_tree for n in (4, 5, 6) for seed in range(6)]
    expected = [first_cycle(spanning) for spanning in starts]
    monkeypatch.setattr(steps, "parallel_for", backwards)
    for spanning, tree in zip(starts, expected, strict=True):
        found = first_cycle(spanning)
        assert np.array_equal(found.points, tree.points)
        assert np.array_equal(found.edges, tree.edges)


def annealed(points, seed):
    spanning = prepare(points).spanning_tree
    annealer = annealing.Annealer(spanning, spanning, Run(checked_options(threads=1)))
    *_, last = annealer.chain(editable_tree.editable_copy(spanning), 60, 0.05, np.random.default_rng(seed))
    settle(last, np.arange(len(last.position)), 500)
    return last


@pytest.mark.parametrize("family", ["uniform", "lattice"])
def test_a_tree_splits_into_full_trees_that_join_up_again(family):
    whole = annealed(sample(family, 90, 3), 0)
    pool = pool_of(whole)
    tree = pool.trees.network(whole.position[:90], np.ones(len(pool.keys), bool))
    assert networkx.is_tree(networkx.MultiGraph(tree.edges.tolist()))
    assert set(tree.edges.ravel()) == set(range(len(tree.points)))
    assert (pool.trees.sizes - 1).sum() == 89
    assert pool.trees.lengths.sum() == pytest.approx(tree.length) == pytest.approx(whole.to_tree().length)
    assert len(set(pool.keys.tolist())) == len(pool.keys) == len(pool.merged_with(pool).keys)


def test_of_two_full_trees_on_the_same_terminals_the_pool_keeps_the_shorter():
    corners = [[0.0, 0], [2, 0], [1, 2]]
    star = np.array([[0, 3], [1, 3], [2, 3]])
    worse, better = (
        pool_of(editable_tree.editable_copy(SteinerTree(np.array([*corners, [1, y]]), star, 3))) for y in (1.5, 0.6)
    )
    for merged in (worse.merged_with(better), better.merged_with(worse)):
        assert merged.trees.steiner_points.tolist() == [[1, 0.6]]


@pytest.mark.parametrize(("width", "pivots"), [(1500, 14), (100, 14), (1500, 0.1)])
def test_recombining_beats_every_parent_and_never_loses(monkeypatch, width, pivots):
    monkeypatch.setattr(recombination, "_WIDEST", width)
    monkeypatch.setattr(recombination, "_PIVOTS_PER_VERTEX", pivots)
    trees = sorted((annealed(sample("uniform", 300, 3), seed) for seed in range(4)), key=lambda n: n.to_tree().length)
    recombiner = recombination.Recombiner(trees[0].position[:300], trees[0], Run(checked_options()))
    for other in trees:
        recombiner.add(recombination.candidates_in(other))
    tree = recombiner.improved(trees[0], np.random.default_rng(0))
    assert networkx.is_tree(networkx.MultiGraph(tree.edges.tolist()))
    assert set(tree.edges.ravel()) == set(range(len(tree.points)))
    assert tree.length < trees[0].to_tree().length * (1 - 1e-6 if pivots > 1 else 1 + 1e-9)


def test_tiles_stitch_back_to_the_same_tree():
    whole = editable_tree.editable_copy(prepare(sample("uniform", 90, 3)).spanning_tree)
    assert len(parents(whole.edges())) == 2 * 90 - 3
    forest, tile = tiles.cut_into_tiles(whole, 10, np.random.default_rng(0))
    assert len(set(tile)) > 8
    assert (np.diff(tile[forest.edges()]) == 0).all()
    assert np.array_equal(tiles.stitch(forest, len(whole.position)).adjacent, whole.adjacent)


@pytest.mark.parametrize("family", ["uniform", "lattice"])
def test_bottlenecks_of_neighbours(family):
    prepared = prepare(sample(family, 40, 3))
    everyone = np.tile(np.arange(40), (40, 1))
    expected = naive.bottleneck_matrix(40, np.ndindex(40, 40), distance_matrix(prepared.points).ravel())
    assert annealing._bottlenecks_to(prepared.spanning_tree, everyone) == pytest.approx(expected)


def test_paths_between_edges():
    whole = editable_tree.editable_copy(prepare(sample("uniform", 9, 2)).spanning_tree)
    nodes = np.arange(16)
    edges = whole.edges().tolist()
    pointers = rooting.new_rooting(16, 16)
    rooting.root_tile(whole.adjacent, pointers, nodes)
    for a in nodes[1:]:
        for b in set(nodes[1:]) - {a}:
            count, _ = rooting.find_path(pointers, a, b)
            ends = [(p, q) for p in (a, pointers.up[a]) for q in (b, pointers.up[b])]
            start, end = min(ends, key=lambda pair: len(naive.path_edges(edges, *pair)))
            walked = [sorted(pointers.path[k : k + 2].tolist()) for k in range(count - 1)]
            assert (pointers.path[0], pointers.path[count - 1]) == (start, end)
            assert walked == [edges[index] for index in naive.path_edges(edges, start, end)]


@pytest.mark.slow
def test_kernels_run_as_plain_python_which_checks_indices():
    code = """
import bnb
from bnb.solvers.euclidean.heuristic import annealing
from bnb.solvers.euclidean.heuristic import pieces
from bnb.solvers.euclidean.heuristic import search, steps
from scripts.families import sample
annealing.TILE, pieces._LEAVES, annealing._ROUNDS = 30, 5, 3
search._CYCLES, search._CHEAP, search._FIRST_EFFORT = 2, 0, 12
search.FEW_TERMINALS = steps.FEW_TERMINALS = 1
result = bnb.solve(sample("uniform", 70, 3), method="heuristic")
print(result.length / result.tree.mst_length)
"""
    environment = {**ENVIRONMENT, "NUMBA_DISABLE_JIT": "1"}
    assert float(subprocess.check_output([sys.executable, "-c", code], env=environment)) < 0.97


@pytest.mark.slow
def test_a_gap_that_is_met_on_the_way_does_not_cut_recombination_short():
    points = sample("uniform", 300, 3, 0)
    default = bnb.solve(points, method="heuristic", threads=1)
    wide = bnb.solve(points, method="heuristic", threads=1, gap=default.gap + 0.01)
    assert (wide.status, wide.length) == ("optimal", default.length)
