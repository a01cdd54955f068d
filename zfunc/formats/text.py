"""Bytes to lines, and words to numbers: the part that every text format shares."""

import codecs
import math
import re
from pathlib import Path

HEAD_BYTES = 2**16

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = {
    "\u2212": "-",
    "\u2013": "-",
    "\u00a0": " ",
    "\u202f": " ",
    "\ufeff": "",
    "\u200b": "",
}
_NUMBER = re.compile(r"[-+]?([0-9]+([.,][0-9]+|\.)?|[.,][0-9]+)([eEdD][-+]?[0-9]+)?")
# NaN as C runtimes print it, and #N/A as spreadsheets translate it.
_NO_DATA = re.compile(r"|[-+]?(nan(\(ind\))?|1[.,]#(ind|qnan)0*)|na|n/a|#\w/\w|#nv", re.IGNORECASE)
_TO_PYTHON = str.maketrans(",dD", ".ee")


def encoding_of(data: bytes, whole: bool) -> str:
    """Name the encoding of a file, or of its start. Digits are the same in every code page."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    start = data[:1024]
    for name, zeros in (("utf-16-le", start[1::2]), ("utf-16-be", start[0::2])):
        if 2 * zeros.count(0) > len(zeros):
            return name
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data, whole)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def decoded(data: bytes, whole: bool = True) -> str:
    """Return the text of a file, or of its start, with look-alike signs made plain."""
    encoding = encoding_of(data, whole)
    errors = "strict" if whole and encoding != "cp1252" else "replace"
    try:
        text = data.decode(encoding, errors)
    except UnicodeDecodeError as error:
        raise ValueError(
            f"the {encoding} text is cut short or damaged at byte {error.start}"
        ) from None
    if not text.isascii():
        for lookalike, plain in _LOOKALIKES.items():
            text = text.replace(lookalike, plain)
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def lines_of(path: Path) -> list[str]:
    """Return a text file's lines. The last is empty if the file ends with a line break."""
    text = decoded(path.read_bytes())
    if "\0" in text:
        raise ValueError("the content is neither text nor a binary format that zfunc knows")
    return text.split("\n")


def number_in(word: str) -> float | None:
    """Read a number with either decimal mark. Give NaN for "no data", and None for a word."""
    if _NUMBER.fullmatch(word):
        return float(word.translate(_TO_PYTHON))
    return math.nan if _NO_DATA.fullmatch(word) else None


def finite_number(word: str, line: int) -> float:
    """Read a number that has to be there."""
    value = number_in(word)
    if value is None or not math.isfinite(value):
        raise ValueError(f"line {line}: expected a number, got {word[:40]!r}")
    return value
