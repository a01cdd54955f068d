"""The sums over samples that a fit needs. Each is one pass, and adds up over pieces."""

import functools
import math
import operator
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from zfunc.fitting.least_squares import triangle_of
from zfunc.ground.arrays import Array, is_lazy, slab_of, slabs, sweeping
from zfunc.ground.door import rounding_of
from zfunc.kernels import paths
from zfunc.kernels.aperture import Aperture
from zfunc.kernels.paths import SLAB, Engine
from zfunc.kernels.spectrum import Spectrum, entries_of
from zfunc.kernels.stepping import basis_rows
from zfunc.maps.pieces import Piece, piece_of, reduce_pieces
from zfunc.records.pupil import Pupil, to_aperture
from zfunc.records.samples import Samples, arrays_of

T = TypeVar("T")

INNER_RADIUS = 0.8
"""Samples that all stay within it were hardly meant for the unit circle."""


class Tally(NamedTuple):
    """Counts that add up. The last two are taken only where the pupil was assumed."""

    used: int
    weight: float
    beyond_square: int
    near_rim: int


class Used(NamedTuple):
    """The used samples of a piece, on the unit pupil. A grid stays whole: its gaps weigh 0.

    ``weights`` is boolean where the samples have none.
    """

    x: Array
    y: Array
    values: Array
    weights: Array
    rims: Aperture
    tally: Tally


def coverage(x: Array, y: Array, valid: Array, aperture: Aperture) -> tuple[int, int]:
    """Count the data beyond the square around the unit circle; 1 if any are near its rim."""
    side, beyond = math.sqrt(aperture.outer), 0
    if not all(-side <= axis.min(initial=0) and axis.max(initial=0) <= side for axis in (x, y)):
        beyond = int(np.count_nonzero(valid & ((np.abs(x) > side) | (np.abs(y) > side))))
    core = Aperture(outer=INNER_RADIUS**2)
    near_rim = (
        (valid[slab] & core.excludes(slab_of(x, slab), slab_of(y, slab))).any()
        for slab in slabs(valid.shape, 2**16)
    )
    return beyond, int(any(near_rim))


def _zeroed(array: Array, kept: Array, in_place: bool = False) -> Array:
    """Put 0 in the gaps. Unlike np.where, this has no branch for scattered gaps to upset."""
    bits = array.view(np.int64)
    zeroed: Array = np.multiply(bits, kept, out=bits if in_place else None).view(np.float64)
    return zeroed


def _used(piece: Piece, aperture: Aperture, extend: bool, assumed: bool) -> Used:
    with sweeping():
        x, y = aperture.normalized(piece.x, piece.y)
        inside = piece.valid & ~aperture.excludes(x, y)
        counts = coverage(x, y, piece.valid, aperture) if assumed else (0, 0)
    used = piece.valid if extend else inside
    count = int(np.count_nonzero(used))
    is_grid = used.ndim == 2 and x.size * y.size == used.size and np.isfinite(x.sum() + y.sum())
    if is_grid and count == np.count_nonzero(inside):
        values = piece.values
        weights = used if piece.weights is None else _zeroed(piece.weights, used)
        # Wider by a hair, so that no later rounding can put a used sample outside.
        rims = Aperture(inner=aperture.inner * (1 - 1e-14), outer=aperture.outer * (1 + 1e-14))
    else:
        arrays = (x, y, piece.values, used if piece.weights is None else piece.weights)
        full = (np.broadcast_to(array, used.shape) for array in arrays)
        x, y, values, weights = (a.ravel() if count == used.size else a[used] for a in full)
        rims = Aperture()
    weight = count if piece.weights is None else weights.sum()
    return Used(x, y, values, weights, rims, Tally(count, float(weight), *counts))


def _compose(outer: Callable[[Used], T], inner: Callable[[Piece], Used], piece: Piece) -> T:
    return outer(inner(piece))


class Survey:
    """Samples on a pupil. Where they make one piece, it is prepared once for all passes."""

    def __init__(
        self, samples: Samples, pupil: Pupil, *, extend: bool, assumed: bool, engine: Engine
    ) -> None:
        aperture = to_aperture(pupil, rounding_of(samples.x, samples.y))
        self._samples, self._obscuration, self._engine = samples, pupil.obscuration, engine
        self._prepare = functools.partial(_used, aperture=aperture, extend=extend, assumed=assumed)
        self.size = math.prod(samples.shape)
        arrays = arrays_of(samples).values()
        single = samples.shape and self.size <= SLAB and not any(map(is_lazy, arrays))
        self._single = self._prepare(piece_of(*arrays)) if single else None

    def _reduce(self, summarize: Callable[[Used], T], combine: Callable[[T, T], T]) -> T:
        if self._single is not None:
            return summarize(self._single)
        per_piece = functools.partial(_compose, summarize, self._prepare)
        return reduce_pieces(self._samples, per_piece, combine)

    def tally(self) -> Tally:
        """Count the samples."""
        return self._reduce(operator.attrgetter("tally"), add_tallies)

    def weight_moments(self, order: int) -> Spectrum:
        """Return Σ w·Z up to an order."""
        return self._moments(_weight_moments, order)

    def residual_moments(self, n: Array, m: Array, model: Spectrum | None) -> Array:
        """Return Σ w·(f − model)·Z for the given modes."""
        method = functools.partial(_residual_moments, model=model)
        return entries_of(self._moments(method, int(n.max())), n, m)

    def _moments(self, method: Callable[..., Spectrum], order: int) -> Spectrum:
        options = {"order": order, "obscuration": self._obscuration, "engine": self._engine}
        return self._reduce(functools.partial(method, **options), _add_spectra)

    def triangle(self, n: Array, m: Array) -> Array:
        """Return the R of the QR factorisation of √w·[Z | f] for the given modes."""
        summarize = functools.partial(_triangle, n=n, m=m, obscuration=self._obscuration)
        return self._reduce(summarize, _add_triangles)

    def misfit(self, model: Spectrum) -> tuple[float, float]:
        """Return √(Σ w·r²) and the largest |r|, for r = f − model."""
        return self._reduce(
            functools.partial(_misfit, model=model, engine=self._engine), add_misfits
        )


def add_tallies(a: Tally, b: Tally) -> Tally:
    """Combine the counts of two pieces."""
    return Tally._make(map(operator.add, a, b))


def add_misfits(a: tuple[float, float], b: tuple[float, float]) -> tuple[float, float]:
    """Combine the misfits of two pieces."""
    return math.hypot(a[0], b[0]), max(a[1], b[1])


def _add_spectra(a: Spectrum, b: Spectrum) -> Spectrum:
    return a._replace(columns={m: column + b.columns[m] for m, column in a.columns.items()})


def _add_triangles(a: Array, b: Array) -> Array:
    return triangle_of([np.concatenate([a, b])], len(a))


def _weight_moments(used: Used, order: int, obscuration: float, engine: Engine) -> Spectrum:
    with sweeping():
        return paths.moments(used.x, used.y, used.weights, used.rims, order, obscuration, engine)


def _residuals(used: Used, model: Spectrum | None, engine: Engine) -> Array:
    """Return f − model, and 0 in the gaps."""
    if model is None:
        return _zeroed(used.values, used.weights.astype(bool, copy=False))
    residuals = paths.evaluate(model, used.x, used.y, used.rims, 0.0, engine)
    np.subtract(used.values, residuals, out=residuals)
    return _zeroed(residuals, used.weights.astype(bool, copy=False), in_place=True)


def _residual_moments(
    used: Used, model: Spectrum | None, order: int, obscuration: float, engine: Engine
) -> Spectrum:
    values = _residuals(used, model, engine)
    weighted = values if used.weights.dtype == bool else values * used.weights
    return _weight_moments(used._replace(weights=weighted), order, obscuration, engine)


def _misfit(used: Used, model: Spectrum, engine: Engine) -> tuple[float, float]:
    residuals = _residuals(used, model, engine).ravel()
    largest = float(max(residuals.max(initial=0), -residuals.min(initial=0)))
    # Squares leave the range of floats long before the residuals do.
    unit = largest if largest and not 1e-60 < largest < 1e60 else 1.0
    if unit != 1:
        residuals /= unit
    weighted = residuals if used.weights.dtype == bool else residuals * used.weights.ravel()
    return unit * math.sqrt(np.einsum("i,i->", weighted, residuals)), largest


def _triangle(used: Used, n: Array, m: Array, obscuration: float) -> Array:
    kept = used.weights != 0
    x, y, values, weights = (array[kept] for array in np.broadcast_arrays(*used[:4]))
    step, ones = max(2 * len(n), 4096), np.ones(len(n))

    def rows(block: slice) -> Array:
        design = basis_rows(n, m, ones, x[block], y[block], obscuration)
        weighted: Array = np.vstack([design, values[block]]) * np.sqrt(weights[block], dtype=float)
        return weighted.T

    with sweeping():
        blocks = (rows(slice(first, first + step)) for first in range(0, len(x), step))
        return triangle_of(blocks, len(n) + 1)
