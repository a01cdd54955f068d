"""Images of a point, beside sums over the pixels of a pupil."""

import functools

import numpy as np

import zfunc as zf
from tests import apertures
from tests.benchmarks.cases import Case, against


def pixels(size):
    """The centres of the pixels across the pupil, and which of them lie inside."""
    axis = (np.arange(size) + 0.5) * (2 / size) - 1
    return axis, np.hypot(axis, axis[:, None]) <= 1


def matrix_transform(phase, u):
    axis, inside = pixels(len(phase))

    def image():
        waves = np.exp(-1j * np.pi * np.outer(u, axis))
        return np.abs(waves @ (inside * np.exp(1j * phase)) @ waves.T / inside.sum()) ** 2

    return image


def prysm_transform(phase, u):
    from prysm.fttools import mdft

    (_, inside), oversampling = pixels(len(phase)), 1 / (u[1] - u[0])

    def image():
        field = mdft.dft2(inside * np.exp(1j * phase), oversampling, len(u))
        return np.abs(field * (len(phase) * oversampling / inside.sum())) ** 2

    return image


def psf(size, reach, peer, transform, target):
    """The peer has the phase on its 256² pixels already."""
    w, (axis, _) = apertures.wavefront(6, 0.1), pixels(256)
    u = (np.arange(size) - size // 2) * (2 * reach / size)
    phase = 2 * np.pi * zf.evaluate(w, axis, axis[:, None])
    some = slice(None, None, size // 16)

    def truth():
        return np.abs(apertures.amplitude(w, u[some], u[some, None], size=80)) ** 2

    return Case(
        peer,
        target,
        lambda: zf.optics.psf(w, u, u[:, None], unit="waves"),
        transform(phase, u),
        against(truth, lambda image: image[some, some]),
        peer_tolerance=1e-2,
    )


def strehl(count, target):
    listed, (axis, inside) = zf.modes(7), pixels(128)
    rows = np.random.default_rng(0).normal(size=(count, len(listed)))
    rows *= 0.1 / np.linalg.norm(rows[:, 1:], axis=1, keepdims=True)
    stack = zf.Stack(rows, listed, "rms")
    kept = np.ascontiguousarray(
        2 * np.pi * zf.basis(listed, axis, axis[:, None], norm="rms")[:, inside]
    )

    def truth():
        return [abs(apertures.amplitude(w, 0, 0, size=60)) ** 2 for w in stack[:20]]

    return Case(
        "NumPy, 128² pupil",
        target,
        lambda: zf.optics.strehl(stack, unit="waves"),
        lambda: np.array([abs(np.exp(1j * (row @ kept)).mean()) ** 2 for row in rows]),
        against(truth, lambda ratios: ratios[:20]),
        peer_tolerance=1e-2,
    )


NUMPY, PRYSM = ("NumPy, 256² pupil", matrix_transform), ("prysm, 256² pupil", prysm_transform)
CASES = {
    "psf, 128² within ±8 λ/D, order 6": functools.partial(psf, 128, 8, *NUMPY, 1),
    "psf, the same beside prysm": functools.partial(psf, 128, 8, *PRYSM, None),
    "psf, 512² within ±50 λ/D, order 6": functools.partial(psf, 512, 50, *NUMPY, None),
    "strehl, one wavefront, order 7": functools.partial(strehl, 1, None),
    "strehl, stack of 10,000, order 7": functools.partial(strehl, 10_000, 5),
}
