"""Least-squares fits of one surface, to values or to slopes. `_fit_sample_sets` has the steps."""

import functools
import math
from collections.abc import Iterable, Sequence

import numpy as np

from zfunc.conventions.indices import Mode
from zfunc.conventions.norms import Norm
from zfunc.core.arrays import Array, all_finite
from zfunc.core.errors import OVERFLOW_MESSAGE
from zfunc.core.exports import exported_from
from zfunc.core.validation import check_type
from zfunc.fitting import diagnostics
from zfunc.fitting.chunk_sources import ChunkSource, chunk_source
from zfunc.fitting.design import MeasuredQuantity, slope_quantities
from zfunc.fitting.factorization import Factorization
from zfunc.fitting.observations import ObservationBlock, observation_block
from zfunc.fitting.options import FitOptions, check_fit_options, with_prior, without_piston
from zfunc.fitting.placement import place_samples
from zfunc.fitting.prior import UNSTATED_NORM
from zfunc.fitting.sample_counts import SampleCounts, add_counts, count_samples, has_zero_corners
from zfunc.fitting.solution_checks import Solution, solution_warnings
from zfunc.fitting.solver import least_squares, residual_norms
from zfunc.inputs.types import ArrayInput
from zfunc.inputs.units import canonical_unit
from zfunc.inputs.user_arrays import coarsest_epsilon
from zfunc.numerics.engines import Engine
from zfunc.records.fit_result import Fit, FitOutside
from zfunc.records.pupil import Pupil
from zfunc.records.samples import Samples
from zfunc.records.zernike import zernike_from_basis


@exported_from("zfunc")
def fit(
    samples: Samples,
    order: int | None = None,
    *,
    modes: Iterable[Mode | str] | None = None,
    pupil: Pupil | None = None,
    norm: Norm = UNSTATED_NORM,
    outside: FitOutside = "drop",
    engine: Engine = "numpy",
    prior: ArrayInput | None = None,
) -> Fit:
    """Fit a Zernike series to samples, by minimising Σ weight·residual².

    Samples without data are left out and counted. Give exactly one of `order` and `modes`.

    Parameters
    ----------
    samples
        The measured values, their points and any weights.
    order
        Fit all modes with n up to this order, which is at most 100.
    modes
        Fit just these ``(n, m)``.
    pupil
        Where the series lies, in the coordinates of the samples. The default is the samples' own
        pupil, or else the unit circle. An obscuration selects annular polynomials.
    norm
        The norm of the coefficients: ``"orthonormal"``, ``"rms"`` (Noll's) or ``"peak"``.
    outside
        ``"drop"`` leaves out the samples outside the pupil. ``"extend"`` fits them too.
    engine
        ``"numba"`` is faster for many scattered points, and needs the ``fast`` extra.
    prior
        The covariance P of the coefficients, or a vector of their variances, or one variance. The
        fit then minimises Σ weight·residual² + cᵀP⁻¹c, where a weight is exactly 1/σ², and may have
        more modes than samples. P is in `norm`, which must be given. A vector or matrix also needs
        `modes`, and follows their order.

    Returns
    -------
    Fit
        The series, with its pupil, unit, residual statistics and covariance.

    Raises
    ------
    ValueError
        If there are fewer samples than modes, or the samples cannot tell the modes apart.

    Warns
    -----
    ZfuncWarning
        If the condition number is above 1e4, zeros seem to be padding, the values seem to be
        wrapped phase, or they are frames, which all go into the one fit. Also if nobody named the
        pupil, and it does not suit the data or the series is much larger on it than on the samples.

    See Also
    --------
    fit_stack, fitter : Fit many frames.
    fit_slopes : Fit to measured slopes.

    Examples
    --------
    >>> x = np.linspace(-1, 1, 9)
    >>> samples = zf.Samples(x, x[:, None], 2 * x**2 + 2 * x[:, None] ** 2 - 1)
    >>> round(fit(samples, 4, norm="peak").expansion.terms[2, 0], 12)
    1.0
    """
    options = check_fit_options(samples, order, modes, pupil, norm, outside, engine)
    return fit_with_options(samples, with_prior(options, prior, norm, modes is not None))


def fit_with_options(samples: Samples, options: FitOptions) -> Fit:
    """Fit values, with options that are already checked."""
    return _fit_sample_sets(options, [samples], [MeasuredQuantity(options.basis)], samples.unit)


def observe_samples(
    options: FitOptions, samples: Samples, quantity: MeasuredQuantity
) -> tuple[ChunkSource[ObservationBlock], SampleCounts]:
    """Place samples on the pupil. Return their equations, and their counts for the diagnostics."""
    epsilon = coarsest_epsilon(samples.x, samples.y)
    placed = chunk_source(samples, functools.partial(place_samples, options, epsilon))
    count = functools.partial(count_samples, options, has_zero_corners(samples.values))
    counts = placed.reduce(count, add_counts)
    return placed.map(functools.partial(observation_block, options, quantity)), counts


def _fit_sample_sets(
    options: FitOptions,
    sample_sets: Sequence[Samples],
    quantities: Sequence[MeasuredQuantity],
    unit: str | None,
) -> Fit:
    """Fit one series to several sets of samples, each of its own quantity."""
    observed = map(functools.partial(observe_samples, options), sample_sets, quantities)
    observations, set_counts = zip(*observed, strict=True)
    counts = functools.reduce(add_counts, set_counts)

    diagnostics.check_determined(options, counts)
    messages = diagnostics.count_warnings(options, counts)
    messages += diagnostics.guessed_pupil_warnings(options, sample_sets[0])
    for samples in sample_sets:
        messages += diagnostics.merged_frame_warnings(samples)
    diagnostics.emit_warnings(messages)

    with np.errstate(all="ignore"):
        coefficients, factorization = least_squares(observations, options.prior)
        if not all_finite(coefficients):
            raise ValueError(OVERFLOW_MESSAGE)
        residual = residual_norms(observations, coefficients)
        degrees_of_freedom = counts.used - len(coefficients)
        covariance = _scaled_covariance(factorization, residual.l2, degrees_of_freedom)

    first = sample_sets[0]
    messages = diagnostics.condition_warnings(options, factorization.condition)
    if quantities[0].derivative_matrix is None:
        solution = Solution(observations, factorization, coefficients, counts.total_weight)
        messages += solution_warnings(
            options, solution, first.weights is not None, residual.largest
        )
    diagnostics.emit_warnings(messages)

    last = sample_sets[-1]
    return Fit(
        expansion=zernike_from_basis(options.basis, coefficients),
        pupil=options.pupil,
        modes=options.basis.modes,
        residual_rms=residual.l2 / math.sqrt(counts.total_weight),
        residual_max=residual.largest,
        covariance=covariance,
        condition=factorization.condition,
        used=counts.used,
        dropped=sum([math.prod(samples.shape) for samples in sample_sets]) - counts.used,
        unit=unit,
        outside=options.outside,
        coordinate_unit=first.coordinate_unit or last.coordinate_unit or None,
        wavelength=first.wavelength or last.wavelength,
    )


def _scaled_covariance(
    factorization: Factorization, residual_l2: float, degrees_of_freedom: int
) -> Array:
    """Return s²·(AᵀWA)⁻¹, without squaring a residual that may be huge or tiny."""
    if factorization.prior is not None:
        return factorization.inverse_gram  # the weights are then absolute, and s is 1
    if not degrees_of_freedom:
        return np.full_like(factorization.inverse_gram, np.nan)
    return factorization.inverse_gram * residual_l2 * (residual_l2 / degrees_of_freedom)


def _height_unit(slope_unit: str | None, length_unit: str | None) -> str | None:
    """Return the unit of a slope times a length. For µm/mm at points in mm it is µm."""
    if not slope_unit or not length_unit:
        return None
    numerator, _, denominator = map(canonical_unit, slope_unit.partition("/"))
    if numerator == "rad" and not denominator:
        return length_unit
    if denominator == canonical_unit(length_unit):
        return numerator
    return f"{slope_unit} * {length_unit}"


def _check_slopes_match(dx: Samples, dy: Samples, pupil: Pupil | None) -> None:
    if pupil is None and dx.pupil and dy.pupil and dx.pupil != dy.pupil:
        raise ValueError(f"dx and dy must have one pupil, got {dx.pupil!r} and {dy.pupil!r}")
    for field in ("unit", "coordinate_unit"):
        dx_unit = getattr(dx, field)
        dy_unit = getattr(dy, field)
        if dx_unit and dy_unit and canonical_unit(dx_unit) != canonical_unit(dy_unit):
            raise ValueError(
                f"dx and dy must have one {field}, got {dx_unit!r} and {dy_unit!r}: "
                f"give both Samples the same {field}=, to which quantities are converted"
            )


@exported_from("zfunc")
def fit_slopes(
    dx: Samples,
    dy: Samples,
    order: int | None = None,
    *,
    modes: Iterable[Mode | str] | None = None,
    pupil: Pupil | None = None,
    norm: Norm = UNSTATED_NORM,
    outside: FitOutside = "drop",
    engine: Engine = "numpy",
    prior: ArrayInput | None = None,
) -> Fit:
    """Fit a surface f to samples of ∂f/∂x and ∂f/∂y.

    Slopes are per unit of the samples' own x and y, so slopes in µm/mm at points in mm give f
    in µm. Piston has no slope, and is left out of the modes.

    Parameters
    ----------
    dx, dy
        The slopes along x and along y. They may have different points, weights and gaps.
    order, modes
        The modes to fit, as for `fit`.
    pupil, norm, outside, engine
        As for `fit`.
    prior
        As for `fit`. Its rows belong to `modes` in their order, but without piston.

    Returns
    -------
    Fit
        The surface. The residuals and the counts are those of both sets of slopes together. The
        residuals are slopes, in the unit of the fit per unit of the coordinates.

    See Also
    --------
    slope_fitter : Fit many frames of slopes.

    Examples
    --------
    >>> x = np.linspace(-5, 5, 9)
    >>> dx, dy = (zf.Samples(x, x[:, None], slope) for slope in (2.0, 0.0))
    >>> round(fit_slopes(dx, dy, 2, pupil=zf.Pupil(5), norm="peak").expansion.terms[1, 1], 12)
    10.0
    """
    _check_slopes_match(check_type("dx", dx, Samples), check_type("dy", dy, Samples), pupil)
    with_pupil = dx if dx.pupil else dy
    options = check_fit_options(with_pupil, order, modes, pupil, norm, outside, engine)
    options = with_prior(without_piston(options), prior, norm, modes is not None, fits_slopes=True)
    unit = _height_unit(dx.unit or dy.unit, dx.coordinate_unit or dy.coordinate_unit)
    return _fit_sample_sets(options, [dx, dy], slope_quantities(options), unit)
