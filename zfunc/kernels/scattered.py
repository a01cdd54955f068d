"""Plans for points in no pattern: by a kernel in blocks, or by a kept matrix of the modes."""

import math
from typing import Any, Literal

import numpy as np

from zfunc.ground.arrays import Array, compact, flattened, sweeping
from zfunc.ground.cache import cached_table
from zfunc.kernels import chebyshev, compiled, separable, stepping
from zfunc.kernels.aperture import Aperture
from zfunc.kernels.bases import Basis
from zfunc.kernels.separable import Separable
from zfunc.kernels.spectrum import column_lengths

Engine = Literal["numpy", "numba"]

MANY = 8
"""From so many rows on, it pays to form the matrix of the modes."""

_MATRIX_BLOCK = 2**20


class Plan:
    """A basis at normalised points: the linear map from coefficients to values, and its transpose.

    Both take one row, or many along a first axis. Beyond the aperture the values are ``fill``,
    and the weights must be 0; with a fill of None the polynomials go on.
    """

    __slots__ = ("aperture", "basis", "engine", "fill", "shape", "x", "y")

    def __init__(
        self,
        basis: Basis,
        x: Array,
        y: Array,
        shape: tuple[int, ...],
        aperture: Aperture,
        fill: Any,
        engine: Engine,
    ) -> None:
        self.basis, self.x, self.y, self.shape = basis, x, y, shape
        self.aperture, self.fill, self.engine = aperture, fill, engine

    def setting(self) -> tuple[Any, ...]:
        """Return the arguments, from which another plan for the same job can be made."""
        return self.basis, self.x, self.y, self.shape, self.aperture, self.fill, self.engine

    def values(self, coefficients: Array) -> Array:
        """Return the values, in a new array."""
        x, y = flattened(self.x, self.shape), flattened(self.y, self.shape)
        if coefficients.ndim == 1:
            out = self._evaluate(coefficients, x, y, np.empty(len(x)))
            return out if len(self.shape) == 1 else out.reshape(self.shape)
        out = np.empty((len(coefficients), len(x)))
        if len(coefficients) < MANY:
            for row, values in zip(coefficients, out, strict=True):
                self._evaluate(row, x, y, values)
        else:
            with sweeping():
                for block in _blocks(self.basis, len(x)):
                    rows = mode_rows(self.basis, x[block], y[block])
                    np.matmul(coefficients, rows, out[:, block])
                    self._mask(out[:, block], x[block] ** 2 + y[block] ** 2)
        return out.reshape(len(out), *self.shape)

    def _evaluate(self, coefficients: Array, x: Array, y: Array, out: Array) -> Array:
        kernel = kernel_for(self.basis, coefficients)
        if self.engine == "numba" and self.basis.order <= stepping.UNSCALED_ORDER:
            rims = (0.0, math.inf, 0.0) if self.fill is None else (*self.aperture[3:], self.fill)
            compiled.evaluate(kernel, coefficients, x, y, rims, out)
            return out
        with sweeping(len(x)):
            form, step = kernel.form(coefficients), kernel.block
            if 0 < len(x) <= step:
                self._mask(out, kernel.evaluate(form, x, y, out))
                return out
            for first in range(0, len(x), step):
                xs, ys, values = (
                    x[first : first + step],
                    y[first : first + step],
                    out[first : first + step],
                )
                self._mask(values, kernel.evaluate(form, xs, ys, values))
        return out

    def _mask(self, values: Array, u: Array) -> None:
        """Put the fill outside, and NaN where a coordinate is NaN, as argmax finds first."""
        _, _, _, inner, outer = self.aperture
        if not (u.item(u.argmax()) <= outer and (not inner or u.item(u.argmin()) >= inner)):
            np.copyto(values, np.nan, where=u != u)
            if self.fill is not None:
                np.copyto(
                    values, self.fill, where=(u > outer) | (u < inner) if inner else u > outer
                )

    def moments(self, weights: Array) -> Array:
        """Return Σ weights·Z for each mode."""
        if weights.ndim > len(self.shape):
            return np.array([self.moments(row) for row in weights]).reshape(len(weights), -1)
        x, y, weights = (flattened(array, self.shape) for array in (self.x, self.y, weights))
        if not weights.all():
            # A point without weight may be NaN, or so far out that the polynomials overflow.
            kept = weights != 0
            x, y, weights = x[kept], y[kept], weights[kept]
        weights = weights.astype(np.float64, copy=False)
        if not len(x):
            return np.zeros(len(self.basis.modes))
        kernel = dense_kernel(self.basis)
        if self.engine == "numba" and self.basis.order <= chebyshev.HIGHEST_ORDER:
            return compiled.moments(self.basis, x, y, weights)
        with sweeping(len(x)):
            blocks = (
                slice(first, first + kernel.block) for first in range(0, len(x), kernel.block)
            )
            moments: Array = kernel.moments(
                sum(kernel.sums(x[at], y[at], weights[at]) for at in blocks)
            )
        return moments


class MatrixPlan(Plan):
    """Keeps each mode at each point, as ``rows``, with zeros where there is no value."""

    __slots__ = ("blanks", "rows")

    def __init__(self, *setting: Any) -> None:
        super().__init__(*setting)
        x, y = flattened(self.x, self.shape), flattened(self.y, self.shape)
        with sweeping(len(x)):
            self.rows, blanks = mode_rows(self.basis, x, y), np.zeros(len(x))
            u = x * x + y * y
            unused = u != u if self.fill is None else ~self.aperture.includes(u)
            np.copyto(self.rows, 0.0, where=unused)
            if len(x):
                self._mask(blanks, u)
        self.blanks = blanks if np.count_nonzero(blanks) else None

    def values(self, coefficients: Array) -> Array:
        """Return the values, in a new array."""
        out: Array = coefficients.dot(self.rows)
        if self.blanks is not None:
            out += self.blanks
        return out.reshape(coefficients.shape[:-1] + self.shape)

    def moments(self, weights: Array) -> Array:
        """Return Σ weights·Z for each mode."""
        lead = weights.shape[: weights.ndim - len(self.shape)]
        moments: Array = weights.reshape(*lead, self.rows.shape[1]).dot(self.rows.T)
        return moments


def _blocks(basis: Basis, points: int) -> list[slice]:
    step = max(_MATRIX_BLOCK // max(len(basis.modes), 1), 256)
    return [slice(first, first + step) for first in range(0, points, step)]


@cached_table(megabytes=32, weigh=lambda kernel: 2**17 + 256 * len(kernel.basis.modes))
def dense_kernel(basis: Basis) -> Any:
    """Return the kernel with the fewest passes, if every coefficient is in use."""
    if kernel := separable.kernel_of(basis):
        return kernel
    if basis.order <= chebyshev.HIGHEST_ORDER and not _is_sparse(basis.n, basis.m, basis.order):
        return chebyshev.Chebyshev(basis)
    return stepping.Stepping(basis)


def _is_sparse(n: Array, m: Array, order: int) -> bool:
    """Tell whether the recurrences of these modes take fewer passes than one dense product."""
    lengths = column_lengths(n, m)
    return 6 * sum(lengths.values()) + 8 * len(lengths) <= 20 + 5 * order + order**2 / 5


def kernel_for(basis: Basis, coefficients: Array) -> Any:
    """Return the kernel for these coefficients."""
    kernel = dense_kernel(basis)
    if type(kernel) is not chebyshev.Chebyshev or 3 * np.count_nonzero(coefficients) > len(basis.n):
        return kernel
    kept = coefficients != 0
    return (
        stepping.Stepping(basis)
        if _is_sparse(basis.n[kept], basis.m[kept], basis.order)
        else kernel
    )


def kept_budget(x: Array, y: Array) -> int:
    """Return the entries of a matrix that is worth keeping for many calls at these points.

    A grid has plans that are as quick, and take no more memory than a frame.
    """
    return (
        2**18
        if max(x.ndim, y.ndim) == 2 and compact(x).size * compact(y).size == np.broadcast(x, y).size
        else 2**22
    )


def mode_rows(basis: Basis, x: Array, y: Array) -> Array:
    """Return each mode at each of a flat list of points, inside the pupil or not."""
    kernel = dense_kernel(basis)
    if type(kernel) is Separable and len(x) * kernel.size**2 <= 2**17:
        return kernel.rows(x, y)
    return stepping.basis_rows(basis.n, basis.m, basis.factors, x, y, basis.obscuration)
