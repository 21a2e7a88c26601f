"""The searches for quadratic minimum spanning trees, which pay for each edge and for each pair of edges.

docs/qmst.md describes the methods. Throughout, the graph has n vertices and m edges, and a tree is an array of edge
numbers. Read the files in this order:

    solver.py         The steps of a solve, and what `auto` chooses.
    prepared.py       The costs in the form that all searches use, a first tree and a first bound.
    local_search.py   The tabu search that improves that tree.
    methods.py        The table of methods.
    lagrangian/       The method `lagrangian`: branch-and-bound on the Gilmore-Lawler bound.
    linearisation.py  The linear model of `stdlin` and `qsec`, for the engine's branch-and-cut.
    separation.py     The quadratic subtour constraints that `qsec` adds.
    relaxations.py    The root bounds of those two models, for `bnb bound`.
"""
