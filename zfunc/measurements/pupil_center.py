"""The warning for a pupil whose centre was measured from the first pixel of an image.

The coordinates of an image are 0 at its middle. Most other programs count from the first pixel.
"""

from zfunc.core.arrays import Array, is_dask_array, to_sparse_grid
from zfunc.core.errors import warn
from zfunc.records.pupil import Pupil
from zfunc.records.samples import Samples

# A pupil may overhang the image by a tenth of its radius, and still count as inside it.
_INSIDE_SHARE_OF_RADIUS = 0.9
_MAX_SUSPECT_OVERLAP = 0.5
# In a smaller image, a shift by a few pixels already moves most of a pupil outside.
_MIN_IMAGE_SIDE = 16


def _fits_if_measured_from_first_pixel(axis: Array, center: float, radius: float) -> bool:
    width = abs(float(axis[-1] - axis[0]))
    margin = _INSIDE_SHARE_OF_RADIUS * radius
    return margin <= center <= width - margin


def _share_of_diameter_on_axis(axis: Array, center: float, radius: float) -> float:
    half_width = abs(float(axis[0]))
    overlap = min(center + radius, half_width) - max(center - radius, -half_width)
    return max(overlap, 0) / (2 * radius)


def _from_middle(axis: Array, distance_from_first_pixel: float) -> float:
    direction = 1 if axis[-1] > axis[0] else -1
    return float(axis[0]) + direction * distance_from_first_pixel


def warn_if_center_is_from_first_pixel(x: Array, y: Array, pupil: Pupil) -> None:
    """Warn of a pupil that is mostly off an image, but on it if measured from the first pixel.

    ``x`` and ``y`` are the 1-D axes of the image, and are symmetric about 0.
    """
    if min(len(x), len(y)) < _MIN_IMAGE_SIDE:
        return
    radius = float(pupil.radius)
    center_x, center_y = map(float, pupil.center)
    fits_in_x = _fits_if_measured_from_first_pixel(x, center_x, radius)
    fits_in_y = _fits_if_measured_from_first_pixel(y, center_y, radius)
    share_in_x = _share_of_diameter_on_axis(x, center_x, radius)
    share_in_y = _share_of_diameter_on_axis(y, center_y, radius)
    if not (fits_in_x and fits_in_y) or share_in_x * share_in_y >= _MAX_SUSPECT_OVERLAP:
        return
    converted = f"({_from_middle(x, center_x):.6g}, {_from_middle(y, center_y):.6g})"
    warn(
        f"much of the pupil ({pupil}) lies outside the image, because x = y = 0 is the middle of "
        "the image. If you measured the centre from the first pixel, as (column, row), give the "
        f"pupil the center {converted} instead"
    )


def _is_centered_pixel_axis(axis: Array) -> bool:
    if len(axis) < 2:
        return False
    half_width = (len(axis) - 1) / 2
    return bool(abs(axis[0]) == half_width and axis[-1] == -axis[0])


def warn_if_center_is_pixel_index(samples: Samples, pupil: Pupil) -> None:
    """Check a new pupil for samples whose coordinates are pixels, as `from_image` makes them."""
    if min(pupil.center) <= 0 or pupil == samples.pupil:
        return
    if is_dask_array(samples.x) or is_dask_array(samples.y):
        return
    x = to_sparse_grid(samples.x)
    y = to_sparse_grid(samples.y)
    if x.shape != (1, x.size) or y.shape != (y.size, 1):
        return
    if _is_centered_pixel_axis(x[0]) and _is_centered_pixel_axis(y[:, 0]):
        warn_if_center_is_from_first_pixel(x[0], y[:, 0], pupil)
