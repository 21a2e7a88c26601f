"""`bnb verify`."""

import click

from bnb.cli.statuses import NO_VALID_TREE, SUCCESS
from bnb.errors import InvalidResult


@click.command()
@click.argument("file")
@click.argument("solution")
@click.option("--instance", "name", metavar="NAME", help="Check against the instance of this name.")
def verify(file: str, solution: str, name: str | None) -> int:
    """Check that a saved JSON result is a valid tree of its stated length."""
    from bnb.formats.json_result import read_results
    from bnb.formats.reading import named, read
    from bnb.verifying import verify_among

    instances, results = named(read(file), name), read_results(solution)
    results = [saved for saved in results if saved.get("name") == name] or results
    status = SUCCESS
    for saved in results:
        try:
            instance, length = verify_among(instances, saved)
            click.echo(f"{instance.name}: valid tree of length {length:.10g}")
        except InvalidResult as defect:
            click.echo(f"{saved.get('name', solution)}: invalid: {defect}")
            status = NO_VALID_TREE
    return status
