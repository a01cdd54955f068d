"""The four kinds of coefficient, and the door through which a number becomes one."""

import math
import numbers
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from zfunc.ground.checks import WrongTypeError, shown
from zfunc.ground.radicals import ONE
from zfunc.ground.surd import Surd, as_rational

Number: TypeAlias = int | Fraction | Surd | float


def is_number(value: object) -> bool:
    """Tell a single number, even one that `as_number` refuses, from anything else."""
    if isinstance(value, np.ndarray):
        return value.ndim == 0
    return isinstance(value, numbers.Number | Surd)


def as_number(name: str, value: Any) -> Number:
    """Return a finite Python int, Fraction, Surd or float. NumPy's integers would overflow."""
    if type(value) is int or (type(value) is float and math.isfinite(value)):
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, Surd):
        return value if value.terms.keys() - {ONE} else value.terms.get(ONE, 0)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise WrongTypeError(
            f"{name} must be a real number (int, Fraction, Surd or float), got {shown(value)}"
        )
    if isinstance(value, numbers.Rational):
        return as_rational(value)
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, got {value}")
    return float(value)


def as_float(name: str, value: Any) -> float:
    """Return a finite Python float."""
    try:
        return float(as_number(name, value))
    except OverflowError:
        raise ValueError(f"{name} must fit in a float, got {shown(value)}") from None


def divide(top: Number, bottom: Number) -> Number:
    """Divide, without turning two ints into a float."""
    quotient: Number = (Fraction(top) if isinstance(top, int) else top) / bottom
    return quotient
