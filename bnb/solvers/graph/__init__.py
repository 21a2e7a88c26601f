"""Steiner trees in graphs: reductions, heuristics, bounds and the search.

docs/graphs.md numbers the steps of the search. docs/graph-reductions.md says why each keeps a shortest tree, and
defines the symbols that the docstrings use. Read the files in this order.

The way in:
    solver.py          prepares an instance, runs a method, and restores the tree
    prepare.py         makes the costs whole numbers, and finds a first tree and bound
    methods.py         the table of methods, each of which is a choice of steps
The data:
    network.py         the graph that kernels read, the edits that reductions make, and shortest paths
    subproblem.py      a network that remembers which of the user's edges it stands for
    context.py         what all nodes of a search share
    node.py            a subproblem with its bound and its recent trees, which every step works on
The search:
    search.py          branching on vertices (step 7)
    node_work.py       the order of steps 1 to 6 on one node
    shrinking.py       the loop of dual ascent, heuristics and reductions (steps 1 and 2)
    decomposition.py   solving the sides of small separators by themselves (step 3)
Its steps, in any order:
    heuristics/        good trees
    duals/             bounds by dual ascent and the volume algorithm, and the edges that they rule out
    reductions/        tests that drop, fix or merge edges
    directed_cuts/     the directed cut relaxation, and branch-and-cut (step 4)
    dp/                dynamic programs over sets of terminals (step 5)
Beside the search:
    heap.py            the priority queue of all kernels
    memory.py          what the steps allocate
    late_kernels.py    what a second process compiles during a first run
    relaxations.py     `bnb bound` for graphs: the experiment of the volume algorithms' paper
"""
