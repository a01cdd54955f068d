"""The commands ``show``, ``multiply`` and ``modes``."""

import functools
import re
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from zfunc.algebra.building import term
from zfunc.algebra.conversion import to_polynomial, to_zernike
from zfunc.commands.layout import MODE_COLUMNS, conventions, mode_cells, power_table, table
from zfunc.formats.files import note_in, read_series
from zfunc.ground.indices import SCHEMES, Mode, Scheme, index_of, mode_name, modes
from zfunc.ground.norms import exact_ratio
from zfunc.ground.printing import TEXT
from zfunc.records.polynomial import Polynomial
from zfunc.records.pupil import Pupil
from zfunc.records.series import Series, multiply
from zfunc.records.zernike import Zernike, renormalize

_MODE = re.compile(r"\(?\s*([-+]?[0-9]{1,20})\s*,\s*([-+]?[0-9]{1,20})\s*\)?")


def _listed(f: Series[Any], options: Namespace, facts: dict[str, Any]) -> Iterator[str]:
    if isinstance(f, Polynomial) and options.norm and not options.cartesian:
        f = to_zernike(f, norm=options.norm)
    if isinstance(f, Zernike):
        f = renormalize(f, options.norm or f.norm)
        facts |= conventions(options.scheme, f.norm, Pupil(obscuration=f.obscuration))
    elif options.norm and not isinstance(f, Polynomial):
        raise ValueError(f"--norm must be left out for a {type(f).__name__}, which has only one")
    if options.cartesian or isinstance(f, Polynomial):
        polynomial = f if isinstance(f, Polynomial) else to_polynomial(f)  # type: ignore[arg-type]
        return power_table(facts | {"form": "Cartesian, the sum of coefficient * term"}, polynomial)
    if not isinstance(f, Zernike):
        rows: list[Any] = [[f._symbol(key, TEXT), value] for key, value in f.terms.items()]
        return table(facts | {"norm": f._convention()}, ["term", "coefficient"], rows)
    rows = sorted([*mode_cells(mode, options.scheme), value] for mode, value in f.terms.items())
    if not f.is_exact:
        return table(facts, [*MODE_COLUMNS, "coefficient"], rows)
    rows = [[*row, f"{float(row[-1]):.12g}"] for row in rows]
    return table(facts, [*MODE_COLUMNS, "exact", "coefficient"], rows)


def run_show(options: Namespace) -> Iterator[str]:
    """Print a stored series."""
    f, note = read_series(options.file), note_in(options.file)
    return _listed(f, options, {"file": options.file} | ({"note": note} if note else {}))


def run_multiply(options: Namespace) -> Iterator[str]:
    """Print the product of modes and stored series."""
    if len(options.factors) < 2:
        raise ValueError(f"multiply needs two or more factors, got only {options.factors[0]!r}")
    files = {name: read_series(name) for name in options.factors if not _MODE.fullmatch(name)}
    norms = [f.norm for f in files.values() if isinstance(f, Zernike)]
    norm: Any = options.norm or next(iter(norms), "orthonormal")

    def factor(name: str) -> Series[Any]:
        found = _MODE.fullmatch(name)
        return term(int(found[1]), int(found[2]), norm=norm) if found else files[name]

    product = functools.reduce(multiply, map(factor, options.factors))
    names = (name if name in files else f"Z({name.strip('()')})" for name in options.factors)
    return _listed(product, options, {"product": " * ".join(names)})


def _index_if_any(mode: Mode, scheme: Scheme) -> int | None:
    try:
        return index_of(mode, scheme)
    except ValueError:
        return None


def run_modes(options: Namespace) -> Iterator[str]:
    """Print every index of every mode, in the sequence of one scheme."""
    listed = [m for m in modes(options.order) if _index_if_any(m, options.scheme) is not None]
    rows = [
        [
            *("-" if (index := _index_if_any((n, m), name)) is None else index for name in SCHEMES),
            *(n, m, mode_name((n, m)), exact_ratio(n, m == 0, options.norm, "peak")),
        ]
        for n, m in sorted(listed, key=lambda mode: index_of(mode, options.scheme))
    ]
    facts = conventions(options.scheme, options.norm, Pupil())
    facts["factor"] = "the radial part at the rim; m >= 0 is a cosine, m < 0 a sine"
    return table(facts, [*SCHEMES, "n", "m", "name", "factor"], rows)
