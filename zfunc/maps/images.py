"""Samples from images."""

from typing import Any, Literal

import numpy as np

from zfunc.ground.arrays import as_floats, is_lazy
from zfunc.ground.checks import one_of, shown
from zfunc.ground.scalars import Number, as_float
from zfunc.records.pupil import Pupil
from zfunc.records.samples import Samples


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
