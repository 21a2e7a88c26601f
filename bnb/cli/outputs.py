"""The files that a command leaves behind, tried before the work."""

import contextlib
import itertools
from collections.abc import Sequence
from pathlib import Path

from bnb.base.errors import InputError
from bnb.problems.protocols import Instance
from bnb.writers.protocols import Writable
from bnb.writers.saving import Save, check_output, picture_saver, same_file, summary_saver, tree_saver

__all__ = ["check_output", "plan_outputs"]


def plan_outputs(
    instances: Sequence[Instance],
    output: Path | None,
    plot: Path | None,
    in_use: Sequence[str | Path],
    summary: Path | None = None,
    labels: bool = True,
) -> Save:
    """What saves the results of these instances, or of the first few. No file in `in_use` may be replaced."""
    paths = {flag: path for flag, path in (("-o", output), ("--plot", plot), ("--summary", summary)) if path}
    for first, second in itertools.combinations(paths, 2):
        if same_file(paths[first], paths[second]):
            raise InputError(f"{first} and {second} name the same file", str(paths[second]))
    for path in paths.values():
        check_output(path, in_use)
    savers = []
    if output:
        savers.append(tree_saver(instances, output))
    if summary:
        savers.append(summary_saver(summary))
    if plot:
        savers.append(picture_saver(instances, plot, labels))

    def save(results: Sequence[Writable]) -> None:
        with contextlib.ExitStack() as saving:  # one file that fails must not cost the others
            for saver in reversed(savers):
                saving.callback(saver, results)

    return save
