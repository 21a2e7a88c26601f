"""`bnb verify`."""

import click

from bnb.base.errors import InvalidResult
from bnb.base.options import ReadOptions
from bnb.cli.flags import read_flags
from bnb.cli.statuses import NO_VALID_TREE, SUCCESS
from bnb.problems.protocols import Instance

_SCOPE = "The tree and its length are checked. The proof is not: this confirms neither a lower bound nor `optimal`."


@click.command()
@click.argument("file")
@click.argument("solution")
@click.option("--instance", "name", metavar="NAME", help="Check against the instance of this name.")
@read_flags
def verify(file: str, solution: str, name: str | None, reading: ReadOptions) -> int:
    """Check that a saved result is a valid tree of its stated length. Its proof is not checked.

    SOLUTION is in JSON, STP or PACE's .ost, or is a log file of SCIP-Jack.
    The columns, the CRS and the terminals are those of the result, unless the flags or the file name them.
    """
    from bnb.problems.euclidean.instance import column_list
    from bnb.problems.verify import verify_among
    from bnb.readers.as_solved import instances_as_solved
    from bnb.readers.content import read_content
    from bnb.readers.files import named
    from bnb.readers.stored_results import read_solutions

    results, rounding = read_solutions(solution)
    results = [saved for saved in results if saved.get("name") == name] or results
    instances, status = named(instances_as_solved(read_content(file), reading, results), name), SUCCESS
    by_name: dict[str, list[Instance]] = {}
    for instance in instances:
        by_name.setdefault(instance.name, []).append(instance)
    has_valid_tree = False
    for saved in results:
        try:
            instance, length = verify_among(by_name.get(str(saved.get("name")), instances), saved, rounding)
            origin = f", on {column_list(read)}" if (read := getattr(instance, "columns", ())) else ""
            click.echo(f"{instance.name}: valid tree of length {length:.10g}{origin}")
            has_valid_tree = True
        except InvalidResult as defect:
            click.echo(f"{saved.get('name', solution)}: invalid: {defect}")
            status = NO_VALID_TREE
    if has_valid_tree:
        click.echo(_SCOPE)
    return status
