"""The kernels of concatenation, which a second process can compile while full trees are generated."""

import numpy as np

from bnb.base.options import Options
from bnb.engine.run import Run
from bnb.engine.second_compiler import LateKernels
from bnb.solvers.hypertree.concatenation import HypertreeFormulation
from bnb.solvers.hypertree.rounding import greedy_forest
from bounds.subtours import Hypergraph


def _compile() -> None:
    """Round, separate and cut once on a triangle."""
    triangle = Hypergraph(3, np.arange(0, 7, 2), np.array([0, 1, 0, 2, 1, 2]))
    greedy_forest(triangle, np.arange(3))
    formulation = HypertreeFormulation(triangle, np.ones(3))
    formulation.violated_sets(np.full(3, 2 / 3), Run(Options()))
    formulation.cut(np.array([1, 2]))


LATE_KERNELS = LateKernels((greedy_forest,), _compile)
