"""Lets another job, such as a heuristic, take turns with a search that knows nothing of it."""

import math


class Turns:
    """The job that takes turns with a run's search and with those of its children. This one takes none.

    A search calls `give` at points that do not depend on the clock, so that it repeats on one thread: before each step
    of a worker pool, and before each task and each linear program of a branch and bound. Any of its threads may call.
    """

    due_at = math.inf  # on the clock: a worker pool breaks off its step then, and gives one more turn

    def give(self) -> None:
        """Return when the search may go on, which is at once unless a turn is due."""
