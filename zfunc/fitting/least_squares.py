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

POOR_CONDITION = 1e4
_SINGULAR_CONDITION = 1e13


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


class Inverse(NamedTuple):
    """An inverse Gram matrix, and how often to refine on the residual to be as accurate as QR."""

    matrix: Array
    condition: float
    refinements: int


def inverse_of(gram: Array, size: float) -> Inverse | None:
    """Invert a Gram matrix, or return None if the normal equations would lose too many digits.

    ``size`` is that of the numbers from which the matrix was summed. Its rounding goes by that,
    even where the modes are small on the samples and the matrix is far smaller.
    """
    if not np.isfinite(gram).all():
        return None
    lowest, highest = np.linalg.eigvalsh(gram)[[0, -1]].tolist()
    loss = max(highest, float(size)) / lowest if lowest > 0 else math.inf
    if not loss <= 1e6:
        return None
    inverse = np.linalg.inv(gram)
    refinements = (loss > 1e2) + (loss > 1e4)
    return Inverse((inverse + inverse.T) / 2, math.sqrt(highest / lowest), refinements)


def triangle_of(blocks: Iterable[Array], width: int) -> Array:
    """Return the square R of the QR factorisation of blocks of rows, stacked."""
    triangle: Any = np.zeros((0, width))
    for block in blocks:
        if len(block):
            triangle = np.linalg.qr(np.concatenate([triangle, block]), mode="r")
    return np.concatenate([triangle, np.zeros((width - len(triangle), width))])


def condition_of_triangle(triangle: Array, size: float) -> float:
    """Return the condition number of the matrix that a triangle came from; infinite if singular.

    ``size`` is the Σ w·Z² of a mode that the samples see well. Against it, a lone mode that
    vanishes on all of them is singular too.
    """
    if not np.isfinite(triangle).all():
        return math.inf
    highest, lowest = np.linalg.svd(triangle, compute_uv=False)[[0, -1]].tolist()
    is_regular = lowest * _SINGULAR_CONDITION > max(highest, math.sqrt(size))
    return highest / lowest if is_regular else math.inf


def solve_triangle(triangle: Array, size: float) -> Solution | None:
    """Solve from the R of [design | values], or return None if the design is singular."""
    factor = triangle[:-1, :-1]
    if (condition := condition_of_triangle(factor, size)) == math.inf:
        return None
    inverse = np.linalg.inv(factor)
    return Solution(np.linalg.solve(factor, triangle[:-1, -1]), inverse @ inverse.T, condition)
