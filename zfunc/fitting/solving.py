"""A least-squares problem: its options, the choice of method, and the verdict on the result."""

import functools
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple, get_args

import numpy as np

from zfunc.fitting import least_squares
from zfunc.fitting.least_squares import Solution
from zfunc.fitting.surveys import INNER_RADIUS, Survey, Tally, add_misfits, add_tallies
from zfunc.ground import indices, limits
from zfunc.ground.arrays import Array
from zfunc.ground.checks import WrongTypeError, instance, integer, one_of, warn, within_limit
from zfunc.ground.indices import Mode, as_modes, mode_arrays, mode_count
from zfunc.ground.norms import Norm, as_norm, float_factors
from zfunc.kernels.paths import Engine, as_engine
from zfunc.kernels.spectrum import Spectrum, spectrum_of
from zfunc.records.pupil import Pupil
from zfunc.records.result import Beyond, Fit
from zfunc.records.samples import Samples
from zfunc.records.zernike import from_arrays

_ADVICE = "pass pupil=, for example pupil=enclosing_pupil(samples)"


class UnitCircleError(ValueError):
    """The unit circle was only assumed, and the samples show that it is not their pupil."""


class UnderdeterminedError(ValueError):
    """The samples do not fix the coefficients."""


class Problem(NamedTuple):
    """The checked options of a fit. ``assumed`` says that nobody named the pupil."""

    modes: tuple[Mode, ...]
    pupil: Pupil
    assumed: bool
    norm: Norm
    outside: Beyond
    engine: Engine

    def survey(self, samples: Samples) -> Survey:
        """Put samples on the pupil."""
        extend = self.outside == "extend"
        return Survey(samples, self.pupil, extend=extend, assumed=self.assumed, engine=self.engine)

    def arrays(self) -> tuple[Array, Array, Array]:
        """Return n, m, and the factors that take coefficients to the peak norm."""
        n, m = mode_arrays(self.modes)
        return n, m, float_factors(n, m, self.norm, self.pupil.obscuration)


def problem_of(
    samples: Samples,
    order: int | None,
    modes: Iterable[Mode] | None,
    pupil: Pupil | None,
    norm: Norm,
    outside: Beyond,
    engine: Engine,
) -> Problem:
    """Check the options that all fits share."""
    instance("samples", samples, Samples)
    if (order is None) == (modes is None):
        given = "neither" if order is None else "both"
        raise WrongTypeError(f"exactly one of order and modes must be given, got {given}")
    if modes is None:
        listed = indices.modes(integer("the order of a fit", order, 0, limits.FIT_ORDER))
    else:
        listed = as_modes(modes)
        within_limit("the number of modes", len(listed), limits.FIT_MODES)
        if not listed:
            raise ValueError("modes must name at least one mode, got none")
        ((commonest, count),) = Counter(listed).most_common(1)
        if count > 1:
            raise ValueError(f"modes must be distinct, got {commonest} {count} times")
    named = samples.pupil if pupil is None else instance("pupil", pupil, Pupil)
    pupil = named or Pupil()
    norm, outside = as_norm(norm, pupil.obscuration), one_of("outside", outside, get_args(Beyond))
    return Problem(listed, pupil, named is None, norm, outside, as_engine(engine))


def refuse_beyond_square(count: int) -> None:
    """Refuse the assumed unit circle if data lie beyond the square around it."""
    if count:
        raise UnitCircleError(
            f"samples must lie within [-1, 1] in x and y when no pupil is given, "
            f"got {count} beyond: {_ADVICE}"
        )


SMALL_COVERAGE = f"all samples lie within r < {INNER_RADIUS} of the assumed unit circle: {_ADVICE}"


def poor_condition(condition: float) -> str:
    """Word the warning for a fit that magnifies noise."""
    return (
        f"the fit is poorly conditioned (condition number {condition:.1e}), so noise in the "
        "samples is magnified: lower the order, or choose a pupil that the samples fill"
    )


class Channel(NamedTuple):
    """Samples of one linear image of the unknown series, such as itself or a slope.

    That image has the modes n, m. ``transfer`` takes the unknowns to their peak-norm
    coefficients: a matrix, or a vector that stands for a diagonal one.
    """

    survey: Survey
    n: Array
    m: Array
    transfer: Array

    def pulled(self, rows: Array) -> Array:
        """Turn rows over this channel's modes into rows over the unknowns."""
        result: Array = rows * self.transfer if self.transfer.ndim == 1 else rows @ self.transfer
        return result

    def mean_square(self) -> float:
        """Return the largest mean square over the pupil that one unknown gives this image."""
        squares = self._replace(transfer=self.transfer**2)
        return float(squares.pulled(float_factors(self.n, self.m, "rms") ** -2).max())

    def model(self, unknowns: Array, obscuration: float) -> Spectrum:
        """Return the series that this channel's samples should follow."""
        values = self.transfer * unknowns if self.transfer.ndim == 1 else self.transfer @ unknowns
        return spectrum_of(self.n, self.m, values, obscuration)


def _suits_moments(channel: Channel, used: int) -> bool:
    """Moments cost by the order, and QR by samples times modes squared."""
    order, modes = int(channel.n.max()), len(channel.n)
    dense = order <= 12 or 8 * modes >= mode_count(order)
    return dense and order <= limits.FIT_ORDER and used > max(3 * modes, 500)


def _by_moments(channels: Sequence[Channel], problem: Problem) -> Solution | None:
    """Solve the normal equations, or return None if they would lose digits."""

    def gram_of(channel: Channel) -> tuple[Array, float]:
        moments = channel.survey.weight_moments(2 * int(channel.n.max()))
        gram = least_squares.gram_from_moments(moments, channel.n, channel.m)
        largest = max(np.abs(column).max() for column in moments.columns.values())
        return channel.pulled(channel.pulled(gram).T), largest * channel.mean_square()

    def right_side(channel: Channel, unknowns: Array | None) -> Array:
        model = None if unknowns is None else channel.model(unknowns, problem.pupil.obscuration)
        return channel.pulled(channel.survey.residual_moments(channel.n, channel.m, model))

    with np.errstate(over="ignore", invalid="ignore"):
        grams, sizes = zip(*map(gram_of, channels), strict=True)
    # Before LAPACK runs: its threads spin for a while afterwards, and would slow this pass.
    sums = sum(right_side(channel, None) for channel in channels)
    if not (inverse := least_squares.inverse_of(functools.reduce(np.add, grams), sum(sizes))):
        return None
    unknowns = inverse.matrix @ sums
    for _ in range(inverse.refinements):
        unknowns += inverse.matrix @ sum(right_side(channel, unknowns) for channel in channels)
    return Solution(unknowns, inverse.matrix, inverse.condition)


def _by_triangles(channels: Sequence[Channel], count: int, weight: float) -> Solution | None:
    def rows_of(channel: Channel) -> Array:
        triangle = channel.survey.triangle(channel.n, channel.m)
        return np.column_stack([channel.pulled(triangle[:, :-1]), triangle[:, -1]])

    stacked = least_squares.triangle_of(map(rows_of, channels), count + 1)
    return least_squares.solve_triangle(stacked, weight * max(c.mean_square() for c in channels))


def solution_of(channels: Sequence[Channel], problem: Problem, tally: Tally) -> Solution:
    """Solve by the quickest method that is as accurate as QR."""
    count = len(problem.modes)
    if tally.used < count:
        raise UnderdeterminedError(
            f"too few samples: {count} modes need at least {count} samples with data "
            f"inside the pupil ({problem.pupil}), got {tally.used}"
        )
    quick = all(_suits_moments(channel, tally.used) for channel in channels)
    solution = _by_moments(channels, problem) if quick else None
    if not (solution := solution or _by_triangles(channels, count, tally.weight)):
        raise UnderdeterminedError(
            f"the samples cannot tell the {count} modes apart, as the design matrix is singular: "
            "lower the order, or sample more of the pupil"
        )
    return solution


def fitted(channels: Sequence[Channel], problem: Problem, unit: str | None) -> Fit:
    """Solve, judge the pupil and the condition, and measure the residuals."""
    tally = functools.reduce(add_tallies, (channel.survey.tally() for channel in channels))
    refuse_beyond_square(tally.beyond_square)
    if problem.assumed and tally.used and not tally.near_rim:
        warn(SMALL_COVERAGE)
    unknowns, inverse, condition = solution_of(channels, problem, tally)
    if condition > least_squares.POOR_CONDITION:
        warn(poor_condition(condition))
    obscuration, freedom = problem.pupil.obscuration, tally.used - len(unknowns)
    expansion = from_arrays(*mode_arrays(problem.modes), unknowns, problem.norm, obscuration)
    misfits = (channel.survey.misfit(channel.model(unknowns, obscuration)) for channel in channels)
    length, largest = functools.reduce(add_misfits, misfits)
    with np.errstate(over="ignore", invalid="ignore"):
        covariance = inverse * length * (length / freedom if freedom else math.nan)
    return Fit(
        expansion=expansion,
        pupil=problem.pupil,
        modes=problem.modes,
        residual_rms=length / math.sqrt(tally.weight),
        residual_max=largest,
        covariance=covariance,
        condition=condition,
        used=tally.used,
        dropped=sum(channel.survey.size for channel in channels) - tally.used,
        unit=unit,
        outside=problem.outside,
    )
