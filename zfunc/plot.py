"""Pictures of series, samples and fits. They need matplotlib, the ``plot`` extra.

Maps have equal axes, y upward, and a diverging colour scale centred on zero; grey is no data.
Each function draws on the axes or figure that it is given, or on a new pyplot figure, and
returns it. None calls ``show``.
"""

import math
from typing import Any

import numpy as np

from zfunc.ground.arrays import Array, as_floats, without_repeats
from zfunc.ground.checks import WrongTypeError, instance, integer, missing_extra, shown
from zfunc.ground.indices import Scheme, index_of, mode_name, modes, numbering
from zfunc.ground.norms import Norm
from zfunc.operations.evaluation import basis, evaluate
from zfunc.operations.fitting import residual
from zfunc.records.polynomial import Polynomial
from zfunc.records.pupil import Pupil, pupil_for, to_aperture
from zfunc.records.result import Fit
from zfunc.records.samples import Samples, replaced
from zfunc.records.series import to_float
from zfunc.records.zernike import Zernike, renormalize

__all__ = ["coefficients", "pyramid", "report", "surface"]

_COLOURS = "RdBu_r"
_NO_DATA = "0.85"
_MOST_BARS = 45
_PYRAMID_ORDER = 12
# Users' text is neither mathtext nor TeX.
_LITERAL = {"parse_math": False, "usetex": False}


def _new_figure(width: float, height: float) -> Any:
    try:
        import matplotlib.pyplot
    except ImportError as error:
        raise missing_extra("zfunc.plot", "matplotlib", "plot") from error
    return matplotlib.pyplot.figure(figsize=(width, height), layout="constrained")


def _colour_limit(values: Array) -> float:
    """Return the largest |value|, unless a few wild ones would leave the rest without colour."""
    sizes = np.abs(values[np.isfinite(values)])
    if not sizes.any():
        return 1.0
    usual = float(np.quantile(sizes, 0.98))
    return 2 * usual if 0 < 10 * usual < sizes.max() else float(sizes.max())


def _arrays(samples: Samples) -> list[Array]:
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


def _draw(ax: Any, samples: Samples, limit: float | None = None) -> None:
    x, y, values = _arrays(samples)
    limit = limit or _colour_limit(values)
    style = {"cmap": _COLOURS, "vmin": -limit, "vmax": limit, "rasterized": True}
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
    ax.set(aspect="equal", facecolor=_NO_DATA, xlabel="x", ylabel="y")
    ax.locator_params(nbins=5)
    clipped = "both" if (np.abs(values) > limit).any() else "neither"
    bar = ax.figure.colorbar(image, cax=ax.inset_axes([1.04, 0, 0.05, 1]), extend=clipped)
    bar.set_label(samples.unit or "value", **_LITERAL)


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
    _arrays(samples)
    ax = ax or _new_figure(6.4, 4.6).add_subplot()
    pupil = (pupil or samples.pupil) if isinstance(data, Samples) else samples.pupil
    _draw(ax, replaced(samples, unit=unit or samples.unit, pupil=pupil))
    return ax


def coefficients(
    z: Zernike | Fit,
    *,
    scheme: Scheme = "noll",
    norm: Norm | None = None,
    unit: str | None = None,
    ax: Any = None,
) -> Any:
    """Draw a bar for each term, with its index and name, and return the axes.

    ``norm`` defaults to the series' own. Of more than 45 terms, the largest 45 are shown.

    >>> coefficients(zf.term(2, 0, norm="rms")).get_xticklabels()[0].get_text()
    '4 defocus'
    """
    if isinstance(z, Fit):
        unit, z = unit or z.unit, z.expansion
    numbering(scheme)
    z = to_float(renormalize(z, norm or instance("z", z, Zernike).norm))
    largest = sorted(z.terms, key=lambda mode: -abs(float(z.terms[mode])))[:_MOST_BARS]
    bars = sorted((index_of(mode, scheme), mode_name(mode), z.terms[mode]) for mode in largest)
    ax = ax or _new_figure(max(5, 1.5 + 0.22 * len(bars)), 4.6).add_subplot()
    ax.bar(range(len(bars)), [value for _, _, value in bars], color="#2166ac")
    ax.axhline(0, color="0.3", linewidth=0.6)
    labels = [f"{index} {name}" for index, name, _ in bars]
    ax.set_xticks(range(len(bars)), labels, rotation=60, ha="right", rotation_mode="anchor", size=8)
    hole = f", obscuration {z.obscuration}" if z.obscuration else ""
    some = f"; the largest {len(bars)} of {len(z.terms)} terms" if len(bars) < len(z.terms) else ""
    ax.set_title(f"scheme {scheme}, norm {z.norm}{hole}{some}", size=10)
    ax.set_ylabel(f"coefficient [{unit}]" if unit else "coefficient", **_LITERAL)
    return ax


def pyramid(order: int, *, scheme: Scheme = "noll", obscuration: float = 0, ax: Any = None) -> Any:
    """Draw each mode up to ``order`` (at most 12), n downward and m across; return the axes.

    Each mode is scaled to its own largest value.

    >>> len(pyramid(3).images)
    10
    """
    listed = modes(integer("order", order, 0, _PYRAMID_ORDER))
    labels = [f"{index_of(mode, scheme)}: {mode}" for mode in listed]
    axis = np.linspace(-1, 1, 161)
    maps = basis(listed, axis, axis[:, None], outside="nan", obscuration=obscuration)
    ax = ax or _new_figure(1.15 * order + 3, 1.15 * order + 1.9).add_subplot()
    for (n, m), label, values in zip(listed, labels, maps, strict=True):
        box = (m - 0.75, m + 0.75, -2 * n - 0.75, -2 * n + 0.75)
        scaled = values / np.nanmax(np.abs(values))
        image = ax.imshow(scaled, cmap=_COLOURS, vmin=-1, vmax=1, origin="lower", extent=box)
        ax.text(m, -2 * n - 0.82, label, ha="center", va="top", size=8)
    ax.set(xlim=(-order - 1, order + 1), ylim=(-2 * order - 1.3, 1), aspect="equal")
    ax.set(facecolor=_NO_DATA, xticks=[], yticks=[])
    ax.set_title(f"{scheme} index: (n, m)", size=10)
    bar = ax.figure.colorbar(image, cax=ax.inset_axes([1.03, 0.25, 0.025, 0.5]))
    bar.set_label("fraction of the mode's peak")
    return ax


def report(
    samples: Samples,
    fit: Fit,
    *,
    scheme: Scheme = "noll",
    title: str | None = None,
    figure: Any = None,
) -> Any:
    """Draw one page with the data, the fit, the residual and the coefficients; return the figure.

    >>> x = np.linspace(-1, 1, 41)
    >>> samples = zf.Samples(x, x[:, None], np.cos(3 * x), unit="nm")
    >>> [ax.get_title() for ax in report(samples, zf.fit(samples, 2)).axes[:3]]
    ['data', 'fit', 'residual']
    """
    rest = residual(samples, fit)
    measured, left = _arrays(samples)[2], _arrays(rest)[2]
    data = replaced(samples, pupil=fit.pupil)
    figure = figure or _new_figure(11.7, 8.3)
    panels = figure.subplot_mosaic([["data", "fit", "residual"], ["bars"] * 3])
    limit = _colour_limit(np.where(np.isnan(left), np.nan, measured))
    _draw(panels["data"], data, limit)
    _draw(panels["fit"], replaced(data, values=measured - left), limit)
    _draw(panels["residual"], rest)
    for name in ("data", "fit", "residual"):
        panels[name].set_title(name)
    coefficients(fit, scheme=scheme, ax=panels["bars"])
    unit, (x, y) = f" {fit.unit}" if fit.unit else "", map(float, fit.pupil.center)
    summary = (
        f"{len(fit.modes)} modes on radius {float(fit.pupil.radius):.6g} about ({x:.6g}, {y:.6g}); "
        f"{fit.used} samples used, {fit.dropped} left out; "
        f"residual RMS {fit.residual_rms:.4g}{unit}, largest {fit.residual_max:.4g}{unit}"
    )
    figure.suptitle(f"{title}\n{summary}" if title else summary, size=11, **_LITERAL)
    return figure
