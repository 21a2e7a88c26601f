"""Makes flags from the rows of the table of options."""

import functools
from collections.abc import Callable
from typing import Any

import click

from bnb.base.options import READ_OPTIONS, SOLVE_OPTIONS, checked_read_options
from bnb.solvers.problems import METHOD_NAMES, RESUMABLE_METHODS

Command = Callable[..., Any]

labels_flag = click.option("--labels/--no-labels", default=True, help="Draw the labels of vertices in a picture.")


def flag(name: str, **changes: Any) -> Callable[[Command], Command]:
    """An option's flag. `changes` are the fields of its row that differ for one command."""
    option, dashed = (READ_OPTIONS | SOLVE_OPTIONS)[name]._replace(**changes), name.replace("_", "-")
    text = option.help.format(methods=", ".join(METHOD_NAMES), resumable=", ".join(RESUMABLE_METHODS))
    if option.flag_type is bool:
        spelling = f"--{dashed}/--no-{dashed}" if option.default else f"--{dashed}"
        return click.option(spelling, is_flag=True, default=option.default, help=text)
    return click.option(
        f"--{dashed}",
        type=option.flag_type,
        default=option.default,
        metavar=option.metavar,
        show_default=option.show_default,
        help=text,
    )


def solve_flags(command: Command) -> Command:
    """The flags of all options of solving. The command gets each as a keyword."""
    return _with_flags(command, [name for name, option in SOLVE_OPTIONS.items() if option.help])


def read_flags(command: Command) -> Command:
    """The flags of all options of reading. The command gets them together and checked, as `reading`."""
    names = [name for name, option in READ_OPTIONS.items() if option.help]

    @functools.wraps(command)
    def with_reading(**given: Any) -> Any:
        reading = checked_read_options(**{name: given.pop(name) for name in names})
        return command(reading=reading, **given)

    return _with_flags(with_reading, names)


def _with_flags(command: Command, names: list[str]) -> Command:
    for name in reversed(names):
        command = flag(name)(command)
    return command
