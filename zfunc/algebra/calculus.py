"""Derivatives, integrals and extremes of a Zernike series, on the unit pupil."""

import contextlib
import functools
from typing import Any

from zfunc.algebra.picking import drop, select
from zfunc.exact.derivatives import derivative
from zfunc.exact.integers import apply_linear
from zfunc.ground import limits
from zfunc.ground.checks import instance, within_limit
from zfunc.ground.scalars import Number, as_number
from zfunc.ground.surd import Surd
from zfunc.kernels import quadrature
from zfunc.kernels.extremes import value_range
from zfunc.records.series import coefficient_norm, operands
from zfunc.records.zernike import (
    Zernike,
    from_peak_arrays,
    from_peak_terms,
    peak_terms,
    renormalize,
    same_obscuration,
    to_spectrum,
)

_PISTON = [(0, 0)]


def partial_derivative(z: Zernike, axis: int) -> Zernike:
    """Differentiate along x (axis 0) or y (axis 1)."""
    if instance("z", z, Zernike).obscuration:
        return from_peak_arrays(*quadrature.derivative(to_spectrum(z), axis), z.norm, z.obscuration)
    method = functools.partial(derivative, axis=axis)
    return from_peak_terms(apply_linear(method, peak_terms(z)), z.norm)


def gradient(z: Zernike) -> tuple[Zernike, Zernike]:
    """Return (∂z/∂x, ∂z/∂y), in the norm of z. For slopes on a pupil, divide by its radius.

    >>> print(gradient(zf.term(3, 1, norm="rms"))[0])
    2√2 Z(0,0) + 2√6 Z(2,0) + 2√3 Z(2,2)  [rms]
    """
    return partial_derivative(z, 0), partial_derivative(z, 1)


def laplacian(z: Zernike) -> Zernike:
    """Return ∂²z/∂x² + ∂²z/∂y², in the norm of z.

    >>> print(laplacian(zf.term(4, 0, norm="peak")))
    24 Z(0,0) + 48 Z(2,0)  [peak]
    """
    along_x, along_y = gradient(z)
    total = partial_derivative(along_x, 0) + partial_derivative(along_y, 1)
    # The Laplacian keeps each m and lowers n. In floats the other terms cancel only to rounding.
    highest = {m: n for n, m in z.terms}
    return select(total, [(n, m) for n, m in total.terms if n < highest.get(m, 0)])


def _dot(a: Zernike, b: Zernike) -> Any:
    terms: Any = b.terms
    products = [c * terms[mode] for mode, c in a.terms.items() if mode in terms]
    return sum(products) if a.is_exact and b.is_exact else float(sum(products))


def inner(a: Zernike, b: Zernike) -> Number:
    """Return the integral of a·b over the unit pupil, whatever their norms.

    >>> print(inner(zf.term(2, 0), zf.term(2, 0)), inner(*[zf.term(2, 0, norm="rms")] * 2))
    1 π
    """
    a, b = operands(instance("a", a, Zernike), instance("b", b, Zernike))
    same_obscuration(a, b)
    return as_number(
        "the result", _dot(renormalize(a, "orthonormal"), renormalize(b, "orthonormal"))
    )


def mean(z: Zernike) -> Number:
    """Return the mean over the pupil.

    >>> mean(zf.term(2, 0, norm="peak") ** 2)
    Fraction(1, 3)
    """
    piston = renormalize(select(instance("z", z, Zernike), _PISTON), "rms")
    return piston.terms.get((0, 0), 0 if z.is_exact else 0.0)


def rms(z: Zernike) -> Number:
    """Return the root mean square over the pupil, about the mean: piston does not count.

    For an exact series it is exact, unless the root is no `Surd`, as √(1 + √2) is not, or has a
    radicand past the limit. Then it is a float.

    >>> print(rms(zf.term(2, 0, norm="peak") + 5))
    √3/3
    """
    figure = renormalize(drop(instance("z", z, Zernike), _PISTON), "rms")
    if z.is_exact:
        with contextlib.suppress(ValueError):
            return Surd.sqrt(_dot(figure, figure))
    return coefficient_norm(figure)


def peak_to_valley(z: Zernike) -> float:
    """Return the highest value on the pupil less the lowest, rims included, to 1e-6 of itself.

    >>> round(peak_to_valley(zf.term(4, 0, norm="peak")), 6)
    1.5
    """
    spectrum = to_spectrum(drop(instance("z", z, Zernike), _PISTON))
    size = z.order * max(spectrum.columns, default=0)
    within_limit("the order times the highest |m| of z", size, limits.CONVERSION_ORDER**2)
    return value_range(spectrum)
