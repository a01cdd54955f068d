"""Removing fitted modes, such as piston and tilt, from samples."""

import functools
from collections.abc import Iterable, Mapping

import attrs
import numpy as np

from zfunc.algebra.selection import select
from zfunc.conventions.indices import Mode
from zfunc.conventions.names import resolve_mode_names
from zfunc.core.arrays import Array
from zfunc.core.exports import exported_from
from zfunc.evaluation.float_values import evaluate
from zfunc.fitting.diagnostics import emit_warnings, given_pupil_warnings
from zfunc.fitting.options import FitOptions, check_fit_options
from zfunc.fitting.residuals import subtract_fit
from zfunc.fitting.single_fits import fit, fit_with_options
from zfunc.fitting.stack_fits import fit_stack_with_options
from zfunc.measurements.frames import (
    check_fits_in_memory,
    has_frames,
    shared_points,
    transform_frames,
)
from zfunc.measurements.map_statistics import sample_statistics
from zfunc.records.fit_result import Fit
from zfunc.records.pupil import Pupil
from zfunc.records.samples import Samples, origin_after_fit, replace_fields
from zfunc.records.stack import Stack

_PISTON: Mode = (0, 0)


def _detrend_frames(samples: Samples, options: FitOptions) -> Array:
    """Return the values of each frame minus its own fit."""
    coefficients = fit_stack_with_options(samples, options)
    trends = Stack(coefficients, options.modes, options.norm, options.pupil.obscuration)
    x, y = shared_points(samples)
    trend_values = evaluate(trends, x, y, pupil=options.pupil, outside="nan")
    detrended: Array = np.subtract(samples.values, trend_values, out=trend_values)
    return detrended


@exported_from("zfunc")
def detrend(
    samples: Samples, modes: Iterable[Mode | str], *, pupil: Pupil | None = None
) -> Samples:
    """Fit some modes to samples, and subtract that fit.

    Only the listed modes are fitted, with the weights of the samples as in `fit`. List piston
    too, or an offset of the data can leak into the other modes.

    Parameters
    ----------
    samples
        One map, or several frames. Each frame is fitted separately.
    modes
        The modes to remove, as pairs ``(n, m)`` or by name, as in ``["piston", "tilt", "power"]``.
    pupil
        The pupil of the fit. The default is the same as for `fit`.

    Returns
    -------
    Samples
        The remaining values, on the pupil of the fit. They are NaN outside that pupil, and
        throughout any frame that cannot be fitted.

    Warns
    -----
    ZfuncWarning
        If the data are tiny beside the pupil or lie outside it, as when their units differ.

    See Also
    --------
    residual : Subtract a fit or a series that you already have.

    Examples
    --------
    >>> x = np.linspace(-1, 1, 5)
    >>> detrend(zf.Samples(x, x[:, None], 3 + 2 * x + x * x), zf.modes(1)).values[2].round(3)
    array([ 0.731, -0.019, -0.269, -0.019,  0.731])
    """
    is_single_map = not has_frames(samples)
    check_fits_in_memory(samples.x, samples.y, samples.values)
    resolved_modes = resolve_mode_names("modes", modes)
    options = check_fit_options(samples, None, resolved_modes, pupil, "rms", "drop", "numpy")
    messages = given_pupil_warnings(options, samples)
    emit_warnings(messages)
    # The trend is only used at the samples, so its size elsewhere on the pupil does not matter.
    options = options._replace(warns_of_extrapolation=False, warns_of_condition=not messages)
    if is_single_map:
        values = subtract_fit(samples, fit_with_options(samples, options)).values
    else:
        values = transform_frames(samples, functools.partial(_detrend_frames, options=options))
    origin = origin_after_fit(samples, pupil)
    return replace_fields(samples, values=values, pupil=options.pupil, pupil_origin=origin)


def fit_removed_modes(samples: Samples, result: Fit, modes: set[Mode], pupil: Pupil) -> Fit:
    """Return a separate fit of some modes to the samples that ``result`` used.

    Piston is always part of that fit, or an offset of the data would leak into the other modes.
    It stays in the series only if it is listed.
    """
    trend = result
    if modes:
        fitted_modes = sorted(modes | {_PISTON})
        # As an argument, the pupil would get the checks that ``result`` has already had.
        in_pupil = replace_fields(samples, pupil=pupil)
        trend = fit(in_pupil, modes=fitted_modes, norm="rms", outside=result.outside)
    return attrs.evolve(trend, expansion=select(trend.expansion, modes))


def remove_fitted_modes(
    samples: Samples, result: Fit, modes_by_name: Mapping[str, list[Mode]]
) -> Samples:
    """Return the samples that a fit used, minus the result of `fit_removed_modes`."""
    modes: set[Mode] = set()
    for named_modes in modes_by_name.values():
        modes.update(named_modes)
    return subtract_fit(samples, fit_removed_modes(samples, result, modes, result.pupil))


def format_pv_and_rms(surface: Samples, digits: int) -> str:
    """Return the peak to valley and the RMS of a single map as text."""
    # A stack of one frame gives arrays of length 1.
    _, rms, peak_to_valley = np.array(sample_statistics(surface)).ravel()
    return f"PV {peak_to_valley:.{digits}g}, RMS {rms:.{digits}g}"
