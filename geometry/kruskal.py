"""The Kruskal tree of a weighted graph, which gives the bottleneck distance of any two items in constant time.

The bottleneck distance is the longest link on the items' path in a minimum spanning tree. So it is the weight of the
link with which Kruskal's algorithm first puts them into one cluster. If each merge appends one cluster to the other,
the items end up in a *row* in which every cluster is a stretch. The *height* between two neighbours in the row is the
weight of the link that joined them, and the bottleneck distance of any two items is the greatest height between them.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from geometry.jit import inline, kernel
from geometry.jit.primitives import as_int, highest_member
from geometry.union_find import find

NO_LINK = -1  # joins neighbours in the row that the graph does not connect
_END = -1  # follows the last item of a cluster

_Tree = TypeVar("_Tree", bound="KruskalTree")


class KruskalTree(NamedTuple):
    """The hierarchy of Kruskal's clusters, as a row with heights and a table of their range maxima.

    The table takes 4 n log2(n) bytes. Where only a few of a graph's vertices have links, number those anew.
    """

    order: np.ndarray  # the items in their row
    place: np.ndarray  # of each item in the row
    heights: np.ndarray  # height k lies between the places k and k + 1; it is infinite between the trees of a forest
    highest: np.ndarray  # [j, k]: the index of the greatest of the 2**j heights from k on, and the first if they tie

    @classmethod
    def of_row(cls: type[_Tree], order: np.ndarray, heights: np.ndarray) -> _Tree:
        place = np.empty_like(order)
        place[order] = np.arange(len(order))
        return cls(order, place, heights, _range_maxima(heights))

    @classmethod
    def of_links(cls: type[_Tree], n: int, links: np.ndarray, weights: np.ndarray, compiled: bool = True) -> _Tree:
        """From a graph on n items, whose links are rows of two. For `compiled`, see `single_linkage`."""
        order, deciding = single_linkage(n, links, np.argsort(weights, kind="stable"), compiled)
        weight_of_link = np.append(weights, np.inf)  # NO_LINK picks the last entry
        return cls.of_row(order, weight_of_link[deciding])

    def bottlenecks(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """The bottleneck distances between two arrays of items, which are broadcast against each other."""
        first = np.minimum(self.place[a], self.place[b])
        last = np.maximum(self.place[a], self.place[b])
        apart = first < last
        first, last = first[apart], last[apart]
        j = np.frexp(last - first)[1] - 1  # the floor of the binary logarithm
        from_first = self.heights[self.highest[j, first]]
        up_to_last = self.heights[self.highest[j, last - (1 << j)]]
        distances = np.zeros(apart.shape)
        distances[apart] = np.maximum(from_first, up_to_last)
        return distances


@inline
def highest_between(tree: KruskalTree, first: int, last: int) -> int:
    """The index of the greatest height between two places, with first < last.

    Two ranges of the same length 2**j cover those heights, one from each end.
    """
    j = highest_member(last - first)
    from_first = as_int(tree.highest[j, first])
    up_to_last = as_int(tree.highest[j, last - (1 << j)])
    return up_to_last if tree.heights[up_to_last] > tree.heights[from_first] else from_first


@inline
def bottleneck(tree: KruskalTree, a: int, b: int) -> float:
    """The bottleneck distance of two items. It is 0 from an item to itself, and infinite if no path joins them."""
    if a == b:
        return 0.0
    first = min(tree.place[a], tree.place[b])
    last = max(tree.place[a], tree.place[b])
    j = highest_member(last - first)
    return max(tree.heights[tree.highest[j, first]], tree.heights[tree.highest[j, last - (1 << j)]])


def bottleneck_distances(distances: np.ndarray) -> np.ndarray:
    """Beta, the matrix of all bottleneck distances, from a small symmetric matrix of distances. It compiles nothing."""
    items = np.arange(len(distances))
    is_pair = items[:, None] < items
    tree = KruskalTree.of_links(len(items), np.argwhere(is_pair), distances[is_pair], compiled=False)
    return tree.bottlenecks(items[:, None], items)


def single_linkage(
    n: int, links: np.ndarray, ranking: np.ndarray, compiled: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """Kruskal's algorithm on the links that `ranking` lists, in that order.

    Returns the row, and for each two neighbours in it the link that joined them, or NO_LINK. A caller that needs one
    tree on few links turns `compiled` off, so that its first run does not wait for the compiler.
    """
    clusters = _Clusters(np.arange(n), np.arange(n), np.full(n, _END), np.full(n, NO_LINK))
    order = np.empty(n, np.int64)
    merge_into_row = _compiled_merge_into_row if compiled else _merge_into_row
    merge_into_row(clusters, links, ranking, order)
    return order, clusters.joined_by[order[:-1]]


def isolated_stretches(heights: list[float], least_jump: float) -> Iterator[tuple[slice, float]]:
    """The clusters in a row that lie over `least_jump` times their own greatest height from the rest, and how far.

    Inner ones come first.
    """
    unfinished = [(0, math.inf)]  # places that follow a height with no greater one after it so far, and that height
    for end, following in enumerate([*heights, math.inf], start=1):
        while unfinished[-1][1] < following:
            _, inner = unfinished.pop()
            first, preceding = unfinished[-1]
            distance = min(preceding, following)
            if least_jump * inner < distance < math.inf:
                yield slice(first, end), distance
        unfinished.append((end, following))


class _Clusters(NamedTuple):
    """Disjoint sets, each of which is also a linked list that starts with its leader."""

    leader: np.ndarray
    last: np.ndarray  # for a leader, the last item of its list
    following: np.ndarray  # the next item in the list
    joined_by: np.ndarray  # the link that put that item there


def _merge_into_row(clusters: _Clusters, links: np.ndarray, ranking: np.ndarray, order: np.ndarray) -> None:
    leader, last, following, joined_by = clusters
    for link in ranking:
        front = find(leader, links[link, 0])
        back = find(leader, links[link, 1])
        if front != back:
            following[last[front]] = back
            joined_by[last[front]] = link
            leader[back] = front
            last[front] = last[back]
    place = 0
    for first in range(len(leader)):
        item = first if leader[first] == first else _END
        while item != _END:
            order[place] = item
            place += 1
            item = following[item]


_compiled_merge_into_row = kernel(_merge_into_row)


def _range_maxima(heights: np.ndarray) -> np.ndarray:
    """The table `highest`. The ranges of each row are made of two from the row before."""
    highest = np.tile(np.arange(len(heights), dtype=np.int32), (len(heights).bit_length(), 1))
    for j in range(1, len(highest)):
        half = 2 ** (j - 1)
        first, second = highest[j - 1, :-half], highest[j - 1, half:]
        highest[j, : len(first)] = np.where(heights[second] > heights[first], second, first)
    return highest
