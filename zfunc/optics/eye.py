"""The wavefront of an eye as a spectacle prescription."""

from typing import Generic, TypeVar, overload

import attrs
import numpy as np

from zfunc.core import limits
from zfunc.core.arrays import Array, arrays_equal, read_only
from zfunc.core.errors import short_repr, warn
from zfunc.core.exports import exported_from
from zfunc.evaluation.series_rows import SeriesRows, as_series_rows, map_row_groups
from zfunc.inputs.scalars import as_float, as_number_in_unit
from zfunc.inputs.types import ArrayInput, FloatArray, ScalarInput
from zfunc.inputs.user_arrays import as_float_array
from zfunc.records.stack import Stack
from zfunc.records.zernike import Zernike

FloatOrArray = TypeVar("FloatOrArray", float, FloatArray)

_COMPARE_AS_ARRAYS = attrs.cmp_using(eq=arrays_equal)
# The whole eye has about 60 D. Nanometres read as µm turn a lens of 0.25 D into one of 250 D.
_MAX_PLAUSIBLE_DIOPTRES = 200


def _as_float_or_read_only_copy(value: ArrayInput) -> float | FloatArray:
    array = as_float_array("each field", value)
    if array.ndim == 0:
        return float(array)
    return read_only(array.copy())


@exported_from("zfunc.optics")
@attrs.frozen
class Refraction(Generic[FloatOrArray]):
    """The lens that corrects an eye, in minus-cylinder form.

    The fields are floats for one wavefront, and read-only arrays for a stack.

    Parameters
    ----------
    sphere
        The power along the axis, in dioptres.
    cylinder
        The additional power across the axis, in dioptres. The power there is
        ``sphere + cylinder``.
    axis
        The direction in degrees from +x towards +y, at least 0 and less than 180. It is 0 if
        there is no cylinder.

    See Also
    --------
    refraction : Compute the lens from a wavefront.

    Examples
    --------
    >>> refraction(zf.Zernike({}), 3)
    Refraction(sphere=0.0, cylinder=0.0, axis=0.0)
    """

    sphere: FloatOrArray = attrs.field(converter=_as_float_or_read_only_copy, eq=_COMPARE_AS_ARRAYS)
    cylinder: FloatOrArray = attrs.field(
        converter=_as_float_or_read_only_copy, eq=_COMPARE_AS_ARRAYS
    )
    axis: FloatOrArray = attrs.field(converter=_as_float_or_read_only_copy, eq=_COMPARE_AS_ARRAYS)

    def __hash__(self) -> int:
        return hash(attrs.astuple(self))

    def __reduce__(self) -> tuple[object, ...]:
        # Unpickle through the constructor, because unpickled arrays are writable.
        return Refraction, attrs.astuple(self)


def _as_pupil_radius_mm(radius: ScalarInput) -> float:
    millimetres = as_float("radius", as_number_in_unit("radius", radius, "mm"))
    if not limits.MIN_EYE_PUPIL_MM <= millimetres <= limits.MAX_EYE_PUPIL_MM:
        raise ValueError(f"radius must be positive, from 1e-6 to 1e6 mm, got {short_repr(radius)}")
    return millimetres


def _quadratic_coefficients(rows: SeriesRows) -> Array:
    """Return the factors of r²·sin 2φ, r² and r²·cos 2φ in the terms of order 2."""
    basis = rows.basis
    selection = (basis.n[:, None] == 2) & (basis.m[:, None] == (-2, 0, 2))
    peak_coefficients = (rows.coefficients * basis.peak_factors) @ selection
    # These are the factors of r² in the annular radial polynomials.
    squared_obscuration = basis.obscuration**2
    astigmatism = (1 + squared_obscuration + squared_obscuration**2) ** -0.5
    defocus = 2 / (1 - squared_obscuration)
    return np.asarray(peak_coefficients * (astigmatism, defocus, astigmatism))


def _warn_of_implausible_power(sphere: Array, cylinder: Array) -> None:
    powers = np.abs([sphere, sphere + cylinder])
    largest = np.fmax.reduce(powers, axis=None, initial=0)
    if largest > _MAX_PLAUSIBLE_DIOPTRES:
        warn(
            f"the lens has a power of {largest:.4g} dioptres, which no eye needs: "
            "pass w in micrometres, and radius in millimetres"
        )


@overload
def refraction(w: Zernike, radius: ScalarInput) -> Refraction[float]: ...
@overload
def refraction(w: Stack, radius: ScalarInput) -> Refraction[FloatArray]: ...
@exported_from("zfunc.optics")
def refraction(
    w: Zernike | Stack, radius: ScalarInput
) -> Refraction[float] | Refraction[FloatArray]:
    """Return the lens that corrects the wavefront of an eye.

    The lens cancels the terms of order 2, which leaves the least RMS. With their coefficients c in
    the rms norm, sphere + cylinder/2 is −4√3·c(2,0)/radius², and the cylinder is
    −4√6·√(c(2,2)² + c(2,−2)²)/radius². The axis is where the astigmatism is lowest.

    Parameters
    ----------
    w
        The wavefront in µm, or a stack of wavefronts.
    radius
        The radius of the pupil, in mm or as a quantity.

    Returns
    -------
    Refraction
        The sphere, cylinder and axis. For a stack they are arrays with an entry for each row.

    Warns
    -----
    ZfuncWarning
        If the power exceeds 200 dioptres, as it often does for a wavefront in nm or a radius in m.

    Examples
    --------
    >>> lens = refraction(zf.Zernike({(2, 0): 1, (2, 2): 0.5, (2, -2): -0.25}, "rms"), 3)
    >>> round(lens.sphere, 2), round(lens.cylinder, 2), round(lens.axis)
    (-0.47, -0.61, 77)
    """
    coefficients = map_row_groups(_quadratic_coefficients, as_series_rows("w", w), (3,))
    # The power vector. Unlike −x, 0 − x is never a negative zero, which would turn the axis.
    j45, mean_power, j0 = 0 - 2 * coefficients.T / _as_pupil_radius_mm(radius) ** 2
    half_cylinder = np.hypot(j0, j45)
    sphere = mean_power + half_cylinder
    cylinder = 0 - 2 * half_cylinder
    _warn_of_implausible_power(sphere, cylinder)
    axis = np.degrees(np.arctan2(j45, j0)) / 2 % 180
    # The remainder of an angle just below 0 rounds to 180.
    axis[axis == 180] = 0
    if isinstance(w, Stack):
        return Refraction(sphere, cylinder, axis)
    return Refraction(sphere[0], cylinder[0], axis[0])
