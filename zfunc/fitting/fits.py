"""Least-squares fits of values and of slopes."""

import functools
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from zfunc.algebra.calculus import partial_derivative
from zfunc.algebra.conversion import circle_terms
from zfunc.evaluation.values import evaluate
from zfunc.exact.cartesian import polynomial_from, substitute
from zfunc.exact.integers import apply_linear
from zfunc.fitting.solving import Channel, Problem, UnderdeterminedError, fitted, problem_of
from zfunc.ground import limits
from zfunc.ground.arrays import Array, compact, is_lazy, read_only
from zfunc.ground.checks import instance, integer, within_limit
from zfunc.ground.door import as_floats
from zfunc.ground.indices import Mode, mode_arrays
from zfunc.ground.lazy import map_points
from zfunc.ground.norms import Norm, float_factors
from zfunc.kernels.paths import Engine, as_engine
from zfunc.maps.extent import bounding_box, enclosing_pupil
from zfunc.records.polynomial import Polynomial
from zfunc.records.pupil import Pupil
from zfunc.records.result import Beyond, Fit
from zfunc.records.samples import Samples, replaced
from zfunc.records.series import with_terms
from zfunc.records.zernike import Zernike


def fit(
    samples: Samples,
    order: int | None = None,
    *,
    modes: Iterable[Mode] | None = None,
    pupil: Pupil | None = None,
    norm: Norm = "orthonormal",
    outside: Beyond = "drop",
    engine: Engine = "numpy",
) -> Fit:
    """Fit all modes up to ``order``, or the given ``modes``, by minimising Σ weight·residual².

    The pupil is ``pupil``, else the samples' own, else the unit circle; with an obscuration it
    selects annular polynomials. Samples without data are left out and counted. So are those
    outside the pupil, unless ``outside="extend"``.

    Too few samples, or modes that they cannot tell apart, is a `ValueError`. A condition number
    above 1e4 gives a `RuntimeWarning`.

    >>> x = np.linspace(-1, 1, 9)
    >>> samples = zf.Samples(x, x[:, None], 2 * x**2 + 2 * x[:, None] ** 2 - 1)
    >>> round(fit(samples, 4, norm="peak").expansion.terms[2, 0], 12)
    1.0
    """
    return solve(samples, problem_of(samples, order, modes, pupil, norm, outside, engine))


def solve(samples: Samples, problem: Problem) -> Fit:
    """Fit values, with options that are already checked."""
    return fitted([Channel(problem.survey(samples), *problem.arrays())], problem, samples.unit)


def _slope_channel(samples: Samples, axis: int, problem: Problem) -> Channel:
    norm, obscuration = problem.norm, problem.pupil.obscuration
    units = (Zernike({mode: 1.0}, norm, obscuration) for mode in problem.modes)
    slopes = [partial_derivative(unit, axis).terms for unit in units]
    rows = {mode: row for row, mode in enumerate(sorted({(0, 0)}.union(*slopes)))}
    within_limit("the number of modes in the slopes", len(rows), limits.FIT_MODES)
    transfer = np.zeros((len(rows), len(slopes)))
    for column, terms in enumerate(slopes):
        transfer[[rows[mode] for mode in terms], column] = list(terms.values())
    n, m = mode_arrays(rows)
    transfer *= float_factors(n, m, norm, obscuration)[:, None] / float(problem.pupil.radius)
    return Channel(problem.survey(samples), n, m, transfer)


def fit_slopes(
    dx: Samples,
    dy: Samples,
    order: int | None = None,
    *,
    modes: Iterable[Mode] | None = None,
    pupil: Pupil | None = None,
    norm: Norm = "orthonormal",
    outside: Beyond = "drop",
    engine: Engine = "numpy",
) -> Fit:
    """Fit a surface f to samples of ∂f/∂x and ∂f/∂y, with the options of `fit`.

    Slopes are per unit of the samples' own x and y, so slopes in µm/mm at points in mm give f
    in µm. The two sets may have different points, weights and gaps. Piston has no slope and is
    left out. The residuals and counts are those of both sets together.

    >>> x = np.linspace(-5, 5, 9)
    >>> dx, dy = (zf.Samples(x, x[:, None], slope) for slope in (2.0, 0.0))
    >>> round(fit_slopes(dx, dy, 2, pupil=zf.Pupil(5), norm="peak").expansion.terms[1, 1], 12)
    10.0
    """
    own = {instance("dx", dx, Samples).pupil, instance("dy", dy, Samples).pupil} - {None}
    if pupil is None and len(own) > 1:
        raise ValueError(f"dx and dy must have one pupil, got {dx.pupil!r} and {dy.pupil!r}")
    if dx.unit and dy.unit and dx.unit != dy.unit:
        raise ValueError(f"dx and dy must have one unit, got {dx.unit!r} and {dy.unit!r}")
    problem = problem_of(
        dx, order, modes, dy.pupil if pupil is None else pupil, norm, outside, engine
    )
    problem = problem._replace(modes=tuple(mode for mode in problem.modes if mode != (0, 0)))
    if not problem.modes:
        raise ValueError("order or modes must go beyond piston, which has no slope, got only that")
    return fitted([_slope_channel(dx, 0, problem), _slope_channel(dy, 1, problem)], problem, None)


def _unscaled(z: Zernike, centers: Iterable[Fraction], widths: Iterable[Fraction]) -> Polynomial:
    """Write z((x − center)/width) in powers of x and y, rounding only the result."""
    slopes = [1 / width for width in widths]
    offsets = [-center * slope for center, slope in zip(centers, slopes, strict=True)]
    method = functools.partial(substitute, slopes=slopes, offsets=offsets)
    terms = apply_linear(lambda whole: polynomial_from(whole).then(method), circle_terms(z))
    return with_terms(Polynomial({}), terms)


def polynomial_of(result: Fit) -> Polynomial:
    """Write a fit in powers of the samples' own x and y."""
    z, pupil = result.expansion, result.pupil
    return _unscaled(z, [Fraction(at) for at in pupil.center], [Fraction(pupil.radius)] * 2)


def fit_polynomial(samples: Samples, order: int) -> Polynomial:
    """Fit Σ c·x^p·y^q with p + q <= ``order`` to every sample with data, in their own coordinates.

    No pupil applies. The fit runs in an orthogonal basis around the data, so only the final
    coefficients suffer from the powers' poor condition.

    >>> x = np.arange(10.0, 15.0)
    >>> polynomial = fit_polynomial(zf.Samples(x, x[:, None], 3 * x * x[:, None]), 2)
    >>> round(polynomial.terms[1, 1], 9)
    3.0
    """
    order = integer("the order of a fit", order, 0, limits.FIT_ORDER)
    lows, highs = bounding_box(instance("samples", samples, Samples))
    if lows[0] > highs[0]:
        raise UnderdeterminedError("too few samples: a fit needs samples with data, got none")
    middles = [(low + high) / 2 for low, high in zip(lows, highs, strict=True)]
    halves = [(high - low) / 2 or 1.0 for low, high in zip(lows, highs, strict=True)]
    x, y = (
        map_points(functools.partial(_scaled, middle=middle, half=half), [axis])
        for axis, middle, half in zip((samples.x, samples.y), middles, halves, strict=True)
    )
    square = replaced(samples, x=x, y=y)
    circle = enclosing_pupil(square) if lows != highs else Pupil()
    z = fit(square, order, pupil=circle, norm="rms", outside="extend").expansion
    widths = [Fraction(half) for half in halves]
    centers = [Fraction(middles[i]) + widths[i] * Fraction(circle.center[i]) for i in (0, 1)]
    return _unscaled(z, centers, [width * Fraction(circle.radius) for width in widths])


def _scaled(axis: Any, middle: float, half: float) -> Array:
    floats = as_floats("x and y", axis)
    return np.broadcast_to((compact(floats) - middle) / half, floats.shape)


def _difference(values: Any, x: Any, y: Any, model: Callable[[Any, Any], Any]) -> Array:
    measured, expected = as_floats("values", values), np.asarray(model(x, y))
    room = expected if expected.shape == measured.shape else None
    return np.asarray(np.subtract(measured, expected, out=room))


def residual(samples: Samples, fit: Fit, *, engine: Engine = "numpy") -> Samples:
    """Return the samples less the fit, on the fit's pupil. Those that it left outside are NaN.

    >>> x = np.linspace(-1, 1, 5)
    >>> samples = zf.Samples(x, x[:, None], x * x)
    >>> residual(samples, zf.fit(samples, 0)).values[2].round(3)
    array([ 0.731, -0.019, -0.269, -0.019,  0.731])
    """
    instance("samples", samples, Samples)
    outside: Any = "extend" if instance("fit", fit, Fit).outside == "extend" else "nan"
    if samples.unit and fit.unit and samples.unit != fit.unit:
        raise ValueError(f"samples must be in the fit's unit {fit.unit!r}, got {samples.unit!r}")
    model = functools.partial(
        evaluate, fit.expansion, pupil=fit.pupil, outside=outside, engine=as_engine(engine)
    )
    arrays = [samples.values, samples.x, samples.y]
    values = map_points(functools.partial(_difference, model=model), arrays)
    return replaced(
        samples, values=values if is_lazy(values) else read_only(values), pupil=fit.pupil
    )
