"""Frames at one set of points: the solver's work on the points is done once and kept.

What differs between frames is the pattern of their gaps. Each pattern is factorised when it first
comes, and the latest are kept. A frame then costs the moments of its values and a small product.
"""

import copy
import functools
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from zfunc.fitting import doubts
from zfunc.fitting.doubts import Tally
from zfunc.fitting.gram import Gram, gram_of, gram_of_rows, pulled, used_points
from zfunc.fitting.parts import Part, placed, prepared
from zfunc.fitting.solver import Inverse, by_qr, design_rows, inverse_of, solution_by
from zfunc.fitting.solving import Problem, UnderdeterminedError, slope_transfers
from zfunc.ground.arrays import Array, all_finite, cleared, read_only
from zfunc.ground.cache import Shelf
from zfunc.ground.door import widened
from zfunc.kernels.grid import SeparablePlan
from zfunc.kernels.scattered import MANY, MatrixPlan, Plan, kept_budget
from zfunc.records.samples import check_entries

DESIGN_ENTRIES = 2**26
"""The largest matrix of the modes that is formed for a run of frames."""

# Frames go in blocks that stay in the cache, unless a matrix product needs more to run well.
_BLOCK_ENTRIES = 2**16
_MATRIX_FRAMES = 256
_MOST_BLOCK_ENTRIES = 2**22
# Up to the condition number at which a fit warns, refinement spares each frame a QR.
_MOST_LOSS = 1e8


class Pattern(NamedTuple):
    """What is known for one pattern of gaps. Each list has an entry for each channel.

    ``masks`` have all bits set at the used samples, or are None if all are used. ``matrices`` are
    the pseudo-inverse, where that is quicker. ``has_spare`` says that some data are not used.
    """

    parts: list[Part]
    masks: list[Array | None]
    inverse: Inverse
    matrices: list[Array] | None
    has_spare: bool
    tally: Tally


class Run(NamedTuple):
    """The coefficients of frames, NaN where they failed; their worst condition; their counts."""

    rows: Array
    condition: float
    tally: Tally


class FrameSolver:
    """Fits values, or with ``slopes`` their two derivatives, at fixed points and weights."""

    def __init__(
        self,
        problem: Problem,
        x: Array,
        y: Array,
        weights: Array | None,
        rounding: float,
        slopes: bool = False,
    ) -> None:
        self.problem, self.basis = problem, problem.basis
        self._transfers: Sequence[Array | None]
        basis, self._transfers = slope_transfers(problem) if slopes else (self.basis, [None])
        x, y, usable, rims = placed(problem, x, y, rounding)
        self._plan = plan = prepared(problem, basis, x, y, rims, kept_budget(x, y))
        self.shape, self._usable = plan.shape, usable
        size = 10 * math.prod(self.shape) * len(self._transfers) + 8 * len(problem.modes) ** 2
        self._size = size + (plan.rows.nbytes * 3 if isinstance(plan, MatrixPlan) else 0)
        self._weigh(weights)

    def _weigh(self, weights: Array | None) -> None:
        known = ~(np.isnan(self._plan.x) | np.isnan(self._plan.y))
        self._known = np.broadcast_to(
            known if weights is None else known & (weights > 0), self.shape
        )
        used = self._known & self._usable
        self._weights = used if weights is None else cleared(weights, used)
        self._whole: list[Gram] = []
        self._patterns: Shelf[Pattern] = Shelf(2**21 + 4 * self._size)

    def weighted(self, weights: Array) -> "FrameSolver":
        """Return the solver for other weights, which shares the prepared points."""
        other = copy.copy(self)
        other._weigh(weights)
        return other

    def pattern(self, gaps: Sequence[Array]) -> Pattern:
        """Return the pattern with these gaps, or raise if it cannot be fitted."""
        key = np.packbits(gaps[0] if len(gaps) == 1 else gaps).tobytes()
        return self._patterns.get(key) or self._patterns.put(
            key, self._factorised(gaps), self._size
        )

    def _part(self, transfer: Array | None, gaps: Any) -> Part:
        plan, weights = self._plan, self._weights * ~gaps
        tally = doubts.tally_of(
            plan.x, plan.y, plan.aperture, self._known & ~gaps, weights, self.problem.assumed
        )
        return Part(plan, transfer, weights, np.zeros((0, *self.shape)), tally)

    def _gram(self, channel: int, part: Part, gaps: Array) -> Gram:
        """Take the rows of a few gaps from the matrix of all points, which is found once."""
        lost = self._weights * gaps
        if 3 * np.count_nonzero(lost) > part.tally.used:
            return gram_of(part)
        if not self._whole:
            self._whole = [gram_of(self._part(t, np.False_)) for t in self._transfers]
        matrix, size = self._whole[channel]
        rest = matrix - pulled(part, gram_of_rows(self._plan, lost), 0).matrix
        return Gram(rest, max(size, matrix.max()))

    def _factorised(self, gaps: Sequence[Array]) -> Pattern:
        parts = [self._part(*pair) for pair in zip(self._transfers, gaps, strict=True)]
        tally = parts[0].tally if len(parts) == 1 else parts[0].tally.plus(parts[1].tally)
        doubts.refuse(self.problem, tally)
        grams = [self._gram(i, part, gaps[i]) for i, part in enumerate(parts)]
        inverse = inverse_of(grams, _MOST_LOSS) or by_qr(parts)[1]
        is_folded = isinstance(self._plan, MatrixPlan) and inverse.refinements != 0
        used = [part.weights != 0 for part in parts]
        return Pattern(
            parts,
            [None if mask.all() else np.negative(mask, dtype=np.int64) for mask in used],
            inverse,
            pseudo_inverse(parts, inverse) if is_folded else None,
            any(not (mask | own).all() for mask, own in zip(used, gaps, strict=True)),
            tally,
        )

    def _solved(self, pattern: Pattern, plan: Plan, arrays: Sequence[Array]) -> Array:
        values = [
            array if mask is None else np.bitwise_and(array.view(np.int64), mask).view(np.float64)
            for array, mask in zip(arrays, pattern.masks, strict=True)
        ]
        if pattern.matrices is None:
            pairs = zip(pattern.parts, values, strict=True)
            parts = [Part(plan, p.transfer, p.weights, array, p.tally) for p, array in pairs]
            return solution_by(pattern.inverse, parts)
        lead = arrays[0].shape[: arrays[0].ndim - len(self.shape)]
        flat = (array.reshape(*lead, self._weights.size) for array in values)
        return functools.reduce(
            np.add, map(np.dot, flat, (matrix.T for matrix in pattern.matrices))
        )

    def _counted(self, pattern: Pattern, arrays: Sequence[Array]) -> Tally:
        """Return the pattern's counts, with those of the zeros that pad a frame."""
        tally, plan = pattern.tally, self._plan
        for part, array in zip(pattern.parts, arrays, strict=True):
            if array.size and not array.item(0) and doubts.has_zero_corners(array):
                zeros = doubts.zeros_in(plan.x, plan.y, plan.aperture, array, part.weights)
                tally = tally.plus(Tally(0, 0, 0, 0, *zeros))
        return tally

    def one(self, arrays: Sequence[Array]) -> Run:
        """Fit one frame, with an array for each channel, and raise as `fit` does."""
        pattern = self.pattern([np.isnan(array) for array in arrays])
        with np.errstate(all="ignore"):
            if is_checked := pattern.has_spare or pattern.inverse.refinements is None:
                _refuse_infinity(arrays)
            unknowns = self._solved(pattern, self._plan, arrays)
        if not all_finite(unknowns):
            if not is_checked:
                _refuse_infinity(arrays)
            raise ValueError("the result's coefficients must fit in floats, but overflow")
        return Run(unknowns, pattern.inverse.condition, self._counted(pattern, arrays))

    def many(self, stacks: Sequence[Any], progress: Callable[[int], None] | None = None) -> Run:
        """Fit frames, in memory or mapped. What would be an error for one gives a row of NaN."""
        count, plan = len(stacks[0]), self._plan
        if count >= MANY and not isinstance(plan, MatrixPlan | SeparablePlan):
            plan = prepared(self.problem, plan.basis, plan.x, plan.y, plan.aperture, DESIGN_ENTRIES)
        points = max(self._weights.size, 1)
        step = _BLOCK_ENTRIES // points
        if not isinstance(plan, SeparablePlan):
            step = max(step, min(_MATRIX_FRAMES, _MOST_BLOCK_ENTRIES // points))
        rows, condition, tally = np.full((count, len(self.basis.modes)), np.nan), 0.0, Tally(0, 0)
        with np.errstate(all="ignore"):
            for first in range(0, count, step := max(step, 1)):
                block = [widened(stack[first : first + step]) for stack in stacks]
                for places, pattern, frames in self._groups(block):
                    rows[first : first + step][places] = self._solved(pattern, plan, frames)
                    condition = max(condition, pattern.inverse.condition)
                    if not (tally.used and (tally.near_rim or not self.problem.assumed)):
                        tally = self._counted(pattern, [array[0] for array in frames])
                if progress:
                    progress(min(first + step, count))
        if not all_finite(rows):
            rows[~np.isfinite(rows).all(axis=1)] = np.nan
        return Run(rows, condition, tally)

    def _groups(self, block: list[Array]) -> list[tuple[Any, Pattern, list[Array]]]:
        """Sort the frames that can be fitted by their patterns: places, pattern, and frames."""
        count, gaps = len(block[0]), [np.isnan(array) for array in block]
        keys = [np.packbits(array.reshape(count, -1), axis=1) for array in gaps]
        members: dict[Any, Any] = {None: slice(None)}
        if any(np.count_nonzero(key[1:] != key[:-1]) for key in keys):
            members = defaultdict(list)
            for place, key in enumerate(np.hstack(keys)):
                members[key.tobytes()].append(place)
        groups = []
        for places in members.values():
            lead = 0 if isinstance(places, slice) else places[0]
            try:
                pattern = self.pattern([array[lead] for array in gaps])
            except UnderdeterminedError:
                continue
            frames = [array[places] for array in block]
            if pattern.has_spare or pattern.inverse.refinements is None:
                infinite = [np.isinf(array).reshape(len(array), -1) for array in frames]
                if any(map(np.count_nonzero, infinite)):
                    places = np.arange(count)[places][~np.hstack(infinite).any(axis=1)]
                    frames = [array[places] for array in block]
            if len(frames[0]):
                groups.append((places, pattern, frames))
        return groups


def _refuse_infinity(arrays: Sequence[Array]) -> None:
    for array in arrays:
        check_entries("values", array)


def pseudo_inverse(parts: Sequence[Part], inverse: Inverse) -> list[Array]:
    """Return, for each channel, the matrix that takes its flat values to the unknowns."""
    blocks, places, roots = [], [], []
    for channel, part in enumerate(parts):
        for at, x, y in used_points(part.plan, part.weights):
            blocks.append(design_rows(part, x, y))
            places.append(at + channel * part.weights.size)
            roots.append(np.sqrt(part.weights.ravel()[at], dtype=float))
    root = np.concatenate(roots)
    design = np.hstack(blocks) * root
    if inverse.refinements is None:
        orthogonal, triangle = np.linalg.qr(design.T)
        used = np.linalg.solve(triangle, orthogonal.T)
    else:
        used = inverse.matrix @ design
        for _ in range(min(inverse.refinements, 2)):  # each squares the error
            used += (np.eye(len(used)) - used @ design.T) @ used
    matrix = np.zeros((len(used), len(parts) * parts[0].weights.size))
    matrix[:, np.concatenate(places)] = used * root
    return [read_only(np.ascontiguousarray(side)) for side in np.hsplit(matrix, len(parts))]


def notes_on(problem: Problem, run: Run) -> list[str]:
    """Word the doubts about a run of frames."""
    failed = int(np.isnan(run.rows[:, 0]).sum()) if run.rows.ndim == 2 else 0
    notes = doubts.about_condition(run.condition) + doubts.about_counts(problem, run.tally)
    if not failed:
        return notes
    return [
        f"{failed} of {len(run.rows)} frames could not be fitted and give rows of NaN: "
        "they have too few samples, an infinite one, or cannot tell the modes apart",
        *notes,
    ]
