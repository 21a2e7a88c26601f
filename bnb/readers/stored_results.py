"""Reads stored results: one JSON object per instance, one per line, or trees in STP or in PACE's format."""

import json
import os
import re
from typing import Any, NamedTuple

from bnb.base.versions import RESULT_FORMAT
from bnb.readers.ost import is_ost, solution_from_ost
from bnb.readers.stp.records import stp_records
from bnb.readers.stp.solutions import SCIP_JACK_ROUNDING, is_from_scip_jack, solution_from_stp
from bnb.readers.text import Source, load

_NEXT_VALUE = re.compile(r"\S")
_STP_SECTION = re.compile(r"^[^\S\n]*section[^\S\n]", re.IGNORECASE | re.MULTILINE)


class Solutions(NamedTuple):
    results: list[dict[str, Any]]
    rounding: float = 0.0  # by which printing may have moved their stated lengths and bounds


def read_solutions(path: str | os.PathLike[str]) -> Solutions:
    """JSON results, or the trees of an STP or .ost file with the same keys."""
    source = load(path)
    if is_ost(source):
        return Solutions([solution_from_ost(source)])
    if not _STP_SECTION.search(source.text):
        return Solutions(_json_results(source))
    records = stp_records(source)
    rounding = SCIP_JACK_ROUNDING if any(map(is_from_scip_jack, records)) else 0.0
    return Solutions([solution_from_stp(record) for record in records], rounding)


def read_results(path: str | os.PathLike[str]) -> list[dict[str, Any]]:
    """The JSON results in a file, also where another tool has indented them or put them in a list."""
    return _json_results(load(path))


def _json_results(source: Source) -> list[dict[str, Any]]:
    results = json_values(source, "a JSON result")
    if not results or not all(isinstance(result, dict) for result in results):
        raise source.error("not a JSON result: expected one object per instance")
    for result in results:
        if result.get("format", RESULT_FORMAT) != RESULT_FORMAT:
            mismatch = f"the result has format {result['format']!r}, and this version reads format {RESULT_FORMAT}"
            raise source.error(mismatch)
    return results


def json_values(source: Source, what: str) -> list[Any]:
    """The values that follow each other in the text. A list stands for its members."""
    decoder = json.JSONDecoder()
    values: list[Any] = []
    position = 0
    while start := _NEXT_VALUE.search(source.text, position):
        try:
            value, position = decoder.raw_decode(source.text, start.start())
        except json.JSONDecodeError as cause:
            raise source.error(f"not {what}: {cause.msg}", cause.lineno) from None
        except (RecursionError, ValueError):
            raise source.error(f"not {what}: a value is too long or nested too deeply") from None
        values += value if isinstance(value, list) else [value]
    return values
