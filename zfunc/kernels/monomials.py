"""Dense series of low order at scattered points, in the fewest array passes.

With v = x² − y², and t = u less the middle of its range, every series of order N is

    Σ p·C[p, b, a]·tᵃ·vᵇ,    p = 1, x, y, xy,    a + b <= N/2.

Each monomial costs one pass, half of what a Chebyshev polynomial does, and there are only four
rows to combine afterwards. Monomials cancel, though far less in t and v than in x and y: up to
`HIGHEST_ORDER` the error stays within the bound that every path keeps. Moments are the
same steps, transposed.
"""

import numpy as np

from zfunc.ground.arrays import Array, aligned_rows
from zfunc.ground.cache import cached_table
from zfunc.kernels.families import middle_and_half, recurrence
from zfunc.kernels.spectrum import BlockKernel, Spectrum, full_lengths

HIGHEST_ORDER = 10
BLOCK = 6200

_SIZE = HIGHEST_ORDER // 2 + 1
_BY_DEGREE = [b * _SIZE + degree - b for degree in range(_SIZE) for b in range(degree + 1)]


@cached_table(megabytes=8)
def _table(m: int, length: int, obscuration: float) -> Array:
    """Return each mode's C, the cosines first."""
    # Multiplying by t or by v shifts the coefficients along a or along b.
    shift = np.eye(_SIZE, k=-1)
    times_u = middle_and_half(obscuration)[0] * np.eye(_SIZE) + shift
    harmonics = np.zeros((4, 2, 4, _SIZE, _SIZE))
    harmonics[0, 0, 0, 0, 0] = harmonics[1, 0, 1, 0, 0] = harmonics[1, 1, 2, 0, 0] = 1
    harmonics[2, 0, 0, 0, 1], harmonics[2, 1, 3, 0, 0] = 1, 2
    # z³ = 2v·z − u·z̄, and from there on z^(m+2) = 2v·z^m − u²·z^(m−2).
    conjugate = harmonics[1] * np.array([1, -1])[:, None, None, None]
    harmonics[3] = 2 * harmonics[1] @ shift.T - times_u @ conjugate
    powers = list(harmonics)
    while len(powers) <= m:
        powers.append(2 * powers[-2] @ shift.T - times_u @ times_u @ powers[-4])
    previous, current, rows = np.zeros_like(powers[m]), powers[m], []
    for slope, offset, scale in recurrence(m, length, obscuration).T:
        rows.append(scale * current)
        previous, current = current, slope * times_u @ current + offset * current - previous
    return np.stack(rows, axis=1).swapaxes(-1, -2).reshape(2 * length, -1)


def matrix_of(spectrum: Spectrum) -> Array:
    """Return the series' C."""
    matrix = np.zeros(4 * _SIZE**2)
    for m, column in spectrum.columns.items():
        matrix += column.ravel().dot(_table(m, column.shape[1], spectrum.obscuration))
    return matrix.reshape(4, _SIZE, _SIZE)


def _count(degree: int) -> int:
    return (degree + 1) * (degree + 2) // 2


def _room(order: int, points: int) -> Array:
    """Return rows for the monomials, by degree and then by b, and five rows more."""
    rows = aligned_rows(_count(max(order // 2, 1)) + 5, min(points, BLOCK))
    rows[0] = 1
    return rows


def _load(room: Array, x: Array, y: Array, obscuration: float) -> tuple[Array, Array, Array]:
    """Return the monomials at a block of points, four spare rows, and u."""
    rows, spare, u = room[:-5, : len(x)], room[-5:-1, : len(x)], room[-1, : len(x)]
    t, v = rows[1], rows[2]
    np.multiply(x, x, out=v)
    np.multiply(y, y, out=t)
    np.add(v, t, out=u)
    v -= t
    np.subtract(u, middle_and_half(obscuration)[0], out=t)
    lower, first = 1, 3
    while first < len(rows):
        last = 2 * first - lower
        np.multiply(rows[lower:first], t, out=rows[first:last])
        np.multiply(rows[first - 1], v, out=rows[last])
        lower, first = first, last + 1
    return rows, spare, u


def evaluator(spectrum: Spectrum, points: int) -> BlockKernel:
    """Return the kernel for this series."""
    order, matrix = spectrum.order, matrix_of(spectrum).reshape(4, -1).take(_BY_DEGREE, axis=1)
    # The higher the degree of p, the fewer monomials go with it.
    factors = [matrix[p, : _count(max(order - (p + 1) // 2, 0) // 2)] for p in range(4)]
    room = _room(order, points)

    def evaluate(x: Array, y: Array, out: Array) -> Array:
        rows, spare, u = _load(room, x, y, spectrum.obscuration)
        plain, by_x, by_y, total = (
            np.matmul(c, rows[: len(c)], out=row) for c, row in zip(factors, spare, strict=True)
        )
        total *= x
        total += by_y
        total *= y
        by_x *= x
        total += by_x
        np.add(total, plain, out=out)
        return u

    return evaluate


def moments(x: Array, y: Array, weights: Array, order: int, obscuration: float) -> Spectrum:
    """Return Σ weights·Z for every mode up to an order."""
    room, sums = _room(order, len(x)), np.zeros((_SIZE**2, 4))
    for first in range(0, len(x), BLOCK):
        xs, ys, shares = (array[first : first + BLOCK] for array in (x, y, weights))
        rows, weighted, _ = _load(room, xs, ys, obscuration)
        weighted[0] = shares
        np.multiply(shares, xs, out=weighted[1])
        np.multiply(weighted[:2], ys, out=weighted[2:])
        sums[_BY_DEGREE[: len(rows)]] += rows @ weighted.T
    columns = {
        m: (_table(m, length, obscuration) @ sums.T.ravel()).reshape(2, length)
        for m, length in full_lengths(order).items()
    }
    return Spectrum(columns, obscuration)
