"""Subtracting a fit or a series from samples."""

import functools
from collections.abc import Callable

import numpy as np

from zfunc.core.arrays import Array
from zfunc.core.errors import WrongTypeError, short_repr
from zfunc.core.exports import exported_from
from zfunc.core.validation import check_type
from zfunc.evaluation.float_values import evaluate
from zfunc.evaluation.outside import Outside
from zfunc.fitting.conic_residuals import subtract_conic
from zfunc.fitting.diagnostics import emit_warnings
from zfunc.inputs.units import conversion_factor
from zfunc.inputs.user_arrays import as_float_array
from zfunc.measurements.coordinate_units import coordinate_conversion_factor, scale_pupil
from zfunc.measurements.cropping import exceeds_unit_square
from zfunc.measurements.frames import apply_pointwise, check_fits_in_memory
from zfunc.measurements.pupil_mismatch import FEW_SAMPLES, pupil_mismatch_warnings
from zfunc.measurements.value_units import is_phase_unit, wavelength_ratio
from zfunc.numerics.engines import Engine, check_engine
from zfunc.records.conic import Conic
from zfunc.records.fit_result import Fit
from zfunc.records.pupil import Pupil, pupil_with_obscuration
from zfunc.records.samples import Samples, origin_after_fit, pupil_origin, replace_fields
from zfunc.records.zernike import Zernike

_REMEDY_FOR_FIT = (
    "The fit seems to be in other coordinates: to lay its series on the samples' own pupil, "
    "pass fit.expansion"
)
_REMEDY_FOR_SERIES = (
    "Say where the series lies with crop(samples, pupil), such as enclosing_pupil(samples)"
)
_REMEDY_FOR_OTHER_QUANTITY = (
    "convert with to_unit. If the samples are slopes, compare them with gradient(fit.expansion), "
    "divided by the radius of the pupil"
)
# A small pupil that holds less than this share of the samples that were fitted is suspect.
_SUSPECT_SHARE_OF_FITTED_SAMPLES = 1 / 8


def _subtract_model(
    values: Array, x: Array, y: Array, model: Callable[[Array, Array], object]
) -> Array:
    measured = as_float_array("values", values)
    predicted = np.asarray(model(x, y))
    # Reuse the memory of the prediction, unless several frames share it.
    out = predicted if predicted.shape == measured.shape else None
    return np.asarray(np.subtract(measured, predicted, out=out))


def _pupil_for_series(samples: Samples, series: Zernike) -> Pupil:
    """Return the pupil of the samples, with the obscuration of the series."""
    if samples.pupil is None and exceeds_unit_square(samples):
        raise ValueError(
            "samples must lie within [-1, 1] in x and y when they have no pupil for the "
            "series, got some beyond: give them one with crop(samples, pupil)"
        )
    return pupil_with_obscuration(series.obscuration, samples.pupil, "the samples' pupil")


def _check_same_value_unit(samples: Samples, fit: Fit) -> None:
    """Raise if the samples and the fit are known to differ in unit, or in the size of a wave."""
    if fit.unit and samples.unit:
        factor = conversion_factor(fit.unit, samples.unit)
        if factor != 1:
            verb = "have" if factor is None else "be in"
            remedy = _REMEDY_FOR_OTHER_QUANTITY if factor is None else "convert with to_unit"
            raise ValueError(
                f"samples must {verb} the fit's unit {fit.unit!r}, got {samples.unit!r}: {remedy}"
            )
    if is_phase_unit(fit.unit) and wavelength_ratio(fit.wavelength, samples.wavelength) != 1:
        raise ValueError(
            f"samples in {fit.unit} must have the fit's wavelength {fit.wavelength:.7g} m, got "
            f"{samples.wavelength:.7g} m: convert with to_unit"
        )


def _fit_pupil_in_sample_coordinates(samples: Samples, fit: Fit) -> Pupil:
    factor = coordinate_conversion_factor(fit.coordinate_unit, samples.coordinate_unit)
    if factor is None:
        raise ValueError(
            f"samples must have the fit's coordinate_unit {fit.coordinate_unit!r}, "
            f"got {samples.coordinate_unit!r}: fit them anew"
        )
    return scale_pupil(fit.pupil, factor)


def subtract_series(
    samples: Samples,
    series: Zernike,
    pupil: Pupil,
    outside: Outside = "nan",
    engine: Engine = "numpy",
) -> Samples:
    """Subtract a series on a pupil, without a warning. The pupil keeps the samples' origin."""
    model = functools.partial(evaluate, series, pupil=pupil, outside=outside, engine=engine)
    subtract_block = functools.partial(_subtract_model, model=model)
    values = apply_pointwise(subtract_block, samples.values, samples.x, samples.y)
    return replace_fields(samples, values=values, pupil=pupil, pupil_origin=pupil_origin(samples))


def subtract_fit(samples: Samples, fit: Fit, engine: Engine = "numpy") -> Samples:
    """Subtract a fit, without a warning."""
    _check_same_value_unit(samples, fit)
    pupil = _fit_pupil_in_sample_coordinates(samples, fit)
    outside: Outside = "extend" if fit.outside == "extend" else "nan"
    result = subtract_series(samples, fit.expansion, pupil, outside, engine)
    is_own_pupil = pupil == (samples.pupil or Pupil())
    origin = origin_after_fit(samples, None if is_own_pupil else pupil)
    return replace_fields(result, pupil_origin=origin)


def _fit_mismatch_warnings(samples: Samples, fit: Fit) -> list[str]:
    """Warn of a fit that seems to be in other coordinates than the samples."""
    are_units_known = bool(fit.coordinate_unit and samples.coordinate_unit)
    if fit.outside == "extend":
        suspect_counts = range(0)
    elif are_units_known:
        suspect_counts = range(1)
    else:
        few = min(len(FEW_SAMPLES), fit.used)
        suspect_counts = range(max(few, int(fit.used * _SUSPECT_SHARE_OF_FITTED_SAMPLES)))
    return pupil_mismatch_warnings(
        samples,
        _fit_pupil_in_sample_coordinates(samples, fit),
        remedy=_REMEDY_FOR_FIT,
        suspect_counts=suspect_counts,
        may_be_tiny=are_units_known,
    )


@exported_from("zfunc")
def residual(samples: Samples, fit: Fit | Zernike | Conic, *, engine: Engine = "numpy") -> Samples:
    """Subtract a fit, a series or a conic from samples.

    Parameters
    ----------
    samples
        One map, or several frames. They need not be the samples that were fitted.
    fit
        A `Fit`, or a `Zernike` such as a nominal shape. A `Zernike` is taken to lie on the pupil
        of the samples, and to be in their unit. A `Conic` is converted to their units, and needs no
        pupil.
    engine
        ``"numpy"`` or ``"numba"``, as for `evaluate`.

    Returns
    -------
    Samples
        The differences, on the pupil of the fit. They are NaN outside that pupil, unless the fit
        was made with ``outside="extend"``. With a `Conic`, the samples keep their pupil and
        their data outside it, so `crop` them before you take an RMS.

    Raises
    ------
    ValueError
        If the samples and a `Fit` have different units, or are phases at different wavelengths.
        Also if `fit` is a `Zernike`, and samples without a pupil go beyond ±1 in x or y. Also if
        a `Conic` does not reach all the data in the pupil, or the units for it are not known.

    Warns
    -----
    ZfuncWarning
        If the data are tiny beside the pupil or lie outside it, as when their units differ.

    See Also
    --------
    detrend : Fit some modes and subtract them in one step.

    Examples
    --------
    >>> x = np.linspace(-1, 1, 5)
    >>> samples = zf.Samples(x, x[:, None], x * x)
    >>> residual(samples, zf.fit(samples, 0)).values[2].round(3)
    array([ 0.731, -0.019, -0.269, -0.019,  0.731])
    """
    check_type("samples", samples, Samples)
    check_fits_in_memory(samples.x, samples.y, samples.values)
    if isinstance(fit, Conic):
        check_engine(engine)
        return subtract_conic(samples, fit)
    if isinstance(fit, Zernike):
        pupil = _pupil_for_series(samples, fit)
        result = subtract_series(samples, fit, pupil, engine=check_engine(engine))
        messages = pupil_mismatch_warnings(samples, pupil, remedy=_REMEDY_FOR_SERIES)
    elif isinstance(fit, Fit):
        result = subtract_fit(samples, fit, check_engine(engine))
        messages = _fit_mismatch_warnings(samples, fit)
    else:
        raise WrongTypeError(f"fit must be a Fit, a Zernike or a Conic, got {short_repr(fit)}")
    emit_warnings(messages)
    return result
