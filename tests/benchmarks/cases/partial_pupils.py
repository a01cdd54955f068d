"""Fits whose samples fill only part of the pupil, and fits with a prior."""

import warnings

import numpy as np

import zfunc as zf
from tests.benchmarks.cases import Case, square
from tests.strategies import dense, scatter, vector


def hexagon(x, y):
    return (abs(y) <= 3**0.5 / 2) & (3**0.5 * abs(x) + abs(y) <= 3**0.5)


def partly_filled(is_open, order, target):
    x, y = square(1024)
    z = dense(order, "rms")
    disc = zf.evaluate(z, x, y, outside="nan")
    disc[np.random.default_rng(0).random(disc.shape) < 0.02] = np.nan
    part = np.where(is_open(x, y), disc, np.nan)

    def fit(values):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", zf.ZfuncWarning)
            return zf.fit(zf.Samples(x, y, values), order, pupil=zf.Pupil(), norm="rms")

    def errors(*fits):
        truth = vector(z, zf.modes(order))
        return [np.abs(vector(f.expansion, f.modes) - truth).max() / abs(truth).max() for f in fits]

    return Case(
        "zfunc on a filled circle",
        target,
        lambda: fit(part),
        lambda: fit(disc),
        errors,
        tolerance=1e-8,
    )


def slopes_with_a_prior():
    (x, y), modes = scatter(200), zf.first_modes(36)[1:]
    prior = zf.optics.turbulence_covariance(modes, 10, unit="rad")
    dx, dy = np.random.default_rng(0).normal(size=(2, 200))
    ours, plain = (
        zf.slope_fitter(x, y, modes=modes, norm="rms", pupil=zf.Pupil(), prior=p)
        for p in (prior, None)
    )
    return Case(
        "zfunc without a prior", 0.95, lambda: ours(dx, dy), lambda: plain(dx, dy), lambda *_: []
    )


CASES = {
    "fit, 1024², data on a hexagon, order 20": lambda: partly_filled(hexagon, 20, 0.1),
    "fit, 1024², data with an obscuration of 0.4, order 30": lambda: partly_filled(
        lambda x, y: np.hypot(x, y) >= 0.4, 30, None
    ),
    "loop: slope_fitter with a prior, a frame of 200 lenslets": slopes_with_a_prior,
}
