"""Time `differentiable` beside zernipax under jax.jit: python -m tests.benchmarks.differentiation

Both take coefficients in the peak norm and 20,000 scattered points, in float64. The gradient is
that of the sum of squares, by the coefficients, x and y. The first call includes the compilation,
and is timed in a new process. The errors are relative to NumPy's `evaluate` and `gradient`.
"""

import argparse
import importlib.metadata
import os
import platform
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
from zernipax.zernike import fourier, zernike_radial_cpu

import zfunc as zf
from tests.benchmarks.timing import duration, paired_times, seconds

jax.config.update("jax_enable_x64", True)

POINT_COUNT = 20_000
ORDERS = (10, 20)
SPEED_TARGETS = {"values": 20, "gradients": 5}
FIRST_CALL_TARGET_SECONDS = 10
TOLERANCE = 1e-11
COLUMNS = ["task", "ours", "zernipax", "ratio", "target", "first call: ours", "zernipax"]
COLUMNS += ["error: ours", "zernipax"]


def our_series(modes):
    return zf.differentiable(modes, norm="peak")


def peer_series(modes):
    n, m = np.array(modes).T

    def series(coefficients, x, y):
        radial = zernike_radial_cpu(jnp.hypot(x, y), n, m, 0)
        return (radial * fourier(jnp.arctan2(y, x)[:, None], m)) @ coefficients

    return series


SERIES = {"ours": our_series, "zernipax": peer_series}


def inputs(order):
    random = np.random.default_rng(0)
    r = np.sqrt(random.uniform(size=POINT_COUNT))
    phi = random.uniform(0, 2 * np.pi, POINT_COUNT)
    return random.normal(size=len(zf.modes(order))), r * np.cos(phi), r * np.sin(phi)


def timed_call(library, work, order):
    """Return a call that waits for its results. Nothing is compiled until it runs."""
    series = SERIES[library](zf.modes(order))
    arguments = [jnp.asarray(array) for array in inputs(order)]
    if work == "values":
        compiled = jax.jit(lambda *arrays: [series(*arrays)])
    else:
        compiled = jax.jit(jax.grad(lambda *arrays: (series(*arrays) ** 2).sum(), (0, 1, 2)))
    return lambda: jax.block_until_ready(compiled(*arguments))


def expected_results(work, order):
    coefficients, x, y = inputs(order)
    z = zf.from_vector(coefficients, scheme="ansi", norm="peak")
    values = zf.evaluate(z, x, y)
    if work == "values":
        return [values]
    by_coefficients = zf.basis(zf.modes(order), x, y, norm="peak") @ (2 * values)
    return [by_coefficients, *(2 * values * zf.evaluate(slope, x, y) for slope in zf.gradient(z))]


def largest_error(results, expected):
    pairs = zip(results, expected, strict=True)
    return max(np.abs(found - truth).max() / np.abs(truth).max() for found, truth in pairs)


def first_call_seconds(library, work, order):
    command = [sys.executable, "-m", __spec__.name, "--first-call", library, work, str(order)]
    return float(subprocess.check_output(command))


def row(work, order):
    our_first, peer_first = (first_call_seconds(library, work, order) for library in SERIES)
    calls = [timed_call(library, work, order) for library in SERIES]
    errors = [largest_error(call(), expected_results(work, order)) for call in calls]
    if not all(error <= TOLERANCE for error in errors):
        sys.exit(f"{work} at order {order}: the results disagree, with errors {errors}")
    times = paired_times(*calls)
    ratio = times[1] / times[0]
    return [
        f"{work}, order {order}",
        *map(duration, times),
        f"{ratio:.{int(ratio < 10)}f}×",
        f"{SPEED_TARGETS[work]}×" + " (missed)" * (ratio < SPEED_TARGETS[work]),
        duration(our_first) + " (missed)" * (our_first > FIRST_CALL_TARGET_SECONDS),
        duration(peer_first),
        *(f"{error:.0e}" for error in errors),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-call", nargs=3, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.first_call:
        library, work, order = options.first_call
        print(seconds(timed_call(library, work, int(order))))
        return
    packages = ("jax", "zernipax")
    versions = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in packages)
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {versions}\n")
    print("| " + " | ".join(COLUMNS) + " |\n|" + "---|" * len(COLUMNS))
    for work in SPEED_TARGETS:
        for order in ORDERS:
            print("| " + " | ".join(row(work, order)) + " |", flush=True)


if __name__ == "__main__":
    main()
