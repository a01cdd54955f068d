"""The linear algebra of a fit: a Gram matrix from moments, or a triangle from blocks of rows.

Z_i·Z_j is a series of order 2N, so the moments of the weights up to 2N fix every Σ w·Z_i·Z_j.
The polynomial density that has those moments stands in for the samples, and quadrature against
it gives the Gram matrix at a cost that does not depend on their number.

That squares the condition number. The QR factorisation does not, and needs only a block of the
design matrix at a time: the triangle of stacked triangles is the triangle of the whole.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from zfunc.exact.products import angular_product
from zfunc.ground.arrays import Array
from zfunc.kernels.families import gauss_rule
from zfunc.kernels.quadrature import profiles_of, radial_table
from zfunc.kernels.spectrum import Spectrum, column_lengths

NORMAL_CONDITION = 1e3
"""Up to here, normal equations and refinement are as accurate as QR."""
POOR_CONDITION = 1e4
SINGULAR_CONDITION = 1e13


class Solution(NamedTuple):
    """Coefficients, the inverse of the Gram matrix, and the design matrix's condition number."""

    coefficients: Array
    inverse: Array
    condition: float


def gram_from_moments(moments: Spectrum, n: Array, m: Array) -> Array:
    """Return Σ w·Z_i·Z_j for the given modes, from the moments of w up to twice their order."""
    size, obscuration = int(n.max()) + 1, moments.obscuration
    density = {
        place: column * (place + 1 + 2 * np.arange(column.shape[1]))
        for place, column in moments.columns.items()
    }
    masses = profiles_of(Spectrum(density, obscuration), size) * gauss_rule(size, obscuration)[1]
    # A negative index counts from the end, which is where the sines go.
    masses = np.concatenate([masses[:, 0], masses[:0:-1, 1]]) / 2
    radial = np.empty((len(n), size))
    for place, length in column_lengths(n, m).items():
        rows = np.abs(m) == place
        radial[rows] = radial_table(place, length, size, obscuration)[(n[rows] - place) // 2]
    signed, kinds = np.unique(m, return_inverse=True)
    gram = np.empty((len(n), len(n)))
    for first in signed.tolist():
        rule = np.array([angular_product(first, second) for second in signed.tolist()])
        coupling = (masses[rule[..., 0]] * rule[..., 1:]).sum(axis=1)
        gram[m == first] = radial[m == first] @ (radial * coupling[kinds]).T
    symmetric: Array = (gram + gram.T) / 2
    return symmetric


def condition_of_gram(gram: Array) -> float:
    """Return the design matrix's condition number, as far as its Gram matrix can tell."""
    if not np.isfinite(gram).all():
        return math.inf
    values = np.linalg.eigvalsh(gram)
    return math.sqrt(values[-1] / values[0]) if values[0] > 0 else math.inf


def triangle_of(blocks: Iterable[Array], width: int) -> Array:
    """Return the square R of the QR factorisation of blocks of rows, stacked."""
    triangle: Any = np.zeros((0, width))
    for block in blocks:
        if len(block):
            triangle = np.linalg.qr(np.concatenate([triangle, block]), mode="r")
    return np.concatenate([triangle, np.zeros((width - len(triangle), width))])


def condition_of_triangle(triangle: Array) -> float:
    """Return the condition number of the matrix that a triangle came from."""
    if not np.isfinite(triangle).all():
        return math.inf
    values = np.linalg.svd(triangle, compute_uv=False)
    return float(values[0] / values[-1]) if values[-1] > values[0] * 1e-300 else math.inf


def solve_triangle(triangle: Array) -> Solution:
    """Solve from the R of [design | values]. Past `SINGULAR_CONDITION` the arrays are empty."""
    factor = triangle[:-1, :-1]
    condition = condition_of_triangle(factor)
    if condition > SINGULAR_CONDITION:
        return Solution(np.empty(0), np.empty((0, 0)), condition)
    inverse = np.linalg.inv(factor)
    return Solution(np.linalg.solve(factor, triangle[:-1, -1]), inverse @ inverse.T, condition)
