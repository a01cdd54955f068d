"""Printed tables. Every one starts with lines of "#" that name its conventions."""

from collections.abc import Iterator, Mapping, Sequence

from zfunc.ground.indices import Mode, Scheme, index_of, mode_name
from zfunc.ground.norms import MEANINGS, Norm
from zfunc.ground.printing import TEXT
from zfunc.records.polynomial import Polynomial
from zfunc.records.pupil import Pupil

MODE_COLUMNS = ("index", "n", "m", "name")


def conventions(scheme: Scheme, norm: Norm, pupil: Pupil, why: str = "") -> dict[str, str]:
    """Return the facts that every table states."""
    kind = "unit circle, " * (pupil == Pupil()) + "annulus, " * bool(pupil.obscuration)
    return {
        "scheme": scheme,
        "norm": f"{norm} ({MEANINGS[norm]})",
        "pupil": f"{kind}{pupil}" + (f" ({why})" if why else ""),
    }


def mode_cells(mode: Mode, scheme: Scheme) -> list[object]:
    """Return a mode's `MODE_COLUMNS`."""
    return [index_of(mode, scheme), *mode, mode_name(mode)]


def table(
    facts: Mapping[str, object], header: Sequence[str], rows: Sequence[Sequence[object]]
) -> Iterator[str]:
    """Write the facts, then aligned columns: names to the left, numbers to the right."""
    cells = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    aligners = [str.ljust if name in ("name", "term") else str.rjust for name in header]
    for name, value in facts.items():
        yield f"# {name}: {' '.join(str(value).splitlines())}\n"
    for row in cells:
        parts = zip(aligners, row, widths, strict=True)
        yield "  ".join(align(cell, width) for align, cell, width in parts).rstrip() + "\n"


def power_table(facts: Mapping[str, object], polynomial: Polynomial) -> Iterator[str]:
    """Write a polynomial, one term to a row."""
    rows = [
        [*powers, polynomial._symbol(powers, TEXT) or "1", value]
        for powers, value in polynomial._printed_terms()
    ]
    return table(facts, [*"pqr"[: polynomial.dim], "term", "coefficient"], rows)
