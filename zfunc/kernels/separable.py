"""Series of low order as V(y)·C·V(x): the fewest passes at points, and two products on a grid.

V holds 1, x, s, xs, s², … with s = x² − shift. Its terms cancel, the more the higher the order.
So each basis is asked how far they do, and keeps this form only while the accuracy bound holds:
on the circle up to order 7 with plain powers, and up to order 10 with a shift of 1/4.
"""

import numpy as np

from zfunc.ground.arrays import Array, read_only, room
from zfunc.ground.cache import cached_table
from zfunc.ground.indices import ansi_index, mode_count
from zfunc.ground.norms import float_factors
from zfunc.kernels.bases import Basis
from zfunc.kernels.families import expanded

HIGHEST_ORDER = 10

# Terms may add up to this many times (N + 10)². The error is then half of the bound.
_GROWTH = 0.85
# Annular modes have no peak norm to state the bound in, and are held to 1e-12.
_ANNULAR_GROWTH = 8.0


def _fill(rows: Array, shift: float) -> Array:
    """Complete V by doubling, given the coordinates in row 1 and their squares in row 2."""
    rows[0] = 1
    if shift:
        rows[2] -= shift
    top, last = 2, len(rows) - 1
    while 2 * top < last:
        np.multiply(rows[1 : top + 1], rows[top], rows[top + 1 : 2 * top + 1])
        top *= 2
    np.multiply(rows[1 : last - top + 1], rows[top], rows[top + 1 :])
    return rows


def powers_of(axis: Array, size: int, shift: float) -> Array:
    """Return the first ``size`` rows of V, at least three."""
    rows = np.empty((size, len(axis)))
    rows[1] = axis
    np.multiply(axis, axis, rows[2])
    return _fill(rows, shift)


def _times_x(size: int, shift: float) -> Array:
    """Return the matrix that multiplies coefficients in V by x."""
    matrix: Array = np.eye(size, k=-1) + np.diag(shift * (np.arange(size - 1) % 2 == 0), 1)
    return matrix


@cached_table(megabytes=8)
def _table(order: int, obscuration: float, shift: float) -> Array:
    """Return the C of each mode up to an order, in the peak norm and the ANSI sequence."""
    size = max(order, 2) + 1
    by_x = _times_x(size, shift)
    by_square, table = by_x @ by_x, np.zeros((mode_count(order), size, size))
    harmonic = np.zeros((size, size), complex)
    harmonic[0, 0] = 1
    for m in range(order + 1):
        length = (order - m) // 2 + 1
        column = expanded(
            m, length, obscuration, harmonic, lambda c: by_square @ c + c @ by_square.T
        )
        n = m + 2 * np.arange(length)
        table[ansi_index(n, -m)], table[ansi_index(n, m)] = column.imag, column.real
        harmonic = harmonic @ by_x.T + 1j * by_x @ harmonic
    # The circle's entries are whole multiples of shift^5.
    return table if obscuration else np.rint(table * 1024) / 1024


@cached_table(megabytes=1)
def _growth(order: int, obscuration: float, shift: float) -> Array:
    """Return Σ |terms| of each mode, at probes on rings of equal area from rim to rim."""
    r, phi = np.sqrt(np.linspace(obscuration**2, 1, 9)), np.linspace(0, np.pi / 2, 9)[:, None]
    table = np.abs(_table(order, obscuration, shift))
    across, up = (
        np.abs(powers_of((r * wave(phi)).ravel(), table.shape[1], shift))
        for wave in (np.cos, np.sin)
    )
    sums: Array = (table @ across * up).sum(axis=1)
    return sums


@cached_table(megabytes=1)
def _products(size: int, shift: float) -> Array:
    """Return each V_a·V_b in the V of twice the order."""
    a, b = np.indices((size, size)).reshape(2, -1, 1)
    gap = a + b - np.arange(2 * size - 1)
    products: Array = (gap == 0) + shift * (gap == 2) * (a * b % 2)
    return products


class Separable:
    """The kernel of one basis. ``table`` takes its coefficients to C, flattened.

    ``loss`` is by how much the square of the terms exceeds that of a mode, over the pupil.
    """

    __slots__ = ("basis", "block", "loss", "shift", "size", "table")

    def __init__(self, basis: Basis, shift: float) -> None:
        key = basis.order, basis.obscuration, shift
        table = _table(*key)[basis.places] * basis.factors[:, None, None]
        self.basis, self.shift, self.size = basis, shift, table.shape[1]
        self.table = read_only(table.reshape(len(table), self.size**2))
        self.block = 8 * (10_000 // (3 * self.size))
        growth = _growth(*key)[basis.places] * float_factors(basis.n, basis.m, "rms")[:, None]
        self.loss = float((growth**2).mean(axis=1).max(initial=1))

    def form(self, coefficients: Array) -> Array:
        """Return the C of a series."""
        matrix: Array = coefficients.dot(self.table).reshape(self.size, -1)
        return matrix

    def _load(self, x: Array, y: Array) -> tuple[Array, Array, Array, Array]:
        """Return V(x), V(y), as many spare rows, and u."""
        memory = room(self.size, 3, len(x))
        rows = memory[:, :2]
        first, second = rows[1], rows[2]
        first[0], first[1] = x, y
        np.multiply(first, first, second)
        u = second[0] + second[1]
        _fill(rows, self.shift)
        return memory[:, 0], memory[:, 1], memory[:, 2], u

    def evaluate(self, form: Array, x: Array, y: Array, out: Array) -> Array:
        """Write the values at a block of points to ``out``, and return u = x² + y²."""
        across, up, spare, u = self._load(x, y)
        np.matmul(form, across, spare)
        np.einsum("ib,ib->b", spare, up, out=out)
        return u

    def sums(self, x: Array, y: Array, weights: Array) -> Array:
        """Return the transpose of `evaluate`, which adds up over blocks."""
        across, up, spare, _ = self._load(x, y)
        sums: Array = np.multiply(up, weights, spare) @ across.T
        return sums

    def moments(self, sums: Array) -> Array:
        """Return the transpose of `form`."""
        moments: Array = self.table.dot(sums.ravel())
        return moments

    def rows(self, x: Array, y: Array) -> Array:
        """Return each mode at a few points."""
        across, up, _, _ = self._load(x, y)
        rows: Array = self.table.dot((up[:, None] * across).reshape(self.size**2, len(x)))
        return rows

    def gram(self, sums: Array) -> Array:
        """Return Σ w·Z_i·Z_j from the `sums` of w to twice the order. It suffers `loss`."""
        size, products = self.size, _products(self.size, self.shift)
        pairs = products.dot(sums).dot(products.T).reshape((size,) * 4).swapaxes(1, 2)
        gram: Array = self.table.dot(pairs.reshape(size**2, -1)).dot(self.table.T)
        return gram


def kernel_of(basis: Basis) -> Separable | None:
    """Return the kernel, unless the terms would cancel too far."""
    if basis.order > HIGHEST_ORDER:
        return None
    most = (_ANNULAR_GROWTH if basis.obscuration else _GROWTH) * (basis.order + 10) ** 2
    growths = {s: _growth(basis.order, basis.obscuration, s).max() for s in (0, 0.25)}
    # Plain powers save a pass, and keep a mode's relative accuracy near the origin.
    shift = 0.0 if growths[0] <= _GROWTH * (basis.order + 10) ** 2 else 0.25
    return Separable(basis, shift) if growths[shift] <= most else None
