"""Samples from images."""

import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, cast

import numpy as np

from zfunc.core.arrays import Array, is_dask_array
from zfunc.core.errors import short_repr, warn
from zfunc.core.exports import exported_from
from zfunc.core.validation import check_choice
from zfunc.inputs.named_axes import is_default_index
from zfunc.inputs.scalars import Number, as_float, as_number_in_unit
from zfunc.inputs.types import ArrayInput, ScalarInput
from zfunc.inputs.units import canonical_unit, conversion_factor
from zfunc.inputs.user_arrays import ArrayInfo, unit_name_of, unwrap_array
from zfunc.inputs.wrappers import find_unit, is_quantity
from zfunc.measurements.frames import check_fits_in_memory
from zfunc.measurements.headings import axis_columns, parse_heading
from zfunc.measurements.pupil_center import warn_if_center_is_from_first_pixel
from zfunc.numerics.even_grids import are_steps_proportional, even_step
from zfunc.records.pupil import Pupil
from zfunc.records.samples import PupilOrigin, Samples, replace_fields


class _PixelSpacing(NamedTuple):
    dx: float
    dy: float
    unit: str | None


def _parse_spacing(spacing: Any) -> _PixelSpacing:
    """Check a number or a pair, which may be a quantity of any library."""
    is_pair = isinstance(spacing, list | tuple) or getattr(spacing, "ndim", 0) == 1
    given_steps = spacing if is_pair else [spacing, spacing]
    unit = unit_name_of(spacing)
    steps = [
        as_float("spacing", as_number_in_unit("spacing", step, unit or "")) for step in given_steps
    ]
    if len(steps) != 2 or min(steps) <= 0:
        raise ValueError(f"spacing must be positive, or a pair (dx, dy), got {short_repr(spacing)}")
    return _PixelSpacing(steps[0], steps[1], unit)


def _is_pandas(array: object) -> bool:
    return hasattr(type(array), "iloc")


def _find_y_and_x_axes(names: Sequence[object]) -> list[int]:
    """Return the positions of the axes that are named y and x, or [] if that is ambiguous."""
    headings = {axis: parse_heading(str(name)) for axis, name in enumerate(names)}
    y_axes = axis_columns(headings, "y")
    x_axes = axis_columns(headings, "x")
    # Of two axes, one name is enough.
    if len(names) == 2 and len(y_axes + x_axes) == 1:
        is_transposed = y_axes == [1] or x_axes == [0]
        return [1, 0] if is_transposed else [0, 1]
    if len(y_axes) == 1 and len(x_axes) == 1 and y_axes != x_axes:
        return y_axes + x_axes
    return []


def _move_y_and_x_last(array: Any, unwrapped: ArrayInfo) -> tuple[Array, list[Array | None]]:
    """Return the image with any axes named y and x last, and the labels along those two axes."""
    if not unwrapped.axes:
        return unwrapped.array, []
    names = [axis.name for axis in array.axes] if _is_pandas(array) else list(unwrapped.axes)
    image_axes = _find_y_and_x_axes(names)
    if not image_axes:
        return unwrapped.array, []
    other_axes = [axis for axis in range(len(names)) if axis not in image_axes]
    labels = list(unwrapped.axes.values())
    y_labels, x_labels = (labels[axis] for axis in image_axes)
    if x_labels is not None and y_labels is not None and not _is_pandas(array):
        y_unit, x_unit = (find_unit(array.coords[names[axis]]) for axis in image_axes)
        if y_unit is not None and x_unit is not None and y_labels.dtype.kind in "iuf":
            y_labels = y_labels * (conversion_factor(y_unit, x_unit) or 1)
    return unwrapped.array.transpose(other_axes + image_axes), [y_labels, x_labels]


def _warn_if_labels_differ(
    array: object, labels: list[Array | None], steps: list[float], is_pupil_in_pixels: bool
) -> None:
    """Warn if the image's own y and x lack the signed steps.

    One common scale is allowed, unless the caller may have given a pupil on that scale.
    """
    coordinates = [label for label in labels if label is not None and label.dtype.kind in "iuf"]
    if len(coordinates) < 2 or all(map(is_default_index, coordinates)):
        return
    if _is_pandas(array):
        alternative = "from_points(array.stack())"
    else:
        alternative = "Samples(array.x, array.y, array)"
    if not are_steps_proportional(coordinates, steps):
        warn(
            "array has coordinates that run the other way or are spaced otherwise than origin= "
            f"and spacing= say, and they are not used: pass {alternative}"
        )
        return
    own_step = even_step(coordinates[1])
    if is_pupil_in_pixels and own_step is not None and not math.isclose(own_step, 1, rel_tol=1e-3):
        warn(
            f"pupil is taken to be in pixels, because the array's own coordinates, which have "
            f"steps of {own_step:.6g}, are not used: pass {alternative} with the pupil if it is in "
            "those coordinates, or array.to_numpy() if it is in pixels"
        )


def _strip_marker_unit(no_data: object, image_unit: str | None) -> Number:
    """Return the number of a quantity. It is not converted, as a marker must match to the bit."""
    marker_unit = unit_name_of(no_data) or ""
    if marker_unit != canonical_unit(image_unit or ""):
        raise ValueError(
            f"no_data must be in the array's own unit, {image_unit!r}, got {marker_unit!r}: "
            "pass the plain number that stands in the gaps"
        )
    return as_number_in_unit("no_data", no_data, marker_unit)


def marker_to_nan(image: Array, no_data: ScalarInput) -> Array:
    """Replace a value by NaN. The value is first rounded to the precision of the image."""
    check_fits_in_memory(image)
    marker: ScalarInput
    if isinstance(no_data, float | np.floating) and not np.isfinite(no_data):
        marker = no_data
    else:
        marker = as_float("no_data", no_data)
    if image.dtype.kind == "f":
        with np.errstate(over="ignore"):
            marker = image.dtype.type(marker)
    nan = np.array(np.nan, np.result_type(image.dtype, np.float32))
    replaced = np.where(image == marker, nan, image)
    return replaced if is_dask_array(replaced) else np.asarray(replaced)


def _centered_axis(length: int, step: float) -> Array:
    return (np.arange(length) - (length - 1) / 2) * step


@exported_from("zfunc")
def from_image(
    array: ArrayInput,
    *,
    spacing: ScalarInput | tuple[ScalarInput, ScalarInput] = 1,
    origin: Literal["lower", "upper"] = "lower",
    pupil: Pupil | None = None,
    unit: str | None = None,
    no_data: ScalarInput | None = None,
) -> Samples:
    """Make samples from the pixels of an image, or of a stack of images.

    x increases along a row and y increases upwards. Both are zero at the middle of the image.

    Parameters
    ----------
    array
        An image indexed ``[row, column]``, at least 2 by 2, or a stack ``[frame, row, column]``.
        Axes that are named y and x may come in any order.
    spacing
        The distance between pixels, or a pair ``(dx, dy)``. A quantity also sets the unit of the
        coordinates.
    origin
        Whether row 0 is at the bottom (``"lower"``) or at the top (``"upper"``).
    pupil
        The pupil of the samples. Its centre is measured from the middle of the image. The default
        is a guess: the circle through the outermost pixel centres of the shorter side. A fit warns
        if the circle of the data differs from that guess.
    unit
        The unit of the values, as for `Samples`.
    no_data
        A value that marks gaps, such as 0. Those pixels become NaN.

    Returns
    -------
    Samples
        One map, or a frame for each image of a stack.

    Warns
    -----
    ZfuncWarning
        If `array` has its own x and y coordinates, which are never used, and their direction or
        relative spacing disagrees with `origin` and `spacing`. Also if their steps are not 1, and
        you pass a `pupil` but no `spacing`. Also if the centre of `pupil` seems to be measured from
        the first pixel.

    See Also
    --------
    from_points : Make samples from a list or a table of points.

    Examples
    --------
    >>> samples = from_image(np.zeros((3, 5)), spacing=0.5)
    >>> samples.x[0], samples.pupil.radius
    (array([-1. , -0.5,  0. ,  0.5,  1. ]), 0.5)
    """
    unwrapped = unwrap_array("array", array)
    image, labels = _move_y_and_x_last(array, unwrapped)
    if image.ndim not in (2, 3) or not min(image.shape[-2:]) >= 2:
        raise ValueError(
            f"array must be an image, at least 2 by 2, or a stack of them, got shape {image.shape}"
        )
    dx, dy, coordinate_unit = _parse_spacing(spacing)
    x = _centered_axis(image.shape[-1], dx)
    y = _centered_axis(image.shape[-2], dy)
    pupil_origin = PupilOrigin.NAMED
    if pupil is None:
        pupil_origin = PupilOrigin.GUESSED
        pupil = Pupil(float(min(x[-1], y[-1])))
    if check_choice("origin", origin, ("lower", "upper")) == "upper":
        y = y[::-1]
        dy = -dy
    is_pupil_in_pixels = pupil_origin is PupilOrigin.NAMED and dx == 1 and coordinate_unit is None
    _warn_if_labels_differ(array, labels, [dy, dx], is_pupil_in_pixels)

    if is_quantity(no_data):
        own_unit = unit_name_of(array)
        no_data = _strip_marker_unit(no_data, own_unit if own_unit else unit)
    if no_data is not None:
        image = marker_to_nan(image, no_data)
    values = cast(ArrayInput, ArrayInfo(image, unwrapped.unit))
    samples = Samples(x, y[:, None], values, None, unit, pupil, coordinate_unit)
    warn_if_center_is_from_first_pixel(x, y, pupil)
    return replace_fields(samples, pupil_origin=pupil_origin)
