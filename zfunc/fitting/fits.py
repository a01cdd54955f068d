"""Least-squares fits of values and of slopes."""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from zfunc.algebra.conversion import circle_terms
from zfunc.evaluation.values import evaluate
from zfunc.exact.cartesian import polynomial_from, substitute
from zfunc.exact.integers import apply_linear
from zfunc.fitting import doubts
from zfunc.fitting.parts import channel_of
from zfunc.fitting.solver import misfit, solution
from zfunc.fitting.solving import (
    Problem,
    UnderdeterminedError,
    problem_of,
    slope_transfers,
    without_piston,
)
from zfunc.ground import limits
from zfunc.ground.arrays import Array, all_finite, compact, is_lazy, read_only
from zfunc.ground.checks import WrongTypeError, instance, integer, shown, warn
from zfunc.ground.door import as_floats
from zfunc.ground.indices import Mode
from zfunc.ground.lazy import map_points
from zfunc.ground.norms import Norm
from zfunc.ground.units import factor_between, spelled
from zfunc.kernels.bases import Basis
from zfunc.kernels.paths import Engine, as_engine
from zfunc.maps.cropping import exceeds_unit_square
from zfunc.maps.extent import bounding_box, enclosing_pupil
from zfunc.records.polynomial import Polynomial
from zfunc.records.pupil import Pupil, pupil_for
from zfunc.records.result import Beyond, Fit
from zfunc.records.samples import Samples, replaced
from zfunc.records.series import with_terms
from zfunc.records.zernike import Zernike, from_basis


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
    above 1e4 gives a `ZfuncWarning`, as do a pupil that was not named and does not suit the data,
    zeros that seem to be padding, and frames, which all go into the one fit.

    >>> x = np.linspace(-1, 1, 9)
    >>> samples = zf.Samples(x, x[:, None], 2 * x**2 + 2 * x[:, None] ** 2 - 1)
    >>> round(fit(samples, 4, norm="peak").expansion.terms[2, 0], 12)
    1.0
    """
    return solve(samples, problem_of(samples, order, modes, pupil, norm, outside, engine))


def solve(samples: Samples, problem: Problem) -> Fit:
    """Fit values, with options that are already checked."""
    return _fitted(problem, [samples], problem.basis, [None], samples.unit)


def _fitted(
    problem: Problem,
    sets: Sequence[Samples],
    basis: Basis,
    transfers: Sequence[Array | None],
    unit: str | None,
) -> Fit:
    """Place the samples, question them, solve, and measure the residuals."""
    pairs = zip(sets, transfers, strict=True)
    channels = [channel_of(samples, problem, basis, transfer) for samples, transfer in pairs]
    tally = functools.reduce(doubts.Tally.plus, [channel.tally for channel in channels])
    doubts.refuse(problem, tally)
    notes = doubts.about_counts(problem, tally) + doubts.about_guess(problem, sets[0])
    for note in dict.fromkeys([*notes, *(n for s in sets for n in doubts.about_frames(s))]):
        warn(note)
    with np.errstate(all="ignore"):
        unknowns, inverse = solution(channels)
        if not all_finite(unknowns):
            raise ValueError("the result's coefficients must fit in floats, but overflow")
        (length, largest), freedom = misfit(channels, unknowns), tally.used - len(unknowns)
        covariance = inverse.matrix * length * (length / freedom if freedom else math.nan)
    for note in doubts.about_condition(inverse.condition):
        warn(note)
    return Fit(
        expansion=from_basis(problem.basis, unknowns),
        pupil=problem.pupil,
        modes=problem.modes,
        residual_rms=length / math.sqrt(tally.weight),
        residual_max=largest,
        covariance=covariance,
        condition=inverse.condition,
        used=tally.used,
        dropped=sum(math.prod(samples.shape) for samples in sets) - tally.used,
        unit=unit,
        outside=problem.outside,
        coordinate_unit=next((s.coordinate_unit for s in sets if s.coordinate_unit), None),
        wavelength=next((s.wavelength for s in sets if s.wavelength), None),
    )


def _height_unit(slope: str | None, length: str | None) -> str | None:
    """Return the unit of a slope times a length: that of µm/mm at points in mm is µm."""
    if not slope or not length:
        return None
    rise, _, run = (spelled(part) for part in slope.partition("/"))
    if rise == "rad" and not run:
        return length
    return rise if run == spelled(length) else f"{slope} * {length}"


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
    for name in ("unit", "coordinate_unit"):
        units = [unit for samples in (dx, dy) if (unit := getattr(samples, name))]
        if len(set(map(spelled, units))) > 1:
            raise ValueError(
                f"dx and dy must have one {name}, got {units[0]!r} and {units[1]!r}: "
                f"give both Samples the same {name}=, to which quantities are converted"
            )
    lead = dx if dx.pupil else dy
    problem = without_piston(problem_of(lead, order, modes, pupil, norm, outside, engine))
    unit = _height_unit(dx.unit or dy.unit, dx.coordinate_unit or dy.coordinate_unit)
    return _fitted(problem, [dx, dy], *slope_transfers(problem), unit)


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


def _conversion(name: str, theirs: str | None, own: str | None, advice: str) -> float:
    factor = factor_between(theirs, own) if theirs and own else 1.0
    if factor is None:
        raise ValueError(f"samples must have the fit's {name} {theirs!r}, got {own!r}: {advice}")
    return factor


def _as_fitted(samples: Samples, fit: Fit | Zernike) -> tuple[Zernike, Pupil, Any]:
    """Return the series and its pupil, in the samples' coordinates, and what lies outside."""
    if isinstance(fit, Zernike):
        if samples.pupil is None and exceeds_unit_square(samples):
            raise ValueError(
                "samples must lie within [-1, 1] in x and y when they have no pupil for the "
                "series, got some beyond: give them one with crop(samples, pupil)"
            )
        return fit, pupil_for(fit.obscuration, samples.pupil, "the samples' pupil"), "nan"
    if not isinstance(fit, Fit):
        raise WrongTypeError(f"fit must be a Fit or a Zernike, got {shown(fit)}")
    if _conversion("unit", fit.unit, samples.unit, "convert with to_unit") != 1:
        raise ValueError(
            f"samples must be in the fit's unit {fit.unit!r}, got {samples.unit!r}: "
            "convert with to_unit"
        )
    pupil = fit.pupil
    stretch = _conversion(
        "coordinate_unit", fit.coordinate_unit, samples.coordinate_unit, "fit them anew"
    )
    if stretch != 1:
        center = [stretch * float(at) for at in pupil.center]
        pupil = Pupil(stretch * float(pupil.radius), center, pupil.obscuration)
    return fit.expansion, pupil, "extend" if fit.outside == "extend" else "nan"


def residual(samples: Samples, fit: Fit | Zernike, *, engine: Engine = "numpy") -> Samples:
    """Return the samples less the fit, on the fit's pupil. Those that it left outside are NaN.

    A `Zernike`, such as a nominal shape, is taken to lie on the samples' pupil, in their unit.

    >>> x = np.linspace(-1, 1, 5)
    >>> samples = zf.Samples(x, x[:, None], x * x)
    >>> residual(samples, zf.fit(samples, 0)).values[2].round(3)
    array([ 0.731, -0.019, -0.269, -0.019,  0.731])
    """
    z, pupil, outside = _as_fitted(instance("samples", samples, Samples), fit)
    model = functools.partial(evaluate, z, pupil=pupil, outside=outside, engine=as_engine(engine))
    arrays = [samples.values, samples.x, samples.y]
    values = map_points(functools.partial(_difference, model=model), arrays)
    return replaced(samples, values=values if is_lazy(values) else read_only(values), pupil=pupil)
