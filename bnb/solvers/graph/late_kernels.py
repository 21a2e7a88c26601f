"""The kernels that the search calls last, which a second process can compile meanwhile."""

import numpy as np

from bnb.base.options import Options
from bnb.engine.run import Run
from bnb.engine.second_compiler import LateKernels
from bnb.solvers.graph.context import Context, Strategy
from bnb.solvers.graph.directed_cuts import separation
from bnb.solvers.graph.directed_cuts.formulation import CutFormulation
from bnb.solvers.graph.dp import labelling
from bnb.solvers.graph.dp.guided import LabelBudget, label_trees
from bnb.solvers.graph.duals.dual import Dual
from bnb.solvers.graph.network import Network
from bnb.solvers.graph.reductions import extended_tests, separators
from bnb.solvers.graph.subproblem import Subproblem
from bounds import primal_dual


def _one_edge() -> Subproblem:
    """Two terminals and the edge between them, built without the kernels that the search itself is compiling."""
    network = Network(
        first=np.arange(3),
        head=np.array([1, 0]),
        twin=np.array([1, 0]),
        edge=np.array([0, 0]),
        cost=np.ones(2),
        is_terminal=np.ones(2, np.bool_),
    )
    nothing = np.zeros(0, np.int64)
    return Subproblem(network, 0.0, fixed=nothing, originals=nothing, owner=nothing, vertex_number=np.arange(2))


def _compile() -> None:
    """Call each late kernel once, with the types that the search gives it."""
    run = Run(Options())
    problem = _one_edge()

    model = CutFormulation(problem, root=0)
    model.separate(np.zeros(2), 0.0, 0.5, model.targets, run.should_stop)
    primal_dual.PrimalDual(model.costs, model.degree_rows(), np.zeros(2), 1.0).iterate(1, run.should_stop)

    separators.sides_of_cut_vertices(problem, root=0)

    tests = extended_tests.ExtendedTests(extended_tests.EFFORTS[0])
    context = Context(run, 1.0, Strategy(), search=lambda _: None)
    extended_tests.extended_tests(problem, tests, context, np.random.default_rng(0))

    dual = Dual(0, model.targets, 0.0, problem.network.cost, np.zeros((2, 1)), np.zeros(2))
    label_trees(problem.network, dual, 1.0, 1.0, LabelBudget(work=1, memory=0), run.should_stop)


LATE_KERNELS = LateKernels(
    (
        separation.separate_in_turn,
        primal_dual.take_steps,
        separators.depth_first,
        extended_tests.work_on_share,
        labelling.settle,
    ),
    _compile,
)
