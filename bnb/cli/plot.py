"""`bnb plot`."""

import dataclasses
from pathlib import Path
from typing import Any

import click

from bnb.cli.flags import labels_flag


@click.command()
@click.argument("solution")
@click.option("-o", "--output", type=Path, required=True, metavar="OUT", help="The picture: .png, .svg, .pdf or .html.")
@click.option("--instance", "name", metavar="NAME", help="Draw only the result of this name.")
@click.option("--history", is_flag=True, help="Draw the length and the lower bound over time, not the tree.")
@labels_flag
def plot(solution: str, output: Path, name: str | None, history: bool, labels: bool) -> None:
    """Draw a saved JSON result. "-" is standard input."""
    from bnb.cli.outputs import check_output
    from bnb.readers.files import named
    from bnb.readers.stored_results import read_results
    from bnb.writers.formats import picture_writer
    from bnb.writers.indexed_result import IndexedResult

    check_output(output, in_use=[solution])
    source = "standard input" if solution == "-" else solution
    everything: list[Any] = [IndexedResult.from_json(saved, source) for saved in read_results(solution)]
    chosen: list[Any] = named(everything, name)
    results = [dataclasses.replace(result, shows_labels=labels) for result in chosen]
    picture_writer(output, len(results), history)(results)
