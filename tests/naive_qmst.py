"""Quadratic spanning trees by enumeration."""

import itertools

import numpy as np

import bnb


def spanning_trees(n, ends):
    """The 0/1 edge vectors of all spanning trees."""
    found = []

    def grow(start, labels, chosen):
        if len(chosen) == n - 1:
            found.append(chosen)
            return
        for edge in range(start, len(ends)):
            a, b = (labels[end] for end in ends[edge])
            if a != b:
                grow(edge + 1, [a if label == b else label for label in labels], [*chosen, edge])

    grow(0, list(range(n)), [])
    trees = np.zeros((len(found), len(ends)))
    np.put_along_axis(trees, np.array(found, int).reshape(len(found), n - 1), 1, axis=1)
    return trees


def optimum(instance):
    trees = spanning_trees(len(instance.vertices), instance.ends.tolist())
    return (trees @ instance.costs + ((trees @ instance.pair_costs.toarray()) * trees).sum(axis=1)).min()


def connected_edges(random, n, density):
    path = {tuple(sorted(pair)) for pair in itertools.pairwise(random.permutation(n).tolist())}
    edges = [pair for pair in itertools.combinations(range(n), 2) if pair in path or random.random() < density]
    return random.permuted(random.permutation(edges), axis=1)


COSTS = {
    "mixed": lambda random, shape: random.integers(-10, 11, shape),
    "real": lambda random, shape: random.normal(size=shape),
    "positive": lambda random, shape: random.integers(1, 100, shape),
    "negative": lambda random, shape: -random.random(shape),
    "sparse": lambda random, shape: random.integers(-9, 10, shape) * (random.random(shape) < 0.15),
    "ties": lambda random, shape: random.integers(0, 2, shape) / 10,
    "multiples": lambda random, shape: 6 * random.integers(-1, 3, shape),
    "tiny": lambda random, shape: 1e-120 * random.normal(size=shape),
    "huge": lambda random, shape: 1e120 * random.normal(size=shape),
    "prohibitive": lambda random, shape: np.where(random.random(shape) < 0.05, 1e18, random.normal(size=shape)),
    "offset": lambda random, shape: 1e6 + random.normal(size=shape),
}


def sample(kind, n, seed):
    """Asymmetric pair costs with a diagonal, on a graph of random density."""
    random = np.random.default_rng([seed, n])
    edges = connected_edges(random, n, random.choice([0.3, 0.7, 1]))
    return bnb.qmst_instance(edges, COSTS[kind](random, len(edges)), COSTS[kind](random, (len(edges),) * 2))
