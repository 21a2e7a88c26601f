"""The method `matching`: branch-and-bound directly on the y variables of the papers' models.

y says which nodes the edges join, and the constraints (6)-(8) of D'Ambrosio et al. make it a b-matching. The method is
there to study that formulation; docs/models.md describes it. Read the files in this order:

    fixings.py  A node: the rows of y that are fixed, and the children that the cuts leave it.
    flow.py     Finds the entries of y that some b-matching still uses.
    search.py   Bounds each child by its topology, on the shared frontier.
"""
