"""Reads any input file, telling the problem from the content."""

import os

from bnb.errors import InputError
from bnb.formats.stp import stp_records
from bnb.formats.stp_points import points_from_stp
from bnb.formats.text import load
from bnb.problems import Instance

_NAMES_SHOWN = 5


def read(path: str | os.PathLike[str]) -> list[Instance]:
    """The instances in a file, in their order. "-" is standard input. Raises InputError for a bad file."""
    source = load(path)
    records = stp_records(source)
    if not records:
        raise source.error("there are no points: the file holds no instance")
    return [points_from_stp(record) for record in records]


def named(instances: list[Instance], name: str | None) -> list[Instance]:
    """The instances with this name, or all of them for None."""
    chosen = [instance for instance in instances if name in (None, instance.name)]
    if not chosen:
        names = [instance.name for instance in instances]
        more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
        raise InputError(f"no instance is named {name!r}; there are {', '.join(names[:_NAMES_SHOWN])}{more}")
    return chosen
