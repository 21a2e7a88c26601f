"""`bnb compile`."""

import click

from bnb.base.limits import DIMENSIONS
from bnb.base.options import MAX_THREADS
from bnb.cli.statuses import SUCCESS


@click.command("compile")
@click.option(
    "-d",
    "--dimension",
    "dimensions",
    type=click.IntRange(1, DIMENSIONS.most),
    multiple=True,
    default=(2, 3),
    help="A dimension of points; may be repeated. Default: 2 and 3.",
)
@click.option(
    "--method",
    "method_lists",
    metavar="LIST",
    multiple=True,
    help="Only these methods, parted by commas; may be repeated. Default: all.",
)
@click.option(
    "--threads", type=click.IntRange(1, MAX_THREADS), metavar="N", help="How many cores. Default: all usable cores."
)
def compile_ahead(dimensions: tuple[int, ...], method_lists: tuple[str, ...], threads: int | None) -> int:
    """Compile the methods for this processor ahead of use, for points and for graphs."""
    from bnb.api.compile import compile_kernels
    from bnb.engine.progress import ConsoleReporter

    methods = [name.strip() for names in method_lists for name in names.split(",")]
    for folder in sorted(compile_kernels(dimensions, ConsoleReporter(), methods, threads)):
        click.echo(f"Compiled code is in {folder}")
    return SUCCESS
