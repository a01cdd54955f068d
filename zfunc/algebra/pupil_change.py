"""Describing the same surface on a pupil of another radius, centre or obscuration."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple, cast

from zfunc.algebra.dispatch import dispatch_on_kind
from zfunc.algebra.linear_maps import ZernikeOrStackT, apply_to_stack
from zfunc.algebra.projection import project_polynomial
from zfunc.conventions.indices import Mode
from zfunc.conventions.norms import check_norm
from zfunc.core.arrays import Array
from zfunc.core.exports import exported_from
from zfunc.core.validation import check_type
from zfunc.exact.cartesian import monomials_to_zernike, substitute_affine, zernike_to_monomials
from zfunc.exact.integer_maps import RationalMap, apply_linear
from zfunc.inputs.scalars import as_float
from zfunc.numerics.series_values import evaluate_series
from zfunc.records.base import series_to_float
from zfunc.records.pupil import Pupil, pupil_with_obscuration
from zfunc.records.stack import Stack, check_zernike_or_stack
from zfunc.records.zernike import (
    Zernike,
    basis_and_vector,
    check_conversion_order,
    expand_on_concentric_pupil,
    from_peak_terms,
    to_peak_terms,
)


class _RelativePupil(NamedTuple):
    """The radius and centre of the new pupil, in coordinates where the old one is the unit disk."""

    radius: Fraction
    center_x: Fraction
    center_y: Fraction


def _relative_pupil(old: Pupil, new: Pupil) -> _RelativePupil:
    old_radius = Fraction(old.radius)
    return _RelativePupil(
        radius=Fraction(new.radius) / old_radius,
        center_x=(Fraction(new.center[0]) - Fraction(old.center[0])) / old_radius,
        center_y=(Fraction(new.center[1]) - Fraction(old.center[1])) / old_radius,
    )


def _is_exact_circle(pupil: Pupil) -> bool:
    """Return whether a pupil has no obscuration, and no float in its radius or centre."""
    if pupil.obscuration:
        return False
    return not any(isinstance(length, float) for length in (pupil.radius, *pupil.center))


def _change_pupil_exactly(z: Zernike, pupil: _RelativePupil) -> Zernike:
    """Expand in monomials, substitute the new coordinates, and convert back."""
    check_conversion_order(z)
    scales = (pupil.radius, pupil.radius)
    shifts = (pupil.center_x, pupil.center_y)

    def substitute_coordinates(terms: Mapping[Mode, int]) -> RationalMap[Mode]:
        return (
            zernike_to_monomials(terms)
            .then(lambda monomials: substitute_affine(monomials, scales, shifts))
            .then(monomials_to_zernike)
        )

    return from_peak_terms(apply_linear(substitute_coordinates, to_peak_terms(z)), z.norm)


def _change_pupil_in_floats(z: Zernike, pupil: _RelativePupil, obscuration: float) -> Zernike:
    """Project the values of the series onto the modes of the new pupil."""
    radius = as_float("new", pupil.radius)
    center_x = as_float("new", pupil.center_x)
    center_y = as_float("new", pupil.center_y)
    if center_x == 0 and center_y == 0:
        return expand_on_concentric_pupil(z, radius, obscuration, z.norm)
    check_conversion_order(z)
    basis, vector = basis_and_vector(z)

    def surface_on_new_pupil(x: Array, y: Array) -> Array:
        return evaluate_series(basis, vector, center_x + radius * x, center_y + radius * y)

    return project_polynomial(surface_on_new_pupil, z.order, z.norm, obscuration)


def _change_zernike_pupil(z: Zernike, old: Pupil, new: Pupil) -> Zernike:
    are_pupils_exact = _is_exact_circle(old) and _is_exact_circle(new)
    if old == new:
        return z if are_pupils_exact else series_to_float(z)
    if z.is_exact and are_pupils_exact:
        return _change_pupil_exactly(z, _relative_pupil(old, new))
    return _change_pupil_in_floats(z, _relative_pupil(old, new), new.obscuration)


def _change_stack_pupil(stack: Stack, old: Pupil, new: Pupil) -> Stack:
    if old == new:
        return stack
    return apply_to_stack(_change_zernike_pupil, stack, old, new)


_dispatch_change_pupil = dispatch_on_kind(
    "z", {Zernike: _change_zernike_pupil, Stack: _change_stack_pupil}
)


@exported_from("zfunc")
def change_pupil(z: ZernikeOrStackT, old: Pupil, new: Pupil) -> ZernikeOrStackT:
    """Return the series that describes the same surface on another pupil.

    The radius, the centre and the obscuration may all differ. Where the new pupil reaches beyond
    the old one, the polynomial is extrapolated.

    Parameters
    ----------
    z
        A `Zernike` or a `Stack`.
    old
        The pupil on which `z` describes the surface. Its obscuration must be that of `z`, or 0.
    new
        The pupil of the result, in the same coordinates as `old`. If it has an obscuration, `z`
        must not be in the ``"peak"`` norm, which annular polynomials do not have.

    Returns
    -------
    Zernike or Stack
        The same kind as `z`, in the same norm, with the obscuration of `new`. An exact series
        stays exact if both pupils are circles given in integers and fractions.

    Examples
    --------
    >>> print(zf.change_pupil(zf.term(4, 0, norm="peak"), zf.Pupil(2), zf.Pupil(1)))
    3/8 Z(0,0) - 9/16 Z(2,0) + 1/16 Z(4,0)  [peak]
    """
    check_zernike_or_stack("z", z)
    check_type("old", old, Pupil)
    old = pupil_with_obscuration(z.obscuration, old, "old")
    check_type("new", new, Pupil)
    check_norm(z.norm, new.obscuration)
    return cast(ZernikeOrStackT, _dispatch_change_pupil(z, old, new))
