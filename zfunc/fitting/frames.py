"""Frames at one set of points: the solver's work on the points is done once and kept.

What differs between frames is the pattern of their gaps. Each pattern is factorised when it first
comes, and the latest are kept. A frame then costs the moments of its values and a small product.
"""

import copy
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from zfunc.fitting import doubts
from zfunc.fitting.doubts import Tally
from zfunc.fitting.gram import Gram, gram_of, gram_of_rows, pulled, used_points
from zfunc.fitting.parts import Part, fill_for, placed
from zfunc.fitting.problems import Problem, UnderdeterminedError, slope_transfers
from zfunc.fitting.solver import Inverse, by_qr, design_rows, inverse_of, solution_by
from zfunc.ground.arrays import FLOAT, Array, all_finite, cleared
from zfunc.ground.cache import Shelf
from zfunc.ground.checks import warn
from zfunc.ground.door import widened
from zfunc.kernels import paths
from zfunc.kernels.grid import SeparablePlan
from zfunc.kernels.scattered import MANY, MatrixPlan, Plan
from zfunc.records.samples import check_entries
from zfunc.records.zernike import Zernike, from_basis

DESIGN_ENTRIES = 2**26
"""The largest matrix of the modes that is formed for a run of frames."""

# Frames go in blocks that stay in the cache, unless a matrix product needs more to run well.
_BLOCK_ENTRIES = 2**16
_MATRIX_FRAMES = 256
_MOST_BLOCK_ENTRIES = 2**22
# Up to the condition number at which a fit warns, refinement spares each frame a QR.
_MOST_LOSS = 1e8
_BITS = np.dtype(np.int64)


class Pattern(NamedTuple):
    """What is known for one pattern of gaps. Each list has an entry for each channel.

    ``masks`` have all bits set at the used samples, or are None if all are used. ``readers``, where
    there can be such, are plans whose moments are the unknowns themselves. ``hides_infinity``
    says that one would not show in its own frame's result: some data are not used, or frames
    share a QR.
    """

    parts: list[Part]
    masks: list[Array | None]
    inverse: Inverse
    readers: list[Plan] | None
    hides_infinity: bool
    is_doubtful: bool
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
        self._plan = plan = paths.prepare_to_keep(
            basis, x, y, rims, fill_for(problem), problem.engine
        )
        self.shape, self._usable = plan.shape, usable
        size = 10 * math.prod(self.shape) * len(self._transfers) + 8 * len(problem.modes) ** 2
        self._size = size + (
            3 * plan.table.nbytes if isinstance(plan, MatrixPlan | SeparablePlan) else 0
        )
        self._weigh(weights)

    def _weigh(self, weights: Array | None) -> None:
        known = ~(np.isnan(self._plan.x) | np.isnan(self._plan.y))
        self._known = np.broadcast_to(
            known if weights is None else known & (weights > 0), self.shape
        )
        used = self._known & self._usable
        self._weights = used if weights is None else cleared(weights, used)
        self._whole: list[Gram] = []
        self._latest: tuple[bytes | None, Pattern | None] = None, None
        self._patterns: Shelf[Pattern] = Shelf(2**21 + 4 * self._size)

    def weighted(self, weights: Array) -> "FrameSolver":
        """Return the solver for other weights, which shares the prepared points."""
        other = copy.copy(self)
        other._weigh(weights)
        return other

    def pattern(self, gaps: Sequence[Array]) -> Pattern:
        """Return the pattern with these gaps, or raise if it cannot be fitted."""
        marks, (latest, pattern) = b"".join(map(np.ndarray.tobytes, gaps)), self._latest
        if marks != latest:
            key = np.packbits(gaps).tobytes()
            pattern = self._patterns.get(key) or self._patterns.put(
                key, self._factorised(gaps), self._size
            )
            self._latest = marks, pattern
        return pattern  # type: ignore[return-value]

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
        return Gram(rest, max(size, float(matrix.max())))

    def _factorised(self, gaps: Sequence[Array]) -> Pattern:
        parts = [self._part(*pair) for pair in zip(self._transfers, gaps, strict=True)]
        tally = parts[0].tally if len(parts) == 1 else parts[0].tally.plus(parts[1].tally)
        doubts.refuse(self.problem, tally)
        grams = [self._gram(i, part, gaps[i]) for i, part in enumerate(parts)]
        inverse = inverse_of(grams, _MOST_LOSS) or by_qr(parts)[1]
        used = [part.weights != 0 for part in parts]
        has_spare = any(not (mask | own).all() for mask, own in zip(used, gaps, strict=True))
        return Pattern(
            parts,
            [None if mask.all() else np.negative(mask, dtype=np.int64) for mask in used],
            inverse,
            _readers(parts, inverse),
            has_spare or inverse.refinements is None,
            bool(_notes(self.problem, inverse.condition, tally)),
            tally,
        )

    def _solved(self, pattern: Pattern, plan: Plan, arrays: Sequence[Array]) -> Array:
        """Return the unknowns of frames that have this pattern."""
        values = map(_masked, arrays, pattern.masks)
        if readers := pattern.readers:
            unknowns = readers[0].moments(next(values))
            return unknowns if len(readers) == 1 else unknowns + readers[1].moments(next(values))
        pairs = zip(pattern.parts, values, strict=True)
        return solution_by(pattern.inverse, [p._replace(plan=plan, values=v) for p, v in pairs])

    def _counted(self, pattern: Pattern, arrays: Sequence[Array]) -> Tally:
        """Return the pattern's counts, with those of the zeros that pad a frame."""
        tally, plan = pattern.tally, self._plan
        for part, array in zip(pattern.parts, arrays, strict=True):
            if doubts.has_zero_corners(array):
                zeros = doubts.zeros_in(plan.x, plan.y, plan.aperture, array, part.weights)
                tally = tally.plus(Tally(0, 0, 0, 0, *zeros))
        return tally

    def one(self, *arrays: Array) -> Zernike:
        """Fit one frame, with an array for each channel. It raises and warns as `fit` does."""
        pattern = self.pattern(list(map(np.isnan, arrays)))
        if pattern.hides_infinity:
            _refuse_infinity(arrays)
        with np.errstate(all="ignore"):
            unknowns = self._solved(pattern, self._plan, arrays)
        if not all_finite(unknowns):
            _refuse_infinity(arrays)
            raise ValueError("the result's coefficients must fit in floats, but overflow")
        if pattern.is_doubtful or not arrays[0].item(0):
            tell(
                self.problem,
                Run(unknowns, pattern.inverse.condition, self._counted(pattern, arrays)),
            )
        return from_basis(self.basis, unknowns)

    def many(self, stacks: Sequence[Any], progress: Callable[[int], None] | None = None) -> Run:
        """Fit frames, in memory or mapped. What would be an error for one gives a row of NaN."""
        count, plan = len(stacks[0]), self._plan
        if count >= MANY and not isinstance(plan, MatrixPlan | SeparablePlan):
            basis, x, y, _, *options = plan.setting()
            plan = paths.prepare(basis, x, y, *options, budget=DESIGN_ENTRIES)  # type: ignore[misc]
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
            if pattern.hides_infinity:
                infinite = [np.isinf(array).reshape(len(array), -1) for array in frames]
                if any(map(np.count_nonzero, infinite)):
                    places = np.arange(count)[places][~np.hstack(infinite).any(axis=1)]
                    frames = [array[places] for array in block]
            if len(frames[0]):
                groups.append((places, pattern, frames))
        return groups


def _readers(parts: Sequence[Part], inverse: Inverse) -> list[Plan] | None:
    """Fold the solving into the plan's own matrix, if it has one."""
    plan: Any = parts[0].plan
    if inverse.refinements == 0 and parts[0].weights.dtype == bool:
        if not isinstance(plan, MatrixPlan | SeparablePlan):
            return None
        steps = [
            inverse.matrix if p.transfer is None else inverse.matrix @ p.transfer for p in parts
        ]
        tables = [step @ plan.table for step in steps]
    elif isinstance(plan, MatrixPlan):
        tables = pseudo_inverse(parts, inverse)
    else:
        return None
    readers = [copy.copy(plan) for _ in parts]
    for reader, table in zip(readers, tables, strict=True):
        reader.table = table
    return readers


def _masked(array: Array, mask: Array | None) -> Array:
    """Put 0 in the gaps, with no branch for them to upset."""
    return array if mask is None else (array.view(_BITS) & mask).view(FLOAT)


def _refuse_infinity(arrays: Sequence[Array]) -> None:
    for array in arrays:
        check_entries("values", array)


def pseudo_inverse(parts: Sequence[Part], inverse: Inverse) -> list[Array]:
    """Return, for each channel, the matrix that takes its flat values to the unknowns."""
    weights = np.concatenate([part.weights for part in parts], None)
    places = weights.nonzero()[0]
    root = np.sqrt(weights[places], dtype=float)
    plan, is_delicate = parts[0].plan, inverse.refinements is None
    if isinstance(plan, MatrixPlan) and not is_delicate:
        tables = [plan.table if p.transfer is None else p.transfer @ plan.table for p in parts]
        design = np.concatenate(tables, axis=1).take(places, axis=1) * root
    else:
        blocks = [design_rows(p, x, y) for p in parts for _, x, y in used_points(plan, p.weights)]
        design = np.hstack(blocks) * root
    if is_delicate:
        orthogonal, triangle = np.linalg.qr(design.T)
        used = np.linalg.solve(triangle, orthogonal.T)
    else:
        used = inverse.matrix @ design
        for _ in range(min(inverse.refinements or 0, 2)):  # each squares the error
            used += (np.eye(len(used)) - used @ design.T) @ used
    matrix, size = np.zeros((len(used), len(weights))), parts[0].weights.size
    matrix[:, places] = used * root
    return [np.ascontiguousarray(matrix[:, i * size : (i + 1) * size]) for i in range(len(parts))]


def _notes(problem: Problem, condition: float, tally: Tally) -> list[str]:
    return doubts.about_condition(condition) + doubts.about_counts(problem, tally)


def tell(problem: Problem, run: Run, *more: str) -> None:
    """Give one warning for all that is doubtful about a run of frames."""
    notes = [*_notes(problem, run.condition, run.tally), *more]
    if run.rows.ndim == 2 and (failed := np.count_nonzero(np.isnan(run.rows[:, 0]))):
        notes.insert(
            0,
            f"{failed} of {len(run.rows)} frames could not be fitted and give rows of NaN: "
            "they have too few samples, an infinite one, or cannot tell the modes apart",
        )
    if notes:
        warn("; ".join(notes))
