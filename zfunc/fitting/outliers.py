"""Removing outliers, by iterated fitting and sigma clipping.

A subsample of some thousand points stands in for the map. On it, fitting and clipping alternate
until nothing changes. Each iteration clips the whole subsample afresh, so good samples that an
outlier had pushed out come back. One or two iterations on the whole map then finish the job.
"""

import functools

import numpy as np

from zfunc.core.arrays import Array, read_only
from zfunc.core.errors import UnderdeterminedError, short_repr, warn
from zfunc.core.exports import exported_from
from zfunc.core.validation import check_int
from zfunc.fitting import diagnostics
from zfunc.fitting.design import MeasuredQuantity
from zfunc.fitting.options import FitOptions, check_fit_options
from zfunc.fitting.sigma_clipping import (
    ClipBounds,
    ValueStatistics,
    clip_about_model,
    clip_samples,
    value_statistics,
)
from zfunc.fitting.single_fits import observe_samples
from zfunc.fitting.solver import least_squares
from zfunc.fitting.subsampling import subsample
from zfunc.inputs.scalars import Number, as_float
from zfunc.measurements.frames import check_fits_in_memory, get_frame, has_frames, transform_frames
from zfunc.records.pupil import Pupil
from zfunc.records.samples import Samples, origin_after_fit, replace_fields
from zfunc.records.zernike import Zernike, zernike_from_basis

_MIN_SUBSAMPLE_SIZE = 2**13
_MAX_SUBSAMPLE_ITERATIONS = 30
_MAX_FULL_MAP_ITERATIONS = 3
_MAX_TIGHTENING_ITERATIONS = 12
_TIGHT_SIGMAS = 2.0
# Values this many upper quartiles from the median are left out of the first fit.
_GROSS_OUTLIER_QUARTILES = 100
_CONVERGED_CHANGE_FRACTION = 1e-3


def _fit_without_warnings(samples: Samples, options: FitOptions) -> Zernike:
    """Fit a series. A poor condition spoils its coefficients, but not the residuals."""
    source, counts = observe_samples(options, samples, MeasuredQuantity(options.basis))
    diagnostics.check_determined(options, counts)
    with np.errstate(all="ignore"):
        coefficients, _ = least_squares([source])
    return zernike_from_basis(options.basis, coefficients)


def _points_for_stable_fit(options: FitOptions) -> int:
    """Return how many random points determine a fit well, even at the rim."""
    return 2 * len(options.modes) * (options.basis.order + 10)


def _count_changed_gaps(before: Samples, after: Samples) -> int:
    return int(np.count_nonzero(np.isnan(before.values) != np.isnan(after.values)))


def _fit_and_clip(
    statistics: ValueStatistics, options: FitOptions, kept: Samples, sigmas: float
) -> tuple[ClipBounds, Samples]:
    """Fit the samples that are kept, and clip the whole subsample about that fit."""
    model = _fit_without_warnings(kept, options)
    return clip_about_model(statistics, options.basis, model, sigmas)


def _clip_until_stable(
    statistics: ValueStatistics, options: FitOptions, kept: Samples, sigmas: float
) -> tuple[ClipBounds, Samples]:
    for _ in range(_MAX_SUBSAMPLE_ITERATIONS):
        previous = kept
        bounds, kept = _fit_and_clip(statistics, options, kept, sigmas)
        if not _count_changed_gaps(previous, kept):
            break
    return bounds, kept


def _tightest_core(
    statistics: ValueStatistics, options: FitOptions, model: Zernike
) -> tuple[float, Samples]:
    """Clip tightly for as long as the noise estimate shrinks. Return it, and the samples left."""
    bounds, core = clip_about_model(statistics, options.basis, model, _TIGHT_SIGMAS)
    for _ in range(_MAX_TIGHTENING_ITERATIONS):
        previous_width = bounds.half_width
        bounds, core = _fit_and_clip(statistics, options, core, _TIGHT_SIGMAS)
        if bounds.half_width >= 0.95 * previous_width:
            break
    return bounds.half_width / _TIGHT_SIGMAS, core


def _clip_subsample(
    statistics: ValueStatistics, options: FitOptions, sigmas: float
) -> tuple[ClipBounds, Samples]:
    samples = statistics.samples
    # Each iteration would shrink the influence of a huge value by only a few powers of ten.
    upper_quartile = np.quantile(statistics.deviations, 0.75) or np.inf
    is_plausible = statistics.deviations <= _GROSS_OUTLIER_QUARTILES * upper_quartile
    if statistics.is_constant_with_outliers:
        is_plausible = statistics.deviations == 0
    start = replace_fields(
        samples, values=read_only(np.where(is_plausible, samples.values, np.nan))
    )
    bounds, kept = _clip_until_stable(statistics, options, start, sigmas)
    if len(samples.values) < _points_for_stable_fit(options) / 4:
        return bounds, kept

    # A whole patch of outliers can pull the fit so far that it hides. Tight clipping reveals it.
    try:
        core_sigma, core = _tightest_core(statistics, options, bounds.model)
        if core_sigma < 0.5 * bounds.half_width / sigmas:
            return _clip_until_stable(statistics, options, core, sigmas)
    except UnderdeterminedError:
        pass
    return bounds, kept


def _clean_map(samples: Samples, options: FitOptions, sigmas: float, warns: bool) -> Samples:
    """Remove the outliers of one map. If it ``warns``, it does so as a fit would."""
    counts = observe_samples(options, samples, MeasuredQuantity(options.basis))[1]
    diagnostics.check_determined(options, counts)
    if warns:
        messages = diagnostics.count_warnings(options, counts)
        diagnostics.emit_warnings(messages + diagnostics.guessed_pupil_warnings(options, samples))
    samples = replace_fields(samples, pupil=options.pupil)
    options = options._replace(is_pupil_assumed=False)

    wanted_count = max(_MIN_SUBSAMPLE_SIZE, _points_for_stable_fit(options))
    statistics = value_statistics(subsample(samples, counts.used, wanted_count, options.pupil))
    bounds, kept = _clip_subsample(statistics, options, sigmas)
    cleaned = clip_samples(samples, bounds)
    if len(kept.values) >= counts.used:
        return cleaned
    for _ in range(_MAX_FULL_MAP_ITERATIONS):
        previous = kept
        bounds, kept = _fit_and_clip(statistics, options, cleaned, sigmas)
        cleaned = clip_samples(samples, bounds)
        if _count_changed_gaps(previous, kept) <= _CONVERGED_CHANGE_FRACTION * len(kept.values):
            break
    return cleaned


def _clean_frames(samples: Samples, options: FitOptions, sigmas: float) -> Array:
    values = np.full(samples.shape, np.nan)
    failed = 0
    for index in range(len(values)):
        is_first_good_frame = failed == index
        try:
            frame = get_frame(samples, index)
            values[index] = _clean_map(frame, options, sigmas, warns=is_first_good_frame).values
        except UnderdeterminedError:
            failed += 1
    if failed:
        warn(f"{failed} of {len(values)} frames could not be fitted and are left without data")
    return values


@exported_from("zfunc")
def drop_outliers(
    samples: Samples, order: int, *, sigmas: Number = 5, pupil: Pupil | None = None
) -> Samples:
    """Replace outliers by NaN, using sigma clipping about a fit.

    An outlier lies more than `sigmas` standard deviations from the fit of the samples that are
    kept. The standard deviation is 1.48 times the median absolute deviation of the residuals, so a
    value of 1e9 does not hide a smaller outlier. Rounding error is never an outlier: nothing is
    removed from noise-free data. In integer data in which most values are equal, a difference of
    one count is kept if more than 1/sigmas² of the samples have it.

    Parameters
    ----------
    samples
        A map, or frames that are each treated alone. Weights count as 1/σ².
    order
        The order of the fit. It should be high enough to follow the true surface.
    sigmas
        The threshold, in standard deviations.
    pupil
        The pupil of the fit, with the default of `fit`.

    Returns
    -------
    Samples
        The same points on that pupil, with NaN at the outliers and outside the pupil.

    Warns
    -----
    ZfuncWarning
        If the data are tiny beside the pupil or lie outside it, as when their units differ.

    Notes
    -----
    If most values are equal, the distance from that common value to the nearest other value may be
    one count of a detector. It is treated as one count in these cases, and otherwise as an outlier:

    - The distance is at most 16, in the unit of the values. An example is 0 and 4.
    - The distance is at most 1/16 of the common value. An example is 1000 and 1050.
    - Three values are evenly spaced by this distance. An example is 0, 100 and 200.

    Examples
    --------
    >>> image = np.random.default_rng(1).normal(size=(21, 21))
    >>> image[10, 9:12] = 1e9, 0.5, 12
    >>> drop_outliers(zf.from_image(image), 2).values[10, 9:12]
    array([nan, 0.5, nan])
    """
    order = check_int("order", order)
    options = check_fit_options(samples, order, None, pupil, "rms", "drop", "numpy")
    threshold = as_float("sigmas", sigmas)
    if not threshold > 0:
        raise ValueError(f"sigmas must be positive, got {short_repr(sigmas)}")
    diagnostics.emit_warnings(diagnostics.given_pupil_warnings(options, samples))
    if has_frames(samples):
        clean = functools.partial(_clean_frames, options=options, sigmas=threshold)
        values = transform_frames(samples, clean)
    else:
        check_fits_in_memory(samples.x, samples.y, samples.values)
        values = _clean_map(samples, options, threshold, warns=True).values
    origin = origin_after_fit(samples, pupil)
    return replace_fields(samples, values=values, pupil=options.pupil, pupil_origin=origin)
