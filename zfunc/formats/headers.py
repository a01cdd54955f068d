"""Which columns of a table are x, y and the values, and in what unit."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from zfunc.formats.rows import DELIMITERS, Row, split_cells

Columns = Sequence[int | str]

_BRACKETED = re.compile(r"(.*?)\s*[\[({]([^\])}]*)[\])}]\s*")
_SUFFIXED = re.compile(r"(.+?)(?:\s*/\s*|[_ ]+(?:in )?)([nuµμmcp]?m|waves?|px)", re.IGNORECASE)
_NAME_AND_UNIT = re.compile(r"\"[^\"]*\"(?:\s*[\[(][^\])]*[\])])?|\S+(?:\s+[\[(][^\])]*[\])])?")
_PLACE = "(?:pos|position|coord|coordinate|axis|loc|location)"
_VALUES = re.compile(
    r"z|f|f\(x,y\)|val|values?|h|height|sag|opd|phase|wavefront|wfe|surface|deviation"
)
_ANGLES = frozenset(["theta", "phi", "angle", "azimuth", "θ", "φ"])


class Label(NamedTuple):
    """A column's heading as written, its bare name in lower case, and its unit."""

    written: str
    name: str
    unit: str | None


class Choice(NamedTuple):
    """The positions of x, y, the values and perhaps the weights; the values' unit."""

    positions: list[int]
    unit: str | None


def _label(cell: str) -> Label:
    cell = cell.replace('"', "").strip()
    found = _BRACKETED.fullmatch(cell) or _SUFFIXED.fullmatch(cell)
    name, unit = found.groups() if found else (cell, "")
    unit = "" if unit.replace(" ", "").lower() == "x,y" else unit.strip()
    return Label(cell, name.lower(), unit or None)


def _splittings(row: Row, delimiter: str | None) -> list[list[str]]:
    """Return the ways to read a line as headings, the likeliest first."""
    texts = [row.text, row.text.partition(":")[2]]
    delimiters = [delimiter] if delimiter else []
    delimiters += [other for other in DELIMITERS if other and other != delimiter]
    return [
        cells
        for text in texts
        for cells in (
            *(split_cells(text, mark) for mark in delimiters if mark in text),
            _NAME_AND_UNIT.findall(text),
            re.split(r"\s{2,}", text.strip()),
        )
    ]


def _headings(row: Row, delimiter: str | None, filled: Sequence[int]) -> dict[int, Label] | None:
    """Return a line's labels by position, if it has the table's columns."""
    for cells in _splittings(row, delimiter):
        named = [cell for cell in cells if cell]
        in_place = delimiter and delimiter in row.text and len(cells) > filled[-1]
        if in_place and len(named) >= 2 and not row.comment:
            return {place: _label(cell) for place, cell in enumerate(cells) if cell}
        if len(named) == len(filled):
            return dict(zip(filled, map(_label, named), strict=True))
    return None


def _axis(labels: dict[int, Label], axis: str) -> list[int]:
    """Return the columns that could be an axis: those that match the strictest pattern."""
    patterns = (
        axis,
        rf"{axis}\W?_?{_PLACE}|{_PLACE}\W?_?{axis}",
        rf"(.*[\W_])?{axis}([\W_0-9].*)?",
    )
    for pattern in patterns:
        if found := [place for place, label in labels.items() if re.fullmatch(pattern, label.name)]:
            return found
    return []


def _named(labels: dict[int, Label], name: str) -> list[int]:
    wanted = name.strip().lower()
    exact = [place for place, label in labels.items() if label.written == name.strip()]
    return exact or [
        place for place, label in labels.items() if wanted in (label.name, label.written.lower())
    ]


def _find_header(
    above: Sequence[Row], delimiter: str | None, filled: Sequence[int], names: Sequence[str]
) -> tuple[Row | None, dict[int, Label]]:
    """Return the header and its labels, with the units of a row below it filled in."""
    lines = [(row, _headings(row, delimiter, filled)) for row in above[-30:]]
    for index in reversed(range(len(lines))):
        row, labels = lines[index]
        if labels and (
            all(_named(labels, name) for name in names)
            if names
            else _axis(labels, "x")
            and _axis(labels, "y")
            and _axis(labels, "x") != _axis(labels, "y")
        ):
            if stray := next((below for below, _ in lines[index + 1 :] if below.numbers), None):
                raise ValueError(f"{stray} is below the header, but is no row of numbers")
            break
    else:
        _refuse_stray_header([row for row, labels in lines if not labels][-2:], len(filled))
        index = next((i for i in range(len(lines))[-2:] if lines[i][1]), -1)
        if index < 0:
            return None, {}
    row, labels = lines[index][0], dict(lines[index][1] or {})
    for below, units in lines[index + 1 : index + 2]:
        for place, label in (units or {}).items():
            unit = label.unit if not label.name else label.written
            is_unit = (
                unit and re.fullmatch(r"[^\s\-=].{0,11}", unit) and below.comment <= row.comment
            )
            if is_unit and place in labels and not labels[place].unit:
                labels[place] = labels[place]._replace(unit=unit)
    return row, labels


def _refuse_stray_header(rows: Sequence[Row], width: int) -> None:
    """Refuse a line that names x and y, if it does not fit the columns and could reorder them."""
    for row in rows:
        names = [
            _label(cell).name for cell in _NAME_AND_UNIT.findall(re.sub("[,;|]", " ", row.text))
        ]
        names_axes = "x" in names and "y" in names and 3 <= len(names) <= width + 1
        if (
            names_axes
            and (names[:2] != ["x", "y"] or width != 3)
            and not {"and", "vs"} & set(names)
        ):
            raise ValueError(f"the header on {row} has {len(names)} names for {width} columns")


def choose_columns(
    above: Sequence[Row], delimiter: str | None, filled: Sequence[int], columns: Columns | None
) -> Choice | None:
    """Pick from the columns that hold anything. None means that no header names the many."""
    names = [column for column in columns or () if isinstance(column, str)]
    header, labels = _find_header(above, delimiter, filled, names)
    listed = ", ".join(repr(label.written[:30]) for label in list(labels.values())[:20])
    where = f"the header on line {header.line} has {listed}" if header else "there is no header"
    if columns is not None:
        positions = [_position(column, labels, filled, where) for column in columns]
        if len(set(positions)) < len(positions):
            raise ValueError(f"columns must be different columns, got {list(columns)}")
    elif header is None and len(filled) > 3:
        return None
    else:
        positions = _by_names(labels, filled, where)
    x, y, values = (labels[place].unit if place in labels else None for place in positions[:3])
    if x and y and x.lower() != y.lower() and _axis(labels, "x") and _axis(labels, "y"):
        raise ValueError(f"x and y must have one unit, got {x!r} and {y!r}: {where}")
    return Choice(positions, values)


def _position(
    column: int | str, labels: dict[int, Label], filled: Sequence[int], where: str
) -> int:
    if isinstance(column, str):
        found = _named(labels, column)
        if len(found) != 1:
            raise ValueError(f"columns names {column!r}, which fits {len(found)} columns: {where}")
        return found[0]
    if column not in filled:
        raise ValueError(
            f"columns must name positions with data, {list(filled)[:20]}, got {column}"
        )
    return column


def _by_names(labels: dict[int, Label], filled: Sequence[int], where: str) -> list[int]:
    advice = f"{where}; pick x, y and the values with columns= (--columns)"
    x, y = _axis(labels, "x"), _axis(labels, "y")
    if len(x) == len(y) == 1 and x != y:
        rest = [place for place in filled if place not in x + y]
        named = [place for place in labels if place not in x + y]
        if unnamed := [place for place in rest if place > max(labels)]:
            raise ValueError(f"column {unnamed[0]} (from 0) has entries but no name: {advice}")
        likely = [place for place in named if _VALUES.fullmatch(labels[place].name)]
        for candidates in (named, likely, [place for place in rest if place in named]):
            if len(candidates) == 1:
                return [*x, *y, *candidates]
    elif len(filled) == 3 and x in ([], [filled[0]]) and y in ([], [filled[1]]):
        if any(label.name in _ANGLES for label in labels.values()):
            raise ValueError(f"the coordinates must be x and y, not polar: {advice}")
        if not any(
            _VALUES.fullmatch(labels[place].name) for place in filled[:2] if place in labels
        ):
            return list(filled)
    raise ValueError(f"names cannot settle which of the {len(filled)} columns to use: {advice}")
