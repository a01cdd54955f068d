"""The recurrence, and at low order the form of `monomials`, compiled by numba.

Points go in blocks that fit the first-level cache, with the points in the inner loop, so that it
vectorises. A pass over a block takes four steps of the recurrence, each four fused multiply-adds.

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
from zfunc.ground.checks import missing_extra
from zfunc.kernels import monomials
from zfunc.kernels.aperture import Aperture
from zfunc.kernels.families import middle_and_half, recurrence
from zfunc.kernels.spectrum import Spectrum, full_lengths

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


def _by_monomials(
    xs: Array, ys: Array, matrix: Array, middle: float, rims: Rims, out: Array
) -> None:
    """Horner's rule on the form of `monomials`."""
    room = _room()
    for first in range(0, len(xs), _BLOCK):
        _load(room, xs[first : first + _BLOCK], ys[first : first + _BLOCK])
        for i in range(_BLOCK):
            x, y = room[_X + i], room[_Y + i]
            t, v = room[_U + i] - middle, (x - y) * (x + y)
            plain, by_x = _in_t_and_v(matrix, 0, t, v), _in_t_and_v(matrix, 1, t, v)
            by_y, by_both = _in_t_and_v(matrix, 2, t, v), _in_t_and_v(matrix, 3, t, v)
            room[_TOTAL + i] = plain + x * by_x + y * (by_y + x * by_both)
        _store(room, rims, out[first : first + _BLOCK])


def _in_t(matrix: Array, start: int, degree: int, t: float) -> float:
    total: float = matrix[start + degree]
    for lower in range(1, 6):
        total = total * t + matrix[start + degree - lower] if lower <= degree else total
    return total


def _in_t_and_v(matrix: Array, p: int, t: float, v: float) -> float:
    """Written out for order 10: the compiler vectorises only if no inner loop is left."""
    start, spare = 36 * p, 1 if p == 0 else 0
    total = matrix[start + 30] * v if p == 0 else 0.0
    total = (total + _in_t(matrix, start + 24, spare, t)) * v
    total = (total + _in_t(matrix, start + 18, spare + 1, t)) * v
    total = (total + _in_t(matrix, start + 12, spare + 2, t)) * v
    total = (total + _in_t(matrix, start + 6, spare + 3, t)) * v
    return total + _in_t(matrix, start, spare + 4, t)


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
    by_monomials: Any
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
    for helper in (_room, _load, _advance, _four, _step, _store, _in_t, _in_t_and_v):
        numba.extending.register_jitable(fastmath={"contract"}, forceinline=True)(helper)

    def compiled(function: Any, *signature: Any, flags: set[str]) -> Any:
        options: dict[str, Any] = {"nogil": True, "fastmath": flags, "error_model": "numpy"}
        try:
            return numba.njit([signature], cache=True, **options)(function)
        except RuntimeError:  # numba found no folder that it may write to
            return numba.njit([signature], **options)(function)

    row = numba.types.Array(numba.float64, 1, "C", readonly=True)
    plan = numba.int64[:, ::1], numba.float64[:, ::1]
    rims = numba.types.UniTuple(numba.float64, 3)
    out = numba.float64[::1]
    return _Kernels(
        compiled(_by_monomials, row, row, row, numba.float64, rims, out, flags={"contract"}),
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


def evaluate(
    spectrum: Spectrum, x: Array, y: Array, aperture: Aperture, fill: float, out: Array
) -> None:
    """Write the values at normalised points to ``out``, with ``fill`` outside the aperture."""
    rims = aperture.inner, aperture.outer, fill
    plan: tuple[Any, Any]
    if spectrum.order <= monomials.HIGHEST_ORDER:
        kernel = kernels().by_monomials
        plan = monomials.matrix_of(spectrum).ravel(), middle_and_half(spectrum.obscuration)[0]
    else:
        kernel, plan = kernels().by_steps, _plan(spectrum)
    _in_threads(lambda share: kernel(x[share], y[share], *plan, rims, out[share]), len(x))


def moments(x: Array, y: Array, weights: Array, order: int, obscuration: float) -> Spectrum:
    """Return Σ weights·Z for every mode up to an order."""
    lengths = full_lengths(order)
    ones = Spectrum({m: np.ones((2, length)) for m, length in lengths.items()}, obscuration)
    kernel, (columns, steps) = kernels().moments, _plan(ones)
    parts = _in_threads(lambda at: kernel(x[at], y[at], weights[at], columns, steps), len(x))
    sums = np.sum(parts, axis=0) * steps[2:]
    return Spectrum(
        {m: sums[:, columns[m, 1] :][:, :length] for m, length in lengths.items()}, obscuration
    )
