"""Whether a bare block of numbers is an image."""

import numpy as np

from zfunc.ground.arrays import Array
from zfunc.maps.images import from_image
from zfunc.records.samples import Samples


def _is_even(line: Array) -> bool:
    steps = np.diff(line[1:])
    return bool(steps[0] and (np.abs(steps - steps[0]) <= 0.02 * abs(steps[0])).all())


def _has_coordinates(numbers: Array) -> bool:
    """Tell an edge that counts evenly, where the line next to it does not, or an empty corner."""
    edges = [np.diff(edge[1:]) for edge in (numbers[0], numbers[:, 0])]
    if np.isnan(numbers[0, 0]) and all((edge > 0).all() or (edge < 0).all() for edge in edges):
        return True
    return any(_is_even(lines[0]) and not _is_even(lines[1]) for lines in (numbers, numbers.T))


def text_matrix(numbers: Array, line: int) -> Samples:
    """Take a block of numbers as an image, unless it looks more like a list."""
    short, long = sorted(numbers.shape)
    if short < 4 or long > short * (2 if short < 10 else 8):
        raise ValueError(
            f"the table from line {line} has {numbers.shape[1]} columns and no names to settle "
            "which to use: pick x, y and the values with columns= (--columns), "
            "or for a matrix use from_image"
        )
    with np.errstate(over="ignore", invalid="ignore"):
        if _has_coordinates(numbers):
            raise ValueError(
                f"the matrix from line {line} seems to have coordinates in its first row or "
                "column: remove them, or pick x, y and the values with columns= (--columns)"
            )
    return from_image(numbers)
