"""Single calls on much data."""

import atexit
import functools
import os
import subprocess
import sys
import tempfile
from fractions import Fraction

import numpy as np
from galsim.zernike import Zernike as GalSimZernike
from prysm.polynomials import lstsq, zernike_nm_sequence

import zfunc as zf
from tests import reference
from tests.benchmarks.cases import Case, against, square
from tests.strategies import dense, scatter, vector


def galsim(z):
    return GalSimZernike([0, *zf.to_vector(z, scheme="noll", norm="rms")])


def prysm_basis(listed, x, y, norm=True):
    rows = zernike_nm_sequence(listed, np.hypot(x, y), np.arctan2(y, x), norm=norm)
    return np.asarray(list(rows))


def evaluation(order, points, target, **options):
    z, (x, y) = dense(order), points()
    peer, inside = galsim(z), np.flatnonzero(np.hypot(x, y) <= 1)
    probes = inside[:: max(len(inside) // 60, 1)]

    def truth():
        return [reference.value(z.terms, np.ravel(x)[i], np.ravel(y)[i]) for i in probes]

    return Case(
        "GalSim",
        target,
        lambda: zf.evaluate(z, x, y, **options),
        lambda: peer.evalCartesian(x, y),
        against(truth, lambda values: np.ravel(values)[probes]),
    )


def basis():
    listed, (x, y) = zf.modes(20), scatter(10**5)

    def truth():
        return [[reference.value({mode: 1}, x[i], y[i]) for i in range(8)] for mode in listed]

    return Case(
        "prysm",
        4,
        lambda: zf.basis(listed, x, y, norm="peak"),
        lambda: prysm_basis(listed, x, y, norm=False),
        against(truth, lambda rows: rows[:, :8]),
    )


def fit(size, order, target, scattered=False, engine="numpy"):
    """The data are a series without noise, so its coefficients are the true answer."""
    z, listed, (x, y) = dense(order, "rms"), zf.modes(order), square(size)
    inside = (np.hypot(x, y) <= 1) & (np.random.default_rng(0).random(x.shape) >= 0.05)
    values = np.full(x.shape, np.nan)
    values[inside] = vector(z, listed) @ prysm_basis(listed, x[inside], y[inside])
    if scattered:
        x, y, values = x[inside], y[inside], values[inside]

    def ours():
        samples = zf.Samples(x, y, values)
        result = zf.fit(samples, order, norm="rms", engine=engine)
        zf.residual(samples, result, engine=engine)
        return vector(result.expansion, listed)

    def theirs():
        rows = prysm_basis(listed, x, y)
        coefficients = lstsq(rows, values)
        np.subtract(values, np.tensordot(coefficients, rows, 1))
        return coefficients

    return Case("prysm", target, ours, theirs, against(lambda: vector(z, listed)))


def product(order, target):
    a, b = dense(order, "rms"), dense(order, "rms", seed=1)
    left, right = galsim(a), galsim(b)

    def noll(result):
        is_ours = isinstance(result, zf.Zernike)
        return zf.to_vector(result, scheme="noll", norm="rms") if is_ours else result[1:]

    def truth():
        peaks = (zf.renormalize(f, "peak").terms.items() for f in (a, b))
        first, second = (zf.Zernike({k: Fraction(c) for k, c in p}, "peak") for p in peaks)
        return noll(first * second)

    return Case(
        "GalSim", target, lambda: a * b, lambda: (left * right).coef, against(truth, noll), 1
    )


def exact_product():
    a, b = (
        {mode: Fraction(i + s, 7 + i % 5) for i, mode in enumerate(zf.modes(10))} for s in (1, 2)
    )
    first, second = zf.Zernike(a, "peak"), zf.Zernike(b, "peak")
    return Case(
        "the paper's sums",
        30,
        lambda: first * second,
        lambda: reference.product(a, b),
        lambda ours, theirs: [float(ours.terms != theirs)] * 2,
    )


def annulus(work, obscuration, points):
    x, y = points()
    samples = zf.Samples(x, y, np.cos(x + y))

    def call(hole):
        if work == "fit":
            return functools.partial(zf.fit, samples, 10, pupil=zf.Pupil(obscuration=hole))
        return functools.partial(zf.evaluate, dense(20, "rms", hole), x, y)

    return Case("zfunc on a circle", 1 / 3, call(obscuration), call(0), lambda *results: [])


def stack():
    listed, (x, y) = zf.modes(10), square(128)
    inside = (np.hypot(x, y) <= 1).ravel()
    design = prysm_basis(listed, x, y).reshape(len(listed), -1)
    truth = np.random.default_rng(0).normal(size=(10_000, len(listed)))
    frames = (truth @ np.where(inside, design, np.nan)).reshape(-1, 128, 128)
    inverse = np.linalg.pinv(design[:, inside])
    return Case(
        "pseudo-inverse",
        1 / 1.5,
        lambda: zf.fit_stack(zf.Samples(x, y, frames), 10, norm="rms"),
        lambda: frames.reshape(len(frames), -1).compress(inside, axis=1) @ inverse,
        against(lambda: truth),
    )


def table():
    handle, path = tempfile.mkstemp(".txt")
    atexit.register(os.remove, path)
    numbers = np.random.default_rng(0).integers(-(10**6), 10**6, (10**6, 3)) / 10**6
    with os.fdopen(handle, "w") as file:
        np.savetxt(file, numbers, "%.6f")
    return Case(
        "numpy.loadtxt",
        1 / 1.5,
        lambda: zf.read_samples(path).values,
        lambda: np.loadtxt(path)[:, 2],
        against(lambda: numbers[:, 2]),
    )


def start():
    def importing(name):
        return functools.partial(subprocess.check_call, [sys.executable, "-c", f"import {name}"])

    return Case(
        "import numpy",
        None,
        importing("zfunc; zfunc.Zernike, zfunc.Samples, zfunc.Fit"),
        importing("numpy"),
        lambda *results: [],
    )


def grid():
    return square(1024)


def million():
    return scatter(10**6)


CASES = {
    "evaluate, 1024² grid, order 10": lambda: evaluation(10, grid, 8),
    "evaluate, 1024² grid, order 20": lambda: evaluation(20, grid, 10),
    "evaluate, 10⁶ points, order 10": lambda: evaluation(10, million, 1),
    "evaluate, 10⁶ points, order 20": lambda: evaluation(20, million, 1),
    "evaluate, 10⁶ points, order 10, numba": lambda: evaluation(10, million, 4, engine="numba"),
    "evaluate, 10⁶ points, order 20, numba": lambda: evaluation(20, million, 5, engine="numba"),
    "evaluate, one point, order 6": lambda: evaluation(6, lambda: (0.3, -0.4), 1),
    "evaluate, 10⁶ points, order 4": lambda: evaluation(4, million, None),
    "basis, 10⁵ points, order 20": basis,
    "fit, 1024² map with holes, order 10": lambda: fit(1024, 10, 100),
    "fit, that map as a list of points": lambda: fit(1024, 10, 20, scattered=True),
    "fit, that map as a list of points, numba": lambda: fit(
        1024, 10, 50, scattered=True, engine="numba"
    ),
    "product, order 10 × 10": lambda: product(10, 15),
    "product, order 20 × 20": lambda: product(20, 100),
    "exact product, order 10 × 10": exact_product,
    "annulus 0.6, evaluate, grid": lambda: annulus("evaluate", 0.6, grid),
    "annulus 0.9, evaluate, grid": lambda: annulus("evaluate", 0.9, grid),
    "annulus 0.98, evaluate, grid": lambda: annulus("evaluate", 0.98, grid),
    "annulus 0.6, evaluate, points": lambda: annulus("evaluate", 0.6, million),
    "annulus 0.6, fit, grid": lambda: annulus("fit", 0.6, grid),
    "annulus 0.6, fit, points": lambda: annulus("fit", 0.6, million),
    "fit_stack, 10,000 frames of 128², order 10": stack,
    "read a table of 10⁶ rows": table,
    "start Python and import": start,
}
