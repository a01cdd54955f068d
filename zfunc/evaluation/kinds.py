"""The coordinates that each kind of series takes, and the values of all kinds but `Zernike`."""

import functools
import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from zfunc.exact.horner import horner, values_at
from zfunc.exact.integers import apply_linear
from zfunc.ground.arrays import (
    Array,
    flattened,
    slab_of,
    slabs,
    sweeping,
)
from zfunc.ground.checks import WrongTypeError, instance
from zfunc.kernels import stepping
from zfunc.kernels.aperture import Aperture
from zfunc.records.azimuthal import Azimuthal, harmonics
from zfunc.records.points import Point2D, Point3D
from zfunc.records.polynomial import Polynomial
from zfunc.records.pupil import Pupil, to_aperture
from zfunc.records.radial import Radial
from zfunc.records.series import Series, to_float

_SLAB = 2**16
_CANCELLATION = 1e6


def named_coordinates(f: Series[Any], coordinates: tuple[Any, ...]) -> dict[str, Any]:
    """Return the coordinates that ``f`` takes, by name, from separate values or one point."""
    if isinstance(f, Radial | Azimuthal):
        names = ["r" if isinstance(f, Radial) else "phi"]
    else:
        names = list("xyz"[: f.dim] if isinstance(f, Polynomial) else "xy")
    if len(coordinates) == 1 and isinstance(point := coordinates[0], Point2D | Point3D):
        polar = isinstance(f, Radial | Azimuthal)
        coordinates = (getattr(point, names[0]),) if polar else attrs.astuple(point, recurse=False)
    if len(coordinates) != len(names):
        raise WrongTypeError(
            f"coordinates must be {', '.join(names)} for this {type(f).__name__}, "
            f"got {len(coordinates)} of them"
        )
    return dict(zip(names, coordinates, strict=True))


def _in_slabs(function: Callable[..., Any], *arrays: Array) -> Array:
    """Call a function on flat pieces of the arrays. A NaN coordinate gives NaN."""
    out = np.empty(np.broadcast_shapes(*(array.shape for array in arrays)))
    with sweeping():
        for slab in slabs(out.shape, _SLAB):
            values = out[slab]
            flat = [flattened(slab_of(array, slab), values.shape) for array in arrays]
            gaps = np.isnan(flat).any(axis=0)
            values[...] = np.where(gaps, np.nan, function(*flat)).reshape(values.shape)
    return out


def _polynomial_values(f: Polynomial, aperture: Aperture, *point: Array) -> Array:
    point = aperture.normalized(*point) if f.dim == 2 else point
    terms = to_float(f).terms.items()
    values: Array = horner(terms, point) + np.zeros(len(point[0]))
    if f.is_exact and f.order > 10:
        # Where the terms cancel, rounding the coefficients would leave noise.
        sizes = horner([(key, abs(c)) for key, c in terms], [np.abs(axis) for axis in point])
        lost = np.flatnonzero(np.isfinite(sizes) & (sizes > _CANCELLATION * np.abs(values)))
        if len(lost):
            method = functools.partial(values_at, coordinates=np.array(point)[:, lost])
            exact = apply_linear(method, f.terms)
            values[lost] = [float(exact.get(place, 0)) for place in range(len(lost))]
    return values


def _radial_values(f: Radial, aperture: Aperture, fill: float | None, r: Array) -> Array:
    column = np.zeros(max(f.order - f.m, 0) // 2 + 1)
    for n, c in to_float(f).terms.items():
        column[(n - f.m) // 2] = float(c) * math.sqrt(2 * n + f.dim)
    values = stepping.radial_sum(f.m, f.dim, column, r)
    return values if fill is None else np.where(aperture.excludes(r, 0.0), fill, values)


def _azimuthal_values(f: Any, phi: Array) -> Any:
    terms = harmonics(to_float(f)).items()
    return sum(float(c) * (np.sin(-m * phi) if m < 0 else np.cos(m * phi)) for m, c in terms)


def values_method(
    f: Series[Any], named: list[str], pupil: Pupil | None, fill: float | None, rounding: float
) -> Callable[..., Array]:
    """Return a function of float arrays, one a coordinate, that broadcast. It pickles."""
    if pupil is not None and len(named) != 2:
        raise ValueError(f"pupil must be None for a function of {', '.join(named)}, got {pupil!r}")
    aperture = to_aperture(Pupil() if pupil is None else instance("pupil", pupil, Pupil), rounding)
    if isinstance(f, Polynomial):
        method = functools.partial(_polynomial_values, f, aperture)
    elif isinstance(f, Radial):
        method = functools.partial(_radial_values, f, aperture, fill)
    else:
        method = functools.partial(_azimuthal_values, f)
    return functools.partial(_in_slabs, method)
