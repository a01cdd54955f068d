"""Coefficients as CSV: one series with a row a mode, or a stack with a row a frame."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from zfunc.formats.tables.rows import split_cells
from zfunc.formats.text import finite_number
from zfunc.ground.arrays import Array
from zfunc.ground.indices import Mode, Scheme, index_of, mode_name, mode_of
from zfunc.records.series import to_float
from zfunc.records.zernike import Zernike

_COLUMNS = ["index", "n", "m", "name", "coefficient"]
_SETTING = re.compile(r"\W*(scheme|norm|obscuration)\s*:\s*([-+\w.,]*\w)", re.IGNORECASE)


def _lines(settings: Mapping[str, object], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    # A setting may hold users' text. Within one cell that starts with "#", it is never a formula.
    for name, value in settings.items():
        yield f"# {name}: " + " ".join(re.sub('[,;"]', " ", str(value)).split()) + "\n"
    for row in rows:
        yield ",".join(map(str, row)) + "\n"


def series_csv(z: Zernike, scheme: Scheme, note: str | None) -> str:
    """Write a series as floats, in the sequence of a scheme."""
    settings = {"scheme": scheme, "norm": z.norm, "obscuration": z.obscuration}
    terms = to_float(z).terms.items()
    rows = sorted((index_of(mode, scheme), *mode, mode_name(mode), c) for mode, c in terms)
    return "".join(_lines(settings | ({"note": note} if note else {}), [_COLUMNS, *rows]))


def stack_csv(
    coefficients: Array, modes: Sequence[Mode], scheme: Scheme, settings: Mapping[str, object]
) -> Iterator[str]:
    """Write a row for each frame, under the modes' indices."""
    yield from _lines(settings, [["frame", *(f"Z{index_of(mode, scheme)}" for mode in modes)]])
    yield from _lines({}, ([frame, *row.tolist()] for frame, row in enumerate(coefficients)))


def is_series_csv(lines: Sequence[str]) -> bool:
    """Recognise the header row."""
    words = (set(re.findall(r"\w+", line.lower())) for line in lines[:100] if line[:1] != "#")
    return any(
        found >= {"index", "n", "m", "coefficient"} and "error" not in found for found in words
    )


def read_series_csv(lines: Sequence[str]) -> Zernike:
    """Read what `series_csv` wrote, also after a spreadsheet has saved it its own way."""
    start = next(i for i, line in enumerate(lines) if is_series_csv([line]))
    found = filter(None, map(_SETTING.match, lines[:start]))
    settings: dict[str, Any] = {setting[1].lower(): setting[2].lower() for setting in found}
    for name in ("scheme", "norm"):
        if name not in settings:
            raise ValueError(f"a line '# {name}: ...' must stand above the header, got none")
    delimiter = next((mark for mark in ";\t,|" if mark in lines[start]), None)
    header = [cell.lower() for cell in split_cells(lines[start], delimiter)]
    if missing := [name for name in _COLUMNS if name != "name" and header.count(name) != 1]:
        raise ValueError(f"line {start + 1} must name the column {missing[0]!r} once")
    terms: dict[Mode, float] = {}
    for line, text in enumerate(lines[start + 1 :], start + 2):
        cells = split_cells(text, delimiter)
        if not any(cells) or cells[0].startswith("#"):
            continue
        if len(cells) < len(header) - header.count("") or any(cells[len(header) :]):
            raise ValueError(f"line {line} has {len(cells)} cells under a header of {len(header)}")
        row = dict(zip(header, cells, strict=False))
        index, n, m, value = (
            finite_number(row.get(key, ""), line) for key in _COLUMNS if key != "name"
        )
        mode = mode_of(int(index), settings["scheme"])
        if index % 1 or mode != (n, m) or mode in terms:
            raise ValueError(
                f"line {line}: index {index:g} must stand once and, in scheme "
                f"{settings['scheme']!r}, for {mode}, got ({n:g}, {m:g})"
            )
        terms[mode] = value
    return Zernike(terms, settings["norm"], finite_number(settings.get("obscuration", "0"), start))
