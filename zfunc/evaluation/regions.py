"""Regions as points and weights, and the mean and RMS of a series over one."""

import cmath
import functools
import math
from collections.abc import Callable
from typing import Any, TypeAlias, overload

import numpy as np

from zfunc.evaluation.rows import Rows, by_groups, rows_of, shaped_like
from zfunc.ground.arrays import Array, read_only
from zfunc.ground.cache import cached_table
from zfunc.ground.checks import WrongTypeError, shown, warn, within_limit
from zfunc.ground.door import as_floats
from zfunc.kernels.patches import Oval, Patches, Rule, ring, rule_on, strips
from zfunc.kernels.trapezoids import areas_of, trapezoids_of
from zfunc.maps.cropping import exceeds_unit_square
from zfunc.records.pupil import Pupil, to_aperture
from zfunc.records.regions import Ellipse, Polygon
from zfunc.records.samples import Samples, check_entries
from zfunc.records.stack import Stack
from zfunc.records.zernike import Zernike

Region: TypeAlias = Polygon | Ellipse | Samples

Shape: TypeAlias = Oval | Array | Rule
"""A region as the kernels want it: an oval, a polygon's trapezoids, or a mask's points."""

MOST_NODES = 2**23


def openings(name: str, samples: Samples) -> tuple[Array, Array, Array]:
    """Return x, y and whether a mask has data there. A weight of 0 is none, as in a fit."""
    x, y, values = (as_floats(name, a) for a in (samples.x, samples.y, samples.values))
    if np.broadcast(x, y).size != math.prod(samples.shape):
        raise ValueError(f"{name} must be one frame, got a stack of shape {samples.shape}")
    weights = 1 if samples.weights is None else as_floats(name, samples.weights)
    x, y, values, has_data = np.broadcast_arrays(x, y, values, ~np.isnan(values) & (weights > 0))
    has_data = has_data & ~np.isnan(x) & ~np.isnan(y)
    if not has_data.any():
        raise ValueError(f"{name} must have points with data, got an empty mask")
    values = values[has_data]
    if values.min() == 0 < values.max() and np.isin(values, (0, 1, 255)).all():
        warn(
            f"{name} looks like a mask of zeros and ones, but its zeros are data and count as "
            "open: make it with from_image(mask, no_data=0)"
        )
    return x, y, has_data


def _mask(name: str, samples: Samples) -> Rule:
    x, y, has_data = openings(name, samples)
    if samples.pupil is None and exceeds_unit_square(samples):
        raise ValueError(
            f"{name} must lie within [-1, 1] in x and y when it has no pupil, got points beyond: "
            "say where the series lies with Samples(..., pupil=)"
        )
    x, y = to_aperture(samples.pupil or Pupil()).normalized(x[has_data], y[has_data])
    check_entries("x and y", x + y)
    return Rule(x + 1j * y, np.broadcast_to(1 / len(x), len(x)))


@cached_table(megabytes=4, weigh=lambda trapezoids: 2 * trapezoids.nbytes)
def _trapezoids(polygon: Polygon) -> Array:
    return read_only(np.asarray(trapezoids_of(polygon.vertices)))


def shape_of(name: str, region: Region) -> Shape:
    """Check a user's region, and convert it."""
    if isinstance(region, Ellipse):
        return Oval(region.a, region.b, cmath.rect(1, region.angle), 0)
    if isinstance(region, Polygon):
        return _trapezoids(region)
    if isinstance(region, Samples):
        return _mask(name, region)
    advice = ": change_pupil moves a series there" if isinstance(region, Pupil) else ""
    if getattr(region, "dtype", None) == np.bool_:
        advice = ": from_image(mask, no_data=0) makes Samples of a mask"
    raise WrongTypeError(
        f"{name} must be a Polygon, an Ellipse or Samples, got {shown(region)}{advice}"
    )


@functools.lru_cache(maxsize=16)
def _patches(outline: Oval | bytes) -> Patches:
    if isinstance(outline, Oval):
        return ring(outline)
    trapezoids = np.frombuffer(outline).reshape(-1, 3, 2)
    return strips(trapezoids, areas_of(trapezoids).sum())


def patches_of(shape: Oval | Array) -> Patches:
    """Return the patches of an oval or of a polygon. Equal shapes share them, and their rules."""
    return _patches(shape if isinstance(shape, Oval) else shape.tobytes())


def exact_rule(shape: Shape, degree: int) -> Rule:
    """Return a rule that gives the mean of any polynomial up to a degree."""
    if isinstance(shape, Rule):
        return shape
    patches = patches_of(shape)
    sizes = (patches.sizes(degree, degree),) * patches.total
    nodes = sum(map(math.prod, sizes))
    within_limit("the number of nodes on the region", nodes, MOST_NODES, "lower the order")
    return rule_on(patches, sizes)


def means(rule: Rule, rows: Rows) -> Array:
    """Return the mean of each row."""
    return np.asarray(sum(values @ rule.weights[run] for run, values in rows.sweep(rule.points)))


def _spreads(rule: Rule, rows: Rows) -> Array:
    # A large piston would cost digits, and the squares of extreme numbers are no floats.
    figure = np.where(rows.basis.n > 0, rows.coefficients, 0)
    scales = np.abs(figure).max(axis=1, initial=1e-300)
    rows = Rows(rows.basis, figure / scales[:, None])
    middles = means(rule, rows)[:, None]
    squares = sum((at - middles) ** 2 @ rule.weights[run] for run, at in rows.sweep(rule.points))
    return np.asarray(scales * np.sqrt(squares))


def finite_only(function: Callable[[Rows], Array], rows: Rows) -> Array:
    """Apply a function; refuse series that overflow, as high orders do beyond the unit circle."""
    with np.errstate(over="ignore", invalid="ignore"):
        results = function(rows)
    if not np.isfinite(results).all():
        order = rows.basis.order
        raise ValueError(
            f"the series must fit in floats on the region, but overflows at order {order}: "
            "a region is in radii of the pupil"
        )
    return results


def _measure(
    function: Callable[[Rule, Rows], Array], power: int, z: Zernike | Stack, region: Region
) -> Array:
    rows = rows_of("z", z)
    rule = exact_rule(shape_of("over", region), power * rows.basis.order)
    return by_groups(rows, functools.partial(finite_only, functools.partial(function, rule)))


@overload
def mean_over(z: Zernike, region: Region) -> float: ...
@overload
def mean_over(z: Stack, region: Region) -> Array: ...
def mean_over(z: Zernike | Stack, region: Region) -> Any:
    """Return the mean over a region, of the polynomials extended beyond their rims."""
    return shaped_like(z, _measure(means, 1, z, region))


@overload
def rms_over(z: Zernike, region: Region) -> float: ...
@overload
def rms_over(z: Stack, region: Region) -> Array: ...
def rms_over(z: Zernike | Stack, region: Region) -> Any:
    """Return the root mean square about `mean_over`."""
    return shaped_like(z, _measure(_spreads, 2, z, region))
