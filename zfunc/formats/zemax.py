"""Zemax wavefront maps and Zernike listings.

Labels follow the interface language and headers vary in length, so both go by structure.
"""

import contextlib
import itertools
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from zfunc.algebra.vectors import from_vector
from zfunc.formats.text import decoded, finite_number, lines_of, number_in
from zfunc.ground.indices import Scheme
from zfunc.ground.norms import Norm
from zfunc.records.pupil import Pupil
from zfunc.records.samples import Samples
from zfunc.records.zernike import Zernike

_SIZE = re.compile(r"(?![#%!]).*?(?<![0-9.])([0-9]{1,18})\s+by\s+([0-9]{1,18})")
_KINDS: dict[str, tuple[Scheme, Norm]] = {
    "standard": ("noll", "rms"),
    "fringe": ("fringe37", "peak"),
    "annular": ("noll", "rms"),
}
_KIND = re.compile(rf"Zernike\s+({'|'.join(_KINDS)})", re.IGNORECASE)
_TERM = re.compile(r"\s*Z\s*([0-9]{1,9})(?:\s+([^\s:]*)\s*(:.*)?)?")
# A number, perhaps with a short unit, at the end of a line. Its label may be in any script.
_SETTING = re.compile(
    r".*?[^-+0-9.,/]([0-9]+(?:[.,][0-9]+)?(?:[Ee][-+]?[0-9]+)?)\s*([^\s0-9(][^\s(]{0,11})?"
)


def _is_numbers(line: str) -> bool:
    words = line.split(maxsplit=4)[:4]
    return len(words) >= 2 and all(number_in(word) is not None for word in words)


def _header(lines: Sequence[str]) -> Sequence[str]:
    return lines[: next((i for i, line in enumerate(lines) if _is_numbers(line)), len(lines))]


def is_map(head: bytes) -> bool:
    """Recognise a map by ``N by N`` in a header like Zemax's, above long rows of numbers."""
    lines = decoded(head, whole=False).split("\n", 500)[:500]
    above = _header(lines)
    header, body = [line for line in above if line.strip()], lines[len(above) :]
    places = [place for place, line in enumerate(header) if _SIZE.match(line)]
    if not places or len(header) > 200:
        return False
    # A plain table or matrix may state its size too, but not its centre cell on the next line.
    numbers = re.findall("[0-9]{1,9}", " ".join(header[places[-1] + 1 :]))
    has_center = len(numbers) >= 2 and int(numbers[0]) == int(numbers[1]) + 1
    if has_center or "wavefront map data" in header[0].lower():
        return True
    return len(header) >= 7 and bool(body) and len(body[0].split()) >= 8


def _check_ending(last: str, earlier: str, line: int) -> None:
    """Refuse a file whose last number has fewer digits than the others, and no line break."""
    if len(re.split("[.,]", last)[-1]) < len(re.split("[.,]", earlier)[-1]):
        raise ValueError(f"the file is cut short within the number {last!r} on line {line}")


def read_map(path: Path) -> Samples:
    """Read a wavefront map, in waves, on the unit pupil."""
    lines = lines_of(path)
    header = _header(lines)
    sizes = [found for line in header if (found := _SIZE.match(line))]
    if "PSF" in header[0]:
        raise ValueError("the file must be a wavefront map, got a PSF listing")
    size, other = int(sizes[-1][1]), int(sizes[-1][2])
    rows = [(i + 1, lines[i]) for i in range(len(header), len(lines)) if lines[i].strip()]
    if size != other or size < 4 or len(rows) != size:
        raise ValueError(
            f"the map must have the N rows of a square grid, but the header promises "
            f"{size} by {other} and the file holds {len(rows)} rows"
        )
    values = np.array([_map_row(line, text, size) for line, text in rows])
    if lines[-1].strip():
        *_, earlier, last = lines[-1].split()
        _check_ending(last, earlier, len(lines))
    gaps = values == 0
    # The chief ray's own path difference is a true zero.
    row, column = size // 2 - 1, size // 2
    around = gaps[[row - 1, row + 1, row, row], [column, column, column - 1, column + 1]]
    gaps[row, column] &= around.sum() > 2
    half = size / 2 - 1
    x, y = (np.arange(size) - size / 2) / half, (half - np.arange(size)) / half
    return Samples(x, y[:, None], np.where(gaps, np.nan, values), unit="waves", pupil=Pupil())


def _map_row(line: int, text: str, size: int) -> list[float]:
    words = text.replace(",", ".").split()
    if len(words) != size:
        raise ValueError(f"line {line} has {len(words)} numbers where the header promises {size}")
    if re.fullmatch(r"[-+0-9.,Ee\s]*", text):
        with contextlib.suppress(ValueError):
            return list(map(float, words))
    return [finite_number(word, line) for word in words]


def listing_kind(text: str) -> str | None:
    """Return "standard", "fringe" or "annular" if the text starts a Zernike listing."""
    found = _KIND.search(text.lstrip().partition("\n")[0])
    return found[1].lower() if found else None


def _obscuration(header: Sequence[tuple[int, str]]) -> float:
    """Find the setting without a unit that follows the wavelength, which has one."""
    settings = [(line, _SETTING.fullmatch(text.strip())) for line, text in header]
    for (_, before), (line, setting) in itertools.pairwise(settings):
        if before and setting and before[2] and not setting[2] and (number_in(setting[1]) or 0) < 1:
            return finite_number(setting[1], line)
    raise ValueError("an annular listing must give the obscuration after the wavelength, got none")


def read_listing(lines: Sequence[str], kind: str) -> Zernike:
    """Read a listing's coefficients, in waves. Its formulas have typing errors and are ignored."""
    filled = [(line, text.rstrip()) for line, text in enumerate(lines, 1) if text.strip()]
    first = next((i for i, (_, text) in enumerate(filled) if _TERM.fullmatch(text)), None)
    if first is None:
        raise ValueError("the listing is cut short: it has no terms")
    words, values = [], []
    for index, (line, text) in enumerate(filled[first:], 1):
        term = _TERM.fullmatch(text)
        if not term or int(term[1]) != index:
            raise ValueError(f"line {line}: expected the term Z {index}, got {text[:40]!r}")
        words.append(term[2] or "")
        values.append(finite_number(words[-1], line))
    if lines[-1].strip() and ":" not in lines[-1]:
        _check_ending(words[-1], words[0] if len(words) > 1 else "0.00000000", len(lines))
    scheme, norm = _KINDS[kind]
    obscuration = _obscuration(filled[:first]) if kind == "annular" else 0
    return from_vector(values, scheme=scheme, norm=norm, obscuration=obscuration)
