"""Small calls in a loop. Each call gets other coefficients, points or data than the one before."""

import itertools

import numpy as np
from galsim.zernike import Zernike as GalSimZernike
from galsim.zernike import zernikeBasis

import zfunc as zf
from tests.benchmarks.cases import Case, square
from tests.strategies import scatter

NOLL = {"scheme": "noll", "norm": "rms"}


def count_of(order):
    return (order + 1) * (order + 2) // 2


def draws(*shape):
    return np.random.default_rng(0).normal(size=shape)


def looped(peer, target, ours, theirs, inputs, pick=np.asarray, peer_pick=None):
    """Feed both the inputs in turn. The error is the gap between them, on the first input."""

    def errors(*_):
        mine, other = pick(ours(inputs[0])), (peer_pick or pick)(theirs(inputs[0]))
        return [np.abs(mine - other).max() / np.abs(other).max(), None]

    turns = [map(function, itertools.cycle(inputs)).__next__ for function in (ours, theirs)]
    return Case(peer, target, *turns, errors, tolerance=1e-9)


def points(count, order, target, engine="numpy"):
    vector = draws(count_of(order))
    z, peer = zf.from_vector(vector, **NOLL), GalSimZernike([0, *vector])
    return looped(
        "GalSim",
        target,
        lambda at: zf.evaluate(z, *at, engine=engine),
        lambda at: peer.evalCartesian(*at),
        [scatter(count, seed=seed) for seed in range(4)],
    )


def padded(order):
    """Pairs of a vector, and the same for GalSim, which does not use its element 0."""
    return [(vector, np.array([0, *vector])) for vector in draws(4, count_of(order))]


def grid(size, order, target):
    x, y = square(size)
    return looped(
        "GalSim",
        target,
        lambda c: zf.evaluate(zf.from_vector(c[0], **NOLL), x, y),
        lambda c: GalSimZernike(c[1])(x, y),
        padded(order),
        lambda values: values[np.hypot(x, y) <= 1],
    )


def discs(size, count):
    x, y = square(size)
    inside = np.hypot(x, y) <= 1
    return x, y, inside, np.where(inside, draws(count, size, size), np.nan)


def noll(z):
    return zf.to_vector(z, **NOLL)


def one_fit(size, order, target):
    x, y, inside, frames = discs(size, 4)

    def theirs(frame):
        rows = zernikeBasis(count_of(order), x[inside], y[inside])[1:]
        return np.linalg.lstsq(rows.T, frame[inside], rcond=None)[0]

    def ours(frame):
        return zf.fit(zf.Samples(x, y, frame), order, norm="rms").expansion

    return looped("GalSim, lstsq", target, ours, theirs, list(frames), noll, np.asarray)


def kept_inverse(order, x, y):
    return np.linalg.pinv(zernikeBasis(count_of(order), x, y)[1:].T)


def frame_by_frame(size, order, target):
    x, y, inside, frames = discs(size, 4)
    inverse = np.ascontiguousarray(kept_inverse(order, x[inside], y[inside]))
    ours = zf.fitter(x, y, order, norm="rms")
    return looped(
        "pseudo-inverse",
        target,
        ours,
        lambda f: inverse @ f[inside],
        list(frames),
        noll,
        np.asarray,
    )


def frames_at_once():
    x, y, inside, frames = discs(128, 1000)
    inverse, ours = kept_inverse(10, x[inside], y[inside]).T, zf.fitter(x, y, 10, norm="rms")

    def theirs(stack):
        return stack.reshape(len(stack), -1).compress(inside.ravel(), axis=1) @ inverse

    return looped("pseudo-inverse", 1.5, ours, theirs, [frames, -frames], noll, np.asarray)


def vector_by_vector(size, order, target):
    (x, y), count = square(size), count_of(order)
    rows = (zernikeBasis(count, x, y)[1:] * (np.hypot(x, y) <= 1)).reshape(count, -1)
    ours = zf.evaluator(x, y, modes=zf.first_modes(count), norm="rms")
    return looped("stored basis", target, ours, lambda c: c @ rows, list(draws(4, count)), np.ravel)


def lenslets():
    (x, y), units = scatter(200), [GalSimZernike(row) for row in np.eye(37)[2:]]
    inverse = np.linalg.pinv([[*unit.gradX(x, y), *unit.gradY(x, y)] for unit in units])
    ours = zf.slope_fitter(x, y, modes=zf.first_modes(36), norm="rms")
    return looped(
        "pseudo-inverse",
        0.5,
        lambda slopes: ours(*slopes[1:]),
        lambda slopes: slopes[0] @ inverse,
        [(np.hstack(pair), *pair) for pair in draws(2, 2, 5000, 200)],
        lambda stack: stack.coefficients,
        np.asarray,
    )


def gradient():
    def theirs(c):
        z = GalSimZernike(c[1])
        return z.gradX, z.gradY

    return looped(
        "GalSim",
        0.4,
        lambda c: zf.gradient(zf.from_vector(c[0], **NOLL)),
        theirs,
        padded(7),
        lambda pair: np.array([noll(z) for z in pair]),
        lambda pair: np.array([z.coef[1:] for z in pair]),
    )


def smaller_pupil():
    """The pupil changes too, so that no call finds its matrix ready."""
    inputs = [(rows, zf.Pupil(3 + k * 1e-6)) for k, rows in enumerate([draws(1000, 36)] * 5000)]

    def ours(given):
        return zf.change_pupil(zf.from_vector(given[0], **NOLL), zf.Pupil(4), given[1])

    def theirs(given):
        pupils = zf.Pupil(4), given[1]
        return [zf.change_pupil(zf.from_vector(row, **NOLL), *pupils) for row in given[0]]

    return looped("zfunc in a loop", 30, ours, theirs, inputs, lambda z: noll(zf.to_stack(z)))


CASES = {
    "loop: evaluate, 100 points, order 4": lambda: points(100, 4, 0.6),
    "loop: evaluate, 100 points, order 10": lambda: points(100, 10, 0.5),
    "loop: evaluate, 100 points, order 10, numba": lambda: points(100, 10, 2, "numba"),
    "loop: evaluate, 3,000 points, order 7": lambda: points(3000, 7, 1),
    "loop: evaluate, 3,000 points, order 7, numba": lambda: points(3000, 7, 2.5, "numba"),
    "loop: from_vector and evaluate, 64² grid, order 7": lambda: grid(64, 7, 1.5),
    "loop: from_vector and evaluate, 128² grid, order 7": lambda: grid(128, 7, 3),
    "loop: from_vector and evaluate, 256² grid, order 10": lambda: grid(256, 10, 4),
    "loop: fit, 16², order 4": lambda: one_fit(16, 4, 1),
    "loop: fit, 64², order 7": lambda: one_fit(64, 7, 8),
    "loop: fitter, a frame of 64², order 7": lambda: frame_by_frame(64, 7, 1),
    "loop: fitter, a frame of 256², order 10": lambda: frame_by_frame(256, 10, 4),
    "loop: fitter, 1,000 frames of 128², order 10": frames_at_once,
    "loop: evaluator, a vector, 128², order 10": lambda: vector_by_vector(128, 10, 1.5),
    "loop: slope_fitter, 5,000 frames of 200 lenslets": lenslets,
    "loop: from_vector and gradient, order 7": gradient,
    "loop: change_pupil, a stack of 1,000, order 7": smaller_pupil,
}
