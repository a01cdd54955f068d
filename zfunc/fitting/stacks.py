"""Fits of many frames that share their points."""

import functools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from zfunc.fitting.frames import DESIGN_ENTRIES, FrameSolver
from zfunc.fitting.least_squares import POOR_CONDITION
from zfunc.fitting.solving import (
    SMALL_COVERAGE,
    Channel,
    Problem,
    UnderdeterminedError,
    poor_condition,
    problem_of,
    refuse_beyond_square,
    solution_of,
)
from zfunc.fitting.surveys import INNER_RADIUS, coverage
from zfunc.ground.arrays import Array, compact, flattened, is_lazy
from zfunc.ground.checks import warn
from zfunc.ground.door import as_floats, rounding_of
from zfunc.ground.indices import Mode
from zfunc.ground.lazy import map_frames
from zfunc.ground.norms import Norm, float_factors
from zfunc.kernels.paths import Engine
from zfunc.kernels.stepping import basis_rows
from zfunc.records.pupil import Pupil, to_aperture
from zfunc.records.result import Beyond
from zfunc.records.samples import Samples, arrays_of, check_entries

_BLOCK_ENTRIES = 2**22


class _Block(NamedTuple):
    """Results for some frames. ``near_rim`` counts only where the pupil was assumed."""

    coefficients: Array
    conditions: Array
    near_rim: int


def _floats(name: str, array: Any, shape: tuple[int, ...]) -> Array:
    floats = as_floats(name, array)
    if name != "values":
        check_entries(name, compact(floats))
    return flattened(floats, shape).reshape(shape[0], -1)


def _by_design(problem: Problem, values: Any, x: Any, y: Any, weights: Any) -> Iterator[_Block]:
    aperture, frame = to_aperture(problem.pupil, rounding_of(x, y)), (1, *values.shape[1:])
    x, y = aperture.normalized(_floats("x", x, frame)[0], _floats("y", y, frame)[0])
    varies = weights is not None and compact(weights).shape[0] > 1
    shared = None if weights is None or varies else _floats("weights", weights[:1], frame)[0]
    placed = ~np.isnan(x + y) if shared is None else ~np.isnan(x + y) & (shared > 0)
    kept = np.flatnonzero(
        placed if problem.outside == "extend" else placed & ~aperture.excludes(x, y)
    )
    n, m, factors = problem.arrays()
    design = basis_rows(n, m, factors, x[kept], y[kept], problem.pupil.obscuration)
    mean_square = float((factors / float_factors(n, m, "rms")).max()) ** 2
    solver = FrameSolver(design, None if shared is None else shared[kept], mean_square)
    # Once data near the rim have been seen, only points beyond the square can still tell anything.
    watch, near_rim = problem.assumed, 0
    has_beyond = coverage(x, y, placed, aperture)[0] > 0
    step = max(_BLOCK_ENTRIES // max(len(x), 1), 16)
    for first in range(0, len(values), step):
        block = values[first : first + step]
        frames = _floats("values", block, block.shape)
        own = _floats("weights", weights[first : first + step], block.shape) if varies else None
        if watch:
            valid = ~np.isnan(frames) if own is None else ~np.isnan(frames) & (own > 0)
            beyond, near_rim = coverage(x, y, placed & valid.any(axis=0), aperture)
            refuse_beyond_square(beyond)
            watch = has_beyond or not near_rim
        own = None if own is None else own.take(kept, axis=1)
        yield _Block(*solver.solve(frames.take(kept, axis=1), own), near_rim)


def _one_by_one(problem: Problem, values: Any, x: Any, y: Any, weights: Any) -> Iterator[_Block]:
    """Fit frames whose design matrix is too large to hold. Moments need none."""
    for index, frame in enumerate(values):
        floats = as_floats("values", frame)
        floats = np.array(np.nan) if np.isinf(floats).any() else floats
        own = None if weights is None else weights[min(index, len(weights) - 1)]
        survey = problem.survey(Samples(x[0], y[0], floats, own))
        tally = survey.tally()
        refuse_beyond_square(tally.beyond_square)
        try:
            row, _, condition = solution_of([Channel(survey, *problem.arrays())], problem, tally)
        except UnderdeterminedError:
            row, condition = np.full(len(problem.modes), np.nan), math.inf
        yield _Block(row[None], np.array([condition]), tally.near_rim)


def _fit_frames(
    problem: Problem,
    values: Any,
    x: Any,
    y: Any,
    weights: Any = None,
    progress: Callable[[int], None] | None = None,
    is_part: bool = False,
) -> Array:
    """Fit frames in memory or in a mapped file. All arrays have the values' number of axes."""
    fits_in_memory = math.prod(values.shape[1:]) * len(problem.modes) <= DESIGN_ENTRIES
    result = np.empty((len(values), len(problem.modes)))
    conditions, done, near_rim = np.empty(len(values)), 0, 0
    with np.errstate(over="ignore", invalid="ignore"):
        for block in (_by_design if fits_in_memory else _one_by_one)(
            problem, values, x, y, weights
        ):
            rows = slice(done, done + len(block.conditions))
            result[rows], conditions[rows] = block.coefficients, block.conditions
            done, near_rim = rows.stop, near_rim + block.near_rim
            if progress:
                progress(done)
    failed = ~np.isfinite(result).all(axis=1)
    result[failed] = np.nan
    notes = []
    if failed.any():
        notes.append(
            f"{failed.sum()} of {len(result)} frames could not be fitted and give rows of NaN: "
            "they have too few samples, an infinite one, or cannot tell the modes apart"
        )
    if (worst := conditions[~failed].max(initial=0)) > POOR_CONDITION:
        notes.append(poor_condition(worst))
    if problem.assumed and is_part and not near_rim:
        # Other blocks may have data where this one has none.
        near_rim = (np.hypot(as_floats("x", x), as_floats("y", y)) > INNER_RADIUS).sum()
    if problem.assumed and not near_rim and not failed.all():
        notes.append(SMALL_COVERAGE)
    if notes:
        warn("; ".join(notes))
    return result


def solve_stack(
    samples: Samples, problem: Problem, progress: Callable[[int], None] | None = None
) -> Any:
    """Fit every frame. ``progress`` is told how many are done, unless the stack is lazy."""
    shape = samples.shape
    x, y, values, *weights = (
        array[(None,) * (len(shape) - array.ndim)] for array in arrays_of(samples).values()
    )
    x, y = (axis if is_lazy(axis) else compact(axis) for axis in (x, y))
    if len(shape) < 2 or x.shape[0] > 1 or y.shape[0] > 1:
        raise ValueError(
            f"values must have a leading frame axis along which x and y do not vary, "
            f"got values of shape {shape} at points of shape {samples.x.shape}"
        )
    if any(map(is_lazy, (x, y, values, *weights))):
        function = functools.partial(_fit_frames, problem, is_part=True)
        return map_frames(function, values, [x, y, *weights], shape, len(problem.modes))
    return _fit_frames(problem, values, x, y, weights[0] if weights else None, progress)


def fit_stack(
    samples: Samples,
    order: int | None = None,
    *,
    modes: Iterable[Mode] | None = None,
    pupil: Pupil | None = None,
    norm: Norm = "orthonormal",
    outside: Beyond = "drop",
    engine: Engine = "numpy",
) -> Any:
    """Fit each frame of values that have a leading frame axis, with the options of `fit`.

    Returns an array of frames × modes, whose columns follow ``modes``, or ``zf.modes(order)``.
    Each frame may have its own gaps and weights. One that cannot be fitted gives a row of NaN,
    and the call gives one warning. A memory-mapped stack is streamed. Dask arrays give a lazy
    Dask array, whose blocks warn when they are computed.

    >>> x = np.linspace(-1, 1, 9)
    >>> tilts = zf.Samples(x, x[:, None], np.array([1, 2, 3])[:, None, None] * x)
    >>> fit_stack(tilts, modes=[(1, 1)], norm="peak").round(12).tolist()
    [[1.0], [2.0], [3.0]]
    """
    return solve_stack(samples, problem_of(samples, order, modes, pupil, norm, outside, engine))
