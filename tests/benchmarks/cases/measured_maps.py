"""Image moments, and the steps between a measurement and its fit."""

import numpy as np

import zfunc as zf
from tests.benchmarks.cases import Case, against, square


def features(count, target):
    from mahotas.features import zernike_moments

    images = np.random.default_rng(1).uniform(0.1, 1, (count, 64, 64))

    def ours():
        samples = zf.from_image(images if count > 1 else images[0])
        return zf.invariants(zf.moments(samples, 12, norm="peak"))

    def errors(found, theirs):
        table = np.atleast_2d(np.transpose([v / (1 + (m > 0)) for (_, m), v in found.items()]))
        return [np.abs(table / table[:, :1] / np.pi - theirs).max() * np.pi, 0]

    def theirs():
        return [zernike_moments(image, 31.5, 12, cm=(31.5, 31.5)) for image in images]

    return Case("mahotas", target, ours, theirs, errors, tolerance=1e-9)


def measurement(size, spikes):
    """Return a synthetic map of tilt, power and bounded noise, and where its spikes are not."""
    (x, y), rng = square(size), np.random.default_rng(2)
    heights = 500 * x + 40 * (x * x + y * y) + rng.uniform(-1, 1, x.shape)
    places = rng.choice(x.size, int(spikes * x.size), replace=False)
    heights.flat[places] += 10 ** rng.uniform(1, 9, len(places))
    good = np.hypot(x, y) <= 1
    good.flat[places] = False
    return zf.from_image(heights), good


def detrending(size, target):
    (samples, good), modes = measurement(size, 0), [*zf.modes(1), (2, 0)]
    x, y = (axis[good] for axis in square(size))
    design = np.column_stack([x**0, x, y, x * x + y * y])
    rest = (
        samples.values[good] - design @ np.linalg.lstsq(design, samples.values[good], rcond=None)[0]
    )
    return Case(
        "zfunc's fit",
        target,
        lambda: zf.detrend(samples, modes),
        lambda: zf.fit(samples, modes=modes),
        lambda ours, fit: [
            *against(lambda: rest)(ours.values[good]),
            abs(fit.residual_rms / rest.std() - 1),
        ],
        tolerance=1e-10,
    )


def despiking(size, order, target):
    samples, good = measurement(size, 0.01)
    return Case(
        "zfunc's fit",
        target,
        lambda: zf.drop_outliers(samples, order),
        lambda: zf.fit(samples, order),
        lambda ours, _: [np.mean(np.isnan(ours.values) == good), 0],
    )


def unwrapping(size, order, target):
    """Unwrap synthetic noisy phase on an annulus with struts."""
    x, y = square(size)
    r = np.hypot(x, y)
    phase = 50 * x + 20 * r**2 + np.random.default_rng(3).normal(0, 0.3, x.shape)
    is_open = (r <= 1) & (r >= 0.2) & (abs(x) > 0.02) & (abs(y) > 0.02)
    smooth = zf.from_image(np.where(is_open, phase, np.nan), unit="rad")
    wrapped = zf.from_image(np.angle(np.exp(1j * smooth.values)), unit="rad")
    return Case(
        "zfunc's fit",
        target,
        lambda: zf.unwrap(wrapped, order),
        lambda: zf.fit(smooth, order),
        lambda ours, _: [np.ptp((ours.values - phase)[is_open]) / np.ptp(phase), 0],
    )


CASES = {
    "moments and invariants, order 12, 1,000 images of 64²": lambda: features(1000, 200),
    "moments and invariants, order 12, one image of 64²": lambda: features(1, None),
    "detrend, 4 modes, 1024²": lambda: detrending(1024, 0.5),
    "detrend, 4 modes, 64²": lambda: detrending(64, None),
    "drop_outliers, order 2, 1024²": lambda: despiking(1024, 2, 0.1),
    "drop_outliers, order 10, 1024²": lambda: despiking(1024, 10, 0.1),
    "drop_outliers, order 2, 64²": lambda: despiking(64, 2, None),
    "unwrap, order 2, 1024²": lambda: unwrapping(1024, 2, 0.1),
    "unwrap, order 10, 1024²": lambda: unwrapping(1024, 10, 0.1),
}
