"""Zernike circle functions: exact algebra, stable evaluation and fast fits, on frozen records.

A mode is ``(n, m)``: m >= 0 is a cosine and m < 0 a sine, of the angle from +x towards +y. Every
series carries its norm. The default, ``"orthonormal"``, is Noll's (``"rms"``) divided by √π.
"""

import importlib as _importlib
import typing as _typing

from zfunc.ground.checks import ZfuncWarning
from zfunc.ground.indices import first_modes, index_of, mode_name, mode_of, modes
from zfunc.ground.surd import Surd
from zfunc.ground.version import VERSION as _VERSION
from zfunc.records.azimuthal import Azimuthal
from zfunc.records.ball import Ball
from zfunc.records.double import DoubleZernike
from zfunc.records.points import Point2D, Point3D
from zfunc.records.polynomial import Polynomial
from zfunc.records.pupil import Pupil
from zfunc.records.radial import Radial, multiply_radial, radial_overlap
from zfunc.records.regions import Ellipse, Polygon, regular_polygon
from zfunc.records.result import Fit
from zfunc.records.samples import Samples
from zfunc.records.series import multiply, power, to_float
from zfunc.records.stack import Stack, to_stack
from zfunc.records.zernike import Zernike

if _typing.TYPE_CHECKING:
    from zfunc import optics as optics
    from zfunc import plot as plot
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
    from zfunc.algebra.families import invariants, polar_terms
    from zfunc.algebra.measures import inner, mean, peak_to_valley, rms
    from zfunc.algebra.moves import change_pupil, reflect, renormalize, rotate
    from zfunc.algebra.picking import chop, drop, isclose, select, truncate
    from zfunc.algebra.projection import project
    from zfunc.algebra.vectors import from_vector, to_vector
    from zfunc.evaluation.exact_values import evaluate_exact
    from zfunc.evaluation.field import at_field
    from zfunc.evaluation.prepared import Evaluator, evaluator
    from zfunc.evaluation.values import basis, evaluate, evaluate_polar
    from zfunc.fitting.field import fit_field
    from zfunc.fitting.fits import fit, fit_slopes
    from zfunc.fitting.image_moments import moments
    from zfunc.fitting.outliers import drop_outliers
    from zfunc.fitting.polynomials import fit_polynomial
    from zfunc.fitting.prepared import Fitter, SlopeFitter, fitter, slope_fitter
    from zfunc.fitting.regions import decompose, orthonormal_modes
    from zfunc.fitting.residuals import residual
    from zfunc.fitting.stacks import fit_stack
    from zfunc.fitting.trends import detrend
    from zfunc.fitting.volumes import ball_moments
    from zfunc.formats.files import (
        read_fit,
        read_samples,
        read_series,
        read_stack,
        write_fit,
        write_series,
        write_stack,
    )
    from zfunc.maps.cropping import crop
    from zfunc.maps.extent import enclosing_pupil
    from zfunc.maps.heights import to_unit
    from zfunc.maps.images import from_image
    from zfunc.maps.points import from_points
else:
    # The floors above the records load on first use. They would double the import time.
    _ROOMS = ("optics", "plot")
    _UPSTAIRS = {
        "algebra.arithmetic": ("add", "scale", "subtract"),
        "algebra.building": ("hypergeometric", "monomial", "noll_term", "term"),
        "algebra.calculus": ("gradient", "laplacian"),
        "algebra.conversion": (
            "from_sympy",
            "to_ball",
            "to_latex",
            "to_polynomial",
            "to_sympy",
            "to_zernike",
        ),
        "algebra.families": ("invariants", "polar_terms"),
        "algebra.measures": ("inner", "mean", "peak_to_valley", "rms"),
        "algebra.moves": ("change_pupil", "reflect", "renormalize", "rotate"),
        "algebra.picking": ("chop", "drop", "isclose", "select", "truncate"),
        "algebra.projection": ("project",),
        "algebra.vectors": ("from_vector", "to_vector"),
        "evaluation.exact_values": ("evaluate_exact",),
        "evaluation.field": ("at_field",),
        "evaluation.prepared": ("Evaluator", "evaluator"),
        "evaluation.values": ("basis", "evaluate", "evaluate_polar"),
        "fitting.field": ("fit_field",),
        "fitting.fits": ("fit", "fit_slopes"),
        "fitting.image_moments": ("moments",),
        "fitting.outliers": ("drop_outliers",),
        "fitting.polynomials": ("fit_polynomial",),
        "fitting.prepared": ("Fitter", "SlopeFitter", "fitter", "slope_fitter"),
        "fitting.regions": ("decompose", "orthonormal_modes"),
        "fitting.residuals": ("residual",),
        "fitting.stacks": ("fit_stack",),
        "fitting.trends": ("detrend",),
        "fitting.volumes": ("ball_moments",),
        "formats.files": (
            "read_fit",
            "read_samples",
            "read_series",
            "read_stack",
            "write_fit",
            "write_series",
            "write_stack",
        ),
        "maps.cropping": ("crop",),
        "maps.extent": ("enclosing_pupil",),
        "maps.heights": ("to_unit",),
        "maps.images": ("from_image",),
        "maps.points": ("from_points",),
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
    "Ellipse",
    "Evaluator",
    "Fit",
    "Fitter",
    "Point2D",
    "Point3D",
    "Polygon",
    "Polynomial",
    "Pupil",
    "Radial",
    "Samples",
    "SlopeFitter",
    "Stack",
    "Surd",
    "Zernike",
    "ZfuncWarning",
    "add",
    "at_field",
    "ball_moments",
    "basis",
    "change_pupil",
    "chop",
    "crop",
    "decompose",
    "detrend",
    "drop",
    "drop_outliers",
    "enclosing_pupil",
    "evaluate",
    "evaluate_exact",
    "evaluate_polar",
    "evaluator",
    "first_modes",
    "fit",
    "fit_field",
    "fit_polynomial",
    "fit_slopes",
    "fit_stack",
    "fitter",
    "from_image",
    "from_points",
    "from_sympy",
    "from_vector",
    "gradient",
    "hypergeometric",
    "index_of",
    "inner",
    "invariants",
    "isclose",
    "laplacian",
    "mean",
    "mode_name",
    "mode_of",
    "modes",
    "moments",
    "monomial",
    "multiply",
    "multiply_radial",
    "noll_term",
    "orthonormal_modes",
    "peak_to_valley",
    "polar_terms",
    "power",
    "project",
    "radial_overlap",
    "read_fit",
    "read_samples",
    "read_series",
    "read_stack",
    "reflect",
    "regular_polygon",
    "renormalize",
    "residual",
    "rms",
    "rotate",
    "scale",
    "select",
    "slope_fitter",
    "subtract",
    "term",
    "to_ball",
    "to_float",
    "to_latex",
    "to_polynomial",
    "to_stack",
    "to_sympy",
    "to_unit",
    "to_vector",
    "to_zernike",
    "truncate",
    "write_fit",
    "write_series",
    "write_stack",
]
