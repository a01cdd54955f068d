"""The conic that fits samples best. `conic_solver.py` describes the method."""

import functools
import math
from typing import NamedTuple

import numpy as np

from zfunc.core.arrays import EPSILON, Array
from zfunc.core.errors import UnderdeterminedError, warn
from zfunc.core.exports import exported_from
from zfunc.fitting import diagnostics
from zfunc.fitting.chunk_sources import ChunkSource, chunk_source
from zfunc.fitting.conic_residuals import height_conversion_factor
from zfunc.fitting.conic_solver import COEFFICIENT_COUNT, HeightSamples, QuadricFit, fit_quadric
from zfunc.fitting.options import FitOptions
from zfunc.fitting.own_pupil import options_for_own_pupil, with_crop_advice
from zfunc.fitting.placement import PlacedSamples, place_samples
from zfunc.fitting.sample_counts import add_counts, count_samples, has_zero_corners
from zfunc.inputs.scalars import as_dimensionless_float
from zfunc.inputs.types import ScalarInput
from zfunc.inputs.user_arrays import coarsest_epsilon
from zfunc.measurements.frames import has_frames
from zfunc.records.conic import Conic
from zfunc.records.pupil import Pupil
from zfunc.records.samples import Samples

# A coefficient of the scaled quadric below this is rounding error.
_NEGLIGIBLE_COEFFICIENT = 1e-13
# The vertex of a tilted plane is infinitely far away. With this ratio of curvature to tilt, the
# error from the curvature equals the error from rounding the height of the vertex.
_MIN_CURVATURE_PER_TILT = math.sqrt(EPSILON)
_MAX_CONSTANT_ERROR = 1.0


class _Extent(NamedTuple):
    """The range of x, y and z, and the sums for the weighted mean of z."""

    lowest: Array
    highest: Array
    total_weight: float
    weighted_z: float


class _Scaling(NamedTuple):
    """The point that becomes the origin, and the lengths that become 1."""

    x: float
    y: float
    z: float
    width: float
    height: float


def _list_used_samples(placed: PlacedSamples) -> HeightSamples:
    is_used = placed.weights.astype(bool, copy=False)
    arrays = (placed.points.x, placed.points.y, placed.values, placed.weights)
    x, y, z, weights = (np.broadcast_to(array, is_used.shape)[is_used] for array in arrays)
    return HeightSamples(x, y, z, np.sqrt(weights, dtype=float))


def _extent(samples: HeightSamples) -> _Extent:
    coordinates = (samples.x, samples.y, samples.z)
    weights = samples.root_weights**2
    return _Extent(
        lowest=np.array([array.min(initial=np.inf) for array in coordinates]),
        highest=np.array([array.max(initial=-np.inf) for array in coordinates]),
        total_weight=float(weights.sum()),
        weighted_z=float(weights @ samples.z),
    )


def _merge_extents(first: _Extent, second: _Extent) -> _Extent:
    return _Extent(
        lowest=np.minimum(first.lowest, second.lowest),
        highest=np.maximum(first.highest, second.highest),
        total_weight=first.total_weight + second.total_weight,
        weighted_z=first.weighted_z + second.weighted_z,
    )


def _find_scaling(source: ChunkSource[HeightSamples]) -> _Scaling:
    extent = source.reduce(_extent, _merge_extents)
    x, y, _ = ((extent.lowest + extent.highest) / 2).tolist()
    half_x, half_y, half_z = ((extent.highest - extent.lowest) / 2).tolist()
    # The middle of the range would follow a single outlier, perhaps beyond an ellipsoid's centre.
    mean_z = np.clip(extent.weighted_z / extent.total_weight, extent.lowest[2], extent.highest[2])
    return _Scaling(x, y, float(mean_z), max(half_x, half_y) or 1.0, half_z or 1.0)


def _apply_scaling(scaling: _Scaling, samples: HeightSamples) -> HeightSamples:
    return samples._replace(
        x=(samples.x - scaling.x) / scaling.width,
        y=(samples.y - scaling.y) / scaling.width,
        z=(samples.z - scaling.z) / scaling.height,
    )


def _in_coordinate_unit(scaling: _Scaling, pupil: Pupil, height_factor: float) -> _Scaling:
    """Convert a scaling that applies to points on the unit pupil, and to values in their unit."""
    radius = float(pupil.radius)
    return _Scaling(
        x=float(pupil.center[0]) + radius * scaling.x,
        y=float(pupil.center[1]) + radius * scaling.y,
        z=height_factor * scaling.z,
        width=radius * scaling.width,
        height=height_factor * scaling.height,
    )


def _e_per_a(constant: float, scaling: _Scaling) -> float:
    """Return the ratio of two coefficients of the scaled quadric that a conic constant implies."""
    return (1 + constant) * (scaling.height / scaling.width) ** 2


def _to_conic(
    coefficients: Array, scaling: _Scaling, constant: float | None, unit: str | None
) -> Conic | None:
    """Return the conic of a scaled quadric, or None for a hyperboloid that has no vertex."""
    a, b, c, d, e = coefficients.tolist()
    tilt = math.hypot(b, c)
    if max(abs(a), tilt) < _NEGLIGIBLE_COEFFICIENT:
        return Conic(math.inf, constant or 0, (0, 0, scaling.z + scaling.height * d), unit)
    if constant is None and max(abs(a), abs(e)) < _NEGLIGIBLE_COEFFICIENT:
        constant = 0.0
    a = math.copysign(max(abs(a), _MIN_CURVATURE_PER_TILT * tilt), a)
    if constant is None:
        constant = e / a * (scaling.width / scaling.height) ** 2 - 1
    else:
        e = a * _e_per_a(constant, scaling)

    u_at_vertex = d - tilt**2 / (2 * a)
    radicand = 1 - 2 * e * u_at_vertex
    if not radicand > 0:
        return None
    s = math.sqrt(radicand)
    vertex = (
        scaling.x - scaling.width * b / a,
        scaling.y - scaling.width * c / a,
        scaling.z + scaling.height * 2 * u_at_vertex / (1 + s),
    )
    radius = scaling.width * (scaling.width / scaling.height) * s / a
    return Conic(radius, constant, vertex, unit)


def _constant_standard_error(result: QuadricFit, scaling: _Scaling, used: int) -> float:
    """Return the standard error of a fitted conic constant, which is infinite if it has none."""
    a, *_, e = result.coefficients
    gradient = np.array([-e / a, 0, 0, 0, 1]) / (a * _e_per_a(0, scaling))
    _, singular_values, directions = np.linalg.svd(result.triangle)
    sigma = result.residual_norm / math.sqrt(max(used - COEFFICIENT_COUNT, 1))
    # Data without noise still have their rounding error.
    sigma = max(sigma, EPSILON * float(np.linalg.norm(result.triangle[:, 3])) / math.sqrt(used))
    error = sigma * float(np.linalg.norm(directions @ gradient / singular_values))
    return error if math.isfinite(error) else math.inf


def _select_samples(
    samples: Samples, options: FitOptions, unknown_count: int
) -> tuple[ChunkSource[HeightSamples], int]:
    """Return the samples to fit, on the unit pupil, and their number. Warn as a fit does."""
    epsilon = coarsest_epsilon(samples.x, samples.y)
    placed = chunk_source(samples, functools.partial(place_samples, options, epsilon))
    count = functools.partial(count_samples, options, has_zero_corners(samples.values))
    counts = placed.reduce(count, add_counts)
    if counts.used < unknown_count:
        place = f" inside the pupil ({samples.pupil})" if samples.pupil else ""
        raise UnderdeterminedError(
            f"too few samples: this conic needs at least {unknown_count} samples with data"
            f"{place}, got {counts.used}"
        )
    diagnostics.emit_warnings(with_crop_advice(diagnostics.count_warnings(options, counts)))
    return placed.map(_list_used_samples), counts.used


def _no_convergence_error(constant: float | None) -> ValueError:
    if constant is None:
        return ValueError(
            "the fit of a conic does not converge with constant=None, as the samples resemble no "
            "conic or do not determine its constant: pass the nominal constant, or 0 for a sphere"
        )
    return ValueError(
        f"the fit of a conic does not converge with constant={constant:g}, as the samples resemble "
        "no such conic: check their units, remove outliers, or pass another constant or None"
    )


@exported_from("zfunc")
def fit_conic(samples: Samples, *, constant: ScalarInput | None = 0) -> Conic:
    """Find the conic with the least Σ weight·residual², where the residual is in height.

    The radius and the vertex are always fitted, and the axis stays parallel to z. So a tilt of the
    part appears as a shift of the vertex. Unless the part is a sphere, a tilt also leaves coma in
    the residual.

    Parameters
    ----------
    samples
        One map of heights. If it has a pupil, only the samples in the pupil are used. It must have
        units for both its values and its coordinates, or for neither. Values in waves need a
        wavelength.
    constant
        The conic constant to keep fixed. The default gives the best sphere. None fits it too.

    Returns
    -------
    Conic
        The surface, in the unit of the coordinates.

    Raises
    ------
    ValueError
        If the units do not convert, or the fit does not converge.
    UnderdeterminedError
        If there are too few samples, or they lie on one line or circle.

    Warns
    -----
    ZfuncWarning
        If the standard error of a fitted conic constant is above 1, or zeros seem to be padding.

    See Also
    --------
    residual : Subtract the conic from the samples.

    Examples
    --------
    >>> x = np.linspace(-20, 20, 9)
    >>> heights = (x**2 + x[:, None] ** 2) / 400
    >>> conic = fit_conic(zf.Samples(x, x[:, None], heights), constant=None)
    >>> round(conic.radius, 6), round(conic.constant, 6)
    (200.0, -1.0)
    """
    if has_frames(samples) and samples.shape[0] != 1:
        raise ValueError(
            f"samples must be one map, got {samples.shape[0]} frames: fit each frame, or their mean"
        )
    fixed_constant = None if constant is None else as_dimensionless_float("constant", constant)
    height_factor = height_conversion_factor(samples)
    options = options_for_own_pupil(samples)
    if samples.pupil is None:
        options = options._replace(outside="extend", is_pupil_assumed=False)
    unknown_count = COEFFICIENT_COUNT if constant is None else COEFFICIENT_COUNT - 1
    source, used = _select_samples(samples, options, unknown_count)

    scaling = _find_scaling(source)
    source = source.map(functools.partial(_apply_scaling, scaling))
    scaling = _in_coordinate_unit(scaling, options.pupil, height_factor)
    e_per_a = None if fixed_constant is None else _e_per_a(fixed_constant, scaling)
    result = fit_quadric(source, used, e_per_a)
    if result is None:
        raise _no_convergence_error(fixed_constant)
    conic = _to_conic(result.coefficients, scaling, fixed_constant, samples.coordinate_unit or None)
    if conic is None:
        raise _no_convergence_error(fixed_constant)

    if constant is None and math.isfinite(conic.radius):
        with np.errstate(all="ignore"):
            error = _constant_standard_error(result, scaling, used)
        if error > _MAX_CONSTANT_ERROR:
            warn(
                f"the samples hardly determine the conic constant, {conic.constant:.3g} with a "
                f"standard error of {error:.2g}: pass the nominal constant, or 0 for a sphere"
            )
    return conic
