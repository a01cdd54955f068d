"""The recurrence, compiled by numba.

Points go in blocks that fit the first-level cache, with the points in the inner loop, so that it
vectorises. A pass over a block takes four steps of the recurrence, each four fused multiply-adds.

The kernels release the GIL and run on threads that live for one call. numba's own thread pools
are avoided: they abort when two threads call in, or after a fork.
"""

import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from zfunc.ground.arrays import Array
from zfunc.ground.checks import missing_extra
from zfunc.kernels.aperture import Aperture
from zfunc.kernels.families import recurrence
from zfunc.kernels.spectrum import Spectrum, full_lengths

T = TypeVar("T")

_BLOCK = 256
# Fixed, so that sums do not depend on the number of cores.
_SHARE = 32768


def _advance(real: Array, imaginary: Array, x: Array, y: Array, gap: int, room: Array) -> None:
    """Multiply real + i·imaginary by (x+iy)^gap, by squaring."""
    while gap:
        if gap & 1:
            for i in range(len(x)):
                a, b = real[i], imaginary[i]
                real[i], imaginary[i] = a * x[i] - b * y[i], a * y[i] + b * x[i]
        gap >>= 1
        if gap:
            for i in range(len(x)):
                room[0, i], room[1, i] = x[i] * x[i] - y[i] * y[i], 2 * x[i] * y[i]
            x, y = room[0, : len(x)], room[1, : len(x)]


def _evaluate(
    xs: Array,
    ys: Array,
    columns: Array,
    steps: Array,
    rims: tuple[float, float, float],
    out: Array,
) -> None:
    u, total, room = np.empty(_BLOCK), np.empty(_BLOCK), np.empty((2, _BLOCK))
    real, imaginary = np.empty(_BLOCK), np.empty(_BLOCK)
    previous, current = np.empty(_BLOCK), np.empty(_BLOCK)
    cosines, sines = np.empty(_BLOCK), np.empty(_BLOCK)
    inner, outer, fill = rims
    for first in range(0, len(xs), _BLOCK):
        x, y = xs[first : first + _BLOCK], ys[first : first + _BLOCK]
        for i in range(len(x)):
            u[i], real[i], imaginary[i], total[i] = x[i] * x[i] + y[i] * y[i], 1.0, 0.0, 0.0
            previous[i], current[i], cosines[i], sines[i] = 0.0, 1.0, 0.0, 0.0
        for column in range(len(columns)):
            gap, start, stop = columns[column, 0], columns[column, 1], columns[column, 2]
            _advance(real, imaginary, x, y, gap, room)
            for k in range(start, stop, 4):
                a0, a1, a2, a3 = steps[0, k], steps[0, k + 1], steps[0, k + 2], steps[0, k + 3]
                b0, b1, b2, b3 = steps[1, k], steps[1, k + 1], steps[1, k + 2], steps[1, k + 3]
                c0, c1, c2, c3 = steps[2, k], steps[2, k + 1], steps[2, k + 2], steps[2, k + 3]
                s0, s1, s2, s3 = steps[3, k], steps[3, k + 1], steps[3, k + 2], steps[3, k + 3]
                for i in range(len(x)):
                    q0 = current[i]
                    q1 = (a0 * u[i] + b0) * q0 - previous[i]
                    q2 = (a1 * u[i] + b1) * q1 - q0
                    q3 = (a2 * u[i] + b2) * q2 - q1
                    previous[i], current[i] = q3, (a3 * u[i] + b3) * q3 - q2
                    cosines[i] = cosines[i] + c0 * q0 + c1 * q1 + c2 * q2 + c3 * q3
                    sines[i] = sines[i] + s0 * q0 + s1 * q1 + s2 * q2 + s3 * q3
            for i in range(len(x)):
                total[i] = total[i] + cosines[i] * real[i] + sines[i] * imaginary[i]
                previous[i], current[i], cosines[i], sines[i] = 0.0, 1.0, 0.0, 0.0
        values = out[first : first + _BLOCK]
        for i in range(len(x)):
            value = total[i] if u[i] == u[i] else np.nan
            values[i] = fill if (u[i] > outer) | (u[i] < inner) else value


def _moments(xs: Array, ys: Array, weights: Array, columns: Array, steps: Array) -> Array:
    u, room = np.empty(_BLOCK), np.empty((2, _BLOCK))
    real, imaginary = np.empty(_BLOCK), np.empty(_BLOCK)
    previous, current = np.empty(_BLOCK), np.empty(_BLOCK)
    sums = np.zeros((2, steps.shape[1]))
    for first in range(0, len(xs), _BLOCK):
        x, y, shares = xs[first : first + _BLOCK], ys[first : first + _BLOCK], weights[first:]
        for i in range(len(x)):
            u[i], real[i], imaginary[i] = x[i] * x[i] + y[i] * y[i], shares[i], 0.0
        for column in range(len(columns)):
            _advance(real, imaginary, x, y, columns[column, 0], room)
            for i in range(len(x)):
                previous[i], current[i] = 0.0, 1.0
            for k in range(columns[column, 1], columns[column, 2], 4):
                a0, a1, a2, a3 = steps[0, k], steps[0, k + 1], steps[0, k + 2], steps[0, k + 3]
                b0, b1, b2, b3 = steps[1, k], steps[1, k + 1], steps[1, k + 2], steps[1, k + 3]
                c0 = c1 = c2 = c3 = s0 = s1 = s2 = s3 = 0.0
                for i in range(len(x)):
                    q0, a, b = current[i], real[i], imaginary[i]
                    q1 = (a0 * u[i] + b0) * q0 - previous[i]
                    q2 = (a1 * u[i] + b1) * q1 - q0
                    q3 = (a2 * u[i] + b2) * q2 - q1
                    previous[i], current[i] = q3, (a3 * u[i] + b3) * q3 - q2
                    c0, c1, c2, c3 = c0 + a * q0, c1 + a * q1, c2 + a * q2, c3 + a * q3
                    s0, s1, s2, s3 = s0 + b * q0, s1 + b * q1, s2 + b * q2, s3 + b * q3
                for j, (cosine, sine) in enumerate(((c0, s0), (c1, s1), (c2, s2), (c3, s3))):
                    sums[0, k + j] += cosine
                    sums[1, k + j] += sine
    return sums


@functools.lru_cache(maxsize=1)
def kernels() -> tuple[Any, Any]:
    """Return the two kernels, which compile on first use or load from numba's cache on disk."""
    try:
        import numba
        import numba.extending
    except ImportError as error:
        raise missing_extra("engine='numba'", "numba", "fast") from error
    numba.extending.register_jitable(fastmath={"contract"})(_advance)

    def compiled(function: Any, *signature: Any, flags: set[str]) -> Any:
        options: dict[str, Any] = {"nogil": True, "fastmath": flags, "error_model": "numpy"}
        try:
            return numba.njit([signature], cache=True, **options)(function)
        except RuntimeError:  # numba found no folder that it may write to
            return numba.njit([signature], **options)(function)

    row = numba.types.Array(numba.float64, 1, "C", readonly=True)
    plan = numba.int64[:, ::1], numba.float64[:, ::1]
    rims = numba.types.UniTuple(numba.float64, 3)
    return (
        compiled(_evaluate, row, row, *plan, rims, numba.float64[::1], flags={"contract"}),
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
    shares = [slice(first, first + _SHARE) for first in range(0, max(points, 1), _SHARE)]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    if len(shares) < 3 or cores == 1:
        return list(map(work, shares))
    with ThreadPoolExecutor(cores) as pool:
        return list(pool.map(work, shares))


def evaluate(
    spectrum: Spectrum, x: Array, y: Array, aperture: Aperture, fill: float, out: Array
) -> None:
    """Write the values at normalised points to ``out``, with ``fill`` outside the aperture."""
    kernel, plan, rims = kernels()[0], _plan(spectrum), (aperture.inner, aperture.outer, fill)
    _in_threads(lambda share: kernel(x[share], y[share], *plan, rims, out[share]), len(x))


def moments(x: Array, y: Array, weights: Array, order: int, obscuration: float) -> Spectrum:
    """Return Σ weights·Z for every mode up to an order."""
    lengths = full_lengths(order)
    ones = Spectrum({m: np.ones((2, length)) for m, length in lengths.items()}, obscuration)
    kernel, (columns, steps) = kernels()[1], _plan(ones)
    parts = _in_threads(lambda at: kernel(x[at], y[at], weights[at], columns, steps), len(x))
    sums = np.sum(parts, axis=0) * steps[2:]
    return Spectrum(
        {m: sums[:, columns[m, 1] :][:, :length] for m, length in lengths.items()}, obscuration
    )
