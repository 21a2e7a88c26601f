import math

import numpy as np
import pytest

from bnb.base.options import checked_options
from bnb.engine.run import Run
from bnb.engine.stopping import RunStopped
from bnb.solvers.euclidean.plane.arcs import clip, moving, shorter_until
from bnb.solvers.euclidean.plane.generation import full_trees
from bnb.solvers.euclidean.plane.terminals import new_terminals
from geometry.kruskal import bottleneck
from geometry.spanning import distance_matrix, spanning_edges
from scripts.families import sample
from tests import naive


def test_one_vector_is_shorter_than_another_exactly_as_long_as_is_claimed():
    random = np.random.default_rng(0)
    stretches = 0
    for sense in (1.0, -1.0) * 200:
        centres, radii = random.normal(size=(2, 2, 2)) @ [1, 1j]
        step = shorter_until(*(moving(c + r, r, sense) for c, r in zip(centres, radii, strict=True)), 1.0)
        turns = np.append(np.linspace(0, math.atan(step), 50), math.atan(step) + 1e-6)
        short, long = np.abs(centres[:, None] + radii[:, None] * np.exp(2j * sense * turns))
        assert step == 0 or (short < long)[:-1].all()
        assert step > 100 or short[-1] > long[-1]
        stretches += step > 0
    assert stretches > 100


def test_a_tie_is_never_called_shorter():
    for size in 10.0 ** np.arange(-9, 4):
        vector = size * (0.3 + 0.7j)
        radius = size * (0.1 - 0.9j)
        assert shorter_until(moving(vector * (1 - 1e-14), radius, 1.0), moving(vector, radius, 1.0), size) == 0


def test_clipping_keeps_just_the_headings_on_one_side():
    for start, width, normal in np.random.default_rng(0).random((300, 3)) * [7, 1, 7]:
        headings = np.exp(1j * np.linspace(start, start + width, 200))
        normal = np.exp(1j * normal)
        alive, first, last = clip(headings[0], headings[-1], normal, 1e-12)
        wanted = (headings / normal).real >= 0
        kept = alive & (np.angle(headings / first) >= -1e-15) & (np.angle(last / headings) >= -1e-15)
        assert (kept == wanted).all()


@pytest.mark.parametrize("family", ["uniform", "lattice", "clustered"])
@pytest.mark.parametrize("n", [2, 16, 33])
def test_bottleneck_distances(family, n):
    points = sample(family, n, 2)
    terminals = new_terminals(points @ [1, 1j], spanning_edges(points))
    found = [[bottleneck(terminals.kruskal, a, b) for b in range(n)] for a in range(n)]
    expected = naive.bottleneck_matrix(n, np.ndindex(n, n), distance_matrix(points).ravel())
    np.testing.assert_allclose(found, expected, rtol=1e-14)


def generated(points, threads):
    *_, trees = full_trees(points @ [1, 1j], spanning_edges(points), Run(checked_options(threads=threads)))
    return trees


def test_full_trees_are_drawn_with_their_length_and_with_angles_of_120_degrees():
    points = sample("uniform", 120, 2)
    trees = generated(points, 1)
    n = len(points)
    assert trees.sizes.max() >= 6
    for index, members in enumerate(np.split(trees.members, np.cumsum(trees.sizes)[:-1])):
        steiner, edges = trees.drawing(n, np.arange(len(trees.sizes)) == index)
        places = np.concatenate([points @ [1, 1j], steiner])
        vectors = places[edges[:, 0]] - places[edges[:, 1]]
        forces = np.zeros(len(places), complex)
        np.add.at(forces, edges, np.outer(vectors / np.abs(vectors), [1, -1]))
        assert np.abs(forces[n:]).max(initial=0) < 1e-8
        assert np.abs(vectors).sum() == pytest.approx(trees.lengths[index], rel=1e-12)
        assert sorted(edges[edges < n]) == members.tolist()


def test_the_list_does_not_depend_on_the_threads_or_on_full_buffers(monkeypatch):
    points = sample("uniform", 80, 2)
    expected = generated(points, 1)
    monkeypatch.setattr("bnb.solvers.euclidean.plane.generation._SPARE_ROWS", 0)
    for mine, theirs in zip(generated(points, 3), expected, strict=True):
        np.testing.assert_array_equal(mine, theirs)


def test_a_stop_while_pairs_are_joined_sorts_and_stores_none_of_them(monkeypatch):
    """A lattice can have millions by then, and the time limit has passed."""
    points = sample("uniform", 30, 2)
    run = Run(checked_options(threads=1))
    lists = full_trees(points @ [1, 1j], spanning_edges(points), run)
    next(lists)
    monkeypatch.setattr(run, "should_stop", lambda: "branches" in run.statistics())
    monkeypatch.setattr(np, "lexsort", None)
    with pytest.raises(RunStopped):
        next(lists)
    assert run.statistics()["branches"] > 0
