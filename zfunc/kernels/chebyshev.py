"""Dense series at scattered points, as one matrix product.

With c = cos 2φ, and t the range of u mapped to [−1, 1], every series of order N is

    Σ p·C[p, j, k]·T_j(c)·T_k(t),    p = 1, sin 2φ, x, y,    j, k <= N/2.

The square of (c, t) covers the pupil and nothing else, so C stays small and nothing cancels.
A block of points costs O(N) array passes; the O(N²) work is the product, which BLAS does.
Moments are the same steps, transposed.
"""

import numpy as np

from zfunc.ground.arrays import Array, aligned_rows
from zfunc.ground.cache import cached_table
from zfunc.kernels.families import middle_and_half
from zfunc.kernels.spectrum import BlockKernel, Spectrum, full_lengths
from zfunc.kernels.stepping import radial_rows

# Up to here the tables fit in their cache.
HIGHEST_ORDER = 250
# Not a power of two: rows that far apart would compete for the same cache sets.
BLOCK = 8200
_TINY = 1e-300


def fill_chebyshev(rows: Array) -> Array:
    """Fill ``rows[k]`` with T_k of the argument that ``rows[1]`` holds."""
    rows[0] = 1
    doubled = rows[1] + rows[1]
    for k in range(2, len(rows)):
        row = rows[k]
        np.multiply(doubled, rows[k - 1], out=row)
        row -= rows[k - 2]
    return rows


@cached_table(megabytes=8)
def interpolation(size: int) -> Array:
    """Return the Chebyshev nodes, above the matrix that takes values there to coefficients."""
    quarter_turns = np.outer(np.arange(size + 1), 2 * np.arange(size) + 1) % (4 * size)
    cosines = np.cos(quarter_turns * (np.pi / (2 * size)))
    return np.vstack([cosines[1], cosines[:1] / size, cosines[1:size] * (2 / size)])


@cached_table(megabytes=64)
def _radial_table(m: int, length: int, obscuration: float) -> Array:
    """Return the coefficients in T_k(t) of each R(n, m), divided by r if m is odd."""
    table = interpolation(m // 2 + length)
    middle, half = middle_and_half(obscuration)
    u = middle + half * table[0]
    values = radial_rows(m, length, u, obscuration) / u ** (m % 2 / 2)
    # Rounding noise above a mode's own degree would grow without bound outside the pupil.
    coefficients: Array = np.tril(values @ table[1:].T, m // 2)
    return coefficients


@cached_table(megabytes=8)
def _angular_table(size: int) -> Array:
    """Return the coefficients in p·T_j(c) of cos mφ and sin mφ, times r if m is odd."""
    table = np.zeros((size, 2, 2, 4, size))
    gap = np.arange(size)[:, None] - np.arange(size)
    lower = np.where(gap >= 0, 2.0 - (np.arange(size) == 0), 0)
    table[:, 0, 0, 0] = gap == 0
    table[:, 0, 1, 1] = lower * (gap % 2)
    table[:, 1, 0, 2] = lower * (1 - 2 * (gap % 2))
    table[:, 1, 1, 3] = lower
    return table.reshape(4 * size, 4 * size)


def _size(order: int) -> int:
    return max(order // 2 + 1, 2)


class _Workspace:
    """The arrays of one block, reused so that they stay in cache."""

    def __init__(self, size: int, points: int, obscuration: float) -> None:
        self.size = size
        self.middle, self.half = middle_and_half(obscuration)
        self.memory = aligned_rows(6 * size + 4, min(points, BLOCK))

    def load(self, x: Array, y: Array, u: Array) -> tuple[Array, Array, Array, Array]:
        """Return T_k(t), T_j(c), the four p, and room for a row of each p·T_j(c)."""
        size = self.size
        rows = self.memory[:, : len(x)]
        both, factors = rows[: 2 * size].reshape(size, 2, -1), rows[2 * size : 2 * size + 4]
        t, c = both[1]
        np.divide(2 * x, u + _TINY, out=c)
        np.multiply(c, y, out=factors[1])
        c *= x
        c -= 1
        np.subtract(u, self.middle, out=t)
        t *= 1 / self.half
        factors[0], factors[2], factors[3] = 1, x, y
        fill_chebyshev(both)
        return both[:, 0], both[:, 1], factors, rows[2 * size + 4 :]


def evaluator(spectrum: Spectrum, points: int) -> BlockKernel:
    """Return the kernel for this series."""
    size = _size(spectrum.order)
    profiles = np.zeros((2 * size, 2, size))
    for m, column in spectrum.columns.items():
        table = _radial_table(m, column.shape[1], spectrum.obscuration)
        profiles[m, :, : table.shape[1]] = column @ table
    matrix = _angular_table(size).T @ profiles.reshape(4 * size, size)
    workspace = _Workspace(size, points, spectrum.obscuration)

    def evaluate(x: Array, y: Array, out: Array) -> Array:
        u: Array = x * x + y * y
        radial, angular, factors, room = workspace.load(x, y, u)
        np.matmul(matrix, radial, out=room)
        parts = np.einsum("pjb,jb->pb", room.reshape(4, size, -1), angular)
        np.einsum("pb,pb->b", parts, factors, out=out)
        return u

    return evaluate


def moments(x: Array, y: Array, weights: Array, order: int, obscuration: float) -> Spectrum:
    """Return Σ weights·Z for every mode up to an order."""
    size = _size(order)
    workspace = _Workspace(size, len(x), obscuration)
    matrix = np.zeros((4 * size, size))
    for first in range(0, len(x), BLOCK):
        xs, ys, shares = (array[first : first + BLOCK] for array in (x, y, weights))
        radial, angular, factors, room = workspace.load(xs, ys, xs * xs + ys * ys)
        factors *= shares
        np.multiply(factors[:, None], angular, out=room.reshape(4, size, -1))
        matrix += room @ radial.T
    profiles = (_angular_table(size) @ matrix).reshape(2 * size, 2, size)
    columns = {
        m: profiles[m, :, : m // 2 + length] @ _radial_table(m, length, obscuration).T
        for m, length in full_lengths(order).items()
    }
    return Spectrum(columns, obscuration)
