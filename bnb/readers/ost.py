"""Trees in the solution format of the PACE 2018 challenge: `VALUE` and the length, then one line per edge."""

import json
import re
from typing import Any

from bnb.readers.text import Source, quoted

_START = re.compile(r"\s*VALUE\b", re.IGNORECASE)
_WORD = r'("(?:[^"\\]|\\.)*"|[^\s"]+)'  # our writer turns a name that is no plain word into a JSON string
_EDGE = re.compile(rf"{_WORD}\s+{_WORD}")


def is_ost(source: Source) -> bool:
    """An empty file is how our writer says that no tree exists, and only its suffix tells what it is."""
    return bool(_START.match(source.text)) or (source.label.lower().endswith(".ost") and not source.text.strip())


def solution_from_ost(source: Source) -> dict[str, Any]:
    """With the keys of a JSON result. The format does not tell the number 7 from the name "7", so all ends are text."""
    lines = source.lines()
    first = next(lines, None)
    if first is None:
        return {"problem": "graph", "status": "infeasible"}
    length = _value(source, *first)
    edges = [_ends(source, number, line) for number, line in lines]
    return {"problem": "graph", "length": length, "edges": edges, "ends_are_text": True}


def _value(source: Source, number: int, line: str) -> float:
    words = line.split()
    if len(words) != 2:
        raise source.error(f"expected VALUE and the length, but found {quoted(line)}", number)
    return source.number(words[1], number)


def _ends(source: Source, number: int, line: str) -> list[str]:
    edge = _EDGE.fullmatch(line.strip())
    if not edge:
        raise source.error(f"expected the two vertices of an edge, but found {quoted(line)}", number)
    try:
        return [json.loads(word) if word.startswith('"') else word for word in edge.groups()]
    except json.JSONDecodeError:
        raise source.error(f"a name in quotes must be a JSON string, but found {quoted(line)}", number) from None
