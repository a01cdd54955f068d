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

from zfunc.ground.arrays import Array
from zfunc.kernels import least_squares

DESIGN_ENTRIES = 2**26
"""The largest design matrix to hold, and about as much again for kept factorisations."""

_PLAIN_CONDITION = 30


class _Factors(NamedTuple):
    """The inverse Gram matrix; or after QR, the weighted Q in its place, and R."""

    condition: float
    inverse: Array | None = None
    triangle: Array | None = None


class FrameSolver:
    """Solves for blocks of frames, given the design matrix with one row a mode."""

    def __init__(self, design: Array, weights: Array | None) -> None:
        self._design = design
        self._weights = np.ones(design.shape[1]) if weights is None else weights
        self._weighted = design if weights is None else design * weights
        self._gram = self._weighted @ design.T
        kept = max(DESIGN_ENTRIES // max(design.size, 1), 1)
        self._shared = functools.lru_cache(maxsize=min(kept, 1024))(self._for_gaps)

    def _for_gaps(self, packed: bytes) -> _Factors:
        gaps = np.unpackbits(np.frombuffer(packed, np.uint8), count=len(self._weights)) > 0
        weights = np.where(gaps, 0.0, self._weights)
        if 2 * weights.sum() < self._weights.sum():  # the difference below would cancel
            return self._factors(weights)
        return self._factors(
            weights, self._gram - self._weighted[:, gaps] @ self._design[:, gaps].T
        )

    def _factors(self, weights: Array, gram: Array | None = None) -> _Factors:
        if np.count_nonzero(weights) < len(self._design):
            return _Factors(math.inf)
        gram = (self._design * weights) @ self._design.T if gram is None else gram
        condition = least_squares.condition_of_gram(gram)
        if condition <= least_squares.NORMAL_CONDITION:
            return _Factors(condition, np.linalg.inv(gram))
        roots = np.sqrt(weights)
        orthogonal, triangle = np.linalg.qr((self._design * roots).T)
        condition = least_squares.condition_of_triangle(triangle)
        return _Factors(condition, orthogonal * roots[:, None], triangle)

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
        result, conditions = np.full(sums.shape, np.nan), np.empty(len(frames))
        for key, rows in groups.items():
            factors = self._shared(key) if weights is None else self._factors(weights[rows[0]])
            condition, inverse, triangle = factors
            conditions[rows] = condition
            if inverse is None or condition > least_squares.SINGULAR_CONDITION:
                continue
            if triangle is not None:
                result[rows] = np.linalg.solve(triangle, (frames[rows] @ inverse).T).T
                continue
            result[rows] = sums[rows] @ inverse
            if condition > _PLAIN_CONDITION:
                shares = ~gaps[rows] if weights is None else weights[rows]
                residuals = (frames[rows] - result[rows] @ self._design) * shares
                result[rows] += residuals @ self._weighted.T @ inverse
        return result, conditions
