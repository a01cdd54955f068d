"""Functions of a whole stack, beside the few lines of NumPy that a user would write."""

import numpy as np

import zfunc as zf
from tests import apertures
from tests.benchmarks.cases import Case, against
from tests.benchmarks.cases.optics import pixels


def peak_to_valley(count, target):
    """The peer keeps the modes on its 128² pixels."""
    stack = zf.to_stack(apertures.wavefront(6, 0.1, seed) for seed in range(count))
    axis, inside = pixels(128)
    kept = np.ascontiguousarray(zf.basis(stack.modes, axis, axis[:, None], norm="rms")[:, inside])

    def truth():
        """Search a fine polar grid. Its own error is about 1e-6."""
        r = np.cos(np.linspace(0, np.pi / 2, 1000))
        phi = np.linspace(0, 2 * np.pi, 8000)[:, None]
        return [np.ptp(zf.evaluate_polar(w, r, phi)) for w in stack[:3]]

    return Case(
        "NumPy, 128² pupil",
        target,
        lambda: zf.peak_to_valley(stack),
        lambda: np.ptp(stack.coefficients @ kept, axis=1),
        against(truth, lambda ranges: ranges[:3]),
        peer_tolerance=0.1,
        tolerance=1e-5,
    )


def wide_stack(function, target):
    """The peer multiplies by two arrays of factors that it keeps, and adds the products."""
    modes = zf.modes(60)
    rows = np.random.default_rng(0).normal(size=(1000, len(modes)))
    stack = zf.Stack(rows, modes, "rms")
    first, second = rows[:2]

    def errors(ours, _):
        expected = zf.to_stack(function(z) for z in stack[:3]).coefficients
        return [np.abs(ours.coefficients[:3] - expected).max() / np.abs(expected).max(), None]

    return Case(
        "NumPy, simple arithmetic",
        target,
        lambda: function(stack),
        lambda: rows * first + rows * second,
        errors,
    )


def turbulence(order):
    modes = zf.modes(order)[1:]
    return Case(
        "NumPy, normal draws",
        None,
        lambda: zf.optics.turbulence(modes, 10, 1000, seed=0, unit="rad"),
        lambda: np.random.default_rng(0).standard_normal((1000, len(modes))),
        lambda *_: [],
    )


CASES = {
    "peak_to_valley, stack of 200, order 6": lambda: peak_to_valley(200, 0.2),
    "renormalize, 1,000 rows of 1,891 modes": lambda: wide_stack(
        lambda z: zf.renormalize(z, "peak"), 0.2
    ),
    "rotate, 1,000 rows of 1,891 modes": lambda: wide_stack(lambda z: zf.rotate(z, 0.3), 0.2),
    "turbulence, 1,000 rows of 5,150 modes": lambda: turbulence(100),
}
