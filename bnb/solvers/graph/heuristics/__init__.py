"""Heuristics for good trees. No proof rests on them, but the better the tree, the more the bounds rule out.

Read the files in this order. The first three need only a network, and the others are steps on a node.

    construction.py     the type of trees, and how to make one from costs, a dual or a relaxation's point
    local_search.py     passes of moves that shorten a tree
    moves.py            those moves
    plateau_search.py   moves among trees of equal cost
    subgraphs.py        restarts, pruning, recombination and rounding, which search a promising part of the graph
"""
