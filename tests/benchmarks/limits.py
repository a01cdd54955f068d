"""Time dense work at each stated limit, once: python -m tests.benchmarks.limits"""

import time
from fractions import Fraction

import numpy as np

import zfunc as zf
from tests.strategies import dense, scatter


def exact(order, norm="peak"):
    return zf.Zernike(
        {mode: Fraction(i % 19 - 9.5) for i, mode in enumerate(zf.modes(order))}, norm
    )


def grid(size):
    return zf.from_image(np.random.default_rng(0).normal(size=(size, size)))


WORK = {
    "evaluate order 2000 at 100 points": lambda: (zf.evaluate, dense(2000), *scatter(100)),
    "float product, order 100 × 100": lambda: (zf.multiply, dense(100), dense(100)),
    "float product, order 1000 × 1000": lambda: (zf.multiply, dense(1000), dense(1000)),
    "exact product, peak, order 100 × 100": lambda: (zf.multiply, exact(100), exact(100)),
    "exact product, peak, order 200 × 200": lambda: (zf.multiply, exact(200), exact(200)),
    "exact product, rms, order 30 × 30": lambda: (zf.multiply, exact(30, "rms"), exact(30, "rms")),
    "exact to_polynomial, peak, order 250": lambda: (zf.to_polynomial, exact(250)),
    "exact to_zernike, order 250": lambda: (zf.to_zernike, zf.to_polynomial(exact(250))),
    "exact to_polynomial, rms, order 250": lambda: (zf.to_polynomial, exact(250, "rms")),
    "float change_pupil, order 250": lambda: (
        zf.change_pupil,
        dense(250),
        zf.Pupil(),
        zf.Pupil(0.5, (0.1, 0.2)),
    ),
    "peak_to_valley, order 250": lambda: (zf.peak_to_valley, dense(250)),
    "fit order 100 to a 1024² map": lambda: (zf.fit, grid(1024), 100),
}

if __name__ == "__main__":
    for name, prepare in WORK.items():
        function, *arguments = prepare()
        start = time.perf_counter()
        function(*arguments)
        print(f"| {name} | {time.perf_counter() - start:.2g} s |", flush=True)
