"""Short trees without a proof, for any number of points in any dimension. docs/heuristic.md explains the method.

Lengths are those of prepared points, whose mean spanning edge is 1. Read the files in this order:

- search.py: the cycles of the heuristic, and how much effort each gets.
- steps.py: what a cycle does to the best tree. It calls all that follow, but for greedy.py.
- editable_tree.py: the tree that those steps change in place. tiles.py cuts it up for threads.
- relaxation.py: moves Steiner points to better places.
- annealing.py: one chain of annealing. Its move is in exchange.py, which finds paths with rooting.py.
- clusters.py: finds tight clusters, and the coarse problem on one terminal of each.
- long_edges.py: the exchanges between clusters.
- recombination.py: puts together the best full trees of many annealed trees, which pool.py keeps.
- pieces.py: solves small pieces of the tree exactly.
- packing.py: the step for lattices. It lists full trees with small_trees.py, and anneals with forests.py.
- memory.py: what the steps allocate.
- greedy.py: greedy insertion, which stands apart, and gives small instances their first tree.
"""
