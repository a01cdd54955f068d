"""Argument checks. Each error names the argument, the rule and the value."""

import math
import numbers
import operator
import reprlib
import sys
import warnings
from collections.abc import Collection
from typing import Any, TypeVar

T = TypeVar("T")


class WrongTypeError(TypeError, ValueError):
    """An argument of the wrong type. Also a ValueError, so one handler catches all bad input."""


class ZfuncWarning(RuntimeWarning):
    """The class of zfunc's warnings. Each says that a result may not be the one you meant.

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", ZfuncWarning)
    ...     zf.fit(zf.Samples([0, 0.1], 0, 1), 0)
    Traceback (most recent call last):
    zfunc.ground.checks.ZfuncWarning: all samples lie within r < 0.8 ...
    """


def shown(value: object) -> str:
    """Return a repr short enough for a message, however large the value."""
    if isinstance(value, int) and value.bit_length() > 128:
        return f"about {'-' * (value < 0)}1e{round(value.bit_length() * math.log10(2))}"
    shortener = reprlib.Repr()
    shortener.maxstring = shortener.maxother = 60
    try:
        return " ".join(shortener.repr(value).split())
    except ValueError:
        return f"a {type(value).__name__} too large to print"


def integer(name: str, value: Any, low: int | None = None, high: int | None = None) -> int:
    """Return ``value`` as a Python int within ``low`` to ``high``, inclusive."""
    if type(value) is not int:
        if isinstance(value, bool) or not isinstance(value, numbers.Integral):
            raise WrongTypeError(f"{name} must be an integer, got {shown(value)}")
        value = operator.index(value)
    if low is not None and value < low:
        raise ValueError(f"{name} must be at least {low}, got {shown(value)}")
    if high is not None:
        within_limit(name, value, high)
    return int(value)


def within_limit(name: str, value: int, limit: int, advice: str = "") -> None:
    """Refuse a size past its limit."""
    if value > limit:
        ending = f": {advice}" if advice else ""
        raise ValueError(f"{name} must be at most the limit of {limit}, got {shown(value)}{ending}")


def one_of(name: str, value: T, choices: Collection[str]) -> T:
    """Return ``value`` if it is one of the named choices."""
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {listed}, got {shown(value)}")
    return value


def instance(name: str, value: object, kind: type[T]) -> T:
    """Return ``value`` if it is a ``kind``."""
    if not isinstance(value, kind):
        raise WrongTypeError(f"{name} must be a {kind.__name__}, got {shown(value)}")
    return value


def warn(message: str) -> None:
    """Issue a warning that points at the first caller outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("zfunc.", "toolz.")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ZfuncWarning, stacklevel=level)


def missing_extra(purpose: str, package: str, extra: str) -> ImportError:
    """Return the error for an optional dependency that is not installed."""
    return ImportError(
        f"{purpose} needs {package}, the '{extra}' extra: run 'pip install {package}'"
    )


def order_or_modes(order: object, modes: object) -> None:
    """Refuse both, or neither."""
    if (order is None) == (modes is None):
        given = "neither" if order is None else "both"
        raise WrongTypeError(f"exactly one of order and modes must be given, got {given}")
