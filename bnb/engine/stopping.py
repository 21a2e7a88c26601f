"""Leaves a chain of steps at once when the run stops. On a large input, each step takes a noticeable time."""

from bnb.engine.run import Run


class RunStopped(Exception):
    """The run has reached a limit. The search that raises this catches it too."""


def heed_stop(run: Run) -> None:
    if run.should_stop():
        raise RunStopped
