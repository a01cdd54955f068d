"""The one place that picks a method for evaluation and for moments.

| points                           | series                     | method      |
|----------------------------------|----------------------------|-------------|
| a grid that is worth tiling      | any                        | `grid`      |
| scattered, or a tiling's nodes   | with engine "numba"        | `compiled`  |
|                                  | dense, up to order 10      | `monomials` |
|                                  | dense, up to order 250     | `chebyshev` |
|                                  | any other                  | `stepping`  |
"""

import math
from typing import Literal, get_args

import numpy as np

from zfunc.ground.arrays import Array, flattened, slab_of, slabs, sweeping, without_repeats
from zfunc.ground.checks import one_of
from zfunc.kernels import chebyshev, compiled, grid, monomials, stepping
from zfunc.kernels.aperture import Aperture
from zfunc.kernels.spectrum import BlockKernel, Spectrum

Engine = Literal["numpy", "numba"]

SLAB = 2**21
"""The most points that are worked on at once, which bounds the working memory."""

_EVERYWHERE = Aperture()


def as_engine(engine: Engine) -> Engine:
    """Return ``engine`` if it exists and can run."""
    if one_of("engine", engine, get_args(Engine)) == "numba":
        compiled.kernels()
    return engine


def _numpy_kernel(spectrum: Spectrum, points: int) -> tuple[BlockKernel, int]:
    """Return the kernel with the fewest array passes, roughly counted, and its block size."""
    order = spectrum.order
    by_steps = 6 * spectrum.steps + 8 * len(spectrum.columns)
    if order <= monomials.HIGHEST_ORDER and by_steps > 20 + order**2 / 2:
        return monomials.evaluator(spectrum, points), monomials.BLOCK
    if order <= chebyshev.HIGHEST_ORDER and by_steps > 20 + 6 * order + order**2 / 5:
        return chebyshev.evaluator(spectrum, points), chebyshev.BLOCK
    return stepping.evaluator(spectrum), stepping.BLOCK


def _scattered(
    spectrum: Spectrum,
    x: Array,
    y: Array,
    engine: Engine,
    aperture: Aperture = _EVERYWHERE,
    fill: float = 0.0,
    out: Array | None = None,
) -> Array:
    out = np.empty(len(x)) if out is None else out
    if engine == "numba" and spectrum.order <= stepping.UNSCALED_ORDER:
        compiled.evaluate(spectrum, x, y, aperture, fill, out)
        return out
    kernel, size = _numpy_kernel(spectrum, len(x))
    for first in range(0, len(x), size):
        xs, ys, values = (array[first : first + size] for array in (x, y, out))
        u = kernel(xs, ys, values)
        if not (u.max() <= aperture.outer and (not aperture.inner or u.min() >= aperture.inner)):
            np.putmask(values, u != u, np.nan)
            np.putmask(values, (u > aperture.outer) | (u < aperture.inner), fill)
    return out


def _evaluate_some(
    spectrum: Spectrum, x: Array, y: Array, engine: Engine, wanted: Array, out: Array
) -> None:
    x, y = (np.broadcast_to(axis, out.shape)[wanted] for axis in (x, y))
    out[wanted] = _scattered(spectrum, x, y, engine)


def evaluate(
    spectrum: Spectrum,
    x: Array,
    y: Array,
    aperture: Aperture = _EVERYWHERE,
    fill: float | None = None,
    engine: Engine = "numpy",
) -> Array:
    """Return the values at points that broadcast: ``fill`` outside, or with None, extended."""
    out = np.empty(np.broadcast_shapes(x.shape, y.shape))
    if not out.size:
        return out
    with sweeping():
        for slab in slabs(out.shape, SLAB):
            values = out[slab]
            xs, ys = aperture.normalized(*(without_repeats(slab_of(a, slab)) for a in (x, y)))
            tiling = _tiling(xs, ys, values.shape, aperture, spectrum.order)
            if tiling is not None:
                grid.spread(tiling, _scattered(spectrum, tiling.x, tiling.y, engine), values)
                outside = aperture.excludes(xs, ys)
                if fill is None:
                    _evaluate_some(spectrum, xs, ys, engine, outside, values)
                else:
                    np.copyto(values, fill, where=outside)
            elif fill is not None and aperture.inner > 0.5 and xs.size < values.size > ys.size:
                # A thin annulus covers few of a grid's pixels.
                values.fill(fill)
                inside = np.broadcast_to(~aperture.excludes(xs, ys), values.shape)
                _evaluate_some(spectrum, xs, ys, engine, inside, values)
            else:
                xs, ys = flattened(xs, values.shape), flattened(ys, values.shape)
                rims = _EVERYWHERE if fill is None else aperture
                _scattered(spectrum, xs, ys, engine, rims, fill or 0.0, values.reshape(-1))
    return out


def _tiling(
    x: Array, y: Array, shape: tuple[int, ...], aperture: Aperture, order: int
) -> grid.Tiling | None:
    if aperture.outer == math.inf or x.size * y.size != math.prod(shape):
        return None
    return grid.tiling_of(x, y, aperture, order)


def moments(
    x: Array,
    y: Array,
    weights: Array,
    aperture: Aperture,
    order: int,
    obscuration: float,
    engine: Engine,
) -> Spectrum:
    """Return Σ weights·Z over normalised points. Those outside the aperture must weigh 0."""
    tiling = _tiling(x, y, weights.shape, aperture, order)
    if tiling is not None:
        x, y, weights = tiling.x, tiling.y, grid.gather(tiling, weights)
    elif not weights.all():
        # A point without weight may be NaN, or so far out that the polynomials overflow.
        kept = weights != 0
        x, y, weights = (array[kept] for array in np.broadcast_arrays(x, y, weights))
    x, y = flattened(x, weights.shape), flattened(y, weights.shape)
    by_numpy = monomials.moments if order <= monomials.HIGHEST_ORDER else chebyshev.moments
    method = compiled.moments if engine == "numba" else by_numpy
    return method(x, y, weights.astype(np.float64, copy=False).ravel(), order, obscuration)
