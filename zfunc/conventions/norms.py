"""The normalisations of the modes.

A norm has one factor for each mode: Z in that norm = factor · Z in the peak norm.

Annular polynomials have no peak norm. Inside the library, Mahajan's radial polynomial takes its
place. Its mean square is 1/(n+1), like that of the circle polynomial, so the same factors apply.
"""

from fractions import Fraction
from typing import Literal, TypeAlias, get_args

import numpy as np

from zfunc.core import limits
from zfunc.core.arrays import Array
from zfunc.core.cache import cached
from zfunc.core.errors import short_repr
from zfunc.core.surd import Surd
from zfunc.core.validation import check_choice
from zfunc.inputs.scalars import as_float

Norm: TypeAlias = Literal["orthonormal", "rms", "peak"]
"""The name of a normalisation: the integral of Z², the mean of Z², or R at r = 1 equals 1."""

NORMS: tuple[Norm, ...] = get_args(Norm)

NORM_DESCRIPTIONS: dict[Norm, str] = {
    "orthonormal": "the integral of Z^2 over the pupil is 1",
    "rms": "the mean of Z^2 over the pupil is 1",
    "peak": "the radial part is 1 at the rim",
}

_NORM_BY_OTHER_NAME: dict[str, Norm] = {
    **dict.fromkeys(("noll", "ansi", "osa", "standard", "rms"), "rms"),
    **dict.fromkeys(("fringe", "fringe37", "wyant", "unnormalized", "peak"), "peak"),
    **dict.fromkeys(("mathar", "orthonormal"), "orthonormal"),
}


def check_obscuration(value: object) -> float:
    """Return the inner radius as a fraction of the outer one. A full circle gives the int 0."""
    obscuration = value if type(value) is int else as_float("obscuration", value)
    if not 0 <= obscuration <= limits.MAX_OBSCURATION:
        raise ValueError(
            f"obscuration must be a fraction of the radius from 0 to {limits.MAX_OBSCURATION}, "
            f"got {short_repr(value)}"
        )
    if obscuration == 0:
        return 0
    return obscuration


def _check_not_other_name(name: str) -> None:
    """Raise if a name is that of an author, a standard or a program whose norm is known."""
    norm = _NORM_BY_OTHER_NAME.get(name.lower())
    if norm is not None:
        choices = ", ".join(map(repr, NORMS))
        raise ValueError(
            f"norm must be one of {choices}, got {name!r}: that norm is called {norm!r} here"
        )


def check_norm(norm: Norm, obscuration: float = 0) -> Norm:
    """Return ``norm``, and check that it exists for this obscuration."""
    if isinstance(norm, str) and norm not in NORMS:
        _check_not_other_name(norm)
    check_choice("norm", norm, NORMS)
    if norm == "peak" and obscuration:
        raise ValueError(
            "norm must be 'orthonormal' or 'rms' for annular polynomials, got 'peak' "
            f"with obscuration {obscuration}: pass norm='rms', or convert an existing series "
            "with renormalize(series, 'rms')"
        )
    return norm


def norm_factors(n: Array, m: Array, norm: Norm, obscuration: float = 0) -> Array:
    """Return the factor of each mode (n, m) in a norm, relative to the peak norm."""
    if norm == "peak":
        return np.ones(len(n))
    # The mean square of a cosine or a sine is 1/2, and that of the constant at m = 0 is 1.
    azimuthal_weights = 1 + (m != 0)
    squared_factors = (n + 1) * azimuthal_weights
    if norm == "orthonormal":
        pupil_area = np.pi * (1 - obscuration) * (1 + obscuration)
        squared_factors = squared_factors / pupil_area
    factors: Array = np.sqrt(squared_factors)
    return factors


def _exact_squared_norm_factor(n: int, symmetric: bool, norm: Norm) -> Fraction | Surd:
    """Return the square of `norm_factors` for one mode on the full circle."""
    if norm == "peak":
        return Fraction(1)
    azimuthal_weight = 1 if symmetric else 2
    squared_factor = Fraction((n + 1) * azimuthal_weight)
    if norm == "orthonormal":
        return squared_factor / Surd.pi()
    return squared_factor


@cached
def exact_norm_ratio(n: int, symmetric: bool, old: Norm, new: Norm) -> Fraction | Surd:
    """Return the factor that converts a coefficient between norms. ``symmetric`` means m = 0."""
    old_square = _exact_squared_norm_factor(n, symmetric, old)
    new_square = _exact_squared_norm_factor(n, symmetric, new)
    return Surd.sqrt(old_square / new_square)
