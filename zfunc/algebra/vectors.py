"""Series to and from plain vectors, which carry no convention and so must be told theirs."""

from collections.abc import Iterable, Mapping, Set
from itertools import islice

import numpy as np

from zfunc.ground.arrays import Array
from zfunc.ground.checks import WrongTypeError, instance, integer, shown, within_limit
from zfunc.ground.indices import Scheme, numbering
from zfunc.ground.norms import Norm
from zfunc.ground.scalars import Number, as_number
from zfunc.records.series import to_float
from zfunc.records.zernike import Zernike, renormalize


def from_vector(
    values: Iterable[Number] | Array, *, scheme: Scheme, norm: Norm, obscuration: float = 0
) -> Zernike:
    """Return the series with these coefficients. Element 0 is the scheme's first index.

    >>> from_vector([0, 0, 0, 0.5], scheme="noll", norm="rms")
    Zernike({(2, 0): 0.5}, norm='rms')
    """
    first, last, _, mode_at = numbering(scheme)
    unordered = isinstance(values, Mapping | Set | str | bytes)
    if unordered or not isinstance(values, Iterable) or getattr(values, "ndim", 1) != 1:
        raise WrongTypeError(f"values must be a flat sequence of numbers, got {shown(values)}")
    longest = last - first + 1
    listed = list(islice(values, longest + 1))
    within_limit(f"the length of values in scheme {scheme!r}", len(listed), longest)
    numbers = [as_number("each of values", value) for value in listed]
    terms = {mode_at(index): value for index, value in enumerate(numbers, first) if value}
    z = Zernike(terms, norm, obscuration)
    return to_float(z) if any(isinstance(value, float) for value in numbers) else z


def to_vector(z: Zernike, *, scheme: Scheme, norm: Norm, length: int | None = None) -> Array:
    """Return the coefficients as a float array. Element 0 is the scheme's first index.

    It ends at the last term, or is padded with zeros to ``length``. A ``length`` that would cut
    a term off is an error: `truncate` or `select` first.

    >>> to_vector(zf.term(2, 0, norm="rms"), scheme="noll", norm="rms", length=6)
    array([0., 0., 0., 1., 0., 0.])
    """
    first, last, index_at, _ = numbering(scheme)
    terms = to_float(renormalize(instance("z", z, Zernike), norm)).terms
    places = [index_at(n, m) - first for n, m in terms]
    needed = max(places, default=-1) + 1
    length = needed if length is None else integer("length", length, 0, last - first + 1)
    if length < needed:
        raise ValueError(
            f"length must be at least {needed} to hold every term of z, got {length}: "
            "truncate or select first"
        )
    vector = np.zeros(length)
    vector[places] = list(terms.values())
    return vector
