"""Image moments: sums over pixels, with no solving."""

import functools

import numpy as np

from zfunc.ground.arrays import Array, sweeping
from zfunc.ground.checks import instance, integer
from zfunc.ground.door import rounding_of
from zfunc.ground.indices import all_modes, modes
from zfunc.ground.norms import Norm, as_norm, float_factors
from zfunc.kernels import paths
from zfunc.kernels.aperture import Aperture
from zfunc.kernels.bases import full_basis
from zfunc.kernels.stepping import basis_rows
from zfunc.maps.cropping import exceeds_unit_square
from zfunc.maps.framewise import has_frames, reduce_frames
from zfunc.maps.spacing import pixel_area
from zfunc.records.pupil import Pupil, to_aperture
from zfunc.records.samples import Samples
from zfunc.records.stack import Stack
from zfunc.records.zernike import Zernike, from_arrays

MOMENT_ORDER = 250
# A table of the modes pays for itself over several frames, if it is small enough to hold.
_TABLE_FRAMES = 8
_TABLE_ENTRIES = 2**23


def _sums(
    x: Array, y: Array, frames: Array, order: int, aperture: Aperture, obscuration: float
) -> Array:
    """Return Σ f·Z in the peak norm, with a row a frame."""
    n, m = all_modes(order)
    with sweeping():
        x, y = aperture.normalized(x, y)
        inside = np.broadcast_to(~(aperture.excludes(x, y) | np.isnan(x + y)), frames.shape[1:])
    if not (len(frames) and inside.any()):
        return np.zeros((len(frames), len(n)))
    if len(frames) >= _TABLE_FRAMES and len(n) * np.count_nonzero(inside) <= _TABLE_ENTRIES:
        x, y = (np.broadcast_to(axis, inside.shape)[inside] for axis in (x, y))
        rows = frames.reshape(len(frames), -1).take(np.flatnonzero(inside), axis=1)
        np.copyto(rows, 0.0, where=np.isnan(rows))
        sums: Array = rows @ basis_rows(n, m, np.ones(len(n)), x, y, obscuration).T
        return sums
    images = (np.where(inside & ~np.isnan(frame), frame, 0.0) for frame in frames)
    rims = Aperture(inner=aperture.inner, outer=aperture.outer)
    plan = paths.prepare(full_basis(order, "peak", obscuration), x, y, rims, 0.0)
    return np.array([plan.moments(image) for image in images])


def _unit_circle(samples: Samples) -> Pupil:
    if exceeds_unit_square(samples):
        raise ValueError(
            "samples must lie within [-1, 1] in x and y when no pupil is given, got some beyond: "
            "pass pupil=, for example pupil=enclosing_pupil(samples)"
        )
    return Pupil()


def moments(
    samples: Samples, order: int, *, norm: Norm, pupil: Pupil | None = None
) -> Zernike | Stack:
    """Return the image moments up to ``order``: Σ f·Z·ΔxΔy/R² over the pupil, divided by ∫Z².

    The sum is over the centres of the pixels, which must be evenly spaced. Gaps count as 0, and
    weights only mark gaps. The pupil is chosen as by `fit`. Unlike a fit, this solves nothing: it
    works at any order, and it nears the image's coefficients only as the pixels get finer.
    Frames give a `Stack`, with the modes of ``zf.modes(order)``.

    >>> x = np.linspace(-1, 1, 201)
    >>> round(moments(zf.from_image(x + 0 * x[:, None]), 2, norm="peak").terms[1, 1], 2)
    1.0
    """
    order, framed = integer("order", order, 0, MOMENT_ORDER), has_frames(samples)
    named = samples.pupil if pupil is None else instance("pupil", pupil, Pupil)
    pupil = named or _unit_circle(samples)
    hole, (n, m) = pupil.obscuration, all_modes(order)
    # In the orthonormal norm, ∫Z² is 1.
    factors = float_factors(n, m, "orthonormal", hole) ** 2
    factors /= float_factors(n, m, as_norm(norm, hole), hole)
    factors *= pixel_area(samples, float(pupil.radius))
    aperture = to_aperture(pupil, rounding_of(samples.x, samples.y))
    method = functools.partial(_sums, order=order, aperture=aperture, obscuration=hole)
    rows = reduce_frames(samples, method, np.add, width=len(n), size=paths.SLAB) * factors
    return (
        Stack(rows, modes(order), norm, hole) if framed else from_arrays(n, m, rows[0], norm, hole)
    )
