"""One series or a stack of them as the rows of a matrix, for work that sums over many points."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from zfunc.ground import limits
from zfunc.ground.arrays import Array
from zfunc.ground.checks import within_limit
from zfunc.kernels import paths, stepping
from zfunc.kernels.bases import listed_basis
from zfunc.records.stack import Stack, basis_of, one_or_many
from zfunc.records.zernike import Zernike, as_vector

AT_ONCE = 2**20
"""The entries of a working array, which bounds the memory."""
IN_CACHE = 2**16
"""The entries of an array that is passed over several times."""

# Up to here a series at a time beats a product with the values of all modes.
_FEW = 4
_GROUP = 256


def blocks(count: int, width: int, entries: int = AT_ONCE) -> Iterator[slice]:
    """Cut ``count`` items, each of ``width`` entries, into runs of at most so many entries."""
    step = max(entries // max(width, 1), 1)
    return (slice(first, min(first + step, count)) for first in range(0, count, step))


class Rows(NamedTuple):
    """``coefficients`` holds a series in each row, in the peak norm."""

    n: Array
    m: Array
    coefficients: Array
    obscuration: float

    @property
    def total(self) -> int:
        """The number of series."""
        return len(self.coefficients)

    @property
    def order(self) -> int:
        """The highest degree."""
        return int(self.n.max(initial=0))

    def sweep(self, points: Array, entries: int = IN_CACHE) -> Iterator[tuple[slice, Array]]:
        """Yield runs of a list of complex points, and so many values there, whatever the rims."""
        n, m, coefficients, obscuration = self
        x, y = points.real.copy(), points.imag.copy()
        if self.total <= _FEW:
            basis = listed_basis(
                tuple(zip(n.tolist(), m.tolist(), strict=True)), "peak", obscuration
            )
            for run in blocks(len(x), self.total, entries):
                yield run, paths.evaluate(basis, coefficients, x[run], y[run])
            return
        for block in blocks(len(x), len(n), 4 * AT_ONCE):
            modes = stepping.basis_rows(n, m, np.ones(len(n)), x[block], y[block], obscuration)
            for run in blocks(modes.shape[1], self.total, entries):
                place = slice(block.start + run.start, block.start + run.stop)
                yield place, coefficients @ modes[:, run]

    def at(self, points: Array) -> Array:
        """Return the values at an array of complex points, on a new first axis."""
        runs = [values for _, values in self.sweep(points.ravel(), self.total * points.size)]
        return (runs[0] if len(runs) == 1 else np.hstack(runs)).reshape(self.total, *points.shape)


def rows_of(name: str, z: Zernike | Stack) -> Rows:
    """Return a series as one row, or a stack's rows."""
    one_or_many(name, z)
    basis, rows = (basis_of(z), z.coefficients) if isinstance(z, Stack) else as_vector(z)
    return Rows(basis.n, basis.m, np.atleast_2d(rows) * basis.factors, z.obscuration)


def by_groups(
    rows: Rows,
    function: Callable[[Rows], Array],
    shape: tuple[int, ...] = (),
    kind: type = float,
    room: int = 0,
) -> Array:
    """Apply a function, which gives an array of ``shape`` for each row, to some rows at a time.

    It needs ``room`` entries a row to work in. It never sees a row of NaN, whose result is NaN.
    """
    width = int(np.prod(shape, dtype=float))
    within_limit("the number of series times points", rows.total * width, limits.ARRAY_ENTRIES)
    results: Array = np.full((rows.total, *shape), np.nan, kind)
    known = np.flatnonzero(~np.isnan(rows.coefficients).any(axis=1))
    for block in blocks(len(known) if width else 0, max(width, room, AT_ONCE // _GROUP)):
        group = known[block]
        results[group] = function(rows._replace(coefficients=rows.coefficients[group]))
    return results


def shaped_like(z: Zernike | Stack, results: Array) -> Any:
    """Drop the axis of rows if z is one series; a single number is then one of Python's."""
    if isinstance(z, Stack):
        return results
    return results[0] if results.ndim > 1 else results.item()
