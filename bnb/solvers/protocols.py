"""What each problem provides: a solver, and a table of methods."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from bnb.problems.protocols import Tree

if TYPE_CHECKING:
    from bnb.engine.run import Run
    from bnb.engine.second_compiler import LateKernels


@dataclass(frozen=True)
class Method:
    """A row of a table of methods. `--help` reads the tables, so a row imports its method only when it is called."""

    search: Callable[..., Any]  # its problem's table says with which arguments
    most_terminals: float = math.inf
    reach_by_dimension: Mapping[int, int] = field(default_factory=dict)  # the last entry serves all higher
    checkpoints: bool = False  # its search can be saved and resumed
    cluster: bool = False  # one search can be spread over a cluster
    check: Callable[[Any], None] | None = None  # raises InputError for an instance that it cannot solve
    late_kernels: Callable[[Any], "LateKernels"] | None = None  # for the prepared instance; see `second_compiler`

    def reach(self, dimension: int) -> float:
        """About the most random terminals that are proved in minutes."""
        table = self.reach_by_dimension
        return table[min(max(dimension, min(table)), max(table))] if table else self.most_terminals


class Restorer(Protocol):
    def restore(self, solution: Any) -> Tree:
        """Turn an incumbent's solution into the user's terms, without kernels. The search may still run."""


class Solver(Restorer, Protocol):
    def __init__(self, instance: Any, run: "Run") -> None:
        """Set `run.method`, and give `run.incumbent` a first tree and bound, quickly and without kernels."""

    def start_from(self, tree: Any) -> None:
        """Offer the tree of a checked `Start` to the incumbent, without kernels. `restore` then gives none longer."""

    def late_kernels(self) -> "LateKernels | None":
        """The kernels that `search` calls last, if a second process should compile them meanwhile."""

    def search(self) -> None:
        """Improve `run.incumbent` until the gap is closed or `run.should_stop()`."""
