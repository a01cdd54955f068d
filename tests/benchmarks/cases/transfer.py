"""The MTF on a grid of frequencies, beside the autocorrelation of a pupil's pixels by FFTs."""

import functools

import numpy as np

import zfunc as zf
from tests import apertures
from tests.benchmarks.cases import Case, against


def mtf(size, hole, target):
    """The peer has the modes on its pixels already. Its lags are the frequencies of our grid."""
    w = apertures.wavefront(6, 0.1, obscuration=hole)
    pixel_count = max(size, 128)
    axis = (np.arange(pixel_count) + 0.5) * (2 / pixel_count) - 1
    radii = np.hypot(axis, axis[:, None])
    is_open = (hole <= radii) & (radii <= 1)
    modes = zf.modes(6)
    basis = zf.basis(modes, axis, axis[:, None], norm="rms", obscuration=hole)
    kept = np.ascontiguousarray(2 * np.pi * basis[:, is_open])
    coefficients = zf.to_vector(w, scheme="ansi", norm="rms")
    f = (np.arange(size) - size // 2) * (2 / size)
    some = slice(size // 16, None, size // 4)

    def by_ffts():
        field = np.zeros((2 * pixel_count, 2 * pixel_count), complex)
        field[:pixel_count, :pixel_count][is_open] = np.exp(1j * (coefficients @ kept))
        correlation = np.abs(np.fft.ifft2(np.abs(np.fft.fft2(field)) ** 2))
        step = 2 * pixel_count // size
        return np.fft.fftshift(correlation[::step, ::step]) / correlation[0, 0]

    def truth():
        return [
            [abs(apertures.otf_by_arcs(w, complex(fx, fy))) for fx in f[some]] for fy in f[some]
        ]

    return Case(
        f"NumPy, two FFTs of {2 * pixel_count}²",
        target,
        lambda: zf.optics.mtf(w, f, f[:, None], unit="waves"),
        by_ffts,
        against(truth, lambda values: values[some, some]),
        peer_tolerance=1e-2,
        tolerance=1e-10,
    )


CASES = {
    "mtf, 128² frequencies, order 6": functools.partial(mtf, 128, 0, 0.02),
    "mtf, 128² frequencies, order 6, annulus": functools.partial(mtf, 128, 0.3, None),
    "mtf, 512² frequencies, order 6": functools.partial(mtf, 512, 0, None),
}
