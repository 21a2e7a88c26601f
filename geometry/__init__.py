"""What is true of points and trees. It knows no search and no file format.

Points, and the trees that users get. Read these first:

- prepare.py: merges, centres and scales the terminals for a search, and takes its tree back to the user's units.
- tree.py: a tree drawn in space, and the cleaning of degenerate Steiner points.
- spanning.py: the minimum spanning tree of points, and the distances between them.
- kruskal.py: the Kruskal tree, which gives bottleneck distances.
- ties.py: tells lattices and crystals from points in general position.

Full topologies, and what some optimal one must meet. Searches prune with the last three:

- topology.py: a topology as edges, as Smith's insertion vector, and as the y matrix of the papers' models.
- rooted.py: the record in which kernels build one, a terminal at a time.
- cuts.py: how many Steiner points the path between two terminals needs.
- stable_sets.py: the graph of the terminals that cannot share a Steiner point.
- symmetry.py: the permutations of the terminals that keep their distances.

Tools, to read where they are used:

- jit/: how every kernel of the project is compiled, with records and SIMD lanes.
- boxes.py: finds the planar boxes that overlap a given one.
- ranges.py: index arithmetic for ragged arrays.
- union_find.py: disjoint sets for kernels.
"""
