"""Reads any input file, telling the problem from the content."""

import os
import re

from bnb.errors import InputError
from bnb.formats.stp import StpRecord, stp_records
from bnb.formats.stp_points import points_from_stp
from bnb.formats.text import load
from bnb.problems import Instance

_NAMES_SHOWN = 5
_AMPL_STATEMENT = re.compile(r"^[ \t]*(?:param|set)[ \t]+\w+\s*:=", re.MULTILINE | re.IGNORECASE)


def read(path: str | os.PathLike[str]) -> list[Instance]:
    """The instances in a file, in their order. "-" is standard input. Raises InputError for a bad file."""
    source = load(path)
    if _AMPL_STATEMENT.search(source.text):
        from bnb.formats.ampl_qmst import qmst_from_ampl

        return [qmst_from_ampl(source)]
    records = stp_records(source)
    if not records:
        raise source.error("there are no points: the file holds no instance")
    return [_from_stp(record) for record in records]


def _from_stp(record: StpRecord) -> Instance:
    has_edges = any(line.keyword != "nodes" and line.rest != "0" for line in record.sections.get("graph", ()))
    if has_edges or ("terminals" in record.sections and "coordinates" not in record.sections):
        from bnb.formats.stp_graph import graph_from_stp

        return graph_from_stp(record)
    return points_from_stp(record)


def named(instances: list[Instance], name: str | None) -> list[Instance]:
    """The instances with this name, or all of them for None."""
    chosen = [instance for instance in instances if name in (None, instance.name)]
    if not chosen:
        names = [instance.name for instance in instances]
        more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
        raise InputError(f"no instance is named {name!r}; there are {', '.join(names[:_NAMES_SHOWN])}{more}")
    return chosen
