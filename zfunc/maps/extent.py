"""The box and the circle around the data."""

import functools
from typing import Any

import numpy as np

from zfunc.ground.checks import instance
from zfunc.maps.circles import smallest_circle
from zfunc.maps.pieces import Piece, reduce_pieces, valid_entries
from zfunc.records.pupil import Pupil
from zfunc.records.samples import Samples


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
