"""Series at points, without rounding."""

from typing import Any, Literal

from zfunc.algebra.conversion import to_polynomial
from zfunc.evaluation.kinds import named_coordinates
from zfunc.exact.horner import horner, zernike_value
from zfunc.exact.integers import split
from zfunc.ground import limits
from zfunc.ground.checks import WrongTypeError, one_of, shown, within_limit
from zfunc.ground.scalars import as_number
from zfunc.ground.surd import Exact, from_parts, parts_of
from zfunc.records.azimuthal import Azimuthal
from zfunc.records.radial import Radial
from zfunc.records.series import Series, as_series
from zfunc.records.zernike import Zernike, peak_terms


def _exact(name: str, value: Any) -> Any:
    if isinstance(number := as_number(name, value), float):
        raise WrongTypeError(
            f"{name} must be an int, Fraction or Surd, got the float {shown(value)}: "
            "pass Fraction(value), or use evaluate"
        )
    return number


def evaluate_exact(
    f: Series[Any], *coordinates: Any, outside: Literal["zero", "extend"] = "zero"
) -> Exact:
    """Return the exact value of an exact series at one point with exact coordinates.

    >>> print(evaluate_exact(zf.term(2, 0), Fraction(1, 2), 0))
    -√3/(2√π)
    """
    if isinstance(f, Azimuthal):
        raise WrongTypeError("f must not be an Azimuthal, whose values are not exact numbers")
    if not as_series("f", f).is_exact:
        raise WrongTypeError(f"f must have exact coefficients, got floats in {shown(f)}")
    point = [_exact(name, value) for name, value in named_coordinates(f, coordinates).items()]
    bounded = one_of("outside", outside, ("zero", "extend")) == "zero"
    if bounded and isinstance(f, Zernike | Radial) and sum(v * v for v in point) > 1:
        return 0
    if isinstance(f, Zernike):
        within_limit("the sum of the orders of f", sum(n for n, _ in f.terms), limits.ORDER_SUM)
        parts = split(peak_terms(f)).items()
        total = sum(from_parts({key: 1}) * zernike_value(part, *point) for key, part in parts)
    else:
        total = horner((to_polynomial(f) if isinstance(f, Radial) else f).terms.items(), point)
    return from_parts(parts_of(total))
