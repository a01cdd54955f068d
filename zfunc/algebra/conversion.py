"""Zernike series to Cartesian polynomials and back; series to SymPy and LaTeX."""

from collections.abc import Mapping
from typing import Any

from zfunc.exact.cartesian import polynomial_from, zernike_from
from zfunc.exact.integers import Method, apply_linear
from zfunc.ground import limits
from zfunc.ground.checks import WrongTypeError, instance, missing_extra, shown, within_limit
from zfunc.ground.indices import Mode
from zfunc.ground.norms import Norm, as_norm, as_obscuration
from zfunc.ground.printing import LATEX, format_surd
from zfunc.ground.scalars import Number
from zfunc.ground.surd import Surd, parts_of
from zfunc.kernels import quadrature
from zfunc.records.azimuthal import Azimuthal, harmonics
from zfunc.records.ball import Ball, ball_from
from zfunc.records.polynomial import Polynomial
from zfunc.records.radial import Radial
from zfunc.records.series import Series, as_series, with_terms, written
from zfunc.records.zernike import (
    Zernike,
    from_peak_arrays,
    from_peak_terms,
    peak_terms,
    to_spectrum,
)


def check_convertible(f: Series[Any]) -> None:
    """Refuse a series whose order is too high for work in powers of x and y."""
    within_limit("the order for a conversion", f.order, limits.CONVERSION_ORDER)


def concentric(z: Zernike, ratio: float, obscuration: float, norm: Norm) -> Zernike:
    """Return the same surface on a concentric pupil, ``ratio`` times as wide, in floats."""
    arrays = quadrature.rescaled(to_spectrum(z), ratio, obscuration)
    return from_peak_arrays(*arrays, norm, obscuration)


def circle_terms(z: Zernike) -> Mapping[Mode, Number]:
    """Return the `peak_terms` of the same surface in circle polynomials."""
    return peak_terms(concentric(z, 1.0, 0, "peak") if z.obscuration else z)


def to_zernike(
    polynomial: Polynomial, *, norm: Norm = "orthonormal", obscuration: float = 0
) -> Zernike:
    """Expand a polynomial in x and y in Zernike polynomials. Exact in, exact out.

    >>> print(to_zernike(zf.monomial(2, 0), norm="peak"))
    1/4 Z(0,0) + 1/4 Z(2,0) + 1/2 Z(2,2)  [peak]
    """
    if instance("polynomial", polynomial, Polynomial).dim != 2:
        raise ValueError(f"polynomial must have dim 2, in x and y, got dim {polynomial.dim}")
    obscuration = as_obscuration(obscuration)
    as_norm(norm, obscuration)
    check_convertible(polynomial)
    z = from_peak_terms(apply_linear(zernike_from, polynomial.terms), norm)
    return concentric(z, 1.0, obscuration, norm) if obscuration else z


def to_ball(polynomial: Polynomial) -> Ball:
    """Expand a polynomial in x, y and z in the functions of the ball. Exact in, exact out.

    >>> print(to_ball(zf.monomial(1, 1, 0)))
    2√105√π/105 Z(2,2,-2)  [orthonormal on the ball]
    """
    if (dim := instance("polynomial", polynomial, Polynomial).dim) != 3:
        raise ValueError(
            f"polynomial must have dim 3, in x, y and z, got dim {dim}: "
            "give each key three powers, as monomial(2, 0, 0) has"
        )
    return ball_from(polynomial.terms)


def in_powers(f: Series[Any]) -> tuple[Mapping[Any, Number], Method]:
    """Return coefficients, and the method that takes them to powers of the variables of ``f``."""
    if not isinstance(f, Zernike):
        return f._in_powers()
    check_convertible(f)
    return circle_terms(f), polynomial_from


def to_polynomial(z: Series[Any]) -> Polynomial:
    """Write a `Zernike` in powers of x and y, a `Ball` in x, y and z, or a `Radial` in r.

    Exact in, exact out. The coefficients grow like 2.4ⁿ and cancel, so a *float* polynomial has
    lost about 0.4·n digits of the function.

    >>> to_polynomial(zf.term(2, 0, norm="peak"))
    Polynomial({(0, 0): -1, (2, 0): 2, (0, 2): 2})
    """
    names = as_series("z", z)._coordinates()
    if isinstance(z, Polynomial) or len(names) > 3:
        raise WrongTypeError(f"z must be a Zernike, a Ball or a Radial, got {shown(z)}")
    terms, method = in_powers(z)
    return with_terms(Polynomial({}, len(names)), apply_linear(method, terms))


def to_latex(f: Series[Any] | Surd) -> str:
    r"""Write a series or a `Surd` as LaTeX, without dollar signs, with its convention.

    >>> print(to_latex(zf.term(2, 0, Fraction(1, 2), norm="rms")))
    \frac{1}{2}\,Z_{2}^{0} \quad \text{[rms]}
    """
    return format_surd(f.terms, LATEX) if isinstance(f, Surd) else written(as_series("f", f), LATEX)


def to_sympy(f: Series[Any] | Surd) -> Any:
    """Return a SymPy expression in the plain symbols x, y and z, or r, or phi.

    A Zernike series comes as its polynomial, without the cut at the rim. Needs the ``sympy`` extra.

    >>> to_sympy(zf.term(1, 1))
    2*x/sqrt(pi)
    """
    try:
        import sympy
    except ImportError as error:
        raise missing_extra("to_sympy", "sympy", "sympy") from error

    def number(value: Any) -> Any:
        if isinstance(value, float):
            return sympy.Float(value)
        parts = parts_of(value).items()
        return sympy.Add(
            *(sympy.Rational(c) * sympy.sqrt(k) * sympy.sqrt(sympy.pi) ** j for (k, j), c in parts)
        )

    if isinstance(f, Surd):
        return number(f)
    if isinstance(f, Azimuthal):
        phi = sympy.Symbol("phi")
        waves = {m: sympy.sin(-m * phi) if m < 0 else sympy.cos(m * phi) for m in f.terms}
        return sympy.Add(*(number(c) * waves[m] for m, c in harmonics(f).items()))
    symbols = sympy.symbols(["r"] if isinstance(f, Radial) else ["x", "y", "z"])
    polynomial = to_polynomial(f) if isinstance(f, Zernike | Radial) else as_series("f", f)
    return sympy.Add(
        *(number(c) * sympy.Mul(*map(pow, symbols, key)) for key, c in polynomial.terms.items())
    )
