"""The error of each library against the order."""

import warnings

import numpy as np
from matplotlib.figure import Figure

import zfunc as zf
from tests import reference
from tests.benchmarks.cases.large_calls import galsim, prysm_basis

ORDERS = [2, 4, 6, 10, 14, 20, 28, 40, 56, 80, 120, 200, 320, 500, 800, 1200, 1600, 2000]
RADII = np.array([0, 0.2, 0.36, 0.6, 0.77, 0.9, 0.99, 1])
X, Y = RADII * np.cos(0.3), RADII * np.sin(0.3)

# GalSim's tables take minutes and gigabytes long after its digits are gone.
LIBRARIES = {
    "GalSim": (56, lambda mode: galsim(zf.term(*mode, norm="peak")).evalCartesian(X, Y)),
    "prysm": (2000, lambda mode: prysm_basis([mode], X, Y, norm=False)[0]),
    "zfunc": (2000, lambda mode: zf.evaluate(zf.term(*mode, norm="peak"), X, Y)),
}


def worst_error(evaluate, n):
    listed = [(n, 0), (n, 2 * (n // 6)), (n, n)]
    truth = [[reference.value({mode: 1}, *at) for at in zip(X, Y, strict=True)] for mode in listed]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return np.abs(np.array([evaluate(mode) for mode in listed]) - truth).max()


def draw_errors(path):
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    ax = figure.add_subplot(xscale="log", yscale="log", xlabel="order n", ylabel="largest error")
    for name, (highest, evaluate) in LIBRARIES.items():
        orders = np.array([n for n in ORDERS if n <= highest])
        errors = np.array([worst_error(evaluate, int(n)) for n in orders])
        (line,) = ax.plot(orders, errors, "o-", markersize=3, label=name)
        if (failed := orders[~np.isfinite(errors)]).size:
            ax.plot(
                failed, [1] * len(failed), "x", color=line.get_color(), label=f"{name}: not finite"
            )
    ax.plot(ORDERS, 2e-16 * (np.array(ORDERS) + 10) ** 2, "k:", label="zfunc's bound")
    ax.set_title("Single modes in the peak norm, against high-precision values", size=10)
    ax.legend()
    figure.savefig(path, dpi=110)
