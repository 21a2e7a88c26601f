"""Writing files so that nothing is lost: paths are tried before the work, and replaced in one step."""

import os
import secrets
from collections.abc import Callable, Sequence
from pathlib import Path

from bnb.errors import InputError
from bnb.formats.json_result import results_to_json
from bnb.problems import Instance
from bnb.result import Result


def result_writer(path: Path, instances: Sequence[Instance]) -> Callable[[Sequence[Result]], str]:
    """The format that the suffix picks, if it can hold the results of these instances."""
    suffix = path.suffix.lower()
    if suffix in (".json", ".jsonl"):
        return results_to_json
    if suffix != ".ost":
        raise InputError("the suffix picks the format, and must be .json, or .ost for a graph", str(path))
    if [instance.problem for instance in instances] != ["graph"]:
        raise InputError("an .ost file holds the tree of exactly one graph", str(path))
    from bnb.formats.pace import result_to_ost

    return lambda results: result_to_ost(results[0])


def check_writable(path: Path) -> None:
    if os.path.isdir(path):
        raise InputError("cannot be written: it is a folder", str(path))
    if not _is_stream(path):
        _write_draft(path, "").unlink()


def write_atomically(path: Path, text: str) -> None:
    check_writable(path)
    if _is_stream(path):
        path.write_text(text, encoding="utf-8")
    else:
        os.replace(_write_draft(path, text), path.resolve())


def _is_stream(path: Path) -> bool:
    """A pipe or a device, which must not be replaced."""
    return os.path.exists(path) and not os.path.isfile(path)


def _write_draft(path: Path, text: str) -> Path:
    draft = path.resolve().with_name(f".bnb-{secrets.token_hex(6)}.tmp")
    try:
        draft.write_text(text, encoding="utf-8")
    except OSError as cause:
        if os.path.exists(draft):
            draft.unlink()
        raise InputError(f"cannot be written: {cause.strerror}", str(path)) from None
    return draft
