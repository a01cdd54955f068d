"""The one-page report of a fit."""

from typing import Any

import numpy as np

from zfunc.fitting.fits import residual
from zfunc.ground.indices import Scheme
from zfunc.plot.canvas import LITERAL, new_figure
from zfunc.plot.charts import coefficients
from zfunc.plot.surfaces import colour_limit, draw_map, frame_of
from zfunc.records.result import Fit
from zfunc.records.samples import Samples, replaced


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
    measured, left = frame_of(samples)[2], frame_of(rest)[2]
    data = replaced(samples, pupil=fit.pupil)
    figure = figure or new_figure(11.7, 8.3)
    panels = figure.subplot_mosaic([["data", "fit", "residual"], ["bars"] * 3])
    limit = colour_limit(np.where(np.isnan(left), np.nan, measured))
    draw_map(panels["data"], data, limit)
    draw_map(panels["fit"], replaced(data, values=measured - left), limit)
    draw_map(panels["residual"], rest)
    for name in ("data", "fit", "residual"):
        panels[name].set_title(name)
    coefficients(fit, scheme=scheme, ax=panels["bars"])
    unit, (x, y) = f" {fit.unit}" if fit.unit else "", map(float, fit.pupil.center)
    summary = (
        f"{len(fit.modes)} modes on radius {float(fit.pupil.radius):.6g} about ({x:.6g}, {y:.6g}); "
        f"{fit.used} samples used, {fit.dropped} left out; "
        f"residual RMS {fit.residual_rms:.4g}{unit}, largest {fit.residual_max:.4g}{unit}"
    )
    figure.suptitle(f"{title}\n{summary}" if title else summary, size=11, **LITERAL)
    return figure
