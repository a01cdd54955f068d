"""Every function with all but its first argument bound in advance, for ``toolz.pipe``.

``zc.fit(order=8)(samples)`` is ``zf.fit(samples, order=8)``. A function of one argument is passed
on as it is. So may ``mean``, ``rms``, ``read_series`` and ``to_sympy`` be, which give a step if
called with keywords only. The functions of `zfunc.optics` are here too. Steps pickle.

>>> from toolz import pipe
>>> print(pipe(zf.term(2, 0, norm="peak"), zc.power(2), zc.drop([(0, 0)]), zc.to_polynomial))
2/3 - 4 x^2 - 4 y^2 + 4 x^4 + 8 x^2 y^2 + 4 y^4
"""

import functools
import inspect
from collections.abc import Callable, Iterator
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np

import zfunc
import zfunc.optics
from zfunc import (
    enclosing_pupil,
    from_points,
    gradient,
    laplacian,
    mode_name,
    modes,
    peak_to_valley,
    polar_terms,
    read_fit,
    to_ball,
    to_float,
    to_latex,
    to_polynomial,
    to_stack,
)

__all__ = [
    "add",
    "at_field",
    "ball_moments",
    "basis",
    "change_pupil",
    "chop",
    "complex_amplitude",
    "crop",
    "decompose",
    "detrend",
    "drop",
    "drop_outliers",
    "encircled_energy",
    "enclosing_pupil",
    "evaluate",
    "evaluate_exact",
    "evaluate_polar",
    "evaluator",
    "first_modes",
    "fit",
    "fit_field",
    "fit_polynomial",
    "fit_slopes",
    "fit_stack",
    "fitter",
    "from_image",
    "from_points",
    "from_sympy",
    "from_vector",
    "gradient",
    "hypergeometric",
    "index_of",
    "inner",
    "invariants",
    "isclose",
    "laplacian",
    "mean",
    "mode_name",
    "mode_of",
    "modes",
    "moments",
    "monomial",
    "mtf",
    "multiply",
    "multiply_radial",
    "noll_term",
    "orthonormal_modes",
    "otf",
    "peak_to_valley",
    "polar_terms",
    "power",
    "project",
    "psf",
    "radial_overlap",
    "read_fit",
    "read_samples",
    "read_series",
    "read_stack",
    "reflect",
    "refraction",
    "regular_polygon",
    "renormalize",
    "residual",
    "rms",
    "rotate",
    "scale",
    "select",
    "slope_fitter",
    "strehl",
    "subtract",
    "term",
    "to_ball",
    "to_float",
    "to_latex",
    "to_polynomial",
    "to_stack",
    "to_sympy",
    "to_unit",
    "to_vector",
    "to_zernike",
    "truncate",
    "turbulence",
    "turbulence_covariance",
    "write_fit",
    "write_series",
    "write_stack",
]

T = TypeVar("T")
R = TypeVar("R")
P = ParamSpec("P")


def _step(
    function: Callable[..., R], arguments: tuple[Any, ...], options: dict[str, Any], data: Any, /
) -> R:
    return function(data, *arguments, **options)


def _lasting(value: Any) -> Any:
    """Copy what a first call would use up, or the caller could change afterwards."""
    if isinstance(value, np.ndarray):
        return value.copy()
    return tuple(value) if isinstance(value, Iterator | list | set) else value


def _curry(function: Callable[Concatenate[T, P], R]) -> Callable[P, Callable[[T], R]]:
    @functools.wraps(function, assigned=("__name__", "__qualname__", "__doc__"))
    def bind(*arguments: P.args, **options: P.kwargs) -> Callable[[T], R]:
        try:
            inspect.signature(function).bind(None, *arguments, **options)
        except TypeError as error:
            raise TypeError(
                f"zfunc.curried.{function.__name__} takes all arguments but the first: {error}"
            ) from None
        kept = {name: _lasting(value) for name, value in options.items()}
        return functools.partial(_step, function, tuple(map(_lasting, arguments)), kept)

    return bind


def _direct_or_curry(function: Callable[..., Any]) -> Callable[..., Any]:
    """Take the data directly, as these functions always have; or, given only options, bind them."""
    bind, data = _curry(function), next(iter(inspect.signature(function).parameters))

    @functools.wraps(function, assigned=("__name__", "__qualname__", "__doc__"))
    def call(*arguments: Any, **options: Any) -> Any:
        return (function if arguments or data in options else bind)(*arguments, **options)

    return call


# A checker would hold these to the first kind of data that their function takes.
_AnyKind = Callable[..., Callable[[Any], Any]]

add: _AnyKind = _curry(zfunc.add)
at_field = _curry(zfunc.at_field)
ball_moments = _curry(zfunc.ball_moments)
basis = _curry(zfunc.basis)
change_pupil: _AnyKind = _curry(zfunc.change_pupil)
chop = _curry(zfunc.chop)
complex_amplitude: _AnyKind = _curry(zfunc.optics.complex_amplitude)
crop = _curry(zfunc.crop)
decompose = _curry(zfunc.decompose)
detrend = _curry(zfunc.detrend)
drop = _curry(zfunc.drop)
drop_outliers = _curry(zfunc.drop_outliers)
encircled_energy: _AnyKind = _curry(zfunc.optics.encircled_energy)
evaluate: _AnyKind = _curry(zfunc.evaluate)
evaluate_exact = _curry(zfunc.evaluate_exact)
evaluate_polar: _AnyKind = _curry(zfunc.evaluate_polar)
evaluator = _curry(zfunc.evaluator)
first_modes = _curry(zfunc.first_modes)
fit = _curry(zfunc.fit)
fit_field = _curry(zfunc.fit_field)
fit_polynomial = _curry(zfunc.fit_polynomial)
fit_slopes = _curry(zfunc.fit_slopes)
fit_stack = _curry(zfunc.fit_stack)
fitter = _curry(zfunc.fitter)
from_image = _curry(zfunc.from_image)
from_sympy = _curry(zfunc.from_sympy)
from_vector: _AnyKind = _curry(zfunc.from_vector)
hypergeometric = _curry(zfunc.hypergeometric)
index_of = _curry(zfunc.index_of)
inner: _AnyKind = _curry(zfunc.inner)
invariants = _direct_or_curry(zfunc.invariants)
isclose = _curry(zfunc.isclose)
mean = _direct_or_curry(zfunc.mean)
mode_of = _curry(zfunc.mode_of)
moments = _curry(zfunc.moments)
monomial = _curry(zfunc.monomial)
mtf: _AnyKind = _curry(zfunc.optics.mtf)
multiply = _curry(zfunc.multiply)
multiply_radial = _curry(zfunc.multiply_radial)
noll_term = _curry(zfunc.noll_term)
orthonormal_modes = _curry(zfunc.orthonormal_modes)
otf: _AnyKind = _curry(zfunc.optics.otf)
power = _curry(zfunc.power)
project = _curry(zfunc.project)
psf: _AnyKind = _curry(zfunc.optics.psf)
radial_overlap = _curry(zfunc.radial_overlap)
read_samples = _curry(zfunc.read_samples)
read_series = _direct_or_curry(zfunc.read_series)
read_stack = _curry(zfunc.read_stack)
reflect: _AnyKind = _curry(zfunc.reflect)
refraction: _AnyKind = _curry(zfunc.optics.refraction)
regular_polygon = _curry(zfunc.regular_polygon)
renormalize: _AnyKind = _curry(zfunc.renormalize)
residual = _curry(zfunc.residual)
rms = _direct_or_curry(zfunc.rms)
rotate: _AnyKind = _curry(zfunc.rotate)
scale: _AnyKind = _curry(zfunc.scale)
select = _curry(zfunc.select)
slope_fitter = _curry(zfunc.slope_fitter)
strehl: _AnyKind = _curry(zfunc.optics.strehl)
subtract: _AnyKind = _curry(zfunc.subtract)
term = _curry(zfunc.term)
to_sympy = _direct_or_curry(zfunc.to_sympy)
to_unit = _curry(zfunc.to_unit)
to_vector = _curry(zfunc.to_vector)
to_zernike = _curry(zfunc.to_zernike)
truncate = _curry(zfunc.truncate)
turbulence = _curry(zfunc.optics.turbulence)
turbulence_covariance = _curry(zfunc.optics.turbulence_covariance)
write_fit = _curry(zfunc.write_fit)
write_series = _curry(zfunc.write_series)
write_stack = _curry(zfunc.write_stack)
