"""Form errors, conics and the interpolation of maps."""

import numpy as np

import zfunc as zf
from tests.benchmarks.cases import Case, against, square

SIZE = 1024
ANGLE = 0.5


def asphere(noise):
    """Return a synthetic concave ellipsoid of radius 4 and constant -0.6, on the unit pupil."""
    x, y = square(SIZE)
    r2 = (x - 0.1) ** 2 + y**2
    heights = r2 / (4 + np.sqrt(16 - 0.4 * r2))
    heights += noise * np.random.default_rng(0).normal(size=x.shape)
    return zf.Samples(x, y, np.where(np.hypot(x, y) <= 1, heights, np.nan), pupil=zf.Pupil())


def beside_a_fit(samples, ours, errors, tolerance):
    return Case(
        "zfunc's fit of order 10",
        0.1,
        ours,
        lambda: zf.fit(samples, 10),
        lambda result, _: [*errors(result), None],
        tolerance=tolerance,
    )


def form_errors():
    samples = asphere(1e-6)
    errors = against(lambda: zf.rms(zf.detrend(samples, zf.modes(1))), lambda found: found.rms)
    return beside_a_fit(samples, lambda: zf.form_errors(samples), errors, 1e-12)


def conic_fit(constant):
    samples = asphere(1e-6)
    # The best sphere is not the vertex sphere of the ellipsoid, but it is near.
    tolerance = 1e-6 if constant is None else 2e-2
    errors = against(lambda: 4, lambda conic: conic.radius)
    return beside_a_fit(
        samples, lambda: zf.fit_conic(samples, constant=constant), errors, tolerance
    )


def beside_scipy(peer, ours, theirs):
    def errors(found, expected):
        return [np.nanmax(np.abs(found.values - expected)) / np.nanmax(expected), None]

    return Case(peer, 0.5, ours, theirs, errors, tolerance=1e-11)


def scipy_bilinear(samples, x, y):
    from scipy.interpolate import RegularGridInterpolator

    axes = samples.y[:, 0], samples.x[0]
    return RegularGridInterpolator(axes, np.array(samples.values), bounds_error=False)((y, x))


def resampling():
    samples = asphere(1e-6)
    x, y = 0.93 * np.array(square(SIZE))
    onto = zf.Samples(x, y, 0)
    return beside_scipy(
        "RegularGridInterpolator",
        lambda: zf.resample(samples, onto, match="coordinates"),
        lambda: scipy_bilinear(samples, x, y),
    )


def rotation():
    samples = asphere(1e-6)
    x, y = square(SIZE)
    source_x = np.cos(ANGLE) * x + np.sin(ANGLE) * y
    source_y = np.cos(ANGLE) * y - np.sin(ANGLE) * x
    return beside_scipy(
        "RegularGridInterpolator",
        lambda: zf.rotate(samples, ANGLE),
        lambda: scipy_bilinear(samples, source_x, source_y),
    )


def scattered_resampling(count, size):
    from scipy.interpolate import griddata

    x, y = np.random.default_rng(0).uniform(-1, 1, (2, count))
    samples = zf.Samples(x, y, 2 + x * y)
    return beside_scipy(
        "griddata",
        lambda: zf.resample(samples, size, match="pupil"),
        lambda: griddata((x, y), samples.values, tuple(square(size))),
    )


CASES = {
    "form_errors, 1024²": form_errors,
    "fit_conic, best sphere of an asphere, 1024²": lambda: conic_fit(0),
    "fit_conic with its constant, 1024²": lambda: conic_fit(None),
    "resample, 1024² to 1024²": resampling,
    "resample, 50,000 scattered points to 1024²": lambda: scattered_resampling(50_000, SIZE),
    "rotate a map, 1024²": rotation,
}
