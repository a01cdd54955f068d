"""Lines above a table that state its units, such as "# units: mm mm nm" or "Unit: waves"."""

import re
from collections.abc import Sequence

from zfunc.core.errors import warn
from zfunc.formats.tokenizer.rows import Row
from zfunc.inputs.units import canonical_unit
from zfunc.measurements.headings import NO_HEADING, UNIT_PATTERN, Heading, Headings
from zfunc.records.samples import Samples, replace_fields

_UNIT_LINE = re.compile(r"(?i)(?P<subject>.*?)(?<![^\W_])units?\s*(?:[:=]|are\b|in\b)(?P<list>.*)")
_WORD = re.compile(r"[^\s,;|=:\"'\[\](){}]+")
_PLACEHOLDER = re.compile(r"(?i)-+|1|none|n/a")
_VALUES_SUBJECT = re.compile(r"(?i)\W*(z|values?|height|data|opd|wavefront|phase|surface)[\W_]*")
_HEIGHT_NAMES = ("z", "h", "height", "sag")
# A single one of these may be meant for the coordinates alone.
_USUAL_COORDINATE_UNITS = ("mm", "cm", "m", "km", "in", "px", "pixel", "pixels", "deg")


def _is_unit(word: str) -> bool:
    return word == "in" or re.fullmatch(UNIT_PATTERN, word, re.IGNORECASE) is not None


def _split_unit_line(row: Row) -> tuple[str, list[str]]:
    """Return the text before "units:" and the words after it, or no words for another line."""
    match = _UNIT_LINE.fullmatch(row.text)
    if match is None:
        return "", []
    words = [word.removesuffix(".") for word in _WORD.findall(match["list"])]
    if not any(map(_is_unit, words)):
        return "", []
    return match["subject"].strip(' \t,;"'), words


def is_list_of_units(row: Row) -> bool:
    """Return whether a line lists nothing but units, and so is no header."""
    _, words = _split_unit_line(row)
    return bool(words) and all(_is_unit(word) or _PLACEHOLDER.fullmatch(word) for word in words)


def find_unit_lines(preamble: Sequence[Row]) -> list[Row]:
    """Return the lines that state units in any form. Those of ECSV are read with its header."""
    if preamble and "%ECSV" in preamble[0].text:
        return []
    return [row for row in preamble if _split_unit_line(row)[1]]


def _units_by_column(row: Row, filled_columns: Sequence[int]) -> dict[int, str]:
    """Return the units on a line that has one entry for each column, or else nothing."""
    subject, words = _split_unit_line(row)
    if subject or not is_list_of_units(row) or len(words) != len(filled_columns):
        return {}
    entries = zip(filled_columns, words, strict=True)
    return {position: word for position, word in entries if _is_unit(word)}


def add_listed_units(
    headings: Headings, preamble: Sequence[Row], filled_columns: Sequence[int]
) -> Headings:
    """Return the headings with the units from any line that has one for each column."""
    headings = dict(headings)
    for row in preamble:
        for position, unit in _units_by_column(row, filled_columns).items():
            heading = headings.get(position, NO_HEADING)
            if heading.unit and canonical_unit(heading.unit) != canonical_unit(unit):
                raise ValueError(
                    f"{row} gives column {position} (from 0) the unit {unit!r}, but it already "
                    f"has {heading.unit!r}: remove one of them"
                )
            headings[position] = heading._replace(unit=heading.unit or unit)
    return dict(sorted(headings.items()))


def _with_single_unit(samples: Samples, row: Row, values_heading: Heading | None) -> Samples | None:
    """Label the samples by a line with one unit, or return None if its meaning is unclear."""
    subject, words = _split_unit_line(row)
    if len(words) != 1 or (subject and not _VALUES_SUBJECT.fullmatch(subject)):
        return None
    unit = canonical_unit(words[0])
    has_coordinates = values_heading is not None
    if samples.unit:
        if canonical_unit(samples.unit) == unit:
            return samples
        if not subject and has_coordinates and unit in _USUAL_COORDINATE_UNITS:
            return replace_fields(samples, coordinate_unit=unit)
        return None
    if subject or not has_coordinates or samples.coordinate_unit:
        return replace_fields(samples, unit=unit)
    if unit not in _USUAL_COORDINATE_UNITS:
        return replace_fields(samples, unit=unit)
    if values_heading is not None and values_heading.name in _HEIGHT_NAMES:
        return replace_fields(samples, unit=unit, coordinate_unit=unit)
    return None


def _names_the_values(row: Row) -> bool:
    subject, _ = _split_unit_line(row)
    return bool(subject and _VALUES_SUBJECT.fullmatch(subject))


def apply_unit_lines(
    samples: Samples,
    unit_lines: Sequence[Row],
    filled_columns: Sequence[int],
    values_heading: Heading | None,
) -> Samples:
    """Label the samples by the lines that `add_listed_units` has not used, or else warn.

    ``values_heading`` is None for an image, which has no coordinates in the file.
    """
    # A line such as "z unit: nm" goes first, or a general "units: mm" could label the values.
    for row in sorted(unit_lines, key=_names_the_values, reverse=True):
        lacks_coordinate_unit = values_heading is not None and not samples.coordinate_unit
        if samples.unit and not lacks_coordinate_unit:
            break
        if values_heading is not None and _units_by_column(row, filled_columns):
            continue
        labelled = _with_single_unit(samples, row, values_heading)
        if labelled is not None:
            samples = labelled
            continue
        warn(
            f"the units on {row} are not used, since it is unclear what they apply to: list one "
            "for each column, as in '# units: mm mm nm', or above a matrix write '# z unit: nm'"
        )
    return samples
