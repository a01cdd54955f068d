"""Exception and warning classes, and helpers that build their messages."""

import math
import reprlib
import sys
import warnings

from zfunc.core.exports import exported_from

OVERFLOW_MESSAGE = "the result's coefficients must fit in floats, but overflow"

_MAX_PRINTED_INT_BITS = 128
_MAX_REPR_LENGTH = 60
# A warning skips the frames of these packages to reach the user's line. They call our functions
# in pipelines, in dispatch, and through the decorator np.errstate.
_LIBRARY_PACKAGES = frozenset({"zfunc", "toolz", "functools", "numpy", "contextlib"})


@exported_from("zfunc")
class WrongTypeError(TypeError, ValueError):
    """An argument has the wrong type.

    This is also a ``ValueError``, so that one handler catches all bad input.

    Examples
    --------
    >>> zf.modes(2.5)
    Traceback (most recent call last):
    zfunc.WrongTypeError: order must be an integer, got 2.5
    """


@exported_from("zfunc")
class UnderdeterminedError(ValueError):
    """The samples do not determine the coefficients of a fit.

    Examples
    --------
    >>> zf.fit(zf.Samples([-1, 1], 0, 1), 2)
    Traceback (most recent call last):
    zfunc.UnderdeterminedError: ...
    """


@exported_from("zfunc")
class ZfuncWarning(RuntimeWarning):
    """The category of all warnings from zfunc.

    Each warning says that a result may not be the one that you intended.

    Examples
    --------
    Turn the warnings into errors:

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", zf.ZfuncWarning)
    ...     zf.fit(zf.Samples([0, 0.1], 0, 1), 0)
    Traceback (most recent call last):
    zfunc.ZfuncWarning: all samples lie within r < 0.8 ...
    """


def short_repr(value: object) -> str:
    """Return a one-line repr that is short enough for a message, however large the value."""
    if isinstance(value, int) and value.bit_length() > _MAX_PRINTED_INT_BITS:
        sign = "-" if value < 0 else ""
        exponent = round(value.bit_length() * math.log10(2))
        return f"about {sign}1e{exponent}"
    shortener = reprlib.Repr()
    shortener.maxstring = _MAX_REPR_LENGTH
    shortener.maxother = _MAX_REPR_LENGTH
    try:
        text = shortener.repr(value)
    except ValueError:
        # Python refuses to print integers of thousands of digits, also inside a container.
        return f"a {type(value).__name__} too large to print"
    return " ".join(text.split())


def warn(message: str) -> None:
    """Issue a `ZfuncWarning` that points at the first caller outside this package."""
    frame = sys._getframe()
    stack_level = 1
    while frame.f_back is not None:
        module_name = frame.f_globals.get("__name__", "")
        if module_name.partition(".")[0] not in _LIBRARY_PACKAGES:
            break
        frame = frame.f_back
        stack_level += 1
    warnings.warn(message, ZfuncWarning, stacklevel=stack_level)


def missing_extra_error(purpose: str, package: str, extra: str) -> ImportError:
    """Return the error for an optional dependency that is not installed."""
    return ImportError(
        f"{purpose} needs {package}, the '{extra}' extra: run 'pip install {package}'"
    )
