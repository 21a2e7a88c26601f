import numpy as np

from bounds.clusters import violated_clusters
from bounds.cut_pool import VIOLATION
from bounds.subtours import Hypergraph


def naive_clusters(n, edges, point, order):
    cluster_of = [{vertex} for vertex in range(n)]
    for edge in order:
        merged = set().union(*(cluster_of[vertex] for vertex in edges[edge]))
        if merged != cluster_of[edges[edge][0]]:
            cluster_of = [merged if vertex in merged else cluster for vertex, cluster in enumerate(cluster_of)]
            if point @ [max(len(merged & set(other)) - 1, 0) for other in edges] > len(merged) - 1 + VIOLATION:
                yield sorted(merged)


def test_gives_the_violated_clusters_of_kruskals_algorithm():
    random = np.random.default_rng(0)
    total = 0
    for _ in range(200):
        n, m = random.integers(5, 20), random.integers(1, 25)
        edges = [random.choice(n, random.integers(2, 5), replace=False) for _ in range(m)]
        graph = Hypergraph(int(n), np.cumsum([0, *map(len, edges)]), np.concatenate(edges))
        point = random.integers(4, size=m) / 3
        order = random.permutation(m)
        found = [sorted(cluster) for cluster in violated_clusters(graph, graph.transposed(), point, order)]
        assert found == list(naive_clusters(n, edges, point, order))
        total += len(found)
    assert total > 200
