"""Maps of samples and of series."""

import math
from typing import Any

import numpy as np

from zfunc.evaluation.values import evaluate
from zfunc.ground.arrays import Array, without_repeats
from zfunc.ground.checks import WrongTypeError, instance, integer, shown
from zfunc.ground.door import as_floats
from zfunc.plot.canvas import COLOURS, LITERAL, NO_DATA, new_figure
from zfunc.records.polynomial import Polynomial
from zfunc.records.pupil import Pupil, pupil_for, to_aperture
from zfunc.records.samples import Samples, replaced
from zfunc.records.zernike import Zernike


def colour_limit(values: Array) -> float:
    """Return the largest |value|, unless a few wild ones would leave the rest without colour."""
    sizes = np.abs(values[np.isfinite(values)])
    if not sizes.any():
        return 1.0
    usual = float(np.quantile(sizes, 0.98))
    return 2 * usual if 0 < 10 * usual < sizes.max() else float(sizes.max())


def frame_of(samples: Samples) -> list[Array]:
    """Return x, y and the values of a single frame."""
    arrays = [as_floats(name, getattr(samples, name)) for name in ("x", "y", "values")]
    if np.broadcast(*arrays[:2]).size != math.prod(samples.shape):
        raise ValueError(f"samples must be one frame, got a stack of shape {samples.shape}")
    return arrays


def _mesh(x: Array, y: Array, values: Array) -> tuple[Array, Array, Array] | None:
    """Arrange points in rows and columns, if they lie on a grid that they mostly fill."""
    x, y = without_repeats(x), without_repeats(y)
    across, up = np.unique(x[np.isfinite(x)]), np.unique(y[np.isfinite(y)])
    if min(len(across), len(up)) < 2 or len(across) * len(up) > 8 * values.size:
        return None
    is_even = all(np.diff(axis).min() > np.median(np.diff(axis)) * 0.8 for axis in (across, up))
    if not is_even and x.size * y.size != values.size:
        return None
    columns, rows, values = np.broadcast_arrays(across.searchsorted(x), up.searchsorted(y), values)
    # A NaN coordinate sorts past the end, into a margin that is cut off.
    image = np.full((len(up) + 1, len(across) + 1), np.nan)
    image[rows, columns] = values
    return across, up, image[:-1, :-1]


def draw_map(ax: Any, samples: Samples, limit: float | None = None) -> None:
    """Draw samples, their pupil and a colour bar that reaches to ±``limit``."""
    x, y, values = frame_of(samples)
    limit = limit or colour_limit(values)
    style = {"cmap": COLOURS, "vmin": -limit, "vmax": limit, "rasterized": True}
    if mesh := _mesh(x, y, values):
        image = ax.pcolormesh(*mesh, shading="nearest", **style)
    else:
        x, y, values = (array.ravel() for array in np.broadcast_arrays(x, y, values))
        area = np.clip(40_000 / max(len(x), 1), 1, 80)
        image = ax.scatter(x, y, c=values, s=area, linewidths=0, **style)
    if samples.pupil:
        turn = np.exp(1j * np.linspace(0, 2 * np.pi, 241)) * float(samples.pupil.radius)
        for size in {1, samples.pupil.obscuration} - {0}:
            rim = complex(*samples.pupil.center) + size * turn
            ax.plot(rim.real, rim.imag, color="0.3", linewidth=0.6)
    ax.set(aspect="equal", facecolor=NO_DATA, xlabel="x", ylabel="y")
    ax.locator_params(nbins=5)
    clipped = "both" if (np.abs(values) > limit).any() else "neither"
    bar = ax.figure.colorbar(image, cax=ax.inset_axes([1.04, 0, 0.05, 1]), extend=clipped)
    bar.set_label(samples.unit or "value", **LITERAL)


def _sampled(f: Zernike | Polynomial, pupil: Pupil | None, resolution: int) -> Samples:
    if isinstance(f, Zernike):
        pupil = pupil_for(f.obscuration, pupil)
    aperture = to_aperture(pupil := pupil or Pupil())
    axis = np.linspace(-1, 1, integer("resolution", resolution, 2, 4096))
    values = np.where(
        aperture.excludes(axis, axis[:, None]), np.nan, evaluate(f, axis, axis[:, None])
    )
    x, y = aperture.center_x + aperture.radius * axis, aperture.center_y + aperture.radius * axis
    return Samples(x, y[:, None], values, pupil=pupil)


def surface(
    data: Zernike | Polynomial | Samples,
    *,
    pupil: Pupil | None = None,
    unit: str | None = None,
    resolution: int = 301,
    ax: Any = None,
) -> Any:
    """Draw a map of samples, or of a series on its pupil, and return the axes.

    >>> surface(zf.term(3, 1, norm="rms"), unit="waves").get_aspect()
    1.0
    """
    if not isinstance(data, Zernike | Polynomial | Samples):
        raise WrongTypeError(f"data must be a Zernike, Polynomial or Samples, got {shown(data)}")
    pupil = None if pupil is None else instance("pupil", pupil, Pupil)
    samples = data if isinstance(data, Samples) else _sampled(data, pupil, resolution)
    frame_of(samples)
    ax = ax or new_figure(6.4, 4.6).add_subplot()
    pupil = (pupil or samples.pupil) if isinstance(data, Samples) else samples.pupil
    draw_map(ax, replaced(samples, unit=unit or samples.unit, pupil=pupil))
    return ax
