"""The one place where bytes become text, and words become numbers."""

import codecs
import os
import re
import sys
from dataclasses import dataclass
from pathlib import Path

from bnb.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LINE_END = re.compile(r"\r\n|\r|\n")
_QUOTED_LENGTH = 40


@dataclass(frozen=True)
class Source:
    """A file's text, and how messages refer to it."""

    label: str
    stem: str
    text: str

    def lines(self) -> list[str]:
        return _LINE_END.split(self.text)

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(cause, self.label, line)

    def number(self, word: str, line: int) -> float:
        """The word's value, which may be NaN or infinite."""
        try:
            if "_" not in word:
                return float(word.replace("\N{MINUS SIGN}", "-"))
        except ValueError:
            pass
        hint = "; write decimals with a point" if re.fullmatch(r"[-+]?\d*,\d+", word) else ""
        raise self.error(f"{quoted(word)} is not a number{hint}", line)

    def whole_number(self, word: str, line: int, what: str) -> int:
        if not re.fullmatch(r"\+?[0-9]{1,18}", word):
            raise self.error(f"{what} must be a whole number of at least 0, not {quoted(word)}", line)
        return int(word)


def quoted(word: str) -> str:
    """A piece of the input, made short and printable for a message."""
    return repr(word if len(word) <= _QUOTED_LENGTH else word[:_QUOTED_LENGTH] + "...")


def load(path: str | os.PathLike[str]) -> Source:
    """Read a file, or standard input for "-"."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not a {type(path).__name__}")
    label, stem = ("standard input", "stdin") if path == "-" else (os.fspath(path), Path(path).stem)
    try:
        content = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    except (OSError, ValueError) as cause:
        raise InputError(f"cannot be read: {getattr(cause, 'strerror', cause)}", label) from None
    text = _decode(content)
    if "\0" in text:
        raise InputError("this is not a text file", label)
    # Files joined with `cat` keep their byte-order marks, and DOS editors end with Ctrl-Z.
    return Source(label, stem, text.replace("\ufeff", "").rstrip("\x1a"))


def _decode(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding, errors="replace")
    for zeros, encoding in ((content[1:8:2], "utf-16-le"), (content[0:8:2], "utf-16-be")):
        if zeros == bytes(4):
            return content.decode(encoding, errors="replace")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")
