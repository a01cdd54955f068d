"""zfunc's own JSON, which keeps every kind of series exactly. docs/files.md defines it."""

import json
import re
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

from zfunc.ground import limits
from zfunc.ground.checks import integer, one_of, shown, within_limit
from zfunc.ground.scalars import Number
from zfunc.ground.surd import Rational, Surd
from zfunc.records.azimuthal import Azimuthal
from zfunc.records.polynomial import Polynomial
from zfunc.records.radial import Radial
from zfunc.records.series import Series
from zfunc.records.zernike import Zernike

FORMAT = "zfunc-series"
VERSION = 1

_KINDS: dict[str, tuple[Callable[..., Series[Any]], tuple[str, ...]]] = {
    "Zernike": (Zernike, ("norm", "obscuration")),
    "Polynomial": (Polynomial, ("dim",)),
    "Radial": (Radial, ("m", "dim")),
    "Azimuthal": (Azimuthal, ()),
}
_RATIONAL = re.compile(r"(-?[0-9]+)(?:/(0*[1-9][0-9]*))?")


def _rational_text(value: Rational) -> str:
    # Decimal, because str() and int() stop at 4300 digits.
    sides = value.as_integer_ratio()
    bits = sum(side.bit_length() for side in sides)
    within_limit("the digits of a stored number", bits * 302 // 1000 + 4, limits.DIGITS)
    return "/".join(f"{Decimal(side):f}" for side in sides).removesuffix("/1")


def _rational(text: Any) -> Fraction:
    if isinstance(text, str):
        within_limit("the digits of a stored number", len(text), limits.DIGITS)
        if found := _RATIONAL.fullmatch(text):
            return Fraction(int(Decimal(found[1])), int(Decimal(found[2] or 1)))
    raise ValueError(f'an exact number must be a string such as "-2/3", got {shown(text)}')


def _encoded(value: Number) -> Any:
    if isinstance(value, Surd):
        return [[_rational_text(factor), k, j] for (k, j), factor in value.terms.items()]
    return value if isinstance(value, float) else _rational_text(value)


def _decoded(value: Any) -> Any:
    if isinstance(value, list):
        parts = [_entry("a surd's part", part, "[rational, k, j]", 3) for part in value]
        pairs = [((integer("k", k), integer("j", j)), _rational(text)) for text, k, j in parts]
        return Surd(_distinct(pairs))
    return _rational(value) if isinstance(value, str) else value


def _entry(name: str, value: Any, form: str, length: int) -> list[Any]:
    if not isinstance(value, list) or len(value) != length:
        raise ValueError(f"{name} must be {form}, got {shown(value)}")
    return value


def _distinct(pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    found: dict[Any, Any] = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(f"each key must stand once, got {shown(key)} twice")
        found[key] = value
    return found


def _key(key: Any) -> Any:
    if isinstance(key, list):
        return tuple(integer("each part of a key", part) for part in key)
    return integer("a key", key)


def to_json(f: Series[Any], note: str | None) -> str:
    """Write a series, one term to a line."""
    kind = next(name for name in _KINDS if name in (base.__name__ for base in type(f).__mro__))
    fields = {"format": FORMAT, "version": VERSION, "kind": kind}
    fields |= {name: getattr(f, name) for name in _KINDS[kind][1]} | (
        {"note": note} if note else {}
    )
    head = "".join(f' "{name}": {json.dumps(value)},\n' for name, value in fields.items())
    terms = ",".join(f"\n  {json.dumps([key, _encoded(c)])}" for key, c in f.terms.items())
    return f'{{\n{head} "terms": [{terms}\n ]\n}}\n'


def from_json(text: str) -> tuple[Series[Any], dict[str, Any]]:
    """Return a series and the file's fields. The records' own checks keep it to the limits."""
    try:
        fields = json.loads(text, object_pairs_hook=_distinct)
    except json.JSONDecodeError as error:
        raise ValueError(f"the JSON is cut short or damaged: {error}") from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply to be a series") from None
    if fields.get("format") != FORMAT:
        raise ValueError(f"format must be {FORMAT!r}, got {shown(fields.get('format'))}")
    version = integer("version", fields.get("version"), 1)
    if version > VERSION:
        raise ValueError(
            f"format version {shown(version)} is newer than this zfunc, "
            f"which reads up to version {VERSION}: upgrade zfunc"
        )
    build, names = _KINDS[one_of("kind", fields.get("kind"), _KINDS)]
    expected = {"format", "version", "kind", "terms", *names}
    if odd := (fields.keys() - {"note"}) ^ expected:
        raise ValueError(
            f"the fields must be {sorted(expected)}, but differ in {shown(sorted(odd))}"
        )
    if not isinstance(fields["terms"], list):
        raise ValueError(f"terms must be a list, got {shown(fields['terms'])}")
    pairs = [_entry("a term", term, "[key, coefficient]", 2) for term in fields["terms"]]
    terms = _distinct([(_key(key), _decoded(value)) for key, value in pairs])
    note = str(fields.get("note") or "") or None
    return build(terms, **{name: fields[name] for name in names}), fields | {"note": note}
