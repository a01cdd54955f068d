"""An aperture together with the amplitude of the light on it."""

from typing import TypeAlias

import attrs
import numpy as np

from zfunc.core import limits
from zfunc.core.arrays import Array
from zfunc.core.errors import WrongTypeError, short_repr, warn
from zfunc.core.validation import check_limit
from zfunc.evaluation.series_rows import SeriesRows, as_series_rows
from zfunc.records.samples import Samples
from zfunc.records.zernike import Zernike
from zfunc.regions.geometry import (
    Geometry,
    PointMask,
    Region,
    mask_and_values,
    polynomial_rule,
    region_geometry,
    warn_if_binary_mask,
)
from zfunc.regions.patches import EllipticalAnnulus, QuadratureRule

# Images are divided by the mean amplitude, so a smaller mean would magnify their errors too much.
_MIN_MEAN_OVER_RMS = 1e-6

_Amplitude: TypeAlias = SeriesRows | Array | None


@attrs.frozen(eq=False)
class LitAperture:
    """An aperture, and the field amplitude a on it, scaled so that the mean of a is 1.

    ``amplitude`` is None for even light. On a `PointMask` it is otherwise an array with a value
    for each point, and on any other geometry one series. ``mean_intensity`` is the mean of a².

    A mask keeps its points where a is 0, because they belong to its grid of pixels. They may lie
    so far outside the pupil that a wavefront overflows there.
    """

    geometry: Geometry
    amplitude: _Amplitude = None
    mean_intensity: float = 1.0

    @property
    def amplitude_order(self) -> int:
        """The order of the amplitude if it is a series, and otherwise 0."""
        if isinstance(self.amplitude, SeriesRows):
            return self.amplitude.basis.order
        return 0

    def amplitude_at(self, points: Array) -> Array:
        """Return a at the points x + iy. For a mask, these must be all of its own points."""
        if self.amplitude is None:
            return np.broadcast_to(1.0, points.shape)
        if isinstance(self.amplitude, SeriesRows):
            return np.asarray(self.amplitude.evaluate(points)[0])
        return self.amplitude

    def weight_by_amplitude(self, rule: QuadratureRule) -> QuadratureRule:
        """Multiply the weights of a rule on this aperture by a, and leave out the dark points."""
        if self.amplitude is None:
            return rule
        weights = rule.weights * self.amplitude_at(rule.points)
        is_lit = weights != 0
        return QuadratureRule(rule.points[is_lit], weights[is_lit])


def _looks_like_transmission(samples: Samples, values: Array) -> bool:
    """Return whether the values with data are probably a transmission, and not a measured map."""
    has_gaps = values.size < np.prod(samples.shape)
    return samples.unit is None and not has_gaps and values.min() == 0 and 0 < values.max() <= 1


def _aperture_geometry(over: Region | None, obscuration: float) -> Geometry:
    if over is None:
        return EllipticalAnnulus(1, 1, 1, obscuration)
    if not isinstance(over, Samples):
        return region_geometry("over", over)
    mask, values = mask_and_values("over", over)
    if _looks_like_transmission(over, values):
        warn(
            "over looks like a transmission or a mask of zeros and ones, but its zeros are data "
            "and count as open: pass it as amplitude= in place of over=, or open every point "
            "that is not zero with from_image(mask, no_data=0)"
        )
    else:
        warn_if_binary_mask("over", values)
    return mask


def _divide_by_largest(numbers: Array) -> Array:
    """Check the values or coefficients of an amplitude, and scale them so that squares are safe."""
    is_finite = np.isfinite(numbers)
    if not is_finite.all():
        raise ValueError(f"amplitude must be finite, got {numbers[~is_finite][0]}")
    if not numbers.any():
        raise ValueError(
            "amplitude must let some light through, got 0 everywhere: leave it out for even light"
        )
    return np.asarray(numbers / np.abs(numbers).max())


def _mean_and_mean_intensity(values: Array, weights: Array) -> tuple[float, float]:
    """Return the mean of an amplitude, and the mean of its square once it is divided by that."""
    scaled = _divide_by_largest(values)
    mean = float((scaled * weights).sum())
    mean_square = float((scaled**2 * weights).sum())
    mean_over_rms = abs(mean) / mean_square**0.5
    if mean_over_rms < _MIN_MEAN_OVER_RMS:
        raise ValueError(
            "amplitude must have a mean other than 0 on the aperture, because images are divided "
            f"by it, got {mean_over_rms:.2g} of its RMS. If the field should not change sign, pass "
            "the square root of the intensity. For a beam that does, such as an odd "
            "Hermite–Gaussian mode, use a propagation library"
        )
    return mean * float(np.abs(values).max()), mean_square / mean**2


def _lit_by_values(geometry: PointMask, values: Array) -> LitAperture:
    scaled = _divide_by_largest(values)
    mean, mean_intensity = _mean_and_mean_intensity(scaled, geometry.weights)
    return LitAperture(geometry, scaled / mean, mean_intensity)


def _lit_by_series(geometry: Geometry, amplitude: Zernike) -> LitAperture:
    given = as_series_rows("amplitude", amplitude)
    check_limit("the order of amplitude", given.basis.order, limits.MAX_WAVEFRONT_ORDER)
    series = SeriesRows(given.basis, _divide_by_largest(given.coefficients))
    rule = polynomial_rule(geometry, 2 * series.basis.order)
    with np.errstate(over="ignore", invalid="ignore"):
        (values,) = series.evaluate(rule.points)
    if isinstance(geometry, PointMask):
        return _lit_by_values(geometry, values)
    mean, mean_intensity = _mean_and_mean_intensity(values, rule.weights)
    unit_mean = SeriesRows(series.basis, series.coefficients / mean)
    return LitAperture(geometry, unit_mean, mean_intensity)


def lit_aperture(
    over: Region | None, amplitude: Zernike | Samples | None, obscuration: float
) -> LitAperture:
    """Check the arguments ``over`` and ``amplitude``, for a wavefront with this obscuration."""
    if amplitude is None:
        return LitAperture(_aperture_geometry(over, obscuration))
    if isinstance(amplitude, Samples):
        if over is not None:
            raise ValueError(
                "over must be left out when amplitude is Samples, whose points with data are the "
                f"aperture, got {short_repr(over)}: set the amplitude to 0 where it is closed"
            )
        return _lit_by_values(*mask_and_values("amplitude", amplitude))
    if not isinstance(amplitude, Zernike):
        advice = ""
        if getattr(amplitude, "ndim", None) == 2:
            advice = ": from_image(image) makes Samples of an image"
        elif callable(amplitude):
            advice = ": project makes a Zernike of a function"
        raise WrongTypeError(
            f"amplitude must be a Zernike or Samples, got {short_repr(amplitude)}{advice}"
        )
    if over is None and float(amplitude.obscuration) > obscuration:
        raise ValueError(
            f"amplitude must cover the aperture of w, whose obscuration is {obscuration:g}, got "
            f"an obscuration of {float(amplitude.obscuration):g}: give both the same one"
        )
    return _lit_by_series(_aperture_geometry(over, obscuration), amplitude)
