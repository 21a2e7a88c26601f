"""Writing files so that nothing is lost: paths are tried before the work, and replaced in one step."""

import os
import secrets
from collections.abc import Callable, Sequence
from pathlib import Path

from bnb.errors import InputError
from bnb.formats.json_result import results_to_json
from bnb.result import Result

_RESULT_WRITERS = {".json": results_to_json, ".jsonl": results_to_json}


def result_writer(path: Path) -> Callable[[Sequence[Result]], str]:
    """The format that the suffix picks."""
    if path.suffix.lower() not in _RESULT_WRITERS:
        raise InputError(f"the suffix picks the format, and must be one of {', '.join(_RESULT_WRITERS)}", str(path))
    return _RESULT_WRITERS[path.suffix.lower()]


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
