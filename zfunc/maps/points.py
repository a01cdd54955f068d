"""Samples from lists of points."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from zfunc.ground.checks import WrongTypeError, shown
from zfunc.ground.door import as_floats
from zfunc.ground.scalars import Number
from zfunc.records.points import Point3D
from zfunc.records.samples import Samples


def from_points(points: Iterable[Point3D | Sequence[Number]]) -> Samples:
    """Return samples from `Point3D` records or ``(x, y, f)`` triples.

    >>> from_points([zf.Point3D(0, 0, 1.5), (1, 0, 2)]).values
    array([1.5, 2. ])
    """
    rule = "points must be Point3D records or (x, y, f) triples"
    if isinstance(points, str) or not isinstance(points, Iterable):
        raise WrongTypeError(f"{rule}, got {shown(points)}")
    rows: Any = points
    if not isinstance(points, np.ndarray):
        rows = [(p.x, p.y, p.z) if isinstance(p, Point3D) else p for p in points]
        for row in rows:
            if not hasattr(row, "__len__") or len(row) != 3:
                raise WrongTypeError(f"{rule}, got {shown(row)}")
    table = as_floats("points", rows) if len(rows) else np.empty((0, 3))
    if table.shape[1:] != (3,):
        raise ValueError(f"{rule}, got an array of shape {table.shape}")
    return Samples(table[:, 0], table[:, 1], table[:, 2])
