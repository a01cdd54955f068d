"""Cropping samples to a pupil."""

import functools
import math

import numpy as np

from zfunc.core.arrays import Array, to_sparse_grid
from zfunc.core.errors import warn
from zfunc.core.exports import exported_from
from zfunc.core.validation import check_type
from zfunc.inputs.user_arrays import as_float_array, coarsest_epsilon
from zfunc.measurements.extent import bounding_box
from zfunc.measurements.frames import apply_pointwise
from zfunc.measurements.pupil_center import warn_if_center_is_pixel_index
from zfunc.measurements.pupil_mismatch import pupil_mismatch_warnings
from zfunc.numerics.pupil_bounds import PupilBounds
from zfunc.records.pupil import Pupil, to_pupil_bounds
from zfunc.records.sample_inputs import check_no_infinity
from zfunc.records.samples import Samples, replace_fields


def is_outside_pupil(x: Array, y: Array, bounds: PupilBounds) -> Array:
    """Return which points a fit would count as outside. A NaN coordinate is not outside."""
    x = to_sparse_grid(as_float_array("x and y", x))
    y = to_sparse_grid(as_float_array("x and y", y))
    with np.errstate(all="ignore"):
        return np.asarray(bounds.is_outside(*bounds.normalize(x, y)))


def _set_nan_outside_pupil(values: Array, x: Array, y: Array, bounds: PupilBounds) -> Array:
    is_outside = np.broadcast_to(is_outside_pupil(x, y, bounds), np.broadcast(x, y).shape)
    cropped = np.where(is_outside, np.nan, as_float_array("values", values))
    check_no_infinity("values", cropped)
    return cropped


def crop_to_pupil(samples: Samples, pupil: Pupil) -> Samples:
    """Crop to a pupil that is already checked, without a warning."""
    bounds = to_pupil_bounds(pupil, coarsest_epsilon(samples.x, samples.y))
    crop_block = functools.partial(_set_nan_outside_pupil, bounds=bounds)
    values = apply_pointwise(crop_block, samples.values, samples.x, samples.y)
    return replace_fields(samples, values=values, pupil=pupil)


@exported_from("zfunc")
def crop(samples: Samples, pupil: Pupil) -> Samples:
    """Set the values outside a pupil, or in its central obscuration, to NaN.

    Points on the inner or the outer rim are inside, as they are for `fit`.

    Parameters
    ----------
    samples
        One map, or several frames.
    pupil
        The circle or annulus to keep, in the coordinates of the samples.

    Returns
    -------
    Samples
        Samples that have `pupil` as their pupil. The points do not change, so a grid stays a grid.

    Warns
    -----
    ZfuncWarning
        If the data are tiny beside the pupil or lie outside it, as when their units differ. Also
        if the coordinates are pixels, and the centre of the pupil seems to be a pixel index.

    See Also
    --------
    enclosing_pupil : Find the smallest circle around the data.

    Examples
    --------
    >>> crop(zf.from_image(np.ones((3, 5))), zf.Pupil(1, center=(1, 0))).values
    array([[nan, nan, nan,  1., nan],
           [nan, nan,  1.,  1.,  1.],
           [nan, nan, nan,  1., nan]])
    """
    check_type("samples", samples, Samples)
    check_type("pupil", pupil, Pupil)
    cropped = crop_to_pupil(samples, pupil)
    warn_if_center_is_pixel_index(samples, pupil)
    for message in pupil_mismatch_warnings(samples, pupil):
        warn(message)
    return cropped


def exceeds_unit_square(samples: Samples) -> bool:
    """Return whether any data lie beyond ±1 in x or y, with the same tolerance as in a fit.

    The unit circle is then not a plausible pupil for samples that have none.
    """
    lower_corner, upper_corner = bounding_box(samples)
    largest_coordinate = max(-min(lower_corner), max(upper_corner))
    unit_circle = to_pupil_bounds(Pupil(), coarsest_epsilon(samples.x, samples.y))
    return largest_coordinate > math.sqrt(unit_circle.max_r2)
