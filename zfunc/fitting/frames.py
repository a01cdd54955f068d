"""Least squares for many frames on one set of points.

With zeros in the gaps, one matrix product gives every frame's right-hand side. What differs
between frames is the Gram matrix, and a pattern of gaps changes it only by the rows that are
missing. Each pattern is factorised once. One that would lose digits goes to QR.
"""

import functools
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from zfunc.fitting.least_squares import Inverse, condition_of_triangle, inverse_of
from zfunc.ground.arrays import Array

DESIGN_ENTRIES = 2**26
"""The largest design matrix to hold, and about as much again for kept factorisations."""


class _Orthogonal(NamedTuple):
    """The weighted Q of the design matrix, and its R."""

    matrix: Array
    triangle: Array
    condition: float


class FrameSolver:
    """Solves for blocks of frames, given the design matrix with one row a mode.

    ``mean_square`` is the largest of any mode over the pupil.
    """

    def __init__(self, design: Array, weights: Array | None, mean_square: float) -> None:
        self._design, self._mean_square = design, mean_square
        self._weights = np.ones(design.shape[1]) if weights is None else weights
        self._weighted = design if weights is None else design * weights
        self._gram = self._weighted @ design.T
        kept = max(DESIGN_ENTRIES // max(design.size, len(design) ** 2), 1)
        self._shared = functools.lru_cache(maxsize=min(kept, 1024))(self._for_gaps)

    def _for_gaps(self, packed: bytes) -> Inverse | _Orthogonal | None:
        gaps = np.unpackbits(np.frombuffer(packed, np.uint8), count=len(self._weights)) > 0
        gram = self._gram - self._weighted[:, gaps] @ self._design[:, gaps].T
        size = max(self._gram.max(), self._weights.sum() * self._mean_square)
        return inverse_of(gram, size) or self._for_weights(np.where(gaps, 0.0, self._weights))

    def _for_weights(self, weights: Array) -> Inverse | _Orthogonal | None:
        if np.count_nonzero(weights) < len(self._design):
            return None
        size, roots = weights.sum() * self._mean_square, np.sqrt(weights)
        rows = self._design * roots
        if inverse := inverse_of(rows @ rows.T, size):
            return inverse
        orthogonal, triangle = np.linalg.qr(rows.T)
        if (condition := condition_of_triangle(triangle, size)) == math.inf:
            return None
        return _Orthogonal(orthogonal * roots[:, None], triangle, condition)

    def solve(self, frames: Array, weights: Array | None) -> tuple[Array, Array]:
        """Return coefficients and condition numbers. ``weights`` are the frames' own, if any.

        ``frames`` is overwritten. A frame that cannot be fitted gives NaN.
        """
        gaps = np.isnan(frames) if weights is None else np.isnan(frames) | ~(weights > 0)
        if gaps.any():
            np.copyto(frames, 0.0, where=gaps)
        weights = None if weights is None else np.where(gaps, 0.0, weights)
        groups = defaultdict(list)
        for row, pattern in enumerate(np.packbits(gaps, axis=1) if weights is None else weights):
            groups[pattern.tobytes()].append(row)
        sums = (frames if weights is None else frames * weights) @ self._weighted.T
        result, conditions = np.full(sums.shape, np.nan), np.full(len(frames), np.inf)
        for key, rows in groups.items():
            factors = self._shared(key) if weights is None else self._for_weights(weights[rows[0]])
            if factors is None:
                continue
            conditions[rows] = factors.condition
            if isinstance(factors, _Orthogonal):
                result[rows] = np.linalg.solve(
                    factors.triangle, (frames[rows] @ factors.matrix).T
                ).T
                continue
            result[rows] = sums[rows] @ factors.matrix
            for _ in range(factors.refinements):
                shares = ~gaps[rows] if weights is None else weights[rows]
                residuals = (frames[rows] - result[rows] @ self._design) * shares
                result[rows] += residuals @ self._weighted.T @ factors.matrix
        return result, conditions
