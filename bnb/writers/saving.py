"""What saves results in one file. Whatever would stop it is raised before the results exist."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from bnb.base.atomic_files import check_writable, write_atomically
from bnb.base.errors import InputError
from bnb.problems.protocols import Instance
from bnb.writers.checks import dimension_for
from bnb.writers.formats import WRITERS, Picture, picture_writer, result_writer
from bnb.writers.indexed_result import IndexedResult
from bnb.writers.protocols import Writable
from bnb.writers.summary import summary_writer

Save = Callable[[Sequence[Writable]], None]


def tree_saver(instances: Sequence[Instance], path: Path) -> Save:
    write = result_writer(path, instances)
    return lambda results: write_atomically(path, write(results))


def picture_saver(instances: Sequence[Instance], path: Path, labels: bool = True) -> Save:
    for instance in instances:
        dimension_for(path, instance)
    write = picture_writer(path, len(instances))
    return lambda results: write([IndexedResult.of(result, labels) for result in results])


def summary_saver(path: Path) -> Save:
    write = summary_writer(path)
    return lambda results: write_atomically(path, write(results))


def saver(instances: Sequence[Instance], path: Path, labels: bool = True) -> Save:
    """For a tree or a picture, as the suffix says."""
    if not (row := WRITERS.get(path.suffix.lower())):
        raise InputError(f"the suffix picks the format, and must be one of {', '.join(WRITERS)}", str(path))
    return picture_saver(instances, path, labels) if isinstance(row, Picture) else tree_saver(instances, path)


def check_output(path: Path, in_use: Sequence[str | Path]) -> None:
    for other in in_use:
        if other and other != "-" and same_file(path, other):
            raise InputError(f"writing it would replace {other}, which this command uses", str(path))
    check_writable(path)


def same_file(first: str | Path, second: str | Path) -> bool:
    try:
        return os.path.samefile(first, second)
    except OSError:  # one does not exist yet
        return os.path.normcase(os.path.realpath(first)) == os.path.normcase(os.path.realpath(second))
