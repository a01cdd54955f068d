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


def image_middle(size, step):
    """The indices of some points near the middle of an image, where a plain sum is affordable."""
    return slice(size // 2 - 8 * step, size // 2 + 8 * step, step)


def nyquist_psf(size, target, obscuration=0, over=None):
    """The peer has the phase on a pupil of half the size already, and pads it."""
    w = apertures.wavefront(6, 0.1, obscuration=obscuration)
    axis, inside = pixels(size // 2)
    inside &= np.hypot(axis, axis[:, None]) >= obscuration
    if over is not None:
        # The hexagon has its corners on the x axis.
        x, y = np.abs(axis), np.abs(axis[:, None])
        inside &= np.maximum(2 * y, 3**0.5 * x + y) <= 3**0.5
    phase = 2 * np.pi * zf.evaluate(w, axis, axis[:, None], outside="extend")
    u = (np.arange(size) - size // 2) / 2
    some = image_middle(size, 4)

    def padded_fft():
        field = np.fft.fft2(inside * np.exp(1j * phase), (size, size))
        return np.fft.fftshift(np.abs(field / inside.sum()) ** 2)

    def truth():
        return np.abs(apertures.amplitude(w, u[some], u[some, None], over, size=80)) ** 2

    return Case(
        "NumPy, padded FFT",
        target,
        lambda: zf.optics.psf(w, u, u[:, None], unit="waves", over=over),
        padded_fft,
        against(truth, lambda image: image[some, some]),
        peer_tolerance=1e-2,
    )


def psf_stack(count, target):
    """The peer keeps the modes on its 128² pixels, and the matrix of its transform."""
    stack = zf.to_stack(apertures.wavefront(6, 0.1, seed) for seed in range(count))
    axis, inside = pixels(128)
    modes = zf.basis(stack.modes, axis, axis[:, None], norm="rms")
    kept = np.ascontiguousarray(2 * np.pi * modes[:, inside])
    u = (np.arange(64) - 32) / 2
    waves = np.exp(-1j * np.pi * np.outer(u, axis))
    some = image_middle(64, 4)

    def image(row):
        pupil = np.zeros(inside.shape, complex)
        pupil[inside] = np.exp(1j * (row @ kept))
        return np.abs(waves @ pupil @ waves.T / kept.shape[1]) ** 2

    def truth():
        return [
            abs(apertures.amplitude(w, u[some], u[some, None], size=80)) ** 2 for w in stack[:2]
        ]

    return Case(
        "NumPy, 128² pupil",
        target,
        lambda: zf.optics.psf(stack, u, u[:, None], unit="waves"),
        lambda: np.array([image(row) for row in stack.coefficients]),
        against(truth, lambda images: images[:2, some, some]),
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
    "psf, 128² within ±8 λ/D, order 6, against prysm": functools.partial(psf, 128, 8, *PRYSM, None),
    "psf, 512² within ±50 λ/D, order 6": functools.partial(psf, 512, 50, *NUMPY, None),
    "psf, Nyquist-sampled, 256²": functools.partial(nyquist_psf, 256, 0.1),
    "psf, Nyquist-sampled, 1024²": functools.partial(nyquist_psf, 1024, 0.15),
    "psf, Nyquist-sampled, 1024², annulus": functools.partial(
        nyquist_psf, 1024, None, obscuration=0.3
    ),
    "psf, Nyquist-sampled, 1024², hexagon": functools.partial(
        nyquist_psf, 1024, None, over=apertures.HEXAGON
    ),
    "psf, stack of 200, 64² within ±16 λ/D": functools.partial(psf_stack, 200, 1),
    "strehl, one wavefront, order 7": functools.partial(strehl, 1, None),
    "strehl, stack of 10,000, order 7": functools.partial(strehl, 10_000, 5),
}
