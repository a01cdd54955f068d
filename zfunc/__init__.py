"""Zernike circle functions: exact algebra, stable evaluation and fast fits, on frozen records.

A mode is ``(n, m)``: m >= 0 is a cosine and m < 0 a sine, of the angle from +x towards +y. Every
series carries its norm. The default, ``"orthonormal"``, is Noll's (``"rms"``) divided by √π.
"""

import importlib as _importlib
import typing as _typing

from zfunc.algebra.arithmetic import add, scale, subtract
from zfunc.algebra.building import hypergeometric, monomial, noll_term, term
from zfunc.algebra.calculus import gradient, laplacian
from zfunc.algebra.conversion import (
    from_sympy,
    to_ball,
    to_latex,
    to_polynomial,
    to_sympy,
    to_zernike,
)
from zfunc.algebra.measures import inner, mean, peak_to_valley, rms
from zfunc.algebra.moves import change_pupil, reflect, renormalize, rotate
from zfunc.algebra.picking import chop, drop, isclose, select, truncate
from zfunc.algebra.projection import project
from zfunc.algebra.vectors import from_vector, to_vector
from zfunc.evaluation.exact_values import evaluate_exact
from zfunc.evaluation.values import basis, evaluate, evaluate_polar
from zfunc.ground.checks import ZfuncWarning
from zfunc.ground.indices import first_modes, index_of, mode_name, mode_of, modes
from zfunc.ground.surd import Surd
from zfunc.ground.version import VERSION as _VERSION
from zfunc.maps.extent import enclosing_pupil
from zfunc.maps.images import from_image
from zfunc.maps.points import from_points
from zfunc.records.azimuthal import Azimuthal
from zfunc.records.ball import Ball
from zfunc.records.double import DoubleZernike
from zfunc.records.points import Point2D, Point3D
from zfunc.records.polynomial import Polynomial
from zfunc.records.pupil import Pupil
from zfunc.records.radial import Radial, multiply_radial, radial_overlap
from zfunc.records.result import Fit
from zfunc.records.samples import Samples
from zfunc.records.series import multiply, power, to_float
from zfunc.records.stack import Stack, to_stack
from zfunc.records.zernike import Zernike

if _typing.TYPE_CHECKING:
    from zfunc import plot as plot
    from zfunc.fitting.fits import fit, fit_polynomial, fit_slopes, residual
    from zfunc.fitting.stacks import fit_stack
    from zfunc.formats.files import read_samples, read_series, write_series
else:
    # The upper floors load on first use. They would be half of the import time.
    _ROOMS = ("plot",)
    _UPSTAIRS = {
        "fitting.fits": ("fit", "fit_polynomial", "fit_slopes", "residual"),
        "fitting.stacks": ("fit_stack",),
        "formats.files": ("read_samples", "read_series", "write_series"),
    }

    def __getattr__(name: str) -> object:
        if name in _ROOMS:
            return _importlib.import_module(f"zfunc.{name}")
        for module, names in _UPSTAIRS.items():
            if name in names:
                globals()[name] = getattr(_importlib.import_module(f"zfunc.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__, *_ROOMS})


__version__ = _VERSION

__all__ = [
    "Azimuthal",
    "Ball",
    "DoubleZernike",
    "Fit",
    "Point2D",
    "Point3D",
    "Polynomial",
    "Pupil",
    "Radial",
    "Samples",
    "Stack",
    "Surd",
    "Zernike",
    "ZfuncWarning",
    "add",
    "basis",
    "change_pupil",
    "chop",
    "drop",
    "enclosing_pupil",
    "evaluate",
    "evaluate_exact",
    "evaluate_polar",
    "first_modes",
    "fit",
    "fit_polynomial",
    "fit_slopes",
    "fit_stack",
    "from_image",
    "from_points",
    "from_sympy",
    "from_vector",
    "gradient",
    "hypergeometric",
    "index_of",
    "inner",
    "isclose",
    "laplacian",
    "mean",
    "mode_name",
    "mode_of",
    "modes",
    "monomial",
    "multiply",
    "multiply_radial",
    "noll_term",
    "peak_to_valley",
    "power",
    "project",
    "radial_overlap",
    "read_samples",
    "read_series",
    "reflect",
    "renormalize",
    "residual",
    "rms",
    "rotate",
    "scale",
    "select",
    "subtract",
    "term",
    "to_ball",
    "to_float",
    "to_latex",
    "to_polynomial",
    "to_stack",
    "to_sympy",
    "to_vector",
    "to_zernike",
    "truncate",
    "write_series",
]
