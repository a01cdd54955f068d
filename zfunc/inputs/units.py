"""Unit names: one canonical spelling for each, and conversion factors for lengths and angles."""

import math
import re
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

METRES_PER_UNIT = {
    "pm": 1e-12,
    "Å": 1e-10,
    "nm": 1e-9,
    "um": 1e-6,
    "mm": 1e-3,
    "cm": 1e-2,
    "m": 1.0,
    "km": 1e3,
    "in": 0.0254,
}

# For ratios of units, because 1e-6 / 1e-9 in floats is not exactly 1000.
_EXACT_METRES_PER_UNIT = {name: Fraction(str(metres)) for name, metres in METRES_PER_UNIT.items()}

_RADIANS_PER_DEGREE = math.pi / 180
RADIANS_PER_UNIT = {
    "rad": 1.0,
    "mrad": 1e-3,
    "urad": 1e-6,
    "nrad": 1e-9,
    "turn": 2 * math.pi,
    "deg": _RADIANS_PER_DEGREE,
    "arcmin": _RADIANS_PER_DEGREE / 60,
    "arcsec": _RADIANS_PER_DEGREE / 3600,
    "mas": _RADIANS_PER_DEGREE / 3.6e6,
}

_PIXEL_UNITS = ("px", "pix", "pixel", "pixels")

_SI_PREFIX_SYMBOLS = {
    "": "",
    "pico": "p",
    "nano": "n",
    "micro": "u",
    "milli": "m",
    "centi": "c",
    "kilo": "k",
}
_SI_UNIT_SYMBOLS = {"meter": "m", "metre": "m", "radian": "rad"}
_FULL_SI_NAME_PATTERN = f"({'|'.join(_SI_PREFIX_SYMBOLS)})({'|'.join(_SI_UNIT_SYMBOLS)})s?"

# The aliases are in lower case, and match text in any case.
_UNIT_ALIASES = {
    "": ("1", "dimensionless"),
    "um": ("µm", "μm", "micron", "microns"),
    "urad": ("µrad", "μrad"),
    "Å": ("å", "angstrom", "angstroms"),
    "in": ("inch", "inches"),
    "nm": ("nm",),
    "rad": ("rad",),
    "deg": ("deg", "degree", "degrees", "°", "degrees_east", "degrees_north"),
    "arcmin": ("arcminute", "arcminutes"),
    "arcsec": ("arcsecond", "arcseconds"),
    "mas": ("milliarcsecond", "milliarcseconds"),
    "turn": ("cycle", "cycles", "turns"),
    "waves": ("wave", "waves", "wv", "λ", "lambda"),
}
_UNIT_BY_ALIAS = {alias: unit for unit, aliases in _UNIT_ALIASES.items() for alias in aliases}


class UnitAnnotation(NamedTuple):
    """A unit that arithmetic on the array does not update, so that it may be out of date.

    For example, an astropy column or an xarray attribute still says degrees after ``np.deg2rad``.
    Messages say that such an array is "tagged" with the unit.
    """

    unit: object

    def __str__(self) -> str:
        return str(self.unit)


def is_length_unit(unit: object) -> bool:
    """Return whether a unit measures length. Pixels count as a length."""
    name = canonical_unit(unit)
    return name in METRES_PER_UNIT or name in _PIXEL_UNITS


def canonical_unit(unit: object) -> str:
    """Return the canonical name of a unit, given as text or as an object of any library.

    An unknown unit keeps its own name, and a dimensionless one has the name "".

    >>> [canonical_unit(unit) for unit in ("µm", "Nanometers", "degree", "dimensionless", "adu")]
    ['um', 'nm', 'deg', '', 'adu']
    """
    text = str(unit).strip()
    lower_case = text.lower()
    full_si_name = re.fullmatch(_FULL_SI_NAME_PATTERN, lower_case)
    if full_si_name:
        prefix, base_unit = full_si_name.groups()
        return _SI_PREFIX_SYMBOLS[prefix] + _SI_UNIT_SYMBOLS[base_unit]
    # "MM" comes from a heading in capitals, but "Mm" is a megametre.
    if text.isupper() and lower_case in METRES_PER_UNIT:
        return lower_case
    return _UNIT_BY_ALIAS.get(lower_case, text)


def metres_per_product(unit: str) -> float | None:
    """Return the length that equals a slope times a length, such as "mrad * mm", or else None."""
    slope, _, length = unit.partition(" * ")
    rise, _, run = map(canonical_unit, slope.partition("/"))
    if run:
        ratio = METRES_PER_UNIT.get(rise, math.nan) / METRES_PER_UNIT.get(run, math.nan)
    else:
        ratio = RADIANS_PER_UNIT.get(rise, math.nan)
    metres = ratio * METRES_PER_UNIT.get(canonical_unit(length), math.nan)
    return None if math.isnan(metres) else metres


def conversion_factor(old: object, new: object) -> float | None:
    """Return the factor that converts a number from one unit to another, or None if none does.

    A unit that is not in our tables is converted by its own library, if it is not just text.
    A conversion that is more than a factor, such as from °C to K, raises a ValueError.
    """
    if isinstance(old, UnitAnnotation):
        old = old.unit
    if isinstance(new, UnitAnnotation):
        new = new.unit
    old_name = canonical_unit(old)
    new_name = canonical_unit(new)
    if old_name == new_name:
        return 1.0
    if old_name in METRES_PER_UNIT and new_name in METRES_PER_UNIT:
        return float(_EXACT_METRES_PER_UNIT[old_name] / _EXACT_METRES_PER_UNIT[new_name])
    if old_name in RADIANS_PER_UNIT and new_name in RADIANS_PER_UNIT:
        return RADIANS_PER_UNIT[old_name] / RADIANS_PER_UNIT[new_name]
    if old_name in _PIXEL_UNITS and new_name in _PIXEL_UNITS:
        return 1.0
    if isinstance(old, str):
        return None
    if type(new) is type(old):
        return _library_conversion_factor(old, new)
    return _library_conversion_factor(old, new_name)


def _holds_an_angle(quantity: Any) -> bool:
    """Return whether a quantity of pint, which counts angles as dimensionless, has radians."""
    if not hasattr(quantity, "to_root_units"):
        return False
    _, powers = quantity.to_root_units().to_tuple()
    return "radian" in dict(powers)


def _magnitude(quantity: Any) -> float:
    if hasattr(quantity, "magnitude"):
        return float(quantity.magnitude)
    return float(quantity.value)


def _library_conversion_factor(old: Any, new: object) -> float | None:
    """Return the conversion factor that a library such as pint gives for its unit ``old``."""
    try:
        one = 1.0 * old
        if canonical_unit(new) == "" and _holds_an_angle(one):
            return None
        zero = type(one)(0.0, old)
        with np.errstate(all="ignore"):
            factor = _magnitude(one.to(new))
            offset = _magnitude(zero.to(new))
    except Exception:  # Each library has its own exceptions, and some derive from no other.
        return None
    if offset != 0:
        raise ValueError(
            f"a quantity must convert by a factor, got one in {canonical_unit(old)!r}, which "
            f"converts to {canonical_unit(new)!r} with an offset or a logarithm: "
            f"convert it first, as in quantity.to({canonical_unit(new)!r})"
        )
    return factor
