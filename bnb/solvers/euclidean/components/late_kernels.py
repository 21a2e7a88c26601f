"""The largest kernel of pricing, which a second process can compile while the heuristics are compiled and run."""

import functools

import numpy as np

from bnb.base.options import Options
from bnb.engine.run import Run
from bnb.engine.second_compiler import LateKernels
from bnb.solvers.euclidean.components import aims
from bnb.solvers.euclidean.components.cells import lay_cells
from bnb.solvers.euclidean.components.growing import grow
from bnb.solvers.euclidean.components.pricing import PricingData
from bnb.solvers.euclidean.components.worker import PricingWorker
from bnb.solvers.euclidean.components.workspace import Rules
from bounds.levels import Levels

SAMPLE = 200  # terminals, which show the precision that the cells will need


def late_kernels(points: np.ndarray) -> LateKernels:
    return LateKernels((grow,), functools.partial(_compile, points[:SAMPLE]))


def _compile(points: np.ndarray) -> None:
    sample_worker(points).compile_late()


def sample_worker(points: np.ndarray) -> PricingWorker:
    """One that calls the same kernels as a pass on these points."""
    n, dimension = points.shape
    run = Run(Options())
    cells = lay_cells(points, aims.quick_cells(n, dimension)._replace(resolve_knots=False), aims.most_blocks(n, run))
    levels = Levels.of_row(np.arange(n), np.ones(n - 1))
    return PricingData(cells, Rules(hub=0), levels, run).new_worker(run)
