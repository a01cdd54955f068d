"""Samples from points and images, and the circle around them."""

import functools
from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np

from zfunc.ground.arrays import as_floats, is_lazy
from zfunc.ground.checks import WrongTypeError, instance, one_of, shown
from zfunc.ground.scalars import Number, as_float
from zfunc.maps.circles import smallest_circle
from zfunc.maps.pieces import Piece, reduce_pieces, valid_entries
from zfunc.records.points import Point3D
from zfunc.records.pupil import Pupil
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


def from_image(
    array: Any, *, spacing: Number = 1, origin: Literal["lower", "upper"] = "lower"
) -> Samples:
    """Return the pixels of an image as samples, or those of a stack of images.

    x runs along a row and y up the columns, both zero at the middle. Row 0 is at the bottom, or
    with ``origin="upper"`` at the top. The pupil passes through the outermost pixel centres of
    the shorter side.

    >>> samples = from_image(np.zeros((3, 5)), spacing=0.5)
    >>> samples.x[0], samples.pupil.radius
    (array([-1. , -0.5,  0. ,  0.5,  1. ]), 0.5)
    """
    image = array if is_lazy(array) or isinstance(array, np.ndarray) else as_floats("array", array)
    if image.ndim not in (2, 3) or not min(image.shape[-2:]) >= 2:
        raise ValueError(
            f"array must be an image, at least 2 by 2, or a stack of them, got shape {image.shape}"
        )
    step = as_float("spacing", spacing)
    if step <= 0:
        raise ValueError(f"spacing must be positive, got {shown(spacing)}")
    y, x = ((np.arange(length) - (length - 1) / 2) * step for length in image.shape[-2:])
    pupil = Pupil(float(min(x[-1], y[-1])))
    y = y if one_of("origin", origin, ("lower", "upper")) == "lower" else y[::-1]
    return Samples(x, y[:, None], image, pupil=pupil)


def _farthest(piece: Piece, center: complex) -> tuple[float, float, float]:
    """Return the squared distance and the place of the data that lie farthest from a centre."""
    if not piece.valid.any():
        return -1.0, 0.0, 0.0
    squares = np.where(piece.valid, (piece.x - center.real) ** 2 + (piece.y - center.imag) ** 2, -1)
    place = np.unravel_index(squares.argmax(), squares.shape)
    x, y = (float(np.broadcast_to(axis, squares.shape)[place]) for axis in (piece.x, piece.y))
    return float(squares[place]), x, y


def _box(piece: Piece) -> Any:
    axes = [valid_entries(piece, axis) for axis in (piece.x, piece.y)]
    return np.array([[(sign * a).max(initial=-np.inf) for a in axes] for sign in (-1, 1)])


def bounding_box(samples: Samples) -> tuple[list[float], list[float]]:
    """Return the lowest and the highest ``[x, y]`` of the data; infinite if there are none."""
    low, high = reduce_pieces(samples, _box, np.maximum)
    return (-low).tolist(), high.tolist()


def enclosing_pupil(samples: Samples) -> Pupil:
    """Return the smallest circle that holds every sample with data.

    >>> enclosing_pupil(zf.Samples([0, 8, 4, 50], [0, 0, 1, 0], [1, 1, 1, np.nan]))
    Pupil(radius=4.0, center=(4.0, 0.0), obscuration=0)
    """
    instance("samples", samples, Samples)

    def farthest_from(center: complex) -> complex:
        _, x, y = reduce_pieces(samples, functools.partial(_farthest, center=center), max)
        return complex(x, y)

    center, radius = smallest_circle(farthest_from(0j), farthest_from)
    if not radius:
        raise ValueError("samples must have data at two or more places to give a pupil, got fewer")
    return Pupil(radius, (center.real, center.imag))
