"""The kernels, compiled by numba: `separable` at low order, and else recurrences.

Up to order 21, eight neighbouring m share one recurrence, which halves the multiply-adds.
Above that, a pass takes four steps of one column's recurrence. Points go in blocks that fit the
first-level cache, with the points in the inner loop, so that it vectorises.

The kernels release the GIL and run on threads that live for one call. numba's own thread pools
are avoided: they abort when two threads call in, or after a fork.
"""

import functools
import os
import threading
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from zfunc.ground.arrays import Array
from zfunc.ground.cache import cached_table
from zfunc.ground.checks import missing_extra
from zfunc.kernels.bases import Basis
from zfunc.kernels.families import expanded, recurrence
from zfunc.kernels.separable import Separable
from zfunc.kernels.spectrum import Spectrum, entries_of, spectrum_of
from zfunc.kernels.stepping import Stepping

T = TypeVar("T")
Rims = tuple[float, float, float]
Four = tuple[float, float, float, float]

# A whole number of unrolled vector loops, and no power of two, whose rows would share cache sets.
_BLOCK = 288
# Fixed, so that sums do not depend on the number of cores.
_SHARE = 256 * _BLOCK

# A block's rows lie in one array at constant offsets, which shows the compiler that they are apart.
_X, _Y, _U, _REAL, _IMAGINARY, _PREVIOUS, _CURRENT, _TOTAL, _BASE_X, _BASE_Y = range(
    0, 10 * _BLOCK, _BLOCK
)


# A group is the slopes and offsets of its recurrence, then a cosine and a sine column for each m.
_LONGEST, _STEPS = 11, 20
_GROUP = _STEPS + 16 * _LONGEST
_GROUPED_ORDER, _THREE_GROUPS = 21, 14
# What follows the 11 × 11 entries of C.
_SHIFT, _ORDER = 121, 122


def _room() -> Array:
    memory = np.zeros(10 * _BLOCK + 8)
    return memory[(64 - np.int64(memory.ctypes.data) % 64) // 8 :]


def _load(room: Array, x: Array, y: Array) -> None:
    """Start a block. Past the last point it keeps earlier ones, which come to nothing."""
    for i in range(len(x)):
        room[_X + i], room[_Y + i], room[_U + i] = x[i], y[i], x[i] * x[i] + y[i] * y[i]
    for i in range(_BLOCK):
        room[_REAL + i], room[_IMAGINARY + i], room[_TOTAL + i] = 1.0, 0.0, 0.0


def _advance(room: Array, gap: int) -> None:
    """Multiply the harmonic by (x+iy)^gap, and start a column's recurrence."""
    if gap > 1:
        for i in range(_BLOCK):
            room[_BASE_X + i], room[_BASE_Y + i] = room[_X + i], room[_Y + i]
        rest = gap - 1
        while rest:
            for i in range(_BLOCK):
                a, b = room[_REAL + i], room[_IMAGINARY + i]
                x, y = room[_BASE_X + i], room[_BASE_Y + i]
                if rest & 1:
                    room[_REAL + i], room[_IMAGINARY + i] = a * x - b * y, a * y + b * x
                room[_BASE_X + i], room[_BASE_Y + i] = x * x - y * y, 2 * x * y
            rest >>= 1
    for i in range(_BLOCK):
        a, b, x, y = room[_REAL + i], room[_IMAGINARY + i], room[_X + i], room[_Y + i]
        if gap:
            room[_REAL + i], room[_IMAGINARY + i] = a * x - b * y, a * y + b * x
        room[_PREVIOUS + i], room[_CURRENT + i] = 0.0, 1.0


def _four(steps: Array, row: int, k: int) -> Four:
    return steps[row, k], steps[row, k + 1], steps[row, k + 2], steps[row, k + 3]


def _step(room: Array, i: int, slopes: Four, offsets: Four) -> Four:
    """Return the next four q of point i."""
    u, q0 = room[_U + i], room[_CURRENT + i]
    q1 = (slopes[0] * u + offsets[0]) * q0 - room[_PREVIOUS + i]
    q2 = (slopes[1] * u + offsets[1]) * q1 - q0
    q3 = (slopes[2] * u + offsets[2]) * q2 - q1
    room[_PREVIOUS + i], room[_CURRENT + i] = q3, (slopes[3] * u + offsets[3]) * q3 - q2
    return q0, q1, q2, q3


def _store(room: Array, rims: Rims, out: Array) -> None:
    inner, outer, fill = rims
    for i in range(len(out)):
        u = room[_U + i]
        value = room[_TOTAL + i] + (u - u)  # NaN in, NaN out, even for a constant
        out[i] = fill if (u > outer) | (u < inner) else value


def _form(coefficients: Array, entries: Array) -> Array:
    """Return coefficients @ table, for a table given by its `_entries`."""
    form = np.zeros(np.int64(entries[-1, 1]) + 1)
    for k in range(len(entries)):
        row = np.uint32(entries[k, 0])
        factor = coefficients[row] if row < len(coefficients) else 1.0
        form[np.uint32(entries[k, 1])] += factor * entries[k, 2]
    return form


def _by_powers(
    x: Array, y: Array, coefficients: Array, table: Array, rims: Rims, out: Array
) -> None:
    """Horner's rule on the form of `separable`, padded to order 5 or 10."""
    matrix = _form(coefficients, table)
    if matrix[_ORDER] <= 5:
        _powers(x, y, matrix, 5, rims, out)
    else:
        _powers(x, y, matrix, 10, rims, out)


def _powers(xs: Array, ys: Array, matrix: Array, order: int, rims: Rims, out: Array) -> None:
    """Written out, because the compiler vectorises only if no inner loop is left."""
    (inner, outer, fill), shift = rims, matrix[_SHIFT]
    for i in range(len(out)):
        x, y = xs[i], ys[i]
        u, s, t = x * x + y * y, x * x - shift, y * y - shift
        at = x, s, t
        even = _row(matrix, 8, order, at, _row(matrix, 10, order, at, 0.0))
        even = _row(matrix, 4, order, at, _row(matrix, 6, order, at, even))
        even = _row(matrix, 0, order, at, _row(matrix, 2, order, at, even))
        odd = _row(matrix, 7, order, at, _row(matrix, 9, order, at, 0.0))
        odd = _row(matrix, 3, order, at, _row(matrix, 5, order, at, odd))
        value = even + y * _row(matrix, 1, order, at, odd)
        out[i] = fill if (u > outer) | (u < inner) else value


def _in_s(matrix: Array, start: int, degree: int, s: float) -> float:
    total: float = matrix[start + 2 * degree]
    for lower in range(1, 6):
        total = total * s + matrix[start + 2 * (degree - lower)] if lower <= degree else total
    return total


def _row(
    matrix: Array, row: int, order: int, at: tuple[float, float, float], above: float
) -> float:
    """Take one step of Horner's rule in t, with a row of C."""
    if row > order:
        return above
    x, s, t = at
    total = _in_s(matrix, 11 * row, (order - row) // 2, s)
    if row < order:
        total += x * _in_s(matrix, 11 * row + 1, (order - row - 1) // 2, s)
    return total + above * t if row + 2 <= order else total


def _by_groups(
    x: Array, y: Array, coefficients: Array, table: Array, rims: Rims, out: Array
) -> None:
    """Horner's rule in x + iy, from the highest m down. The lowest group has the longest sums."""
    room, form = _room(), _form(coefficients, table)
    for first in range(0, len(x), _BLOCK):
        xs, ys = x[first : first + _BLOCK], y[first : first + _BLOCK]
        for i in range(len(xs)):
            room[_X + i], room[_Y + i], room[_TOTAL + i], room[_IMAGINARY + i] = (
                xs[i],
                ys[i],
                0.0,
                0.0,
            )
        _group(room, len(xs), form[2 * _GROUP :], 3)
        _group(room, len(xs), form[_GROUP:], 7)
        if form[-1] >= _THREE_GROUPS:
            _group(room, len(xs), form, 11)
        _store(room, rims, out[first : first + _BLOCK])


def _group(room: Array, count: int, form: Array, length: int) -> None:
    for i in range(count):
        x, y = room[_X + i], room[_Y + i]
        room[_U + i] = u = x * x + y * y
        q1 = form[0] * u + form[1]
        q2 = _next(form, 1, u, q1, 1.0)
        q3 = _next(form, 2, u, q2, q1)
        q4 = _next(form, 3, u, q3, q2)
        q5 = _next(form, 4, u, q4, q3)
        q6 = _next(form, 5, u, q5, q4)
        q7 = _next(form, 6, u, q6, q5)
        q8 = _next(form, 7, u, q7, q6)
        q9 = _next(form, 8, u, q8, q7)
        q = (q1, q2, q3, q4, q5, q6, q7, q8, q9, _next(form, 9, u, q9, q8))
        total = room[_TOTAL + i], room[_IMAGINARY + i]
        total = _two_columns(form, 3, length - 3, q, x, y, total)
        total = _two_columns(form, 2, length - 2, q, x, y, total)
        total = _two_columns(form, 1, length - 1, q, x, y, total)
        room[_TOTAL + i], room[_IMAGINARY + i] = _two_columns(form, 0, length, q, x, y, total)


def _next(form: Array, k: int, u: float, current: float, previous: float) -> float:
    following: float = (form[2 * k] * u + form[2 * k + 1]) * current - previous
    return following


def _two_columns(
    form: Array, pair: int, length: int, q: Any, x: float, y: float, total: tuple[float, float]
) -> tuple[float, float]:
    if length < 1:
        return total
    (a, b), start = total, _STEPS + 4 * _LONGEST * pair
    c, s = _dot(form, start + 2 * _LONGEST, length, q), _dot(form, start + 3 * _LONGEST, length, q)
    a, b = c + a * x + b * y, s + b * x - a * y
    c, s = _dot(form, start, length, q), _dot(form, start + _LONGEST, length, q)
    return c + a * x + b * y, s + b * x - a * y


def _dot(form: Array, start: int, length: int, q: Any) -> float:
    total: float = form[start]
    for k in range(1, _LONGEST):
        total = total + form[start + k] * q[k - 1] if k < length else total
    return total


def _by_steps(x: Array, y: Array, columns: Array, steps: Array, rims: Rims, out: Array) -> None:
    room = _room()
    for first in range(0, len(x), _BLOCK):
        _load(room, x[first : first + _BLOCK], y[first : first + _BLOCK])
        for column in range(len(columns)):
            _advance(room, columns[column, 0])
            for k in range(columns[column, 1], columns[column, 2], 4):
                slopes, offsets = _four(steps, 0, k), _four(steps, 1, k)
                c, s = _four(steps, 2, k), _four(steps, 3, k)
                for i in range(_BLOCK):
                    q = _step(room, i, slopes, offsets)
                    cosine = c[0] * q[0] + c[1] * q[1] + c[2] * q[2] + c[3] * q[3]
                    sine = s[0] * q[0] + s[1] * q[1] + s[2] * q[2] + s[3] * q[3]
                    total = room[_TOTAL + i] + cosine * room[_REAL + i]
                    room[_TOTAL + i] = total + sine * room[_IMAGINARY + i]
        _store(room, rims, out[first : first + _BLOCK])


def _moments(x: Array, y: Array, weights: Array, columns: Array, steps: Array) -> Array:
    room, sums = _room(), np.zeros((2, steps.shape[1]))
    for first in range(0, len(x), _BLOCK):
        _load(room, x[first : first + _BLOCK], y[first : first + _BLOCK])
        shares = weights[first:]
        for i in range(_BLOCK):
            room[_REAL + i] = shares[i] if i < len(shares) else 0.0
        for column in range(len(columns)):
            _advance(room, columns[column, 0])
            for k in range(columns[column, 1], columns[column, 2], 4):
                slopes, offsets = _four(steps, 0, k), _four(steps, 1, k)
                c0 = c1 = c2 = c3 = s0 = s1 = s2 = s3 = 0.0
                for i in range(_BLOCK):
                    q, a, b = _step(room, i, slopes, offsets), room[_REAL + i], room[_IMAGINARY + i]
                    c0, c1, c2, c3 = c0 + a * q[0], c1 + a * q[1], c2 + a * q[2], c3 + a * q[3]
                    s0, s1, s2, s3 = s0 + b * q[0], s1 + b * q[1], s2 + b * q[2], s3 + b * q[3]
                for j, (cosine, sine) in enumerate(((c0, s0), (c1, s1), (c2, s2), (c3, s3))):
                    sums[0, k + j] += cosine
                    sums[1, k + j] += sine
    return sums


class _Kernels(NamedTuple):
    by_powers: Any
    by_groups: Any
    by_steps: Any
    moments: Any


@functools.lru_cache(maxsize=1)
def kernels() -> _Kernels:
    """Return the kernels, which compile on first use or load from numba's cache on disk."""
    try:
        import numba
        import numba.extending
    except ImportError as error:
        raise missing_extra("engine='numba'", "numba", "fast") from error
    helpers = _room, _load, _advance, _four, _step, _store, _form, _powers, _in_s, _row
    for helper in (*helpers, _group, _next, _two_columns, _dot):
        numba.extending.register_jitable(fastmath={"contract"}, forceinline=True)(helper)

    def compiled(function: Any, *signature: Any, flags: set[str]) -> Any:
        options: dict[str, Any] = {"nogil": True, "fastmath": flags, "error_model": "numpy"}
        try:
            return numba.njit([signature], cache=True, **options)(function)
        except Exception:  # numba has no folder to write to, or its cache is damaged in any way
            return numba.njit([signature], **options)(function)

    row = numba.types.Array(numba.float64, 1, "C", readonly=True)
    table = numba.types.Array(numba.float64, 2, "C", readonly=True)
    plan = numba.int64[:, ::1], numba.float64[:, ::1]
    rims = numba.types.UniTuple(numba.float64, 3)
    out = numba.float64[::1]
    return _Kernels(
        compiled(_by_powers, row, row, row, table, rims, out, flags={"contract"}),
        compiled(_by_groups, row, row, row, table, rims, out, flags={"contract"}),
        compiled(_by_steps, row, row, *plan, rims, out, flags={"contract"}),
        compiled(_moments, row, row, row, *plan, flags={"contract", "reassoc"}),
    )


def _plan(spectrum: Spectrum) -> tuple[Array, Array]:
    """Return each column's gap in m, start and stop; and the steps, padded to fours.

    The rows of the steps are slope, offset, and the scaled cosine and sine coefficients.
    """
    bounds = np.cumsum([0, *(-(-c.shape[1] // 4) * 4 for c in spectrum.columns.values())])
    steps = np.zeros((4, bounds[-1]))
    for start, (m, column) in zip(bounds.tolist(), spectrum.columns.items(), strict=False):
        table = recurrence(m, column.shape[1], spectrum.obscuration)
        place = steps[:, start : start + column.shape[1]]
        place[:2], place[2:] = table[:2], column * table[2]
    gaps = np.diff([0, *spectrum.columns])
    return np.column_stack([gaps, bounds[:-1], bounds[1:]]).astype(np.int64), steps


def _in_threads(work: Callable[[slice], T], points: int) -> list[T]:
    """Work through the shares on all cores. The calling thread takes part, so it starts at once."""
    shares = [slice(first, first + _SHARE) for first in range(0, max(points, 1), _SHARE)]
    waiting, results = enumerate(shares), {}

    def take_turns() -> None:
        for place, share in waiting:
            results[place] = work(share)

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    count = min(cores or 1, len(shares) // 2)
    helpers = [threading.Thread(target=take_turns) for _ in range(count - 1)]
    for helper in helpers:
        helper.start()
    try:
        take_turns()
    finally:
        for helper in helpers:
            helper.join()
    return [results[place] for place in range(len(shares))]


def _entries(table: Array, *constants: float) -> Array:
    """Return the row, column and value of each entry, with constants after the last column.

    A row past the modes stands for a coefficient of 1.
    """
    rows, columns = table.nonzero()
    last = [(len(table) - 1, table.shape[1] + i, value) for i, value in enumerate(constants)]
    return np.vstack([np.column_stack([rows, columns, table[rows, columns]]), last])


@cached_table(megabytes=8)
def _power_table(kernel: Separable) -> Array:
    """Return what takes coefficients to the form of `_by_powers`."""
    count, size = len(kernel.table), kernel.size
    table = np.zeros((count + 1, 11, 11))
    table[:count, :size, :size] = kernel.table.reshape(count, size, size)
    return _entries(table.reshape(count + 1, -1), kernel.shift, kernel.basis.order)


@cached_table(megabytes=16)
def _group_table(basis: Basis) -> Array:
    """Return what takes coefficients to the form of `_by_groups`."""
    table = np.zeros((len(basis.modes) + 1, 3, _GROUP))
    rows = {mode: row for row, mode in enumerate(basis.modes)}
    for group in range(basis.order // 8 + 1):
        # Any of the eight could lend its recurrence. With the third, the least cancels.
        slopes, offsets, _ = recurrence(8 * group + 2, _LONGEST, basis.obscuration)
        steps = np.eye(_LONGEST, k=1) + np.eye(_LONGEST, k=-1) - np.diag(offsets)
        place = table[:, group + (basis.order < _THREE_GROUPS)]
        place[-1, :_STEPS] = np.column_stack([slopes, offsets]).ravel()[:_STEPS]
        for m in range(8 * group, min(8 * group + 8, basis.order + 1)):
            length, start = (basis.order - m) // 2 + 1, _STEPS + 2 * _LONGEST * (m % 8)
            times_u = (steps / slopes).dot
            for k, column in enumerate(
                expanded(m, length, basis.obscuration, np.eye(_LONGEST)[0], times_u)
            ):
                for signed, first in {-m: start + _LONGEST, m: start}.items():
                    if (row := rows.get((m + 2 * k, signed))) is not None:
                        place[row, first : first + _LONGEST] = column * basis.factors[row]
    return _entries(table.reshape(len(table), -1), basis.order)


def evaluate(dense: Any, coefficients: Array, x: Array, y: Array, rims: Rims) -> Array:
    """Do the work of a NumPy kernel: return the values, and the fill past the rims."""
    basis, out = dense.basis, np.empty(len(x))
    form: tuple[Any, Any]
    if type(dense) is Separable:
        kernel, form = kernels().by_powers, (coefficients.ravel(), _power_table(dense))
    elif basis.order <= _GROUPED_ORDER and type(dense) is not Stepping:
        kernel, form = kernels().by_groups, (coefficients.ravel(), _group_table(basis))
    else:
        kernel, form = kernels().by_steps, _plan(basis.spectrum(coefficients))
    if len(x) <= _SHARE:
        kernel(x, y, *form, rims, out)
    else:
        _in_threads(lambda share: kernel(x[share], y[share], *form, rims, out[share]), len(x))
    return out


def moments(basis: Basis, x: Array, y: Array, weights: Array) -> Array:
    """Return Σ weights·Z for each mode."""
    ones = spectrum_of(basis.n, basis.m, np.ones(len(basis.n)), basis.obscuration)
    kernel, (columns, steps) = kernels().moments, _plan(ones)
    parts = _in_threads(lambda at: kernel(x[at], y[at], weights[at], columns, steps), len(x))
    sums = np.sum(parts, axis=0) * steps[2:]
    spans = zip(ones.columns.items(), columns[:, 1].tolist(), strict=True)
    found = {m: sums[:, start : start + column.shape[1]] for (m, column), start in spans}
    moments: Array = entries_of(Spectrum(found), basis.n, basis.m) * basis.factors
    return moments
