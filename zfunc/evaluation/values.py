"""Series at points, in floats."""

import functools
import math
from collections.abc import Callable, Iterable
from typing import Any, Literal

import numpy as np

from zfunc.evaluation.kinds import named_coordinates, values_method
from zfunc.ground import limits
from zfunc.ground.arrays import Array, common_shape, flattened, is_lazy, sweeping
from zfunc.ground.checks import instance, one_of, within_limit
from zfunc.ground.door import as_floats, as_points, rounding_of
from zfunc.ground.indices import Mode, as_modes, mode_arrays
from zfunc.ground.lazy import map_points
from zfunc.ground.norms import Norm, as_norm, as_obscuration, float_factors
from zfunc.kernels import paths, stepping
from zfunc.kernels.paths import Engine, as_engine
from zfunc.kernels.spectrum import Spectrum
from zfunc.records.pupil import Pupil, pupil_for, to_aperture
from zfunc.records.series import Series, as_series
from zfunc.records.zernike import Zernike, to_spectrum

Outside = Literal["zero", "nan", "extend"]

_FILLS: dict[str, float | None] = {"zero": 0.0, "nan": math.nan, "extend": None}
_PLAIN = frozenset([float, int, np.float64])
_POINT_ORDER = 40


def _fill(outside: Outside) -> float | None:
    return _FILLS[one_of("outside", outside, _FILLS)]


def _apply(function: Callable[..., Array], named: dict[str, Any]) -> Any:
    """Call a pointwise function on float arrays; give a Python float for plain numbers."""
    arrays = named
    if not any(math.isnan(array.size) for array in arrays.values()):
        points = math.prod(common_shape(**arrays))
        if not any(map(is_lazy, arrays.values())):
            within_limit("the number of points", points, limits.ARRAY_ENTRIES, "use Dask arrays")
    values = map_points(functools.partial(_on_floats, function), list(arrays.values()))
    return values if is_lazy(values) or values.ndim else float(values)


def _on_floats(function: Callable[..., Array], *arrays: Any) -> Array:
    return function(*(as_floats("coordinates", array) for array in arrays))


@functools.lru_cache(maxsize=32)
def _at_one_point(
    z: Zernike, pupil: Pupil | None, outside: Outside
) -> Callable[[float, float], float]:
    """Return a function in plain Python, to which NumPy's overhead would add tenfold.

    The key is safe although Fraction(1, 2) equals 0.5: both give the same floats.
    """
    fill, kernel = _fill(outside), stepping.point_evaluator(to_spectrum(z))
    center_x, center_y, radius, inner, outer = to_aperture(pupil_for(z.obscuration, pupil))

    def value(x: float, y: float) -> float:
        x, y = (x - center_x) / radius, (y - center_y) / radius
        u = x * x + y * y
        if inner <= u <= outer:
            return kernel(x, y, u)
        if u != u:
            return math.nan
        return fill if fill is not None else kernel(x, y, u)

    return value


def evaluate(
    f: Series[Any],
    *coordinates: Any,
    pupil: Pupil | None = None,
    outside: Outside = "zero",
    engine: Engine = "numpy",
) -> Any:
    """Return the values of ``f``: a float for numbers or a point, an array for arrays.

    A `Zernike` takes x and y, a `Radial` r, an `Azimuthal` φ, a `Polynomial` its variables.
    Arrays broadcast; Dask arrays give a Dask array. ``pupil`` places the unit circle in the
    coordinates. Beyond the rim and in the hole, ``outside`` gives ``"zero"``, ``"nan"``, or with
    ``"extend"`` the polynomial's value. A `Polynomial` has no outside. NaN gives NaN.

    >>> defocus = zf.term(2, 0, norm="peak")
    >>> evaluate(defocus, [0, 0.5, 1, 2], 0)
    array([-1. , -0.5,  1. ,  0. ])
    >>> evaluate(defocus, 8, -2, pupil=zf.Pupil(5, (3, -2)))
    1.0
    """
    if type(f) is Zernike and len(coordinates) == 2 and engine == "numpy":
        x, y = coordinates
        if type(x) in _PLAIN and type(y) in _PLAIN and f.order <= _POINT_ORDER:
            try:
                return _at_one_point(f, pupil, outside)(float(x), float(y))
            except (OverflowError, TypeError):
                pass  # The general path gives the infinity, or names the bad argument.
    named = named_coordinates(as_series("f", f), coordinates)
    fill, engine = _fill(outside), as_engine(engine)
    named, rounding, _, _ = as_points(**named)
    if isinstance(f, Zernike):
        aperture = to_aperture(pupil_for(f.obscuration, pupil), rounding)
        options: dict[str, Any] = {"aperture": aperture, "fill": fill, "engine": engine}
        return _apply(functools.partial(paths.evaluate, to_spectrum(f), **options), named)
    return _apply(values_method(f, list(named), pupil, fill, rounding), named)


def _polar_values(spectrum: Spectrum, r: Array, phi: Array, **options: Any) -> Array:
    with sweeping():
        return paths.evaluate(
            spectrum, np.asarray(r * np.cos(phi)), np.asarray(r * np.sin(phi)), **options
        )


def evaluate_polar(
    z: Zernike, r: Any, phi: Any, *, outside: Outside = "zero", engine: Engine = "numpy"
) -> Any:
    """Return the values at radius ``r``, where the rim is 1, and angle ``phi`` in radians.

    >>> evaluate_polar(zf.term(1, -1, norm="rms"), 1, np.pi / 2)
    2.0
    """
    pupil = Pupil(obscuration=instance("z", z, Zernike).obscuration)
    named, rounding, _, _ = as_points(r=r, phi=phi)
    aperture = to_aperture(pupil, rounding)
    options: dict[str, Any] = {
        "aperture": aperture,
        "fill": _fill(outside),
        "engine": as_engine(engine),
    }
    return _apply(functools.partial(_polar_values, to_spectrum(z), **options), named)


def basis(
    modes: Iterable[Mode],
    x: Any,
    y: Any,
    *,
    norm: Norm = "orthonormal",
    pupil: Pupil | None = None,
    outside: Outside = "zero",
    obscuration: float = 0,
) -> Array:
    """Return each mode at each point, in an array of shape ``(len(modes), *shape)``.

    An ``obscuration``, given here or by the pupil, selects annular polynomials.

    >>> basis([(0, 0), (1, 1), (2, 0)], [0, 1], 0, norm="peak")
    array([[ 1.,  1.],
           [ 0.,  1.],
           [-1.,  1.]])
    """
    n, m = mode_arrays(as_modes(modes))
    pupil = pupil_for(as_obscuration(obscuration) or getattr(pupil, "obscuration", 0), pupil)
    factors = float_factors(n, m, as_norm(norm, pupil.obscuration), pupil.obscuration)
    fill, aperture = _fill(outside), to_aperture(pupil, rounding_of(x, y))
    x, y = as_floats("x", x), as_floats("y", y)
    shape = common_shape(x=x, y=y)
    within_limit("modes times points", len(n) * math.prod(shape), limits.ARRAY_ENTRIES)
    with sweeping():
        x, y = aperture.normalized(flattened(x, shape), flattened(y, shape))
        rows = stepping.basis_rows(n, m, factors, x, y, pupil.obscuration)
        rows[:, np.isnan(x) | np.isnan(y)] = np.nan
        if fill is not None and (excluded := aperture.excludes(x, y)).any():
            np.copyto(rows, fill, where=excluded)
    return rows.reshape(len(n), *shape)
