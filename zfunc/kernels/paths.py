"""The one place that prepares points: it picks the plan for evaluation and for moments.

| points                       | basis                    | plan                             |
|------------------------------|--------------------------|----------------------------------|
| any, within the budget       | any                      | `MatrixPlan`                     |
| a grid                       | up to order 10           | `SeparablePlan`                  |
| a grid that is worth tiling  | any                      | `TiledPlan`                      |
| a grid over a thin annulus   | any                      | `PickedPlan`                     |
| scattered, or nodes of tiles | with engine "numba"      | `Plan`, by `compiled`            |
|                              | up to order 10           | `Plan`, by `separable`           |
|                              | dense, up to order 250   | `Plan`, by `chebyshev`           |
|                              | any other                | `Plan`, by `stepping`            |
"""

import math
from typing import get_args

import numpy as np

from zfunc.ground.arrays import Array, slab_of, slabs, without_repeats
from zfunc.ground.checks import one_of
from zfunc.kernels import compiled, tiles
from zfunc.kernels.aperture import Aperture
from zfunc.kernels.bases import Basis
from zfunc.kernels.grid import PickedPlan, SeparablePlan, TiledPlan
from zfunc.kernels.scattered import Engine as Engine
from zfunc.kernels.scattered import MatrixPlan, Plan, dense_kernel
from zfunc.kernels.separable import Separable

SLAB = 2**21
"""The most points that are worked on at once, which bounds the working memory."""

EVERYWHERE = Aperture()

# A matrix of so few entries is quicker than any other plan.
_TINY_MATRIX = 2**14
# The squares of a grid's coordinates add up to less, or their powers could overflow.
_FAR = 1e20


def as_engine(engine: Engine) -> Engine:
    """Return ``engine`` if it exists and can run."""
    if engine != "numpy" and one_of("engine", engine, _ENGINES):
        compiled.kernels()
    return engine


_ENGINES = get_args(Engine)


def prepare(
    basis: Basis,
    x: Array,
    y: Array,
    aperture: Aperture = EVERYWHERE,
    fill: float | None = None,
    engine: Engine = "numpy",
    budget: int = 0,
) -> Plan:
    """Return the plan for points that broadcast. It may keep a matrix of ``budget`` entries."""
    shape = x.shape if x.shape == y.shape else np.broadcast(x, y).shape
    if len(shape) > 1:
        x, y = (without_repeats(a if a.ndim > 1 else a.reshape(1, -1)) for a in (x, y))
    x, y = aperture.normalized(x, y)
    setting = basis, x, y, shape, aperture, fill, engine
    entries = budget and len(basis.modes) * math.prod(shape)
    if is_grid(x, y, shape) and not 0 < entries <= _TINY_MATRIX:
        if type(dense_kernel(basis)) is Separable:
            return SeparablePlan(*setting)
        if aperture.outer < math.inf and (tiling := tiles.tiling_of(x, y, aperture, basis.order)):
            inner = prepare(basis, tiling.x, tiling.y, engine=engine, budget=budget)
            return TiledPlan(*setting, tiling=tiling, inner=inner)
        if fill is not None and aperture.inner > 0.5 and not 0 < entries <= budget:
            return PickedPlan(*setting, picked=~aperture.excludes(x, y))
    return MatrixPlan(*setting) if 0 < entries <= budget else Plan(*setting)


def is_grid(x: Array, y: Array, shape: tuple[int, ...]) -> bool:
    """Tell a row and a column, in either sequence, of coordinates that are not wild or NaN."""
    return (
        len(shape) == 2
        and min(shape) > 1
        and {x.shape, y.shape} == {(1, shape[1]), (shape[0], 1)}
        and float(np.vdot(x, x)) + float(np.vdot(y, y)) < _FAR
    )


def evaluate(
    basis: Basis,
    coefficients: Array,
    x: Array,
    y: Array,
    aperture: Aperture = EVERYWHERE,
    fill: float | None = None,
    engine: Engine = "numpy",
) -> Array:
    """Prepare and apply once, for one row of coefficients or many, in bounded memory."""
    if x.size * y.size <= SLAB or (both := np.broadcast(x, y)).size <= SLAB:
        return prepare(basis, x, y, aperture, fill, engine).values(coefficients)
    out = np.empty(coefficients.shape[:-1] + both.shape)
    for slab in slabs(both.shape, SLAB):
        plan = prepare(basis, slab_of(x, slab), slab_of(y, slab), aperture, fill, engine)
        out[(slice(None),) * (coefficients.ndim - 1) + slab] = plan.values(coefficients)
    return out
